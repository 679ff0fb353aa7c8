"""Find the header row in a CSV, TSV or xlsx file, however that was saved."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from smcc_env.errors import InputError
from smcc_env.files.spelling import plain
from smcc_env.files.text import other_readings, read_bytes, readings
from smcc_env.files.workbook import Sheet, read_sheets

HEADER_ROWS = 50
"""The header is among this many first rows that are not empty."""

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Layout(NamedTuple):
    """What a kind of table looks like.

    `columns` names the column under each heading of a row, where it is known. `resembles` names the column
    that an unknown heading may be a misspelling of.
    """

    what: str
    required: Collection[str]
    columns: Callable[[Sequence[str]], list[str | None]]
    max_rows: int
    resembles: Callable[[str], str | None] = lambda heading: None
    may_be_empty: bool = False


class Grid(NamedTuple):
    """The numbered rows that are not empty: up to the header, which is the last of `top`, and below it."""

    source: str
    delimiter: str | None
    top: list[tuple[int, list[str]]]
    rows: Iterator[tuple[int, list[str]]]
    missing: list[str]
    sheet: Sheet
    other_sheets: Sequence[str] = ()


def named(what: str, columns: Collection[str], max_rows: int) -> Layout:
    """Return the layout of a table whose columns have no synonyms."""
    known = {plain(column): column for column in columns}

    def columns_under(headings: Sequence[str]) -> list[str | None]:
        return [known.get(plain(heading)) for heading in headings]

    return Layout(what, columns, columns_under, max_rows)


def find_grids(path: Path, layout: Layout, encoding: str | None, sheet: str | None) -> list[Grid]:
    """Return the file's one table of that layout: once for each code page that the file may be in."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return [_in_workbook(read_sheets(data, path, layout.max_rows + HEADER_ROWS, sheet), path, layout)]
    if sheet is not None:
        raise InputError(f"{path}: --sheet applies only to a day plan in a workbook")
    grids = [_split(text, path, layout) for text in readings(data, path, encoding)]
    if not encoding and all(grid.missing for grid in grids):
        # A header that only one code page makes readable shows the code page.
        grids += [_split(text, path, layout) for text in other_readings(data)]
    return _complete(grids, path, layout)


def _in_workbook(sheets: dict[str, Sheet], path: Path, layout: Layout) -> Grid:
    grids = {
        name: _grid(f"{path}, sheet {name}", None, sheet.rows, layout)._replace(sheet=sheet)
        for name, sheet in sheets.items()
    }
    grid, *rivals = _complete(list(grids.values()), path, layout)
    if rivals:
        names = ", ".join(name for name in grids if not grids[name].missing)
        raise InputError(f"{path}: several sheets hold {layout.what} ({names}); choose one with --sheet")
    other_sheets = [name for name in grids if grids[name].missing and any(sheets[name].rows)]
    return grid._replace(other_sheets=other_sheets)


def _split(text: str, path: Path, layout: Layout) -> Grid:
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


def _grid(source: str, delimiter: str | None, records: Iterable[list[str]], layout: Layout) -> Grid:
    """Read up to the header; failing that, note the row that comes nearest."""
    rows = ((number, cells) for number, cells in enumerate(records, start=1) if "".join(cells).strip())
    best = Grid(source, delimiter, top=[], rows=rows, missing=list(layout.required), sheet=Sheet())
    top = []
    try:
        for number, cells in islice(rows, HEADER_ROWS):
            top.append((number, cells))
            columns = layout.columns(cells)
            missing = [column for column in layout.required if column not in columns]
            if len(missing) < len(best.missing):
                best = best._replace(top=top.copy(), missing=missing)
            if not missing:
                break
    except InputError:
        pass  # With the wrong delimiter, sound quoting can look broken.
    return best


def _complete(grids: list[Grid], path: Path, layout: Layout) -> list[Grid]:
    """Return the grids that have every required column, of which there must be one."""
    if complete := [grid for grid in grids if not grid.missing]:
        return complete
    expected = f"{layout.what} has the columns {', '.join(layout.required)}"
    nearest = min(grids, key=lambda grid: len(grid.missing), default=None)
    if nearest is None or len(nearest.missing) > len(layout.required) - 2:
        raise InputError(f"{path}: found no header row; {expected}")
    number, headings = nearest.top[-1]
    columns = zip(headings, layout.columns(headings), strict=False)
    near = {layout.resembles(heading): heading.strip() for heading, column in columns if not column}
    missing = ", ".join(
        f"{column} (is {near[column]!r} meant?)" if column in near else column for column in nearest.missing
    )
    raise InputError(f"{nearest.source}: row {number}: no column for {missing}; {expected}")
