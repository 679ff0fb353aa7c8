"""Read the moments and the windows of time that plants, instances and scenarios are given."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from numbers import Real

from smcc_env.errors import brief
from smcc_env.units import MAX_MINUTES

Moment = float | time | datetime
"""A minute, a clock time or a date-time."""

_LONE_DIGIT_HOUR = re.compile(r"(?<![\d:])(?=\d:)")
_AM_OR_PM = re.compile(
    r"(?P<date>.*?)(?<![\d:])(?P<hour>0?\d|1[0-2])(?P<minutes>:[\d:]+)? ?(?P<half>[ap])\.?m\.?", re.IGNORECASE
)


def _in_24_hours(text: str) -> str:
    """Write the hour with two digits and without am or pm: `8:30` as `08:30`, and `8 pm` as `20:00`."""
    text = _LONE_DIGIT_HOUR.sub("0", text.strip())
    parts = _AM_OR_PM.fullmatch(text)
    if parts is None:
        return text
    hour = int(parts["hour"]) % 12
    if parts["half"].lower() == "p":
        hour += 12
    return f"{parts['date']}{hour:02}{parts['minutes'] or ':00'}"


def read_moment(value: object) -> time | datetime:
    """Read a clock time or a date-time. Pydantic alone would also take a number or a bare date."""
    moment = value
    if isinstance(value, str):
        text = _in_24_hours(value)
        with suppress(ValueError):
            if re.match(r"\d\d:\d\d", text):
                moment = time() if text in ("24:00", "24:00:00") else time.fromisoformat(text)
            elif ":" in text:
                moment = datetime.fromisoformat(text)
    if not isinstance(moment, time | datetime):
        raise ValueError(
            f"{brief(value)} is no clock time such as '08:30' or date-time such as '2026-03-14 08:30'"
        )
    if moment.tzinfo:
        raise ValueError(f"{value} has a time zone; give the plant's local time")
    return moment


def read_window(window: object) -> tuple[object, ...]:
    """Read a pair of minutes, of clock times or of date-times."""
    if not isinstance(window, list | tuple) or len(window) != 2:
        raise ValueError(f"a window is a pair [start, end], not {brief(window)}")
    if all(isinstance(end, Real) and not isinstance(end, bool) for end in window):
        if not all(0 <= end <= MAX_MINUTES for end in window):
            raise ValueError(f"{window[0]} to {window[1]} must lie between 0 and {MAX_MINUTES:,} minutes")
        return tuple(map(float, window))
    start, end = (end if isinstance(end, Real) else read_moment(end) for end in window)
    if type(start) is not type(end) or isinstance(start, bool):
        raise ValueError(f"{start} and {end} must both be minutes, both clock times or both date-times")
    if start == end == time() and str(window[1]).startswith("24"):
        raise ValueError("a clock window must be shorter than a day; give date-times")
    return start, end


def listed_windows(windows: object) -> object:
    """Take a lone pair for a list of one window."""
    if not isinstance(windows, list | tuple) or len(windows) != 2:
        return windows
    is_window = all(isinstance(end, str | Real | time | date) for end in windows)
    return [windows] if is_window else windows
