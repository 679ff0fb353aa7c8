"""What every view of a schedule shares: its span, colours, time labels and totals."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from smcc_env.problem.instance import DAY, Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.units import format_minutes

# No red: that is the colour of waiting.
CAST_COLOURS = (
    *("#6fa8dc", "#f2bd5e", "#74c4a0", "#b39ddb", "#c9d46c", "#67cbd9"),
    *("#d9a679", "#8f9fe8", "#e6b3d8", "#94c973", "#f0dc82", "#9db8c7"),
)
CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, DAY)


def cast_colours(instance: Instance) -> dict[str, str]:
    """Colour the casts in order of start, so that two of one colour are far apart."""
    casts = sorted(instance.casts, key=lambda cast: cast.start)
    return {cast.id: CAST_COLOURS[index % len(CAST_COLOURS)] for index, cast in enumerate(casts)}


def span(schedule: Schedule) -> tuple[float, float]:
    """Return the first start and the last end. A day that is carried out spans its plan too."""
    outcome = outcome_of(schedule)
    operations = schedule.operations + (outcome.plan.operations if outcome else ())
    return min(op.start for op in operations), max(op.end for op in operations)


def outcome_of(schedule: Schedule) -> Any:
    """Return a schedule that is an `smcc_env.live.Outcome`, or else `None`. Only its users import that."""
    return schedule if hasattr(schedule, "scenario") else None


def breakdowns(schedule: Schedule, device: str, first: float, last: float) -> list[tuple[float, float]]:
    """Return the parts of the device's breakdowns that lie between two minutes."""
    outcome = outcome_of(schedule)
    return _within(outcome.scenario.breakdowns.get(device, ()) if outcome else (), first, last)


def breaks(schedule: Schedule) -> list[tuple[str, float, float]]:
    """Return the caster, start and end of each cast break."""
    outcome = outcome_of(schedule)
    return [(after.device, before.end, after.start) for before, after in (outcome.breaks if outcome else ())]


def downtime(instance: Instance, device: str, first: float, last: float) -> list[tuple[float, float]]:
    """Return the parts of the device's downtime that lie between two minutes."""
    return _within(instance.plant.windows(device), first, last)


def _within(windows: Iterable[tuple[float, float]], first: float, last: float) -> list[tuple[float, float]]:
    return [(max(start, first), min(end, last)) for start, end in windows if start < last and end > first]


def ticks(instance: Instance, first: float, last: float, most: int) -> dict[float, str]:
    """Label about `most` round times or fewer: minutes, or clock times if the instance has an origin.

    A date, where one is known and new, is a label's second line.
    """
    least = (last - first) / most
    if instance.origin is None:
        step = _round_step(least)
        return {minute: format_minutes(minute) for minute in _multiples(step, first, last)}

    step = next((step for step in CLOCK_STEPS if step >= least), DAY * _round_step(least / DAY))
    origin = instance.clock(0)
    offset = origin.hour * 60 + origin.minute + origin.second / 60
    labels, day = {}, None
    for since_midnight in _multiples(step, first + offset, last + offset):
        moment = instance.clock(since_midnight - offset)
        dated = isinstance(instance.origin, datetime) and moment.date() != day
        labels[since_midnight - offset] = moment.strftime("%H:%M\n%Y-%m-%d" if dated else "%H:%M")
        day = moment.date()
    return labels


def _round_step(least: float) -> int:
    power = 10 ** max(0, math.floor(math.log10(least)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def _multiples(step: int, first: float, last: float) -> range:
    return range(math.ceil(first / step) * step, math.floor(last) + 1, step)


def totals(schedule: Schedule) -> list[str]:
    """Return the totals in words. A partial schedule has no ladle time yet, and shows its progress."""
    if outcome := outcome_of(schedule):
        return outcome.figures()
    charges = schedule.instance.charges
    steps = sum(len(charge.route) for charge in charges)
    placed = len(schedule.operations) - len(charges)
    parts = [
        f"waiting {format_minutes(schedule.waiting)} min",
        f"transport {format_minutes(schedule.transport)} min",
        f"ladle time {format_minutes(schedule.ladle_time)} min"
        if placed == steps
        else f"{placed} of {steps} steps placed",
    ]
    if not schedule.feasible:
        parts.append(f"infeasible: postpone all casts by {format_minutes(schedule.postponement)} min")
    return parts


def one_line(name: str, most: int) -> str:
    """Return a name without control characters, shortened in the middle to `most` characters."""
    name = "".join(character if character.isprintable() else " " for character in name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-((most - 1) // 2) :]}"
