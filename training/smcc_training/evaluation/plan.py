"""Choose the casters and starts for each file, and write the plans that keep their limits."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from smcc_baselines import CastPlan, Search
from smcc_baselines.planning.solver import solve_plan
from smcc_baselines.search import Budget
from smcc_env import InputError, Solver, save_instance, save_schedule
from smcc_env.files import find_instances
from smcc_env.files.atomic import check_folder
from smcc_env.files.day_plan.moved import save_moved
from smcc_env.files.errors import refuse
from smcc_env.files.loading import is_schedule
from smcc_env.files.open_plans import PlanFile, PlanOptions, load_open_plan
from smcc_env.files.plant_file import read_plant
from smcc_env.problem.open_plan import OpenPlan
from smcc_training.evaluation.instances import Paths
from smcc_training.evaluation.policies import get_policy

REPORT = "report.html"


class Planned(NamedTuple):
    """One file's plan, and the files that were written for it. There are none if it breaks a limit."""

    source: Path
    plan: OpenPlan
    found: CastPlan
    written: list[Path]


class _Targets(NamedTuple):
    instance: Path
    schedule: Path
    day_plan: Path


def plan_files(
    paths: Paths, out: Path, options: PlanOptions, budget: Budget, seed: int, reading: Mapping[str, Any]
) -> Iterator[Planned]:
    """Plan files and folders one by one. All are read and checked before the first is planned."""
    check_folder(out)
    files = _load(paths, options, reading)
    inputs = [path for file in files.values() for path in file.paths]
    if reading["plant"] is not None:
        inputs.append(Path(reading["plant"]))
    _check_targets(files, out, inputs)
    starts = search_starts() if any(file.plan.as_given() for file in files.values()) else ()
    for source, file in files.items():
        found = solve_plan(file.plan, budget, seed, starts)
        written = [] if found.violations else _write(file, found, _targets(source, out))
        yield Planned(source, file.plan, found, written)


def search_starts() -> tuple[Solver, ...]:
    """Return the solvers from which the policy `search` starts."""
    search = get_policy("search")
    assert isinstance(search, Search)
    return tuple(search.starts)


def _load(paths: Paths, options: PlanOptions, reading: Mapping[str, Any]) -> dict[Path, PlanFile]:
    """Load files and folders, and report the faults of all at once."""
    if reading["plant"] is not None:
        reading = {**reading, "plant": read_plant(reading["plant"])}
    files = {}
    faults = []
    for path in find_instances(paths):
        try:
            files[path] = load_open_plan(path, options, **reading)
        except InputError as error:
            faults += str(error).splitlines()
    refuse(faults)
    return files


def _targets(source: Path, out: Path) -> _Targets:
    return _Targets(*(out / f"{source.stem}{ending}" for ending in (".json", ".schedule.csv", ".moved.csv")))


def _check_targets(files: Mapping[Path, PlanFile], out: Path, inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, over another file's results, or over anything but an earlier plan."""
    protected = {_identity(path) for path in inputs if path.exists()}
    if (out / REPORT).exists() and _identity(out / REPORT) in protected:
        raise InputError(f"{out / REPORT}: is an input, and could be overwritten; choose another --out")
    by_stem: dict[str, Path] = {}
    for source, file in files.items():
        targets = _targets(source, out)
        first = by_stem.setdefault(source.stem.casefold(), source)
        if first != source:
            raise InputError(f"{source}: its plan and that of {first} would both be {targets.instance}")
        planned_before = targets.schedule.is_file() and is_schedule(targets.schedule)
        for target in filter(Path.exists, targets if file.day_plan else targets[:2]):
            if _identity(target) in protected:
                raise InputError(f"{source}: would overwrite the input {target}; choose another --out")
            if not planned_before or target.is_dir():
                raise InputError(
                    f"{source}: would overwrite {target}, which is no earlier plan; choose another --out"
                )


def _identity(path: Path) -> tuple[int, int]:
    """Return what all names of one file share."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _write(file: PlanFile, found: CastPlan, targets: _Targets) -> list[Path]:
    save_schedule(found.schedule, targets.schedule)
    save_instance(found.schedule.instance, targets.instance)
    if file.day_plan is None:
        return [targets.instance, targets.schedule]
    save_moved(file.day_plan, file.plan, found.schedule.instance, targets.day_plan)
    return list(targets)
