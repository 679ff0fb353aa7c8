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
        self._teacher = self.environment.teacher(self.batch, config.rollouts, seed)
        capacity = max(config.rollouts.memory, config.envs)
        self._memory = _Memory(capacity, self.batch.actions, len(self.batch.columns))
        self._updates_owed = 0.0

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        config = self.config
        metrics = defaultdict(list)
        for _ in range(STEPS_PER_REPORT):
            with self._precision():
                observations, regrets, teacher_metrics = self._teacher.label(self.scorer)
            self._memory.add(observations, regrets)
            for tag, value in teacher_metrics.items():
                metrics[tag].append(value)
            step += config.envs
            self._updates_owed += config.rollouts.reuse * config.envs / config.rollouts.batch_size
            while self._updates_owed >= 1 and self._memory.added:
                metrics["train/loss"].append(self._update(step))
                self._updates_owed -= 1
            if step >= config.steps:
                break
        return step, {tag: float(np.mean(values)) for tag, values in metrics.items()}

    def _update(self, step: int) -> float:
        observations, regrets = self._memory.sample(self.config.rollouts.batch_size)
        with self._precision():
            logits = self.scorer(observations.to(self.config.device))
        loss = ranking_loss(logits, regrets.to(self.config.device))
        loss.backward()
        self.descend(step)
        return loss.item()

    def _precision(self) -> torch.autocast:
        device = torch.device(self.config.device).type
        return torch.autocast(device, torch.bfloat16, enabled=self.config.rollouts.bfloat16)
