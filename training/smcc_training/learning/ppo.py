"""`ppo`: proximal policy optimisation, with twins for a baseline."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch
from gymnasium.vector import AutoresetMode
from torch import Tensor

from smcc_agents.acting import compiled_weights, logits_of
from smcc_env.primitives import Array, batch_of
from smcc_env.wrappers import Twins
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
from smcc_training.learning.exploring import LEAST_CHANCE
from smcc_training.learning.learner import Learner, training_problems

VALUE_WEIGHT = 0.5
"""The weight of the critic's loss."""


class _Steps(NamedTuple):
    """A rollout, or a part of one, with a row for each step."""

    observations: Tensor
    actions: Tensor  # (steps, 1)
    log_chances: Tensor  # of the actions, when they were taken
    advantages: Tensor
    returns: Tensor

    def select(self, rows: Tensor) -> "_Steps":
        return _Steps(*(field.index_select(0, rows) for field in self))


class Ppo(Learner):
    """The environment is strict, so an invalid action would end the run with an error.

    It has a critic only without twins, or with a `gae_lambda` below 1. Otherwise a return ends with the
    rollout, so the last actions of a rollout are judged by few rewards.
    """

    def __init__(self, config: TrainConfig, seed: int) -> None:
        torch.manual_seed(seed)
        self._config = config
        self._rng = np.random.default_rng(seed)
        self._device = torch.device(config.device)

        environment = get_environment(config.env)
        envs: Any = gymnasium.make_vec(
            environment.id,
            config.envs,
            autoreset_mode=AutoresetMode.SAME_STEP,
            problem=training_problems(config),
            lookahead=config.lookahead,
            strict=True,
            **config.environment(),
        )
        twins = group_size(config.envs, config.ppo.twins)
        environment.vary(batch_of(envs), config, twins, config.seed)
        self.envs = Twins(envs, twins) if twins > 1 else envs
        self._latest, _ = self.envs.reset(seed=seed)
        # Those of a rollout, and last the one that follows it: (steps + 1, episodes, inputs).
        self._observations = np.empty((config.ppo.n_steps + 1, *self._latest.shape), np.float32)
        self._logged_totals = environment.logged_totals
        self._weigh = environment.weighting(batch_of(envs))
        self._reward_scales = self._weigh(np.ones(config.envs, bool))

        self._has_critic = twins == 1 or config.ppo.gae_lambda < 1
        self.scorer = make_actor(config, len(envs.columns))
        self._model = ActorCritic(self.scorer, self._latest.shape[1], config.hidden, self._has_critic)
        self.network = self._model.to(self._device)
        self.optimizer = make_optimizer(self.network.parameters(), config)

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        steps, totals = self._play()
        step += len(steps.actions)
        rate = set_rate(self.optimizer, self._config, step)
        metrics = self._learn(steps) | totals | {"learning_rate": [rate]}
        return step, {f"train/{name}": float(np.mean(values)) for name, values in metrics.items() if values}

    def _play(self) -> tuple[_Steps, dict[str, list[float]]]:
        """Return a rollout, and the totals of the episodes that ended in it."""
        player = compiled_weights(self.scorer) or self.scorer
        history = []
        totals: dict[str, list[float]] = {name: [] for name in self._logged_totals}
        for t in range(self._config.ppo.n_steps):
            self._observations[t] = self._latest
            logits = logits_of(player, self._latest)
            # With Gumbel noise, the highest logit is a draw from their softmax.
            actions = (logits + self._rng.gumbel(size=logits.shape)).argmax(axis=1)
            self._latest, rewards, ended, _, info = self.envs.step(actions)
            history.append((logits, actions, rewards * self._reward_scales, ended))
            if ended.any():
                for name, values in totals.items():
                    values += info["final_info"][name][ended].tolist()
                self._reward_scales = self._weigh(ended)
        self._observations[-1] = self._latest
        logits, actions, rewards, ended = map(np.stack, zip(*history, strict=True))
        return self._as_steps(logits, actions, rewards, ended), totals

    def _as_steps(self, logits: Array, actions: Array, rewards: Array, ended: Array) -> _Steps:
        """Turn a rollout's arrays, which begin with the axes (steps, episodes), into rows to learn from."""

        def rows(array: Array) -> Tensor:
            return torch.from_numpy(array).flatten(0, 1).to(self._device)

        advantages, returns = self._advantages(rewards, ended)
        taken = rows(actions[..., None])
        return _Steps(
            observations=rows(self._observations[:-1]),
            actions=taken,
            log_chances=rows(logits).log_softmax(1).gather(1, taken)[:, 0],
            advantages=rows((advantages - advantages.mean()) / (advantages.std() + 1e-8)),
            returns=rows(returns),
        )

    def _values(self) -> Array:
        """Return the critic's value of each of the rollout's observations, or zeros without a critic."""
        if not self._has_critic:
            return np.zeros(self._observations.shape[:2], np.float32)
        observations = torch.from_numpy(self._observations).to(self._device)
        with torch.no_grad():
            return self._model.values(observations).cpu().numpy()

    def _advantages(self, rewards: Array, ended: Array) -> tuple[Array, Array]:
        """Return generalised advantages, and the returns that go with them, as (steps, episodes)."""
        settings = self._config.ppo
        values = self._values()
        discounts = np.where(ended, 0, settings.gamma)
        surprises = rewards + discounts * values[1:] - values[:-1]
        advantages = np.zeros_like(values)
        for t in reversed(range(len(rewards))):
            advantages[t] = surprises[t] + discounts[t] * settings.gae_lambda * advantages[t + 1]
        return advantages[:-1], (advantages + values)[:-1]

    def _learn(self, steps: _Steps) -> dict[str, list[float]]:
        """Go through a rollout `n_epochs` times. Return each metric's value in each update."""
        metrics = defaultdict(list)
        chances = self._chances_to_keep(steps)
        for _ in range(self._config.ppo.n_epochs):
            for rows in self._minibatches(chances):
                shares = chances.mean() / chances[rows]
                for name, value in self._update(steps.select(rows), shares).items():
                    metrics[name].append(value)
        return metrics

    def _chances_to_keep(self, steps: _Steps) -> Tensor:
        """Return the chance that each step is learned from. A critic needs all steps, however sure."""
        focus = self._config.ppo.focus
        if not focus or self._has_critic:
            return torch.ones_like(steps.log_chances)
        doubt = 1 - steps.log_chances.exp()
        return (doubt / focus).clamp(LEAST_CHANCE, 1)

    def _minibatches(self, chances: Tensor) -> Sequence[Tensor]:
        """Shuffle the rows, keep each with its chance, and split those that are kept."""
        shuffled = torch.randperm(len(chances), device=self._device)
        kept = shuffled[torch.rand_like(chances) < chances[shuffled]]
        if len(kept) == 0:
            return ()
        return kept.tensor_split(max(len(kept) // self._config.ppo.batch_size, 1))

    def _update(self, steps: _Steps, shares: Tensor) -> dict[str, float]:
        """Take a gradient step. `shares` make up for the steps that were left out."""
        settings = self._config.ppo
        with torch.autocast(self._device.type, torch.bfloat16, enabled=settings.bfloat16):
            log_chances = self.scorer(steps.observations).log_softmax(1)
        terms = clipped_terms(
            log_chances, steps.actions, steps.log_chances, steps.advantages, settings.clip_range
        )
        terms["loss"] = terms["policy_gradient_loss"] + settings.ent_coef * terms["entropy_loss"]
        if self._has_critic:
            terms["value_loss"] = (self._model.values(steps.observations) - steps.returns).square()
            terms["loss"] = terms["loss"] + VALUE_WEIGHT * terms["value_loss"]
        return descend(self.optimizer, terms, shares)
