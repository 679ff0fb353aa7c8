"""Read the sheets of an xlsx workbook as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from smcc_env.errors import InputError, unknown
from smcc_env.files.text import MAX_BYTES, MAX_MEGABYTES

MAX_COLUMNS = 1_000
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its value."""


class Numeric(str):
    """The text of a cell that holds a number, so that its point is certain to be a decimal point."""


def read_sheets(data: bytes, path: Path, max_rows: int, name: str | None) -> dict[str, list[list[str]]]:
    """Return the rows of the sheet named, or else of each visible one, up to `max_rows` with content."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: larger than the limit of {MAX_MEGABYTES} MB when unpacked")
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions.
            return _sheets(data, path, max_rows, name)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: not a readable xlsx workbook ({cause})") from None


def _sheets(data: bytes, path: Path, max_rows: int, name: str | None) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    # openpyxl shows either a formula or its value, and only both tell a missing value from an empty cell.
    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    if name is not None and name not in values.sheetnames:
        raise InputError(f"{path}: {unknown('sheet', name, values.sheetnames)}")
    return {
        sheet.title: list(_rows(sheet, formulas[sheet.title], values.epoch, max_rows))
        for sheet in values.worksheets
        if sheet.title == name or (name is None and sheet.sheet_state == "visible")
    }


def _rows(values: Any, formulas: Any, epoch: datetime, max_rows: int) -> Iterator[list[str]]:
    values.reset_dimensions()  # Some programs declare a wrong size.
    formulas.reset_dimensions()
    filled = 0
    for number, (cells, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        if number > 2**20:
            raise ValueError("more rows than a sheet can have")
        row = [_text(cell, source, epoch) for cell, source in zip(cells[:MAX_COLUMNS], sources, strict=False)]
        yield row if any(row) else []
        filled += any(row)
        if filled > max_rows:
            return


def _text(cell: Any, source: Any, epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return UNCALCULATED if source.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, datetime) and value.year < 1905:
        from openpyxl.utils.datetime import to_excel

        value = timedelta(days=to_excel(value, epoch))  # A clock time past 24:00.
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        total = round(value.total_seconds())
        return f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"
    if isinstance(value, datetime):
        if value.time() == time() and "h" not in cell.number_format.lower():
            return value.date().isoformat()
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if type(value) in (int, float):
        zeros = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return Numeric(f"{int(value):0{zeros}}" if float(value).is_integer() else value)
    return str(value)
