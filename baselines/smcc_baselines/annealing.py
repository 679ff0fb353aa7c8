"""Simulated annealing by ruin and recreate, on a complete schedule.

A move takes a few neighbouring charges off their devices and fits them in again, in a new order and on
new devices. Some moves may also squeeze them in, and then let the earlier operations settle: those in the
way are pushed, and those that were held up follow. Nothing else is simulated.
"""

import math
from typing import NamedTuple

import numpy as np

from smcc_env.primitives import (
    NONE,
    PLACEMENT,
    Array,
    Sim,
    below,
    call,
    clear,
    clear_of_downtime,
    compiled,
    detour,
    fill_lags,
    inlined,
    link,
    neighbours,
    new_stream,
    record,
    size_of,
    uniform,
    unlink,
)

MOST_RUINED = 12
(
    K_RUINED,
    K_PART,
    K_NOISE,
    K_HASTE,
    K_SETTLE,
    K_SQUEEZE,
    K_CREDIT,
    K_IDLE,
    K_REACH,
    K_PRICE,
    K_FOLLOW,
    K_LEAST,
) = range(12)
KNOBS = np.array([7, 0.5, 0.3, 0.5, 0.3, 0.3, 0.5, 0.1, 6, 1.0, 300, 2])

# The best way found to a step on a device: `via` is the successor's action on that way.
WAY = record(guess="f8", cost="f8", start="i8", end="i8", via="i8")
SHIFT = record(op="i8", start="i8")
TALLY = record(
    weight="f8",  # of detour in the cost
    waiting="i8",  # of the present schedule
    detour="i8",
    best_waiting="i8",
    best_detour="i8",
    floor="i8",  # nothing may start before this
    turn="i8",  # the position in `turns`
    changed="i8",  # the length of `changed`
)


class State(NamedTuple):
    """The search's working space."""

    stream: Array
    tally: Array  # (1,) TALLY
    best: Array  # (operations,) PLACEMENT
    changed: Array  # (operations,): those that have moved since the best schedule
    marks: Array  # (operations, 2): whether it is in `changed`, and whether in `shifts`
    turns: Array  # (charges,): their last steps, from late to early
    arrivals: Array  # (operations, width): the least lag plus trip to the successor's i-th device
    ruined: Array  # (MOST_RUINED,): each is taken off with all previous steps of its charge
    before: Array  # (operations,) PLACEMENT: where the ruined operations were
    ways: Array  # (steps, width) WAY
    shifts: Array  # (operations,) SHIFT: the operations to settle, and where they were, latest first
    knobs: Array


class Style(NamedTuple):
    """How one move chooses ways."""

    weight: float
    noise: float
    haste: float
    squeeze: int
    price: float
    ceiling: int


def new_state(sim: Sim, placements: Array, weight: float, seed: int) -> State:
    """Put a valid schedule in the simulator, and return working space for improving it."""
    size, castings = size_of(sim), np.flatnonzero(sim.ops["type"] == NONE)
    waiting, detours, earliest = call(totals, sim, placements)
    state = State(
        stream=new_stream(seed),
        tally=np.array([(weight, waiting, detours, waiting, detours, min(0, earliest), 0, 0)], TALLY),
        best=placements.copy(),
        changed=np.zeros(size.operations, np.int64),
        marks=np.zeros((size.operations, 2), np.bool_),
        turns=castings[np.argsort(-placements["start"][castings], kind="stable")] - 1,
        arrivals=np.zeros((size.operations, size.width), np.int64),
        ruined=np.zeros(MOST_RUINED, np.int64),
        before=np.zeros(size.operations, PLACEMENT),
        ways=np.zeros((np.diff(castings, prepend=-1).max(), size.width), WAY),
        shifts=np.zeros(size.operations, SHIFT),
        knobs=KNOBS,
    )
    resume_from_best(sim, state)
    return state


def resume_from_best(sim: Sim, state: State) -> None:
    """Make the best schedule the present one."""
    call(_load, sim, state, np.argsort(state.best["start"]))


@compiled
def prepare(sim: Sim) -> None:
    """Make a new simulator ready for `totals` and `new_state`."""
    fill_lags(sim)


@compiled
def totals(sim: Sim, placements: Array) -> tuple[int, int, int]:
    """Return a schedule's waiting, detour and earliest start."""
    waiting, detours, earliest = 0, 0, placements[0].start
    for op in range(sim.head[0].operations):
        if sim.ops[op].type != NONE:
            here, successor = placements[op], placements[op + 1]
            waiting += successor.start - here.end - sim.transport[here.device, successor.device]
            detours += detour(sim, op, here.device - sim.types[sim.ops[op].type].first, successor.device)
            earliest = min(earliest, here.start)
    return waiting, detours, earliest


@compiled
def _load(sim: Sim, state: State, by_start: Array) -> None:
    clear(sim)
    for op in by_start:
        if sim.ops[op].type != NONE:
            _put(sim, op, state.best[op].device, state.best[op].start, state.best[op].end)
    for op in range(sim.head[0].operations):
        if sim.ops[op].type != NONE:
            device, after = sim.types[sim.ops[op].type].first, sim.ops[op + 1]
            for via in range(1 if after.type == NONE else sim.types[after.type].count):
                target = after.device if after.type == NONE else sim.types[after.type].first + via
                state.arrivals[op, via] = (
                    sim.lags[op, 0] + sim.transport[device, target] - detour(sim, op, 0, target)
                )
    tally = state.tally[0]
    tally.waiting, tally.detour = tally.best_waiting, tally.best_detour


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
def _action(sim: Sim, op: int) -> int:
    placed = sim.ops[op]
    return 0 if placed.type == NONE else placed.device - sim.types[placed.type].first


@inlined
def _losses(sim: Sim, state: State, last: int) -> tuple[int, int]:
    """Return the waiting and the detour that follow `last` and the previous steps of its charge."""
    op, waiting, trips = last, 0, 0
    while True:
        here, successor = sim.ops[op], sim.ops[op + 1]
        transport = sim.transport[here.device, successor.device]
        waiting += successor.start - here.end - transport
        trips += sim.lags[op, _action(sim, op)] + transport - state.arrivals[op, _action(sim, op + 1)]
        if here.first:
            return waiting, trips
        op -= 1


@inlined
def _put(sim: Sim, op: int, device: int, start: int, end: int) -> None:
    earlier, later = neighbours(sim, device, start)
    link(sim, op, device, start, end, earlier, later)


@inlined
def _note(kept: Array, sim: Sim, op: int) -> None:
    kept[op].device, kept[op].start, kept[op].end = sim.ops[op].device, sim.ops[op].start, sim.ops[op].end


@inlined
def _pick_focus(sim: Sim, state: State, weight: float) -> int:
    """Go on through the charges, and stop at one with a chance that grows with its cost."""
    tally = state.tally[0]
    mean = (tally.waiting + weight * tally.detour) / len(state.turns)
    while True:
        tally.turn = tally.turn + 1 if tally.turn + 1 < len(state.turns) else 0
        last = state.turns[tally.turn]
        waiting, trips = _losses(sim, state, last)
        if waiting + weight * trips >= (uniform(state.stream) - state.knobs[K_IDLE]) * mean:
            return last - below(state.stream, last - _first_step(sim, last) + 1)


@inlined
def _pick_ruined(sim: Sim, state: State, focus: int, reach: int) -> int:
    """List the focus and some rivals, which use the same types at about the same times. Return how many."""
    stream, count, op = state.stream, 0, focus
    for _ in range(
        int(state.knobs[K_LEAST]) + below(stream, int(state.knobs[K_RUINED] - state.knobs[K_LEAST]) + 1)
    ):
        if op != NONE:
            first, last, known = _first_step(sim, op), _last_step(sim, op), False
            for k in range(count):
                known |= first <= state.ruined[k] <= last
            if not known:
                state.ruined[count] = op if uniform(stream) < state.knobs[K_PART] else last
                count += 1
        op = state.ruined[below(stream, count)]
        op -= below(stream, op - _first_step(sim, op) + 1)
        kind, time = sim.types[sim.ops[op].type], sim.ops[op].start
        if below(stream, 2):
            time = min(sim.ops[op + 1].start, time + reach)
        earlier, later = neighbours(sim, kind.first + below(stream, kind.count), time + below(stream, 2))
        op = earlier if below(stream, 2) else later
    return count


@inlined
def _slot(sim: Sim, device: int, end: int, duration: int, squeeze: int, lowest: float) -> tuple[int, int]:
    """Return the end of the latest slot that overlaps the operation before it by at most `squeeze`, and
    that overlap. The search gives up below `lowest`."""
    earlier, _ = neighbours(sim, device, end)
    end = clear_of_downtime(sim, device, end, duration)
    while earlier != NONE and end >= lowest:
        overlap = sim.ops[earlier].end - end + duration
        if overlap <= squeeze:
            return end, max(0, overlap)
        end = clear_of_downtime(sim, device, min(end, sim.ops[earlier].start), duration)
        earlier = sim.ops[earlier].earlier
    return end, 0


@inlined
def _recreate(sim: Sim, state: State, last: int, style: Style, budget: float) -> bool:
    """Fit `last` and its previous steps in, on the way that seems best. Fail if all cost above `budget`."""
    steps, ways = last - _first_step(sim, last) + 1, state.ways
    for step in range(steps):
        op, found = last - step, False
        kind, next_kind = sim.types[sim.ops[op].type], sim.types[sim.ops[op + 1].type]
        for i in range(kind.count):
            ways[step, i].guess = math.inf
        for via in range(next_kind.count if step else 1):
            if step:
                onwards = ways[step - 1, via]
                if onwards.guess == math.inf:
                    continue
                guessed, spent, target, start = (
                    onwards.guess,
                    onwards.cost,
                    next_kind.first + via,
                    onwards.start,
                )
                arrival = state.arrivals[op, via]
            else:
                guessed, spent, target, start = (
                    0.0,
                    0.0,
                    np.int64(sim.ops[op + 1].device),
                    sim.ops[op + 1].start,
                )
                arrival = state.arrivals[op, _action(sim, op + 1)]
            for i in range(kind.count):
                way, duration = ways[step, i], sim.processing[op, i]
                transport = sim.transport[kind.first + i, target]
                trip = sim.lags[op, i] + transport - arrival
                cost = spent + style.weight * trip
                if duration == 0 or cost > budget:
                    continue
                guess = guessed + (style.weight + style.haste) * trip + style.noise * uniform(state.stream)
                if guess >= way.guess:
                    continue
                ideal = start - transport
                lowest = ideal - min(budget - cost, way.guess - guess)
                end, overlap = _slot(
                    sim, kind.first + i, min(ideal, style.ceiling), duration, style.squeeze, lowest
                )
                guess += ideal - end + style.price * overlap
                if end >= lowest and guess < way.guess:
                    way.guess, way.cost, way.start, way.end, way.via = (
                        guess,
                        cost + ideal - end,
                        end - duration,
                        end,
                        via,
                    )
                    found = True
        if not found:
            return False
    action = 0
    for i in range(sim.types[sim.ops[last - steps + 1].type].count):
        if ways[steps - 1, i].guess < ways[steps - 1, action].guess:
            action = i
    if ways[steps - 1, action].start < state.tally[0].floor:
        return False
    for step in range(steps - 1, -1, -1):
        way = ways[step, action]
        _put(sim, last - step, sim.types[sim.ops[last - step].type].first + action, way.start, way.end)
        action = way.via
    return True


@inlined
def _unsettle(sim: Sim, state: State, op: int, count: int) -> int:
    """Add `op` to the `count` shifts, and return their new number."""
    if op == NONE or state.marks[op, 1]:
        return count
    position, start = count, sim.ops[op].start
    while position > 0 and state.shifts[position - 1].start < start:
        state.shifts[position] = state.shifts[position - 1]
        position -= 1
    state.shifts[position].op, state.shifts[position].start, state.marks[op, 1] = op, start, True
    return count + 1


@inlined
def _shift(sim: Sim, op: int, start: int) -> None:
    placed = sim.ops[op]
    placed.start, placed.end = start, placed.end + start - placed.start
    if placed.earlier == NONE:
        sim.devices[placed.device].busy_from = start


@inlined
def _settle(sim: Sim, state: State, count: int, budget: float) -> tuple[bool, int, int]:
    """Move the shifts, and all that they touch, as late as they can go, in the same order on each device.

    Return whether that kept within `budget`, the waiting that it added, and the new number of shifts.
    """
    done = waiting = 0
    while done < count:
        op = state.shifts[done].op
        placed, successor = sim.ops[op], sim.ops[op + 1]
        end = successor.start - sim.transport[placed.device, successor.device]
        if placed.later != NONE:
            end = min(end, sim.ops[placed.later].start)
        shift = clear_of_downtime(sim, placed.device, end, placed.end - placed.start) - placed.end
        if shift < 0 or (shift > 0 and done < state.knobs[K_FOLLOW]):
            _shift(sim, op, placed.start + shift)
            count = _unsettle(sim, state, placed.earlier, count)
            if placed.first:
                waiting -= shift
                if waiting > budget or placed.start < state.tally[0].floor:
                    return False, waiting, count
            else:
                count = _unsettle(sim, state, op - 1, count)
        done += 1
    return True, waiting, count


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
def _mark_changed(state: State, op: int) -> None:
    if not state.marks[op, 0]:
        state.changed[state.tally[0].changed], state.marks[op, 0] = op, True
        state.tally[0].changed += 1


@inlined
def _accept(sim: Sim, state: State, count: int, shifted: int, waiting: int, trips: int) -> None:
    tally = state.tally[0]
    for k in range(count):
        for op in range(_first_step(sim, state.ruined[k]), state.ruined[k] + 1):
            _mark_changed(state, op)
    for k in range(shifted):
        _mark_changed(state, state.shifts[k].op)
    tally.waiting += waiting
    tally.detour += trips
    cost = tally.waiting / 60 + tally.weight * (tally.detour / 60)
    least = tally.best_waiting / 60 + tally.weight * (tally.best_detour / 60)
    if (cost, tally.waiting + tally.detour) < (least, tally.best_waiting + tally.best_detour):
        for k in range(tally.changed):
            _note(state.best, sim, state.changed[k])
            state.marks[state.changed[k], 0] = False
        tally.best_waiting, tally.best_detour, tally.changed = tally.waiting, tally.detour, 0


@inlined
def _move(sim: Sim, state: State, temperature: float, weight: float, scale: float) -> None:
    stream, ruined, unit, knobs = state.stream, state.ruined, sim.head[0].unit, state.knobs
    reach = int(knobs[K_REACH] * unit)
    count = _pick_ruined(sim, state, _pick_focus(sim, state, weight), reach)
    waiting = trips = 0
    latest = sim.ops[ruined[0]].end
    for k in range(count):
        lost = _losses(sim, state, ruined[k])
        waiting, trips, latest = waiting - lost[0], trips - lost[1], max(latest, sim.ops[ruined[k]].end)
        for op in range(_first_step(sim, ruined[k]), ruined[k] + 1):
            _note(state.before, sim, op)
        _take_off(sim, ruined[k])
    _shuffle(state, count)
    allowed = -temperature * math.log(uniform(stream))
    settling = uniform(stream) < knobs[K_SETTLE]
    credit = knobs[K_CREDIT] * unit * scale * uniform(stream) if settling else 0.0
    style = Style(
        weight,
        scale * (1 + knobs[K_NOISE] * unit * uniform(stream)),
        scale * knobs[K_HASTE] * uniform(stream),
        int(min(knobs[K_SQUEEZE] * unit * uniform(stream), sim.head[0].shortest - 1)) if settling else 0,
        knobs[K_PRICE] * 2 * uniform(stream),
        latest + reach,
    )
    done = shifted = 0
    while done < count and _recreate(
        sim, state, ruined[done], style, allowed + credit - waiting - weight * trips
    ):
        lost = _losses(sim, state, ruined[done])
        waiting, trips, done = waiting + lost[0], trips + lost[1], done + 1
    whole = done == count
    if whole and settling:
        for k in range(count):
            for op in range(_first_step(sim, ruined[k]), ruined[k] + 1):
                was, placed = state.before[op], sim.ops[op]
                if was.device != placed.device or was.start != placed.start:
                    shifted = _unsettle(sim, state, neighbours(sim, was.device, was.start)[0], shifted)
                if placed.earlier != NONE and sim.ops[placed.earlier].end > placed.start:
                    shifted = _unsettle(sim, state, placed.earlier, shifted)
        whole, added, shifted = _settle(sim, state, shifted, allowed + credit - waiting - weight * trips)
        waiting += added
        for k in range(shifted):
            state.marks[state.shifts[k].op, 1] = False
    if whole and waiting + weight * trips <= allowed:
        _accept(sim, state, count, shifted, waiting, trips)
        return
    for k in range(shifted):
        _shift(sim, state.shifts[k].op, state.shifts[k].start)
    for k in range(done):
        _take_off(sim, ruined[k])
    for k in range(count):
        for op in range(_first_step(sim, ruined[k]), ruined[k] + 1):
            _put(sim, op, state.before[op].device, state.before[op].start, state.before[op].end)


@compiled
def anneal(sim: Sim, state: State, moves: int, temperature: float, weight: float, scale: float) -> None:
    """Try `moves` moves at one temperature, in seconds of waiting."""
    for _ in range(moves):
        _move(sim, state, temperature, weight, scale)
