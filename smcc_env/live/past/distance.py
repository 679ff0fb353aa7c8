"""How far a log and `now` may lie from the plan."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from smcc_env.errors import InputError
from smcc_env.files.axis import lead_time
from smcc_env.files.operation_rows import casting_starts
from smcc_env.files.so_far_file import Started
from smcc_env.problem.instance import DAY, Instance
from smcc_env.units import MAX_MINUTES, format_moment

_WEEK = 7 * DAY
_HALF_A_DAY = DAY / 2
_REMEDY = "check the date, or give clock times instead of numbers"


def check_log(instance: Instance, rows: Mapping[str, Started], source: str) -> None:
    """Refuse a time that is more than a week from the plan, and a log that begins half a day late."""
    earliest = _earliest(instance)
    latest = max(cast.end for cast in instance.casts) + _WEEK
    for place, row in rows.items():
        for verb, minute in (("starts", row.start), ("ends", row.end)):
            if minute is not None and not earliest <= minute <= latest:
                raise InputError(
                    f"{source}: {place}: {verb} at {_moment(minute, instance)}, which is too far from the "
                    f"plan: more than a week from {_castings(instance)}; {_REMEDY}"
                )
    if not rows:
        return
    place, first = min(rows.items(), key=lambda item: item[1].start)
    castings = {charge: second / 60 for (charge, _), second in casting_starts(instance).items()}
    if first.start > castings[first.charge] + _HALF_A_DAY:
        raise InputError(
            f"{source}: {place}: the log begins at {_moment(first.start, instance)}, which is too far from "
            f"the plan: more than 12 hours after {first.charge} was to be cast, at "
            f"{_moment(castings[first.charge], instance)}; {_REMEDY}"
        )


def check_beginning(instance: Instance, operations: Iterable[Started], planned: float) -> None:
    """Refuse a log that begins half a day before the plan's first operation, at the minute `planned`."""
    begins = min((operation.start for operation in operations), default=planned)
    if begins < planned - _HALF_A_DAY:
        raise InputError(
            f"the log begins at {_moment(begins, instance)}, which is too far from the plan: more than 12 "
            f"hours before its first operation, at {_moment(planned, instance)}; {_REMEDY}"
        )


def check_now(now: float, instance: Instance, rows: Mapping[str, Started], source: str) -> None:
    """Refuse a `now` that is more than a week before the plan, or more than a day after it and the log."""
    too_far = f"now is {_moment(now, instance)}, which is too far from the plan"
    if now < _earliest(instance):
        raise InputError(f"{too_far}: more than a week before {_castings(instance)}; check the date")
    if now > DAY + max([cast.end for cast in instance.casts] + [row.start for row in rows.values()]):
        raise InputError(f"{too_far}: more than a day after the plan and {source} end; check the date")


def _earliest(instance: Instance) -> float:
    """Return a week before the first operation of any plan."""
    first_cast = min(cast.start for cast in instance.casts)
    return first_cast - lead_time(instance.plant, instance.charges) - _WEEK


def _castings(instance: Instance) -> str:
    first = _moment(min(cast.start for cast in instance.casts), instance)
    last = _moment(max(cast.end for cast in instance.casts), instance)
    return f"its castings, {first} to {last}"


def _moment(minute: float, instance: Instance) -> str:
    """A clock time without a date would hide the days in between."""
    if abs(minute) > MAX_MINUTES:
        return f"minute {minute:g}"
    return format_moment(minute, instance.origin if isinstance(instance.origin, datetime) else None)
