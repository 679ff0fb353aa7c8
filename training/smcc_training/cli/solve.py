"""`smcc solve`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from smcc_training.cli.options import (
    FILES,
    POLICIES,
    DateOrder,
    DetourWeight,
    Encoding,
    Html,
    Iterations,
    Network,
    Order,
    Plant,
    Seed,
    Setup,
    Sheet,
    TimeLimit,
    Transport,
    TrustNetwork,
    TrustZip,
    VecNormalize,
    policy_options,
    reading_options,
)


def solve(
    files: Annotated[list[Path], Argument(help=FILES)],
    policy: Annotated[str, Option(metavar="NAME", help=POLICIES)],
    out: Annotated[Path, Option(metavar="DIR", help="Gets <stem>.csv for each file.")],
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    detour_weight: DetourWeight = 0.0,
    html: Html = False,
    gantt: Annotated[str | None, Option(metavar="png|svg", help="Also draw each schedule.")] = None,
    trust_zip: TrustZip = False,
    vecnormalize: VecNormalize = None,
    order: Order = None,
    network: Network = None,
    trust_network: TrustNetwork = False,
    plant: Plant = None,
    transport: Transport = None,
    setup: Setup = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
) -> None:
    """Write a checked schedule for each file.

    Exits 1 if one is infeasible, because it starts before time 0.
    """
    from smcc_env.units import format_minutes
    from smcc_training.evaluation.solving import solve_files, weight_of

    results = solve_files(
        files,
        policy,
        out,
        seed=seed,
        time_limit=time_limit,
        html=html,
        gantt=gantt,
        **policy_options(locals()),
        **reading_options(locals()),
    )
    for path, result in results.items():
        line, weight = f"{path}: {result.schedule.summary()}", weight_of(result)
        if weight:
            line += f"; cost {result.schedule.cost(weight):,.2f} min at detour weight {weight:g}"
        if result.status != "heuristic":
            line += f"; {result.status}"
        if result.bound is not None:
            bound = f"on cost {result.bound:,.2f}" if weight else format_minutes(result.bound)
            line += f", lower bound {bound} min"
        print(line)
    if html:
        print(f"Report: {out / 'report.html'}")
    if not all(result.schedule.feasible for result in results.values()):
        raise typer.Exit(1)
