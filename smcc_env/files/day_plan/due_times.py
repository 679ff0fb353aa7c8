"""Read when a day plan's charges are due, and put that on one axis with the casts' starts."""

from collections.abc import Iterator
from typing import NamedTuple

from smcc_env.files.day_plan.cast_starts import Start, Starts
from smcc_env.files.day_plan.casts import Draft
from smcc_env.files.day_plan.reading import DayTable, is_filled
from smcc_env.files.day_plan.timeline import CastStart, Timeline, read_timeline
from smcc_env.files.moments import DateOrder
from smcc_env.files.plan_clock import nearest
from smcc_env.files.table import Row, rows_in_words
from smcc_env.problem.instance import DAY
from smcc_env.problem.open_plan import casting_ends
from smcc_env.units import seconds

# So many days between a due time and the plan are doubted, and so many refused.
_ODD_DAYS = 7
_MOST_DAYS = 365
_HEAD_START = 3 * 60
"""The plan's day is taken to begin so many minutes before its first cast."""
_FORMS = {True: "by the clock", False: "in minutes"}


class CastTimes(NamedTuple):
    """A cast's start and its charges' due times, as far as it has them, in the minutes of a `Timeline`."""

    start: float | None
    due: list[float | None]


def read_times(day_table: DayTable, date_order: DateOrder | None) -> tuple[Timeline, list[CastTimes]]:
    """Return the plan's axis and each cast's times, or raise all the table's problems."""
    table = day_table.table
    drafts = day_table.drafts
    reader = Starts(table, day_table.numbers, date_order, "due") if "due" in table.positions else None
    written: dict[int, Start] = {}
    for draft in drafts:
        rows = [row for row in draft.rows if is_filled(row, "due")]
        if not rows and not any(row.cells["cast_start"].strip() for row in draft.rows):
            table.report(draft.rows[0], None, f"cast {draft.id} needs a start, or a time in a column due")
        for row in rows:
            if reader and (due := table.read(row, "due", reader.read)):
                written[row.number] = due
    table.check()

    # The starts settle the axis. Without any, each cast's first due time does.
    anchors = day_table.given_starts()
    if anchors or not reader:
        anchored = [draft for draft in drafts if draft.start]
        timeline = read_timeline(table, day_table.starts, anchors)
    else:
        anchored = drafts
        anchors = [_first_due(draft, written) for draft in drafts]
        timeline = read_timeline(table, reader, anchors)
    table.check()
    assert timeline  # Whatever prevents one is a problem, which `check` has raised.

    minute_of = {draft.id: minute for draft, minute in zip(anchored, timeline.starts, strict=True)}
    axis = _Axis(day_table, timeline, written, anchors[0].start.zone)
    times = [axis.times_of(draft, minute_of.get(draft.id)) for draft in drafts]
    table.check()
    if written:
        table.remarks += _remarks_on_gaps(drafts, written)
    return timeline, times


def _first_due(draft: Draft, written: dict[int, Start]) -> CastStart:
    row = next(row for row in draft.rows if row.number in written)
    return CastStart(row, written[row.number], draft.caster or f"the caster of {draft.id}")


def _remarks_on_gaps(drafts: list[Draft], written: dict[int, Start]) -> Iterator[str]:
    for has_start, meaning in ((True, "due when the plan has it end"), (False, "never early or late")):
        rows = (row for draft in drafts if bool(draft.start) == has_start for row in draft.rows)
        if empty := [row.number for row in rows if row.number not in written]:
            yield f"no due time in {rows_in_words(empty)}, so each such charge is {meaning}"


class _Axis:
    """Turns the due times that were `written`, by the number of their row, into minutes."""

    def __init__(self, day_table: DayTable, timeline: Timeline, written: dict[int, Start], zone: str) -> None:
        self._table = day_table.table
        self._starts = day_table.starts
        self._timeline = timeline
        self._written = written
        self._zone = zone

    def times_of(self, draft: Draft, anchor: float | None) -> CastTimes:
        """Return a cast's times. `anchor` is its start, or else its first due time if that is known."""
        if draft.start and anchor is not None:
            ends = zip(draft.rows, casting_ends(anchor, draft.charges), strict=True)
            return CastTimes(anchor, [self._due(row, end, otherwise=end) for row, end in ends])
        due = []
        for row in draft.rows:
            minute = self._due(row, anchor, otherwise=None)
            due.append(minute)
            if minute is not None:
                anchor = minute
        return CastTimes(None, due)

    def _due(self, row: Row, near: float | None, otherwise: float | None) -> float | None:
        if row.number not in self._written:
            return otherwise
        try:
            minute = self._minute(row, self._written[row.number], near)
        except ValueError as error:
            self._table.report(row, "due", str(error))
            return None
        days = min(abs(minute - start) for start in self._timeline.starts) / DAY
        if self._timeline.day and days > _ODD_DAYS:
            note = self._table.report if days > _MOST_DAYS else self._table.doubt
            note(row, "due", f"lies {days:,.0f} days from any cast (is a date wrong?)")
        return minute

    def _minute(self, row: Row, due: Start, near: float | None) -> float:
        """Return the minute of a due time. A clock time is on the day that brings it closest to `near`."""
        first_day = self._timeline.day
        if (due.form == "minutes") == self._timeline.clock:
            raise ValueError(f"is {due.form}, but the plan is {_FORMS[self._timeline.clock]}")
        if due.zone not in ("", self._zone):
            raise ValueError("has another time zone than the plan")
        if due.day and not first_day:
            raise ValueError("has a date, but the plan has none")
        if due.form == "minutes" or (due.minutes >= DAY and not first_day):
            return due.minutes
        day = due.day or (self._starts.day_of(row) if near is None else None)
        if day and first_day:
            return due.minutes + (day - first_day).days * DAY
        if near is None:
            near = self._middle(row)
        return nearest(seconds(due.minutes), seconds(near)) / 60

    def _middle(self, row: Row) -> float:
        """Return the middle of the plan's day, for a clock time that has nothing else to go by."""
        first = min(self._timeline.starts)
        if max(self._timeline.starts) - first + _HEAD_START >= DAY:
            raise ValueError("could be on several of the plan's days; add its date, or give the cast a start")
        self._table.doubt(row, "due", "has no date, and was taken to be on the day of the other casts")
        return first - _HEAD_START + DAY / 2
