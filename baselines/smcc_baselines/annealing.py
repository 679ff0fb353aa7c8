"""Simulated annealing by ruin and recreate, on a complete schedule.

A move takes a few neighbouring charges off their devices and fits them in again, in a new order and on
new devices. Nothing else is simulated, so a move costs the same whatever the size of the instance.
"""

import math
from typing import NamedTuple

import numpy as np

from smcc_env.primitives import (
    NEVER,
    NONE,
    PLACEMENT,
    Array,
    Sim,
    below,
    clear,
    compiled,
    fit,
    inlined,
    link,
    neighbours,
    new_stream,
    record,
    size_of,
    uniform,
    unlink,
)

MOST_RUINED = 7
PART_SHARE = 0.5
"""How often a charge is taken off only up to the step that was picked, and not whole."""
NOISE = 0.3
"""A way's cost is off by up to a random share of this at each step, in time units."""
HASTE = 0.5
"""A way's transport counts as waiting by a random share of this."""
FOCUS_TRIES, FOCUS_REACH = 4, 24

# The best way found to a step on a device: `via` is the successor's action on that way.
WAY = record(cost="f8", start="i8", end="i8", via="i8")


class State(NamedTuple):
    """The search's working space."""

    stream: Array
    totals: Array  # (3,): the present waiting, the least so far, and the time before which nothing may start
    best: Array  # (operations,) PLACEMENT; out of date while the present schedule is the best
    before: Array  # (operations,) PLACEMENT: where the ruined operations were
    ruined: Array  # (MOST_RUINED,): each is taken off with all previous steps of its charge
    ways: Array  # (steps, width) WAY


PRESENT, LEAST, FLOOR = range(3)


def new_state(sim: Sim, steps: int, seed: int) -> State:
    """Return working space for routes of up to `steps` steps."""
    size = size_of(sim)
    return State(
        new_stream(seed),
        np.zeros(3, np.int64),
        np.zeros(size.operations, PLACEMENT),
        np.zeros(size.operations, PLACEMENT),
        np.zeros(MOST_RUINED, np.int64),
        np.zeros((steps, size.width), WAY),
    )


@inlined
def _first_step(sim: Sim, op: int) -> int:
    while not sim.ops[op].first:
        op -= 1
    return op


@inlined
def _last_step(sim: Sim, op: int) -> int:
    while sim.ops[op + 1].type != NONE:
        op += 1
    return op


@inlined
def _waiting_after(sim: Sim, last: int) -> int:
    """Return the waiting that follows `last` and the previous steps of its charge."""
    waiting = 0
    for op in range(_first_step(sim, last), last + 1):
        here, successor = sim.ops[op], sim.ops[op + 1]
        waiting += successor.start - here.end - sim.transport[here.device, successor.device]
    return waiting


@inlined
def _put(sim: Sim, op: int, device: int, start: int, end: int) -> None:
    earlier, later = neighbours(sim, device, start)
    link(sim, op, device, start, end, earlier, later)


@inlined
def _note(kept: Array, sim: Sim, op: int) -> None:
    kept[op].device, kept[op].start, kept[op].end = sim.ops[op].device, sim.ops[op].start, sim.ops[op].end


@inlined
def _pick_focus(sim: Sim, stream: Array, near: int) -> int:
    """Return an operation soon after `near`, so that cursors stay close; if it can, one that waits."""
    op = near
    for _ in range(FOCUS_TRIES):
        op = (near + below(stream, FOCUS_REACH)) % sim.head[0].operations
        op -= sim.ops[op].type == NONE
        if _waiting_after(sim, _last_step(sim, op)) > 0:
            break
    return op


@inlined
def _pick_ruined(sim: Sim, state: State, focus: int) -> int:
    """List the focus and some rivals, which use the same types at about the same times. Return how many."""
    stream, count, op = state.stream, 0, focus
    for _ in range(2 + below(stream, MOST_RUINED - 1)):
        if op != NONE:
            first, known = _first_step(sim, op), False
            for k in range(count):
                known |= first <= state.ruined[k] <= _last_step(sim, op)
            if not known:
                state.ruined[count] = op if uniform(stream) < PART_SHARE else _last_step(sim, op)
                count += 1
        op = state.ruined[below(stream, count)]
        op -= below(stream, op - _first_step(sim, op) + 1)
        kind = sim.types[sim.ops[op].type]
        time = sim.ops[op].start if below(stream, 2) else sim.ops[op + 1].start
        earlier, later = neighbours(sim, kind.first + below(stream, kind.count), time + below(stream, 2))
        op = earlier if below(stream, 2) else later
    return count


@inlined
def _recreate(sim: Sim, state: State, last: int, noise: float, haste: float) -> int:
    """Fit `last` and its previous steps in, on the way of least noisy cost. Return their waiting."""
    steps, ways = last - _first_step(sim, last) + 1, state.ways
    for step in range(steps):
        op = last - step
        kind, next_kind = sim.types[sim.ops[op].type], sim.types[sim.ops[op + 1].type]
        for i in range(kind.count):
            way, duration = ways[step, i], sim.processing[op, i]
            way.cost = math.inf
            for via in range((next_kind.count if step else 1) if duration else 0):
                cost, target, start = 0.0, np.int64(sim.ops[op + 1].device), sim.ops[op + 1].start
                if step:
                    onwards = ways[step - 1, via]
                    cost, target, start = onwards.cost, next_kind.first + via, onwards.start
                transport = sim.transport[kind.first + i, target]
                cost += noise * uniform(state.stream) + haste * transport
                if cost < way.cost:
                    end, _, _ = fit(sim, kind.first + i, start - transport, duration)
                    cost += start - transport - end
                    if cost < way.cost:
                        way.cost, way.start, way.end, way.via = cost, end - duration, end, via
    action = 0
    for i in range(sim.types[sim.ops[last - steps + 1].type].count):
        if ways[steps - 1, i].cost < ways[steps - 1, action].cost:
            action = i
    for step in range(steps - 1, -1, -1):
        way = ways[step, action]
        _put(sim, last - step, sim.types[sim.ops[last - step].type].first + action, way.start, way.end)
        action = way.via
    return _waiting_after(sim, last)


@inlined
def _take_off(sim: Sim, last: int) -> None:
    for op in range(_first_step(sim, last), last + 1):
        unlink(sim, op)


@inlined
def _shuffle(state: State, count: int) -> None:
    ruined = state.ruined
    for k in range(1, count):
        other = below(state.stream, k + 1)
        ruined[k], ruined[other] = ruined[other], ruined[k]


@inlined
def _move(sim: Sim, state: State, focus: int, temperature: float) -> None:
    totals, ruined, count = state.totals, state.ruined, _pick_ruined(sim, state, focus)
    change = 0
    for k in range(count):
        change -= _waiting_after(sim, ruined[k])
        for op in range(_first_step(sim, ruined[k]), ruined[k] + 1):
            _note(state.before, sim, op)
        _take_off(sim, ruined[k])
    _shuffle(state, count)
    allowed = -temperature * math.log(uniform(state.stream))
    noise = 1 + NOISE * sim.head[0].unit * uniform(state.stream)
    haste = HASTE * uniform(state.stream)
    done = 0
    while done < count and change <= allowed:
        change += _recreate(sim, state, ruined[done], noise, haste)
        if sim.ops[_first_step(sim, ruined[done])].start < totals[FLOOR]:
            change = NEVER
        done += 1
    if change > allowed:
        for k in range(done):
            _take_off(sim, ruined[k])
        for k in range(count):
            for op in range(_first_step(sim, ruined[k]), ruined[k] + 1):
                _put(sim, op, state.before[op].device, state.before[op].start, state.before[op].end)
        return
    if change > 0 and totals[PRESENT] == totals[LEAST]:
        for op in range(sim.head[0].operations):
            _note(state.best, sim, op)
        for k in range(count):
            for op in range(_first_step(sim, ruined[k]), ruined[k] + 1):
                state.best[op] = state.before[op]
    totals[PRESENT] += change
    totals[LEAST] = min(totals[LEAST], totals[PRESENT])


@compiled
def load(sim: Sim, placements: Array, by_start: Array) -> None:
    """Put a schedule in the simulator. `by_start` lists its operations in order of start."""
    clear(sim)
    for op in by_start:
        if sim.ops[op].type != NONE:
            _put(sim, op, placements[op].device, placements[op].start, placements[op].end)


@compiled
def anneal(sim: Sim, state: State, moves: int, temperature: float) -> None:
    """Try `moves` moves at one temperature, in seconds of waiting."""
    near = below(state.stream, sim.head[0].operations)
    for _ in range(moves):
        if state.totals[LEAST] > 0:
            near += 1
            _move(sim, state, _pick_focus(sim, state.stream, near), temperature)
