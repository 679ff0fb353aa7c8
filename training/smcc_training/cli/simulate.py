"""`smcc simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smcc_training.cli.options import (
    FILES,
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
    print_notes,
    print_tables,
    reading_options,
)

PLANS = "A schedule's CSV, or what `smcc solve` takes as a policy. Repeatable. Default: greedy."
POLICIES = "follow, reroute, pretrained-live (default), a live run's folder, or module:name. Repeatable."


def simulate(
    files: Annotated[list[Path] | None, Argument(help=f"{FILES} Default: the suite's S2 problems.")] = None,
    plan: Annotated[list[str] | None, Option(metavar="NAME_OR_CSV", help=PLANS)] = None,
    policy: Annotated[list[str] | None, Option(metavar="NAME", help=POLICIES)] = None,
    scenario: Annotated[Path | None, Option(metavar="FILE", help="What happens, in JSON or TOML.")] = None,
    problem: Annotated[list[str] | None, Option(help="These problems, such as S2-R8. Repeatable.")] = None,
    delays: Annotated[str, Option(metavar="none|normal|rough", help="How days are drawn.")] = "normal",
    days: Annotated[int | None, Option(min=1, help="For each instance. Default: 10; 100 for one.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Gets <stem>.csv for a scenario, and else simulation.csv.")
    ] = None,
    html: Html = False,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    detour_weight: DetourWeight = 0.0,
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
    """Carry out plans on days that go wrong.

    With --scenario, write what happens on that day. Without, compare plans and policies on the same drawn
    days. follow and reroute are always shown. The options from --time-limit to --trust-network are the
    planners'.
    """
    from smcc_env import InputError, save_schedule
    from smcc_env.files import find_instances
    from smcc_env.files.atomic import check_folder
    from smcc_env.files.loading import is_schedule
    from smcc_training.evaluation.judging import chosen_instances
    from smcc_training.live import comparing, page, tables

    options, reading = policy_options(locals()), reading_options(locals())
    plans, policies = (
        list(dict.fromkeys(plan or ["greedy"])),
        list(dict.fromkeys(policy or ["pretrained-live"])),
    )
    usual = [] if files or plant else [f"S2-R{number}" for number in range(1, 9)]
    groups = chosen_instances(files or [], problem or usual, **reading)
    targets = {}
    if out or html:
        out = check_folder(out or "out") if scenario else tables.check_scores_file(out or "out")
    if out and scenario and files:
        sources = [*find_instances(files), *(Path(name) for name in plans if comparing.is_plan_file(name))]
        targets = tables.outcome_files(out, sources[0].stem, [(a, b) for a in plans for b in policies])
        for target in targets.values():
            if target.exists() and (
                any(each.exists() and target.samefile(each) for each in sources) or not is_schedule(target)
            ):
                raise InputError(
                    f"{target}: is an input or no schedule, and would be lost; choose another --out"
                )
    result = comparing.simulate(
        groups,
        plans,
        policies,
        scenario=scenario,
        delays=delays,
        days=days,
        seed=seed,
        progress=True,
        time_limit=time_limit,
        **options,
    )
    written = list(targets.values())
    for pair, target in targets.items():
        save_schedule(next(iter(result.samples.values()))[pair], target)
    if out and not scenario:
        tables.save_simulation(result, out)
        written.append(out / tables.SCORES)
    if out and html:
        page.write_simulation_report(result, out / tables.PAGE)
        written.append(out / tables.PAGE)
    print_tables(tables.summary_rows(result), *([] if scenario else [tables.difference_rows(result)]))
    print_notes([*tables.notes(result), *(f"Wrote {path}" for path in written)])
