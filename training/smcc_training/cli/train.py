"""`smcc train`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from smcc_training.cli.options import POINTER, Plant


def train(
    config: Annotated[Path | None, Option(metavar="TOML", help="Settings; the flags go on top.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="A new run folder. Default: runs/<time>.")] = None,
    steps: Annotated[int | None, Option(help="The budget. Default: 10,000,000 for ppo.")] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same weights. Default: 0.")] = None,
    env: Annotated[
        str | None,
        Option(metavar="ID", help="SMCC-v0 (default), or a live version such as SMCC-Live-v1."),
    ] = None,
    algorithm: Annotated[
        str | None,
        Option(metavar="NAME", help="ppo (default) or rollouts. Live: rollouts (default), evolution or ppo."),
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
    import shlex

    from smcc_env import InputError
    from smcc_training.learning.config import TrainConfig, load_config, parse_settings

    given = locals() | {"problems": problem or None}
    flags = [name for name in TrainConfig.model_fields if given.get(name) is not None]
    changes = parse_settings(setting or []) | {name: given[name] for name in flags}
    if resume and (config or out or setting or changes.keys() - {"steps", "device", "network"}):
        raise InputError(
            "--resume keeps the run's settings; only --steps, --device and --network can go with it"
        )
    settings = None if resume else load_config(config, changes)
    from smcc_training.learning import training
    from smcc_training.learning.runs import Run

    if resume:
        run = training.resume(
            resume, steps=steps, device=device, network=network, trust_network=trust_network, progress=True
        )
    else:
        run = training.train(settings, out, progress=True)
    folder = shlex.quote(str(run))
    used = Run(run).config()
    policy = folder if used.network is None else f"{folder} --network {used.network}"
    command = {"static": "evaluate", "live": "simulate --problem S2-R8"}.get(
        used.env, f"simulate --env {used.env} --problem S2-R8"
    )
    if used.env == "live":
        print(POINTER, file=sys.stderr)
    print(f"Compare it:     smcc {command} --policy {policy}\nSee its curves: tensorboard --logdir {folder}")
