"""Look into the columns whose headings are unknown: use those that give an order, and refuse near misses."""

import re
from collections.abc import Sequence

from smcc_env.files import words
from smcc_env.files.day_plan.cast_starts import Starts
from smcc_env.files.day_plan.casts import Draft, read_position
from smcc_env.files.day_plan.durations import Durations
from smcc_env.files.day_plan.headings import Headings, time_column
from smcc_env.files.day_plan.routes import other_names
from smcc_env.files.headings import is_ignored
from smcc_env.files.moments import names_a_day
from smcc_env.files.spelling import folded, key, keys
from smcc_env.files.table import Table, attempt
from smcc_env.files.workbook import UNCALCULATED
from smcc_env.problem.instance import DAY, Plant

_COUNTERS = keys(words.COUNTER) | {
    name + word for name in ("seq", "sequence", "order") for word in keys(words.NUMBER)
}
_NO_TIMES = re.compile(r"temp\b|lime|line|team|%|\((?:kg|t)\)|[ _](?:s|h|mn)\b")  # Near misses, but meant.


class OtherColumns:
    """Judges a column by its heading and its cells together."""

    def __init__(
        self, table: Table, plant: Plant, headings: Headings, starts: Starts, durations: Durations
    ) -> None:
        self._table = table
        self._plant = plant
        self._headings = headings
        self._starts = starts
        self._durations = durations

    def review(self, drafts: Sequence[Draft]) -> None:
        """Add the columns `position` and `charge_start` if cells show them, and report near misses."""
        table = self._table
        if "position" in table.positions and len(drafts) < len(table.rows):
            varied = (len({row.cells["position"] for row in draft.rows}) > 1 for draft in drafts)
            # The same for all of a cast's rows, it says something about the casts instead.
            if not any(varied) and UNCALCULATED not in self._cells(table.positions["position"]):
                del table.positions["position"]
        for at in table.unread():
            if is_ignored(table.header.at(at)):
                continue
            if "charge_start" not in table.positions and self._holds_starts(at, drafts):
                table.add_column("charge_start", at)
                continue
            meant = self._review_order(at, drafts) or self._near_miss(at)
            if meant:
                table.report(table.header, at, f"did you mean {meant}? If not, add (ignore) to the heading")

    def _cells(self, at: int) -> list[str]:
        return [row.at(at) for row in self._table.rows if row.at(at).strip()]

    def _holds_starts(self, at: int, drafts: Sequence[Draft]) -> bool:
        """Whether each charge has a time of its own here, and in every cast one is the cast's start."""
        for draft in drafts:
            charge_starts = [attempt(self._starts.read, row.at(at)) for row in draft.rows]
            start = self._starts.first_in(draft.rows)
            if not start or (start.form == "minutes" and start.minutes <= len(self._table.rows)):
                return False
            times = {charge_start.minutes % DAY for charge_start in charge_starts if charge_start}
            if len(times) < len(draft.rows) or start.minutes % DAY not in times:
                return False
        return len(drafts) < len(self._table.rows)

    def _review_order(self, at: int, drafts: Sequence[Draft]) -> str | None:
        """Follow a counter that runs from 1 in each cast. Return "position" for a near miss of that."""
        table = self._table
        heading = table.header.at(at)
        cells = [[attempt(read_position, row.at(at)) for row in draft.rows] for draft in drafts]
        numbers = [[number for number in cast if number is not None] for cast in cells]
        all_are_numbers = numbers == cells
        follow_the_rows = all(cast == sorted(cast) for cast in numbers)
        if "position" in table.positions or not all_are_numbers or follow_the_rows:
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
        table = self._table
        heading = folded(table.header.at(at))
        cells = set(self._cells(at))
        near = self._headings.resembles(heading)
        if near in table.positions:
            near = None
        if near == "processing" and re.search(r"\d", "".join(cells)):
            return near
        if near == "date" and len(cells) > 1 and all(map(names_a_day, cells)):
            starts = (attempt(self._starts.read, row.cells["cast_start"]) for row in table.rows)
            return near if any(start and start.form == "a clock time" for start in starts) else None
        if _NO_TIMES.search(heading) or not any(self._durations.peek("", text) for text in cells):
            return None
        return self._meant_time(heading, near)

    def _meant_time(self, heading: str, near: str | None) -> str | None:
        """Return the heading for the minutes of the type that this one seems to be about."""
        positions = self._table.positions
        # 3RH_time, BOF_time and RH2_time are a type's heading but for a number or another name.
        respelled = re.sub(r"\d", "", heading)
        for name, device_type in other_names(self._plant).items():
            if time_column(device_type) not in positions:  # Beside LD_time, BOF_time is passed over.
                respelled = respelled.replace(folded(name), device_type)
        [respelled_column] = self._headings.columns([respelled])

        for device_type in self._plant.devices:
            column = time_column(device_type)
            misspelt = near == column and set(key(device_type)) <= set(key(heading))
            if misspelt or respelled_column == column or key(heading) == key(device_type):
                return "processing" if column in positions else f"{device_type}_time"
        return None


def _could_be_positions(casts: list[list[int]]) -> bool:
    """Whether the numbers differ within each cast, and are either small or without gaps."""
    distinct = all(len(set(cast)) == len(cast) for cast in casts)
    small = max(map(max, casts)) <= 100 * sum(map(len, casts))
    without_gaps = all(max(cast) - min(cast) == len(cast) - 1 for cast in casts)
    return distinct and (small or without_gaps)
