"""Read the cells in which a day plan gives its starts: minutes, clock times or date-times."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple

from smcc_env.files.headings import clock_digits, notes
from smcc_env.files.moments import WITHOUT_COLON, DateOrder, Dates, split_moment, with_colons
from smcc_env.files.numbers import Numbers
from smcc_env.files.spelling import MINUTES
from smcc_env.files.table import Row, Table, attempt
from smcc_env.problem.instance import DAY

_EXCEL_DAYS = (36_526, 73_051)  # The years 2000 to 2099.
_WEEK = 7
_LEADING_ZERO = re.compile(r"0\d[.,]?[0-5]\d(?:[0-5]\d)?")  # 0830, 08.30
_FULL_HOUR = re.compile(r"\d\d?[.,]00")  # 8.00
_PART_OF_A_MOMENT = re.compile(r":|\d[-/年]\d|\d\.\d+\.\d+\b(?<!\.\d{3})")  # A colon, or a piece of a date.
_ADD_COLON = "write a colon, or add (hhmm) or (min) to the heading"


class Start(NamedTuple):
    """A start as written: `minutes` counts from 0, or from the midnight that begins `day`."""

    form: Literal["minutes", "a clock time", "a date-time"]
    minutes: float
    day: date | None = None
    zone: str = ""


class Starts:
    """Reads the `cast_start` column or another of times, and the `date` column that may go with them."""

    def __init__(
        self, table: Table, numbers: Numbers, order: DateOrder | None, column: str = "cast_start"
    ) -> None:
        self.column = column
        self._numbers = numbers
        texts = {row.cells.get(dated, "") for row in table.rows for dated in ("cast_start", "due", "date")}
        self._dates = Dates(map(_date_part, texts), order)
        self._heading_says_minutes = bool(notes(table.header.cells[column]) & MINUTES)
        self._clock_digits = _clock_digits(table, column)
        self._parsed: dict[str, Start] = {}

    def read(self, text: str) -> Start:
        """Return the start in a cell, or raise `ValueError`."""
        if text not in self._parsed:
            self._parsed[text] = self._parse(text.strip())
        return self._parsed[text]

    def read_date(self, text: str) -> date:
        """Return the date in a cell of the `date` column, or raise `ValueError`."""
        return self._dates.read(_date_part(text))

    def day_of(self, row: Row) -> date | None:
        """Return the row's own date from the `date` column, if it has one that can be read."""
        return attempt(self.read_date, row.cells.get("date", ""))

    def first_in(self, rows: Sequence[Row]) -> Start | None:
        """Return the first start in these rows that can be read."""
        for row in rows:
            if start := attempt(self.read, row.cells[self.column]):
                return start
        return None

    def why_not_minutes(self, rows: Sequence[Row], minutes: Sequence[float]) -> str | None:
        """Return the objection if starts that were read as `minutes` seem to be unformatted times."""
        if self._heading_says_minutes:
            return None
        texts = [row.cells[self.column].strip() for row in rows]
        if _look_like_hours_or_days(texts, minutes):
            cause = "these look like hours or a spreadsheet's day numbers, not minutes"
            return f"{cause}; write times such as 08:30"

        days = [self.day_of(row) for row in rows]
        dated = sorted((day, minute) for day, minute in zip(days, minutes, strict=True) if day)
        if any(later < earlier for (_, earlier), (_, later) in pairwise(dated)):
            return f"as minutes, these starts contradict their dates; {_ADD_COLON}"

        on_one_date = len({day for day, _ in dated}) == 1
        if _look_like_clock_times(texts, minutes, on_one_date):
            return f"these may be minutes or clock times without a colon; {_ADD_COLON}"
        return None

    def _parse(self, text: str) -> Start:
        if self._clock_digits and text.isdecimal() and len(text) <= 6:
            text = with_colons(text, self._clock_digits)

        moment = split_moment(text)
        if moment and moment.date:
            return Start("a date-time", moment.minutes, self._dates.read(moment.date), moment.zone)
        if moment:
            return Start("a clock time", moment.minutes, None, moment.zone)

        if _LEADING_ZERO.fullmatch(text) and not self._heading_says_minutes:
            raise ValueError(f"{text} may be minutes or a clock time; drop the zero, {_ADD_COLON}")
        if _PART_OF_A_MOMENT.search(text):
            raise ValueError(
                f"{text!r} is not minutes, a clock time (08:30) or a date-time (2026-03-14 08:30)"
            )
        return Start("minutes", self._numbers.minutes(text))


def gap_between(first: Start, second: Start, around: float = 0) -> float | None:
    """Return the minutes from one start to another. Between clock times they are at least minus `around`."""
    if first.form != second.form or first.zone != second.zone:
        return None
    gap = second.minutes - first.minutes
    if first.day and second.day:
        return gap + (second.day - first.day).days * DAY
    if first.form == "minutes":
        return gap
    return (gap + around) % DAY - around


def could_be_times(texts: Sequence[str]) -> bool:
    """Return whether these minutes, as starts without dates, would be refused as unformatted times."""
    minutes = list(map(float, texts))
    return _look_like_hours_or_days(texts, minutes) or _look_like_clock_times(texts, minutes, False)


def _date_part(text: str) -> str:
    moment = split_moment(text)
    return moment.date if moment else text


def _clock_digits(table: Table, column: str) -> int | None:
    """Return 4 or 6 if the starts are certain to be clock times without colons, as 0830 or 083000."""
    if digits := clock_digits(table.header.cells[column]):
        return digits

    # Without such a heading it takes a column of dates, and starts that all look alike.
    texts = {row.cells[column].strip() for row in table.rows} - {""}
    if "date" not in table.positions or not all(map(WITHOUT_COLON.fullmatch, texts)):
        return None
    lengths = set(map(len, texts))
    if lengths == {6}:
        return 6
    if lengths == {4} and any(text.startswith("0") for text in texts):
        return 4
    return None


def _look_like_hours_or_days(texts: Sequence[str], values: Sequence[float]) -> bool:
    """Whether the starts are such as 8.30 and 9.00, or a spreadsheet's 0.354 and 46095.354."""
    lowest = min(values)
    highest = max(values)
    could_be_hours = highest < 24
    could_be_days = _EXCEL_DAYS[0] <= lowest <= _EXCEL_DAYS[1] and highest - lowest < _WEEK
    have_fractions = any(value % 1 for value in values)
    are_full_hours = lowest > 0 and all(map(_FULL_HOUR.fullmatch, texts))
    return (could_be_hours or could_be_days) and (have_fractions or are_full_hours)


def _look_like_clock_times(texts: Sequence[str], values: Sequence[float], on_one_date: bool) -> bool:
    """Whether the starts are such as 2130 or 213000, and would make an odd plan as minutes."""
    highest = max(values)
    digits = 6 if highest > 2400 else 4
    if not all(WITHOUT_COLON.fullmatch(text.zfill(digits)) for text in texts):
        return False
    if digits == 6:
        seconds_are_zero = all(value % 100 == 0 for value in values)
        return highest >= 100_000 and seconds_are_zero

    # As minutes, 2130 and 100 leave the plant idle for more than a day.
    longest_idle = max((later - earlier for earlier, later in pairwise(sorted(values))), default=0)
    out_of_order = list(values) != sorted(values)
    pass_midnight = longest_idle > DAY or (longest_idle > 1000 and out_of_order)
    outlast_their_date = on_one_date and highest >= DAY
    return pass_midnight or outlast_their_date
