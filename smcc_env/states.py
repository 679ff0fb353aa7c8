"""Copies of episodes: a `State` to come back to, and one episode of a batch put in the place of another."""

# ruff: noqa: SLF001

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from smcc_env.batch import PRESENT, Batch
from smcc_env.errors import InputError
from smcc_env.generator import Problem
from smcc_env.instance import Instance
from smcc_env.simulator.arrays import NONE, Array, Sim, Size, allocate, overwrite, size_of, view
from smcc_env.simulator.encoding import encode
from smcc_env.sources import instance_of

RULES = ("order", "choices", "max_devices", "detour_weight")
"""The arguments that give actions and rewards their meaning. The observation may differ."""
_EMPTY = allocate(Size(1, 1, 1, 1, 1, 1))
LAYOUT = zlib.crc32(repr([array.dtype.descr for array in _EMPTY]).encode())
"""The version of a state's bytes."""


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class State:
    """An episode at one step, with its `instance`. It never changes, and can be pickled."""

    _layout: int
    _arguments: Mapping[str, Any]
    _size: Size
    _memory: tuple[bytes, ...]
    _source: Problem | Instance
    _key: int

    @property
    def instance(self) -> Instance:
        """The instance of the episode."""
        return instance_of(self._source, self._key)

    def __repr__(self) -> str:
        return f"<State of {self.instance.name}>"


def save(batch: Batch, index: int) -> State:
    """Return the state of one episode."""
    try:
        source, key = batch.origin(index)
    except RuntimeError:
        raise ResetNeeded("there is no state yet: call reset() first") from None
    index %= batch.count
    memory = tuple([buffer[index * size : (index + 1) * size].tobytes() for buffer, size in batch.buffers])
    return State(LAYOUT, batch.arguments, batch.size, memory, source, key)


def check(batch: Batch, state: State) -> None:
    """Refuse a state that a batch cannot go on from."""
    if not isinstance(state, State):
        raise InputError(f"a state must come from get_state(), and not be a {type(state).__name__}")
    if state._layout != LAYOUT:
        raise InputError("the state was saved by another version of smcc-env; replay its actions instead")
    if state._arguments is not batch.arguments and state._arguments != batch.arguments:
        for name in RULES:
            if (theirs := state._arguments[name]) != (ours := batch.arguments[name]):
                raise InputError(f"the state has {name}={theirs!r}, but this environment has {name}={ours!r}")
        if batch.graphs:
            batch.graphs.check(state.instance)
    if state._size != batch.size and not _holds(batch, state._size):
        instance = state.instance
        if not _holds(batch, size_of(encode(instance))):
            raise InputError(
                f"the state is of {instance.name}, which is larger than all that this environment has held; "
                'first call reset(options={"instance": state.instance})'
            )


def _holds(batch: Batch, size: Size) -> bool:
    return batch.size.joined(size) == batch.size


def restore(batch: Batch, index: int, state: State) -> None:
    """Make one episode that of a state that has passed `check`. What later resets draw does not change."""
    if state._size == batch.size:
        for (buffer, size), saved in zip(batch.buffers, state._memory, strict=True):
            buffer[index * size : (index + 1) * size] = saved
    else:
        overwrite(view(batch.sims, index), _cropped(state, batch))
    batch.ledger.origins[index, PRESENT] = NONE, state._key
    batch.given[index], batch.has_finished[index] = state._source, False
    if batch.sims.head["ready"][index, 0] == 0:
        batch.keep_finished(np.arange(batch.count) == index)


def _cropped(state: State, batch: Batch) -> Sim:
    """Return a state's simulator without the spare room that the batch does not have."""
    arrays = []
    for saved, like, room in zip(state._memory, allocate(state._size), batch.sims, strict=True):
        arrays.append(np.frombuffer(saved, like.dtype).reshape(like.shape)[*map(slice, room.shape[1:])])
    return Sim(*arrays)


def copy_episodes(batch: Batch, sources: Array) -> None:
    """Make episode i a copy of episode `sources[i]`. Each goes on to draw its own instances."""
    moved = np.flatnonzero(sources != np.arange(batch.count))
    origins, ledger = sources[moved], batch.ledger
    for array in (*batch.memory, ledger.origins, ledger.totals.T, batch.has_finished):
        array[moved] = array[origins]
    finished = batch.has_finished[moved]
    ledger.finished[moved[finished]] = ledger.finished[origins[finished]]
    pairs = zip(moved.tolist(), origins.tolist(), strict=True)
    batch.given |= {index: batch.given[origin] for index, origin in pairs if origin in batch.given}
