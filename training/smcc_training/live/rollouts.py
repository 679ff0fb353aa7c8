"""`rollouts` for a live day: the scorer plays, and learns to rank actions by rollouts of `Reroute`."""

from collections.abc import Callable, Mapping

import numpy as np

from smcc_agents.live import LiveLearned
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.rollouts import STEPS_PER_REPORT, _Memory, ranking_loss
from smcc_training.live.labels import Labeller
from smcc_training.live.learner import LiveLearner


class LiveRollouts(LiveLearner):
    """A `Learner`. A step is one labelled state. The memory is not saved, but fills again on resuming."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        super().__init__(config, seed)
        batch, settings = self.batch, config.rollouts
        self._labeller = Labeller(batch, settings.tries, settings.horizon, seed)
        self._memory = _Memory(max(settings.memory, batch.count), batch.actions, len(batch.columns))

    def learn(self, step: int, report: Callable[[int, Mapping[str, float]], bool]) -> None:
        config, settings, owed = self.config, self.config.rollouts, 0.0
        while True:
            losses = []
            for _ in range(STEPS_PER_REPORT):
                self._label()
                step += config.envs
                owed += settings.reuse * config.envs / settings.batch_size
                while owed >= 1 and self._memory.added:
                    losses.append(self._update(step))
                    owed -= 1
                if step >= config.steps:
                    break
            if not report(step, {"train/loss": float(np.mean(losses))} if losses else {}):
                return

    def _label(self) -> None:
        observations, costs = self._labeller.label(LiveLearned(self.scorer))  # type: ignore[arg-type]
        labelled = np.isfinite(costs).sum(axis=1) > 1
        costs = costs[labelled]
        regrets = np.where(np.isfinite(costs), costs - costs.min(axis=1, keepdims=True), np.nan)
        self._memory.add(observations[labelled], regrets)

    def _update(self, step: int) -> float:
        sample = self._memory.sample(self.config.rollouts.batch_size)
        observations, regrets = (each.to(self.config.device) for each in sample)
        loss = ranking_loss(self.scorer(observations), regrets)
        loss.backward()
        self.descend(step)
        return loss.item()
