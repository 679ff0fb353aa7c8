"""What every view of a schedule shares: its span, colours, time labels and totals."""

import math
import typing
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Protocol

from smcc_env.problem.instance import DAY, Instance
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.units import format_minutes

# No red: that is the colour of waiting.
CAST_COLOURS = (
    *("#6fa8dc", "#f2bd5e", "#74c4a0", "#b39ddb", "#c9d46c", "#67cbd9"),
    *("#d9a679", "#8f9fe8", "#e6b3d8", "#94c973", "#f0dc82", "#9db8c7"),
)
CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, DAY)


class _Scenario(Protocol):
    breakdowns: Mapping[str, Iterable[tuple[float, float]]]


class _SoFar(Protocol):
    now: float


class _Diversion(Protocol):
    device: str
    at: float


class _Outcome(Protocol):
    """What a chart reads of an `smcc_env.live.Outcome`. That package imports this one, not the reverse."""

    plan: Schedule
    scenario: _Scenario
    so_far: _SoFar | None
    env: str | None
    breaks: Iterable[tuple[Operation, Operation]]
    diversions: Iterable[_Diversion]

    def figures(self) -> list[str]: ...


def outcome_of(schedule: Schedule) -> _Outcome | None:
    """Return the schedule if it is the outcome of a day that was carried out, or else `None`."""
    return typing.cast(_Outcome, schedule) if hasattr(schedule, "scenario") else None


def cast_colours(instance: Instance) -> dict[str, str]:
    """Colour the casts in order of start, so that two of one colour are far apart."""
    casts = sorted(instance.casts, key=lambda cast: cast.start)
    return {cast.id: CAST_COLOURS[index % len(CAST_COLOURS)] for index, cast in enumerate(casts)}


def span(schedule: Schedule) -> tuple[float, float]:
    """Return the first start and the last end. A day that is carried out spans its plan too."""
    operations = schedule.operations
    if outcome := outcome_of(schedule):
        operations += outcome.plan.operations
    return min(op.start for op in operations), max(op.end for op in operations)


def breakdowns(schedule: Schedule, device: str, first: float, last: float) -> list[tuple[float, float]]:
    """Return the parts of the device's breakdowns that lie between two minutes."""
    outcome = outcome_of(schedule)
    if outcome is None:
        return []
    return _within(outcome.scenario.breakdowns.get(device, ()), first, last)


def breaks(schedule: Schedule) -> list[tuple[str, float, float]]:
    """Return the caster, start and end of each cast break."""
    outcome = outcome_of(schedule)
    if outcome is None:
        return []
    return [(after.device, before.end, after.start) for before, after in outcome.breaks]


def diversions(schedule: Schedule) -> list[tuple[str, float]]:
    """Return the device that failed, and the minute, for each ladle that was recalled and went elsewhere."""
    outcome = outcome_of(schedule)
    if outcome is None:
        return []
    return [(diversion.device, diversion.at) for diversion in outcome.diversions]


def downtime(instance: Instance, device: str, first: float, last: float) -> list[tuple[float, float]]:
    """Return the parts of the device's downtime that lie between two minutes."""
    return _within(instance.plant.windows(device), first, last)


def _within(windows: Iterable[tuple[float, float]], first: float, last: float) -> list[tuple[float, float]]:
    return [(max(start, first), min(end, last)) for start, end in windows if start < last and end > first]


def ticks(instance: Instance, first: float, last: float, most: int) -> dict[float, str]:
    """Label about `most` round times or fewer: minutes, or clock times if the instance has an origin.

    A date, where one is known and new, is a label's second line.
    """
    least_step = (last - first) / most
    if instance.origin is None:
        step = _round_step(least_step)
        return {minute: format_minutes(minute) for minute in _multiples(step, first, last)}

    step = _clock_step(least_step)
    origin = instance.clock(0)
    offset = origin.hour * 60 + origin.minute + origin.second / 60
    labels = {}
    day = None
    for since_midnight in _multiples(step, first + offset, last + offset):
        moment = instance.clock(since_midnight - offset)
        dated = isinstance(instance.origin, datetime) and moment.date() != day
        labels[since_midnight - offset] = moment.strftime("%H:%M\n%Y-%m-%d" if dated else "%H:%M")
        day = moment.date()
    return labels


def _clock_step(least: float) -> int:
    """Return the first round step of a clock, or of a calendar, that has at least so many minutes."""
    for step in CLOCK_STEPS:
        if step >= least:
            return step
    return DAY * _round_step(least / DAY)


def _round_step(least: float) -> int:
    """Return the first of 1, 2, 5, 10, 20, 50 and so on that is at least `least`."""
    power = 10 ** max(0, math.floor(math.log10(least)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def _multiples(step: int, first: float, last: float) -> range:
    return range(math.ceil(first / step) * step, math.floor(last) + 1, step)


def totals(schedule: Schedule) -> list[str]:
    """Return the totals in words. A partial schedule has no ladle time yet, and shows its progress."""
    if outcome := outcome_of(schedule):
        return [outcome.env, *outcome.figures()] if outcome.env else outcome.figures()
    charges = schedule.instance.charges
    steps = sum(len(charge.route) for charge in charges)
    placed = len(schedule.operations) - len(charges)
    parts = [
        f"waiting {format_minutes(schedule.waiting)} min",
        f"transport {format_minutes(schedule.transport)} min",
    ]
    if placed == steps:
        parts.append(f"ladle time {format_minutes(schedule.ladle_time)} min")
    else:
        parts.append(f"{placed} of {steps} steps placed")
    if not schedule.feasible:
        parts.append(f"infeasible: postpone all casts by {format_minutes(schedule.postponement)} min")
    return parts


def one_line(name: str, most: int) -> str:
    """Return a name without control characters, shortened in the middle to `most` characters."""
    name = "".join(character if character.isprintable() else " " for character in name)
    if len(name) <= most:
        return name
    head = most // 2
    tail = most - head - 1
    return f"{name[:head]}…{name[-tail:]}"
