"""`smcc solve`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from smcc_training.cli.options import (
    FILES,
    POLICIES,
    DateOrder,
    Encoding,
    Html,
    Iterations,
    Plant,
    Seed,
    Setup,
    TimeLimit,
    Transport,
    TrustZip,
    reading_options,
)


def solve(
    files: Annotated[list[Path], Argument(help=FILES)],
    policy: Annotated[str, Option(metavar="NAME", help=POLICIES)],
    out: Annotated[Path, Option(metavar="DIR", help="Gets <stem>.csv for each file.")],
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    html: Html = False,
    gantt: Annotated[str | None, Option(metavar="png|svg", help="Also draw each schedule.")] = None,
    trust_zip: TrustZip = False,
    plant: Plant = None,
    transport: Transport = None,
    setup: Setup = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
) -> None:
    """Write a checked schedule for each file.

    Exits 1 if one is infeasible, because it starts before time 0.
    """
    from smcc_env.units import format_minutes
    from smcc_training.evaluation.solving import solve_files

    results = solve_files(
        files,
        policy,
        out,
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        trust_zip=trust_zip,
        html=html,
        gantt=gantt,
        **reading_options(locals()),
    )
    for path, result in results.items():
        line = f"{path}: {result.schedule.summary()}"
        if result.status != "heuristic":
            line += f"; {result.status}"
        print(line if result.bound is None else f"{line}, lower bound {format_minutes(result.bound)} min")
    if html:
        print(f"Report: {out / 'report.html'}")
    if not all(result.schedule.feasible for result in results.values()):
        raise typer.Exit(1)
