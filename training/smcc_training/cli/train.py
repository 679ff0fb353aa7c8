"""`smcc train`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from smcc_training.cli.options import Plant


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
    from smcc_training.learning.config import load_config, parse_settings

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
    from smcc_training.learning import training

    if resume:
        run = training.resume(resume, steps=steps, progress=True)
    else:
        run = training.train(settings, out, progress=True)
    folder = shlex.quote(str(run))
    print(f"Compare it:     smcc evaluate --policy {folder}\nSee its curves: tensorboard --logdir {folder}")
