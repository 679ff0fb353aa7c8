"""Heed what a log says beside its times: that a step has not begun, or that the day plan no longer holds."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from smcc_env.files import words as plan_words
from smcc_env.files.headings import is_ignored, parts
from smcc_env.files.log import words
from smcc_env.files.log.cells import has_time
from smcc_env.files.operation_rows import CLOCKS, read_step
from smcc_env.files.spelling import any_of, folded, key, keys
from smcc_env.files.table import Row, Table, attempt, rows_in_words
from smcc_env.problem.instance import Instance

_LONGEST = 200
_NOT = re.compile(any_of(words.NOT))
_YES = keys(words.YES)
_RUNNING = keys(words.RUNNING)
_NOT_STARTED = keys(words.NOT_STARTED)
_WAITING = keys(words.WAITING)
_ORDINARY = keys(f"{words.DONE}, {words.NO_TIME}") | _RUNNING | _NOT_STARTED | {""}
_SUBJECTS = keys("heat, charge, step, operation, op, process, Schmelzen, Chargen, 炉次, 工序") | {""}
_STATUS_HEADINGS = {subject + status for subject in _SUBJECTS for status in keys(words.STATUS)}


class _Event(NamedTuple):
    """The words for something that the day plan does not foresee."""

    words: re.Pattern[str]
    short_words: frozenset[str]
    """These count only as a whole status."""


_LOST = _Event(re.compile(any_of(f"{words.LOST}, {plan_words.CANCELLED}")), keys(words.LOST_SHORT))
_SKIPPED = _Event(re.compile(any_of(words.SKIPPED)), keys(words.SKIPPED_SHORT))
_DOWN = _Event(re.compile(any_of(words.DOWN)), keys(words.DOWN_SHORT))


class _Mention(NamedTuple):
    """A cell that names an event. It is not `sure` if the word only stands somewhere in a comment."""

    position: int
    text: str
    sure: bool


class Statuses:
    """Reads the columns of statuses, and looks for events in all others."""

    def __init__(self, table: Table, instance: Instance) -> None:
        self._table = table
        self._type_of = instance.plant.type_of
        self._routes = {charge.id: charge.route for charge in instance.charges}
        self._casters = {cast.caster for cast in instance.casts}
        others = [at for at in table.unread() if not is_ignored(table.header.at(at))]
        self._statuses = [at for at in others if parts(table.header.at(at)).name in _STATUS_HEADINGS]
        self._searched = [*others, *(table.positions[column] for column in ("device", *CLOCKS))]
        for at in self._statuses:
            table.add_column(f"status {at}", at)
        self._rows_of: dict[str, list[Row]] = defaultdict(list)
        for row in table.rows:
            self._rows_of[row.cells["charge"]].append(row)
        self._unknown: dict[str, list[int]] = defaultdict(list)

    def operations(self) -> list[Row]:
        """Return the rows that may be operations, and report those that call for another day plan."""
        rows = [row for row in self._table.rows if self._review(row)]
        for status, numbers in self._unknown.items():
            self._table.remarks.append(
                f"passed over the status {status!r} in {rows_in_words(numbers)} "
                "(if a charge or its route has changed, edit the day plan)"
            )
        return rows

    def says_running(self, row: Row) -> bool:
        """Return whether a row's status is that its step, or its charge, is under way."""
        return any(key(row.at(at)) in _RUNNING for at in self._statuses)

    def _review(self, row: Row) -> bool:
        """Return whether the row may be an operation."""
        charge = row.cells["charge"]
        down = self._mention(row, _DOWN)
        if down:
            self._device_is_down(row, down)
        if charge not in self._routes:
            return not down
        lost = self._mention(row, _LOST)
        if lost:
            remedy = f"delete {charge} from the day plan, or if it is made again, give it a new id there"
            self._object(row, lost, remedy)
        skipped = self._mention(row, _SKIPPED)
        if skipped and self._is_still_in_route(row):
            self._object(row, skipped, f"take the step out of the route of {charge} in the day plan")
        if skipped and skipped.sure:
            return False
        if (row.number, self._table.positions["charge"]) in self._table.sheet.struck:
            cause = f"is struck through; delete {charge} from the day plan, or remove the line if it counts"
            self._table.report(row, "charge", cause)
        return self._may_have_begun(row, is_explained=bool(down or lost or skipped))

    def _may_have_begun(self, row: Row, is_explained: bool) -> bool:
        """Times beside a status such as "planned" are forecasts. Note the statuses that mean nothing here."""
        for at in self._statuses:
            status = key(row.at(at))
            if status in _NOT_STARTED or (status in _WAITING and not has_time(row, "start")):
                return False
            if status not in _ORDINARY and not is_explained:
                self._unknown[row.at(at).strip()[:_LONGEST]].append(row.number)
        return True

    def _device_is_down(self, row: Row, down: _Mention) -> None:
        device = row.cells["device"]
        if device in self._casters:
            is_over = has_time(row, "end")
            remedy = (
                f"move what {device} has still to cast to a later start or another caster in the day plan"
            )
            self._object(row, down._replace(sure=down.sure and not is_over), f"{remedy}, and empty this cell")
        else:
            self._object(row, down._replace(sure=False), "a device counts as down only if a scenario says so")

    def _is_still_in_route(self, row: Row) -> bool:
        """Return whether the day plan may still have a skipped step. Later steps would show that anyway."""
        rows = self._rows_of[row.cells["charge"]]
        device_type = self._type_of.get(row.cells["device"])
        if device_type is None:
            return not any(_step(other) > _step(row) and has_time(other, "start") for other in rows)
        visits = [other for other in rows if self._type_of.get(other.cells["device"]) == device_type]
        return len(visits) <= self._routes[row.cells["charge"]].count(device_type)

    def _object(self, row: Row, mention: _Mention, remedy: str) -> None:
        if mention.sure:
            is_comment = mention.position not in self._table.positions.values()
            way_out = ". If that is not meant, add (ignore) to the heading" if is_comment else ""
            self._table.report(row, mention.position, f"says {mention.text!r}; {remedy}{way_out}")
        else:
            self._table.doubt(row, mention.position, f"says {mention.text!r} (if that holds, {remedy})")

    def _mention(self, row: Row, event: _Event) -> _Mention | None:
        return max(self._mentions(row, event), key=lambda mention: mention.sure, default=None)

    def _mentions(self, row: Row, event: _Event) -> Iterator[_Mention]:
        for at in self._searched:
            text = row.at(at).strip()[:_LONGEST]
            if key(text) in _YES:  # A column such as "scrapped" has a tick.
                text = self._table.heading(at)
            is_status = at in self._statuses
            word = event.words.search(folded(text))
            if word:
                is_plain = is_status and not _NOT.search(folded(text))
                yield _Mention(at, text, sure=is_plain or word.start() == 0)
            elif is_status and key(text) in event.short_words:
                yield _Mention(at, text, sure=True)


def _step(row: Row) -> int:
    return attempt(read_step, row.cells.get("step", "")) or 0
