"""The instances that a command or a function is given."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypedDict, TypeGuard, Unpack

from smcc_env import PROBLEMS, InputError, Instance, Plant, generate, load_instance, load_plant, suite
from smcc_env.core.arguments import listed
from smcc_env.files import find_instances
from smcc_env.files.errors import refuse
from smcc_env.files.moments import DateOrder

Paths = Iterable[str | PathLike[str]]
Groups = dict[str, Sequence[Instance]]
GENERATED_INSTANCES = 10
"""How many instances a problem has on another plant. The suite has as many."""


class ReadingOptions(TypedDict, total=False):
    """The options of `load_instance`."""

    plant: Plant | str | PathLike[str] | None
    transport: float | None
    setup: float | None
    encoding: str | None
    date_order: DateOrder | None
    sheet: str | None


def instance_groups(problems: object) -> Groups:
    """Return instances by group, given problems' names, instances and paths, or a mapping of those."""
    groups: Groups
    if isinstance(problems, Mapping):
        groups = {name: _instances(listed(sources)) for name, sources in problems.items()}
    else:
        sources = listed(problems)
        groups = {source: suite(source) for source in sources if _names_a_problem(source)}
        others = _instances([source for source in sources if not _names_a_problem(source)])
        if others:
            name = others[0].name if len(others) == 1 else "instances"
            groups[name] = others
    if not groups or not all(groups.values()):
        raise InputError("there is nothing to evaluate or simulate: give at least one instance")
    return groups


def _names_a_problem(source: object) -> TypeGuard[str]:
    """Return whether `source` is a problem's name, or looks more like a misspelt one than like a path."""
    if not isinstance(source, str):
        return False
    return source in PROBLEMS or not (Path(source).suffix or Path(source).exists())


def _instances(sources: Sequence[object]) -> list[Instance]:
    instances: list[Instance] = []
    for source in sources:
        if _names_a_problem(source):
            instances += suite(source)
        elif isinstance(source, str | PathLike):
            instances += load_files([source]).values()
        elif isinstance(source, Instance):
            instances.append(source)
        else:
            raise InputError(
                f"expected a problem's name, an Instance or a path, not a {type(source).__name__}; "
                "generate(problem, seed) draws an instance"
            )
    return instances


def load_files(paths: Paths, **reading: Unpack[ReadingOptions]) -> dict[Path, Instance]:
    """Load files and folders, and report the faults of all at once."""
    _read_plant(reading)
    instances = {}
    faults = []
    for path in find_instances(paths):
        if path.suffix == ".zip":
            faults.append(f"{path}: is a model, not an instance; put a pattern after --policy in quotes")
            continue
        try:
            instances[path] = load_instance(path, **reading)
        except InputError as error:
            faults += str(error).splitlines()
    refuse(faults)
    return instances


def _read_plant(reading: ReadingOptions) -> None:
    """Put the plant in the place of its file, so that what is wrong or doubtful in it is said once."""
    plant = reading.get("plant")
    if plant is not None:
        reading["plant"] = load_plant(plant)


def chosen_instances(
    files: Sequence[Path], problems: Sequence[str], **reading: Unpack[ReadingOptions]
) -> Groups:
    """Return what the command line asks for: files, problems of the suite, or problems on another plant."""
    _read_plant(reading)
    plant = reading.get("plant")
    groups: Groups = {}
    if files:
        groups["files"] = _with_distinct_names(load_files(files, **reading))
    else:
        _refuse_file_options(reading)
        if not problems:
            problems = PROBLEMS if plant is None else ["day"]
    for name in problems:
        if plant is None:
            groups[name] = suite(name)
        else:
            seeds = range(GENERATED_INSTANCES)
            groups[name] = [generate(name, seed, plant=plant, split="suite") for seed in seeds]
    return groups


def _with_distinct_names(instances: Mapping[Path, Instance]) -> list[Instance]:
    """Return the instances. Those that share a name are called by their paths."""
    counts = Counter(instance.name for instance in instances.values())
    return [
        instance if counts[instance.name] == 1 else instance.replace(name=str(path))
        for path, instance in instances.items()
    ]


def _refuse_file_options(reading: ReadingOptions) -> None:
    for name, value in reading.items():
        if value is not None and name != "plant":
            raise InputError(f"--{name.replace('_', '-')} is for reading files, and none is given")
