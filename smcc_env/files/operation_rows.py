"""Read a table with a row per operation, in the names and minutes of an instance."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from smcc_env.errors import InputError
from smcc_env.files.grid import Layout, named
from smcc_env.files.numbers import Numbers
from smcc_env.files.plan_clock import WHOLE_DAY, PlanClock, Reading, nearest
from smcc_env.files.spelling import matcher, plain
from smcc_env.files.table import Row, Table, attempt, read_table
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import MAX_CHARGES, Instance
from smcc_env.problem.schedule import Operation
from smcc_env.units import format_minutes, format_moment, seconds

CLOCKS = {"start": "start_clock", "end": "end_clock"}
_REQUIRED = ("charge", "step", "device", *CLOCKS)
EVERY_COLUMN = named("", (*Operation._fields, *CLOCKS.values()), max_rows=20 * MAX_CHARGES)


class Entry(NamedTuple):
    """A row's number and its operation. A name that fits none of the instance's is kept as written."""

    number: int
    charge: str
    cast: str
    step: int
    device: str
    start: float
    end: float | None
    waiting: float | None
    """As the file gives it, if it does."""


class _Time(NamedTuple):
    """A start or an end as written: in seconds from minute 0, by the clock, or both."""

    second: int | None
    clock: Reading | None


class _Interval(NamedTuple):
    """A row's start and end as written."""

    start: _Time
    end: _Time


def schedule_layout() -> Layout:
    """Return what a schedule looks like."""
    return EVERY_COLUMN._replace(
        what="a schedule",
        required=_REQUIRED,
        columns=lambda headings: with_lone_clocks(EVERY_COLUMN.columns(headings)),
    )


def read_operation_table(path: FilePath, layout: Layout) -> Table:
    """Read the table. Only a day plan has options for its encoding and its sheet, so the advice differs."""
    try:
        return read_table(Path(path), layout)
    except InputError as error:
        message = re.sub(r"give --encoding \(.*\)", "save the file as UTF-8", str(error))
        raise InputError(message.replace("choose one with --sheet", "hide all but one")) from None


def read_entries(table: Table, instance: Instance, running: bool = False) -> list[Entry]:
    """Return an entry for each of a table's rows. With `running`, an end may be empty.

    The caller adds its own problems and remarks to the table, and then calls `check` and `tell`.
    """
    numbers = Numbers(table, [column for column in (*CLOCKS, "waiting") if column in table.positions])
    cast_of = {charge.id: cast.id for cast in instance.casts for charge in cast.charges}
    read_charge = name_reader(cast_of)
    read_cast = name_reader(cast_of.values())
    read_device = name_reader(instance.plant.type_of)
    times = _Times(table, instance, numbers)
    entries = []
    written = []
    for row in table.rows:
        # A cell that cannot be read gets a stand-in, which `check` lets nobody see.
        charge = table.read(row, "charge", read_charge) or ""
        waiting = attempt(numbers.number, row.cells.get("waiting", ""))
        entry = Entry(
            number=row.number,
            charge=charge,
            cast=attempt(read_cast, row.cells.get("cast", "")) or cast_of.get(charge, ""),
            step=(table.read(row, "step", read_step) or 0) if "step" in table.positions else 0,
            device=table.read(row, "device", read_device) or "",
            start=0,  # `settled` fills in the times, once all rows are read.
            end=None,
            waiting=None if waiting is None else seconds(waiting) / 60,
        )
        entries.append(entry)
        start = times.read(row, "start", optional=False)
        end = times.read(row, "end", optional=running)
        written.append(_Interval(start, end))
    table.check()
    entries = times.settled(entries, written)
    table.check()
    return entries


def with_lone_clocks(columns: Sequence[str | None]) -> list[str | None]:
    """Have a column of clock times stand in for its column of minutes, where that is missing."""
    alone = {clock: column for column, clock in CLOCKS.items() if column not in columns}
    return [alone.get(column or "", column) for column in columns]


def name_reader(known: Iterable[str]) -> Callable[[str], str]:
    """Return a reader that undoes the guard. Padding goes only where it is no part of a known name."""
    names = set(known)
    match = matcher(names)

    def read(text: str) -> str:
        exact = text.removeprefix("'")
        for spelling in (exact, text, text.strip().removeprefix("'")):
            if spelling in names:
                return str(spelling)  # A cell may be `Numeric`.
        return str(match(exact))

    return read


def read_step(text: str) -> int:
    """Return a step's number, or raise `ValueError`."""
    match = re.fullmatch(r"\s*(-?\d{1,9})(?:[.,]0{1,2})?(?:[eE]\+0+)?\s*", text)
    if not match:
        raise ValueError(f"{text.strip()!r} is not a whole number")
    return int(match[1])


def casting_starts(instance: Instance) -> dict[tuple[str, int], int]:
    """Return the second at which the plan has each charge cast, by the charge and its last step."""
    starts = {}
    for cast in instance.casts:
        second = seconds(cast.start)
        for charge in cast.charges:
            starts[charge.id, len(charge.route) + 1] = second
            second += seconds(charge.casting)
    return starts


class _Times:
    """Reads the starts and ends. Minute 0 may have moved since the file was saved, but the clock has not."""

    def __init__(self, table: Table, instance: Instance, numbers: Numbers) -> None:
        self._table = table
        self._instance = instance
        self._numbers = numbers
        self._pouring = casting_starts(instance)
        columns = [column for column in (*CLOCKS, *CLOCKS.values()) if column in table.positions]
        self._clock = PlanClock(instance, (row.cells[column] for row in table.rows for column in columns))
        self._clocks = {column: clock for column, clock in CLOCKS.items() if clock in table.positions}
        texts = [row.cells[clock].strip() for row in table.rows for clock in self._clocks.values()]
        if any(texts) and not any(attempt(self._clock.read, text) for text in texts):
            cause = "cannot be read" if instance.origin is not None else "mean nothing in a plan without any"
            table.remarks.append(f"went by the minutes, since the clock times {cause}")
            self._clocks = {}

    def read(self, row: Row, column: str, optional: bool) -> _Time:
        """Return what a row says of its start or its end."""
        table = self._table
        beside = self._clocks.get(column, "")
        has_clock = bool(row.cells.get(beside, "").strip())
        clock = table.read(row, beside, self._clock.read) if has_clock else None
        if not row.cells[column].strip() and (has_clock or optional):
            return _Time(None, clock)
        value = table.read(row, column, partial(self._minutes_or_clock, column))
        if isinstance(value, Reading):
            if clock and (value.second - clock.second) % WHOLE_DAY:
                table.report(row, beside, f"differs from {table.heading(column)}; correct one, or empty it")
            return _Time(None, clock or value)
        return _Time(value, clock)

    def settled(self, entries: list[Entry], written: list[_Interval]) -> list[Entry]:
        """Give the entries their minutes, and report the rows whose minutes and clock times disagree."""
        shift = self._shift(entries, written)
        # A clock time without a date is the one nearest to the start of the charge's next step.
        near = {charge: second for (charge, _), second in self._pouring.items()}
        for at in sorted(range(len(entries)), key=lambda at: -entries[at].step):
            entry = entries[at]
            row = self._table.rows[at]
            start = self._second(row, "start", written[at].start, shift, near.get(entry.charge, 0))
            assert start is not None
            end = self._second(row, "end", written[at].end, shift, start)
            near[entry.charge] = start
            entries[at] = entry._replace(start=start / 60, end=None if end is None else end / 60)
        return entries

    def _minutes_or_clock(self, column: str, text: str) -> int | Reading:
        if self._clock.shows_a_time(text) or "clock" in plain(self._table.heading(column)):
            return self._clock.read(text)
        return seconds(self._numbers.number(text))

    def _shift(self, entries: list[Entry], written: list[_Interval]) -> int:
        """Return the seconds by which most rows' minutes lag behind their clock times."""
        both = [(second, clock) for pair in written for second, clock in pair if second is not None and clock]
        if not both:
            return 0
        shift = 0
        if not all(clock.shows(second) for second, clock in both):
            [(shift, _)] = Counter(clock.lead(second) for second, clock in both).most_common(1)
        if not any(clock.dated for _, clock in both):
            # Such clock times hide whole days, but the plan says on which day the first charge is cast.
            castings = [
                (self._pouring[entry.charge, entry.step], start.second)
                for entry, (start, _) in zip(entries, written, strict=True)
                if start.second is not None and (entry.charge, entry.step) in self._pouring
            ]
            planned, second = min(castings, default=(0, 0))
            shift = nearest(shift, planned - second)
        if shift:
            direction = "behind" if shift > 0 else "ahead of"
            off = f"{format_minutes(abs(shift) / 60)} min {direction}"
            self._table.remarks.append(f"went by the clock times, since all minutes are {off} them")
        return shift

    def _second(self, row: Row, column: str, time: _Time, shift: int, near: int) -> int | None:
        second, clock = time
        if second is None:
            return clock.nearest(near) if clock else None
        if clock and not clock.shows(second + shift):
            meant = format_moment((second + shift) / 60, self._instance.origin)
            shown = row.cells[CLOCKS[column]].strip()
            minutes = row.cells[column].strip()
            cause = f"is {shown}, but {column} {minutes} means {meant}"
            self._table.report(row, CLOCKS[column], f"{cause}; correct the wrong one, or empty it")
        return second + shift
