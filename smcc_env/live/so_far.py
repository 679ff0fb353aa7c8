"""What has happened before a day is taken up in its middle, and whether that can have happened."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime, time
from functools import partial
from itertools import pairwise
from os import PathLike
from typing import NamedTuple

from smcc_env.errors import InputError, brief
from smcc_env.files.errors import refuse
from smcc_env.files.so_far_file import Started, read_now, read_started
from smcc_env.problem.instance import DAY, Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.units import format_moment, seconds

SoFarLike = Schedule | str | PathLike[str]
Moment = float | str | time | datetime
_Step = tuple[str, int]
"""A charge, and the number of one of its steps."""
_MOST_AHEAD = 3
"""If more rows start after `now`, they have one cause."""


class SoFar(NamedTuple):
    """The minute from which a day goes on, and the operations that had started by then."""

    now: float
    operations: tuple[Started, ...]


def load_so_far(so_far: object, now: Moment | None, instance: Instance) -> SoFar:
    """Return the operations of a file, or those that a schedule has started before `now`, once checked."""
    if isinstance(so_far, SoFar):
        return so_far
    if so_far is None or now is None:
        raise InputError("so_far and now go together: the operations that have started, and the time")
    if isinstance(so_far, Schedule):
        source = "so_far"
        minute, rows = _cut(so_far, now, instance)
    elif isinstance(so_far, str | PathLike):
        source = str(so_far)
        rows = read_started(so_far, instance)
        latest = max((row.start for row in rows.values()), default=min(cast.start for cast in instance.casts))
        minute = read_now(now, instance, latest)
    else:
        raise InputError(f"so_far must be a file or a Schedule, not {type(so_far).__name__}")
    _check_now(minute, instance, rows, source)
    refuse([f"{source}: {fault}" for fault in _row_faults(instance, rows, minute)])
    refuse([f"{source}: {fault}" for fault in _clashes(instance, rows)])
    return SoFar(minute, tuple(rows.values()))


def _cut(schedule: Schedule, now: Moment, instance: Instance) -> tuple[float, dict[str, Started]]:
    """Return `now` as a minute, and the rows that a log of the schedule would have by then."""
    if schedule.instance != instance:
        raise InputError(f"so_far is of another instance, {schedule.instance.name}, than {instance.name}")
    starts = [op.start for op in schedule.operations]
    minute = read_now(now, instance, (min(starts) + max(starts)) / 2)
    rows = {}
    for op in schedule.operations:
        if op.start < minute:
            end = op.end if op.end <= minute else None
            rows[f"{op.charge} step {op.step}"] = Started(op.charge, op.step, op.device, op.start, end)
    return minute, rows


def _check_now(now: float, instance: Instance, rows: Mapping[str, Started], source: str) -> None:
    if now > DAY + max([cast.end for cast in instance.casts] + [row.start for row in rows.values()]):
        raise InputError(
            f"now is {format_moment(now, instance.origin)}, more than a day after the plan and {source} end; "
            "check the date"
        )
    ahead = [place for place, row in rows.items() if row.start > now]
    if len(ahead) > _MOST_AHEAD:
        raise InputError(
            f"{source}: {ahead[0]} and {len(ahead) - 1:,} more start after now, which is "
            f"{format_moment(now, instance.origin)}; correct now, or leave out what has not started"
        )


def _row_faults(instance: Instance, rows: Mapping[str, Started], now: float) -> Iterator[str]:
    """Yield why single rows cannot have happened. Each is known by its place in the file."""
    charges = {charge.id: (charge, cast.caster) for cast in instance.casts for charge in cast.charges}
    seen: dict[tuple[str, int], str] = {}
    at = partial(format_moment, origin=instance.origin)
    for place, (name, step, device, start, end) in rows.items():
        charge, caster = charges[name]
        if not 1 <= step <= len(charge.route) + 1:
            yield f"{place}: {name} has the steps 1 to {len(charge.route) + 1}, not {step}"
            continue
        able = [caster] if step > len(charge.route) else instance.processing(charge, step - 1)
        if device not in able:
            yield f"{place}: step {step} of {name} can run only on {', '.join(able)}, not on {brief(device)}"
        if seen.setdefault((name, step), place) != place:
            yield f"{seen[name, step]} and {place}: step {step} of {name} is listed twice"
        if start > now:
            yield f"{place}: starts at {at(start)}, but now is {at(now)}; leave out what has not started"
        elif end is not None and end > now:
            yield f"{place}: ends at {at(end)}, but now is {at(now)}; leave the end of what still runs empty"
        elif end is not None and seconds(end) <= seconds(start):
            yield f"{place}: must end after it starts at {at(start)}"


def _sequences(instance: Instance, rows: Mapping[str, Started]) -> list[list[_Step]]:
    """Return the steps that must follow each other: those of each charge, caster and device."""
    routes = [[(charge.id, step + 1) for step in range(len(charge.route) + 1)] for charge in instance.charges]
    by_device: dict[str, list[_Step]] = defaultdict(list)
    for cast in sorted(instance.casts, key=lambda cast: cast.start):
        by_device[cast.caster] += [(charge.id, len(charge.route) + 1) for charge in cast.charges]
    casters = set(by_device)
    for row in sorted(rows.values(), key=lambda row: row.start):
        if row.device not in casters:
            by_device[row.device].append((row.charge, row.step))
    return [*routes, *by_device.values()]


def _clashes(instance: Instance, rows: Mapping[str, Started]) -> Iterator[str]:
    """Yield each operation that has started before the one that must come first has ended."""
    places = {(row.charge, row.step): place for place, row in rows.items()}
    at = partial(format_moment, origin=instance.origin)
    pairs = (pair for sequence in _sequences(instance, rows) for pair in pairwise(sequence))
    for before, after in dict.fromkeys(pairs):
        if after not in places:
            continue
        earlier = f"step {before[1]} of {before[0]}"
        later = f"step {after[1]} of {after[0]}"
        if before not in places:
            yield f"{places[after]}: {later} has started, but {earlier}, which must come first, is not listed"
            continue
        first = rows[places[before]]
        second = rows[places[after]]
        if first.end is None or second.start < first.end:
            until = "has no end" if first.end is None else f"ends only at {at(first.end)}"
            where = f"starts on {second.device} at {at(second.start)}"
            yield f"{places[before]} and {places[after]}: {later} {where}, but {earlier} {until}"
