"""The file of the operations that have started, and the time `now` that goes with it."""

from contextlib import suppress
from numbers import Real
from typing import NamedTuple

from smcc_env.errors import InputError, brief, unknown
from smcc_env.files.operation_rows import read_operations
from smcc_env.files.plan_clock import PlanClock
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import Instance
from smcc_env.units import MAX_MINUTES, seconds


class Started(NamedTuple):
    """An operation that has started. Times are minutes, and `end` is `None` while it runs."""

    charge: str
    step: int
    device: str
    start: float
    end: float | None


def read_started(path: FilePath, instance: Instance) -> dict[str, Started]:
    """Return the operations by their row, such as "row 3"."""
    table, entries = read_operations(path, instance, "a list of what has started", running=True)
    charges = {charge.id for charge in instance.charges}
    for row, entry in zip(table.rows, entries, strict=True):
        if entry.charge not in charges:
            table.report(row, "charge", unknown("charge", entry.charge, charges))
    table.check()
    table.tell(columns=False)
    return {
        f"row {entry.number}": Started(entry.charge, entry.step, entry.device, entry.start, entry.end)
        for entry in entries
    }


def read_now(now: object, instance: Instance, near: float) -> float:
    """Return the minute of a minute, a date-time, or a clock time within half a day of the minute `near`."""
    if isinstance(now, str):
        with suppress(ValueError):
            now = float(now)
    if isinstance(now, Real):
        if isinstance(now, bool) or not -MAX_MINUTES <= float(now) <= MAX_MINUTES:
            raise InputError(
                f"now must be a minute of the plan, a clock time or a date-time, not {brief(now)}"
            )
        return seconds(float(now)) / 60
    text = str(now)
    if hasattr(now, "hour"):  # A time or a datetime, which prints its microseconds.
        text = text.partition(".")[0]
    try:
        reading = PlanClock(instance).read(text)
    except ValueError as error:
        raise InputError(f"now: {error}") from None
    return reading.nearest(seconds(near)) / 60
