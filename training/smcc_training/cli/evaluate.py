"""`smcc evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smcc_training.cli.options import (
    FILES,
    POLICIES,
    Address,
    Html,
    Reading,
    Seed,
    Solving,
    print_notes,
    print_tables,
)


def evaluate(
    files: Annotated[list[Path] | None, Argument(help=f"{FILES} Default: the suite.")] = None,
    policy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"Repeat for several. {POLICIES} Default: baselines, the 17 rules."),
    ] = None,
    problem: Annotated[
        list[str] | None, Option(help="Only these problems, such as S2-R8. Repeatable.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Gets evaluation.csv, .json, .md and .tex.")
    ] = None,
    seed: Seed = 0,
    html: Html = False,
    address: Address = None,
    *,
    solving: Solving,
    reading: Reading,
) -> None:
    """Compare policies with H13 and the best rule.

    A folder of runs, or a quoted pattern such as 'runs/ppo-*', is one policy with several seeds. A sweep's
    folder gives one for each setting.

    With --plant and no files, the instances are 10 days generated on that plant.
    """
    from smcc_baselines import HEURISTICS
    from smcc_env.files.atomic import check_folder
    from smcc_training.evaluation.evaluate import evaluate
    from smcc_training.evaluation.evaluation_files import save_evaluation
    from smcc_training.evaluation.instances import chosen_instances
    from smcc_training.scores.schedule_tables import notes, tables

    names: list[str] = []
    for name in policy or ["baselines"]:
        names += HEURISTICS if name == "baselines" else [name]
    if out or html:
        out = check_folder(out or "out")
    evaluation = evaluate(
        names,
        chosen_instances(files or [], problem or [], **reading),
        seed=seed,
        address=address,
        progress=True,
        **solving,
    )
    if out:
        save_evaluation(evaluation, out, html=html)
    print_tables(*tables(evaluation))
    print_notes(notes(evaluation))
    if out:
        print_notes([f"All figures: {out / 'evaluation.md'}, .csv, .json, .tex{', .html' if html else ''}"])
