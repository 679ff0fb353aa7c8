"""Random numbers of our own (SplitMix64), so that no change to NumPy can change an instance."""

import numpy as np

from smcc_env.core.arrays import Array
from smcc_env.core.compiling import inlined


def new_stream(seed: int) -> Array:
    """Return a stream: an array whose one element is its state."""
    return np.array([seed % 2**64], dtype=np.uint64)


@inlined
def next_bits(stream: Array) -> np.uint64:
    """Return 64 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def below(stream: Array, count: int) -> int:
    """Return one of 0 to `count` - 1."""
    return (int(np.int64(next_bits(stream) >> np.uint64(33))) * count) >> 31


@inlined
def uniform(stream: Array) -> float:
    """Return a number above 0 and at most 1."""
    return (int(np.int64(next_bits(stream) >> np.uint64(11))) + 1) / 2.0**53
