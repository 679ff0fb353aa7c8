"""`smcc simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from smcc_training.cli.options import (
    EXAMPLE_LIVE_ID,
    FILES,
    Html,
    Reading,
    Seed,
    Solving,
    print_caveat,
    print_notes,
    print_tables,
)

if TYPE_CHECKING:
    from smcc_env.live import Delays, Terms
    from smcc_training.scores.day_scores import Pair
    from smcc_training.scores.simulation import Simulation

S2 = [f"S2-R{number}" for number in range(1, 9)]
ENVS = f"The version of SMCC-Live, such as {EXAMPLE_LIVE_ID}. In the default, breaking casts pays."
PLANS = "A schedule's CSV, or a policy of `smcc solve`, such as greedy (default) or greedy+20. Repeatable."
POLICIES = (
    "pretrained-live (default), follow, reroute, tuned, rollout, clairvoyant, a run folder, a folder or "
    "pattern of several seeds' runs, an SB3 .zip, or module:name. Repeatable."
)


def simulate(
    files: Annotated[list[Path] | None, Argument(help=f"{FILES} Default: the suite's S2 problems.")] = None,
    env: Annotated[str, Option(metavar="ID", help=ENVS)] = "SMCC-Live-v0",
    plan: Annotated[list[str] | None, Option(metavar="NAME_OR_CSV", help=PLANS)] = None,
    policy: Annotated[list[str] | None, Option(metavar="NAME", help=POLICIES)] = None,
    scenario: Annotated[Path | None, Option(metavar="FILE", help="What happens, in JSON or TOML.")] = None,
    problem: Annotated[list[str] | None, Option(help="These problems, such as S2-R8. Repeatable.")] = None,
    delays: Annotated[str, Option(metavar="none|normal|rough", help="How days are drawn.")] = "normal",
    conditions: Annotated[Path | None, Option(metavar="TOML", help="Your own [delays] and [terms].")] = None,
    so_far: Annotated[Path | None, Option(metavar="FILE", help="The log of what has started.")] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="With --so-far: a clock time, date-time or minute.")
    ] = None,
    days: Annotated[int | None, Option(min=1, help="For each instance. Default: 10; 100 for one.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Gets <stem>.csv for one given day, and else simulation.csv.")
    ] = None,
    html: Html = False,
    seed: Seed = 0,
    *,
    solving: Solving,
    reading: Reading,
) -> None:
    """Carry out plans on days that go wrong.

    Compare plans and policies on the same drawn days. follow and reroute are always shown. With --scenario,
    write what happens on that one day, or with --days too, keep its breakdowns and draw the rest. With
    --so-far and --now, go on from the middle of the day, and list what to do.
    """
    from smcc_env.versions import version_named
    from smcc_training.evaluation.instances import chosen_instances
    from smcc_training.evaluation.simulate import DEFAULT_POLICY, simulate
    from smcc_training.scores.simulation_tables import notes, tables

    plans = list(dict.fromkeys(plan or ["greedy"]))
    policies = list(dict.fromkeys(policy or [DEFAULT_POLICY]))
    chosen_delays, terms = _delays_and_terms(conditions, delays)
    version = version_named(env)
    default_problems = [] if files or reading["plant"] else S2
    groups = chosen_instances(files or [], problem or default_problems, **reading)

    # Nothing is played until it is sure that the results can be written without loss.
    is_one_day = scenario is not None and days is None
    folder = _checked_folder(out, html, is_one_day)
    day_files = _day_files(folder, files, plans, policies, so_far) if folder and is_one_day and files else {}
    simulation = simulate(
        groups,
        plans,
        policies if policy else None,
        scenario=scenario,
        env=env,
        so_far=so_far,
        now=now,
        days=days,
        seed=seed,
        progress=True,
        delays=chosen_delays,
        terms=terms,
        **solving,
    )
    if folder and files and day_files and simulation.best_first:
        day_files = _day_files(folder, files, plans, [simulation.policies[0]], so_far)
    on_files = _write(simulation, folder, day_files, html) if folder else []
    print_tables(*tables(simulation).values())
    print_notes([*notes(simulation), *on_files])
    print_caveat(version)


def _delays_and_terms(conditions: Path | None, delays: str) -> "tuple[Delays | str, Terms | None]":
    from smcc_env import InputError
    from smcc_env.live import load_conditions

    in_file = load_conditions(conditions) if conditions else {}
    if "delays" in in_file and delays != "normal":
        raise InputError(f"{conditions}: has [delays], so leave out --delays")
    return in_file.get("delays", delays), in_file.get("terms")


def _checked_folder(out: Path | None, html: bool, is_one_day: bool) -> Path | None:
    """Return the folder for the results, or `None` if there are to be no files."""
    from smcc_env.files.atomic import check_folder
    from smcc_training.evaluation.simulation_files import check_scores_file

    if out is None and not html:
        return None
    return check_folder(out or "out") if is_one_day else check_scores_file(out or "out")


def _day_files(
    folder: Path, files: list[Path], plans: list[str], policies: list[str], so_far: Path | None
) -> "dict[Pair, Path]":
    """Return the file for what happens on a scenario's day, under each plan and policy."""
    from smcc_env.files import find_instances
    from smcc_training.evaluation.planners import is_plan_file
    from smcc_training.evaluation.simulation_files import outcome_files

    inputs = [*find_instances(files), *(Path(plan) for plan in plans if is_plan_file(plan))]
    if so_far:
        inputs.append(so_far)
    return outcome_files(folder, inputs, [(plan, policy) for plan in plans for policy in policies])


def _write(simulation: "Simulation", folder: Path, day_files: "dict[Pair, Path]", html: bool) -> list[str]:
    """Write the results, and return a sentence on each file."""
    from smcc_training.evaluation.simulation_files import PAGE, save_outcome, write_scores
    from smcc_training.report.simulation import write_simulation_report

    sentences = []
    first_days = next(iter(simulation.samples.values()))
    for pair, file in day_files.items():
        earlier = save_outcome(first_days[pair], file)
        if earlier:
            sentences.append(f"Kept the earlier {file} as {earlier}")
    written = list(day_files.values())
    if simulation.delays is not None:
        written += write_scores(simulation, folder)
    if html:
        write_simulation_report(simulation, folder / PAGE)
        written.append(folder / PAGE)
    return [*sentences, *(f"Wrote {path}" for path in written)]
