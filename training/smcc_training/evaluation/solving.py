"""Solve instances, and let no schedule through unchecked."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from smcc_env import (
    Dispatcher,
    InputError,
    Instance,
    Result,
    Solver,
    load_instance,
    save_gantt,
    save_schedule,
    validate,
)
from smcc_env.files import find_instances
from smcc_env.files.atomic import check_folder
from smcc_env.files.loading import is_schedule
from smcc_env.files.problems import refuse
from smcc_training.evaluation.policies import Options, get_policy

Paths = Iterable[str | PathLike[str]]


@dataclass(frozen=True)
class WeightedResult(Result):
    """The result of a solver that minimises cost. Its status and bound say nothing of waiting alone."""

    detour_weight: float = 0.0


def checked(name: str, policy: Solver, instance: Instance, seed: int, time_limit: float | None) -> Result:
    """Solve, and refuse a schedule that breaks any constraint but (13), which it reports itself."""
    return check(name, solved(name, policy, instance, seed, time_limit), instance)


def solved(name: str, policy: Solver, instance: Instance, seed: int, time_limit: float | None) -> Result:
    """Solve, and name the policy in any complaint."""
    try:
        result = policy.solve(instance, seed=seed, time_limit=time_limit)
    except InputError as error:
        raise InputError("\n".join(f"{name}: {line}" for line in str(error).splitlines())) from None
    weight = 0 if isinstance(policy, Dispatcher) else getattr(policy, "detour_weight", 0)
    if weight and isinstance(result, Result):
        return WeightedResult(result.schedule, result.status, result.bound, weight)
    return result


def check(name: str, result: Result, instance: Instance) -> Result:
    """Return a result whose schedule is of `instance`, and breaks no constraint but (13)."""
    if not isinstance(result, Result) or result.schedule.instance != instance:
        raise InputError(f"{instance.name}: {name} must return a Result with a schedule of this instance")
    faults = (fault for fault in validate(result.schedule) if fault.constraint != "(13)")
    refuse([f"{instance.name}: {name} made an invalid schedule: {fault}" for fault in faults])
    return result


def weight_of(result: Result) -> float:
    """Return the detour weight of the cost that a result's status and bound speak of."""
    return result.detour_weight if isinstance(result, WeightedResult) else 0.0


def load_files(paths: Paths, **reading: Any) -> dict[Path, Instance]:
    """Load files and folders, and report the problems of all at once. `reading` is for `load_instance`."""
    instances, problems = {}, []
    for path in find_instances(paths):
        try:
            instances[path] = load_instance(path, **reading)
        except InputError as error:
            problems += str(error).splitlines()
    refuse(problems)
    return instances


def solve_files(
    paths: Paths,
    policy: str,
    out: str | PathLike[str],
    *,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    detour_weight: float = 0.0,
    trust_zip: bool = False,
    vecnormalize: str | PathLike[str] | None = None,
    order: str | None = None,
    network: str | None = None,
    trust_network: bool = False,
    html: bool = False,
    gantt: str | None = None,
    **reading: Any,
) -> dict[Path, Result]:
    """Write `out/<stem>.csv` for each instance file, and return the results by the file written.

    Nothing is written until all are solved, and only a schedule is replaced. `html` adds `out/report.html`,
    with H13 beside the policy; `gantt` ("png" or "svg") adds a chart for each. `reading` goes to
    `load_instance`. The other options are those of `get_policy`.
    """
    options = Options(
        iterations, detour_weight, trust_zip, vecnormalize, order, network, trust_network, time_limit
    )
    if gantt not in (None, "png", "svg"):
        raise InputError(f"a Gantt chart is png or svg, not {gantt!r}")
    out, instances = check_folder(out), load_files(paths, **reading)
    inputs = {path.resolve() for path in instances}
    sources: dict[Path, Path] = {}
    for path in instances:
        target = out / f"{path.stem}.csv"
        if target.resolve() in inputs or (target.exists() and not is_schedule(target)):
            raise InputError(f"{path}: would overwrite {target}, which is no schedule; choose another --out")
        if sources.setdefault(target, path) != path:
            raise InputError(f"{path}: its schedule and that of {sources[target]} would both be {target}")
    solver = options.policy(policy)
    options.warn_of_unused([solver])
    results = {t: checked(policy, solver, instances[path], seed, time_limit) for t, path in sources.items()}
    for target, result in results.items():
        save_schedule(result.schedule, target)
        if gantt:
            save_gantt(result.schedule, target.with_suffix(f".{gantt}"), title=f"{target.stem}, {policy}")
    if html:
        from smcc_training.report import write_schedule_report

        pairs = {
            target.stem: {
                policy: result.schedule,
                "H13": checked("H13", get_policy("H13"), result.schedule.instance, seed, None).schedule,
            }
            for target, result in results.items()
        }
        write_schedule_report(pairs, out / "report.html")
    return results
