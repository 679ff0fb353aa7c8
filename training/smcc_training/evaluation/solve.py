"""Write a checked schedule for each instance file."""

from os import PathLike
from pathlib import Path
from typing import Any

from smcc_env import InputError, Result, save_gantt, save_schedule
from smcc_env.files.atomic import check_folder
from smcc_env.files.loading import is_schedule
from smcc_training.environments.results import checked
from smcc_training.evaluation.instances import Paths, load_files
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
        pairs = {
            target.stem: {
                policy: result.schedule,
                "H13": checked("H13", get_policy("H13"), result.schedule.instance, seed, None).schedule,
            }
            for target, result in results.items()
        }
        write_schedule_report(pairs, out / "report.html")
    return results
