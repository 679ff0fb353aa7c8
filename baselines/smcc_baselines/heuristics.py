"""The paper's 15 heuristics as 3 orders x 5 device rules, and `greedy` and `random`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from smcc_env import Dispatcher, Instance, Result, SMCCEnv
from smcc_env.errors import InputError, unknown
from smcc_env.primitives import (
    NEVER,
    NONE,
    ORDERS,
    PLAYING,
    Array,
    Record,
    Sim,
    advance,
    below,
    call,
    compiled,
    conflict,
    decode,
    encode,
    inlined,
    link,
    neighbours,
    new_stream,
    next_operation,
    overrides,
    place,
    simulator_of,
    start,
)

AG1, AG2, AG3, AG4, AG5, GREEDY, RANDOM = range(1, 8)
_STRETCH = 256
"""The steps that compiled code takes at a time."""


class Memory(NamedTuple):
    """What a rule keeps during an episode."""

    stream: Array  # for the draws of (33)
    load: Array  # (devices,): E of (30)
    conflict: Array  # (devices,): F of (28)
    assignment: Array  # (operations,): the actions that Ag3 has chosen in advance


@inlined
def _ideal_conflict(sim: Sim, slot: Record) -> int:
    return conflict(sim, slot.device, slot.ideal_end - slot.duration, slot.ideal_end)


@inlined
def _criteria(sim: Sim, slot: Record, rule: int, memory: Memory) -> tuple[int, int]:
    """Return what a rule minimises, first and second."""
    transport = int(slot.transport)
    if rule == AG1:
        return _ideal_conflict(sim, slot), transport
    if rule == AG2:
        return transport, _ideal_conflict(sim, slot)
    if rule == AG3:
        return memory.conflict[slot.device] + _ideal_conflict(sim, slot), transport
    if rule == AG4:
        return memory.load[slot.device], 0
    if rule == AG5:
        return slot.duration - slot.end, 0
    if rule == GREEDY:
        return slot.waiting, transport
    return 0, 0


@inlined
def _best_action(sim: Sim, rule: int, memory: Memory) -> int:
    """Return the eligible action with the least criteria, drawn evenly from those that tie."""
    best = NONE
    least = (NEVER, NEVER)
    ties = 0
    for action in range(len(sim.slots)):
        if sim.slots[action].duration > 0:
            criteria = _criteria(sim, sim.slots[action], rule, memory)
            if criteria < least:
                best = action
                least = criteria
                ties = 1
            elif criteria == least:
                ties += 1
                if below(memory.stream, ties) == 0:
                    best = action
    return best


@compiled
def _assign(sim: Sim, memory: Memory) -> None:
    """Go on with Ag3's first pass, which leaves each operation in its ideal slot, overlaps and all."""
    for _ in range(_STRETCH):
        if sim.head[0].ready == 0:
            break
        op = next_operation(sim)
        action = _best_action(sim, AG3, memory)
        slot = sim.slots[action]
        memory.assignment[op] = action
        memory.conflict[slot.device] += _ideal_conflict(sim, slot)
        ideal_start = slot.ideal_end - slot.duration
        earlier, later = neighbours(sim, slot.device, ideal_start)
        link(sim, op, slot.device, ideal_start, slot.ideal_end, earlier, later)
        advance(sim, False)


@compiled
def _choose(sim: Sim, rule: int, memory: Memory) -> int:
    action = memory.assignment[next_operation(sim)] if rule == AG3 else _best_action(sim, rule, memory)
    memory.load[sim.slots[action].device] += sim.slots[action].duration
    return action


@compiled
def _play(sim: Sim, rule: int, memory: Memory) -> None:
    for _ in range(_STRETCH):
        if sim.head[0].ready == 0:
            break
        place(sim, _choose(sim, rule, memory))


@dataclass
class Heuristic(Dispatcher):
    """A device rule applied in an order. `solve` gives the schedule of `play`, in compiled code."""

    rule: int
    assigning_order: str
    _memory: Memory = field(init=False, repr=False, compare=False)
    _ready_for = None  # type: tuple[Instance, int] | None

    def __post_init__(self) -> None:
        self.order = "sweep" if self.rule == AG3 else self.assigning_order

    def reset(self, env: SMCCEnv, seed: int) -> None:
        sim = encode(env.instance)
        self._memory = _new_memory(sim, seed)
        self._ready_for = (env.instance, self.rule)
        for _ in self._assign_ahead(sim, self._memory):
            pass

    def act(self, observation: Array, env: SMCCEnv) -> int:
        sim = simulator_of(env, SMCCEnv)
        if self._ready_for != (env.unwrapped.instance, self.rule):  # type: ignore[attr-defined]
            raise RuntimeError("the rule is not ready for this instance: call its reset(env, seed) first")
        return call(_choose, sim, self.rule, self._memory)

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        if overrides(self, Heuristic, *PLAYING) or self.env_arguments().get("choices"):
            return Result(self.play(instance, seed))
        sim = encode(instance)
        for _ in self.stretches(sim, seed):
            pass
        return Result(decode(instance, sim.ops))

    def stretches(self, sim: Sim, seed: int) -> Iterator[None]:
        """Build the schedule in `sim`, and pause before each stretch of steps, so that one can give up."""
        memory = _new_memory(sim, seed)
        yield from self._assign_ahead(sim, memory)
        call(start, sim, ORDERS.index(self.order), 0.0)
        while sim.head["ready"][0]:
            yield
            call(_play, sim, self.rule, memory)

    def _assign_ahead(self, sim: Sim, memory: Memory) -> Iterator[None]:
        if self.rule == AG3:
            call(start, sim, ORDERS.index(self.assigning_order), 0.0)
            while sim.head["ready"][0]:
                yield
                call(_assign, sim, memory)


def _new_memory(sim: Sim, seed: int) -> Memory:
    return Memory(
        stream=new_stream(seed),
        load=np.zeros(len(sim.devices), np.int64),
        conflict=np.zeros(len(sim.devices), np.int64),
        assignment=np.zeros(len(sim.ops), np.int64),
    )


_DEFINITIONS = {
    f"H{order}{rule}": (rule, f"seq{order}") for order in (1, 2, 3) for rule in range(AG1, AG5 + 1)
}
_DEFINITIONS |= {"greedy": (GREEDY, "sweep"), "random": (RANDOM, "sweep")}

HEURISTICS = tuple(_DEFINITIONS)
"""The names `H11` to `H35`, `greedy` and `random`."""
RULES = tuple(name for name in HEURISTICS if name != "random")
"""Those among which the best rule is chosen."""


def heuristic(name: str) -> Heuristic:
    """Make one of the rules.

    Args:
        name: One of `HEURISTICS`.

    Returns:
        A `Dispatcher`. Its `solve` gives the same schedule as its `play`, but runs in compiled code.

    Raises:
        InputError: If the name is unknown.

    Example:
        >>> from smcc_baselines import heuristic
        >>> from smcc_env import load_instance
        >>> heuristic("H13").solve(load_instance("examples/toy.json")).schedule.waiting
        30.0
    """
    if name not in _DEFINITIONS:
        raise InputError(unknown("heuristic", name, HEURISTICS))
    rule, order = _DEFINITIONS[name]
    return Heuristic(rule, order)
