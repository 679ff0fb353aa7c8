"""Read clock times and dates as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

DateOrder = Literal["dmy", "mdy"]

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"(?P<date>.*?)[\s,t]*(?P<before>上午|下午)?\s*(?<![\d:])"
    r"(?P<hour>\d{1,3})(?:[:h时点](?P<minute>[0-5]\d)分?|[时点]|(?=\s*[ap]\.?m))"
    r"(?::?(?P<second>[0-5]\d(?:[.,]\d+)?)秒?)?\s*(?P<after>[ap]\.?m\.?|上午|下午)?"
    r"\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?|(?:星期|周)[一二三四五六日天]")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[日号]?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_NAMED = [
    re.compile(r"[-/., ]*".join(parts) + rf"[-/., ]+{_YEAR}") for parts in ((_DAY, _MONTH), (_MONTH, _DAY))
]
_LONGEST = 80


class Moment(NamedTuple):
    """A time of day in minutes (24:00 and later is the next day), with its date and zone as written."""

    date: str
    minutes: float
    zone: str


def split_moment(text: str) -> Moment | None:
    """Return the parts of a clock time or date-time, or `None` if the text holds no time of day."""
    match = _CLOCK.fullmatch(_simple(text)) if len(text.strip()) <= _LONGEST else None
    if not match:
        return None
    hour, half = int(match["hour"]), match["before"] or match["after"]
    if hour > (12 if half else 24 if match["date"] else 24 * 7):
        return None
    if half:
        hour = hour % 12 + (12 if half[0] in "p下" else 0)
    second = round(float((match["second"] or "0").replace(",", ".")))
    return Moment(match["date"], hour * 60 + int(match["minute"] or 0) + second / 60, match["zone"] or "")


class Dates:
    """Reads a file's dates. Whether 03/04/2026 has its day first is given, shown by another, or refused."""

    def __init__(self, texts: Iterable[str], order: DateOrder | None) -> None:
        matches = filter(None, (_YEAR_LAST.fullmatch(_simple(text)) for text in set(texts)))
        shown = {orders[0] for match in matches if len(orders := _orders(match)) == 1}
        self._given = order
        self._shown = shown

    def read(self, text: str) -> date:
        """Return the date, or raise `ValueError`."""
        text = _simple(text)
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in match.groups() if part)
        elif match := _YEAR_LAST.fullmatch(text):
            first, second, year = int(match[1]), int(match[3]), int(match[4])
            day, month = (first, second) if self._order(match) == "dmy" else (second, first)
        elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
            months = [n for n, name in enumerate(_MONTHS.split(), start=1) if name.startswith(match["month"])]
            year, month, day = int(match["year"]), months[0] if months else 0, int(match["day"])
        else:
            raise ValueError(f"{text!r} is not a date such as 2026-03-14")
        year += 2000 if year < 100 else 0
        if not 1950 <= year < 2200:
            raise ValueError(f"{text!r} has the unlikely year {year}")
        try:
            return date(year, month, day)
        except ValueError:
            raise ValueError(f"{text!r} is no date (read as day {day} of month {month})") from None

    def _order(self, match: re.Match[str]) -> str:
        if self._given:
            return self._given
        if len(self._shown) > 1:
            raise ValueError(f"{match[0]}: some dates have the day first and others the month")
        if len(match[4]) == 2 and int(match[1]) >= 20:
            raise ValueError(
                f"{match[0]} may start with the year; write all its digits or give --date-order dmy"
            )
        if not self._shown and int(match[1]) != int(match[3]) and _orders(match):
            raise ValueError(f"{match[0]} may be day/month or month/day; give --date-order dmy or mdy")
        return next(iter(self._shown), "dmy")


def _orders(match: re.Match[str]) -> list[str]:
    """Return the orders in which a date can be read. With dots, the day comes first wherever it can."""
    orders = [order for order, month in (("dmy", match[3]), ("mdy", match[1])) if int(month) <= 12]
    return orders[:1] if match[2] == "." else orders


def _simple(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("–", "-")
    return " ".join(_WEEKDAY.sub("", text).split())
