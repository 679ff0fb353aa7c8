"""Read JSON and TOML strictly, and check a document's format and version."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from typing import Any

from smcc_env.errors import InputError
from smcc_env.files.text import FilePath, decode, read_bytes

VERSION = 1
MAX_DEPTH = 32

Document = dict[str, Any]
"""A parsed file. Its values can be anything until a model has checked them."""


def read_json(path: FilePath) -> Document:
    """Return the object in a JSON file. Repeated keys and deep nesting are refused.

    NaN and Infinity are read as numbers, so that whoever checks the values can say where they are.
    """
    return _read(path, "JSON", lambda text: json.loads(text, object_pairs_hook=_without_repeats))


def read_toml(path: FilePath) -> Document:
    """Return the table in a TOML file."""
    return _read(path, "TOML", lambda text: tomllib.loads(re.sub("\r+\n?", "\n", text)))


def without_header(document: Document, expected: str, path: FilePath) -> Document:
    """Check `format` and `version`, which may be left out, and return the rest of the document."""
    body = dict(document)
    declared = body.pop("format", expected)
    version = body.pop("version", VERSION)
    if declared != expected:
        raise InputError(f"{path}: format: expected {expected!r}, not {declared!r}")
    if type(version) not in (int, float) or not version >= VERSION:
        raise InputError(f"{path}: version: must be the number {VERSION}, not {version!r}")
    if version > VERSION:
        raise InputError(
            f"{path}: version {version} is newer than this release reads ({VERSION}); upgrade smcc-env"
        )
    return body


def _read(path: FilePath, language: str, parse: Callable[[str], object]) -> Document:
    text = decode(read_bytes(path), path)
    too_deep = InputError(f"{path}: nested more than {MAX_DEPTH} levels deep")
    try:
        document = parse(text)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid {language}: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: must hold one object, in braces")
    if _nested_too_deep(document):
        raise too_deep
    return document


def _without_repeats(pairs: list[tuple[str, object]]) -> Document:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        where = f"the object with id {members['id']!r}" if "id" in members else "one object"
        raise ValueError(f"the key {key!r} appears twice in {where}")
    return members


def _nested_too_deep(document: Document) -> bool:
    level: list[Document | list[object]] = [document]
    for _ in range(MAX_DEPTH):
        children: list[object] = []
        for parent in level:
            children.extend(parent.values() if isinstance(parent, dict) else parent)
        level = [child for child in children if isinstance(child, dict | list)]
    return bool(level)
