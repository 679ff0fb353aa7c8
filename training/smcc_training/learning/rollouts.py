"""`rollouts`: DAgger. The scorer plays, rollouts label every action, and the scorer learns to rank them."""

from collections.abc import Callable, Mapping

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from smcc_agents import Learned
from smcc_agents.networks import make_network
from smcc_env.primitives import Array, Batch
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.labels import Labeller
from smcc_training.learning.mix import training_problems
from smcc_training.learning.weighting import Weights

MOST_REGRET = 1.5
"""Regret beyond this teaches nothing more, and would crowd out the close calls."""
EXPLORATION = 0.2
"""The temperature at which the scorer plays."""
CLOSE_CALL = 1.0
"""A lead in score up to which a state is always labelled."""
STEPS_PER_REPORT = 64
WARM_UP = 0.02
"""The share of the budget over which the learning rate rises. It then falls to 0."""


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


class Rollouts:
    """A `Learner`. A step is one state played. The memory is not saved, but fills again on resuming."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        torch.manual_seed(seed)
        self._config, self._rng, settings = config, np.random.default_rng(seed), config.rollouts
        self._batch = batch = Batch(
            config.envs, training_problems(config), lookahead=config.lookahead, **config.environment()
        )
        for index in range(batch.count):
            batch.seed(index, seed + index)
        self._labeller, self._weights = (
            Labeller(batch, settings.tries, settings.horizon, seed, settings.refine),
            Weights(batch),
        )
        self._memory = _Memory(max(settings.memory, batch.count), batch.actions, len(batch.columns))
        self._device = torch.device(config.device)
        scorer = make_network(config.network, len(batch.columns), config.hidden, config.layers)
        self.scorer: torch.nn.Module = scorer.to(self._device)
        self.network: torch.nn.Module = self.scorer
        self.optimizer: torch.optim.Optimizer = torch.optim.AdamW(self.scorer.parameters(), fused=True)
        self._player = Learned(self.scorer)

    def learn(self, step: int, report: Callable[[int, Mapping[str, float]], bool]) -> None:
        config, settings = self._config, self._config.rollouts
        observations, owed = self._restart(np.ones(config.envs, bool)), 0.0
        while True:
            regrets, losses = [], []
            for _ in range(STEPS_PER_REPORT):
                observations, regret = self._label_and_play(observations)
                regrets.append(regret)
                step += config.envs
                owed += settings.reuse * config.envs / settings.batch_size
                while owed >= 1 and self._memory.added:
                    losses.append(self._update(step / config.steps))
                    owed -= 1
                if step >= config.steps:
                    break
            metrics = {"train/regret": float(np.mean(regrets))}
            if not report(step, metrics | ({"train/loss": float(np.mean(losses))} if losses else {})):
                return

    def _restart(self, which: Array) -> Array:
        self._batch.restart(which)
        self._weights.renew(which)
        return self._batch.show()[0]

    def _label_and_play(self, observations: Array) -> tuple[Array, float]:
        """Remember the states in which the action matters, take a step, and return its regret in minutes."""
        with self._precision():
            logits = self._player.logits(observations)
        actions = (logits + EXPLORATION * self._rng.gumbel(size=logits.shape)).argmax(axis=1)
        chosen = self._worth_a_label(logits)
        costs = self._labeller.costs(chosen)[chosen]
        regrets = np.where(np.isfinite(costs), costs - costs.min(axis=1, keepdims=True), np.nan)
        weighted = np.minimum(regrets * self._weights.per_second[chosen, None], MOST_REGRET)
        matters = np.nan_to_num(weighted).max(axis=1) > 0
        self._memory.add(observations[chosen][matters], weighted[matters])
        step = self._batch.step(actions)
        regret = float(
            np.take_along_axis(regrets, actions[chosen, None], axis=1).sum() / max(len(costs), 1) / 60
        )
        if step.ended.any():
            return self._restart(step.ended), regret
        self._batch.look_ahead(step.observations)
        return step.observations, regret

    def _worth_a_label(self, logits: Array) -> Array:
        """Pick all close calls, and fewer states the more the best score leads, down to a share `sure`."""
        sure = self._config.rollouts.sure
        if sure == 1 or logits.shape[1] == 1:
            return np.ones(len(logits), bool)
        second, best = np.sort(logits, axis=1)[:, -2:].T
        return self._rng.random(len(logits)) < np.maximum(np.exp(CLOSE_CALL + second - best), sure)

    def _update(self, progress: float) -> float:
        share = min(progress / WARM_UP, max(1 - progress, 0.01))
        self.optimizer.param_groups[0]["lr"] = self._config.learning_rate * share
        observations, regrets = self._memory.sample(self._config.rollouts.batch_size)
        with self._precision():
            logits = self.scorer(observations.to(self._device))
        loss = ranking_loss(logits, regrets.to(self._device))
        self.optimizer.zero_grad()
        loss.backward()
        self.optimizer.step()
        return loss.item()

    def _precision(self) -> torch.autocast:
        return torch.autocast(self._device.type, torch.bfloat16, enabled=self._config.rollouts.bfloat16)
