"""Find instance files, and give each to the reader of its format."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from smcc_env.errors import InputError
from smcc_env.files import hong, instance_file
from smcc_env.files.day_plan import read_day_plan
from smcc_env.files.documents import read_json
from smcc_env.files.errors import refuse
from smcc_env.files.moments import DateOrder
from smcc_env.files.plant_file import load_plant
from smcc_env.files.text import FilePath, read_bytes
from smcc_env.problem.instance import Instance, Plant
from smcc_env.problem.schedule import Operation
from smcc_env.units import MAX_MINUTES

_IN_FOLDERS = (".json", ".csv", ".tsv", ".xlsx", ".xlsm")
_TABLES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls")
_OPERATIONS = re.compile(rb"charge\W+(?:cast\W+)?step\W+device\W+start", re.IGNORECASE)


def load_instance(
    path: FilePath,
    plant: Plant | FilePath | None = None,
    *,
    transport: float | None = None,
    setup: float | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read an instance: a JSON file, a day plan (CSV, TSV, xlsx), or the files of Hong et al.

    What the reader passes over, assumes or doubts in a day plan goes to the logger `smcc_env` as one line.

    Args:
        path: The file to read. For Hong et al.'s files, give the one that ends in `_pt.csv`.
        plant: A plant, a built-in name or a file. A day plan needs one; the other formats bring their own.
        transport: Minutes between any two devices, for Hong et al.'s files only (default 5).
        setup: Minutes between two casts on a caster, for Hong et al.'s files only (default 30).
        encoding: The code page of a CSV file that has no byte-order mark, where that is unclear.
        date_order: "dmy" or "mdy", for dates such as 03/04/2026.
        sheet: The name of the workbook's sheet that holds the day plan, where several do.

    Returns:
        The checked instance.

    Raises:
        InputError: If the file cannot be read, if it would probably be misread, or if an option does not
            apply to its format.

    Example:
        >>> from smcc_env import load_instance
        >>> len(load_instance("examples/day-plan.csv", plant="baosteel").charges)
        24
    """
    path = Path(path)
    file_format = format_of(path, plant, {"transport": transport, "setup": setup}, date_order, sheet)
    if file_format == "day plan":
        assert plant is not None
        return read_day_plan(path, load_plant(plant), encoding, date_order, sheet)
    if file_format == "hong":
        transport = hong.TRANSPORT if transport is None else transport
        setup = hong.SETUP if setup is None else setup
        instance = hong.read_hong(path, transport, setup, encoding)
    else:
        instance = instance_file.read_instance(path)
    if plant is not None:
        check_same_plant(path, instance.plant, load_plant(plant))
    return instance


def format_of(
    path: Path,
    plant: Plant | FilePath | None,
    hong_minutes: dict[str, float | None],
    date_order: str | None,
    sheet: str | None,
) -> Literal["hong", "json", "day plan"]:
    """Tell the format of an instance file, and refuse the options that do not go with it."""
    is_hong = path.name.lower().endswith(hong.TIMES) and (plant is None or _has_companions(path))
    _check_options(path, is_hong, hong_minutes, date_order)
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder, not a file' if path.is_dir() else 'no such file'}")
    if not isinstance(sheet, str | None):
        raise InputError(f"{path}: give the sheet by its name, not as {sheet!r}")
    if sheet is not None and (is_hong or path.suffix.lower() not in _TABLES):
        raise InputError(f"{path}: --sheet applies only to a day plan in a workbook")
    if times := _times_beside(path):
        raise InputError(f"{path}: this is one of the four files of an instance; give {times.name}")
    if is_hong:
        return "hong"
    if path.suffix.lower() == ".json":
        return "json"
    if path.suffix.lower() not in _TABLES:
        raise InputError(f"{path}: unknown kind of file; an instance ends in .json, .csv, .tsv or .xlsx")
    if plant is None:
        raise InputError(f"{path}: a day plan needs a plant; give --plant paper, baosteel or a plant file")
    return "day plan"


def check_same_plant(path: Path, its_plant: Plant, given: Plant) -> None:
    """Refuse a plant that is given for a file which has another."""
    if given != its_plant:
        raise InputError(f"{path}: has its own plant, which differs from the one given; leave out --plant")


def find_instances(paths: FilePath | Iterable[FilePath]) -> list[Path]:
    """List the instance files among files and folders.

    Args:
        paths: One path or several. A folder stands for the instance files directly inside it, so plant files,
            other JSON documents, schedules and hidden files are passed over.

    Returns:
        The files, each once, in the order of `paths`. A folder's files are sorted by name.

    Raises:
        InputError: If a path does not exist, or if a folder holds no instance file.
    """
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    by_real_path: dict[Path, Path] = {}
    problems = []
    for path in map(Path, paths):
        try:
            files = sorted(filter(_is_instance, path.iterdir())) if path.is_dir() else [path]
            path.stat()
        except OSError as error:
            problems.append(f"{path}: {str(error.strerror).lower()}")
            continue
        if not files:
            problems.append(f"{path}: no instances in this folder (.json, .csv, .tsv or .xlsx)")
        for file in files:
            by_real_path.setdefault(file.resolve(), file)
    refuse(problems)
    return list(by_real_path.values())


def _check_options(
    path: Path, is_hong: bool, minutes: dict[str, float | None], date_order: str | None
) -> None:
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"--date-order must be dmy or mdy, not {date_order!r}")
    for flag, value in minutes.items():
        if value is not None and not 0 <= value <= MAX_MINUTES:
            raise InputError(f"--{flag} must be from 0 to {MAX_MINUTES:,} minutes, not {value}")
        if value is not None and not is_hong:
            raise InputError(f"{path}: --{flag} applies only to Hong et al.'s files (*{hong.TIMES})")


def _has_companions(times: Path) -> bool:
    return any(path.exists() for path in hong.companions(times))


def _times_beside(path: Path) -> Path | None:
    """Return the `*_pt.csv` of which `path` is a companion, if it is one."""
    for ending in hong.COMPANIONS:
        if path.name.endswith(ending):
            times = path.with_name(path.name.removesuffix(ending) + hong.TIMES)
            return times if times.exists() else None
    return None


def is_schedule(path: Path) -> bool:
    """Return whether a file begins with the header that `save_schedule` writes."""
    return ",".join(Operation._fields).encode() in read_bytes(path)[:100]


def _is_instance(path: Path) -> bool:
    """Leave out only what is clearly something else: a broken instance is to be reported, not skipped."""
    suffix = path.suffix.lower()
    if suffix not in _IN_FOLDERS or path.name.startswith((".", "~$")) or path.is_dir():
        return False
    if _times_beside(path) or path.stem.lower() == "readme":
        return False
    try:
        if suffix == ".json":
            document = read_json(path)
            return "casts" in document or document.get("format") == instance_file.FORMAT
        return not _OPERATIONS.search(read_bytes(path)[:100])
    except InputError:
        return True
