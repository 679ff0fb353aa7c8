"""Look into the columns whose headings are unknown: use those that give an order, and refuse near misses."""

import re
from collections.abc import Sequence

from smcc_env.files.day_plan import words
from smcc_env.files.day_plan.cast_starts import Starts
from smcc_env.files.day_plan.casts import Draft, read_position
from smcc_env.files.day_plan.durations import Durations
from smcc_env.files.day_plan.headings import Headings, notes, time_column
from smcc_env.files.day_plan.routes import other_names
from smcc_env.files.moments import names_a_day
from smcc_env.files.spelling import folded, key, keys
from smcc_env.files.table import Table, attempt
from smcc_env.files.workbook import UNCALCULATED
from smcc_env.problem.instance import DAY, Plant

_COUNTERS = keys(words.COUNTER) | {
    each + word for each in ("seq", "sequence", "order") for word in keys(words.NUMBER)
}
_NO_TIMES = re.compile(r"temp\b|lime|line|team|%|\((?:kg|t)\)|[ _](?:s|h|mn)\b")  # Near misses, but meant.


class OtherColumns:
    """Judges a column by its heading and its cells together."""

    def __init__(
        self, table: Table, plant: Plant, headings: Headings, starts: Starts, durations: Durations
    ) -> None:
        self._table, self._plant, self._headings = table, plant, headings
        self._starts, self._durations = starts, durations

    def review(self, drafts: Sequence[Draft]) -> None:
        """Add the columns `position` and `charge_start` if cells show them, and report near misses."""
        table = self._table
        if "position" in table.positions and len(drafts) < len(table.rows):
            varied = (len({row.cells["position"] for row in draft.rows}) > 1 for draft in drafts)
            # The same for all of a cast's rows, it says something about the casts instead.
            if not any(varied) and UNCALCULATED not in self._cells(table.positions["position"]):
                del table.positions["position"]
        for at in table.unread():
            if notes(table.header.at(at)) & keys(words.IGNORE):
                continue
            if "charge_start" not in table.positions and self._holds_starts(at, drafts):
                table.add_column("charge_start", at)
            elif meant := self._order(at, drafts) or self._near_miss(at):
                table.report(table.header, at, f"did you mean {meant}? If not, add (ignore) to the heading")

    def _cells(self, at: int) -> list[str]:
        return [row.at(at) for row in self._table.rows if row.at(at).strip()]

    def _holds_starts(self, at: int, drafts: Sequence[Draft]) -> bool:
        """Whether each charge has a time of its own here, and in every cast one is the cast's start."""
        for draft in drafts:
            own = [attempt(self._starts.read, row.at(at)) for row in draft.rows]
            given = (attempt(self._starts.read, row.cells["cast_start"]) for row in draft.rows)
            start = next(filter(None, given), None)
            if not start or (start.form == "minutes" and start.minutes <= len(self._table.rows)):
                return False
            times = {each.minutes % DAY for each in own if each}
            if len(times) < len(own) or start.minutes % DAY not in times:
                return False
        return len(drafts) < len(self._table.rows)

    def _order(self, at: int, drafts: Sequence[Draft]) -> str | None:
        """Follow a counter that runs from 1 in each cast. Return "position" for a near miss of that."""
        table, heading = self._table, self._table.header.at(at)
        casts = [[attempt(read_position, row.at(at)) for row in draft.rows] for draft in drafts]
        numbers = [[number for number in cast if number is not None] for cast in casts]
        if "position" in table.positions or numbers != casts or all(cast == sorted(cast) for cast in numbers):
            return None
        counter = key(heading) in _COUNTERS or heading.strip() == "#"
        from_one = all(sorted(cast) == list(range(1, len(cast) + 1)) for cast in numbers)
        if counter and from_one and len(drafts) > 1:
            table.add_column("position", at)
        elif counter or from_one:
            table.doubt(table.header, at, "call it position if it gives the casting order")
        near = not counter and len(key(heading)) > 5 and self._headings.resembles(heading) == "position"
        return "position" if near and _could_be_positions(numbers) else None

    def _near_miss(self, at: int) -> str | None:
        """Return the heading that this one nearly is, if its cells would suit that column."""
        table, heading, cells = self._table, folded(self._table.header.at(at)), set(self._cells(at))
        near = self._headings.resembles(heading)
        near = None if near in table.positions else near
        if near == "processing" and re.search(r"\d", "".join(cells)):
            return near
        if near == "date" and len(cells) > 1 and all(map(names_a_day, cells)):
            starts = (attempt(self._starts.read, row.cells["cast_start"]) for row in table.rows)
            return near if any(start and start.form == "a clock time" for start in starts) else None
        if _NO_TIMES.search(heading) or not any(self._durations.peek("", text) for text in cells):
            return None
        # 3RH_time, BOF_time and RH2_time are a type's heading but for a number or another name.
        respelled = re.sub(r"\d", "", heading)
        for name, kind in other_names(self._plant).items():
            if time_column(kind) not in table.positions:  # Beside LD_time, BOF_time is passed over.
                respelled = respelled.replace(folded(name), kind)
        [column] = self._headings.columns([respelled])
        for kind in self._plant.devices:
            misspelt = near == time_column(kind) and set(key(kind)) <= set(key(heading))
            if misspelt or column == time_column(kind) or key(heading) == key(kind):
                return "processing" if time_column(kind) in table.positions else f"{kind}_time"
        return None


def _could_be_positions(casts: list[list[int]]) -> bool:
    """Whether the numbers differ within each cast, and are either small or without gaps."""
    distinct = all(len(set(cast)) == len(cast) for cast in casts)
    small = max(map(max, casts)) <= 100 * sum(map(len, casts))
    without_gaps = all(max(cast) - min(cast) == len(cast) - 1 for cast in casts)
    return distinct and (small or without_gaps)
