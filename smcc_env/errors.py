"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message has one line per problem, and each names the place and the cause."""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not a known `what`, and suggest the nearest name or list the choices."""
    choices = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), choices, n=1):
        return f"unknown {what} {name!r}; did you mean {choices[nearest[0]]!r}?"
    return f"unknown {what} {name!r}; choose from {', '.join(choices.values())}"
