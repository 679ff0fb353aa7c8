"""Read clock times and dates as people write them."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

from smcc_env.files.spelling import any_of, folded

DateOrder = Literal["dmy", "mdy"]

_MONTHS = [
    folded(names).split()
    for names in (
        "january february march april may june july august september october november december",
        "januar februar märz april mai juni juli august september oktober november dezember",
        "jänner feber mrz april mai juni juli august september oktober november dezember",
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
        "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    )
]
_CLOCK = re.compile(
    r"(?P<date>.*?)[\s,t]*(?P<before>上午|下午)?\s*(?<![\d:])"
    r"(?P<hour>\d{1,3})(?:[:h时点](?P<minute>[0-5]\d)分?|[时点h]|(?=\s*[ap]\.?m))"
    r"(?::?(?P<second>[0-5]\d(?:[.,]\d+)?)秒?)?\s*(?P<after>[ap]\.?m\.?|上午|下午)?"
    r"\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)
_WEEKDAY = re.compile(
    any_of(
        "mon, tue, tues, wed, thu, thur, thurs, fri, sat, sun, monday, tuesday, wednesday, thursday, friday, "
        "saturday, sunday, montag, dienstag, mittwoch, donnerstag, freitag, samstag, sonntag, lundi, mardi, "
        "mercredi, jeudi, vendredi, samedi, dimanche, lunes, martes, miércoles, jueves, viernes, sábado, "
        "domingo, понедельник, вторник, среда, четверг, пятница, суббота, воскресенье"
    )
    + r"\.?,?|(?:星期|周)[一二三四五六日天]|[月火水木金土日]曜日?|[월화수목금토일]요일"
    r"|\([月火水木金土日월화수목금토일]\)"
    r"|^(?:mo|di|mi|do|fr|sa|so|lun|mer|jeu|ven|sam|dim|mie|jue|vie|sab|dom|пн|вт|ср|чт|пт|сб|вс)\b\.?,?"
)
_NEXT_DAY = re.compile(r"^(?:次日|翌日?|익일|다음 ?날) ?| ?(?:\(\+1\)|\+1|\(?next day\)?)$")
_IN_DIGITS = r"\d{8}|\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
# Each spelling that `_CLOCK` and the dates do not know, and what they know it as. The order matters.
_RESPELLINGS = [
    (re.compile(pattern), spelling)
    for pattern, spelling in (
        (r"\( ?\)|(?<=\d) ?(?:г\.|года?\b)", " "),
        (r"(?<= )(?:at|um|a las?|a(?= \d)|del?|в) ", ""),
        (r"午前|오전", "上午"),
        (r"午後|오후", "下午"),
        (r"(?<=\d) ?[時시] ?|(?<=\d) ?ч\.? ?", "时"),
        (r"(?<=\d) ?(?:분 ?|(?<=时\d\d )мин\.?)", "分"),
        (r"초", "秒"),
        (r"년", "年"),
        (r"월", "月"),
        (r"일", "日"),
        (r"(?<=[时点])(\d)(?=分)|(?<=分)(\d)(?=秒)", r"0\1\2"),
        (r"\b([ap])\. m\.", r"\1m"),
        (r"(?<![\d.:])(\d\d?)(?:[.:](\d\d))? ?uhr$", r"\1h\2"),
        (r"(?<=:\d\d) ?(?:uhr|hrs?|h)\.?$", ""),
        (r"(?<=\d) h ?(?=\d\d$)", "h"),
        # Compact: 20260511213000, with or without seconds, milliseconds and a T.
        (rf"^({_IN_DIGITS})[t _-]?(\d\d)(\d\d)(?=$|[z+-])", r"\1 \2:\3"),
        (rf"^({_IN_DIGITS})[t _-]?(\d\d)(\d\d)(\d\d)(?:\d{{3}}|[.,]\d+)?(?=$|[z+-])", r"\1 \2:\3:\4"),
        # With points, as DB2 and Oracle write it: 2026-05-11-21.30.00.000000.
        (r"^(.{6,}\d\d)[ -](\d\d?)\.(\d\d)\.(\d\d)(?!\d)", r"\1 \2:\3:\4"),
        (r"^(.{6,}\d\d),? (\d\d?)\.(\d\d)(?![\d.])", r"\1 \2:\3"),
        # As SAS writes it: 11MAY2026:21:30:00.
        (r"^(\d\d[a-z]{3})(\d{4}|\d\d):(?=\d\d:)", r"\1 \2 "),
    )
]
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[日号.]?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_MONTH = r"(?P<month>[a-zа-я]{3,10})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED = [
    re.compile(r"[-/., ]*".join(parts) + rf"[-/., ]+{_YEAR}") for parts in ((_DAY, _MONTH), (_MONTH, _DAY))
]
_NO_YEAR = re.compile(r"\d\d?[-/.月] ?\d\d?[日号.]?|\d\d?\D{3,14}|\D{3,11}\d\d?(?:st|nd|rd|th)?")
_LONGEST = 80
WITHOUT_COLON = re.compile(r"([01]\d|2[0-4])([0-5]\d)([0-5]\d)?")  # 2130, 213000


class Moment(NamedTuple):
    """A time of day in minutes (24:00 and later is the next day), with its date and zone as written."""

    date: str
    minutes: float
    zone: str


def split_moment(text: str) -> Moment | None:
    """Return the parts of a clock time or date-time, or `None` if the text holds no time of day."""
    if len(text.strip()) > _LONGEST:
        return None
    text, next_day = _NEXT_DAY.subn("", _simple(text), count=1)
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour = _hour(match)
    if hour is None:
        return None
    if next_day:
        hour += 24
    minute = int(match["minute"] or 0)
    second = round(float((match["second"] or "0").replace(",", ".")))
    return Moment(match["date"], hour * 60 + minute + second / 60, match["zone"] or "")


def _hour(clock: re.Match[str]) -> int | None:
    """Return the hours since midnight, or `None` if no clock shows that many."""
    hour = int(clock["hour"])
    half_of_day = clock["before"] or clock["after"]
    if not half_of_day:
        most = 24 if clock["date"] else 24 * 7  # Without a date, 25:30 is on the next day.
        return hour if hour <= most else None
    if hour > 12:
        return None
    afternoon = half_of_day.startswith(("p", "下"))
    return hour % 12 + (12 if afternoon else 0)


def with_colons(text: str, digits: int) -> str:
    """Turn 830 into 08:30 if `digits` is 4, and into 00:08:30 if it is 6."""
    clock = WITHOUT_COLON.fullmatch(text.zfill(digits))
    if not clock:
        raise ValueError(f"{text} is no clock time")
    return ":".join(part for part in clock.groups() if part)


def names_a_day(text: str) -> bool:
    """Return whether a date or a day of the week stands anywhere in the text."""
    text = folded(text[: 4 * _LONGEST])
    written = r"(?<![\w.])(?:\d{1,4}([-/.])\d\d?\1\d{1,4}|20\d\d[01]\d[0-3]\d)(?!\d)|\d[月월] ?\d\d?[日号일]"
    named = (pattern.search(text) for pattern in _NAMED)
    return bool(re.search(written, text) or _WEEKDAY.search(text) or any(map(_month, filter(None, named))))


class Dates:
    """Reads a file's dates. Whether 03/04/2026 has its day first is given, shown by another, or refused."""

    def __init__(self, texts: Iterable[str], order: DateOrder | None) -> None:
        matches = filter(None, (_YEAR_LAST.fullmatch(_simple(text)) for text in set(texts)))
        self._given = order
        self._shown = {orders[0] for orders in map(_orders, matches) if len(orders) == 1}

    def read(self, text: str) -> date:
        """Return the date, or raise `ValueError`."""
        text = _simple(text)
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in match.groups() if part)
        elif match := _YEAR_LAST.fullmatch(text):
            year = int(match["year"])
            day_first = self._order(match) == "dmy"
            day = int(match["first" if day_first else "second"])
            month = int(match["second" if day_first else "first"])
        elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
            year = int(match["year"])
            month = _month(match)
            day = int(match["day"])
        elif _NO_YEAR.fullmatch(text):
            raise ValueError(f"{text} has no year; add the year, as in 2026-03-14")
        else:
            raise ValueError(f"{text!r} is not a date such as 2026-03-14")
        if year < 100:
            year += 2000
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
        if len(match["year"]) == 2 and int(match["first"]) >= 20:
            raise ValueError(
                f"{match[0]} may start with the year; write all its digits or give --date-order dmy"
            )
        if not self._shown and int(match["first"]) != int(match["second"]) and _orders(match):
            raise ValueError(f"{match[0]} may be day/month or month/day; give --date-order dmy or mdy")
        return next(iter(self._shown), "dmy")


def _month(match: re.Match[str]) -> int:
    """Return the one month that begins with the letters matched, or else 0."""
    months = {
        number
        for names in _MONTHS
        for number, name in enumerate(names, start=1)
        if name.startswith(match["month"])
    }
    return months.pop() if len(months) == 1 else 0


def _orders(match: re.Match[str]) -> list[str]:
    """Return the orders in which a date can be read. With dots, the day comes first wherever it can."""
    month_by_order = {"dmy": int(match["second"]), "mdy": int(match["first"])}
    orders = [order for order, month in month_by_order.items() if month <= 12]
    return orders[:1] if match["mark"] == "." else orders


def _simple(text: str) -> str:
    text = _WEEKDAY.sub("", folded(text).replace("–", "-")).strip()
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    return " ".join(text.split())
