"""A `State`: the bytes of an episode, to come back to."""

# ruff: noqa: SLF001

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smcc_env.errors import InputError
from smcc_env.problem.instance import Instance
from smcc_env.static.graph import Graphs
from smcc_env.static.simulator.arrays import Sim, Size, allocate, size_of
from smcc_env.static.simulator.encoding import encode
from smcc_env.static.sources import Source, instance_of

RULES = ("order", "choices", "max_devices", "detour_weight")
"""The arguments that give actions and rewards their meaning. The observation may differ."""
_EMPTY = allocate(Size(1, 1, 1, 1, 1, 1))
LAYOUT = zlib.crc32(repr([array.dtype.descr for array in _EMPTY]).encode())
"""The version of a state's bytes."""


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class State:
    """An episode at one step, as `get_state` returns it. It never changes, and can be pickled.

    It holds the instance, the operations placed so far, and the environment's `order`, `choices`,
    `max_devices` and `detour_weight`. `set_state` takes it in any environment that agrees in those four.

    Attributes:
        instance: The instance of the episode. All other fields are private.

    Example:
        >>> import smcc_env
        >>> env = smcc_env.SMCCEnv("S1-R8")
        >>> first, info = env.reset(seed=0)
        >>> state = env.get_state()
        >>> _ = env.step(0)
        >>> bool((env.set_state(state) == first).all())
        True
    """

    _layout: int  # the `LAYOUT` of the release that saved it
    _arguments: Mapping[str, object]  # of its environment
    _size: Size  # of its simulator's arrays
    _memory: tuple[bytes, ...]  # each of those arrays
    _source: Source  # its instance, or the problem from which that was drawn
    _key: int  # of that draw

    @property
    def instance(self) -> Instance:
        """The instance of the episode."""
        return instance_of(self._source, self._key)

    def __repr__(self) -> str:
        return f"<State of {self.instance.name}>"


def check(state: State, arguments: Mapping[str, object], size: Size, graphs: Graphs | None) -> None:
    """Refuse a state that a batch cannot go on from."""
    if not isinstance(state, State):
        raise InputError(f"a state must come from get_state() of SMCC-v0, not be a {type(state).__name__}")
    if state._layout != LAYOUT:
        raise InputError("the state was saved by another version of smcc-env; replay its actions instead")
    if state._arguments is not arguments and state._arguments != arguments:
        for name in RULES:
            theirs = state._arguments[name]
            ours = arguments[name]
            if theirs != ours:
                raise InputError(f"the state has {name}={theirs!r}, but this environment has {name}={ours!r}")
        if graphs:
            graphs.check(state.instance)
    if state._size != size and not _fits(state, size):
        raise InputError(
            f"the state is of {state.instance.name}, which is larger than all that this environment has "
            'held; first call reset(options={"instance": state.instance})'
        )


def _fits(state: State, size: Size) -> bool:
    """Return whether there is room for a state's arrays, or at least for the part that its instance fills."""
    return size.joined(state._size) == size or size.joined(size_of(encode(state.instance))) == size


def cropped(state: State, sims: Sim) -> Sim:
    """Return a state's simulator without the spare room that a batch does not have."""
    arrays = []
    for saved, blank, target in zip(state._memory, allocate(state._size), sims, strict=True):
        array = np.frombuffer(saved, blank.dtype).reshape(blank.shape)
        room = tuple(slice(length) for length in target.shape[1:])
        arrays.append(array[room])
    return Sim(*arrays)
