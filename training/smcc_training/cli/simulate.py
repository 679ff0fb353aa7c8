"""`smcc simulate`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smcc_training.cli.options import FILES, POINTER, Html, Reading, Seed, Solving, print_notes, print_tables

PLANS = "A schedule's CSV, or a policy of `smcc solve`, such as greedy (default) or greedy+20. Repeatable."
POLICIES = (
    "pretrained-live (default), follow, reroute, tuned, rollout, clairvoyant, a run folder, an SB3 .zip, "
    "or module:name. Repeatable."
)


def simulate(
    files: Annotated[list[Path] | None, Argument(help=f"{FILES} Default: the suite's S2 problems.")] = None,
    env: Annotated[
        str, Option(metavar="ID", help="SMCC-Live-v1, or SMCC-Live-v0 with its cheap breaks.")
    ] = "SMCC-Live-v0",
    plan: Annotated[list[str] | None, Option(metavar="NAME_OR_CSV", help=PLANS)] = None,
    policy: Annotated[list[str] | None, Option(metavar="NAME", help=POLICIES)] = None,
    scenario: Annotated[Path | None, Option(metavar="FILE", help="What happens, in JSON or TOML.")] = None,
    problem: Annotated[list[str] | None, Option(help="These problems, such as S2-R8. Repeatable.")] = None,
    delays: Annotated[str, Option(metavar="none|normal|rough", help="How days are drawn.")] = "normal",
    conditions: Annotated[Path | None, Option(metavar="TOML", help="Your own [delays] and [terms].")] = None,
    so_far: Annotated[Path | None, Option(metavar="CSV", help="The operations that have started.")] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="With --so-far: a clock time, date-time or minute.")
    ] = None,
    days: Annotated[int | None, Option(min=1, help="For each instance. Default: 10; 100 for one.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Gets <stem>.csv for a scenario, and else simulation.csv.")
    ] = None,
    html: Html = False,
    seed: Seed = 0,
    *,
    solving: Solving,
    reading: Reading,
) -> None:
    """Carry out plans on days that go wrong.

    With --scenario, write what happens on that day. Without, compare plans and policies on the same drawn
    days. follow and reroute are always shown. With --so-far and --now, go on from the middle of the day.
    """
    from smcc_env import InputError
    from smcc_env.files import find_instances
    from smcc_env.files.atomic import check_folder
    from smcc_env.files.loading import is_schedule
    from smcc_env.live import load_conditions
    from smcc_env.versions import version_named
    from smcc_training.evaluation import simulation_files
    from smcc_training.evaluation.instances import chosen_instances
    from smcc_training.evaluation.simulate import is_plan_file, simulate
    from smcc_training.report.simulation import write_simulation_report
    from smcc_training.scores.simulation_tables import notes, tables

    plans, policies = (
        list(dict.fromkeys(plan or ["greedy"])),
        list(dict.fromkeys(policy or ["pretrained-live"])),
    )
    given = load_conditions(conditions) if conditions else {}
    if "delays" in given and delays != "normal":
        raise InputError(f"{conditions}: has [delays], so leave out --delays")
    version = version_named(env).number
    usual = [] if files or reading["plant"] else [f"S2-R{number}" for number in range(1, 9)]
    groups = chosen_instances(files or [], problem or usual, **reading)
    targets = {}
    if out or html:
        out = check_folder(out or "out") if scenario else simulation_files.check_scores_file(out or "out")
    if out and scenario and files:
        sources = [
            *find_instances(files),
            *(Path(name) for name in plans if is_plan_file(name)),
            *filter(None, [so_far]),
        ]
        targets = simulation_files.outcome_files(
            out, sources[0].stem, [(a, b) for a in plans for b in policies]
        )
        for target in targets.values():
            if target.exists() and (
                any(each.exists() and target.samefile(each) for each in sources) or not is_schedule(target)
            ):
                raise InputError(
                    f"{target}: is an input or no schedule, and would be lost; choose another --out"
                )
    result = simulate(
        groups,
        plans,
        policies,
        scenario=scenario,
        env=env,
        so_far=so_far,
        now=now,
        days=days,
        seed=seed,
        progress=True,
        delays=given.get("delays", delays),
        terms=given.get("terms"),
        **solving,
    )
    written, kept = list(targets.values()), []
    for pair, target in targets.items():
        if other := simulation_files.save_outcome(next(iter(result.samples.values()))[pair], target):
            kept.append(f"Kept the earlier {target} as {other}")
    if out and not scenario:
        simulation_files.save_simulation(result, out)
        written += [out / simulation_files.SCORES] + [out / simulation_files.CASTS] * bool(result.risks)
    if out and html:
        write_simulation_report(result, out / simulation_files.PAGE)
        written.append(out / simulation_files.PAGE)
    print_tables(*tables(result).values())
    print_notes([*notes(result), *kept, *(f"Wrote {path}" for path in written)])
    if not version:
        print(POINTER, file=sys.stderr)
