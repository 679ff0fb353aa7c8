"""An operation that has started, and the time `now` that goes with a log of them."""

from contextlib import suppress
from numbers import Real
from typing import NamedTuple

from smcc_env.errors import InputError, brief
from smcc_env.files.moments import split_moment
from smcc_env.files.plan_clock import PlanClock
from smcc_env.problem.instance import Instance
from smcc_env.units import MAX_MINUTES, seconds


class Started(NamedTuple):
    """An operation that has started. Times are minutes, and `end` is `None` while it runs."""

    charge: str
    step: int
    device: str
    start: float
    end: float | None


def is_clock_time(now: object) -> bool:
    """Return whether `now` is a time of day without a date."""
    moment = split_moment(str(now))
    return moment is not None and not moment.date


def read_now(now: object, instance: Instance, near: float) -> float:
    """Return the minute of a minute, a date-time, or a clock time within half a day of the minute `near`."""
    if isinstance(now, str):
        with suppress(ValueError):
            now = float(now)
    if isinstance(now, Real):
        if isinstance(now, bool) or now < -MAX_MINUTES or not now <= MAX_MINUTES:
            raise InputError(
                f"now must be a minute of the plan, a clock time or a date-time, not {brief(now)}"
            )
        return seconds(float(now)) / 60
    text = str(now)
    if hasattr(now, "hour"):  # A time or a datetime, which prints its microseconds.
        text = text.partition(".")[0]
    try:
        reading = PlanClock(instance).read(text)
    except ValueError as error:
        raise InputError(f"now: {error}") from None
    return reading.nearest(seconds(near)) / 60
