"""Find a table by its header in a CSV, TSV or xlsx file, however that was saved."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from smcc_env.errors import InputError
from smcc_env.files.problems import refuse
from smcc_env.files.text import read_bytes, readings
from smcc_env.files.workbook import UNCALCULATED, read_sheets

HEADER_ROWS = 50
"""The header is among this many first rows that are not empty."""

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_EXCEL_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}
_Value = TypeVar("_Value")


class Row(NamedTuple):
    """A row's number in the file, from 1, and its cells by column."""

    number: int
    cells: dict[str, str]


@dataclass
class Table:
    """The known columns of a file, and the problems found in them so far."""

    source: str
    delimiter: str | None
    header: Row
    rows: list[Row] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)

    def report(self, row: Row, column: str | None, cause: str) -> None:
        """Note a problem with a cell, or with a whole row."""
        place = f", column {' '.join(self.header.cells[column].split())}" if column else ""
        self.problems.append((row.number, f"{self.source}: row {row.number}{place}: {cause}"))

    def read(self, row: Row, column: str, parse: Callable[[str], _Value]) -> _Value | None:
        """Return the parsed cell, or note why it cannot be read and return `None`."""
        text = row.cells[column]
        try:
            if not text.strip():
                raise ValueError("is empty")
            if text == UNCALCULATED:
                raise ValueError("is a formula without a value; open the workbook in Excel and save it")
            if text in _EXCEL_ERRORS:
                raise ValueError(f"holds the spreadsheet error {text}")
            return parse(text)
        except ValueError as error:
            self.report(row, column, str(error))
            return None

    def check(self) -> None:
        """Raise all problems noted, in the order of their rows."""
        refuse([line for _, line in sorted(self.problems, key=lambda problem: problem[0])])


class Layout(NamedTuple):
    """What a kind of table looks like: `column_of` names the column under a heading, if it is known."""

    what: str
    required: Collection[str]
    column_of: Callable[[str], str | None]
    max_rows: int


class _Grid(NamedTuple):
    source: str
    delimiter: str | None
    rows: Iterator[tuple[int, list[str]]]
    header: tuple[int, list[str]]
    missing: list[str]


def plain(text: str) -> str:
    """Reduce a name to lower-case letters and digits, so that its spellings compare equal."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def named(what: str, columns: Collection[str], max_rows: int) -> Layout:
    """Return the layout of a table whose columns have no synonyms."""
    known = {plain(column): column for column in columns}
    return Layout(what, columns, lambda heading: known.get(plain(heading)), max_rows)


def read_table(path: Path, layout: Layout, encoding: str | None = None, sheet: str | None = None) -> Table:
    """Read the one table of that layout. Titles, empty rows and unknown columns are skipped."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheets = read_sheets(data, path, layout.max_rows + HEADER_ROWS, sheet)
        grids = _complete(
            [_grid(f"{path}, sheet {n}", None, rows, layout) for n, rows in sheets.items()], path, layout
        )
        if len(grids) > 1:
            names = ", ".join(grid.source.removeprefix(f"{path}, sheet ") for grid in grids)
            raise InputError(f"{path}: several sheets hold {layout.what} ({names}); choose one with --sheet")
        return _table(grids[0], layout)
    if sheet is not None:
        raise InputError(f"{path}: --sheet applies only to a day plan in a workbook")
    grids = _complete([_split(text, path, layout) for text in readings(data, path, encoding)], path, layout)
    table, *rivals = (_table(grid, layout) for grid in grids)
    for rival in rivals:
        _require_same(table, rival)
    return table


def _split(text: str, path: Path, layout: Layout) -> _Grid:
    """Split text at the delimiter that gives the best header."""
    text = text.rstrip("\x1a")  # The end-of-file mark of DOS.
    grids = [_grid(str(path), mark, _records(text, mark, path), layout) for mark in ",;\t|"]
    return min(grids, key=lambda grid: len(grid.missing))


def _records(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    # The sentinel vanishes into a quote that is never closed, with every row after that quote.
    sentinel = "\x1a"
    lines = io.StringIO(f"{text}\n{sentinel}", newline="")
    number = 0
    try:
        for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
            if cells and cells[-1].endswith(f"\n{sentinel}"):
                raise InputError(f"{path}: row {number}: a quotation mark is never closed")
            if cells != [sentinel]:
                yield cells
    except csv.Error as error:
        raise InputError(f"{path}: row {number + 1}: {error}; is a quotation mark left open?") from None


def _grid(source: str, delimiter: str | None, records: Iterable[list[str]], layout: Layout) -> _Grid:
    """Read up to the header; failing that, note the row that comes nearest."""
    rows = ((number, cells) for number, cells in enumerate(records, start=1) if "".join(cells).strip())
    best = _Grid(source, delimiter, rows, (0, []), list(layout.required))
    try:
        for number, cells in islice(rows, HEADER_ROWS):
            found = {layout.column_of(cell) for cell in cells}
            missing = [column for column in layout.required if column not in found]
            if len(missing) < len(best.missing):
                best = best._replace(header=(number, cells), missing=missing)
            if not missing:
                break
    except InputError:
        pass  # With the wrong delimiter, sound quoting can look broken.
    return best


def _complete(grids: list[_Grid], path: Path, layout: Layout) -> list[_Grid]:
    """Return the grids that have every required column, of which there must be one."""
    if complete := [grid for grid in grids if not grid.missing]:
        return complete
    expected = f"{layout.what} has the columns {', '.join(layout.required)}"
    nearest = min(grids, key=lambda grid: len(grid.missing), default=None)
    if nearest is None or len(nearest.missing) > len(layout.required) - 2:
        raise InputError(f"{path}: found no header row; {expected}")
    missing = ", ".join(nearest.missing)
    raise InputError(f"{nearest.source}: row {nearest.header[0]}: no column for {missing}; {expected}")


def _table(grid: _Grid, layout: Layout) -> Table:
    number, headings = grid.header
    positions: dict[str, int] = {}
    table = Table(grid.source, grid.delimiter, Row(number, {}))
    for position, heading in enumerate(headings):
        column = layout.column_of(heading)
        if column in positions:
            table.report(table.header, column, f"{heading.strip()!r} means the same; rename or remove one")
        elif column:
            positions[column], table.header.cells[column] = position, heading
    table.check()
    rows = list(islice(grid.rows, layout.max_rows + 1))
    if len(rows) > layout.max_rows:
        raise InputError(f"{grid.source}: more than the limit of {layout.max_rows:,} rows for {layout.what}")
    widths = Counter(len(cells) for _, cells in rows)
    for number, cells in rows:
        row = Row(number, {column: cells[at] if at < len(cells) else "" for column, at in positions.items()})
        if row.cells == table.header.cells:
            continue
        surplus = cells[len(headings) :]
        if grid.delimiter and surplus and ("".join(surplus).strip() or widths[len(headings)]):
            cause = f"{len(cells)} cells under {len(headings)} headings"
            table.report(row, None, f"{cause}; put quotes around a value that contains {grid.delimiter!r}")
        elif "".join(row.cells.values()).strip():
            table.rows.append(row)
    if not table.rows and not table.problems:
        raise InputError(f"{grid.source}: no rows below the header")
    return table


def _require_same(table: Table, rival: Table) -> None:
    """Refuse a file in which the choice of code page changes a cell that matters."""
    advice = "give --encoding (gb18030, cp1252, utf-8, ...)"
    for row, other in zip(table.rows, rival.rows, strict=False):
        for column, text in row.cells.items():
            if (alternative := other.cells.get(column, "")) != text:
                cause = f"the encoding is unclear: this reads as {text!r} or {alternative!r}"
                table.report(row, column, f"{cause}; {advice}")
                table.check()
    if len(table.rows) != len(rival.rows):
        raise InputError(f"{table.source}: the encoding is unclear; {advice}")
