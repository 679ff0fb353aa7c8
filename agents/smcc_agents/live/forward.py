"""`Scorer.forward` for one observation and a small network: training calls it several hundred million times.

`smcc_agents.inference` is made for wide networks and three rows; these have four.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smcc_agents.inference import MASKED, OWN_HALF, RELATIVE_HALF, aligned
from smcc_agents.live.lanes import LANES, add, at_least, dot, load, squash, store, times
from smcc_env.primitives import ELIGIBLE, Array, inlined

TILE = 4
"""Rows are scored this many at a time, so that they share each weight that is fetched."""
_ZERO, _OWN, _RELATIVE = np.float32(0), np.float32(OWN_HALF), np.float32(RELATIVE_HALF)


class Network(NamedTuple):
    """Four arrays of weights, their hidden units padded to whole lanes by zeros, and working space."""

    embed: Array  # (2 * columns, hidden)
    square: Array  # (layers, hidden, hidden): `own`, the blocks, and last `others`
    biases: Array  # (layers, hidden)
    score: Array  # without its bias, which changes no choice
    actions: Array  # (rows,): the action of each eligible row
    features: Array  # (rows, 2 * columns + LANES)
    hidden: Array  # (2, rows, hidden): a layer's inputs and sums
    pooled: Array  # (2, hidden): the mean embedding, and what `others` makes of it


def network_of(state: Mapping[str, Array], actions: int) -> Network:
    """Return the network of a scorer's `state_dict`, for observations of so many rows."""
    blocks = [f"blocks.{k}" for k in range(sum(name.startswith("blocks.") for name in state) // 2)]
    embed = state["embed.weight"].T
    rows, extra = actions + -actions % TILE, -embed.shape[1] % LANES
    hidden = embed.shape[1] + extra
    square = np.stack([state[f"{name}.weight"].T for name in ("own", *blocks, "others")])
    biases = np.stack([state[f"{name}.bias"] for name in ("embed", "own", *blocks)])
    shapes = (rows, len(embed) + LANES), (2, rows, hidden), (2, hidden)
    return Network(
        aligned(np.pad(embed, [(0, 0), (0, extra)])),
        aligned(np.pad(square, [(0, 0), (0, extra), (0, extra)])),
        aligned(np.pad(biases, [(0, 0), (0, extra)])),
        aligned(np.pad(state["score.weight"][0], (0, extra))),
        np.zeros(rows, np.int64),
        *(aligned(np.zeros(shape)) for shape in shapes),
    )


@inlined
def _linear(weights: Array, bias: Array, inputs: Array, sums: Array, rows: int) -> None:
    """Set the first rows of `sums` to `relu(inputs @ weights + bias)`."""
    for n in range(0, rows, TILE):
        for j in range(0, len(bias), LANES):
            a = b = c = d = load(bias, j)
            for k in range(len(weights)):
                w = load(weights[k], j)
                a, b = add(a, times(w, inputs[n, k])), add(b, times(w, inputs[n + 1, k]))
                c, d = add(c, times(w, inputs[n + 2, k])), add(d, times(w, inputs[n + 3, k]))
            store(sums[n, j:], at_least(a, _ZERO))
            store(sums[n + 1, j:], at_least(b, _ZERO))
            store(sums[n + 2, j:], at_least(c, _ZERO))
            store(sums[n + 3, j:], at_least(d, _ZERO))


@inlined
def _fill_features(network: Network, observation: Array, rows: int) -> None:
    """Lanes run past the end of a row. So all own features are written before any relative one."""
    columns, share = len(network.embed) // 2, np.float32(1 / rows)
    for n in range(rows):
        for k in range(0, columns, LANES):
            store(network.features[n, k:], squash(load(observation, network.actions[n] * columns + k), _OWN))
    for k in range(0, columns, LANES):
        less = times(load(observation, network.actions[0] * columns + k), -share)
        for n in range(1, rows):
            less = add(less, times(load(observation, network.actions[n] * columns + k), -share))
        for n in range(rows):
            relative = add(load(observation, network.actions[n] * columns + k), less)
            store(network.features[n, columns + k :], squash(relative, _RELATIVE))


@inlined
def _pool(network: Network, hidden: Array, rows: int) -> None:
    mean, share = network.pooled[0], np.float32(1 / rows)
    for j in range(0, len(mean), LANES):
        total = load(hidden[0], j)
        for n in range(1, rows):
            total = add(total, load(hidden[n], j))
        store(mean[j:], times(total, share))
    for j in range(0, len(mean), LANES):
        total = load(network.biases[1], j)
        for k in range(len(mean)):
            total = add(total, times(load(network.square[-1, k], j), mean[k]))
        store(network.pooled[1, j:], total)


@inlined
def forward(network: Network, observation: Array, logits: Array) -> None:
    """Fill the logits. `observation` has an eligible row, and `LANES` spare items at its end."""
    columns, rows, width = len(network.embed) // 2, 0, len(network.score)
    for action in range(len(logits)):
        logits[action], network.actions[rows] = MASKED, action
        rows += observation[action * columns + ELIGIBLE] != 0
    _fill_features(network, observation, rows)
    hidden, other = network.hidden[0], network.hidden[1]
    _linear(network.embed, network.biases[0], network.features, other, rows)
    _pool(network, other, rows)
    _linear(network.square[0], network.pooled[1], other, hidden, rows)
    for block in range(1, len(network.square) - 1):
        _linear(network.square[block], network.biases[block + 1], hidden, other, rows)
        for n in range(rows):
            for j in range(0, width, LANES):
                store(hidden[n, j:], add(load(hidden[n], j), load(other[n], j)))
    for n in range(rows):
        total = _ZERO
        for j in range(0, width, LANES):
            total += dot(load(hidden[n], j), load(network.score, j))
        logits[network.actions[n]] = total
