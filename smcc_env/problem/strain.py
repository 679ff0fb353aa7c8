"""Say where a plan is strained: its longest wait, and the device types that have more work than time."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

from smcc_env.problem.instance import Charge, Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.units import format_minutes, format_moment, seconds

REMEDY = "`smcc plan` can move casts to ease an overload."

_LEAST_SHORTFALL = 30 * 60
"""Seconds for each device. Less is two ladles meeting at a device, as they do in any plan."""
_MOST_CASTS = 8


class _Slot(NamedTuple):
    """The seconds in which a step would run if its charge never waited."""

    start: int
    end: int
    cast: str


class _Step(NamedTuple):
    """One step of a charge that takes its fastest route, in seconds."""

    device_type: str
    duration: int
    to_casting: int  # from its end


class _Period(NamedTuple):
    """The seconds from `start` to `end`, in which the work exceeds the devices' time by `shortfall`."""

    start: int
    end: int
    shortfall: int


def longest_wait(schedule: Schedule) -> str:
    """Return the longest wait before one operation in words, with its charge and when it ends."""
    worst = max(schedule.operations, key=lambda operation: operation.waiting)
    if worst.waiting <= 0:
        return "none"
    until = format_moment(worst.start, schedule.instance.origin)
    return f"{format_minutes(worst.waiting)} min, charge {worst.charge} for {worst.device} until {until}"


def overloads(instance: Instance) -> list[str]:
    """Return a sentence for each device type that has more work than time, the worst first.

    A step's work is due when the step would run if its charge took the fastest route and never waited. The
    sentence is about the period in which the work due most exceeds the devices' time, less their downtime.
    """
    ranked = []
    for device_type, slots in _slots(instance).items():
        devices = instance.plant.devices[device_type]
        claims = [(slot.start, slot.end) for slot in slots]
        for device in devices:
            claims += [(seconds(start), seconds(end)) for start, end in instance.plant.windows(device)]
        period = _worst_period(claims, len(devices))
        if period.shortfall >= _LEAST_SHORTFALL * len(devices):
            sentence = _overload_in_words(instance, device_type, slots, period)
            ranked.append((-period.shortfall / len(devices), sentence))
    return [sentence for _, sentence in sorted(ranked)]


def _overload_in_words(instance: Instance, device_type: str, slots: list[_Slot], period: _Period) -> str:
    inside = [slot for slot in slots if slot.start < period.end and slot.end > period.start]
    work = sum(min(slot.end, period.end) - max(slot.start, period.start) for slot in inside)
    casts = list(dict.fromkeys(slot.cast for slot in inside))
    noun = "casts" if len(casts) > 1 else "cast"
    more = f" and {len(casts) - _MOST_CASTS:,} more" if len(casts) > _MOST_CASTS else ""
    start = format_moment(period.start / 60, instance.origin)
    end = format_moment(period.end / 60, instance.origin)
    return (
        f"{device_type} is overloaded: from {start} to {end} it has {work / 3600:,.1f} hours of work and "
        f"{(work - period.shortfall) / 3600:,.1f} hours of device time, "
        f"for {noun} {', '.join(casts[:_MOST_CASTS])}{more}."
    )


def _slots(instance: Instance) -> dict[str, list[_Slot]]:
    """Return the slots of all steps, by device type."""
    slots = defaultdict(list)
    routes: dict[Hashable, list[_Step]] = {}  # Most charges are alike.
    for cast in instance.casts:
        pouring = seconds(cast.start)
        for charge in cast.charges:
            key = (charge.route, charge.processing, cast.caster)
            if key not in routes:
                routes[key] = list(_steps(instance, charge, cast.caster))
            for step in routes[key]:
                end = pouring - step.to_casting
                slots[step.device_type].append(_Slot(end - step.duration, end, cast.id))
            pouring += seconds(charge.casting)
    return slots


def _steps(instance: Instance, charge: Charge, caster: str) -> Iterator[_Step]:
    """Yield a charge's steps, last first."""
    between = instance.plant.transport.between
    from_start = {caster: 0}  # The least seconds to the casting, by the device of the following step.
    for index in reversed(range(len(charge.route))):
        times = instance.processing(charge, index)
        from_end = {
            source: min(seconds(between(source, target)) + rest for target, rest in from_start.items())
            for source in times
        }
        yield _Step(charge.route[index], seconds(min(times.values())), min(from_end.values()))
        from_start = {device: rest + seconds(times[device]) for device, rest in from_end.items()}


def _worst_period(claims: list[tuple[int, int]], devices: int) -> _Period:
    """Return the period in which the claims on the devices exceed their time by the most."""
    changes = Counter(start for start, _ in claims)
    changes.subtract(end for _, end in claims)
    worst = _Period(start=0, end=0, shortfall=0)
    claimed = 0
    backlog = 0
    backlog_start = 0
    for now, then in pairwise(sorted(changes)):
        if backlog <= 0:
            backlog = 0
            backlog_start = now
        claimed += changes[now]
        backlog += (claimed - devices) * (then - now)
        if backlog > worst.shortfall:
            worst = _Period(backlog_start, then, backlog)
    return worst
