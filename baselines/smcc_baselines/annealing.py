"""Simulated annealing by ruin and recreate, on a complete schedule.

A move takes a few neighbouring charges off their devices and squeezes them in again, in a new order and on
new devices. Then the earlier operations settle: those in the way are pushed, and those that were held up
follow. So a move pays for the room that it takes, and gets credit for the room that it makes.

The constants were chosen on validation instances. Their times are in units of the mean processing time.
"""

import math
from typing import NamedTuple

import numpy as np

from smcc_baselines.workspace import Workspace
from smcc_env.primitives import (
    NEVER,
    NONE,
    Array,
    Sim,
    below,
    clear_of_downtime,
    compiled,
    inlined,
    link,
    neighbours,
    uniform,
    unlink,
)

MOST_RUINED = 7
PART_SHARE = 0.3
"""How often a charge is taken off only up to the step that was picked, and not whole."""
FREE_CHANCE = 0.15
"""How often a charge without any cost is the focus of a move when its turn comes."""
REACH = 6.0
"""How far after the ruined operations a move looks, so that a long backlog does not slow it."""
MOST_FOLLOWING = 500
"""After so many operations have settled, the rest move only if they are pushed."""
# A move draws its `Style` between 0 and these.
NOISE, HASTE, SQUEEZE, PRICE, CREDIT = 0.15, 0.25, 1.0, 2.0, 1.8


class Style(NamedTuple):
    """How one move chooses the charges' ways."""

    weight: float  # of detour
    noise: float  # the most by which a step's cost is misjudged
    haste: float  # a further weight of detour, for choosing only
    squeeze: float  # the most by which a slot may overlap the operation before it
    price: float  # the waiting that a second of such overlap is guessed to cause
    credit: float  # the most waiting that settling is hoped to save
    ceiling: int  # no slot ends later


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
def _losses(sim: Sim, work: Workspace, last: int) -> tuple[int, int]:
    """Return the waiting and the detour that follow `last` and the previous steps of its charge."""
    op, waiting, detour = last, 0, 0
    while True:
        here, successor = sim.ops[op], sim.ops[op + 1]
        transport = sim.transport[here.device, successor.device]
        waiting += successor.start - here.end - transport
        detour += sim.lags[op, _action(sim, op)] + transport - work.arrivals[op, _action(sim, op + 1)]
        if here.first:
            return waiting, detour
        op -= 1


@inlined
def _put(sim: Sim, op: int, device: int, start: int, end: int) -> None:
    earlier, later = neighbours(sim, device, start)
    link(sim, op, device, start, end, earlier, later)


@inlined
def _note(kept: Array, sim: Sim, op: int) -> None:
    kept[op].device, kept[op].start, kept[op].end = sim.ops[op].device, sim.ops[op].start, sim.ops[op].end


@inlined
def _pick_focus(sim: Sim, work: Workspace, weight: float) -> int:
    """Go on through the charges, stop at one with a chance that grows with its cost, and return a step."""
    tally = work.tally[0]
    mean = (tally.waiting + weight * tally.detour) / len(work.turns)
    while True:
        tally.turn = tally.turn + 1 if tally.turn + 1 < len(work.turns) else 0
        last = work.turns[tally.turn]
        waiting, detour = _losses(sim, work, last)
        if waiting + weight * detour >= (uniform(work.stream) - FREE_CHANCE) * mean:
            return last - below(work.stream, last - _first_step(sim, last) + 1)


@inlined
def _pick_ruined(sim: Sim, work: Workspace, focus: int) -> int:
    """List the focus and some rivals, which use the same types at about the same times. Return how many."""
    stream, ruined, count, op = work.stream, work.ruined, 0, focus
    for _ in range(2 + below(stream, MOST_RUINED - 1)):
        if op != NONE:
            first, last, known = _first_step(sim, op), _last_step(sim, op), False
            for k in range(count):
                known |= first <= ruined[k] <= last
            if not known:
                other = below(stream, count + 1)  # keeps the list in random order
                ruined[count] = ruined[other]
                ruined[other] = op if uniform(stream) < PART_SHARE else last
                count += 1
        op = ruined[below(stream, count)]
        op -= below(stream, op - _first_step(sim, op) + 1)
        kind, time = sim.types[sim.ops[op].type], sim.ops[op].start
        if below(stream, 2):
            time = min(sim.ops[op + 1].start, time + int(REACH * sim.head[0].unit))
        earlier, later = neighbours(sim, kind.first + below(stream, kind.count), time + below(stream, 2))
        op = earlier if below(stream, 2) else later
    return count


@inlined
def _draw_style(sim: Sim, stream: Array, weight: float, scale: float, latest: int) -> Style:
    unit = scale * sim.head[0].unit
    return Style(
        weight,
        scale + NOISE * unit * uniform(stream),
        HASTE * scale * uniform(stream),
        SQUEEZE * unit * uniform(stream),
        PRICE * uniform(stream),
        CREDIT * unit * uniform(stream),
        latest + int(REACH * sim.head[0].unit),
    )


@inlined
def _slot(sim: Sim, device: int, end: int, duration: int, style: Style, lowest: float) -> tuple[int, int]:
    """Return the end and overlap of the latest slot that can be squeezed in, or some end below `lowest`."""
    end = clear_of_downtime(sim, device, min(end, style.ceiling), duration)
    earlier, _ = neighbours(sim, device, end)
    while earlier != NONE and end >= lowest:
        other = sim.ops[earlier]
        if other.start < end - duration and other.end - style.squeeze <= end - duration:
            return end, max(0, other.end - end + duration)
        end, earlier = clear_of_downtime(sim, device, min(end, other.start), duration), other.earlier
    return end, 0


@inlined
def _extend_ways(sim: Sim, work: Workspace, last: int, step: int, style: Style, budget: float) -> int:
    """Find the best way to each device, `step` steps before `last`. Return the best action, or NONE."""
    op, ways, best = last - step, work.ways, NONE
    kind, next_kind = sim.types[sim.ops[op].type], sim.types[sim.ops[op + 1].type]
    for i in range(kind.count):
        ways[step, i].guess = math.inf
    for via in range(next_kind.count if step else 1):
        guessed, spent, target, start = 0.0, 0.0, np.int64(sim.ops[op + 1].device), sim.ops[op + 1].start
        if step:
            onwards = ways[step - 1, via]
            guessed, spent, target = onwards.guess, onwards.cost, next_kind.first + via
            start = onwards.end - sim.processing[op + 1, via]
        arrival = work.arrivals[op, via if step else _action(sim, op + 1)]
        for i in range(kind.count if guessed < math.inf else 0):
            way, duration = ways[step, i], sim.processing[op, i]
            transport = sim.transport[kind.first + i, target]
            detour = sim.lags[op, i] + transport - arrival
            cost = spent + style.weight * detour
            guess = guessed + (style.weight + style.haste) * detour + style.noise * uniform(work.stream)
            if duration and cost <= budget and guess < way.guess:
                ideal = start - transport
                lowest = ideal - min(budget - cost, way.guess - guess)
                end, overlap = _slot(sim, kind.first + i, ideal, duration, style, lowest)
                guess += ideal - end + style.price * overlap
                if end >= lowest and guess < way.guess:
                    way.guess, way.cost, way.end, way.via = guess, cost + ideal - end, end, via
                    best = i if best == NONE or guess < ways[step, best].guess else best
    return best


@inlined
def _recreate(sim: Sim, work: Workspace, last: int, style: Style, budget: float) -> bool:
    """Put `last` and its previous steps on the way that seems best. Fail if none is within `budget`."""
    first, action = _first_step(sim, last), NONE
    for step in range(last - first + 1):
        action = _extend_ways(sim, work, last, step, style, budget)
        if action == NONE:
            return False
    if work.ways[last - first, action].end - sim.processing[first, action] < work.tally[0].floor:
        return False
    for op in range(first, last + 1):
        way = work.ways[last - op, action]
        _put(
            sim, op, sim.types[sim.ops[op].type].first + action, way.end - sim.processing[op, action], way.end
        )
        action = way.via
    return True


@inlined
def _unsettle(sim: Sim, work: Workspace, op: int, count: int) -> int:
    """Add `op` to the `count` shifts, and return their new number."""
    if op == NONE or work.marks[op].shifted:
        return count
    position, start = count, sim.ops[op].start
    while position > 0 and work.shifts[position - 1].start < start:
        work.shifts[position] = work.shifts[position - 1]
        position -= 1
    work.shifts[position].op, work.shifts[position].start, work.marks[op].shifted = op, start, True
    return count + 1


@inlined
def _shift(sim: Sim, op: int, start: int) -> None:
    placed = sim.ops[op]
    placed.start, placed.end = start, placed.end + start - placed.start
    if placed.earlier == NONE:
        sim.devices[placed.device].busy_from = start


@inlined
def _list_disturbed(sim: Sim, work: Workspace, ruined: int) -> int:
    """List the operations before those that have left or squeezed in as shifts. Return how many."""
    count = 0
    for k in range(ruined):
        for op in range(_first_step(sim, work.ruined[k]), work.ruined[k] + 1):
            was, placed = work.before[op], sim.ops[op]
            if was.device != placed.device or was.start != placed.start:
                count = _unsettle(sim, work, neighbours(sim, was.device, was.start)[0], count)
            if placed.earlier != NONE and sim.ops[placed.earlier].end > placed.start:
                count = _unsettle(sim, work, placed.earlier, count)
    return count


@inlined
def _settle(sim: Sim, work: Workspace, count: int, budget: float) -> tuple[int, int]:
    """Move the shifts, and all that they touch, as late as they can go, in the same order on each device.

    Return the waiting added, or NEVER if it gives up above `budget`, and the new number of shifts.
    """
    done = waiting = 0
    while done < count and waiting != NEVER:
        op = work.shifts[done].op
        placed, successor = sim.ops[op], sim.ops[op + 1]
        end = successor.start - sim.transport[placed.device, successor.device]
        if placed.later != NONE:
            end = min(end, sim.ops[placed.later].start)
        shift = clear_of_downtime(sim, placed.device, end, placed.end - placed.start) - placed.end
        if shift < 0 or (shift > 0 and done < MOST_FOLLOWING):
            _shift(sim, op, placed.start + shift)
            count = _unsettle(sim, work, placed.earlier, count)
            if not placed.first:
                count = _unsettle(sim, work, op - 1, count)
            elif waiting - shift > budget or placed.start < work.tally[0].floor:
                waiting = NEVER
            else:
                waiting -= shift
        done += 1
    for k in range(count):
        work.marks[work.shifts[k].op].shifted = False
    return waiting, count


@inlined
def _take_off(sim: Sim, last: int) -> None:
    for op in range(_first_step(sim, last), last + 1):
        unlink(sim, op)


@inlined
def _mark_changed(work: Workspace, op: int) -> None:
    if not work.marks[op].changed:
        work.changed[work.tally[0].changed], work.marks[op].changed = op, True
        work.tally[0].changed += 1


@inlined
def _accept(sim: Sim, work: Workspace, count: int, shifted: int, waiting: int, detour: int) -> None:
    tally = work.tally[0]
    for k in range(count):
        for op in range(_first_step(sim, work.ruined[k]), work.ruined[k] + 1):
            _mark_changed(work, op)
    for k in range(shifted):
        _mark_changed(work, work.shifts[k].op)
    tally.waiting += waiting
    tally.detour += detour
    # These are the very sums of `Schedule.cost`, so that rounding cannot make the best worse than the start.
    cost = tally.waiting / 60 + tally.weight * (tally.detour / 60)
    least = tally.best_waiting / 60 + tally.weight * (tally.best_detour / 60)
    if (cost, tally.waiting + tally.detour) < (least, tally.best_waiting + tally.best_detour):
        for k in range(tally.changed):
            _note(work.best, sim, work.changed[k])
            work.marks[work.changed[k]].changed = False
        tally.best_waiting, tally.best_detour, tally.changed = tally.waiting, tally.detour, 0


@inlined
def _undo(sim: Sim, work: Workspace, count: int, recreated: int, shifted: int) -> None:
    for k in range(shifted):
        _shift(sim, work.shifts[k].op, work.shifts[k].start)
    for k in range(recreated):
        _take_off(sim, work.ruined[k])
    for k in range(count):
        for op in range(_first_step(sim, work.ruined[k]), work.ruined[k] + 1):
            _put(sim, op, work.before[op].device, work.before[op].start, work.before[op].end)


@inlined
def _move(sim: Sim, work: Workspace, temperature: float, weight: float, scale: float) -> None:
    ruined, count = work.ruined, _pick_ruined(sim, work, _pick_focus(sim, work, weight))
    waiting, detour, latest = 0, 0, -NEVER
    for k in range(count):
        lost = _losses(sim, work, ruined[k])
        waiting, detour, latest = waiting - lost[0], detour - lost[1], max(latest, sim.ops[ruined[k]].end)
        for op in range(_first_step(sim, ruined[k]), ruined[k] + 1):
            _note(work.before, sim, op)
        _take_off(sim, ruined[k])
    allowed = -temperature * math.log(uniform(work.stream))
    style = _draw_style(sim, work.stream, weight, scale, latest)
    hoped, done, shifted = allowed + style.credit, 0, 0
    while done < count and _recreate(sim, work, ruined[done], style, hoped - waiting - weight * detour):
        lost = _losses(sim, work, ruined[done])
        waiting, detour, done = waiting + lost[0], detour + lost[1], done + 1
    if done == count:
        shifted = _list_disturbed(sim, work, count)
        added, shifted = _settle(sim, work, shifted, hoped - waiting - weight * detour)
        if waiting + added + weight * detour <= allowed:
            _accept(sim, work, count, shifted, waiting + added, detour)
            return
    _undo(sim, work, count, done, shifted)


@compiled
def anneal(sim: Sim, work: Workspace, moves: int, temperature: float, weight: float, scale: float) -> None:
    """Try `moves` moves at one temperature, in seconds, on waiting + `weight` x detour.

    `scale` shrinks the temperature and the moves' daring, for work on a detour that weighs little.
    """
    for _ in range(moves):
        _move(sim, work, scale * temperature, weight, scale)
