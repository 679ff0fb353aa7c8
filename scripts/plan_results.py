"""Measure `smcc plan`, and rewrite its tables in docs/results.md.

Each run is kept in `runs/results/plan.json`, and measured only if absent.
"""

import argparse
import csv
import json
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean

from pages import ROOT, fill
from smcc_baselines import plan_casts
from smcc_baselines.planning.exact import prove_plan
from smcc_env import PROBLEMS, Instance, generate, get_problem, suite
from smcc_env.files.atomic import write_atomically
from smcc_env.files.open_plans import PlanOptions, load_open_plan
from smcc_env.problem.plan_validator import plan_cost, validate_plan
from smcc_training.evaluation.plan import search_starts
from smcc_training.scores.formatting import Rows, markdown_table

KEPT = ROOT / "runs/results/plan.json"
SECONDS = 2
LONG_SECONDS = 10
CPSAT_SECONDS = 60
MOVES_PER_CHARGE = 300

Figures = dict[str, float]


def kept(name: str, measure: Callable[[], Figures]) -> Figures:
    """Return the figures that are kept under `name`, after measuring them if there are none."""
    runs: dict[str, Figures] = json.loads(KEPT.read_text("utf-8")) if KEPT.exists() else {}
    if name not in runs:
        began = time.process_time()
        runs[name] = measure() | {"cpu": time.process_time() - began}
        write_atomically(KEPT, json.dumps(runs, indent=1))
        print(name, runs[name], flush=True)
    return runs[name]


def searched(path: Path, seconds: float) -> Figures:
    found = plan_casts(path, time_limit=seconds)
    return {"cost": found.cost, "feasible": not found.violations}


def solved_exactly(path: Path, warm_seconds: float) -> Figures:
    plan = load_open_plan(path, PlanOptions()).plan
    result = prove_plan(plan, plan_casts(path, time_limit=warm_seconds).schedule, CPSAT_SECONDS)
    return {
        "cost": plan_cost(plan, result.schedule).total,
        "feasible": not validate_plan(plan, result.schedule),
        "proven": result.status == "optimal",
        "bound": result.bound or 0.0,
    }


def moved(instance: Instance) -> Figures:
    found = plan_casts(instance, time_limit=LONG_SECONDS, starts=search_starts())
    assert found.before and not found.violations
    casts = zip(instance.casts, found.schedule.instance.casts, strict=True)
    return {
        "before": found.before.waiting,
        "after": found.schedule.waiting,
        "cost": found.cost,
        "moved": mean(abs(new.start - old.start) for old, new in casts),
    }


def effort(charges: int) -> Figures:
    instance = generate(get_problem("S3-R7").replace(name="large", charges=(charges, charges)), 0)
    began = time.process_time()
    plan_casts(instance, iterations=MOVES_PER_CHARGE * charges)
    seconds = time.process_time() - began
    tracemalloc.start()
    plan_casts(instance.replace(name="not yet encoded"), iterations=charges)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {"seconds": seconds, "megabytes": peak / 1e6}


def _row(title: str, runs: list[Figures], rivals: list[Figures], rival: str, seconds: float) -> list[str]:
    assert all(run["feasible"] for run in (*runs, *rivals))
    pairs = [(run["cost"], other["cost"]) for run, other in zip(runs, rivals, strict=True)]
    ours, theirs = (mean(costs) for costs in zip(*pairs, strict=True))
    counts = (sum(a < b for a, b in pairs), sum(a == b for a, b in pairs), sum(a > b for a, b in pairs))
    return [
        f"{len(runs)} {title}",
        f"{ours:,.2f} in {seconds} s",
        rival,
        f"{theirs:,.2f} in {mean(other['seconds'] for other in rivals):,.0f} s",
        f"{mean(other['bound'] for other in rivals):,.2f}",
        ", ".join(map(str, counts)),
        f"{max(a / b - 1 for a, b in pairs):+.2%}",
    ]


def hong_tables(folders: list[Path], published: Path) -> dict[str, str]:
    """Compare with the authors on their small and medium instances, and with CP-SAT on the practical ones."""
    with published.open(encoding="utf-8", newline="") as file:
        authors = {
            f"{row['instance']}_pt.csv": {key: float(row[key]) for key in ("cost", "bound", "seconds")}
            for row in csv.DictReader(file)
        }
    paths = {path.name: path for folder in folders for path in sorted(folder.glob("*_pt.csv"))}

    def of_set(prefix: str) -> list[Path]:
        return [
            path
            for name, path in paths.items()
            if name.startswith(prefix) and (prefix == "pr" or name in authors)
        ]

    def search(path: Path, seconds: float) -> Figures:
        return kept(f"search {path.name}", partial(searched, path, seconds))

    rows = [["instances", "`smcc plan`", "against", "its cost", "its bound", "better, equal, worse", "worst"]]
    for title, prefix in (("small", "sm"), ("medium", "me")):
        runs = [search(path, SECONDS) for path in of_set(prefix)]
        rivals = [authors[path.name] | {"feasible": True} for path in of_set(prefix)]
        rows.append(_row(title, runs, rivals, "Hong et al.", SECONDS))
    runs = [search(path, LONG_SECONDS) for path in of_set("pr")]
    exact = [kept(f"cpsat {path.name}", partial(solved_exactly, path, 0)) for path in of_set("pr")]
    rows.append(
        _row("practical", runs, [run | {"seconds": run["cpu"]} for run in exact], "CP-SAT", LONG_SECONDS)
    )

    proofs = {path: kept(f"cpsat {path.name}", partial(solved_exactly, path, 0.5)) for path in of_set("sm")}
    proven = sum(
        run["proven"] and run["cost"] == search(path, SECONDS)["cost"] for path, run in proofs.items()
    )
    sentence = (
        f"Within a minute each, our CP-SAT model proves {proven} of the {len(proofs)} small results optimal."
    )
    return {"plan hong": f"{markdown_table(rows)}\n\n{sentence}"}


def suite_table() -> Rows:
    rows = [["problem", "waiting before", "waiting after", "a cast moves by", "cost saved", "dearer"]]
    for problem in (problem for problem in PROBLEMS if problem.startswith("S3")):
        runs = [kept(instance.name, partial(moved, instance)) for instance in suite(problem)]
        before, after, shift, cost = (
            mean(run[key] for run in runs) for key in ("before", "after", "moved", "cost")
        )
        saved = f"{1 - cost / (1.5 * before):z.1%}" if before else "-"
        dearer = sum(run["cost"] > 1.5 * run["before"] for run in runs)
        rows.append([problem, f"{before:,.1f}", f"{after:,.1f}", f"{shift:,.1f}", saved, str(dearer)])
    return rows


def growth() -> str:
    usual, large = (kept(f"effort {charges}", partial(effort, charges)) for charges in (180, 1800))
    return (
        f"With {MOVES_PER_CHARGE} moves a charge, 180 charges take {usual['seconds']:.1f} s and allocate "
        f"{usual['megabytes']:.1f} MB. "
        f"Ten times as many take {large['seconds']:.1f} s and {large['megabytes']:.1f} MB."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="Hong et al.'s files; else their table stays")
    parser.add_argument(
        "--published",
        type=Path,
        help="a CSV of their instance, cost, bound and seconds; default: results.csv in the first folder",
    )
    arguments = parser.parse_args()

    plan_casts(generate("S1-R4"), iterations=100, starts=search_starts())  # No run pays for compiling.
    blocks = {"plan growth": growth()}
    if arguments.folders:
        blocks |= hong_tables(arguments.folders, arguments.published or arguments.folders[0] / "results.csv")
    blocks["plan suite"] = markdown_table(suite_table())
    fill(ROOT / "docs/results.md", blocks)


if __name__ == "__main__":
    main()
