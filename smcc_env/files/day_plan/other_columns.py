"""Look into the columns whose headings are unknown: use or refuse those that matter to the plan."""

import re
from collections.abc import Sequence
from functools import partial
from statistics import median

from smcc_env.files.day_plan import words
from smcc_env.files.day_plan.cast_starts import Starts
from smcc_env.files.day_plan.casts import Draft, read_position
from smcc_env.files.day_plan.durations import Durations
from smcc_env.files.day_plan.headings import Headings, ignored, notes, time_column
from smcc_env.files.day_plan.routes import read_route
from smcc_env.files.moments import names_a_day
from smcc_env.files.spelling import any_of, folded, key, keys
from smcc_env.files.table import Table, attempt
from smcc_env.files.workbook import UNCALCULATED
from smcc_env.problem.instance import DAY, Plant

_COUNTERS = keys(words.COUNTER) | {
    each + word for each in ("seq", "sequence", "order") for word in keys(words.NUMBER)
}
_OTHER_QUANTITY = re.compile(any_of(words.OTHER_QUANTITIES))
_TIME = re.compile(any_of(f"{words.TIME}, min, mins, minutes, sec, secs, seconds, hours, 分钟, мин"))
_OR_IGNORE = "or add (ignore) to the heading"


class OtherColumns:
    """Judges a column by its heading and its cells together."""

    def __init__(
        self, table: Table, plant: Plant, headings: Headings, starts: Starts, durations: Durations
    ) -> None:
        self._table, self._plant, self._headings = table, plant, headings
        self._starts, self._durations = starts, durations

    def review(self, drafts: Sequence[Draft]) -> None:
        """Add the columns `position` and `charge_start` if cells show them, and report doubtful columns."""
        table = self._table
        if "position" in table.positions and len(drafts) < len(table.rows):
            varied = (len({row.cells["position"] for row in draft.rows}) > 1 for draft in drafts)
            # The same for all of a cast's rows, it says something about the casts instead.
            if not any(varied) and UNCALCULATED not in self._cells(table.positions["position"]):
                del table.positions["position"]
        for at in table.unread():
            heading = table.header.at(at)
            if ignored(heading):
                continue
            if "charge_start" not in table.positions and self._holds_starts(at, drafts):
                table.add_column("charge_start", at)
            elif cause := self._order(at, drafts) or self._times(at) or self._steps(at) or self._dates(at):
                table.report(table.header, at, f"{cause}, {_OR_IGNORE}")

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
        """Numbers that put a cast's rows in another order may be positions."""
        table, heading = self._table, self._table.header.at(at)
        casts = [[attempt(read_position, row.at(at)) for row in draft.rows] for draft in drafts]
        numbers = [[number for number in cast if number is not None] for cast in casts]
        if "position" in table.positions or numbers != casts or all(cast == sorted(cast) for cast in numbers):
            return None
        counter = key(heading) in _COUNTERS or heading.strip() == "#"
        from_one = all(sorted(cast) == list(range(1, len(cast) + 1)) for cast in numbers)
        if counter and from_one and len(drafts) > 1:
            table.add_column("position", at)
            return None
        distinct = all(len(set(cast)) == len(cast) for cast in numbers)
        small = max(map(max, numbers)) <= 100 * len(table.rows)
        named = counter or self._headings.resembles(heading) == "position"
        unbroken = all(max(cast) - min(cast) == len(cast) - 1 for cast in numbers)
        if (named and distinct and (small or unbroken)) or (from_one and max(map(len, numbers)) > 2):
            return "these numbers are in another order than the rows; call it position to follow them"
        return None

    def _times(self, at: int) -> str | None:
        """Durations may be a type's if the heading is nearly that of its column, or names the type."""
        table, heading, cells = self._table, folded(self._table.header.at(at)), self._cells(at)
        if _OTHER_QUANTITY.search(heading):
            return None
        near = self._headings.resembles(heading)
        if near == "processing" and near not in table.positions and re.search(r"\d", "".join(cells)):
            return "did you mean processing? Call it so"
        if not (minutes := [each for text in cells if (each := _minutes(self._durations, text))]):
            return None
        [unnumbered] = self._headings.columns([re.sub(r"\d", "", heading)])
        for kind in self._plant.devices:
            if key(heading) == key(kind):
                return f"call it {kind}_time if it holds minutes"
            if time_column(kind) not in table.positions:
                if near == time_column(kind) or self._names(heading, kind, median(minutes)):
                    return f"did you mean {kind}_time? Call it so if it holds the minutes of {kind}"
            elif unnumbered == time_column(kind):
                return f"{kind} has one column for all its steps; give times step by step under processing"
        return None

    def _names(self, heading: str, kind: str, minutes: float) -> bool:
        """Whether a heading names the type, and either speaks of time or stands above likely minutes."""
        standard = self._plant.processing.get(kind)
        if not standard or not key(kind):
            return False
        timed = bool(_TIME.search(heading))
        if re.search(any_of(kind.replace(",", " ")), heading):
            return timed or (not notes(heading) and 1 / 3 <= minutes / standard <= 4)
        return timed and kind in words.TYPES and bool(re.search(any_of(words.TYPES[kind]), heading))

    def _steps(self, at: int) -> str | None:
        """Types that a charge's route lacks show a route that runs on over several columns."""
        route = partial(attempt, lambda text: read_route(text, self._plant, None))
        pairs = {(row.at(at), row.cells["route"]) for row in self._table.rows if key(row.at(at))}
        if not all(route(steps) for steps, _ in pairs):
            return None
        for steps, written in sorted(pairs):
            if (listed := route(written)) and not set(route(steps) or ()) <= set(listed):
                return (
                    f"has {steps.strip()} for the route {written.strip()}; put all steps in the route's cell"
                )
        return None

    def _dates(self, at: int) -> str | None:
        """Several dates beside clock times may say on which day each cast starts."""
        table, cells = self._table, set(self._cells(at))
        starts = (attempt(self._starts.read, row.cells["cast_start"]) for row in table.rows)
        if "date" in table.positions or len(cells) < 2 or not all(map(names_a_day, cells)):
            return None
        heading = table.header.at(at)
        named = key(heading) in keys(words.DAY) or self._headings.resembles(heading) == "date"
        if named and any(start and start.form == "a clock time" for start in starts):
            return "if these are the days of the casts, write them as dates under the heading date"
        return None


def _minutes(durations: Durations, text: str) -> float | None:
    """Return the minutes that a cell could stand for, whatever its column's heading would say."""
    return durations.peek("", text) or durations.peek("", f"0:{text.strip()}")
