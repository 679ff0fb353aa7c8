"""The `smcc` command: a thin layer over the packages' functions, which it imports only when needed."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

app = typer.Typer(
    help="Schedule steelmaking and continuous casting, train dispatchers, and compare them.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

POLICIES = (
    "H11..H35, greedy, random, pretrained, search, cpsat, a run folder, or module:name. "
    "NAME@N takes the best of N episodes of a learned one."
)
FILES = "JSON instances, day plans (CSV, TSV, xlsx), Hong et al.'s *_pt.csv, or folders of them."

Seed = Annotated[int, Option(min=0, help="Seed of all random draws.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Per instance. Default: 2 for search, 10 for cpsat.")
]
Iterations = Annotated[
    int | None, Option(min=0, help="Repeatable: moves of search, in place of its time limit.")
]
TrustZip = Annotated[
    bool, Option("--trust-zip", help="Allow an SB3 .zip as a policy. Loading runs its code.")
]
Html = Annotated[bool, Option("--html", help="Also write a self-contained report page.")]
Address = Annotated[str | None, Option(help="Run on this Ray cluster.")]
Plant = Annotated[str | None, Option(metavar="NAME_OR_FILE", help="paper, baosteel, or a JSON or TOML file.")]
Transport = Annotated[float | None, Option(metavar="MINUTES", help="Hong files: any trip. Default: 5.")]
Setup = Annotated[float | None, Option(metavar="MINUTES", help="Hong files: between casts. Default: 30.")]
Encoding = Annotated[str | None, Option(help="Day plans: the code page, where it is unclear.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="Day plans: how to read 03/04/2026.")]


def _reading(arguments: dict[str, Any]) -> dict[str, Any]:
    """Pick out the options that go to `load_instance`."""
    return {name: arguments[name] for name in ("plant", "transport", "setup", "encoding", "date_order")}


def _print_tables(*tables: list[list[str]]) -> None:
    from rich.console import Console

    from smcc_training.tables import terminal_table

    console = Console(width=None if sys.stdout.isatty() else 200)
    for rows in tables:
        console.print(terminal_table(rows))


@app.command()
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
    from smcc_training.solving import solve_files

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
        **_reading(locals()),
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


@app.command()
def evaluate(
    files: Annotated[list[Path] | None, Argument(help=f"{FILES} Default: the suite.")] = None,
    policy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"Repeat for several. {POLICIES} 'baselines' (default) is the first 17."),
    ] = None,
    problem: Annotated[
        list[str] | None, Option(help="Only these problems, such as S2-R8. Repeatable.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Gets evaluation.csv and evaluation.json.")
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    html: Html = False,
    address: Address = None,
    trust_zip: TrustZip = False,
    plant: Plant = None,
    transport: Transport = None,
    setup: Setup = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
) -> None:
    """Compare policies with H13 and the best rule.

    With --plant and no files, the instances are 10 days generated on that plant.
    """
    from smcc_baselines import HEURISTICS
    from smcc_env.files.atomic import check_folder
    from smcc_training import evaluation, tables

    reading = _reading(locals())
    names = [
        each for name in policy or ["baselines"] for each in (HEURISTICS if name == "baselines" else [name])
    ]
    if out or html:
        out = check_folder(out or "out")
    result = evaluation.evaluate(
        names,
        evaluation.chosen_instances(files or [], problem or [], **reading),
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        trust_zip=trust_zip,
        address=address,
        progress=True,
    )
    if out:
        tables.save_evaluation(result, out, html=html)
    _print_tables(tables.comparison_rows(result), tables.detail_rows(result))
    print(*tables.notes(result), sep="\n")
    if out:
        print(f"Wrote {out / 'evaluation.csv'} and .json{' and .html' if html else ''}")


@app.command()
def train(
    config: Annotated[Path | None, Option(metavar="TOML", help="Settings; the flags go on top.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="A new run folder. Default: runs/<time>.")] = None,
    steps: Annotated[int | None, Option(help="The budget. Default: 1,000,000.")] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same weights. Default: 0.")] = None,
    algorithm: Annotated[str | None, Option(metavar="ppo|rollouts", help="Default: ppo.")] = None,
    problem: Annotated[list[str] | None, Option(help="Train on these, such as S2-R8. Repeatable.")] = None,
    plant: Plant = None,
    setting: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any setting, such as ppo.gamma=0.9.")
    ] = None,
    resume: Annotated[Path | None, Option(metavar="RUN", help="Go on from a run's last checkpoint.")] = None,
) -> None:
    """Train a dispatcher, with checkpoints and TensorBoard logs."""
    import shlex

    from smcc_env import InputError
    from smcc_training.config import load_config, parse_settings

    flags = {
        "steps": steps,
        "seed": seed,
        "algorithm": algorithm,
        "problems": problem or None,
        "plant": plant,
    }
    changes = parse_settings(setting or [])
    changes.update((key, value) for key, value in flags.items() if value is not None)
    if resume and (config or out or setting or changes.keys() - {"steps"}):
        raise InputError("--resume keeps the run's settings; only --steps can go with it")
    settings = None if resume else load_config(config, changes)
    from smcc_training import training

    if resume:
        run = training.resume(resume, steps=steps, progress=True)
    else:
        run = training.train(settings, out, progress=True)
    folder = shlex.quote(str(run))
    print(f"Compare it:     smcc evaluate --policy {folder}\nSee its curves: tensorboard --logdir {folder}")


@app.command()
def sweep(
    config: Annotated[Path, Argument(help="A TOML file of seeds and settings.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: runs/<name of the file>.")] = None,
    address: Address = None,
) -> None:
    """Train seeds x settings on Ray Tune. Run it again to go on."""
    from smcc_training import sweeps

    out = out or Path("runs") / config.stem
    _print_tables(sweeps.summary_rows(sweeps.sweep(config, out, address=address)))
    print(f"See the curves and the HParams view: tensorboard --logdir {out}")


@app.command()
def generate(
    out: Annotated[Path, Option(metavar="DIR", help="Gets a JSON file for each instance.")],
    problem: Annotated[
        str | None, Option(help="S1-R1..S3-R8, or day (66 charges). Default: S2-R8, or day with --plant.")
    ] = None,
    plant: Plant = None,
    count: Annotated[int, Option(min=1, help="How many, with seeds counting up.")] = 1,
    seed: Seed = 0,
    charges: Annotated[int | None, Option(min=1, max=20_000, help="Exactly this many charges.")] = None,
    split: Annotated[str, Option(help="training, validation, or suite (its seeds are 0-9).")] = "training",
) -> None:
    """Draw instances."""
    import smcc_env
    from smcc_env.files.problems import blaming

    with blaming("generate"):
        chosen = smcc_env.get_problem(problem, plant)
        chosen = chosen if charges is None else chosen.replace(charges=(charges, charges))
    instances = [smcc_env.generate(chosen, seed + k, split=split) for k in range(count)]
    for instance in instances:
        smcc_env.save_instance(instance, path := out / f"{instance.name}.json")
        print(f"{path}: {len(instance.charges)} charges in {len(instance.casts)} casts")


@app.command()
def convert(
    file: Annotated[Path, Argument(help="A day plan, or Hong et al.'s *_pt.csv.")],
    out: Annotated[Path, Option(metavar="JSON", help="The instance to write.")],
    plant: Plant = None,
    transport: Transport = None,
    setup: Setup = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
) -> None:
    """Turn a day plan or a public instance into a JSON instance."""
    from smcc_env import InputError, load_instance, save_instance

    if out.suffix.lower() != ".json":
        raise InputError(f"{out}: the instance to write must end in .json")
    instance = load_instance(file, **_reading(locals()))
    save_instance(instance, out)
    print(f"{out}: {len(instance.charges)} charges in {len(instance.casts)} casts")
    if file.name.endswith("_pt.csv") and plant is None:
        print("The casting plan is derived and due dates are ignored: totals differ from Hong et al.'s.")


@app.command()
def validate(
    instance: Annotated[Path, Argument(help="An instance file of any kind.")],
    schedule: Annotated[Path | None, Argument(help="Its schedule, as CSV.")] = None,
    plant: Plant = None,
    transport: Transport = None,
    setup: Setup = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
) -> None:
    """Check an instance, and a schedule against it.

    Exits 1 if the schedule breaks a constraint.
    """
    import smcc_env

    loaded = smcc_env.load_instance(instance, **_reading(locals()))
    if schedule is None:
        print(f"{instance}: valid; {len(loaded.charges)} charges in {len(loaded.casts)} casts")
        return
    rows = smcc_env.load_schedule(schedule, loaded)
    if violations := smcc_env.validate(rows):
        print(*(f"{schedule}: {violation}" for violation in violations), sep="\n")
        raise typer.Exit(1)
    print(f"{schedule}: valid; {rows.summary()}")


@app.command()
def bench(
    repeats: Annotated[int, Option(min=1, help="Each figure is the median of this many.")] = 5,
    markdown: Annotated[bool, Option("--markdown", help="Print a Markdown table.")] = False,
) -> None:
    """Measure speed on this machine, against CartPole. Run nothing beside it."""
    from smcc_training import benchmarks, tables

    rows = benchmarks.bench(repeats, progress=True)
    if markdown:
        print(tables.markdown_table(rows), end="\n\n")
    else:
        _print_tables(rows)
    print(benchmarks.hardware())


def main() -> None:
    """Run the command. Bad input ends in its message and exit code 2."""
    try:
        app(prog_name="smcc")
    except OSError as error:
        print(f"{error.filename}: {error.strerror}" if error.filename else error, file=sys.stderr)
        sys.exit(2)
    except ValueError as error:
        from smcc_env import InputError

        if not isinstance(error, InputError):
            raise
        print(error, file=sys.stderr)
        sys.exit(2)
