"""`Scorer.forward`, and whole episodes, in compiled code and without torch.

Numba's cache sees only this file and the simulator, so the network and the loop that plays it stay together.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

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
TILE, BLOCK = 3, 64
"""So many rows and hidden units are summed at a time. Both are padded with zeros to a multiple."""


class Weights(NamedTuple):
    """A scorer's weights as float32, with a row for each input, and padded with hidden units that stay 0."""

    embed: Array  # (2 * columns, hidden)
    square: Array  # (layers, hidden, hidden): `own`, the blocks, and last `others`
    biases: Array  # (layers, hidden): of `embed`, `own` and the blocks
    score: Array  # (2, hidden): its weights, and its bias in the first place below
    hidden: int  # without the padding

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
        if not hidden or shapes != {name: array.shape for name, array in state.items()}:
            raise KeyError("not the arrays of a scorer")

        def padded(array: Array, axes: int = 1) -> Array:
            widths = [(0, -hidden % BLOCK * (array.ndim - axis <= axes)) for axis in range(array.ndim)]
            return aligned(np.pad(array, widths))

        return cls(
            padded(state["embed.weight"].T),
            padded(np.stack([state[f"{name}.weight"].T for name in square]), axes=2),
            padded(np.stack([state[f"{name}.bias"] for name in biased])),
            padded(np.stack([state["score.weight"][0], np.pad(state["score.bias"], (0, hidden - 1))])),
            hidden,
        )

    def state(self) -> dict[str, Array]:
        """Return the arrays of a scorer's `state_dict`."""
        blocks, used = [f"blocks.{k}" for k in range(len(self.square) - 2)], slice(self.hidden)
        state = {
            "embed.weight": self.embed.T[used],
            "score.weight": self.score[:1, used],
            "score.bias": self.score[1, :1],
        }
        state |= {
            f"{n}.weight": w.T[used, used]
            for n, w in zip(["own", *blocks, "others"], self.square, strict=True)
        }
        state |= {f"{n}.bias": b[used] for n, b in zip(["embed", "own", *blocks], self.biases, strict=True)}
        return {name: array.copy() for name, array in state.items()}


def aligned(array: Array) -> Array:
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
    return _Space(*numbers, *(aligned(np.zeros(shape)) for shape in shapes))


def _sum_block(weights: Array, inputs: Array, active: Array, sums: Array, column: int) -> None:
    """Add the `active` inputs (TILE, inputs), times their weights, to `BLOCK` columns of `sums`."""
    block = slice(column, column + BLOCK)
    sums[:TILE, block] += inputs[:TILE, active] @ weights[active, block]


@intrinsic
def _sum_block_in_registers(_: Any, weights: Any, inputs: Any, active: Any, sums: Any, column: Any) -> Any:
    """`_sum_block` in vectors that stay in registers. Plain loops make the network half as fast."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds, column = signature.args, values[4]
        arrays = [context.make_array(kinds[n])(context, builder, values[n]) for n in range(4)]
        vector, lanes = ir.VectorType(ir.FloatType(), BLOCK), ir.VectorType(ir.IntType(32), BLOCK)

        def at(array: int, *index: Any) -> Any:
            index = tuple(column.type(each) if isinstance(each, int) else each for each in index)
            return cgutils.get_item_pointer(context, builder, kinds[array], arrays[array], index)

        def block(array: int, row: Any) -> Any:
            return builder.bitcast(at(array, row, column), vector.as_pointer())

        totals = [
            cgutils.alloca_once_value(builder, builder.load(block(3, row), align=4)) for row in range(TILE)
        ]
        with cgutils.for_range(builder, arrays[2].nitems) as loop:
            k = builder.load(at(2, loop.index))
            own = builder.load(block(0, k), align=4)
            for row, total in enumerate(totals):
                value = builder.insert_element(vector(None), builder.load(at(1, row, k)), ir.IntType(32)(0))
                product = builder.fmul(
                    own, builder.shuffle_vector(value, value, lanes(None)), flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for row, total in enumerate(totals):
            builder.store(builder.load(total), block(3, row), align=4)

    return types.void(weights, inputs, active, sums, types.int64), generate


@overload(_sum_block, jit_options={"_nrt": False, "forceinline": True})  # type: ignore[typeddict-unknown-key]
def _compiled_sum_block(weights: Any, inputs: Any, active: Any, sums: Any, column: Any) -> Any:
    def in_registers(weights: Any, inputs: Any, active: Any, sums: Any, column: Any) -> None:
        _sum_block_in_registers(weights, inputs, active, sums, column)  # type: ignore[call-arg]

    return in_registers


@inlined
def _linear(weights: Array, bias: Array, inputs: Array, sums: Array, rows: int, active: Array) -> None:
    """Set the first rows of `sums` to `inputs @ weights + bias`. After a ReLU, most inputs can be skipped."""
    for first in range(0, rows, TILE):
        count = 0
        for k in range(inputs.shape[1]):
            active[count] = k
            count += (inputs[first, k] != 0) | (inputs[first + 1, k] != 0) | (inputs[first + 2, k] != 0)
        for row in range(first, first + TILE):
            for j in range(len(bias)):
                sums[row, j] = bias[j]
        for column in range(0, len(bias), BLOCK):
            _sum_block(weights, inputs[first:], active[:count], sums[first:], column)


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
    rows, zero, width = _fill_features(observation, space), np.float32(0), weights.score.shape[1]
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
        total = weights.score[1, 0]
        for j in range(width):
            total += weights.score[0, j] * hidden[n, j]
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
    return weights if weights.embed.flags.writeable else Weights.of(weights.state())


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
