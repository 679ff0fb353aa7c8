"""Checks of the arguments that environments, solvers and commands share."""

import operator
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from smcc_env.errors import InputError, brief, unknown
from smcc_env.frozen import Frozen

RENDER_MODES = ("rgb_array", "ansi")
MAX_WEIGHT = 1e6


def check_count(name: str, value: object, most: int = 2**62, least: int = 1) -> int:
    """Return a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {brief(value)}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most:,}, not {value:,}")
    return int(value)


def check_seed(seed: Any) -> int:
    """Return a whole number."""
    try:
        return operator.index(seed)
    except TypeError:
        raise InputError(f"a seed must be a whole number, not {brief(seed)}") from None


def check_render_mode(render_mode: str | None) -> str | None:
    """Return a known render mode."""
    if render_mode not in (None, *RENDER_MODES):
        raise InputError(unknown("render mode", str(render_mode), RENDER_MODES))
    return render_mode


def check_options(options: dict[str, Any] | None, *known: str) -> dict[str, Any]:
    """Return the options of a reset, all of which must be known."""
    for name in options or ():
        if name not in known:
            raise InputError(unknown("reset option", str(name), known))
    return options or {}


def check_detour_weight(weight: float) -> float:
    """Return a weight that is a number from 0 to `MAX_WEIGHT`."""
    if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 <= weight <= MAX_WEIGHT:
        raise InputError(
            f"the detour weight must be a finite number from 0 to a million, not {brief(weight)}"
        )
    return float(weight)


def check_time_limit(time_limit: float | None) -> None:
    """Refuse a time limit that is neither `None` nor 0 seconds or more."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"the time limit must be 0 seconds or more, not {brief(time_limit)}")


def listed(things: object) -> list[Any]:
    """Return the items of what may be several things, or else the one thing."""
    if isinstance(things, Iterable) and not isinstance(things, str | Mapping | Frozen):
        return list(things)
    return [things]
