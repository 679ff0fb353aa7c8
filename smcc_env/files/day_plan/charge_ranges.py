"""Tell a cell that names several charges, such as H501-H505, from an id with two numbers, such as K1-4.

A cell alone often leaves that open, so its cast and the other rows are asked too. What is probably several
charges is refused. What only might be is read as one charge, with a remark.
"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from smcc_env.files import words
from smcc_env.files.day_plan.casts import Draft
from smcc_env.files.spelling import any_of, folded, key
from smcc_env.files.table import Row, Table

LONGEST_CAST = 50
"""No cast has this many charges."""
REMEDY = "give each charge a row of its own"

_LONGEST_ID = 80
_SERIAL_NUMBER = 100  # From here on, an id's two numbers seldom lie close together by chance.

_FIRST = r"(?P<first>\d+)(?!\.\d)"  # 1.2 is one number.
_JOINER = r"(?P<joiner>\W+|\W\w{1,3} |[至到])"
_LAST = r"(?P<last>\d+)(?P<rest>\W.*)?"
_PREFIX_TWICE = re.compile(rf"(?P<prefix>.*?\D){_FIRST}{_JOINER}(?P=prefix){_LAST}")  # H501-H505
_PREFIX_ONCE = re.compile(rf"(?P<prefix>|.*?\D){_FIRST}{_JOINER}{_LAST}")  # H501-505, 1-5
_ONE_NUMBER = re.compile(r"(?P<prefix>\D*)(?P<number>\d+)")
_NOT_IN_IDS = re.compile(rf"[~〜;、&+]|\.\.|, |{any_of(words.TO_OR_AND)}")
_DASH = re.compile(r" ?[-‐‑–—−] ?")


class _Meaning(Enum):
    ONE_CHARGE = auto()
    UNCLEAR = auto()
    SEVERAL_CHARGES = auto()


class _Pair(NamedTuple):
    """A charge's cell with two numbers. In H501-505 the `prefix` is h, and the `joiner` is the dash."""

    text: str
    prefix: str
    first: str
    joiner: str
    last: str
    rest: str
    repeats_prefix: bool

    @property
    def shape(self) -> str:
        """The text with 0 for each digit, so that K1-4 and K2-1 have the same shape."""
        return re.sub(r"\d", "0", self.text)

    @property
    def parts(self) -> tuple[str, str]:
        """The two ends, as h501- and h-505. No two ranges have one in common."""
        return f"{self.prefix}{self.first}-", f"{self.prefix}-{self.last}"

    @property
    def spans_a_cast(self) -> bool:
        """Whether the numbers rise, by so little that one cast could hold all charges between them."""
        return 0 < int(self.last) - int(self.first) < LONGEST_CAST

    @property
    def could_be_several(self) -> bool:
        """Whether the cell, taken alone, can be read as a range or a list."""
        if self.repeats_prefix:
            return int(self.first) != int(self.last)
        return self.spans_a_cast and len(self.first) == len(self.last)


def check_ranges(table: Table, drafts: Sequence[Draft]) -> None:
    """Report the rows that name several charges, and doubt those that might."""
    pairs = {row.number: pair for row in table.rows if (pair := _pair(row))}
    evidence = _Evidence(drafts, pairs)
    for draft in drafts:
        cast_name = draft.rows[0].cells["cast"]
        for row in draft.rows:
            if row.number not in pairs:
                continue
            meaning = evidence.meaning(pairs[row.number], cast_name)
            written = row.cells["charge"].strip()
            if meaning is _Meaning.SEVERAL_CHARGES:
                table.report(row, "charge", f"{written} names several charges; {REMEDY}")
            elif meaning is _Meaning.UNCLEAR:
                table.doubt(row, "charge", f"took {written} for one charge (if it is several, {REMEDY})")


class _Evidence:
    """What the whole plan shows about its cells with two numbers. `pairs` has those by row number."""

    def __init__(self, drafts: Sequence[Draft], pairs: dict[int, _Pair]) -> None:
        # Within one cast, K1-1 and K1-2 must be ids, and so must 1/3 and 2/3.
        self._shapes_of_ids: set[str] = set()
        for draft in drafts:
            in_cast = [pairs[row.number] for row in draft.rows if row.number in pairs]
            self._shapes_of_ids |= _shapes_that_share_a_part(in_cast)

        # In different casts, 1-5 and 1-6 may be ids or ranges. And 102-017 makes 101-104 less of a range.
        self._doubtful_shapes = _shapes_that_share_a_part(list(pairs.values()))
        for pair in pairs.values():
            if not pair.could_be_several and pair.first != pair.last:
                self._doubtful_shapes.add(pair.shape)

        self._counts_through = _count_through([row for draft in drafts for row in draft.rows], pairs)

    def meaning(self, pair: _Pair, cast_name: str) -> _Meaning:
        """Judge a cell of the cast with that name. The surest signs are asked first."""
        if not pair.could_be_several or pair.shape in self._shapes_of_ids:
            return _Meaning.ONE_CHARGE
        if _NOT_IN_IDS.search(pair.joiner):  # 1 to 5
            return _Meaning.SEVERAL_CHARGES

        begins_with_cast = key(pair.prefix + pair.first) == key(cast_name)
        if begins_with_cast and not pair.repeats_prefix and int(pair.last) < LONGEST_CAST:  # K1-4 in K1
            return _Meaning.ONE_CHARGE
        if self._counts_through:  # 1-5, 6-9
            return _Meaning.SEVERAL_CHARGES
        if pair.shape in self._doubtful_shapes:
            return _Meaning.UNCLEAR
        if _DASH.fullmatch(pair.joiner) and not pair.spans_a_cast:  # S12-S4711
            return _Meaning.UNCLEAR

        serial_numbers = int(pair.first) >= _SERIAL_NUMBER
        if begins_with_cast:  # A cast may be named after its first charge, but that takes both signs.
            probable = pair.repeats_prefix and serial_numbers
        else:
            probable = pair.repeats_prefix or serial_numbers  # H1-H5, or 501-505
        return _Meaning.SEVERAL_CHARGES if probable else _Meaning.UNCLEAR


def _pair(row: Row) -> _Pair | None:
    """Take a row's charge apart, if it has two numbers."""
    text = folded(row.cells["charge"][:_LONGEST_ID])
    match = _PREFIX_TWICE.fullmatch(text)
    if not match or match["joiner"] in match["prefix"]:  # 26-05-26-01 repeats 26- by chance.
        match = _PREFIX_ONCE.fullmatch(text)
    if not match:
        return None
    return _Pair(
        text=text,
        prefix=match["prefix"],
        first=match["first"],
        joiner=match["joiner"],
        last=match["last"],
        rest=match["rest"] or "",
        repeats_prefix=match.re is _PREFIX_TWICE,
    )


def _shapes_that_share_a_part(pairs: Sequence[_Pair]) -> set[str]:
    uses = Counter(part for pair in pairs for part in pair.parts)
    return {pair.shape for pair in pairs if any(uses[part] > 1 for part in pair.parts)}


class _Span(NamedTuple):
    """The charges that a cell would name if it were a range."""

    prefix: str
    first: int
    last: int


def _count_through(rows: Sequence[Row], pairs: dict[int, _Pair]) -> bool:
    """Whether the rows, read as ranges, number the plan's charges without a gap, as 1-5, 6 and 7-9 do."""
    spans = []
    for row in rows:
        pair = pairs.get(row.number)
        if pair and not pair.rest:
            spans.append(_Span(pair.prefix, int(pair.first), int(pair.last)))
        elif single := _ONE_NUMBER.fullmatch(folded(row.cells["charge"][:_LONGEST_ID])):
            spans.append(_Span(single["prefix"], int(single["number"]), int(single["number"])))
        else:
            return False
    if len(spans) == 1:  # With no neighbour to fit, only a plain count from 1 is a sign.
        return not spans[0].prefix and spans[0].first == 1
    return all(
        after.prefix == before.prefix and after.first == before.last + 1
        for before, after in pairwise(sorted(spans))
    )
