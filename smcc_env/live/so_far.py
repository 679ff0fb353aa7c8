"""What has happened before a day is taken up in its middle."""

from collections.abc import Mapping
from datetime import datetime, time
from os import PathLike
from typing import NamedTuple

from smcc_env.errors import InputError, unknown
from smcc_env.files.errors import refuse, remark
from smcc_env.files.log import read_log
from smcc_env.files.so_far_file import Started, is_clock_time, read_now
from smcc_env.live.past import distance, doubts, faults
from smcc_env.live.past.clocks import reconciled, without_forecasts
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule

SoFarLike = Schedule | str | PathLike[str]
Moment = float | str | time | datetime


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
        return _cut(so_far, now, instance)
    if isinstance(so_far, str | PathLike):
        return _logged(str(so_far), now, instance)
    raise InputError(f"so_far must be a file or a Schedule, not {type(so_far).__name__}")


def _cut(schedule: Schedule, now: Moment, instance: Instance) -> SoFar:
    """Return what a log of the schedule would have by `now`."""
    if schedule.instance != instance:
        raise InputError(f"so_far is of another instance, {schedule.instance.name}, than {instance.name}")
    starts = [op.start for op in schedule.operations]
    minute = read_now(now, instance, (min(starts) + max(starts)) / 2)
    rows = {}
    for op in schedule.operations:
        if op.start < minute:
            end = op.end if op.end <= minute else None
            rows[f"{op.charge} step {op.step}"] = Started(op.charge, op.step, op.device, op.start, end)
    distance.check_log(instance, rows, "so_far")
    distance.check_now(minute, instance, rows, "so_far")
    return _checked(instance, rows, minute, "so_far")


def _logged(path: str, now: Moment, instance: Instance) -> SoFar:
    rows, running, strangers = read_log(path, instance)
    distance.check_log(instance, rows, path)
    first_cast = min(cast.start for cast in instance.casts)
    minute = read_now(now, instance, max((row.start for row in rows.values()), default=first_cast))
    distance.check_now(minute, instance, rows, path)
    if strangers and not rows and doubts.must_have_begun(instance, minute):
        place, name = next(iter(strangers.items()))
        cause = unknown("charge", name, (charge.id for charge in instance.charges))
        raise InputError(f"{path}: {place}: {cause} (the day plan has none of the log's charges)")

    rows = without_forecasts(rows, running, minute, path)
    rows = reconciled(instance, rows, minute, path)
    so_far = _checked(instance, rows, minute, path)
    remarks = list(doubts.day_taken(instance, so_far.operations, minute)) if is_clock_time(now) else []
    remarks += doubts.staleness(instance, so_far.operations, minute)
    remarks += doubts.early_casts(instance, so_far.operations)
    remark(path, remarks)
    return so_far


def _checked(instance: Instance, rows: Mapping[str, Started], now: float, source: str) -> SoFar:
    """Refuse a past that cannot have happened."""
    of_single_rows = [*faults.time_faults(instance, rows, now), *faults.step_faults(instance, rows)]
    refuse([f"{source}: {fault}" for fault in of_single_rows or faults.clashes(instance, rows)])
    return SoFar(now, tuple(rows.values()))
