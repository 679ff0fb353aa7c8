"""Label each action of a state with the least cost that short, noisy, greedy rollouts find after it."""

import math
from typing import NamedTuple

import numpy as np

from smcc_env.primitives import (
    Array,
    Batch,
    Sim,
    allocate,
    call,
    compiled,
    inlined,
    new_stream,
    next_bits,
    next_operation,
    pick,
    place,
    size_of,
    uniform,
    unlink,
)

NOISE = 0.2
"""A rollout's choices are off by up to a random share of this, in time units."""
HASTE = 0.5
"""A rollout counts transport as waiting by a random share of this."""


class _Space(NamedTuple):
    stream: Array
    discounts: Array  # (horizon,)
    placed: Array  # (horizon,): the operations of the rollout under way


@inlined
def _copy_position(target: Sim, source: Sim) -> None:
    """Copy all that a step changes under the fit rule, but the operations."""
    target.head[0] = source.head[0]
    for k in range(source.head[0].ready):
        target.queue[k] = source.queue[k]
    for k in range(len(source.devices)):
        target.devices[k] = source.devices[k]
    for k in range(len(source.slots)):
        target.slots[k] = source.slots[k]


@inlined
def _noisy_greedy(sim: Sim, stream: Array, noise: float, haste: float) -> int:
    best, least = 0, math.inf
    for action in range(len(sim.slots)):
        slot = sim.slots[action]
        if slot.duration > 0:
            trip = slot.detour if sim.head[0].weight > 0 else slot.transport
            cost = slot.waiting + haste * trip + noise * uniform(stream)
            if cost < least:
                best, least = action, cost
    return best


@inlined
def _rollout(sim: Sim, saved: Sim, space: _Space, action: int, to_beat: float) -> float:
    """Return the discounted cost of one rollout, or at least `to_beat`. The simulator is put back."""
    noise = 1 + NOISE * sim.head[0].unit * uniform(space.stream)
    haste = HASTE * uniform(space.stream)
    cost, steps = 0.0, 0
    for discount in space.discounts:
        cost += discount * (sim.slots[action].waiting + sim.head[0].weight * sim.slots[action].detour)
        if cost >= to_beat:
            break
        space.placed[steps] = next_operation(sim)
        steps += 1
        place(sim, action)
        if sim.head[0].ready == 0:
            break
        action = _noisy_greedy(sim, space.stream, noise, haste)
    for step in range(steps - 1, -1, -1):
        unlink(sim, space.placed[step])
    _copy_position(sim, saved)
    return cost


@compiled
def _label(batch: Sim, saved: Sim, space: _Space, tries: int, costs: Array) -> None:
    for i in range(len(costs)):
        sim, own = pick(batch, i), costs[i]
        _copy_position(saved, sim)
        eligible = 0
        for action in range(len(own)):
            eligible += sim.slots[action].duration > 0
        first_seed = next_bits(space.stream)
        for action in range(len(own)):
            own[action] = math.inf
            if sim.slots[action].duration > 0:
                for attempt in range(tries if eligible > 1 else 1):
                    space.stream[0] = first_seed + np.uint64(attempt)  # the same luck for every action
                    own[action] = min(own[action], _rollout(sim, saved, space, action, own[action]))


class Labeller:
    """Tries `tries` rollouts of `horizon` steps after each action.

    Cost counts in full for the first half of a rollout, and then less and less, so that putting it off
    until just beyond the horizon does not pay.
    """

    def __init__(self, batch: Batch, tries: int, horizon: int, seed: int) -> None:
        self._batch, self._tries, self._saved = batch, tries, allocate(size_of(batch.sims))
        discounts = np.minimum(1, 2 - 2 * np.arange(horizon) / horizon)
        self._space = _Space(new_stream(seed), discounts, np.zeros(horizon, np.int64))

    def costs(self) -> Array:
        """Return seconds of cost (episodes, actions), infinite for masked actions."""
        costs = np.empty((self._batch.count, self._batch.width))
        call(_label, self._batch.sims, self._saved, self._space, self._tries, costs)
        return costs
