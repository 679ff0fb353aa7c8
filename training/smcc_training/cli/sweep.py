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
    from smcc_training.environments import get_environment
    from smcc_training.learning import sweeps
    from smcc_training.learning.comparing import how_to_compare_all
    from smcc_training.learning.runs import Run

    out = out or Path("runs") / config.stem
    folders = sweeps.sweep(config, out, env=env, address=address)
    print_tables(sweeps.summary_rows(folders))
    configs = [Run(runs[0]).config() for runs in folders.values()]
    ids = " and ".join(dict.fromkeys(get_environment(settings.env).id for settings in configs))
    count = len(next(iter(folders.values())))
    seeds = "1 seed" if count == 1 else f"interquartile means of {count} seeds"
    print(f"Final scores in {ids}: {seeds}, with 95% intervals.")
    for line in how_to_compare_all(out, configs):
        print(line)
    print(f"See the curves: tensorboard --logdir {shlex.quote(str(out))}")
