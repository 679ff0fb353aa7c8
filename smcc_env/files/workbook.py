"""Read the sheets of an xlsx workbook as rows of text, with what else a reader of the sheet would see."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from smcc_env.errors import InputError, unknown
from smcc_env.files.cell_formats import cell_text
from smcc_env.files.spelling import folded
from smcc_env.files.text import MAX_BYTES, MAX_MEGABYTES

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

MAX_COLUMNS = 1_000
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its value."""

_YES = ("1", "true")


class Merge(NamedTuple):
    """Merged cells: their rows, counted from 1, and their positions in a row, from 0."""

    rows: range
    positions: range


@dataclass
class Sheet:
    """A sheet's rows. Of merged cells only the first has text. `struck` cells are (row, position)."""

    rows: list[list[str]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)


def read_sheets(data: bytes, path: Path, max_rows: int, name: str | None) -> dict[str, Sheet]:
    """Return the sheet named, or else each visible one, cut off after `max_rows` that are not empty."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: larger than the limit of {MAX_MEGABYTES} MB when unpacked")
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions.
            return dict(_sheets(data, path, max_rows, name))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: not a readable xlsx workbook ({cause})") from None


def _sheets(data: bytes, path: Path, max_rows: int, name: str | None) -> Iterator[tuple[str, Sheet]]:
    from openpyxl.reader.excel import ExcelReader

    # Only the read-only mode is safe on a huge merged range. What that mode leaves out is read from the XML.
    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.read()
    parts = {entry.name: relation.target for entry, relation in reader.parser.find_sheets()}
    with reader.archive.open(reader.parser.workbook_part_name) as source:
        settings = (dict(element.attrib) for tag, element in _elements(source) if tag == "calcPr")
        calculation = next(settings, {})
    for worksheet in _chosen(reader.wb.worksheets, name, path):
        sheet = _values(worksheet, max_rows)
        with reader.archive.open(parts[worksheet.title]) as source:
            formulas = _read_markup(source, sheet)
        for number, position in _uncalculated(formulas, calculation):
            if number <= len(sheet.rows) and position < MAX_COLUMNS:
                row = sheet.rows[number - 1]
                row += [""] * (position + 1 - len(row))
                row[position] = UNCALCULATED
        yield worksheet.title, sheet


def _chosen(worksheets: list["ReadOnlyWorksheet"], name: str | None, path: Path) -> list["ReadOnlyWorksheet"]:
    if name is None:
        return [sheet for sheet in worksheets if sheet.sheet_state == "visible"]
    exact = [sheet for sheet in worksheets if sheet.title == name]
    similar = [sheet for sheet in worksheets if folded(sheet.title) == folded(name)]
    if exact or similar:
        return exact or similar
    raise InputError(f"{path}: {unknown('sheet', name, (sheet.title for sheet in worksheets))}")


def _values(worksheet: "ReadOnlyWorksheet", max_rows: int) -> Sheet:
    worksheet.reset_dimensions()  # Some programs declare a wrong size.
    sheet = Sheet()
    filled_rows = 0
    for number, cells in enumerate(worksheet.rows, start=1):
        if number > 2**20:
            raise ValueError("more rows than a sheet can have")
        row = [cell_text(cell, worksheet.parent.epoch) for cell in cells[:MAX_COLUMNS]]
        sheet.rows.append(row if any(row) else [])
        sheet.struck.update(
            (number, at)
            for at, text in enumerate(row)
            if text and cells[at].has_style and cells[at].font.strike
        )
        if any(row):
            filled_rows += 1
        if filled_rows > max_rows:
            break
    return sheet


def _elements(source: IO[bytes]) -> Iterator[tuple[str, "Element"]]:
    """Yield each XML element as it ends, with its tag less the namespace."""
    from defusedxml.ElementTree import iterparse

    for _, element in iterparse(source):
        yield element.tag.rpartition("}")[2], element


def _read_markup(source: IO[bytes], sheet: Sheet) -> dict[tuple[int, int], str | None]:
    """Add merged cells and hidden rows to the sheet. Return each formula's saved value, if it has one."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    formulas: dict[tuple[int, int], str | None] = {}
    number = 0
    for tag, element in _elements(source):
        if tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            sheet.merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
        elif tag == "row":
            number = int(float(element.get("r", number + 1)))
            column = 0
            if element.get("hidden") in _YES:
                sheet.hidden.add(number)
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if cell.find("{*}f") is not None and cell.get("t") != "inlineStr":
                    empty = "" if cell.get("t") == "str" else None
                    formulas[number, column - 1] = cell.findtext("{*}v") or empty
            element.clear()
    return formulas


def _uncalculated(
    formulas: dict[tuple[int, int], str | None], calculation: dict[str, str]
) -> Iterator[tuple[int, int]]:
    """Yield the formulas whose saved value is missing, a placeholder, or out of date.

    Programs that cannot calculate save 0 or nothing for every formula, and most ask for a calculation on
    opening. Where neither holds, 0 and empty text are results.
    """
    stale = calculation.get("calcMode") == "manual" and calculation.get("calcCompleted") in ("0", "false")
    asks = calculation.get("fullCalcOnLoad") in _YES
    saved = set(formulas.values())
    placeholders = {None, "0", "0.0"}
    if asks and saved <= placeholders | {""}:
        placeholders.add("")
    elif not asks and not saved <= placeholders:
        placeholders = {None}
    return (place for place, value in formulas.items() if stale or value in placeholders)
