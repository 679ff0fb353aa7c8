"""A scorer's weights, laid out for compiled code."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from smcc_env.primitives import Array

BLOCK = 32
"""Hidden units are padded with zeros to a multiple of this."""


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

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays need not be aligned, and can be read-only, which is another type to compiled code.
        return type(self).of, (self.state(),)


def aligned(array: Array) -> Array:
    """Return a float32 copy that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(array.size + 16, np.float32)
    copy = room[-room.ctypes.data % 64 // 4 :][: array.size].reshape(array.shape)
    copy[...] = array
    return copy
