"""Checks of the arguments that environments, solvers and commands share."""

from numbers import Real

from smcc_env.errors import InputError

MAX_WEIGHT = 1e6


def check_detour_weight(weight: float) -> float:
    """Return a weight that is a number from 0 to `MAX_WEIGHT`."""
    if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 <= weight <= MAX_WEIGHT:
        raise InputError(f"the detour weight must be a finite number from 0 to a million, not {weight!r}")
    return float(weight)


def check_time_limit(time_limit: float | None) -> None:
    """Refuse a time limit that is neither `None` nor 0 seconds or more."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"the time limit must be 0 seconds or more, not {time_limit!r}")
