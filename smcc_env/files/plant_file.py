"""Plants by built-in name or from a JSON or TOML file."""

from os import PathLike
from pathlib import Path

from smcc_env.errors import InputError, unknown
from smcc_env.files.documents import read_json, read_toml, without_header
from smcc_env.files.errors import blaming, refuse, remark
from smcc_env.files.slips import plant_slips
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import Plant
from smcc_env.problem.plants import PLANTS, caster_type

FORMAT = "smcc-plant"
_READERS = {".json": read_json, ".toml": read_toml}


def load_plant(plant: Plant | FilePath) -> Plant:
    """Return a built-in plant, or read a plant file.

    Values in a file that look like slips, such as hours in place of minutes, are read as written. They go
    to the logger `smcc_env` as one line.

    Args:
        plant: "paper", "baosteel", the path of a JSON or TOML file, or a `Plant`, which is only checked.

    Returns:
        The checked plant.

    Raises:
        InputError: If the name is unknown, if the file cannot be read, or if a caster has downtime.

    Example:
        >>> from smcc_env import load_plant
        >>> load_plant("baosteel").devices["LD"]
        ('4LD', '5LD', '6LD')
    """
    loaded = read_plant(plant)
    source = "plant" if isinstance(plant, Plant) else plant
    refuse(
        [
            f"{source}: downtime of {name!r}: a caster cannot have downtime, since casting times are fixed"
            for name in _certain_casters(loaded)
            if loaded.downtime.get(name)
        ]
    )
    return loaded


def read_plant(plant: Plant | FilePath) -> Plant:
    """`load_plant`, for casts that may move: the casters may have downtime."""
    if isinstance(plant, str) and plant.casefold() in PLANTS:
        return PLANTS[plant.casefold()]
    if not isinstance(plant, Plant | str | PathLike):
        raise InputError(f"a plant is a name, a file or a Plant(...), not a {type(plant).__name__}")
    return plant if isinstance(plant, Plant) else _read(Path(plant))


def _read(path: Path) -> Plant:
    read = _READERS.get(path.suffix.lower())
    if read is None:
        if path.suffix or path.exists():
            raise InputError(f"{path}: a plant file must end in .json or .toml")
        raise InputError(f"{unknown('plant', str(path), PLANTS)} (or give a JSON or TOML file)")
    document = read(path)
    if "casts" in document:
        raise InputError(f"{path}: this is an instance, not a plant; put its plant in a file of its own")
    body = without_header(document, FORMAT, path)
    if "plant" in body:
        refuse([f"{path}: {key}: belongs inside 'plant', or nowhere" for key in body if key != "plant"])
        body = body["plant"]
    with blaming(path, body):
        plant = Plant.model_validate(body)
    remark(path, list(plant_slips(plant)))
    return plant


def _certain_casters(plant: Plant) -> tuple[str, ...]:
    """A type that is merely listed last is no caster type if it has a processing time."""
    device_type = caster_type(plant)
    if device_type == "CC" or device_type not in plant.processing:
        return plant.devices[device_type]
    return ()
