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


def _numbered(scorer: torch.nn.Module) -> dict[str, Array]:
    """Return the scorer's arrays with each weight replaced by its place in torch's vector, counted from 1."""
    numbered = {}
    first = 1
    for name, parameter in scorer.named_parameters():
        numbered[name] = np.arange(first, first + parameter.numel()).reshape(parameter.shape)
        first += parameter.numel()
    return numbered


def _arrays(weights: Weights) -> tuple[Array, ...]:
    return weights.embed, weights.square, weights.biases, weights.score


class Evolution(ScorerLearner):
    """A step is one day played: each twice, with noise added to the weights and taken off."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        super().__init__(config, seed)
        self._rng = np.random.default_rng(seed)
        # The player lays its weights out in its own way. Made of numbers, it shows where each weight goes.
        self._player = player_for(Weights.of(_numbered(self.scorer)), self.batch)
        self._places = [array.astype(np.int64) for array in _arrays(self._player.weights)]

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        costs: list[float] = []
        while len(costs) < UPDATES_PER_REPORT and step < self.config.steps:
            step += 2 * self.batch.count
            costs.append(self._update(step))
        return step, {"train/cost": float(np.mean(costs))}

    def _update(self, step: int) -> float:
        """Follow the gradient that a batch of new days suggests, and return their mean cost."""
        batch = self.batch
        centre = parameters_to_vector(self.scorer.parameters()).detach().cpu().numpy()
        noise = self.config.live.noise * self._rng.standard_normal((batch.count, len(centre)), np.float32)
        batch.restart(np.ones(batch.count, bool))
        costs = np.empty((batch.count, 2))
        for day in range(batch.count):
            costs[day, 0] = self._cost(centre + noise[day], day)
            costs[day, 1] = self._cost(centre - noise[day], day)
        most = batch.version.most_gain
        losses = np.clip(np.log((costs[:, 0] + 1) / (costs[:, 1] + 1)), -most, most)
        self._set_gradient(torch.from_numpy(losses.astype(np.float32) @ noise))
        self.descend(step)
        return float(costs.mean())

    def _set_gradient(self, vector: torch.Tensor) -> None:
        parameters = list(self.scorer.parameters())
        pieces = vector.split([parameter.numel() for parameter in parameters])
        for parameter, piece in zip(parameters, pieces, strict=True):
            parameter.grad = piece.reshape(parameter.shape).to(parameter.device)

    def _cost(self, vector: Array, day: int) -> float:
        """Play a copy of one of the batch's days with the weights in `vector`."""
        padded = np.append(np.float32(0), vector)  # The player's padding has the place 0.
        for weights, places in zip(_arrays(self._player.weights), self._places, strict=True):
            weights[...] = padded[places]
        return call(play, duplicate(view(self.batch.days, day)), self._player)
