"""Turn a workbook's cell into text that means what its number format shows."""

import operator
import re
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING

from smcc_env.files.spelling import HOURS, SECONDS, key

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell

# Built-in formats that openpyxl takes for plain numbers: the East Asian ones, and the Thai. Whether one
# shows a date or a time can depend on the locale, which the file does not record, so the value decides.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_LOCAL_CLOCKS = {32, 33, *range(75, 81)}
_FIRST_YEAR = 1905  # What lies before is a clock time past 24:00.

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[([<>=]{1,2})(-?\d+(?:\.\d+)?)\]")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "<>": operator.ne}
_CLOCK_MARK = re.compile(r"\d\s*(?:[:：]\s*\d|[h时時点시ч分분']\s*\d|uhr)", re.IGNORECASE)
_DIGITS = ("0", "#", "?")


class Numeric(str):
    """The text of a cell that holds a number, so that its point is certain to be a decimal point."""


def cell_text(cell: "ReadOnlyCell", epoch: datetime) -> str:
    """Return the text of an openpyxl cell: times and dates in ISO form, and numbers as `Numeric`."""
    from openpyxl.utils.datetime import from_excel, to_excel

    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value)
    built_in = cell.style_array.numFmtId
    pattern = cell.number_format
    if isinstance(value, int | float):
        if built_in not in _LOCAL_DATES or not 0 <= value < to_excel(datetime.max, epoch) - 1:
            return _number(value, pattern)
        value = from_excel(value, epoch) if value > 366 else timedelta(days=value)
    if isinstance(value, datetime) and value.year < _FIRST_YEAR:
        value = timedelta(days=to_excel(value, epoch))
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    codes = "".join(token for token in _TOKEN.findall(pattern.lower()) if len(token) == 1)
    if isinstance(value, timedelta):
        total = round(value.total_seconds())
        clock = f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"
        # Typing 44:30 for minutes and seconds makes 44 hours, which this format shows as typed.
        shown_as_typed = value.days and "h]" in pattern and "s" not in codes
        return clock.removesuffix(":00") if shown_as_typed else clock
    if isinstance(value, datetime):
        if value.time() == time() and "h" not in codes and built_in not in _LOCAL_CLOCKS:
            return value.date().isoformat()
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)


def _number(value: float, pattern: str) -> str:
    """Return a number as such, unless its format makes it a clock time, hours or seconds."""
    whole = float(value).is_integer()
    zeros = len(pattern) if set(pattern) == {"0"} else 0
    bare = Numeric(f"{int(value):0{zeros}}" if whole else value)
    if pattern == "General" or value < 0:
        return bare
    tokens = _section(pattern, value)
    places = [at for at, token in enumerate(tokens) if token in _DIGITS or token.lower() == "general"]
    if not places:
        return bare
    if whole and "." not in tokens:
        shown = _filled_in(tokens, places[0], str(int(value))).strip()
        shown = re.sub(r"^(\d\d?)\.(?=\d\d$)", r"\1:", shown)  # 830 shown as 8.30 is a clock time.
        if _CLOCK_MARK.search(shown):
            return shown
    unit = "".join(map(_literal, tokens[places[-1] + 1 :])).strip()
    return f"{bare} {unit}" if key(unit) in HOURS | SECONDS else bare


def _section(pattern: str, value: float) -> list[str]:
    """Return the tokens of the part of a format that applies to a value that is not negative."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(pattern):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    for tokens in sections:
        conditions = [match.groups() for match in map(_CONDITION.fullmatch, tokens) if match]
        if all(_COMPARE.get(sign, operator.eq)(value, float(limit)) for sign, limit in conditions):
            return tokens
    return []


def _filled_in(tokens: list[str], first: int, digits: str) -> str:
    """Put digits into a format's places from the right. The `first` place takes all that are left."""
    shown = []
    for at, token in reversed(list(enumerate(tokens))):
        if at == first:
            shown.append(digits or "0")
            digits = ""
        elif token in _DIGITS:
            shown.append(digits[-1:] or "0")
            digits = digits[:-1]
        else:
            shown.append(_literal(token))
    return "".join(reversed(shown))


def _literal(token: str) -> str:
    if token[0] in "[_*,":  # A colour or locale, padding, or the mark of thousands.
        return ""
    return token.strip('"') if token[0] == '"' else token.removeprefix("\\")
