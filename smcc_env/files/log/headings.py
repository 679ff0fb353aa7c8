"""Tell a log's columns by their headings."""

from collections.abc import Sequence

from smcc_env.files import words as plan_words
from smcc_env.files.grid import Layout
from smcc_env.files.headings import KnownHeadings, Meaning, notes, number_first, ranked, spellings
from smcc_env.files.log import words
from smcc_env.files.operation_rows import CLOCKS, EVERY_COLUMN, with_lone_clocks
from smcc_env.files.spelling import keys

_NUMBERED = ("charge", "step", "device")
_USUAL = words.USUAL | {"charge": plan_words.USUAL["charge"]}
_RARER = words.RARER | {"charge": plan_words.RARER["charge"]}
_ACTUAL = keys(words.ACTUAL)
_PLANNED = keys(words.PLANNED)
# These two come before all other spellings.
_OF_WHAT_HAPPENED = -2
_AS_IN_A_SCHEDULE = -1


def _known_names() -> dict[str, Meaning]:
    usual = dict(spellings(_USUAL, _NUMBERED)) | dict(number_first(_USUAL, _NUMBERED))
    rarer = dict(spellings(_RARER, _NUMBERED)) | dict(number_first(_RARER, _NUMBERED))
    known = ranked([usual, rarer])
    for column in CLOCKS:
        for name in keys(_USUAL[column]):
            for actual in _ACTUAL:
                known |= dict.fromkeys([actual + name, name + actual], Meaning(_OF_WHAT_HAPPENED, column))
    return known


class _Headings(KnownHeadings):
    def columns(self, headings: Sequence[str]) -> list[str | None]:
        columns = super().columns(headings)
        if Meaning(_OF_WHAT_HAPPENED, "start") in map(self._meaning, headings):
            # A schedule's clock times beside them are those of the plan.
            return [None if column in CLOCKS.values() else column for column in columns]
        return with_lone_clocks(columns)

    def _look_up(self, heading: str) -> Meaning | None:
        [in_a_schedule] = EVERY_COLUMN.columns([heading])
        if in_a_schedule:
            return Meaning(_AS_IN_A_SCHEDULE, in_a_schedule)
        if notes(heading) & _PLANNED:
            return None
        meaning = super()._look_up(heading)
        if meaning and notes(heading) & _ACTUAL:
            return Meaning(_OF_WHAT_HAPPENED, meaning.column)
        return meaning


def log_layout() -> Layout:
    """Return what a log looks like. It may be empty, and may leave its steps without numbers."""
    headings = _Headings(_known_names())
    return Layout(
        what="a list of what has started",
        required=("charge", "device", "start", "end"),
        columns=headings.columns,
        max_rows=EVERY_COLUMN.max_rows,
        resembles=headings.resembles,
        may_be_empty=True,
    )
