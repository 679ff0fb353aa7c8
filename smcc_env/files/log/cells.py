"""Respell a log's cells as a schedule would have them."""

import re
from functools import cache, partial

from smcc_env.files.day_plan.routes import read_caster
from smcc_env.files.headings import clock_digits
from smcc_env.files.log import words
from smcc_env.files.moments import with_colons
from smcc_env.files.operation_rows import CLOCKS, name_reader
from smcc_env.files.spelling import key, keys, spelled
from smcc_env.files.table import Row, Table, attempt
from smcc_env.problem.instance import Instance, Plant

_NO_TIME = keys(f"{words.NO_TIME}, {words.RUNNING}, {words.NOT_STARTED}, {words.WAITING}")
_NO_DATE = re.compile(r"\s*(?:0000-00-00|0001-01-01|1899-12-3[01]|1900-01-0[01]|9999-12-31)(?!\d)")
"""What databases write for a time that is missing."""
_ERROR_OR_TOO_NARROW = re.compile(r"\s*#(?!N/A)")
"""What a spreadsheet shows in place of a time that is there."""


def respell(table: Table, instance: Instance) -> None:
    """Give charges and devices the plan's own names, and empty the cells that only mark a missing time."""
    read_charge = name_reader(charge.id for charge in instance.charges)
    read_device = name_reader(instance.plant.type_of)
    respell_device = cache(partial(_device, instance.plant))
    for row in table.rows:
        row.cells["charge"] = read_charge(row.cells["charge"])
        row.cells["device"] = respell_device(read_device(row.cells["device"]))
    for column in (*CLOCKS, *CLOCKS.values()):
        if column in table.positions:
            digits = clock_digits(table.heading(column))
            for row in table.rows:
                row.cells[column] = _time(row.cells[column], digits)


def has_time(row: Row, column: str) -> bool:
    """Return whether a row gives its start or its end, in minutes or by the clock."""
    return bool(row.cells[column].strip() or row.cells.get(CLOCKS[column], "").strip())


def _device(plant: Plant, text: str) -> str:
    """LF1 is LF-1, and CC5 is 5CC. A bare 5 could be a device of any type."""
    if device := attempt(partial(spelled, "device", known=plant.type_of), text):
        return device
    if key(text).isdecimal():
        return text
    return attempt(partial(read_caster, plant=plant), text) or text


def _time(text: str, digits: int | None) -> str:
    if _ERROR_OR_TOO_NARROW.match(text):
        return text
    if not key(text) or key(text) in _NO_TIME or _NO_DATE.match(text):
        return ""
    if digits and text.strip().isdecimal():
        return attempt(partial(with_colons, digits=digits), text.strip()) or text
    return text
