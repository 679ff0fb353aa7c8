"""Tell a table's columns by their headings, in any of the languages of `words`."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from smcc_env.files import words
from smcc_env.files.spelling import UNITS, folded, key, keys

CLOCK_UNITS = keys("hh:mm, hh:mm:ss, mm:ss")

_BRACKETS = re.compile(r"[(\[【]([^()\[\]]*)[)\]】]")
_LAST_WORD = re.compile(r"(.+?)(?: in | en |[ _,/]+)([^\W\d_]+|hh:?mm(?::?ss)?|mm:ss)\.?")
_BARE_UNITS = (UNITS | CLOCK_UNITS) - keys(words.TIME)  # 시간 is both "hours" and "time".
_IGNORE = keys(words.IGNORE)
_LONGEST = 200
_RAREST = 3


class Parts(NamedTuple):
    """The keys of a heading's name and of its notes: RH time (min) has rhtime and min."""

    name: str
    notes: set[str]


class Meaning(NamedTuple):
    """The column under a heading. Of two headings for one column, the one with the lower `rarity` counts."""

    rarity: int
    column: str


def parts(heading: str) -> Parts:
    """Split a heading into its name and its notes."""
    text = folded(heading[:_LONGEST])
    name = _BRACKETS.sub("", text).strip()
    in_brackets = set(map(key, _BRACKETS.findall(text)))
    split = _LAST_WORD.fullmatch(name)
    if split and key(split[2]) in _BARE_UNITS:
        return Parts(key(split[1]), {*in_brackets, key(split[2])})
    return Parts(key(name), in_brackets)


def notes(heading: str) -> set[str]:
    """Return the keys of what a heading says besides its name: its unit, and anything in brackets."""
    return parts(heading).notes


def is_one_of(heading: str, names: str) -> bool:
    """Return whether the heading, less its notes, is one of these comma-separated names."""
    return parts(heading).name in keys(names)


def is_ignored(heading: str) -> bool:
    """Return whether the heading asks for its column to be passed over."""
    return bool(notes(heading) & _IGNORE)


def clock_digits(heading: str) -> int | None:
    """Return 4 or 6 if the heading says that its clock times have no colons, as 0830 or 083000."""
    if "hhmmss" in notes(heading):
        return 6
    return 4 if "hhmm" in notes(heading) else None


def spellings(headings: Mapping[str, str], numbered: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield each name with its column. In the `numbered` columns, a word for "number" may follow."""
    for column, names in headings.items():
        numbers = sorted(keys(words.NUMBER)) if column in numbered else ["号"]
        for name in sorted(keys(names)):
            yield name, column
            for number in numbers:
                yield name + number, column


def number_first(headings: Mapping[str, str], numbered: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield the names that begin with a word for "number", as N° de coulée does, with their columns."""
    for column in numbered:
        for name in sorted(keys(headings[column])):
            yield from ((number + of + name, column) for number in ("n", "no", "numero") for of in ("", "de"))
            yield f"номер{name}", column


def ranked(columns_by_name: Sequence[Mapping[str, str]]) -> dict[str, Meaning]:
    """Join groups of names, of which the most usual comes first. It wins where two are spelled alike."""
    known: dict[str, Meaning] = {}
    for rarity, group in reversed(list(enumerate(columns_by_name))):
        known |= {name: Meaning(rarity, column) for name, column in group.items()}
    return known


class KnownHeadings:
    """The headings that one kind of table may have, by the keys of their names."""

    def __init__(self, known: Mapping[str, Meaning]) -> None:
        self._known = known
        self._meaning = cache(lambda heading: None if is_ignored(heading) else self._look_up(heading))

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
        name = parts(heading).name
        as_long = [known for known in self._known if abs(len(known) - len(name)) <= 1]
        nearest = get_close_matches(name, as_long, n=1, cutoff=0.75)
        return self._known[nearest[0]].column if nearest else None

    def _look_up(self, heading: str) -> Meaning | None:
        return self._known.get(parts(heading).name) or self._in_two_languages(heading)

    def _in_two_languages(self, heading: str) -> Meaning | None:
        """Look up a heading such as 浇次/Cast, whose halves must mean the same."""
        halves = re.split(r"[\n/|]|(?<=[\u3040-\ud7af])\s*(?=[A-Za-z]{4})", heading[:_LONGEST])
        if len(halves) != 2:
            return None
        first = self._known.get(parts(halves[0]).name)
        second = self._known.get(parts(halves[1]).name)
        if first and second and first.column == second.column:
            return Meaning(_RAREST, first.column)
        return None
