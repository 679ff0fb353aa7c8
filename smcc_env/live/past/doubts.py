"""What is odd about a past that can have happened."""

from collections.abc import Collection, Iterator
from datetime import datetime

from smcc_env.files.operation_rows import casting_starts
from smcc_env.files.so_far_file import Started
from smcc_env.files.table import listed
from smcc_env.problem.instance import Instance
from smcc_env.units import format_moment

_OVERDUE = 30
"""An operation that has run for so many minutes more than its standard time has probably ended."""
_SILENT = 60
"""A plant with work to do logs something within so many minutes."""
_EARLY = 15
"""A cast that runs so many minutes early will soon wait for ladles."""


def _last_entry(rows: Collection[Started]) -> float | None:
    """Return the latest minute in a log."""
    return max((row.start if row.end is None else row.end for row in rows), default=None)


def day_taken(instance: Instance, rows: Collection[Started], now: float) -> Iterator[str]:
    """Say which day a clock time was taken for, unless that is the day of the log's last entry."""
    last = _last_entry(rows)
    if last is not None and instance.clock(last).date() == instance.clock(now).date():
        return
    if isinstance(instance.origin, datetime):
        yield f"took now for {format_moment(now, instance.origin)}"
    elif last is not None:
        yield f"took now for {format_moment(now, instance.origin)} on the day after the last entry"


def staleness(instance: Instance, rows: Collection[Started], now: float) -> Iterator[str]:
    """Yield the signs that the log was written well before `now`."""
    at = format_moment(now, instance.origin)
    standards = {row: _standard_time(instance, row) for row in rows if row.end is None}
    overdue = [row for row, standard in standards.items() if now - row.start - standard >= _OVERDUE]
    last = _last_entry(rows)
    if overdue:
        runs = [f"{row.charge} ({_span(now - row.start)} on {row.device})" for row in overdue]
        yield f"looks stale: now is {at}, and it still has no end for the {listed('charge', runs)}"
    elif last is None and must_have_begun(instance, now):
        yield f"looks stale: now is {at}, and it has nothing that has started"
    elif (
        last is not None and not standards and now - last >= _SILENT and _lacks_a_casting(instance, rows, now)
    ):
        yield f"looks stale: now is {at}, which is {_span(now - last)} after its last entry"


def must_have_begun(instance: Instance, now: float) -> bool:
    """Return whether every plan of the instance has begun before now."""
    for cast in instance.casts:
        opener = cast.charges[0]
        steps = (instance.processing(opener, index) for index in range(len(opener.route)))
        if cast.start - sum(min(minutes.values()) for minutes in steps) < now:
            return True
    return False


def _lacks_a_casting(instance: Instance, rows: Collection[Started], now: float) -> bool:
    started = {(row.charge, row.step) for row in rows}
    return any(second / 60 < now and step not in started for step, second in casting_starts(instance).items())


def early_casts(instance: Instance, rows: Collection[Started]) -> Iterator[str]:
    """Yield the casts that run ahead of the plan, while the plan still holds their later charges back."""
    starts = {(row.charge, row.step): row.start for row in rows}
    planned = casting_starts(instance)
    for cast in instance.casts:
        castings = [(charge.id, len(charge.route) + 1) for charge in cast.charges]
        leads = [planned[casting] / 60 - starts[casting] for casting in castings if casting in starts]
        all_have_begun = all((charge.id, 1) in starts for charge in cast.charges)
        if leads and leads[-1] >= _EARLY and not all_have_begun:
            yield (
                f"cast {cast.id} runs {_span(leads[-1])} early, but its later charges are due as planned "
                "(to have them begin sooner, move its start in the day plan)"
            )


def _standard_time(instance: Instance, row: Started) -> float:
    charge = next(charge for charge in instance.charges if charge.id == row.charge)
    if row.step > len(charge.route):
        return charge.casting
    return instance.processing(charge, row.step - 1)[row.device]


def _span(minutes: float) -> str:
    return f"{minutes:.0f} min" if minutes < 120 else f"{minutes / 60:.0f} hours"
