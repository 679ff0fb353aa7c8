"""A scorer's weights, laid out for compiled code."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smcc_env.primitives import Array

BLOCK = 32
"""Hidden units are padded with zeros to a multiple of this."""
_CACHE_LINE = 64  # bytes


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
        blocks = (len(state) - 7) // 2  # A block has two arrays, and the other layers have seven in all.
        hidden = state["embed.bias"].size
        if hidden == 0:
            raise KeyError("not the arrays of a scorer")
        columns = state["embed.weight"].size // hidden // 2
        if {name: array.shape for name, array in state.items()} != _shapes(columns, hidden, blocks):
            raise KeyError("not the arrays of a scorer")

        embed = state["embed.weight"].T
        square = np.stack([state[f"{name}.weight"].T for name in _square_layers(blocks)])
        biases = np.stack([state[f"{name}.bias"] for name in _biased_layers(blocks)])
        score = np.stack([state["score.weight"][0], np.pad(state["score.bias"], (0, hidden - 1))])
        unpadded = (0, 0)
        padded = (0, -hidden % BLOCK)
        return cls(
            embed=aligned(np.pad(embed, (unpadded, padded))),
            square=aligned(np.pad(square, (unpadded, padded, padded))),
            biases=aligned(np.pad(biases, (unpadded, padded))),
            score=aligned(np.pad(score, (unpadded, padded))),
            hidden=hidden,
        )

    def state(self) -> dict[str, Array]:
        """Return the arrays of a scorer's `state_dict`."""
        blocks = len(self.square) - 2
        used = slice(self.hidden)
        state = {
            "embed.weight": self.embed.T[used],
            "score.weight": self.score[:1, used],
            "score.bias": self.score[1, :1],
        }
        for name, weight in zip(_square_layers(blocks), self.square, strict=True):
            state[f"{name}.weight"] = weight.T[used, used]
        for name, bias in zip(_biased_layers(blocks), self.biases, strict=True):
            state[f"{name}.bias"] = bias[used]
        return {name: array.copy() for name, array in state.items()}

    def __reduce__(self) -> tuple[object, ...]:
        # Unpickled arrays need not be aligned, and can be read-only, which is another type to compiled code.
        return type(self).of, (self.state(),)


def _square_layers(blocks: int) -> list[str]:
    return ["own", *(f"blocks.{k}" for k in range(blocks)), "others"]


def _biased_layers(blocks: int) -> list[str]:
    return ["embed", "own", *(f"blocks.{k}" for k in range(blocks))]


def _shapes(columns: int, hidden: int, blocks: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array in a scorer's `state_dict`."""
    return {
        "embed.weight": (hidden, 2 * columns),
        "score.weight": (1, hidden),
        "score.bias": (1,),
        **{f"{name}.weight": (hidden, hidden) for name in _square_layers(blocks)},
        **{f"{name}.bias": (hidden,) for name in _biased_layers(blocks)},
    }


def aligned(array: Array) -> Array:
    """Return a float32 copy that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(array.size + _CACHE_LINE, np.float32)
    bytes_to_next_line = -room.ctypes.data % _CACHE_LINE
    first = bytes_to_next_line // room.itemsize
    copy = room[first : first + array.size].reshape(array.shape)
    copy[...] = array
    return copy
