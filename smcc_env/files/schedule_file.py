"""Schedules as CSV, and CSV in which names stay text."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from smcc_env.files.atomic import write_atomically
from smcc_env.files.grid import named
from smcc_env.files.numbers import Numbers
from smcc_env.files.table import read_table
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import MAX_CHARGES, Instance
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.units import format_minutes, seconds

LAYOUT = named("a schedule", Operation._fields, max_rows=20 * MAX_CHARGES)

# What a spreadsheet would run as a formula (or show as an error), and the apostrophe that guards it.
_NEEDS_GUARD = re.compile(r"[=+\-@＝＋－＠#'\s\x00-\x1f]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\s$')


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV that is safe to open in a spreadsheet.

    A string that could be taken for a formula gets a leading apostrophe; pass numbers as numbers. Text that
    is not ASCII starts with a byte-order mark, without which Excel does not read UTF-8.
    """
    text = "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))
    return text if text.isascii() else f"\ufeff{text}"


def save_schedule(schedule: Schedule, path: FilePath) -> None:
    """Write a row per operation, with clock times too if the instance has an origin."""
    instance = schedule.instance
    clocks = () if instance.origin is None else ("start_clock", "end_clock")
    spelling = "%Y-%m-%d %H:%M:%S" if isinstance(instance.origin, datetime) else "%H:%M:%S"

    def row(operation: Operation) -> list[object]:
        charge, cast, step, device, start, end, waiting = operation
        cells: list[object] = [charge, cast, step, device, *map(_number, (start, end, waiting))]
        return [*cells, *(instance.clock(minute).strftime(spelling) for minute in (start, end) if clocks)]

    write_atomically(path, csv_text(Operation._fields + clocks, map(row, schedule.operations)))


def load_schedule(path: FilePath, instance: Instance) -> Schedule:
    """Read a schedule of `instance` as it is written, right or wrong: `validate` judges it."""
    table = read_table(Path(path), LAYOUT)
    numbers = Numbers(table, ("start", "end", "waiting"))
    charges, casts = {charge.id for charge in instance.charges}, {cast.id for cast in instance.casts}

    def step(text: str) -> int:
        if not re.fullmatch(r"\s*-?\d{1,9}(?:[.,]0{1,2})?\s*", text):
            raise ValueError(f"{text.strip()!r} is not a whole number")
        return int(numbers.number(text))

    def minutes(text: str) -> float:
        return seconds(numbers.number(text)) / 60

    parsers = {
        "charge": lambda text: _name(text, charges),
        "cast": lambda text: _name(text, casts),
        "step": step,
        "device": lambda text: _name(text, instance.plant.type_of),
    }
    rows: list[list[Any]] = [
        [table.read(row, column, parsers.get(column, minutes)) for column in Operation._fields]
        for row in table.rows
    ]
    table.check()
    return Schedule(instance, tuple(map(Operation._make, rows)))


def _number(minutes: float) -> int | float:
    text = format_minutes(minutes)
    return float(text) if "." in text else int(text)


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, str) and _NEEDS_GUARD.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _name(text: str, known: Collection[str]) -> str:
    """Undo the guard. Padding goes only where it is no part of a known name."""
    exact = text.removeprefix("'")
    spellings = (exact, text, text.strip().removeprefix("'"))
    return str(next((name for name in spellings if name in known), exact))
