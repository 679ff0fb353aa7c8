"""A dispatcher that acts on a scorer's logits, and its weights on disk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch

from smcc_agents.scorer import Scorer
from smcc_agents.tensors import load_tensors, save_tensors
from smcc_agents.threads import torch_threads
from smcc_env import Dispatcher, InputError, Instance, Result, Schedule, SMCCEnv
from smcc_env.primitives import ORDERS, Array, Batch, columns_of

FORMAT = "smcc-weights"
BEST = "best.safetensors"
"""Where a run folder keeps its dispatcher."""
TEMPERATURE = 0.25
"""Sampling divides the logits by this. It was chosen on validation instances."""


@dataclass
class Learned(Dispatcher):
    """Takes the device with the highest score, in one pass.

    With `samples` above 1, `solve` plays that many episodes, the first as usual and the others by
    sampling, and keeps the best.
    """

    scorer: Scorer
    order: str = "sweep"
    samples: int = 1

    def __post_init__(self) -> None:
        if self.samples < 1:
            raise InputError(f"the number of samples must be at least 1, not {self.samples}")
        if self.scorer.columns not in (len(columns_of(False)), len(columns_of(True))):
            raise InputError(f"no observation has {self.scorer.columns} columns")
        self.lookahead = self.scorer.columns == len(columns_of(True))

    def logits(self, observations: Array) -> Array:
        """Return the scores (batch, actions) of observations (batch, actions * columns)."""
        with torch.inference_mode():
            return self.scorer(torch.from_numpy(observations)).numpy()

    def act(self, observation: Array, env: SMCCEnv) -> int:
        return int(self.logits(observation[None]).argmax())

    @torch_threads(1)
    def play(self, instance: Instance, seed: int = 0) -> Schedule:
        return super().play(instance, seed)

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        schedules = [self.play(instance, seed)]
        if self.samples > 1:
            rng = np.random.default_rng(seed)
            batch = self._play_all(
                [instance] * (self.samples - 1),
                lambda logits: logits + TEMPERATURE * rng.gumbel(size=logits.shape),
            )
            late = batch.sims.ops["start"].min(axis=1) < 0
            schedules.append(batch.partial_schedule(np.lexsort((batch.sims.head["waiting"][:, 0], late))[0]))
        return Result(min(schedules, key=lambda schedule: (not schedule.feasible, schedule.waiting)))

    def waiting(self, instances: Sequence[Instance]) -> Array:
        """Return the one-pass waiting on each instance, in minutes. All are played at once."""
        return self._play_all(instances, lambda logits: logits).sims.head["waiting"][:, 0] / 60

    @torch_threads(1)
    def _play_all(self, instances: Sequence[Instance], perturb: Callable[[Array], Array]) -> Batch:
        batch = Batch(len(instances), instance=instances, order=self.order, lookahead=self.lookahead)
        batch.restart_on(dict(enumerate(instances)))
        observations, _ = batch.show()
        actions = np.zeros(batch.count, np.int64)
        while (playing := batch.sims.head["ready"][:, 0] > 0).any():
            actions[playing] = perturb(self.logits(observations[playing])).argmax(axis=1)
            observations = batch.step(actions).observations
            batch.look_ahead(observations)
        return batch


def save_dispatcher(dispatcher: Learned, path: str | PathLike[str], **notes: Any) -> None:
    """Write a dispatcher as safetensors. `notes` are kept in the file's JSON header."""
    scorer = dispatcher.scorer
    header = {"order": dispatcher.order, "columns": columns_of(dispatcher.lookahead), "notes": notes}
    save_tensors(Path(path), FORMAT, scorer.state_dict(), header)


def load_dispatcher(path: str | PathLike[str]) -> Learned:
    """Read a weights file, or a run folder's best. No pickle is ever opened."""
    path = Path(path)
    if path.is_dir():
        if not (path / BEST).exists():
            raise InputError(f"{path}: not a run folder; it has no {BEST}")
        path /= BEST
    tensors, header = load_tensors(path, FORMAT)
    try:
        columns, order = tuple(header["columns"]), header["order"]
        layers = 2 + sum(name.startswith("blocks.") and name.endswith(".weight") for name in tensors)
        if columns not in (columns_of(False), columns_of(True)) or order not in ORDERS:
            raise InputError(f"{path}: made for an observation or order that this version does not have")
        with torch.device("meta"):
            scorer = Scorer(len(columns), len(tensors["own.bias"]), layers)
        scorer.load_state_dict({name: tensor.float() for name, tensor in tensors.items()}, assign=True)
    except (KeyError, TypeError, RuntimeError):
        raise InputError(f"{path}: its tensors are not those of a scorer") from None
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"{path}: some weights are not finite")
    return Learned(scorer, order)


def pretrained() -> Learned:
    """Return the shipped dispatcher: one network for all sizes and plants."""
    return load_dispatcher(Path(__file__).with_name("pretrained.safetensors"))
