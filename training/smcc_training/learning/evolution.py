"""`evolution`: an evolution strategy on the cost of whole days, which sees what a rollout's horizon hides."""

import numpy as np
import torch
from torch.nn.utils import parameters_to_vector

from smcc_agents.compiled.live import play, player_for
from smcc_agents.compiled.weights import Weights
from smcc_env.primitives import Array, call, duplicate, view
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.learner import ScorerLearner

UPDATES_PER_REPORT = 8


class Evolution(ScorerLearner):
    """A step is one day played: each twice, with noise added to the weights and taken off."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        super().__init__(config, seed)
        self._rng = np.random.default_rng(seed)
        state, first = {}, 1
        for name, parameter in self.scorer.named_parameters():
            state[name] = np.arange(first, first := first + parameter.numel()).reshape(parameter.shape)
        self._player = player_for(Weights.of(state), self.batch)
        # For each of the player's weights, its place in the vector of torch's, from 1. Padding gets 0.
        self._places = [array.astype(np.int64) for array in self._player.weights[:4]]

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        costs: list[float] = []
        while len(costs) < UPDATES_PER_REPORT and step < self.config.steps:
            step += 2 * self.batch.count
            costs.append(self._update(step))
        return step, {"train/cost": float(np.mean(costs))}

    def _update(self, step: int) -> float:
        batch, parameters = self.batch, list(self.scorer.parameters())
        centre = parameters_to_vector(parameters).detach().cpu().numpy()
        noise = self.config.live.noise * self._rng.standard_normal((batch.count, len(centre)), np.float32)
        batch.restart(np.ones(batch.count, bool))
        costs = np.array(
            [[self._cost(centre + sign * own, day) for sign in (1, -1)] for day, own in enumerate(noise)]
        )
        most = batch.version.most_gain
        losses = np.clip(np.log((costs[:, 0] + 1) / (costs[:, 1] + 1)), -most, most)
        gradient = torch.from_numpy(losses.astype(np.float32) @ noise)
        for parameter, own in zip(parameters, gradient.split([p.numel() for p in parameters]), strict=True):
            parameter.grad = own.reshape(parameter.shape).to(parameter.device)
        self.descend(step)
        return float(costs.mean())

    def _cost(self, vector: Array, day: int) -> float:
        padded = np.append(np.float32(0), vector)
        for weights, places in zip(self._player.weights[:4], self._places, strict=True):
            weights[...] = padded[places]
        return call(play, duplicate(view(self.batch.days, day)), self._player)
