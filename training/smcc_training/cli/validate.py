"""`smcc validate`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from smcc_training.cli.options import Reading


def validate(
    instance: Annotated[Path, Argument(help="An instance file of any kind.")],
    schedule: Annotated[Path | None, Argument(help="Its schedule, as CSV.")] = None,
    *,
    reading: Reading,
) -> None:
    """Check an instance, and a schedule against it.

    Exits 1 if the schedule breaks a constraint.
    """
    import smcc_env

    loaded = smcc_env.load_instance(instance, **reading)
    if schedule is None:
        print(f"{instance}: valid; {len(loaded.charges)} charges in {len(loaded.casts)} casts")
        return
    rows = smcc_env.load_schedule(schedule, loaded)
    if violations := smcc_env.validate(rows):
        print(*(f"{schedule}: {violation}" for violation in violations), sep="\n")
        raise typer.Exit(1)
    print(f"{schedule}: valid; {rows.summary()}")
