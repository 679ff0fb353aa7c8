"""`ppo` with `ppo.credit`: whole live days, whose decisions are judged by the credit that `Twins` offers."""

from collections import defaultdict

import numpy as np
import torch
from torch import Tensor

from smcc_env.primitives import Array, view
from smcc_env.primitives.live import LiveBatch, credits_of
from smcc_training.environments import get_environment
from smcc_training.learning.clipping import (
    ActorCritic,
    clipped_terms,
    descend,
    group_size,
    make_actor,
    make_optimizer,
    set_rate,
)
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.exploring import explorer_for
from smcc_training.learning.learner import Learner, training_problems

EXPLORING = 0.7
"""The share of the budget over which the weight of entropy falls to 0."""
DEAREST = 100
"""Days that cost more than this a charge are scaled down to it, so that they do not drown out the others."""


class CreditPpo(Learner):
    """Each rollout plays `envs` new days to their end. It needs neither a critic nor a discount."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        torch.manual_seed(seed)
        self._config = config
        self._rng = np.random.default_rng(seed)
        self._environment = get_environment(config.env)
        batch = self._environment.batch(config.envs, training_problems(config), config)
        assert isinstance(batch, LiveBatch)
        self._batch = batch
        self._twins = group_size(config.envs, config.ppo.twins)

        self.scorer = make_actor(config, len(batch.columns))
        self.network = ActorCritic(self.scorer, 0, config.hidden, critic=False).to(config.device)
        self.optimizer = make_optimizer(self.network.parameters(), config)
        self._explorer = explorer_for(self.scorer, batch, float(config.ppo.focus), seed)

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        self._begin_days()
        days, taken = self._explorer.play()
        totals = dict(zip(self._batch.totals, self._batch.figures(), strict=True))
        step += taken
        rate = set_rate(self.optimizer, self._config, step)
        ent_coef = self._config.ppo.ent_coef * max(0, 1 - step / self._config.steps / EXPLORING)
        metrics = self._learn(np.concatenate(days), self._credits(days, totals["cost"]), ent_coef)
        metrics |= {name: totals[name].tolist() for name in self._environment.logged_totals}
        metrics["learning_rate"] = [rate]
        return step, {f"train/{name}": float(np.mean(values)) for name, values in metrics.items()}

    def _begin_days(self) -> None:
        """Give each group of twins a new day, under new conditions if those vary."""
        batch = self._batch
        self._environment.vary(batch, self._config, self._twins, int(self._rng.integers(2**62)))
        seeds = self._rng.integers(2**61, size=batch.count // self._twins).repeat(self._twins)
        batch.reset(np.ones(batch.count, bool), dict(enumerate(seeds.tolist())), {})

    def _credits(self, days: list[Array], costs: Array) -> Array:
        """Return the credit of each step, day after day."""
        credits = []
        for first in range(0, len(days), self._twins):
            group = range(first, first + self._twins)
            twins = [view(self._batch.days, index) for index in group]
            decisions = [days[index][["charge", "now"]] for index in group]
            cost_of_a_charge = costs[group].mean() / twins[0].head["charges"][0]
            scale = DEAREST / max(DEAREST, cost_of_a_charge)
            credits += [scale * of_a_day for of_a_day in credits_of(twins, decisions)]
        return np.concatenate(credits)

    def _learn(self, steps: Array, credits: Array, ent_coef: float) -> dict[str, list[float]]:
        """Go through the steps `n_epochs` times. Return each metric's value in each update."""
        metrics: dict[str, list[float]] = defaultdict(list)
        if len(steps) == 0:
            return metrics
        settings = self._config.ppo
        device = torch.device(self._config.device)

        def tensor(values: Array) -> Tensor:
            return torch.from_numpy(values.copy()).to(device)

        actions = tensor(steps["action"])[:, None]
        former = tensor(steps["log_chance"])
        advantages = tensor((credits - credits.mean()) / (credits.std() + 1e-8)).float()
        shares = 1 / tensor(steps["keeping"])
        shares /= shares.mean()
        for _ in range(settings.n_epochs):
            shuffled = torch.randperm(len(steps), device=device)
            for rows in shuffled.tensor_split(max(len(steps) // settings.batch_size, 1)):
                with torch.autocast(device.type, torch.bfloat16, enabled=settings.bfloat16):
                    log_chances = self._explorer.logits(rows).log_softmax(1)
                terms = clipped_terms(
                    log_chances, actions[rows], former[rows], advantages[rows], settings.clip_range
                )
                terms["loss"] = terms["policy_gradient_loss"] + ent_coef * terms["entropy_loss"]
                for name, value in descend(self.optimizer, terms, shares[rows]).items():
                    metrics[name].append(value)
        return metrics
