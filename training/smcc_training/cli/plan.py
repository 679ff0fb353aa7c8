"""`smcc plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from smcc_training.cli.options import FILES, Html, Reading, Seed, print_notes, print_tables

if TYPE_CHECKING:
    from smcc_training.evaluation.plan import Planned


def plan(
    files: Annotated[list[Path], Argument(help=FILES)],
    out: Annotated[
        Path,
        Option(
            metavar="DIR", help="Gets <stem>.json, <stem>.schedule.csv and a day plan's <stem>.moved.csv."
        ),
    ],
    any_caster: Annotated[bool, Option("--any-caster", help="Let casts change their casters too.")] = False,
    setup: Annotated[float, Option(metavar="MINUTES", help="The least gap between casts on a caster.")] = 30,
    longest_wait: Annotated[
        float | None,
        Option(metavar="MINUTES", help="For one operation. Default: inf, but 30 in the files of Hong et al."),
    ] = None,
    earliest: Annotated[
        str, Option(metavar="TIME", help="No operation starts before this minute, clock time or date-time.")
    ] = "0",
    waiting_weight: Annotated[
        float, Option(metavar="W", help="The cost is W x waiting + earliness + tardiness.")
    ] = 1.5,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Per file. Default: 2.")] = None,
    iterations: Annotated[
        int | None,
        Option(min=0, help="The moves to try, in place of a time limit. The result is repeatable."),
    ] = None,
    seed: Seed = 0,
    html: Html = False,
    transport: Annotated[
        float | None, Option(metavar="MINUTES", help="Each trip, in the files of Hong et al. Default: 10.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Choose the casts' starts and casters, and write the new plan with its schedule.

    Prints which casts moved, and the waiting before and after.
    Exits 1 if it finds no plan within the limits for some file.
    """
    from smcc_baselines.planning.solver import budget_of
    from smcc_env.files.open_plans import PlanOptions
    from smcc_training.evaluation.plan import REPORT, plan_files
    from smcc_training.report.plans import write_plan_report

    options = PlanOptions(any_caster, setup, longest_wait, earliest, waiting_weight)
    budget = budget_of(time_limit, iterations)
    results: list[Planned] = []
    for planned in plan_files(files, out, options, budget, seed, reading | {"transport": transport}):
        if results:
            print()
        _print(planned)
        results.append(planned)
    within_limits = {result.source.stem: (result.plan, result.found) for result in results if result.written}
    if html and within_limits:
        write_plan_report(within_limits, out / REPORT)
        print(f"Report: {out / REPORT}")
    if len(within_limits) < len(results):
        raise typer.Exit(1)


def _print(planned: "Planned") -> None:
    from smcc_training.scores.plan_tables import moves_table, plan_notes

    if not planned.written:
        print(f"{planned.source}: found no plan within the limits, and wrote nothing. In the best one tried:")
        for violation in planned.found.violations:
            print(f"  {violation.message}")
        print("Loosen a limit, or allow more time.")
        return
    print(f"{planned.source}:")
    moves = moves_table(planned.plan, planned.found)
    if len(moves) > 1:
        print_tables(moves)
    print_notes(plan_notes(planned.plan, planned.found))
    print(f"Wrote {', '.join(map(str, planned.written))}")
