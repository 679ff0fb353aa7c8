"""`Scorer.forward` in compiled code."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from smcc_agents.compiled.layers import linear
from smcc_agents.compiled.weights import Weights, aligned
from smcc_env.primitives import ELIGIBLE, NONE, Array, call, compiled, inlined

MASKED = -1e8
OWN_HALF, RELATIVE_HALF = 0.5, 0.2
"""What is squashed to 0.5: a column, and its difference from the mean of the rows."""
MOST_ROWS = 4
"""The most rows that are summed at a time."""


class Space(NamedTuple):
    """Working space. Only eligible rows are scored, and they come first."""

    actions: Array  # (rows,): the action of each
    active: Array  # (inputs,): the inputs of a layer that are not 0
    mean: Array  # (columns,)
    features: Array  # (rows, 2 * columns)
    hidden: Array  # (rows, hidden)
    sums: Array  # (rows, hidden)
    pooled: Array  # (2, MOST_ROWS, hidden): the mean embedding, and what `others` makes of it
    logits: Array  # (actions,)


@lru_cache(maxsize=16)
def space_for(actions: int, inputs: int, hidden: int) -> Space:
    """Return working space. All callers can share it, because compiled code holds Python's lock."""
    rows = actions + MOST_ROWS
    shapes = ((inputs // 2,), (rows, inputs), (rows, hidden), (rows, hidden), (2, MOST_ROWS, hidden), actions)
    numbers = (np.zeros(length, np.int64) for length in (rows, max(inputs, hidden)))
    return Space(*numbers, *(aligned(np.zeros(shape)) for shape in shapes))


@inlined
def _squash(value: float, half: float) -> float:
    return value / (np.float32(half) + abs(value))  # type: ignore[return-value]


@inlined
def _fill_features(observation: Array, space: Space) -> int:
    """List the eligible rows with their features, and return how many there are."""
    mean, columns, rows = space.mean, len(space.mean), 0
    for action in range(len(observation) // columns):
        space.actions[rows] = action
        rows += observation[action * columns + ELIGIBLE] != 0
    for k in range(columns):
        mean[k] = 0
    for n in range(rows):
        row, share = observation[space.actions[n] * columns :], np.float32(1 / rows)
        for k in range(columns):
            mean[k] += share * row[k]
    for n in range(rows):
        row, own, relative = (
            observation[space.actions[n] * columns :],
            space.features[n],
            space.features[n, columns:],
        )
        for k in range(columns):
            own[k], relative[k] = _squash(row[k], OWN_HALF), _squash(row[k] - mean[k], RELATIVE_HALF)
    return rows


@compiled
def forward(weights: Weights, space: Space, observation: Array, logits: Array) -> None:
    """Fill the logits of one observation."""
    rows, zero, width = _fill_features(observation, space), np.float32(0), weights.score.shape[1]
    hidden, sums, mean, shared = space.hidden, space.sums, space.pooled[0, 0], space.pooled[1, 0]
    linear(weights.embed, weights.biases[0], space.features, sums, rows, space.active)
    for j in range(width):
        mean[j] = 0
    for n in range(rows):
        share = np.float32(1 / rows)
        for j in range(width):
            hidden[n, j] = max(sums[n, j], zero)
            mean[j] += share * hidden[n, j]
    linear(weights.square[-1], weights.biases[1], space.pooled[0], space.pooled[1], 1, space.active)
    for layer in range(len(weights.square) - 1):
        bias = weights.biases[layer + 1] if layer else shared
        linear(weights.square[layer], bias, hidden, sums, rows, space.active)
        for n in range(rows):
            for j in range(width):
                hidden[n, j] = max(sums[n, j], zero) + (hidden[n, j] if layer else zero)
    for action in range(len(logits)):
        logits[action] = MASKED
    for n in range(rows):
        total = weights.score[1, 0]
        for j in range(width):
            total += weights.score[0, j] * hidden[n, j]
        logits[space.actions[n]] = total


@compiled
def _score_all(weights: Weights, space: Space, observations: Array, logits: Array) -> None:
    for i in range(len(logits)):
        forward(weights, space, observations[i], logits[i])


def score(weights: Weights, observations: Array) -> Array:
    """Return logits (batch, actions) for observations (batch, actions * columns), as `Scorer` does."""
    rows = np.array(observations, np.float32, order="C").reshape(len(observations), -1, weights.columns)
    logits = np.empty(rows.shape[:2], np.float32)
    space = space_for(logits.shape[1], *weights.embed.shape)
    call(_score_all, weights, space, rows.reshape(len(rows), -1), logits)
    return logits


@inlined
def best_action(observation: Array, logits: Array) -> int:
    """Return the first eligible action with the highest score. There is one, even among scores of NaN."""
    best, columns = NONE, len(observation) // len(logits)
    for action in range(len(logits)):
        if observation[action * columns + ELIGIBLE] != 0 and (best == NONE or logits[action] > logits[best]):
            best = action
    return best
