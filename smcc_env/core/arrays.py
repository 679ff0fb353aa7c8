"""The state of either simulator is a named tuple of record arrays. A batch has one more axis in front."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from smcc_env.core.compiling import INTERPRETED, compiled, inlined, pasted

Array = NDArray[Any]
Record = Any
"""An item of a record array. Its fields are attributes, which no type of NumPy's declares."""
_Arrays = TypeVar("_Arrays", bound=tuple[Array, ...])

NONE = -1
NEVER = 2**60
"""A time after all others."""
BOUND = 100.0
"""No value of an observation's rows lies beyond this."""
PLACED = 0
FELL_BACK = 1
FINISHED = 2
OVER = 4
"""How a step went. FELL_BACK and FINISHED may both be set; after OVER, nothing has changed."""
SECONDS = np.int64 if INTERPRETED else np.int32
"""The type of stored durations. Compiled code widens them by itself when it computes, and NumPy does not."""
unsigned = np.uint64
"""For an index in a hot loop. Compiled code must check any other for counting from the end."""


class _Fields(np.void):  # type: ignore[misc]
    """A record in plain Python. As in compiled code, its fields are attributes."""

    def __getattribute__(self, name: str) -> object:
        if name in super().__getattribute__("dtype").fields:
            value = self[name]
            return value.item() if value.ndim == 0 else value
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: float) -> None:
        self[name] = value


def record(**fields: DTypeLike) -> np.dtype[np.void]:
    """Return the type of a record with these fields."""
    layout = np.dtype(list(fields.items()), align=True)
    return np.dtype((_Fields, layout)) if INTERPRETED else layout


def view(batch: _Arrays, index: int | slice) -> _Arrays:
    """Return one simulator of a batch, or a stretch of them, sharing its memory."""
    return type(batch)(*[array[index] for array in batch])


def duplicate(arrays: _Arrays) -> _Arrays:
    """Return a copy. It can be written to, which unpickled arrays in shared memory cannot."""
    return type(arrays)(*map(_copy_as_bytes, arrays))


def _copy_as_bytes(array: Array) -> Array:
    """NumPy copies records field by field, which takes several times as long."""
    as_bytes = np.ndarray(array.nbytes, np.uint8, np.ascontiguousarray(array))
    return np.ndarray(array.shape, array.dtype, as_bytes.copy())


def overwrite(target: _Arrays, source: _Arrays) -> None:
    """Copy `source` into a `target` that may be larger, and clear the rest of that."""
    for into, array in zip(target, source, strict=True):
        if into.shape == array.shape:
            into.view(np.uint8)[...] = array.view(np.uint8)
        else:
            into.view(np.uint8).fill(0)
            into[tuple(map(slice, array.shape))] = array


@pasted
def copy_rows(target: Array, source: Array, count: int) -> None:
    """Copy the first `count` items."""
    for i in range(count):
        target[i] = source[i]


@inlined
def bounded(value: float, low: float = -BOUND, high: float = BOUND) -> float:
    """Clip a value to the observation space."""
    return min(max(value, low), high)


@compiled
def in_range(actions: Array, count: int) -> bool:
    """Return whether each action is one of 0 to `count` - 1."""
    all_in_range = True
    for action in actions:
        all_in_range &= 0 <= action < count
    return all_in_range
