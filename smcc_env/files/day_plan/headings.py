"""Tell a day plan's columns by their headings."""

import re
from collections.abc import Sequence

from smcc_env.files import words
from smcc_env.files.grid import Layout
from smcc_env.files.headings import (
    CLOCK_UNITS,
    KnownHeadings,
    Meaning,
    is_one_of,
    number_first,
    parts,
    ranked,
    spellings,
)
from smcc_env.files.spelling import UNITS, key, keys
from smcc_env.problem.instance import MAX_CHARGES, Plant
from smcc_env.problem.plants import caster_type

REQUIRED = ("cast", "caster", "cast_start", "charge", "route", "casting_time")

_ELEMENT = re.compile(r"[ _](?:S|H|Mn)\b")  # LD S is sulphur, not seconds.
_USUAL = dict(spellings(words.USUAL, words.NAMED))
_PLAIN = dict(spellings(words.PLAIN, words.NAMED))
_RARER = dict(spellings(words.RARER, words.NAMED)) | dict(number_first(words.RARER, words.NAMED))
_OF_ANY_PLANT = ranked([_USUAL, _PLAIN, _RARER])


def time_column(device_type: str) -> str:
    """Return the column that holds the processing minutes of a type."""
    return f"time of {device_type}"


class Headings(KnownHeadings):
    """The headings that a day plan for one plant may have."""

    def __init__(self, plant: Plant) -> None:
        self._types = {key(device_type): device_type for device_type in plant.devices}
        known: dict[str, Meaning] = {}
        for name, device_type in self._types.items():
            if device_type == caster_type(plant) and device_type not in plant.processing:
                meaning = Meaning(3, "casting_time")  # CC_time, unless casting has a column of its own.
            else:
                meaning = Meaning(0, time_column(device_type))
            for word in sorted(keys(words.TIME) | {"min", "minutes"}):
                known |= dict.fromkeys([name + word, word + name, f"{word}de{name}"], meaning)
        known |= dict.fromkeys(keys(words.END), Meaning(4, "casting_time"))
        super().__init__(known | _OF_ANY_PLANT)
        self.layout = Layout("a day plan", REQUIRED, self.columns, MAX_CHARGES, self.resembles)

    def _look_up(self, heading: str) -> Meaning | None:
        name, notes = parts(heading)
        if name in self._types and _ELEMENT.search(heading):
            return None
        if name in self._types and notes & (UNITS | CLOCK_UNITS) and name not in _USUAL:
            return self._known[name + "time"]
        # A note may name the type: Time (RH).
        for note in sorted(notes & self._types.keys()):
            if name + note in self._known:
                return self._known[name + note]
        return super()._look_up(heading)


class HeadingsWithDue(Headings):
    """The headings of a day plan whose casts may move."""

    def columns(self, headings: Sequence[str]) -> list[str | None]:
        """Beside `due`, the casters and starts need no columns. They get empty ones, after all others."""
        columns = super().columns(headings)
        if "due" in columns and "charge" in columns:
            columns += [column for column in ("caster", "cast_start") if column not in columns]
        return columns

    def _look_up(self, heading: str) -> Meaning | None:
        return Meaning(0, "due") if is_one_of(heading, words.DUE) else super()._look_up(heading)
