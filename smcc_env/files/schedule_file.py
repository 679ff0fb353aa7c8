"""Schedules as CSV, and CSV in which names stay text."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from smcc_env.files.atomic import write_atomically
from smcc_env.files.operation_rows import CLOCKS, Entry, read_entries, read_operation_table, schedule_layout
from smcc_env.files.table import rows_in_words
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.units import format_minutes, seconds

# What a spreadsheet would run as a formula (or show as an error), and the apostrophe that guards it.
_NEEDS_GUARD = re.compile(r"[=+\-@＝＋－＠#'\s\x00-\x1f]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\s$')


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], guarded: bool = True) -> str:
    """Return CSV that is safe to open in a spreadsheet.

    If `guarded`, a string that could be taken for a formula gets a leading apostrophe; pass numbers as
    numbers. Text that is not ASCII starts with a byte-order mark, without which Excel does not read UTF-8.
    """
    text = "".join(",".join(_cell(value, guarded) for value in row) + "\n" for row in (header, *rows))
    return text if text.isascii() else f"\ufeff{text}"


def save_schedule(schedule: Schedule, path: FilePath) -> None:
    """Write a schedule as CSV, with a row for each operation.

    If the instance has an `origin`, each row has its clock times too.

    Args:
        schedule: The schedule to write.
        path: The file to write. An existing file is replaced, and missing folders are made.
    """
    instance = schedule.instance
    clocks = () if instance.origin is None else tuple(CLOCKS.values())
    spelling = "%Y-%m-%d %H:%M:%S" if isinstance(instance.origin, datetime) else "%H:%M:%S"

    def row(operation: Operation) -> list[object]:
        charge, cast, step, device, start, end, waiting = operation
        cells: list[object] = [charge, cast, step, device, *map(_number, (start, end, waiting))]
        if clocks:
            cells += [instance.clock(minute).strftime(spelling) for minute in (start, end)]
        return cells

    write_atomically(path, csv_text(Operation._fields + clocks, map(row, schedule.operations)))


def load_schedule(path: FilePath, instance: Instance) -> Schedule:
    """Read a schedule as it is written, right or wrong. Use `validate` to judge it.

    The times may be minutes, clock times or both. Each operation's waiting follows from the times, whatever
    the file's `waiting` column says.

    Args:
        path: A CSV file or a workbook with the columns `charge`, `step`, `device`, `start` and `end`.
        instance: The instance that the schedule is for.

    Returns:
        The schedule, with the operations in the order of the file's rows.

    Raises:
        InputError: If a cell cannot be read, or if single rows' minutes and clock times disagree.
    """
    table = read_operation_table(path, schedule_layout())
    entries = read_entries(table, instance)
    by_step = {(entry.charge, entry.step): entry for entry in reversed(entries)}  # The first of two counts.
    operations = []
    stale = []
    for entry in entries:
        assert entry.end is not None
        waiting = _waiting(entry, by_step.get((entry.charge, entry.step - 1)), instance)
        if entry.waiting not in (None, waiting):
            stale.append(entry.number)
        operations.append(
            Operation(entry.charge, entry.cast, entry.step, entry.device, entry.start, entry.end, waiting)
        )
    if stale:
        table.remarks.append(
            f"took the waiting in {rows_in_words(stale)} from the times, which say otherwise"
        )
    table.tell(columns=False)
    return Schedule(instance, tuple(operations))


def _waiting(entry: Entry, before: Entry | None, instance: Instance) -> float:
    """Return the minutes waited since the step `before`, or the file's figure if that step is missing."""
    if before and before.end is not None:
        trip = instance.plant.transport.between(before.device, entry.device)
        return (seconds(entry.start) - seconds(before.end) - seconds(trip)) / 60
    if entry.step == 1:
        return 0.0
    return entry.waiting or 0.0


def _number(minutes: float) -> int | float:
    text = format_minutes(minutes)
    return float(text) if "." in text else int(text)


def _cell(value: object, guarded: bool) -> str:
    text = "" if value is None else str(value)
    if guarded and isinstance(value, str) and _NEEDS_GUARD.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
