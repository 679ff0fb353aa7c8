"""`evolution`: an evolution strategy on the cost of whole days, which sees what a rollout's horizon hides."""

import numpy as np
import torch
from torch.nn.utils import parameters_to_vector

from smcc_agents.compiled.live import play, player_for
from smcc_agents.compiled.weights import Weights
from smcc_env.primitives import Array, call, duplicate, view
from smcc_env.primitives.live import LiveBatch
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

    batch: LiveBatch

    def __init__(self, config: TrainConfig, seed: int) -> None:
        super().__init__(config, seed)
        self._rng = np.random.default_rng(seed)
        # The player lays its weights out in its own way. Made of numbers, it shows where each weight goes.
        self._player = player_for(Weights.of(_numbered(self.scorer)), self.batch)
        self._places = [array.astype(np.int64) for array in _arrays(self._player.weights)]

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        means: list[tuple[float, float]] = []
        while len(means) < UPDATES_PER_REPORT and step < self.config.steps:
            step += 2 * self.batch.count
            means.append(self._update(step))
        cost, breaks = np.mean(means, axis=0).tolist()
        return step, {"train/cost": cost, "train/breaks": breaks}

    def _update(self, step: int) -> tuple[float, float]:
        """Follow the gradient that a batch of new days suggests, and return their mean cost and breaks."""
        batch = self.batch
        centre = parameters_to_vector(self.scorer.parameters()).detach().cpu().numpy()
        noise = self.config.live.noise * self._rng.standard_normal((batch.count, len(centre)), np.float32)
        batch.restart(np.ones(batch.count, bool))
        self._player = self._player._replace(outlook=batch.outlook)  # It grows with the days.
        costs = np.empty((batch.count, 2))
        breaks = np.empty_like(costs)
        for day in range(batch.count):
            costs[day, 0], breaks[day, 0] = self._play(centre + noise[day], day)
            costs[day, 1], breaks[day, 1] = self._play(centre - noise[day], day)
        most = batch.version.most_gain
        losses = np.clip(np.log((costs[:, 0] + 1) / (costs[:, 1] + 1)), -most, most)
        self._set_gradient(torch.from_numpy(losses.astype(np.float32) @ noise))
        self.descend(step)
        return float(costs.mean()), float(breaks.mean())

    def _set_gradient(self, vector: torch.Tensor) -> None:
        parameters = list(self.scorer.parameters())
        pieces = vector.split([parameter.numel() for parameter in parameters])
        for parameter, piece in zip(parameters, pieces, strict=True):
            parameter.grad = piece.reshape(parameter.shape).to(parameter.device)

    def _play(self, vector: Array, day: int) -> tuple[float, int]:
        """Play a copy of one of the batch's days with the weights in `vector`. Return its cost and breaks."""
        padded = np.append(np.float32(0), vector)  # The player's padding has the place 0.
        for weights, places in zip(_arrays(self._player.weights), self._places, strict=True):
            weights[...] = padded[places]
        copy = duplicate(view(self.batch.days, day))
        cost = call(play, copy, self._player)
        return cost, int(copy.head["breaks"][0])
