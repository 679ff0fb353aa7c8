"""`smcc train`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from smcc_training.cli.options import EXAMPLE_LIVE_ID, Plant, print_caveat


def train(
    config: Annotated[Path | None, Option(metavar="TOML", help="Settings; the flags go on top.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="A new run folder. Default: runs/<time>.")] = None,
    steps: Annotated[int | None, Option(help="The budget. Default: 10,000,000 for ppo.")] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same weights. Default: 0.")] = None,
    env: Annotated[
        str | None,
        Option(
            metavar="ID", help=f"SMCC-v0 (default), or a version of SMCC-Live, such as {EXAMPLE_LIVE_ID}."
        ),
    ] = None,
    algorithm: Annotated[
        str | None,
        Option(metavar="NAME", help="ppo (default; in live v0 and v1, rollouts), rollouts, or evolution."),
    ] = None,
    problem: Annotated[list[str] | None, Option(help="Train on these, such as S2-R8. Repeatable.")] = None,
    plant: Plant = None,
    detour_weight: Annotated[
        float | None, Option(metavar="W", help="Learn to save waiting + W x detour. Default: 0; live, 1.")
    ] = None,
    choices: Annotated[
        int | None, Option(metavar="K", help="Pick the operation too, among the next K. Default: 1.")
    ] = None,
    network: Annotated[str | None, Option(metavar="MODULE:CLASS", help="Your own torch module.")] = None,
    device: Annotated[str | None, Option(help="Torch's, such as cuda. Default: cpu.")] = None,
    setting: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any setting, such as ppo.gamma=0.9.")
    ] = None,
    resume: Annotated[Path | None, Option(metavar="RUN", help="Go on from a run's last checkpoint.")] = None,
    trust_network: Annotated[
        bool, Option("--trust-network", help="With --resume: import the network that the run names.")
    ] = False,
) -> None:
    """Train a dispatcher, with checkpoints and TensorBoard logs."""
    from smcc_env import InputError
    from smcc_training.learning.config import load_config, parse_settings

    flags = {
        "steps": steps,
        "seed": seed,
        "env": env,
        "algorithm": algorithm,
        "problems": problem or None,
        "plant": plant,
        "detour_weight": detour_weight,
        "choices": choices,
        "network": network,
        "device": device,
    }
    changes = parse_settings(setting or [])
    changes |= {name: value for name, value in flags.items() if value is not None}
    if resume and (config or out or setting or changes.keys() - {"steps", "device", "network"}):
        raise InputError(
            "--resume keeps the run's settings; only --steps, --device and --network can go with it"
        )
    settings = None if resume else load_config(config, changes)
    # Only now is torch imported, so that a slip in the settings is told at once.
    from smcc_training.learning import training

    if resume:
        folder = training.resume(
            resume, steps=steps, device=device, network=network, trust_network=trust_network, progress=True
        )
    else:
        folder = training.train(settings, out, progress=True)
    _print_what_next(folder)


def _print_what_next(folder: Path) -> None:
    from smcc_env.versions import VERSIONS
    from smcc_training.learning.comparing import how_to_compare
    from smcc_training.learning.runs import Run

    settings = Run(folder).config()
    for version in VERSIONS:
        if settings.env == version.stored_name:
            print_caveat(version)
    for line in how_to_compare(folder, settings):
        print(line)
    print(f"See its curves: tensorboard --logdir {shlex.quote(str(folder))}")
