"""Sort a day plan's rows into casts, and each cast's rows into casting order."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial

from smcc_env.files.day_plan.cast_starts import Start, Starts, gap_between
from smcc_env.files.day_plan.durations import Durations
from smcc_env.files.day_plan.routes import read_caster
from smcc_env.files.spelling import folded
from smcc_env.files.table import Row, Table, attempt
from smcc_env.files.workbook import UNCALCULATED
from smcc_env.problem.instance import DAY, Charge, Plant
from smcc_env.units import format_minutes


@dataclass
class Draft:
    """A cast while it is being read. `start` comes with the row that gives it."""

    id: str
    rows: list[Row]
    caster: str | None = None
    start: tuple[Row, Start] | None = None
    charges: list[Charge] = field(default_factory=list)


def read_position(text: str) -> int:
    """Return the 3 of 3, 3., 3.0, #3, 3/6, 3rd or 第3炉."""
    match = re.fullmatch(r"[#第]?(\d{1,9})(?:[.,]0*| ?(?:/|of) ?\d+|st|nd|rd|th|[炉番])?", folded(text))
    if not match:
        raise ValueError(f"{text.strip()!r} is no position such as 3")
    return int(match[1])


class Casts:
    """Reads the cells that a cast's rows share. A cast that `may_move` needs no caster and no start."""

    def __init__(
        self, table: Table, plant: Plant, starts: Starts, durations: Durations, may_move: bool
    ) -> None:
        self._may_move = may_move
        self._table = table
        self._starts = starts
        self._durations = durations
        self._caster = cache(partial(read_caster, plant=plant))

    def group(self) -> list[Draft]:
        """Return the casts. Where they are numbered per caster, each id begins with the caster: 4CC-1."""
        by_name: dict[str, list[Row]] = {}
        name = None
        for row in self._table.rows:
            if name is None or row.cells["cast"].strip():
                name = self._table.read(row, "cast", str.strip) or f"of row {row.number}"
            by_name.setdefault(name, []).append(row)
        parts = {name: self._by_caster(rows) for name, rows in by_name.items()}
        if all(len(by_caster) == 1 for by_caster in parts.values()):
            return [Draft(name, rows) for name, rows in by_name.items()]
        drafts = [
            Draft(f"{caster}-{name}" if caster else name, rows)
            for name, by_caster in parts.items()
            for caster, rows in by_caster.items()
        ]
        return sorted(drafts, key=lambda draft: draft.rows[0].number)

    def read(self, draft: Draft) -> None:
        """Put the draft's rows in casting order, and give it its caster and start."""
        if not self._is_left_open(draft, "caster"):
            draft.caster = self._read_caster(draft)
        positioned = self._sort_by_position(draft)
        if "charge_start" in self._table.positions:
            self._follow_starts(draft, "charge_start", positioned)
        if not self._is_left_open(draft, "cast_start"):
            draft.start = self._follow_starts(draft, "cast_start", positioned)
        if draft.start:
            self._check_dates(draft, *draft.start)

    def _is_left_open(self, draft: Draft, column: str) -> bool:
        return self._may_move and not _filled(draft.rows, column)

    def _read_caster(self, draft: Draft) -> str | None:
        """Return the first caster that the draft's rows name, and report any other."""
        table = self._table
        first, *others = _filled(draft.rows, "caster") or draft.rows[:1]
        caster = table.read(first, "caster", self._caster)
        for row in others:
            if row.cells["caster"] == first.cells["caster"]:
                continue
            other = table.read(row, "caster", self._caster)
            if caster and other and other != caster:
                written = first.cells["caster"].strip()
                table.report(row, "caster", f"cast {draft.id} already has {written} in row {first.number}")
        return caster

    def _by_caster(self, rows: list[Row]) -> dict[str | None, list[Row]]:
        """Split the rows of one cast id by caster, unless a second caster could be a slip of the pen."""
        parts: dict[str | None, list[Row]] = {}
        named = (attempt(self._caster, row.cells["caster"]) for row in rows)
        caster = next(filter(None, named), None)
        for row in rows:
            if row.cells["cast"].strip():
                caster = attempt(self._caster, row.cells["caster"]) or caster
            parts.setdefault(caster, []).append(row)
        if len(parts) == 1 or self._could_be_one_cast(rows, list(parts.values())):
            first_caster = next(iter(parts))
            return {first_caster: rows}
        return parts

    def _could_be_one_cast(self, rows: list[Row], parts: list[list[Row]]) -> bool:
        """Whether the starts allow that these parts of the rows, each with its caster, are one cast."""
        starts = [start for part in parts if (start := self._starts.first_in(part))]
        if len(starts) < len(parts):
            return True
        elapsed = {row.number: minutes for row, minutes in self._elapsed(rows)}
        has_lone_row = any(len(part) == 1 for part in parts)
        for part, start in zip(parts[1:], starts[1:], strict=True):
            gap = gap_between(starts[0], start)
            repeats_the_start = gap == 0 and has_lone_row
            continues_the_cast = _agree(gap, elapsed.get(part[0].number))
            if repeats_the_start or continues_the_cast:
                return True
        return False

    def _sort_by_position(self, draft: Draft) -> bool:
        """Sort the rows by their positions, if they have any."""
        table = self._table
        if "position" not in table.positions or len(draft.rows) == 1 or not _filled(draft.rows, "position"):
            return False
        cells = [row.cells["position"] for row in draft.rows]
        numbers = [number for text in cells if (number := attempt(read_position, text)) is not None]
        if len(set(numbers)) == len(cells):
            order = sorted(draft.rows, key=lambda row: read_position(row.cells["position"]))
            self._reorder(draft, order, "position")
            return True
        cause = f"cast {draft.id} needs a position of its own in each row, such as 3"
        if UNCALCULATED in cells:
            table.read(draft.rows[cells.index(UNCALCULATED)], "position", read_position)
        elif 1 in numbers and numbers != sorted(numbers):
            table.report(draft.rows[0], "position", f"{cause}; correct that, or add (ignore) to the heading")
        else:
            table.doubt(draft.rows[0], "position", f"{cause}, so it keeps the order of its rows")
        return False

    def _reorder(self, draft: Draft, rows: list[Row], column: str) -> None:
        if rows != draft.rows:
            remedy = "" if column == "cast_start" else " (add (ignore) to the heading to pass it over)"
            cause = f"gives the casting order, which differs from that of the rows{remedy}"
            self._table.doubt(self._table.header, column, cause)
        draft.rows = rows

    def _follow_starts(self, draft: Draft, column: str, positioned: bool) -> tuple[Row, Start] | None:
        """Return the cast's start. Its rows may repeat it, leave it out, or each give their charge's own."""
        table = self._table
        first, *others = _filled(draft.rows, column) or draft.rows[:1]
        start = table.read(first, column, self._starts.read)
        if all(row.cells[column] == first.cells[column] for row in others):
            return (first, start) if start else None
        later = {row.number: table.read(row, column, self._starts.read) for row in others}
        if not start:
            return None
        starts = {first.number: start} | {number: other for number, other in later.items() if other}
        if not all(later.values()) or set(starts.values()) == {start}:
            return first, start

        # From here on, the rows give their charges' own starts.
        disagreement = next(self._disagreements(draft.rows, starts), None)
        if disagreement is None:
            return first, start
        if not positioned and self._sort_by_start(draft, starts, column):
            return draft.rows[0], starts[draft.rows[0].number]
        if column == "charge_start":  # Its heading is unknown, so it may hold other times.
            return None
        if start.form == "minutes":
            minutes = [other.minutes for other in starts.values()]
            if lost_format := self._starts.why_not_minutes([first, *others], minutes):
                table.report(first, column, lost_format)
                return None

        row, due = disagreement
        cause = f"cast {draft.id} already has {first.cells[column].strip()} in row {first.number}"
        if due:
            cause += f", and by the casting times this charge starts {format_minutes(due)} min after that"
        table.report(row, column, f"{cause}; correct the start or the times, or begin another cast")
        return first, start

    def _sort_by_start(self, draft: Draft, starts: dict[int, Start], column: str) -> bool:
        """Sort the rows by their starts, if each has one and that order fits the casting times."""
        if len(starts) < len(draft.rows):
            return False
        first = starts[draft.rows[0].number]
        order = sorted(draft.rows, key=lambda row: gap_between(first, starts[row.number], DAY / 2) or 0)
        if any(self._disagreements(order, starts)):
            return False
        self._reorder(draft, order, column)
        return True

    def _disagreements(self, rows: list[Row], starts: dict[int, Start]) -> Iterator[tuple[Row, float]]:
        """Yield each row that does not start when the one before it ends, and the minutes into the cast."""
        first = starts.get(rows[0].number)
        if first is None:
            with_start = [row for row in rows if row.number in starts]
            yield with_start[1], 0
            return
        for row, minutes in self._elapsed(rows):
            due = minutes % DAY if first.form == "a clock time" else minutes
            if row.number in starts and not _agree(gap_between(first, starts[row.number]), due):
                yield row, minutes

    def _check_dates(self, draft: Draft, first: Row, start: Start) -> None:
        """A row's date is that of its cast or of its charge. Any other shows an id used on two days."""
        day = self._starts.day_of(first)
        if start.form != "a clock time" or not day:
            return
        for row, minutes in self._elapsed(draft.rows):
            row_day = self._starts.day_of(row)
            midnights_passed = (start.minutes + minutes) // DAY
            if row_day and (row_day - day).days not in (0, midnights_passed):
                cause = f"cast {draft.id} already has {day} in row {first.number}"
                self._table.report(row, "date", f"{cause}; give each day's cast an id of its own")
                return

    def _elapsed(self, rows: list[Row]) -> Iterator[tuple[Row, float]]:
        """Yield the rows with the casting minutes before each, as far as those can be read."""
        elapsed = 0.0
        for row in rows:
            yield row, elapsed
            casting = self._durations.peek("casting_time", row.cells["casting_time"])
            if not casting:
                return
            elapsed += casting


def _filled(rows: list[Row], column: str) -> list[Row]:
    return [row for row in rows if row.cells[column].strip()]


def _agree(written: float | None, due: float | None) -> bool:
    """Starts are often written without their seconds."""
    return written is not None and due is not None and abs(written - due) < 0.999
