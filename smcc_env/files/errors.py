"""Say what is wrong with a file, in one line per problem, and what is only doubtful, in one line."""

import logging
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TYPE_CHECKING

from pydantic import ValidationError

from smcc_env.errors import InputError
from smcc_env.frozen import fields_at

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

MAX_LINES = 100
_MOST_REMARKS = 8
_ABSENT = object()

_OWNERS = {"casts": "cast", "charges": "charge"}
_CAUSES = {
    "missing": "is missing",
    "string_too_short": "must not be empty",
    "string_type": "must be text in quotes, not {value}",
    "float_type": "must be a number, not {value}",
    "tuple_type": "must be a list, not {value}",
    "list_type": "must be a list, not {value}",
    "dict_type": "must be an object, not {value}",
    "model_type": "must be an object, not {value}",
}

Place = tuple[str | int, ...]


def refuse(lines: Sequence[str]) -> None:
    """Raise the problems, if there are any, as one error."""
    if lines:
        more = [f"... and {len(lines) - MAX_LINES:,} more problems"] if len(lines) > MAX_LINES else []
        raise InputError("\n".join([*lines[:MAX_LINES], *more])) from None


def remark(source: object, remarks: Sequence[str]) -> None:
    """Log what a reader passed over, assumed or doubted, if anything, as one line."""
    if remarks:
        more = [f"and {len(remarks) - _MOST_REMARKS:,} more remarks"] if len(remarks) > _MOST_REMARKS else []
        logging.getLogger("smcc_env").warning("%s: %s", source, "; ".join([*remarks[:_MOST_REMARKS], *more]))


@contextmanager
def blaming(source: object, data: object = None) -> Iterator[None]:
    """Raise any validation error of the block as an `InputError` that names `source`."""
    try:
        yield
    except ValidationError as error:
        refuse(explain(error, source, data))


def explain(error: ValidationError, source: object, data: object = None) -> list[str]:
    """Return a line "source: place: cause" for each problem.

    Given the `data` that was validated, casts and charges are named by id rather than by position.
    """
    by_place: dict[Place, ErrorDetails] = {}
    for detail in error.errors(include_url=False):
        place = tuple(_place(detail, data))
        # A union reports once for each alternative; the one of the right type knows the cause.
        if place not in by_place or (_wrong_type(by_place[place]) and not _wrong_type(detail)):
            by_place[place] = detail
    enclosing = {place[:length] for place in by_place for length in range(len(place))}
    return [
        ": ".join([str(source), *_describe(place, data), line])
        for place, problem in by_place.items()
        if place not in enclosing
        for line in _cause(problem, error.title).splitlines()
    ]


def _wrong_type(detail: "ErrorDetails") -> bool:
    return detail["type"].endswith("_type")


def _place(detail: "ErrorDetails", data: object) -> Iterator[str | int]:
    """Yield the keys that lead to a problem, without pydantic's labels for the alternatives of a union."""
    for depth, key in enumerate(detail["loc"], start=1):
        is_missing_field = detail["type"] == "missing" and depth == len(detail["loc"])
        item = _item(data, key)
        if item is not _ABSENT:
            data = item
            yield key
        elif is_missing_field or (data is None and "[" not in str(key)):
            yield key


def _item(data: object, key: str | int, default: object = _ABSENT) -> object:
    """Return what an object holds under a key or a list at an index, or else `default`."""
    if isinstance(data, Mapping):
        return data.get(key, default)
    if isinstance(data, list | tuple) and isinstance(key, int) and key < len(data):
        return data[key]
    return default


def _describe(place: Iterable[str | int], data: object) -> list[str]:
    """Return the cast or charge that a place lies in, if any, and the path from there."""
    owner = ""
    path = ""
    for key in place:
        data = _item(data, key, None)
        if isinstance(key, str):
            path += f".{key}" if path else key
        elif path in _OWNERS:
            noun = _OWNERS[path]
            name = _item(data, "id", None)
            owner = f"{noun} {name}" if name else f"{owner} {noun} number {key + 1}".lstrip()
            path = ""
        else:
            path += f", item {key + 1}"
    return [part for part in (owner, path) if part]


def _suggestion(name: str, fields: list[str]) -> str:
    """Suggest the nearest field. `gamma` finds `ppo.gamma`, and any other table's `gamma` too."""
    if not fields:
        return ""
    last_part = {field: field.rpartition(".")[2] for field in fields}
    matches = get_close_matches(name.casefold(), last_part.values(), n=1, cutoff=0.7)
    if not matches:
        return f"; choose from {', '.join(field for field in fields if '.' not in field)}"
    [nearest] = matches
    meant = [nearest] if nearest in fields else [field for field in last_part if last_part[field] == nearest]
    return f"; did you mean {' or '.join(map(repr, meant))}?"


def _cause(detail: "ErrorDetails", model: str) -> str:
    value = reprlib.repr(detail["input"])
    if detail["type"] == "extra_forbidden":
        *place, name = detail["loc"]
        return f"is not a known field{_suggestion(str(name), fields_at(model, place))}"
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    if detail["type"] == "too_short" and not detail["input"]:
        return "must not be empty"
    if detail["type"] in _CAUSES:
        return _CAUSES[detail["type"]].format(value=value)
    if detail["msg"].startswith("Input should"):
        return f"{detail['msg'].replace('Input should', 'must')}, not {value}"
    return detail["msg"].replace(" after validation", "")
