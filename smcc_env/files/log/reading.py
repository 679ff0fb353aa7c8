"""Make a list of operations of a log, and say what in the file was passed over."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smcc_env.files.log.cells import has_time, respell
from smcc_env.files.log.headings import log_layout
from smcc_env.files.log.statuses import Statuses
from smcc_env.files.log.strangers import review_strangers
from smcc_env.files.log.times import check_colons, check_dates
from smcc_env.files.operation_rows import Entry, read_entries, read_operation_table
from smcc_env.files.so_far_file import Started
from smcc_env.files.spelling import key
from smcc_env.files.table import Row, Table
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import Instance


class Log(NamedTuple):
    """What a log says of the plan's charges, and which others it has, by rows such as "row 3"."""

    operations: dict[str, Started]
    running: set[str]
    """The rows whose status says that they are under way, although they may have an end."""
    strangers: dict[str, str]


def read_log(path: FilePath, instance: Instance) -> Log:
    """Read a log, or raise all its problems at once."""
    table = read_operation_table(path, log_layout())
    respell(table, instance)
    _drop_names_of_steps(table)
    statuses = Statuses(table, instance)
    strangers = _keep_started_rows(table, instance, statuses.operations())
    entries = read_entries(table, instance, running=True)
    check_dates(table, instance, entries)
    check_colons(table, instance, entries)
    entries = sorted(_renumbered(table, instance, entries))
    review_strangers(table, instance, strangers, entries)
    table.check()
    table.tell()
    return Log(
        operations={
            f"row {entry.number}": Started(entry.charge, entry.step, entry.device, entry.start, entry.end)
            for entry in entries
        },
        running={f"row {row.number}" for row in table.rows if statuses.says_running(row)},
        strangers={f"row {row.number}": row.cells["charge"].strip() for row in strangers},
    )


def _drop_names_of_steps(table: Table) -> None:
    """A column that calls the steps LD and RH, or the like, says no more than the devices do."""
    steps = [key(row.cells["step"]) for row in table.rows] if "step" in table.positions else []
    if steps and not any(step[:1].isdecimal() for step in steps):
        del table.positions["step"]
        for row in table.rows:
            del row.cells["step"]


def _keep_started_rows(table: Table, instance: Instance, rows: Sequence[Row]) -> list[Row]:
    """Leave only the started steps of the plan's charges in the table, and return those of other charges."""
    charges = {charge.id for charge in instance.charges}
    kept = []
    strangers = []
    for row in rows:
        charge = row.cells["charge"]
        if not has_time(row, "start") and not has_time(row, "end"):
            continue
        if charge in charges:
            kept.append(row)
        elif not key(row.cells["device"]) or not any(map(str.isdecimal, "".join(row.written))):
            continue  # A total, a note or a row of units.
        elif key(charge):
            strangers.append(row)
        else:
            table.report(row, "charge", "is empty")
    read = {row.number for row in (*kept, *strangers)}
    table.skipped += [row.number for row in table.rows if row.number not in read]
    table.rows = kept
    return strangers


def _renumbered(table: Table, instance: Instance, entries: Sequence[Entry]) -> Iterator[Entry]:
    """Number the steps by their starts, if they have no numbers or those of a route that has been edited."""
    type_of = instance.plant.type_of
    routes = {
        charge.id: [*charge.route, type_of[cast.caster]] for cast in instance.casts for charge in cast.charges
    }
    by_charge = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.start):
        by_charge[entry.charge].append(entry)
    for charge, steps in by_charge.items():
        in_order = [entry._replace(step=step) for step, entry in enumerate(steps, start=1)]
        if "step" not in table.positions:
            yield from in_order
            continue
        route = dict(enumerate(routes[charge], start=1))
        fit_as_written = all(route.get(entry.step) == type_of.get(entry.device, "") for entry in steps)
        fit_in_order = all(route.get(entry.step) == type_of.get(entry.device, "") for entry in in_order)
        if steps[0].step == 1 and fit_in_order and not fit_as_written:
            table.remarks.append(f"numbered the steps of {charge} as its route in the day plan does")
            yield from in_order
        else:
            yield from steps
