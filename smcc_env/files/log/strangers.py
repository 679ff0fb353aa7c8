"""Tell the charges of another day, or those that were taken out of the plan, from mistyped ids."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from smcc_env.errors import InputError, brief
from smcc_env.files.errors import MAX_LINES
from smcc_env.files.log.cells import has_time
from smcc_env.files.operation_rows import Entry, read_entries
from smcc_env.files.spelling import plain
from smcc_env.files.table import Row, Table, listed
from smcc_env.problem.instance import Instance


def review_strangers(table: Table, instance: Instance, rows: Sequence[Row], known: Sequence[Entry]) -> None:
    """Report the `rows` of unknown charges that seem to be the plan's own, and remark on the others."""
    first_rows: dict[str, Row] = {}
    for row in rows:
        first_rows.setdefault(row.cells["charge"].strip(), row)
    if not first_rows:
        return
    lookalikes = _Lookalikes(table, instance, known)
    for name, row in list(first_rows.items())[-MAX_LINES:]:
        if meant := lookalikes.meant_by(row):
            cause = f"unknown charge {brief(name)}; did you mean {meant!r}?"
            table.report(row, "charge", f"{cause} If not, add it to the day plan or delete its rows")
    table.remarks.append(f"passed over the {listed('charge', list(first_rows))}, which the day plan lacks")
    for row in rows:
        if not has_time(row, "end") and row.cells["device"] in instance.plant.type_of:
            table.remarks.append(
                f"{row.cells['device']} counts as free, though {brief(row.cells['charge'])} has no end there"
            )


class _Lookalikes:
    """Finds the charge of the plan that an unknown id is a slip for."""

    def __init__(self, table: Table, instance: Instance, known: Sequence[Entry]) -> None:
        self._table = table
        self._instance = instance
        self._latest = {entry.charge: entry for entry in sorted(known, key=lambda entry: entry.start)}
        self._shapes = {_shape(charge.id) for charge in instance.charges}
        self._spellings = {charge.id: plain(charge.id) for charge in instance.charges}
        self._routes = {charge.id: charge.route for charge in instance.charges}
        self._casters = {charge.id: cast.caster for cast in instance.casts for charge in cast.charges}

    def meant_by(self, row: Row) -> str | None:
        """Ids differ by a digit anyway. So it takes an odd id, or a row that takes a charge further."""
        name = row.cells["charge"].strip()
        spelling = plain(name)
        similar = [charge for charge, other in self._spellings.items() if _is_slip(spelling, other)]
        if similar and _shape(name) not in self._shapes:
            same = [charge for charge in similar if self._spellings[charge] == spelling]
            due = [charge for charge in similar if self._goes_next_to(charge, row.cells["device"])]
            return next(iter(same + due), None)
        return next((charge for charge in similar if self._is_continued(charge, row)), None)

    def _goes_next_to(self, charge: str, device: str) -> bool:
        done = self._latest[charge].step if charge in self._latest else 0
        route = self._routes[charge]
        if 0 <= done < len(route):
            return self._instance.plant.type_of.get(device) == route[done]
        return done == len(route) and device == self._casters[charge]

    def _is_continued(self, charge: str, row: Row) -> bool:
        last = self._latest.get(charge)
        if last is None or last.end is None or not self._goes_next_to(charge, row.cells["device"]):
            return False
        as_that_charge = row._replace(cells=row.cells | {"charge": charge})
        alone = replace(self._table, rows=[as_that_charge], problems=[], remarks=[])
        with suppress(InputError):
            [entry] = read_entries(alone, self._instance, running=True)
            return entry.start >= last.end
        return False


def _shape(name: str) -> str:
    """H501 and G499 both have the shape a000."""
    return re.sub(r"\d", "0", re.sub(r"[^\W\d_]", "a", name))


def _is_slip(typed: str, meant: str) -> bool:
    """Return whether at most one character is wrong, missing or too many, or two are swapped."""
    while typed and meant and typed[0] == meant[0]:
        typed = typed[1:]
        meant = meant[1:]
    swapped = typed[:2][::-1] + typed[2:]
    return typed[1:] == meant[1:] or typed[1:] == meant or typed == meant[1:] or swapped == meant
