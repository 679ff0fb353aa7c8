"""The one error that bad input raises."""

import re
import reprlib
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES = 40


class InputError(ValueError):
    """Bad input: a file, a name or an argument that cannot be used.

    The message has one line for each problem, and each line names the place and the cause. A file's problems
    come all at once, up to 100 of them.
    """


def brief(value: object) -> str:
    """Return a value as a message shows it: a few characters, or else its type."""
    if isinstance(value, str):
        return repr(value if len(value) <= 80 else f"{value[:77]}...")
    text = reprlib.repr(value)
    return text if len(text) <= 80 and "..." not in text else f"a {type(value).__name__}"


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not a known `what`, and suggest the nearest name or list the choices."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(name.casefold(), choices, n=1) if isinstance(name, str) else []
    if nearest:
        return f"unknown {what} {brief(name)}; did you mean {choices[nearest[0]]!r}?"
    listed = ", ".join(list(choices.values())[:_MOST_CHOICES])
    more = f" and {len(choices) - _MOST_CHOICES:,} more" if len(choices) > _MOST_CHOICES else ""
    return f"unknown {what} {brief(name)}; choose from {listed}{more}"


def warn_once(message: str) -> None:
    """Warn, and never again with this message. Python itself forgets whenever a library sets a filter."""
    warnings.warn(message, stacklevel=2)
    warnings.filterwarnings("ignore", re.escape(message), UserWarning)
