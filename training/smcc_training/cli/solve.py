"""`smcc solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from smcc_training.cli.options import FILES, POLICIES, Html, Reading, Seed, Solving

if TYPE_CHECKING:
    from smcc_env import Result


def solve(
    files: Annotated[list[Path], Argument(help=FILES)],
    policy: Annotated[str, Option(metavar="NAME", help=POLICIES)],
    out: Annotated[Path, Option(metavar="DIR", help="Gets <stem>.csv for each file.")],
    seed: Seed = 0,
    html: Html = False,
    gantt: Annotated[str | None, Option(metavar="png|svg", help="Also draw each schedule.")] = None,
    *,
    solving: Solving,
    reading: Reading,
) -> None:
    """Write a checked schedule for each file.

    Prints its totals, its longest wait, and any device type that has more work than time.
    Exits 1 if one is infeasible, because it starts before time 0.
    """
    from smcc_env.problem.strain import REMEDY, overloads
    from smcc_training.evaluation.solve import solve_files

    results = solve_files(files, policy, out, seed=seed, html=html, gantt=gantt, **solving, **reading)
    for path, result in results.items():
        print(f"{path}: {_described(result)}")
        if overloaded := overloads(result.schedule.instance):
            print(*(f"  {sentence}" for sentence in (*overloaded, REMEDY)), sep="\n")
    if html:
        print(f"Report: {out / 'report.html'}")
    if not all(result.schedule.feasible for result in results.values()):
        raise typer.Exit(1)


def _described(result: "Result") -> str:
    """Return a schedule's totals, what its solver proved, and its longest wait."""
    from smcc_env.problem.strain import longest_wait
    from smcc_env.units import format_minutes
    from smcc_training.environments.results import weight_of

    line = result.schedule.summary()
    weight = weight_of(result)
    if weight:
        line += f"; cost {result.schedule.cost(weight):,.2f} min at detour weight {weight:g}"
    if result.status != "heuristic":
        line += f"; {result.status}"
    if result.bound is not None:
        bound = f"on cost {result.bound:,.2f}" if weight else format_minutes(result.bound)
        line += f", lower bound {bound} min"
    if result.schedule.waiting:
        line += f"; longest wait {longest_wait(result.schedule)}"
    return line
