"""`smcc generate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from smcc_training.cli.options import Plant, Seed


def generate(
    out: Annotated[Path, Option(metavar="DIR", help="Gets a JSON file for each instance.")],
    problem: Annotated[
        str | None, Option(help="S1-R1..S3-R8, or day (66 charges). Default: S2-R8, or day with --plant.")
    ] = None,
    plant: Plant = None,
    count: Annotated[int, Option(min=1, help="How many instances. Their seeds count up from --seed.")] = 1,
    seed: Seed = 0,
    charges: Annotated[int | None, Option(min=1, max=20_000, help="Exactly this many charges.")] = None,
    split: Annotated[str, Option(help="training, validation, or suite (its seeds are 0-9).")] = "training",
) -> None:
    """Draw instances of a problem, and write them as files."""
    import smcc_env
    from smcc_env.files.errors import blaming

    with blaming("generate"):
        chosen = smcc_env.get_problem(problem, plant)
        if charges is not None:
            chosen = chosen.replace(charges=(charges, charges))
    instances = [smcc_env.generate(chosen, seed + offset, split=split) for offset in range(count)]
    for instance in instances:
        path = out / f"{instance.name}.json"
        smcc_env.save_instance(instance, path)
        print(f"{path}: {len(instance.charges)} charges in {len(instance.casts)} casts")
