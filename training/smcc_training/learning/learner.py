"""What the one training loop asks of an algorithm, and what `rollouts` and `evolution` share."""

import random
from abc import ABC, abstractmethod

import numpy as np
import torch

from smcc_agents.networks import make_network
from smcc_env import Problem
from smcc_training.environments import get_environment
from smcc_training.learning.config import TrainConfig

WARM_UP = 0.02
"""The share of the budget over which the learning rate rises. It then falls."""
LAST_RATE = 0.01
"""The share of the learning rate down to which it falls."""


def training_problems(config: TrainConfig) -> list[Problem]:
    """Return the problems to draw from. With random plants, the named ones are repeated to make up half."""
    environment = get_environment(config.env)
    rng = random.Random(config.seed)
    named = config.named_problems()
    repeats = max(1, round(config.random_plants / len(named)))
    drawn = [environment.random_problem(rng) for _ in range(config.random_plants)]
    return named * repeats + drawn


class Learner(ABC):
    """A training algorithm. A checkpoint holds `network`, of which `scorer` is a part, and `optimizer`."""

    network: torch.nn.Module
    scorer: torch.nn.Module
    optimizer: torch.optim.Optimizer

    @abstractmethod
    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        """Train a little from `step` on. Return the step reached, and metrics to log."""


class ScorerLearner(Learner):
    """One that has a batch of episodes under way, and trains nothing but a scorer."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        torch.manual_seed(seed)
        self.config = config
        self.environment = get_environment(config.env)
        self.batch = self.environment.batch(config.envs, training_problems(config), config)
        self.environment.vary(self.batch, config, 1, config.seed)
        seeds = {index: seed + index for index in range(config.envs)}
        self.batch.reset(np.ones(config.envs, bool), seeds, {})
        scorer = make_network(config.network, len(self.batch.columns), config.hidden, config.layers)
        self.scorer = scorer.to(config.device)
        self.network = self.scorer
        self.optimizer = torch.optim.AdamW(scorer.parameters(), fused=True)

    def descend(self, step: int) -> None:
        """Follow the gradients, at the rate of this step."""
        progress = step / self.config.steps
        share = min(progress / WARM_UP, max(1 - progress, LAST_RATE))
        self.optimizer.param_groups[0]["lr"] = self.config.learning_rate * share
        self.optimizer.step()
        self.optimizer.zero_grad()
