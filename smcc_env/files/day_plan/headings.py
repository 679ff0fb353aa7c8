"""Tell a day plan's columns by their headings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from smcc_env.files.day_plan import words
from smcc_env.files.grid import Layout
from smcc_env.files.spelling import UNITS, folded, key, keys
from smcc_env.problem.instance import MAX_CHARGES, Plant
from smcc_env.problem.plants import caster_type

REQUIRED = ("cast", "caster", "cast_start", "charge", "route", "casting_time")

_BRACKETS = re.compile(r"[(\[【]([^()\[\]]*)[)\]】]")
_LAST_WORD = re.compile(r"(.+?)(?: in | en |[ _,/]+)([^\W\d_]+|hh:?mm(?::?ss)?|mm:ss)\.?")
_ELEMENT = re.compile(r"[ _](?:S|H|Mn)\b")  # LD S is sulphur, not seconds.
_CLOCKS = keys("hh:mm, hh:mm:ss, mm:ss")
_BARE_UNITS = (UNITS | _CLOCKS) - keys(words.TIME)  # 시간 is both "hours" and "time".
_IGNORE = keys(words.IGNORE)
_LONGEST = 200


class _Parts(NamedTuple):
    """The keys of a heading's name and of its notes: RH time (min) has rhtime and min."""

    name: str
    notes: set[str]


class _Meaning(NamedTuple):
    """The column under a heading. Of two headings for one column, the one with the lower `rarity` counts."""

    rarity: int
    column: str


def time_column(device_type: str) -> str:
    """Return the column that holds the processing minutes of a type."""
    return f"time of {device_type}"


def notes(heading: str) -> set[str]:
    """Return the keys of what a heading says besides its name: its unit, and anything in brackets."""
    return _parts(heading).notes


def is_one_of(heading: str, names: str) -> bool:
    """Return whether the heading, less its notes, is one of these comma-separated names."""
    return _parts(heading).name in keys(names)


def _parts(heading: str) -> _Parts:
    text = folded(heading[:_LONGEST])
    name = _BRACKETS.sub("", text).strip()
    in_brackets = set(map(key, _BRACKETS.findall(text)))
    split = _LAST_WORD.fullmatch(name)
    if split and key(split[2]) in _BARE_UNITS:
        return _Parts(key(split[1]), {*in_brackets, key(split[2])})
    return _Parts(key(name), in_brackets)


def _spellings(headings: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yield each name with its column, also with a word for "number" after it."""
    for column, names in headings.items():
        numbers = sorted(keys(words.NUMBER)) if column in words.NAMED else ["号"]
        for name in sorted(keys(names)):
            yield name, column
            for number in numbers:
                yield name + number, column


def _number_first(headings: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yield the names that begin with a word for "number", as N° de coulée does, with their columns."""
    for column in words.NAMED:
        for name in sorted(keys(headings.get(column, words.USUAL[column]))):
            yield from ((number + of + name, column) for number in ("n", "no", "numero") for of in ("", "de"))
            yield f"номер{name}", column


_RANKED = [
    dict(_spellings(words.USUAL)),
    dict(_spellings(words.PLAIN)),
    dict(_spellings(words.RARER)) | dict(_number_first(words.RARER)),
]


class Headings:
    """The headings that a day plan for one plant may have."""

    def __init__(self, plant: Plant) -> None:
        self._types = {key(device_type): device_type for device_type in plant.devices}
        # The usual heading of each column comes last, and so wins where two are spelled alike.
        self._known: dict[str, _Meaning] = {}
        for name, device_type in self._types.items():
            if device_type == caster_type(plant) and device_type not in plant.processing:
                meaning = _Meaning(3, "casting_time")  # CC_time, unless casting has a column of its own.
            else:
                meaning = _Meaning(0, time_column(device_type))
            for word in sorted(keys(words.TIME) | {"min", "minutes"}):
                self._known |= dict.fromkeys([name + word, word + name, f"{word}de{name}"], meaning)
        self._known |= dict.fromkeys(keys(words.END), _Meaning(4, "casting_time"))
        for rarity, spellings in reversed(list(enumerate(_RANKED))):
            self._known |= {name: _Meaning(rarity, column) for name, column in spellings.items()}
        self._meaning = cache(self._look_up)
        self.layout = Layout("a day plan", REQUIRED, self.columns, MAX_CHARGES, self.resembles)

    def columns(self, headings: Sequence[str]) -> list[str | None]:
        """Return the column under each heading. Of two that could mean one column, the more usual does."""
        meanings = list(map(self._meaning, headings))
        rarest_first = sorted(filter(None, meanings), reverse=True)
        most_usual = {meaning.column: meaning for meaning in rarest_first}
        return [
            meaning.column if meaning and meaning == most_usual[meaning.column] else None
            for meaning in meanings
        ]

    def resembles(self, heading: str) -> str | None:
        """Return the column whose heading is spelled nearly like this one."""
        name = _parts(heading).name
        as_long = [known for known in self._known if abs(len(known) - len(name)) <= 1]
        nearest = get_close_matches(name, as_long, n=1, cutoff=0.75)
        return self._known[nearest[0]].column if nearest else None

    def _look_up(self, heading: str) -> _Meaning | None:
        name, heading_notes = _parts(heading)
        if heading_notes & _IGNORE or (name in self._types and _ELEMENT.search(heading)):
            return None
        if name in self._types and heading_notes & (UNITS | _CLOCKS) and name not in _RANKED[0]:
            return self._known[name + "time"]
        # A note may name the type: Time (RH).
        with_type = [name + note for note in sorted(heading_notes & self._types.keys())]
        for spelling in (*with_type, name):
            if spelling in self._known:
                return self._known[spelling]
        return self._in_two_languages(heading)

    def _in_two_languages(self, heading: str) -> _Meaning | None:
        """Look up a heading such as 浇次/Cast, whose halves must mean the same."""
        halves = re.split(r"[\n/|]|(?<=[\u3040-\ud7af])\s*(?=[A-Za-z]{4})", heading[:_LONGEST])
        if len(halves) != 2:
            return None
        first = self._known.get(_parts(halves[0]).name)
        second = self._known.get(_parts(halves[1]).name)
        if first and second and first.column == second.column:
            return _Meaning(len(_RANKED), first.column)
        return None
