"""Work out what a day plan means if its column of charges holds nothing but small numbers.

They may be the charges' ids, or begin anew in each cast, or say how many charges each cast has.
"""

from collections.abc import Sequence
from typing import NamedTuple

from smcc_env.files.day_plan.casts import Draft
from smcc_env.files.day_plan.charge_ranges import LONGEST_CAST, REMEDY
from smcc_env.files.day_plan.other_rows import COUNT
from smcc_env.files.headings import is_one_of
from smcc_env.files.spelling import folded
from smcc_env.files.table import Row, Table

_PLURAL_HEADINGS = "Schmelzen, Chargen"
_LONG_CAST = 10  # Casts of 5, 6 and 7 charges are usual, but 11, 12 and 13 look more like ids.


class _Number(NamedTuple):
    """A small number in the column of charges: 5, or 5 heats with a unit, or 05 with padding."""

    value: int
    has_unit: bool
    is_padded: bool


def charge_ids(table: Table, drafts: Sequence[Draft]) -> dict[int, str]:
    """Return the ids by row, where they are not the cells. Object to numbers that seem to be counts."""
    numbers = {row.number: number for row in table.rows if (number := _small_number(row))}
    if len(numbers) < len(table.rows):
        return {}

    values = sorted(number.value for number in numbers.values())
    if values[0] == 1 and _is_run(values):  # The plan's charges are numbered 1, 2, 3, ...
        return {}

    by_cast = [[numbers[row.number].value for row in draft.rows] for draft in drafts]
    if values.count(1) > 1 and all(map(_is_run, by_cast)):
        table.doubt(table.header, "charge", f"counts within each cast, so ids are like {drafts[0].id}-1")
        return {
            row.number: f"{draft.id}-{numbers[row.number].value}" for draft in drafts for row in draft.rows
        }

    _check_counts(table, drafts, numbers)
    return {}


def _check_counts(table: Table, drafts: Sequence[Draft], numbers: dict[int, _Number]) -> None:
    """Refuse the numbers if they are probably counts of charges, and doubt them if they might be."""
    has_unit = any(numbers[row.number].has_unit for row in drafts[0].rows)
    says_count = has_unit or is_one_of(table.heading("charge"), _PLURAL_HEADINGS)
    one_row_per_cast = len(drafts) == len(table.rows)
    like_ids = not has_unit and _look_like_ids(list(numbers.values()))

    cause = f"seems to count the charges, not to name them; {REMEDY}"
    if says_count and one_row_per_cast and not like_ids:
        table.report(table.header, "charge", cause)
    elif says_count or one_row_per_cast:
        table.doubt(table.header, "charge", cause)


def _look_like_ids(numbers: list[_Number]) -> bool:
    """Whether the numbers are such as 007, or 21, 22 and 23."""
    if any(number.is_padded for number in numbers):
        return True
    values = sorted(number.value for number in numbers)
    return len(values) > 1 and values[0] >= _LONG_CAST and _is_run(values)


def _small_number(row: Row) -> _Number | None:
    count = COUNT.fullmatch(folded(row.cells["charge"]))
    if not count or int(count["number"]) >= LONGEST_CAST:
        return None
    digits = count["number"]
    return _Number(int(digits), has_unit=bool(count["unit"]), is_padded=digits.startswith("0"))


def _is_run(values: list[int]) -> bool:
    """Whether each value is one more than the value before it."""
    return values == list(range(values[0], values[0] + len(values)))
