"""`smcc sweep`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smcc_training.cli.options import Address, print_tables


def sweep(
    config: Annotated[Path, Argument(help="A TOML file of seeds and settings.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: runs/<name of the file>.")] = None,
    env: Annotated[
        str | None, Option(metavar="ID", help="The environment, in place of the file's env.")
    ] = None,
    address: Address = None,
) -> None:
    """Train several settings with several seeds, on Ray Tune.

    Run the same command again to go on after a stop.
    """
    from smcc_training.learning import sweeps

    out = out or Path("runs") / config.stem
    folders = sweeps.sweep(config, out, env=env, address=address)
    rows = sweeps.summary_rows(folders)
    print_tables(rows)
    count = len(next(iter(folders.values())))
    seeds = "1 seed" if count == 1 else f"{count} seeds"
    print(f"Validation figures: interquartile means over {seeds}, with 95% intervals.")
    folder = shlex.quote(str(out))
    if all(measure != "cost" for _, measure, *_ in rows):  # Live policies are for smcc simulate.
        print(f"Compare them:   smcc evaluate --policy {folder}")
    print(f"See the curves: tensorboard --logdir {folder}")
