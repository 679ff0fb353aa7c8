"""Read a day plan's casting and processing times, and refuse those that cannot be meant as minutes."""

import re
from collections.abc import Collection
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from smcc_env.files.headings import notes
from smcc_env.files.numbers import Numbers
from smcc_env.files.slips import USUAL_STEP
from smcc_env.files.spelling import HOURS, MINUTES, SECONDS, folded
from smcc_env.files.table import Row, Table, attempt
from smcc_env.problem.instance import Plant
from smcc_env.units import MAX_MINUTES, format_minutes, seconds

_SECONDS_IN = (
    dict.fromkeys(HOURS, 3600)
    | dict.fromkeys([*MINUTES, "'", "′", "’"], 60)
    | dict.fromkeys([*SECONDS, '"', "''", "′′", "”"], 1)
)
_UNIT = "|".join(sorted(_SECONDS_IN, key=len, reverse=True))
_PART = re.compile(rf"(?P<number>\d+(?:[.,]\d+)*) ?(?:(?P<unit>{_UNIT})\.? ?|$)")
_CLOCK = re.compile(r"(?P<first>\d{1,4}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?")
_MOST_HOURS = 3  # Nothing lasts longer, so 3:10 is hours and minutes, and 4:10 is not.
_OUTLIER = 8  # A slipped decimal point makes a factor of about 10.
_INSIST = "write the minutes, followed by min if that is meant"


class _Duration(NamedTuple):
    """A cell's minutes. They are `insisted` on if the cell itself says that they are minutes."""

    minutes: float
    insisted: bool


class Durations:
    """Reads the columns that hold durations. What 18:30 means, and what is likely, the others show."""

    def __init__(self, table: Table, plant: Plant, numbers: Numbers, columns: Collection[str]) -> None:
        self._table = table
        self._numbers = numbers
        standard = plant.processing.values()
        self._least = min([USUAL_STEP[0], *(minutes / 10 for minutes in standard)])
        self._most = max([USUAL_STEP[1], *(minutes * 10 for minutes in standard)])
        self._notes = {column: notes(heading) for column, heading in table.header.cells.items()}
        cells = {column: [row.cells[column] for row in table.rows] for column in columns}
        # The most that precedes a colon in each column. Above 24 it can only be minutes.
        self._leading = {column: _most_before_colon(texts) for column, texts in cells.items()}
        self._parsed = lru_cache(maxsize=None, typed=True)(self._parse)
        self._typical = {}
        for column, texts in cells.items():
            values = [minutes for text in texts if (minutes := self.peek(column, text))]
            if len(values) > 2:
                self._typical[column] = median(values)

    def read(self, row: Row, column: str, text: str) -> float:
        """Return the minutes in a cell of a column, or raise `ValueError`."""
        minutes, insisted = self._parsed(column, text)
        if insisted:
            return minutes
        text = text.strip()
        typical = self._typical.get(column, minutes)
        if minutes < self._least and (minutes < 1 or typical < self._least):
            cause = f"{text} is too short for minutes"
            if ":" not in text and text[-1].isdigit():
                cause += ": it may be hours, or a fraction of a day that lost its time format"
            raise ValueError(f"{cause}; {_INSIST}")
        if minutes > self._most:
            raise ValueError(f"{text} is too long for minutes: it may be seconds or a time of day; {_INSIST}")
        if self._least <= typical <= self._most and not 1 / _OUTLIER < minutes / typical < _OUTLIER:
            self._table.doubt(row, column, f"{text} is far from the column's usual {format_minutes(typical)}")
        return minutes

    def peek(self, column: str, text: str) -> float | None:
        """Return the minutes in a cell, likely or not, or `None`."""
        return attempt(lambda cell: self._parsed(column, cell).minutes, text)

    def _parse(self, column: str, text: str) -> _Duration:
        insisted = False
        if clock := _clock(text):
            minutes = self._on_clock(column, clock)
        elif parts := _with_units(text):
            minutes = sum(self._numbers.number(number) * unit for number, unit in parts) / 60
            _, first_unit = parts[0]
            insisted = first_unit == 60
        else:
            minutes = self._numbers.minutes(text)
            if minutes >= 100 and self._notes.get(column, set()) & {"hhmm", "hhmmss", "mmss"}:
                raise ValueError(f"{text.strip()} may be minutes or lack a colon; {_INSIST}")
        if minutes > MAX_MINUTES:
            raise ValueError(f"{text.strip()} is above the limit of {MAX_MINUTES:,} minutes")
        if not seconds(minutes):
            raise ValueError(f"{text.strip()} is too short; it must be at least one second")
        return _Duration(seconds(minutes) / 60, insisted)

    def _on_clock(self, column: str, clock: re.Match[str]) -> float:
        """Return the minutes of a duration with colons, which may begin with hours or with minutes."""
        first = int(clock["first"])
        second = int(clock["second"])
        fraction = float((clock["fraction"] or "0").replace(",", "."))
        heading_notes = self._notes.get(column, set())
        if clock["third"]:
            if first > _MOST_HOURS:
                raise ValueError(f"{clock[0]} reads as {first} hours; write minutes, or 0:46:30")
            return first * 60 + second + (int(clock["third"]) + fraction) / 60
        if "mmss" in heading_notes or clock["fraction"]:
            return first + (second + fraction) / 60
        if "hhmm" in heading_notes or max(first, self._leading.get(column, 0)) <= _MOST_HOURS:
            return first * 60 + second
        if first > _MOST_HOURS and max(first, *self._leading.values()) > 24:
            return first + second / 60
        raise ValueError(
            f"{clock[0]} may be hours and minutes, or minutes and seconds; write minutes, "
            "or add (mm:ss) or (hh:mm) to the heading"
        )


def _clock(text: str) -> re.Match[str] | None:
    return _CLOCK.fullmatch(folded(text))


def _most_before_colon(texts: list[str]) -> int:
    clocks = filter(None, map(_clock, set(texts)))
    return max((int(clock["first"]) for clock in clocks if not clock["third"]), default=0)


def _with_units(text: str) -> list[tuple[str, int]]:
    """Split 44 min, 1h05, 44分30秒 or PT44M into numbers, each with the seconds in its unit."""
    rest = folded(text).removeprefix("pt")
    parts: list[tuple[str, int]] = []
    previous_unit = 0
    while rest:
        match = _PART.match(rest)
        if not match:
            return []
        # The 05 of 1h05 has the next smaller unit.
        unit = _SECONDS_IN[match["unit"]] if match["unit"] else previous_unit // 60
        if not unit or (parts and unit >= previous_unit):
            return []
        parts.append((match["number"], unit))
        previous_unit = unit
        rest = rest[match.end() :]
    return parts
