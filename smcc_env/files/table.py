"""A table's cells by column, and the problems found in them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from smcc_env.errors import InputError
from smcc_env.files.errors import refuse, remark
from smcc_env.files.grid import Grid, Layout, find_grids
from smcc_env.files.workbook import UNCALCULATED, Sheet

_EXCEL_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}
_NO_VALUE = "is a formula without a value that was calculated; open the workbook, recalculate it and save it"
_MOST_LISTED = 12
_Value = TypeVar("_Value")


class Row(NamedTuple):
    """A row's number in the file, from 1, its cells by column, and all its cells by position."""

    number: int
    cells: dict[str, str]
    written: list[str]

    def at(self, position: int) -> str:
        """Return the cell at a position, which may lie beyond the end of the row."""
        return self.written[position] if position < len(self.written) else ""


@dataclass
class Table:
    """The rows below a header. `skipped` has the numbers of those with content that are not in `rows`."""

    source: str
    delimiter: str | None
    sheet: Sheet
    other_sheets: Sequence[str]
    titles: list[Row]
    header: Row
    rows: list[Row]
    positions: dict[str, int] = field(default_factory=dict)
    skipped: list[int] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def name_columns(self, columns: Sequence[str | None]) -> None:
        """Say afresh which column stands at each position."""
        self.positions.clear()
        for row in self._all_rows():
            row.cells.clear()
        for position, column in enumerate(columns):
            if column in self.positions:
                heading = self.header.at(position).strip()
                self.report(self.header, column, f"{heading!r} means the same; rename or remove one")
            elif column:
                self.add_column(column, position)
        self.check()

    def add_column(self, column: str, position: int) -> None:
        """Read the cells at a position as a column."""
        self.positions[column] = position
        for row in self._all_rows():
            row.cells[column] = row.at(position)

    def unread(self) -> list[int]:
        """Return the positions at which the rows have content, but no column."""
        filled = {at for row in self.rows for at, text in enumerate(row.written) if text.strip()}
        return sorted(filled - set(self.positions.values()))

    def heading(self, column: str | int) -> str:
        """Return the heading of a column or a position. One that has none is called by its number."""
        position = column if isinstance(column, int) else self.positions[column]
        return " ".join(self.header.at(position).split()) or f"number {position + 1}"

    def report(self, row: Row, column: str | int | None, cause: str) -> None:
        """Note a problem with a cell, or with a whole row."""
        self.problems.append((row.number, f"{self.source}: {self._place(row, column)}: {cause}"))

    def doubt(self, row: Row, column: str | int | None, cause: str) -> None:
        """Note what may be a problem, but does not stop the reading."""
        place = self._place(row, column)
        if row is self.header:
            place = place.removeprefix(f"row {row.number}, ")
        self.remarks.append(f"{place}: {cause}")

    def read(self, row: Row, column: str, parse: Callable[[str], _Value]) -> _Value | None:
        """Return the parsed cell, or note why it cannot be read and return `None`."""
        text = row.cells[column]
        try:
            if not text.strip():
                raise ValueError("is empty")
            if text == UNCALCULATED:
                raise ValueError(_NO_VALUE)
            if text in _EXCEL_ERRORS:
                raise ValueError(f"holds the spreadsheet error {text}")
            return parse(text)
        except ValueError as error:
            self.report(row, column, str(error))
            return None

    def check(self) -> None:
        """Raise all problems noted, in the order of their rows."""
        by_row = sorted(self.problems, key=lambda problem: problem[0])
        refuse(list(dict.fromkeys(line for _, line in by_row)))

    def tell(self, columns: bool = True) -> None:
        """Log one line with the rows, sheets and `columns` that were passed over, and with the remarks."""
        passed = [
            rows_in_words(self.skipped),
            listed("column", [repr(self.heading(at)) for at in self.unread()] if columns else []),
            listed("sheet", list(map(repr, self.other_sheets))),
        ]
        remarks = [f"passed over {' and '.join(filter(None, passed))}"] if any(passed) else []
        if hidden := [row.number for row in self.rows if row.number in self.sheet.hidden]:
            remarks.append(f"included the hidden {rows_in_words(hidden)}")
        remark(self.source, [*remarks, *dict.fromkeys(self.remarks)])

    def _place(self, row: Row, column: str | int | None) -> str:
        return f"row {row.number}" + ("" if column is None else f", column {self.heading(column)}")

    def _all_rows(self) -> Iterator[Row]:
        yield from (*self.titles, self.header, *self.rows)


def rows_in_words(numbers: Iterable[int]) -> str:
    """Return "rows 2-4, 7", or nothing for no rows."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    items = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return listed("row", items, several=any(len(run) > 1 for run in runs))


def listed(what: str, items: list[str], several: bool = False) -> str:
    """Return "column a" or "columns a, b", or nothing for no items. `several` forces the plural."""
    if not items:
        return ""
    noun = f"{what}s" if several or len(items) > 1 else what
    more = f", ... {items[-1]}" if len(items) > _MOST_LISTED else ""
    return f"{noun} {', '.join(items[:_MOST_LISTED])}{more}"


def attempt(parse: Callable[[str], _Value], text: str) -> _Value | None:
    """Return the parsed text, or `None` if it is empty or cannot be read."""
    try:
        return parse(text) if text.strip() else None
    except ValueError:
        return None


def _without_blanks_and_headers(table: Table) -> list[Row]:
    return [
        row for row in table.rows if row.cells != table.header.cells and "".join(row.cells.values()).strip()
    ]


def read_table(
    path: Path,
    layout: Layout,
    encoding: str | None = None,
    sheet: str | None = None,
    sift: Callable[[Table], list[Row]] = _without_blanks_and_headers,
) -> Table:
    """Read the one table of that layout. `sift` returns those of its rows that hold data."""
    table, *rivals = (_table(grid, layout, sift) for grid in find_grids(path, layout, encoding, sheet))
    for rival in rivals:
        _require_same(table, rival)
    return table


def _table(grid: Grid, layout: Layout, sift: Callable[[Table], list[Row]]) -> Table:
    *titles, header = (Row(number, {}, cells) for number, cells in grid.top)
    rows = [Row(number, {}, cells) for number, cells in islice(grid.rows, layout.max_rows + 1)]
    if len(rows) > layout.max_rows:
        raise InputError(f"{grid.source}: more than the limit of {layout.max_rows:,} rows for {layout.what}")
    table = Table(grid.source, grid.delimiter, grid.sheet, grid.other_sheets, titles, header, rows)
    table.name_columns(layout.columns(header.written))
    table.rows = sift(table)
    kept = {row.number for row in table.rows}
    table.skipped = [row.number for row in (*titles, *rows) if row.number not in kept]
    if table.delimiter:
        table.rows = list(_not_too_wide(table))
    _fill_merged_cells(table)
    if not table.rows and not layout.may_be_empty:
        table.check()
        raise InputError(f"{grid.source}: no rows below the header")
    return table


def _not_too_wide(table: Table) -> Iterator[Row]:
    width = len(table.header.written)
    widths = Counter(len(row.written) for row in table.rows)
    for row in table.rows:
        surplus = row.written[width:]
        if surplus and ("".join(surplus).strip() or widths[width]):
            cause = f"{len(row.written)} cells under {width} headings"
            table.report(row, None, f"{cause}; put quotes around a value that contains {table.delimiter!r}")
        else:
            yield row


def _fill_merged_cells(table: Table) -> None:
    """Give each row the value of a cell that is merged down over it."""
    numbers = [row.number for row in table.rows]
    column_at = {position: column for column, position in table.positions.items()}
    for rows, positions in table.sheet.merges:
        top = rows[0]
        left = positions[0]
        written = table.sheet.rows[top - 1] if top <= len(table.sheet.rows) else []
        text = written[left] if left < len(written) else ""
        if top <= table.header.number or not any(map(str.isalnum, text)):
            continue
        covered = [column for position, column in column_at.items() if position in positions]
        for row in table.rows[bisect_left(numbers, rows.start) : bisect_left(numbers, rows.stop)]:
            if len(covered) > 1 or (covered and left not in column_at):
                table.report(row, covered[-1], f"is merged with column {table.heading(left)}; unmerge them")
            row.written.extend([""] * (left + 1 - len(row.written)))
            row.written[left] = text
            if covered:
                row.cells[covered[0]] = text


def _require_same(table: Table, rival: Table) -> None:
    """Refuse a file in which the choice of code page changes a cell that matters."""
    advice = "give --encoding (gb18030, cp1252, utf-8, ...)"
    for row, other in zip(table.rows, rival.rows, strict=False):
        for column, text in row.cells.items():
            alternative = other.cells.get(column, "")
            if alternative != text:
                cause = f"the encoding is unclear: this reads as {text!r} or {alternative!r}"
                table.report(row, column, f"{cause}; {advice}")
                table.check()
    if len(table.rows) != len(rival.rows):
        raise InputError(f"{table.source}: the encoding is unclear; {advice}")
