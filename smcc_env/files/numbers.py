"""Read numbers from cells, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

from smcc_env.files.cell_formats import Numeric
from smcc_env.files.spelling import MINUTES
from smcc_env.files.table import Table
from smcc_env.units import MAX_MINUTES, seconds

_UNIT = re.compile(rf"(?<=[\d.,])\s*(?:{'|'.join(sorted(MINUTES))})\.?$", re.IGNORECASE)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_MARK = {
    mark: re.compile(rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}
# Nothing lasts hours, so 0:48 is 48 minutes; but 46:30 may be meant as minutes and seconds.
_SHORT_CLOCK = re.compile(r"0?([0-3]):([0-5]\d)(?::([0-5]\d))?")


class Numbers:
    """Reads a table's numbers. What 1,234 or 1.234 means is settled by the others, or refused."""

    def __init__(self, table: Table, columns: Iterable[str]) -> None:
        texts = {row.cells[column] for column in columns for row in table.rows}
        possible = [_marks(_bare(text)) for text in texts if not isinstance(text, Numeric)]
        self._shown = {marks[0] for marks in possible if len(marks) == 1}
        self._comma_separated = table.delimiter == ","

    def number(self, text: str) -> float:
        """Return any finite number."""
        bare = _bare(text)
        marks = ["."] if isinstance(text, Numeric) else _marks(bare)
        if not marks or not re.match(r"[+-]?[.,]?\d", bare):
            raise ValueError(f"{text.strip()!r} is not a finite number of minutes")
        mark = self._settle(bare) if len(marks) > 1 and _EITHER.fullmatch(bare) else marks[0]
        value = float(re.sub(rf"[^\d{mark}eE+-]", "", bare).replace(mark, "."))
        if not math.isfinite(value * 60):
            raise ValueError(f"{bare!r} is not a finite number of minutes")
        return value

    def minutes(self, text: str) -> float:
        """Return a time from 0 to the limit."""
        value = self.number(text)
        if value < 0:
            raise ValueError(f"{text.strip()} is negative")
        if value > MAX_MINUTES:
            raise ValueError(f"{text.strip()} is above the limit of {MAX_MINUTES:,} minutes")
        return seconds(value) / 60

    def duration(self, text: str) -> float:
        """Return minutes of at least one second."""
        if clock := _SHORT_CLOCK.fullmatch(text.strip()):
            value = int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60
        else:
            value = self.minutes(text)
        if not value:
            raise ValueError(f"{text.strip()} is too short; it must be at least one second")
        return value

    def _settle(self, text: str) -> str:
        """Return the decimal mark of a number such as 1.234, or raise `ValueError` if nothing shows it."""
        if len(self._shown) == 1:
            return next(iter(self._shown))
        if "." in text and self._comma_separated and not self._shown:
            return "."
        whole = re.sub("[.,]", "", text)
        raise ValueError(f"{text} may have decimals or thousands; write {text}0 or {whole}")


def _bare(text: str) -> str:
    return _UNIT.sub("", unicodedata.normalize("NFKC", text).strip()).replace("−", "-")


def _marks(text: str) -> list[str]:
    """Return the decimal marks with which the text is a number."""
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
