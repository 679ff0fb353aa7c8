"""`Scorer.forward` in compiled code."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from smcc_agents.compiled.layers import MOST_ROWS, linear
from smcc_agents.compiled.weights import Weights, aligned
from smcc_env.primitives import ELIGIBLE, NONE, Array, call, compiled, inlined

MASKED = -1e8
OWN_HALF = 0.5
"""The value of a column that is squashed to 0.5."""
RELATIVE_HALF = 0.2
"""The difference from the mean of the rows that is squashed to 0.5."""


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
    return Space(
        actions=np.zeros(rows, np.int64),
        active=np.zeros(max(inputs, hidden), np.int64),
        mean=aligned(np.zeros(inputs // 2)),
        features=aligned(np.zeros((rows, inputs))),
        hidden=aligned(np.zeros((rows, hidden))),
        sums=aligned(np.zeros((rows, hidden))),
        pooled=aligned(np.zeros((2, MOST_ROWS, hidden))),
        logits=aligned(np.zeros(actions)),
    )


@inlined
def _squash(value: float, half: float) -> float:
    return value / (np.float32(half) + abs(value))  # type: ignore[return-value]


@inlined
def _fill_features(observation: Array, space: Space) -> int:
    """List the eligible rows with their features, and return how many there are."""
    mean = space.mean
    columns = len(space.mean)
    rows = 0
    for action in range(len(observation) // columns):
        if observation[action * columns + ELIGIBLE] != 0:
            space.actions[rows] = action
            rows += 1
    for k in range(columns):
        mean[k] = 0
    for n in range(rows):
        row = observation[space.actions[n] * columns :]
        share = np.float32(1 / rows)
        for k in range(columns):
            mean[k] += share * row[k]
    for n in range(rows):
        row = observation[space.actions[n] * columns :]
        absolute = space.features[n]
        relative = space.features[n, columns:]
        for k in range(columns):
            absolute[k] = _squash(row[k], OWN_HALF)
            relative[k] = _squash(row[k] - mean[k], RELATIVE_HALF)
    return rows


@inlined
def forward(weights: Weights, space: Space, observation: Array, logits: Array) -> None:
    """Fill the logits of one observation."""
    rows = _fill_features(observation, space)
    zero = np.float32(0)
    width = weights.score.shape[1]
    hidden = space.hidden
    sums = space.sums
    mean = space.pooled[0, 0]
    shared = space.pooled[1, 0]
    # Embed each row, and take the mean of the embeddings.
    linear(weights.embed, weights.biases[0], space.features, sums, rows, space.active)
    for j in range(width):
        mean[j] = 0
    for n in range(rows):
        share = np.float32(1 / rows)
        for j in range(width):
            hidden[n, j] = max(sums[n, j], zero)
            mean[j] += share * hidden[n, j]
    # What `others` makes of that mean is the same for all rows, so it serves as the bias of `own`.
    linear(weights.square[-1], weights.biases[1], space.pooled[0], space.pooled[1], 1, space.active)
    for layer in range(len(weights.square) - 1):
        is_block = layer > 0  # which adds its input to its output
        bias = weights.biases[layer + 1] if is_block else shared
        linear(weights.square[layer], bias, hidden, sums, rows, space.active)
        for n in range(rows):
            for j in range(width):
                hidden[n, j] = max(sums[n, j], zero) + (hidden[n, j] if is_block else zero)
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
    rows = np.array(observations, np.float32, order="C")  # Compiled code takes this one type of array.
    rows = rows.reshape(len(observations), -1, weights.columns)
    logits = np.empty(rows.shape[:2], np.float32)
    space = space_for(logits.shape[1], *weights.embed.shape)
    call(_score_all, weights, space, rows.reshape(len(rows), -1), logits)
    return logits


@inlined
def best_action(observation: Array, logits: Array) -> int:
    """Return the first eligible action with the highest score. There is one, even among scores of NaN."""
    best = NONE
    columns = len(observation) // len(logits)
    for action in range(len(logits)):
        eligible = observation[action * columns + ELIGIBLE] != 0
        if eligible and (best == NONE or logits[action] > logits[best]):
            best = action
    return best
