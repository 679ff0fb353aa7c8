"""Label each action of a state with the least cost that short, greedy rollouts find after it."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from smcc_agents.acting import Network, logits_of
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
    operation_of,
    pick,
    place,
    place_choice,
    size_of,
    uniform,
    unlink,
    weighted_cost,
)
from smcc_training.environments.weighting import Weighting

NOISE = 0.2
"""A noisy rollout's choices are off by up to a random share of this, in time units."""
HASTE = 0.5
"""A noisy rollout counts a longer way as waiting by a random share of this."""
LEAST_HASTE = 0.01
"""At weight 0, a plain rollout still prefers the shorter trip."""
MOST_REGRET = 1.5
"""Regret beyond this teaches nothing more, and would crowd out the close calls."""
EXPLORATION = 0.2
"""The temperature at which the scorer plays."""
CLOSE_CALL = 1.0
"""A lead in score up to which a state is always labelled."""


class _Settings(Protocol):
    """What the teacher reads of a run's `RolloutSettings`."""

    tries: int
    horizon: int
    refine: int
    sure: float


class _Space(NamedTuple):
    """Room for the rollouts."""

    stream: Array
    discounts: Array  # (horizon,)
    placed: Array  # (horizon,): the operations of the rollout under way,
    actions: Array  # (horizon,): its actions,
    best: Array  # (horizon,): and those of the best rollout so far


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
def _devices(sim: Sim) -> int:
    """Return how many actions the first choice has. After its first step, a rollout takes no other."""
    return sim.processing.shape[1]


@inlined
def _take(sim: Sim, space: _Space, step: int, action: int) -> None:
    space.placed[step] = operation_of(sim, action)
    space.actions[step] = action
    if action < _devices(sim):
        place(sim, action)
    else:
        place_choice(sim, action)


@inlined
def _undo(sim: Sim, saved: Sim, space: _Space, first: int, end: int) -> None:
    """Take back the steps from `first` to `end`. `saved` is the position before them."""
    for step in range(end - 1, first - 1, -1):
        unlink(sim, space.placed[step])
    if end > first:
        _copy_position(sim, saved)


@inlined
def _cost(sim: Sim, space: _Space, step: int, action: int) -> float:
    """Return the seconds that an action would cost, discounted for its step."""
    slot = sim.slots[action]
    return space.discounts[step] * weighted_cost(slot.waiting, slot.detour, sim.head[0].weight)


@inlined
def _greedy(sim: Sim, stream: Array, noise: float, haste: float) -> int:
    best = 0
    least = math.inf
    for action in range(_devices(sim)):
        slot = sim.slots[action]
        if slot.duration > 0:
            cost = slot.waiting + haste * (slot.detour if sim.head[0].weight > 0 else slot.transport)
            if noise > 0:
                cost += noise * uniform(stream)
            if cost < least:
                best = action
                least = cost
    return best


@inlined
def _rollout(
    sim: Sim, saved: Sim, space: _Space, first: int, action: int, to_beat: float, noisy: bool
) -> float:
    """Return the discounted cost from step `first` on, or `to_beat` if that is less. Nothing stays placed."""
    if noisy:
        noise = 1 + NOISE * sim.head[0].unit * uniform(space.stream)
        haste = HASTE * uniform(space.stream)
    else:
        noise = 0.0
        haste = max(sim.head[0].weight, LEAST_HASTE)
    cost = 0.0
    step = first
    while step < len(space.discounts):
        cost += _cost(sim, space, step, action)
        if cost >= to_beat:
            break
        _take(sim, space, step, action)
        step += 1
        if sim.head[0].ready == 0:
            break
        action = _greedy(sim, space.stream, noise, haste)
    if cost < to_beat:
        for k in range(first, step):
            space.best[k] = space.actions[k]
    _undo(sim, saved, space, first, step)
    return min(cost, to_beat)


@inlined
def _best_of_tries(sim: Sim, root: Sim, space: _Space, action: int, tries: int, seed: np.uint64) -> float:
    least = math.inf
    for attempt in range(tries):
        space.stream[0] = seed + np.uint64(attempt)  # the same luck for every action
        least = _rollout(sim, root, space, 0, action, least, True)
    return least


@inlined
def _refined(sim: Sim, root: Sim, fork: Sim, space: _Space, action: int, steps: int) -> float:
    """Walk `steps` steps along the best rollout. At each, try a rollout after every other action."""
    paid = 0.0
    step = 0
    left = _rollout(sim, root, space, 0, action, math.inf, False)
    while step < steps and left > 1e-6:
        cost = _cost(sim, space, step, space.best[step])
        paid += cost
        left -= cost
        _take(sim, space, step, space.best[step])
        step += 1
        if sim.head[0].ready == 0:
            break
        _copy_position(fork, sim)
        best = space.best[step]
        for other in range(_devices(sim)):
            if other != best and sim.slots[other].duration > 0:
                left = _rollout(sim, fork, space, step, other, left, False)
    _undo(sim, root, space, 0, step)
    return paid + max(left, 0)


@inlined
def _count_eligible(sim: Sim) -> int:
    count = 0
    for action in range(len(sim.slots)):
        if sim.slots[action].duration > 0:
            count += 1
    return count


@compiled
def _label(
    batch: Sim, saved: Sim, space: _Space, tries: int, refine: int, which: Array, costs: Array
) -> None:
    root = pick(saved, 0)
    fork = pick(saved, 1)
    for i in range(len(costs)):
        if not which[i]:
            continue
        sim = pick(batch, i)
        seed = next_bits(space.stream)
        _copy_position(root, sim)
        forced = _count_eligible(sim) <= 1  # Then there is nothing to rank, and one rollout will do.
        for action in range(len(sim.slots)):
            if sim.slots[action].duration == 0:
                continue
            if refine > 0:
                costs[i, action] = _refined(sim, root, fork, space, action, 0 if forced else refine)
            else:
                costs[i, action] = _best_of_tries(sim, root, space, action, 1 if forced else tries, seed)


class Labeller:
    """After each action, tries `tries` noisy rollouts of `horizon` steps, or refines one for `refine` steps.

    Cost counts in full for the first half of a rollout, and then less and less, so that putting it off
    until just beyond the horizon does not pay.
    """

    def __init__(self, batch: Batch, tries: int, horizon: int, seed: int, refine: int = 0) -> None:
        self._batch = batch
        self._saved = allocate(size_of(batch.sims), 2)
        self._tries = tries
        self._refine = min(refine, horizon - 1)
        self._space = _Space(
            stream=new_stream(seed),
            discounts=np.minimum(1, 2 - 2 * np.arange(horizon) / horizon),
            placed=np.zeros(horizon, np.int64),
            actions=np.zeros(horizon, np.int64),
            best=np.zeros(horizon, np.int64),
        )

    def costs(self, which: Array | None = None) -> Array:
        """Return seconds of cost (episodes, actions), infinite if masked, or where `which` is not set."""
        which = np.ones(self._batch.count, bool) if which is None else which
        costs = np.full(self._batch.masks().shape, np.inf)
        call(_label, self._batch.sims, self._saved, self._space, self._tries, self._refine, which, costs)
        return costs


class StaticTeacher:
    """The teacher of `SMCC-v0`. Each call takes one step in every episode."""

    def __init__(self, batch: Batch, settings: _Settings, seed: int) -> None:
        self._batch = batch
        self._sure = settings.sure
        self._rng = np.random.default_rng(seed)
        self._labeller = Labeller(batch, settings.tries, settings.horizon, seed, settings.refine)
        self._weighting = Weighting(batch)
        self._observations = batch.show()[0]
        self._weighting.renew()

    def label(self, scorer: Network) -> tuple[Array, Array, dict[str, float]]:
        """Return the states in which the action matters. The metric is the step's regret in minutes."""
        observations = self._observations
        logits = logits_of(scorer, observations)
        actions = (logits + EXPLORATION * self._rng.gumbel(size=logits.shape)).argmax(axis=1)
        chosen = self._worth_a_label(logits)
        costs = self._labeller.costs(chosen)[chosen]
        regrets = np.where(np.isfinite(costs), costs - costs.min(axis=1, keepdims=True), np.nan)
        weighted = np.minimum(regrets * self._weighting.per_second[chosen, None], MOST_REGRET)
        matters = np.nan_to_num(weighted).max(axis=1) > 0
        self._step(actions)
        regrets_taken = np.take_along_axis(regrets, actions[chosen, None], axis=1)
        mean_regret = regrets_taken.sum() / max(len(costs), 1) / 60
        return observations[chosen][matters], weighted[matters], {"train/regret": float(mean_regret)}

    def _step(self, actions: Array) -> None:
        """Take the actions, and begin a new episode wherever one ends."""
        batch = self._batch
        step = batch.step(actions)
        if step.ended.any():
            batch.restart(step.ended)
            batch.refresh(step.observations, step.masks, step.ended)
            self._weighting.renew(step.ended)
        self._observations = batch.complete(step.observations)

    def _worth_a_label(self, logits: Array) -> Array:
        """Pick all close calls, and fewer states the more the best score leads, down to a share `sure`."""
        if self._sure == 1 or logits.shape[1] == 1:
            return np.ones(len(logits), bool)
        second, best = np.sort(logits, axis=1)[:, -2:].T
        chances = np.maximum(np.exp(CLOSE_CALL + second - best), self._sure)
        return self._rng.random(len(logits)) < chances
