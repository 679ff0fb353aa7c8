"""The training runs behind docs/results.md. Each is kept in `runs/results`, and made only if absent."""

import contextlib
import re
import shutil
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import torch

from measurements import CROWDED, KEPT, ROOT, kept
from smcc_agents import load_sb3
from smcc_env.files.atomic import write_atomically
from smcc_training import Evaluation, evaluate, load_config, train

SEEDS = (0, 1, 2)
Train = Callable[[int, Path], object]
"""Trains with a seed, and leaves the model in a folder."""


def trained(learn: Train, seed: int, folder: Path) -> float:
    """Return the CPU seconds of a run, after making it anew unless it is finished."""
    record = folder / "seconds.txt"
    if not record.exists():
        print(f"Training {folder}", flush=True)
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        torch.set_num_threads(1)
        began = time.process_time()
        learn(seed, folder)
        write_atomically(record, f"{time.process_time() - began:.1f}\n")
    return float(record.read_text("utf-8"))


def run_as_printed(code: str, seed: int, folder: Path) -> dict[str, Any]:
    """Run an example in a folder as it is printed, but for its seed. Return the names that it defines."""
    before, after = code.split("seed=0")
    names: dict[str, Any] = {}
    with contextlib.chdir(folder):
        exec(f"{before}seed={seed}{after}", names)
    return names


def _example(seed: int, folder: Path) -> None:
    """Run the README's first example."""
    code = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[0]
    run_as_printed(code, seed, folder)["model"].save(folder / "model.zip")


def _command(file: str | None, seed: int, folder: Path, **changes: float) -> None:
    """Train as `smcc train` does, with a file of settings or with none."""
    path = ROOT / file if file else None
    train(load_config(path, {"seed": seed, **changes}), folder / "run", progress=True)


class Recipe(NamedTuple):
    """A row of the table of training runs."""

    title: str
    learn: Train
    seeds: Sequence[int] = SEEDS


RECIPES = {
    "example": Recipe("the README's example, on `S1-R8`", _example),
    "demo": Recipe("`make demo`", partial(_command, "configs/demo.toml")),
    "default": Recipe("`smcc train --detour-weight 0.2`", partial(_command, None, detour_weight=0.2)),
    "long": Recipe("`configs/ppo-long.toml`, one seed", partial(_command, "configs/ppo-long.toml"), [0]),
    "rollouts": Recipe("`configs/rollouts.toml`", partial(_command, "configs/rollouts.toml")),
}


def measure_recipe(name: str) -> tuple[Evaluation, list[float]]:
    """Return the evaluation of a recipe's seeds as one policy, and the CPU seconds of each."""
    title, learn, seeds = RECIPES[name]
    folders = {seed: KEPT / f"recipes/{name}/seed-{seed}" for seed in seeds}
    seconds = [trained(learn, seed, folder) for seed, folder in folders.items()]

    def score() -> Evaluation:
        if learn is _example:
            models = [load_sb3(folder / "model.zip") for folder in folders.values()]
            return evaluate({title: models}, ["S1-R8"])
        return evaluate({title: [str(folder / "run") for folder in folders.values()]}, CROWDED)

    return kept(f"recipes/{name}/suite", score), seconds
