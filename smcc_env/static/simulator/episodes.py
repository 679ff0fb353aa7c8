"""Episodes over a batch of simulators: what the environments call. A single one is a batch of one."""

from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import FELL_BACK, FINISHED, OVER, PLACED, Array, record
from smcc_env.core.compiling import compiled, inlined, unlocked
from smcc_env.core.streams import below, next_bits
from smcc_env.static.simulator.arrays import Sim, copy, pick
from smcc_env.static.simulator.choices import look_ahead_choices, observe_choices, offer_choices, place_choice
from smcc_env.static.simulator.prefetch import prefetch_coming
from smcc_env.static.simulator.recipes import draw
from smcc_env.static.simulator.steps import begin, cost

KEY_BITS = 61
"""An instance is drawn from a key. The bits above these name its split, and are 0 for training."""

TOTALS = ("waiting", "transport", "ladle_time", "postponement")
WEIGHTED_TOTALS = (*TOTALS, "detour", "excess", "cost")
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
    origins: Array  # (count, 2) ORIGIN: of the present episode, and of the last finished one
    finished: Array  # (count, operations) PLACEMENT: the last finished schedule
    totals: Array  # (totals, count): its TOTALS or WEIGHTED_TOTALS, in minutes


@compiled
def restart(
    batch: Sim, ledger: Ledger, catalogue: Catalogue, order: int, weight: float, which: Array
) -> None:
    """Begin an episode on a fresh instance wherever `which` is set."""
    for i in range(len(which)):
        if which[i]:
            sim, origin, stream = pick(batch, i), ledger.origins[i, 0], ledger.streams[i]
            row = origin.source = below(stream, len(catalogue.recipes))
            origin.key = stream[1] = next_bits(stream) >> np.uint64(64 - KEY_BITS)
            copy(sim, pick(catalogue.sims, row))
            if sim.head[0].operations == 0:
                draw(sim, catalogue.recipes[row], catalogue.routes[row], catalogue.standard[row], stream[1:])
            start(sim, order, weight)


@compiled
def start(sim: Sim, order: int, weight: float) -> None:
    """Begin an episode on the instance that `sim` holds."""
    begin(sim, order, weight)
    offer_choices(sim)


@compiled
def keep_finished(batch: Sim, ledger: Ledger, which: Array) -> None:
    """Keep the schedules and totals of the episodes that have just finished."""
    for i in range(len(which)):
        if which[i]:
            head = batch.head[i, 0]
            ledger.origins[i, 1] = ledger.origins[i, 0]
            ledger.totals[0, i] = head.waiting / 60
            ledger.totals[1, i] = head.transport / 60
            ledger.totals[2, i] = (head.waiting + head.transport + head.refining) / 60
            earliest = 0
            for op in range(head.operations):
                kept, placed = ledger.finished[i, op], batch.ops[i, op]
                kept.start, kept.end, kept.device = placed.start, placed.end, placed.device
                earliest = min(earliest, placed.start)
            ledger.totals[3, i] = -earliest / 60
            if head.weight > 0:
                ledger.totals[4, i] = head.detour / 60
                ledger.totals[5, i] = (head.waiting + head.detour) / 60
                ledger.totals[6, i] = cost(pick(batch, i))


@inlined
def _show(sim: Sim, observation: Array, mask: Array) -> None:
    """Fill the observation and the mask. After the last step, the one is zero and the other allows all."""
    for k in range(len(observation)):
        observation[k] = 0
    for k in range(len(mask)):
        mask[k] = sim.head[0].ready == 0 or sim.slots[k].duration > 0
    observe_choices(sim, observation)


@inlined
def _step(sim: Sim, action: int, observation: Array, mask: Array) -> tuple[float, int]:
    if sim.head[0].ready == 0:
        return 0.0, OVER
    outcome, before = PLACED, cost(sim)
    if sim.slots[action].duration == 0:
        action, outcome = 0, FELL_BACK
        while sim.slots[action].duration == 0:
            action += 1
    place_choice(sim, action)
    _show(sim, observation, mask)
    # A difference of totals, so that the rewards add up to the total without drift.
    return before - cost(sim), outcome | (FINISHED if sim.head[0].ready == 0 else 0)


@compiled
def step_one(sim: Sim, action: int, observation: Array, mask: Array) -> tuple[float, int]:
    """Take an action that is in range, fill `observation` and `mask`, and return the reward and outcome."""
    return _step(sim, action, observation, mask)


@unlocked
def step_all(batch: Sim, actions: Array, results: tuple[Array, ...]) -> int:
    """Take a step in each episode that is not over, and return the union of the outcomes."""
    (observations, masks, rewards, ended, invalid), outcomes = results, PLACED
    for i in range(len(actions)):
        sim = pick(batch, i)
        prefetch_coming(sim)
        reward, outcome = _step(sim, actions[i], observations[i], masks[i])
        rewards[i], ended[i], invalid[i] = reward, outcome & FINISHED, outcome & FELL_BACK
        outcomes |= outcome
    return outcomes


@compiled
def show_all(batch: Sim, observations: Array, masks: Array, which: Array) -> None:
    """Fill the observations and masks wherever `which` is set."""
    for i in range(len(which)):
        if which[i]:
            _show(pick(batch, i), observations[i], masks[i])


@unlocked
def look_ahead_all(batch: Sim, outlook: Array, observations: Array) -> None:
    """Add the look-ahead columns to the observations."""
    for i in range(len(observations)):
        look_ahead_choices(pick(batch, i), outlook, observations[i])
