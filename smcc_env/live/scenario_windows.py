"""Put a scenario's windows on the time axis of a plan."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from math import ceil, floor
from typing import Any

from smcc_env.errors import InputError
from smcc_env.problem.instance import DAY, Charge, Instance
from smcc_env.units import MAX_MINUTES, format_moment, seconds

_MINUTE = timedelta(minutes=1)


@dataclass
class WindowPlacer:
    """Places windows for a day that may go on from the minute `now`, and remarks on the days it chose."""

    instance: Instance
    now: float | None
    remarks: list[str] = field(default_factory=list)

    def in_minutes(self, start: Any, end: Any) -> tuple[float, float]:
        """Return a window of minutes, clock times or date-times in minutes, or raise `InputError`."""
        instance = self.instance
        if isinstance(start, float):
            return start, end
        if instance.origin is None:
            raise InputError(f"{start} is a time of day, but {instance.name} has only minutes; give minutes")
        if isinstance(start, time):
            first, last = self._occurrence(start, end)
        elif isinstance(instance.origin, datetime):
            first = (start - instance.origin) / _MINUTE
            last = (end - instance.origin) / _MINUTE
        else:
            raise InputError(f"{start} has a date, but {instance.name} has none; give clock times")
        if last <= 0 or last > MAX_MINUTES:
            raise InputError(f"{start} to {end} is far from the plan; check the date")
        first = max(first, 0.0)
        if seconds(last) <= seconds(first):
            raise InputError(f"{start} to {end} must last at least a second")
        return first, last

    def _occurrence(self, start: time, end: time) -> tuple[float, float]:
        """Return the one time that a clock window meets the day, or else the nearest."""
        origin = self.instance.clock(0)
        first = (datetime.combine(origin.date(), start) - origin) / _MINUTE
        last = (datetime.combine(origin.date(), end) - origin) / _MINUTE
        length = (last - first) % DAY
        opens = min(cast.start - self._lead(cast.charges[0]) for cast in self.instance.casts)
        closes = max(cast.end for cast in self.instance.casts)
        first += DAY * ceil((opens - length - first) / DAY)
        runs_into_the_next = self.now is not None and first + DAY <= self.now
        if first + DAY < closes or runs_into_the_next:
            first = self._one_of_several(start, first, length)
        elif first - closes > opens - (first + length - DAY):
            first -= DAY
        return first, first + length

    def _one_of_several(self, start: time, first: float, length: float) -> float:
        """Return the start of the first window that ends after `now`."""
        dated = isinstance(self.instance.origin, datetime)
        origin = self.instance.origin if dated else None
        if self.now is None:
            both = f"{format_moment(first, origin)}, {format_moment(first + DAY, origin)}"
            remedy = "date-times" if dated else "minutes"
            raise InputError(f"the plan passes {start} more than once ({both}); give {remedy}")
        first += DAY * max(0, floor((self.now - length - first) / DAY) + 1)
        self.remarks.append(f"took {start:%H:%M} for {format_moment(first, origin)}")
        return first

    def _lead(self, charge: Charge) -> float:
        """Return the most minutes that a charge's steps before casting take."""
        steps = (self.instance.processing(charge, index) for index in range(len(charge.route)))
        return sum(max(minutes.values()) for minutes in steps)
