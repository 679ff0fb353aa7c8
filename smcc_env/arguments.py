"""Checks of what an environment is made and reset with."""

from numbers import Integral
from typing import Any

from smcc_env.errors import InputError, unknown

RENDER_MODES = ("rgb_array", "ansi")


def check_count(name: str, value: Any, most: int = 2**62, least: int = 1) -> int:
    """Return a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most:,}, not {value:,}")
    return int(value)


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
