"""`Scorer.forward`, and whole episodes, in compiled code and without torch.

Numba's cache sees only this file and the simulator, so the network and the loop that plays it stay together.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smcc_env.primitives import (
    ELIGIBLE,
    Array,
    Batch,
    Sim,
    call,
    compiled,
    inlined,
    look_ahead_choices,
    observe_choices,
    pick,
    place_choice,
)

MASKED = -1e8
OWN_HALF, RELATIVE_HALF = 0.5, 0.2
"""What is squashed to 0.5: a column, and its difference from the mean of the rows."""
TILE = 3
"""Rows are scored this many at a time, so that they share each weight that is fetched."""


class Weights(NamedTuple):
    """A scorer's weights as float32, with a row for each input."""

    embed: Array  # (2 * columns, hidden)
    square: Array  # (layers, hidden, hidden): `own`, the blocks, and last `others`
    biases: Array  # (layers, hidden): of `embed`, `own` and the blocks
    score: Array  # (hidden + 1,): its bias last

    @property
    def columns(self) -> int:
        """The length of an observation's row."""
        return len(self.embed) // 2

    @classmethod
    def of(cls, state: Mapping[str, Array]) -> "Weights":
        """Take the arrays of a scorer's `state_dict`. Raise `KeyError` if they are anything else."""
        blocks = [f"blocks.{k}" for k in range((len(state) - 7) // 2)]
        hidden, inputs = (
            state["embed.bias"].size,
            state["embed.weight"].size // max(state["embed.bias"].size, 1),
        )
        square, biased = ["own", *blocks, "others"], ["embed", "own", *blocks]
        shapes = {"embed.weight": (hidden, inputs // 2 * 2), "score.weight": (1, hidden), "score.bias": (1,)}
        shapes |= {f"{name}.weight": (hidden, hidden) for name in square}
        shapes |= {f"{name}.bias": (hidden,) for name in biased}
        if shapes != {name: array.shape for name, array in state.items()}:
            raise KeyError("not the arrays of a scorer")
        return cls(
            _aligned(state["embed.weight"].T),
            _aligned(np.stack([state[f"{name}.weight"].T for name in square])),
            _aligned(np.stack([state[f"{name}.bias"] for name in biased])),
            _aligned(np.append(state["score.weight"], state["score.bias"])),
        )

    def state(self) -> dict[str, Array]:
        """Return the arrays of a scorer's `state_dict`."""
        blocks = [f"blocks.{k}" for k in range(len(self.square) - 2)]
        state = {
            "embed.weight": self.embed.T,
            "score.weight": self.score[None, :-1],
            "score.bias": self.score[-1:],
        }
        state |= {f"{n}.weight": w.T for n, w in zip(["own", *blocks, "others"], self.square, strict=True)}
        state |= {f"{n}.bias": b for n, b in zip(["embed", "own", *blocks], self.biases, strict=True)}
        return {name: array.copy() for name, array in state.items()}


def _aligned(array: Array) -> Array:
    """Return a float32 copy that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(array.size + 16, np.float32)
    copy = room[-room.ctypes.data % 64 // 4 :][: array.size].reshape(array.shape)
    copy[...] = array
    return copy


class _Space(NamedTuple):
    """Working space. Only eligible rows are scored, and they come first."""

    actions: Array  # (rows,): the action of each
    active: Array  # (inputs,): the inputs of a layer that are not 0
    mean: Array  # (columns,)
    features: Array  # (rows, 2 * columns)
    hidden: Array  # (rows, hidden)
    sums: Array  # (rows, hidden)
    pooled: Array  # (2, TILE, hidden): the mean embedding, and what `others` makes of it


def _space(weights: Weights, actions: int) -> _Space:
    rows, (inputs, hidden) = -(-actions // TILE) * TILE, weights.embed.shape
    shapes = ((inputs // 2,), (rows, inputs), (rows, hidden), (rows, hidden), (2, TILE, hidden))
    numbers = (np.zeros(length, np.int64) for length in (rows, max(inputs, hidden)))
    return _Space(*numbers, *(_aligned(np.zeros(shape)) for shape in shapes))


@inlined
def _linear(weights: Array, bias: Array, inputs: Array, sums: Array, rows: int, active: Array) -> None:
    """Set the first rows of `sums` to `inputs @ weights + bias`. After a ReLU, most inputs can be skipped."""
    for first in range(0, rows, TILE):
        x, y, z = inputs[first], inputs[first + 1], inputs[first + 2]
        to_x, to_y, to_z = sums[first], sums[first + 1], sums[first + 2]
        for j in range(len(bias)):
            to_x[j] = to_y[j] = to_z[j] = bias[j]
        count = 0
        for k in range(len(weights)):
            active[count] = k
            count += (x[k] != 0) | (y[k] != 0) | (z[k] != 0)
        for n in range(0, count - 3, 4):
            a, b, c, d = active[n], active[n + 1], active[n + 2], active[n + 3]
            wa, wb, wc, wd = weights[a], weights[b], weights[c], weights[d]
            xa, xb, xc, xd = x[a], x[b], x[c], x[d]
            ya, yb, yc, yd = y[a], y[b], y[c], y[d]
            za, zb, zc, zd = z[a], z[b], z[c], z[d]
            for j in range(len(bias)):
                p, q, r, s = wa[j], wb[j], wc[j], wd[j]
                to_x[j] = to_x[j] + xa * p + xb * q + xc * r + xd * s
                to_y[j] = to_y[j] + ya * p + yb * q + yc * r + yd * s
                to_z[j] = to_z[j] + za * p + zb * q + zc * r + zd * s
        for n in range(count // 4 * 4, count):
            a = active[n]
            wa, xa, ya, za = weights[a], x[a], y[a], z[a]
            for j in range(len(bias)):
                p = wa[j]
                to_x[j] += xa * p
                to_y[j] += ya * p
                to_z[j] += za * p


@inlined
def _squash(value: float, half: float) -> float:
    return value / (np.float32(half) + abs(value))  # type: ignore[return-value]


@inlined
def _fill_features(observation: Array, space: _Space) -> int:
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
def _score(weights: Weights, space: _Space, observation: Array, logits: Array) -> None:
    rows, zero, width = _fill_features(observation, space), np.float32(0), len(weights.score) - 1
    hidden, sums, mean, shared = space.hidden, space.sums, space.pooled[0, 0], space.pooled[1, 0]
    _linear(weights.embed, weights.biases[0], space.features, sums, rows, space.active)
    for j in range(width):
        mean[j] = 0
    for n in range(rows):
        share = np.float32(1 / rows)
        for j in range(width):
            hidden[n, j] = max(sums[n, j], zero)
            mean[j] += share * hidden[n, j]
    _linear(weights.square[-1], weights.biases[1], space.pooled[0], space.pooled[1], 1, space.active)
    for layer in range(len(weights.square) - 1):
        bias = weights.biases[layer + 1] if layer else shared
        _linear(weights.square[layer], bias, hidden, sums, rows, space.active)
        for n in range(rows):
            for j in range(width):
                hidden[n, j] = max(sums[n, j], zero) + (hidden[n, j] if layer else zero)
    for action in range(len(logits)):
        logits[action] = MASKED
    for n in range(rows):
        total = weights.score[width]
        for j in range(width):
            total += weights.score[j] * hidden[n, j]
        logits[space.actions[n]] = total


@compiled
def _score_all(weights: Weights, space: _Space, observations: Array, logits: Array) -> None:
    for i in range(len(logits)):
        _score(weights, space, observations[i], logits[i])


def score(weights: Weights, observations: Array) -> Array:
    """Return logits (batch, actions) for observations (batch, actions * columns), as `Scorer` does."""
    observations = np.array(observations, np.float32, order="C").reshape(
        len(observations), -1, weights.columns
    )
    logits = np.empty(observations.shape[:2], np.float32)
    call(
        _score_all,
        _writable(weights),
        _space(weights, logits.shape[1]),
        observations.reshape(len(logits), -1),
        logits,
    )
    return logits


def _writable(weights: Weights) -> Weights:
    """Unpickled arrays can be read-only, which is another type to compiled code."""
    return weights if weights.embed.flags.writeable else Weights(*map(_aligned, weights))


@compiled
def _play(
    batch: Sim,
    outlook: Array,
    lookahead: bool,
    weights: Weights,
    space: _Space,
    observation: Array,
    logits: Array,
    noise: Array,
) -> None:
    for i in range(len(batch.head)):
        sim = pick(batch, i)
        for step in range(len(noise)):
            if sim.head[0].ready == 0:
                break
            for k in range(len(observation)):
                observation[k] = 0
            observe_choices(sim, observation)
            if lookahead:
                look_ahead_choices(sim, outlook, observation)
            _score(weights, space, observation, logits)
            best, most = -1, 0.0
            for action in range(len(logits)):
                value = logits[action] + noise[step, i, action]
                if observation[action * len(space.mean) + ELIGIBLE] != 0 and (best < 0 or value > most):
                    best, most = action, value
            place_choice(sim, best)


def play(weights: Weights, batch: Batch, noise: Array) -> None:
    """Take steps in every episode, each with the highest score plus `noise` (steps, episodes, actions)."""
    observation = np.zeros(batch.actions * weights.columns, np.float32)
    space, logits = _space(weights, batch.actions), np.zeros(batch.actions, np.float32)
    call(
        _play,
        batch.sims,
        batch.outlooks[0],
        batch.lookahead,
        _writable(weights),
        space,
        observation,
        logits,
        noise,
    )
