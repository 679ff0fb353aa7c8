"""`rollouts`: DAgger. The scorer plays, rollouts label every action, and the scorer learns to rank them."""

from collections import defaultdict

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from smcc_env.primitives import Array
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.learner import ScorerLearner

STEPS_PER_REPORT = 64


def ranking_loss(logits: Tensor, regrets: Tensor) -> Tensor:
    """Return the logistic loss of each pair of actions, weighted by what choosing the worse one costs.

    At its minimum, an action outscores another exactly if its expected regret is lower, however noisy the
    labels. Masked actions have a regret of NaN, and take no part.
    """
    stakes = (regrets[:, None, :] - regrets[:, :, None]).nan_to_num().relu()
    return (stakes * softplus(logits[:, None, :] - logits[:, :, None])).sum((1, 2)).mean()


class _Memory:
    """The latest labelled states."""

    def __init__(self, capacity: int, actions: int, columns: int) -> None:
        self.observations = torch.empty(capacity, actions * columns, dtype=torch.float16)
        self.regrets = torch.empty(capacity, actions)
        self.added = 0

    def add(self, observations: Array, regrets: Array) -> None:
        rows = torch.arange(self.added, self.added + len(regrets)) % len(self.regrets)
        self.observations[rows] = torch.from_numpy(observations).half()
        self.regrets[rows] = torch.from_numpy(regrets).float()
        self.added += len(regrets)

    def sample(self, count: int) -> tuple[Tensor, Tensor]:
        rows = torch.randint(min(self.added, len(self.regrets)), (count,))
        return self.observations.index_select(0, rows).float(), self.regrets[rows]


class Rollouts(ScorerLearner):
    """A step is one state for the teacher. The memory is not saved, but fills again on resuming."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        super().__init__(config, seed)
        batch, settings = self.batch, config.rollouts
        self._teacher, self._owed = self.environment.teacher(batch, settings, seed), 0.0
        self._memory = _Memory(max(settings.memory, batch.count), batch.actions, len(batch.columns))

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        config, settings, metrics = self.config, self.config.rollouts, defaultdict(list)
        for _ in range(STEPS_PER_REPORT):
            with self._precision():
                observations, regrets, own = self._teacher.label(self.scorer)
            self._memory.add(observations, regrets)
            for tag, value in own.items():
                metrics[tag].append(value)
            step += config.envs
            self._owed += settings.reuse * config.envs / settings.batch_size
            while self._owed >= 1 and self._memory.added:
                metrics["train/loss"].append(self._update(step))
                self._owed -= 1
            if step >= config.steps:
                break
        return step, {tag: float(np.mean(values)) for tag, values in metrics.items()}

    def _update(self, step: int) -> float:
        sample = self._memory.sample(self.config.rollouts.batch_size)
        observations, regrets = (each.to(self.config.device) for each in sample)
        with self._precision():
            logits = self.scorer(observations)
        loss = ranking_loss(logits, regrets)
        loss.backward()
        self.descend(step)
        return loss.item()

    def _precision(self) -> torch.autocast:
        device = torch.device(self.config.device).type
        return torch.autocast(device, torch.bfloat16, enabled=self.config.rollouts.bfloat16)
