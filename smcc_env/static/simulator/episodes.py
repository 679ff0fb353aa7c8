"""Episodes over a batch of simulators. A single environment is a batch of one.

The loops take as arguments the functions that begin, place, observe and look ahead. `loops` gives them the
plain ones, and `choice_loops` those of `choices`, so that an environment compiles only what it uses.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import FELL_BACK, FINISHED, OVER, PLACED, Array, record
from smcc_env.core.compiling import compiled, inlined
from smcc_env.core.streams import below, next_bits
from smcc_env.static.simulator.arrays import Sim, copy, pick
from smcc_env.static.simulator.prefetch import prefetch_coming
from smcc_env.static.simulator.recipes import add_casts
from smcc_env.static.simulator.steps import cost

Begin = Callable[[Sim, int, float], None]
Place = Callable[[Sim, int], None]
Observe = Callable[[Sim, Array], None]
LookAhead = Callable[[Sim, Array, Array], None]

PRESENT, LAST = range(2)
"""A simulator's present episode, and the last one that it finished."""
KEY_BITS = 61
"""An instance is drawn from a key. The bits above these name its split, and are 0 for training."""

TOTALS = ("waiting", "transport", "ladle_time", "postponement")
WEIGHTED_TOTALS = (*TOTALS, "detour", "excess", "cost")
WAITING, TRANSPORT, LADLE_TIME, POSTPONEMENT, DETOUR, EXCESS, COST = range(len(WEIGHTED_TOTALS))
ORIGIN = record(source="i8", key="u8")  # source: its row of the catalogue, or NONE if it was given to reset
PLACEMENT = record(start="i8", end="i8", device="i8")


class Catalogue(NamedTuple):
    """What episodes are drawn from, a row each: whole instances, or plants with a recipe."""

    sims: Sim
    recipes: Array  # (rows,) RECIPE
    routes: Array  # (rows, routes, steps) types, padded with NONE
    standard: Array  # (rows, types) seconds


class Ledger(NamedTuple):
    """What is known of each simulator's episodes."""

    streams: Array  # (count, 2): for choosing instances, and for drawing the present one
    origins: Array  # (count, 2) ORIGIN: of the PRESENT episode, and of the LAST
    finished: Array  # (count, operations) PLACEMENT: the last finished schedule
    totals: Array  # (totals, count): its TOTALS or WEIGHTED_TOTALS, in minutes


@inlined
def restart(
    batch: Sim, ledger: Ledger, catalogue: Catalogue, order: int, weight: float, which: Array, begin: Begin
) -> None:
    """Begin an episode on a fresh instance wherever `which` is set."""
    for i in range(len(which)):
        if which[i]:
            sim = pick(batch, i)
            stream = ledger.streams[i]
            row = below(stream, len(catalogue.recipes))
            key = next_bits(stream) >> np.uint64(64 - KEY_BITS)
            ledger.origins[i, PRESENT].source = row
            ledger.origins[i, PRESENT].key = key
            stream[1] = key
            copy(sim, pick(catalogue.sims, row))
            if sim.head[0].operations == 0:  # only a plant, so far
                recipe = catalogue.recipes[row]
                add_casts(sim, recipe, catalogue.routes[row], catalogue.standard[row], stream[1:])
            begin(sim, order, weight)


@compiled
def keep_finished(batch: Sim, ledger: Ledger, which: Array) -> None:
    """Keep the schedules and totals of the episodes that have just finished."""
    for i in range(len(which)):
        if which[i]:
            head = batch.head[i, 0]
            ledger.origins[i, LAST] = ledger.origins[i, PRESENT]
            earliest = 0
            for op in range(head.operations):
                placed = batch.ops[i, op]
                kept = ledger.finished[i, op]
                kept.start = placed.start
                kept.end = placed.end
                kept.device = placed.device
                earliest = min(earliest, placed.start)
            ledger.totals[WAITING, i] = head.waiting / 60
            ledger.totals[TRANSPORT, i] = head.transport / 60
            ledger.totals[LADLE_TIME, i] = (head.waiting + head.transport + head.refining) / 60
            ledger.totals[POSTPONEMENT, i] = -earliest / 60
            if head.weight > 0:
                ledger.totals[DETOUR, i] = head.detour / 60
                ledger.totals[EXCESS, i] = (head.waiting + head.detour) / 60
                ledger.totals[COST, i] = cost(pick(batch, i))


@inlined
def _show(sim: Sim, observation: Array, mask: Array, observe: Observe) -> None:
    """Fill the observation and the mask. After the last step, the one is zero and the other allows all."""
    over = sim.head[0].ready == 0
    for k in range(len(observation)):
        observation[k] = 0
    for action in range(len(mask)):
        mask[action] = over or sim.slots[action].duration > 0
    if not over:
        observe(sim, observation)


@inlined
def step_one(
    sim: Sim, action: int, observation: Array, mask: Array, place: Place, observe: Observe
) -> tuple[float, int]:
    """Take an action that is in range, fill `observation` and `mask`, and return the reward and outcome."""
    if sim.head[0].ready == 0:
        return 0.0, OVER
    outcome = PLACED
    if sim.slots[action].duration == 0:  # masked, so the lowest legal action replaces it
        outcome = FELL_BACK
        action = 0
        while sim.slots[action].duration == 0:
            action += 1
    cost_before = cost(sim)
    place(sim, action)
    _show(sim, observation, mask, observe)
    if sim.head[0].ready == 0:
        outcome |= FINISHED
    # A difference of totals, so that the rewards add up to the total without drift.
    return cost_before - cost(sim), outcome


@inlined
def step_all(batch: Sim, actions: Array, results: tuple[Array, ...], place: Place, observe: Observe) -> int:
    """Take a step in each episode that is not over, and return the union of the outcomes."""
    observations, masks, rewards, ended, invalid = results
    outcomes = PLACED
    for i in range(len(actions)):
        sim = pick(batch, i)
        prefetch_coming(sim)
        reward, outcome = step_one(sim, actions[i], observations[i], masks[i], place, observe)
        rewards[i] = reward
        ended[i] = outcome & FINISHED
        invalid[i] = outcome & FELL_BACK
        outcomes |= outcome
    return outcomes


@inlined
def show_all(batch: Sim, observations: Array, masks: Array, which: Array, observe: Observe) -> None:
    """Fill the observations and masks wherever `which` is set."""
    for i in range(len(which)):
        if which[i]:
            _show(pick(batch, i), observations[i], masks[i], observe)


@inlined
def look_ahead_all(batch: Sim, outlook: Array, observations: Array, look_ahead: LookAhead) -> None:
    """Add the look-ahead columns to the observations of the episodes under way."""
    for i in range(len(observations)):
        if batch.head[i, 0].ready > 0:
            look_ahead(pick(batch, i), outlook, observations[i])
