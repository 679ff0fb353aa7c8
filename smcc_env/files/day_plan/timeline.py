"""Put the starts of a day plan's casts on one axis of minutes."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from smcc_env.files.day_plan.cast_starts import Start, Starts
from smcc_env.files.table import Row, Table
from smcc_env.problem.instance import DAY
from smcc_env.units import MAX_MINUTES

_HOUR = 60
_LONGEST_PAUSE = 7 * DAY  # A longer one may show a mistyped date.
_CLEAR_LEAD = 6 * _HOUR  # One reading of clock times beats another if it is this much shorter.


class CastStart(NamedTuple):
    """When and where a cast starts, and the row that says so."""

    row: Row
    start: Start
    caster: str


class Timeline(NamedTuple):
    """Each cast's start in minutes. With `clock`, 0 is the midnight that begins the first `day`."""

    starts: list[float]
    clock: bool = False
    day: date | None = None


def read_timeline(table: Table, starts: Starts, casts: Sequence[CastStart]) -> Timeline | None:
    """Return the casts' starts on one axis, or report why they fit on none and return `None`."""
    if not _check_alike(table, starts.column, casts):
        return None
    rows = [cast.row for cast in casts]
    minutes = [cast.start.minutes for cast in casts]

    if casts[0].start.form == "minutes":
        if cause := starts.why_not_minutes(rows, minutes):
            table.report(rows[0], starts.column, cause)
            return None
        return Timeline(minutes)

    days = [cast.start.day for cast in casts if cast.start.day] or _read_dates(table, starts, rows)
    if days is None:
        return None
    from_midnight = _from_first_midnight(casts, days)
    if from_midnight is None:
        cause = "the clock times leave open which casts start after midnight"
        table.report(rows[0], starts.column, f"{cause}; add dates, or write 25:30 for 01:30 next day")
        return None

    first_day = min(days, default=None)
    latest = max(from_midnight)
    if latest > MAX_MINUTES:
        cause = f"lies more than {MAX_MINUTES:,} minutes after the first day, {first_day}"
        table.report(rows[from_midnight.index(latest)], starts.column, cause)
        return None
    _doubt_long_pauses(table, starts.column, rows, from_midnight)
    return Timeline(from_midnight, clock=True, day=first_day)


def _check_alike(table: Table, column: str, casts: Sequence[CastStart]) -> bool:
    """Report each start whose form or time zone is not the usual one. Return whether all are alike."""
    styles = Counter((cast.start.form, cast.start.zone) for cast in casts)
    usual_form, usual_zone = max(styles, key=styles.__getitem__)
    for row, start, _ in casts:
        if start.form != usual_form:
            table.report(row, column, f"is {start.form}, but other casts give {usual_form}")
        elif start.zone != usual_zone:
            table.report(row, column, "has another time zone than the other casts")
    return len(styles) == 1


def _read_dates(table: Table, starts: Starts, rows: Sequence[Row]) -> list[date] | None:
    """Return each row's date from the `date` column: none if the plan has none, `None` after a problem."""
    # An empty cell repeats the one above it.
    dated_row: dict[int, Row] = {}
    last_dated = None
    for row in table.rows:
        if row.cells.get("date", "").strip():
            last_dated = row
        if last_dated:
            dated_row[row.number] = last_dated
    if not dated_row:
        return []

    days = []
    for row in rows:
        day = table.read(dated_row.get(row.number, row), "date", starts.read_date)
        if day is None:
            return None
        days.append(day)
    return days


def _from_first_midnight(casts: Sequence[CastStart], days: Sequence[date]) -> list[float] | None:
    """Return the minutes from the midnight that begins the plan's first day, or `None` if that is unclear."""
    clocks = [cast.start.minutes for cast in casts]
    # If the `date` column has only one date, that is the day on which the plan begins.
    if casts[0].start.form == "a date-time" or len(set(days)) > 1:
        first_day = min(days)
        return [clock + (day - first_day).days * DAY for clock, day in zip(clocks, days, strict=True)]
    if max(clocks) >= DAY:  # The plan marks the next day itself, as in 25:30.
        return clocks

    opening = opening_time(clocks, [cast.caster for cast in casts])
    if opening is None:
        return None
    return [clock + DAY if clock < opening else clock for clock in clocks]


def opening_time(clocks: list[float], casters: Sequence[str]) -> float | None:
    """Return the clock time with which the plan begins, or `None` if that is unclear.

    Any of the times may be the first, and those before it are then on the next day. The shortest such plan
    that keeps each caster's casts in the order of their rows wins, if it wins clearly.
    """
    openings = sorted(set(clocks))
    # A plan ends with the time before the one that opens it. For the earliest time, that is the latest.
    length = {opening: (openings[at - 1] - opening) % DAY for at, opening in enumerate(openings)}
    shortest = min(openings, key=length.__getitem__)

    successions = _successions(clocks, casters)
    in_order = [opening for opening in openings if _keeps_order(opening, successions)]
    if not in_order:  # The rows are not sorted, so only a short plan is clear.
        return shortest if length[shortest] <= 6 * _HOUR else None

    best = min(in_order, key=length.__getitem__)
    if length[best] >= length[shortest] + 12 * _HOUR:  # The rows may just as well be unsorted.
        return None
    contenders = [opening for opening in in_order if length[opening] < length[best] + _CLEAR_LEAD]
    if openings[0] in contenders and clocks == sorted(clocks):  # Nothing suggests that midnight is passed.
        return openings[0]
    return best if len(contenders) == 1 else None


def _successions(clocks: list[float], casters: Sequence[str]) -> set[tuple[float, float]]:
    """Return the clock times of each two casts that follow each other in the rows of one caster."""
    by_caster: dict[str, list[float]] = {}
    for clock, caster in zip(clocks, casters, strict=True):
        by_caster.setdefault(caster, []).append(clock)
    return {succession for times in by_caster.values() for succession in pairwise(times)}


def _keeps_order(opening: float, successions: set[tuple[float, float]]) -> bool:
    return all((first - opening) % DAY <= (second - opening) % DAY for first, second in successions)


def _doubt_long_pauses(table: Table, column: str, rows: Sequence[Row], minutes: list[float]) -> None:
    for before, after in pairwise(sorted(minutes)):
        if after - before > _LONGEST_PAUSE:
            cause = f"lies {(after - before) / DAY:.0f} days after the cast before it (is a date wrong?)"
            table.doubt(rows[minutes.index(after)], column, cause)
