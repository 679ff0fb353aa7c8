"""Place a clock time or a date-time on the axis of an instance."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from smcc_env.files.moments import Dates, Moment, split_moment
from smcc_env.files.table import attempt
from smcc_env.problem.instance import DAY, Instance
from smcc_env.units import seconds

WHOLE_DAY = DAY * 60
_NUMBER = re.compile(r"\s*-?\d{0,8}(?:[.,]\d+)?\s*")
_AS_SAVED = re.compile(r"(?:(\d{4}-\d\d-\d\d) )?([01]\d|2[0-3]):([0-5]\d):([0-5]\d)")
_WITH_SECONDS = re.compile(r"\d:\d\d:\d\d")


def nearest(second: int, near: int) -> int:
    """Move a second by whole days, to within half a day of `near`."""
    return near + (second - near + WHOLE_DAY // 2) % WHOLE_DAY - WHOLE_DAY // 2


class Reading(NamedTuple):
    """Seconds from minute 0, on any day unless `dated`. It is `rough` if its seconds were cut off."""

    second: int
    dated: bool
    rough: bool

    def nearest(self, near: int) -> int:
        """Return the second that is meant, given one on about the right day."""
        return self.second if self.dated else nearest(self.second, near)

    def shows(self, second: int) -> bool:
        """Return whether a clock could read so at that second."""
        return abs(self.nearest(second) - second) < (60 if self.rough else 1)

    def lead(self, second: int) -> int:
        """Return by how many seconds the reading is ahead of that second."""
        lead = self.nearest(second) - second
        if self.rough:
            return ceil(lead / 60) * 60
        return lead


class PlanClock:
    """Reads the times of one file, all of whose `texts` may show whether a date has its day first."""

    def __init__(self, instance: Instance, texts: Iterable[str] = ()) -> None:
        self._instance = instance
        self._zero = instance.clock(0)
        self._first_day = instance.clock(min(cast.start for cast in instance.casts)).date()
        self._dates = Dates((moment.date for moment in map(_split, set(texts)) if moment), None)
        self._days: dict[str, date] = {}

    def shows_a_time(self, text: str) -> bool:
        """Return whether the text is a clock time or a date-time, rather than minutes."""
        return _split(text) is not None

    def read(self, text: str) -> Reading:
        """Return the time in a text, or raise `ValueError`."""
        moment = _split(text)
        if not moment:
            raise ValueError(
                f"{text.strip()!r} is not a clock time (08:30) or a date-time (2026-03-14 08:30)"
            )
        if self._instance.origin is None:
            raise ValueError(f"{text.strip()} is by the clock, but the plan has only minutes; give minutes")
        dated = bool(moment.date) and isinstance(self._instance.origin, datetime)
        midnight = datetime.combine(self._day(moment.date) if dated else self._zero.date(), time())
        second = round((midnight - self._zero).total_seconds()) + seconds(moment.minutes)
        return Reading(second, dated, rough=not _WITH_SECONDS.search(text))

    def _day(self, text: str) -> date:
        """Where the file leaves the order of day and month open, the plan's own date settles it."""
        if text not in self._days:
            day = attempt(self._dates.read, text) or self._closest_day(text)
            self._days[text] = day or self._dates.read(text)  # The second reading raises the cause.
        return self._days[text]

    def _closest_day(self, text: str) -> date | None:
        """Read a date with the day first and with the month first, and return the one nearer to the plan."""
        day_first = attempt(Dates((), "dmy").read, text)
        month_first = attempt(Dates((), "mdy").read, text)
        days = [day for day in (day_first, month_first) if day]
        return min(days, key=lambda day: abs(day - self._first_day), default=None)


@lru_cache(maxsize=4096)
def _split(text: str) -> Moment | None:
    """Spare the cells that `save_schedule` wrote the slow search through all spellings."""
    if saved := _AS_SAVED.fullmatch(text):
        day, hour, minute, second = saved.groups()
        return Moment(day or "", int(hour) * 60 + int(minute) + int(second) / 60, zone="")
    return None if _NUMBER.fullmatch(text) else split_moment(text)
