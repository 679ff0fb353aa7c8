"""Write a checked schedule for each instance file."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Unpack

from smcc_env import InputError, Result, save_gantt, save_schedule
from smcc_env.files.atomic import check_folder
from smcc_env.files.loading import is_schedule
from smcc_training.environments.results import checked
from smcc_training.evaluation.instances import Paths, ReadingOptions, load_files
from smcc_training.evaluation.policies import Options, get_policy
from smcc_training.report import write_schedule_report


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
    **reading: Unpack[ReadingOptions],
) -> dict[Path, Result]:
    """Solve instance files, and write a checked schedule for each. This is `smcc solve`.

    Nothing is written until all files are solved. An earlier schedule is replaced, but no other CSV file.

    Args:
        paths: Instance files, and folders of them.
        policy: The name of the solver, as `get_policy` takes it.
        out: The folder that gets `<stem>.csv` for each file.
        seed: The seed of all random draws.
        time_limit: Seconds for each instance, for `search` and `cpsat`.
        iterations: The moves of `search`, in place of its time limit, so that the result is repeatable.
        detour_weight: `search` and `cpsat` minimise waiting + this weight x detour.
        trust_zip: Whether the policy may be an SB3 `.zip`. Loading one runs its code.
        vecnormalize: The file with an SB3 model's normalisation statistics.
        order: The order of operations in which an SB3 model plays.
        network: `module:Class` of your own network, if the policy is its weights.
        trust_network: Whether to import the network that the weights name. That runs its code.
        html: Whether to write `report.html` too, which shows H13 beside the policy.
        gantt: "png" or "svg", to draw each schedule too.
        **reading: The options of `load_instance`, such as `plant`.

    Returns:
        The result for each instance, by the path of the schedule that was written.

    Raises:
        InputError: If a file or an option is bad, if the policy makes an invalid schedule, or if a schedule
            would replace another kind of file.

    Example:
        >>> from smcc_training import solve_files
        >>> results = solve_files(["examples/toy.json"], "H13", "out")
        >>> [result.schedule.waiting for result in results.values()]
        [30.0]
    """
    options = Options(
        iterations=iterations,
        detour_weight=detour_weight,
        trust_zip=trust_zip,
        vecnormalize=vecnormalize,
        order=order,
        network=network,
        trust_network=trust_network,
        time_limit=time_limit,
    )
    if gantt not in (None, "png", "svg"):
        raise InputError(f"a Gantt chart is png or svg, not {gantt!r}")
    out = check_folder(out)
    instances = load_files(paths, **reading)
    sources = _sources_by_target(instances, out)
    solver = options.policy(policy)
    options.warn_of_unused([solver])
    results = {
        target: checked(policy, solver, instances[source], seed, time_limit)
        for target, source in sources.items()
    }
    for target, result in results.items():
        save_schedule(result.schedule, target)
        if gantt:
            save_gantt(result.schedule, target.with_suffix(f".{gantt}"), title=f"{target.stem}, {policy}")
    if html:
        _write_report(results, policy, seed, out / "report.html")
    return results


def _sources_by_target(paths: Collection[Path], out: Path) -> dict[Path, Path]:
    """Return each instance's file by that of its schedule. Refuse a schedule that would destroy a file."""
    inputs = {path.resolve() for path in paths}
    sources: dict[Path, Path] = {}
    for path in paths:
        target = out / f"{path.stem}.csv"
        if target.resolve() in inputs or (target.exists() and not is_schedule(target)):
            raise InputError(f"{path}: would overwrite {target}, which is no schedule; choose another --out")
        if target in sources:
            raise InputError(f"{path}: its schedule and that of {sources[target]} would both be {target}")
        sources[target] = path
    return sources


def _write_report(results: Mapping[Path, Result], policy: str, seed: int, path: Path) -> None:
    """Write a page that shows each schedule beside that of H13."""
    schedules = {}
    for target, result in results.items():
        reference = checked("H13", get_policy("H13"), result.schedule.instance, seed, None)
        schedules[target.stem] = {policy: result.schedule, "H13": reference.schedule}
    write_schedule_report(schedules, path)
