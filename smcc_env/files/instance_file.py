"""The JSON instance format."""

import json
from pathlib import Path

from smcc_env.errors import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.files.documents import VERSION, Document, read_json, without_header
from smcc_env.files.errors import blaming
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import MAX_CHARGES, Instance

FORMAT = "smcc-instance"
_WIDTH = 100


def read_instance(path: Path, model: type[Instance] = Instance) -> Instance:
    """Read a JSON instance. Without a `name`, it is named after the file."""
    body = {"name": path.stem} | without_header(read_json(path), FORMAT, path)
    if "devices" in body:
        raise InputError(f"{path}: this is a plant, not an instance; give it as --plant")
    count = _count_charges(body)
    if count > MAX_CHARGES:
        raise InputError(f"{path}: {count:,} charges; the limit is {MAX_CHARGES:,}")
    with blaming(path, body):
        return model.model_validate(body)


def save_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance as JSON, with a line for each charge.

    Args:
        instance: The instance to write.
        path: The file to write. An existing file is replaced, and missing folders are made.
    """
    body = instance.model_dump(mode="json", exclude_none=True)
    body["plant"] = {key: value for key, value in body["plant"].items() if value}
    document = _tidy({"format": FORMAT, "version": VERSION} | body)
    write_atomically(path, (_lay_out(document) + "\n").encode(errors="backslashreplace"))


def _count_charges(body: Document) -> int:
    try:
        return sum(len(cast["charges"]) for cast in body["casts"])
    except (TypeError, KeyError):
        return 0  # Validation will say what is wrong.


def _tidy(value: object) -> object:
    """Write whole minutes as integers, and others with the few decimals that give the same second."""
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() else round(value, 3)
    return value


def _lay_out(value: object, key: str = "", indent: str = "") -> str:
    """Return JSON with each charge, and anything short that holds no charge, on one line.

    `key` is the name of the field that the value is, or is an item of.
    """
    if not isinstance(value, dict | list):
        return _one_line(value)
    if indent and key not in ("casts", "charges"):
        line = _one_line(value)
        if len(indent + line) <= _WIDTH:
            return line

    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{_one_line(name)}: {_lay_out(item, name, inner)}" for name, item in value.items()]
    elif key == "charges":
        lines = [_one_line(charge) for charge in value]
    else:
        lines = [_lay_out(item, key, inner) for item in value]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


def _one_line(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
