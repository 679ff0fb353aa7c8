"""Simulated annealing by ruin and recreate, on a complete schedule.

A move takes a few neighbouring charges off their devices and squeezes them in again, in a new order and on
new devices. Then the earlier operations settle: those in the way are pushed, and those that were held up
follow. So a move pays for the room that it takes, and gets credit for the room that it makes.

The constants, here and in `recreating`, were chosen on validation instances.
"""

import math
from typing import NamedTuple

from smcc_baselines.recreating import REACH, action_of, draw_style, first_step, put, recreate
from smcc_baselines.workspace import Workspace
from smcc_env.primitives import (
    NEVER,
    NONE,
    Array,
    Sim,
    below,
    clear_of_downtime,
    compiled,
    cost,
    inlined,
    neighbours,
    uniform,
    unlink,
    weighted_cost,
)

MOST_RUINED = 7
PART_SHARE = 0.3
"""How often a charge is taken off only up to the step that was picked, and not whole."""
FREE_CHANCE = 0.15
"""How often a charge without any cost is the focus of a move when its turn comes."""
MOST_FOLLOWING = 500
"""After so many operations have settled, the rest move only if they are pushed."""


class Move(NamedTuple):
    """A move that has been made, and is yet to be kept or undone."""

    ruined: int  # how many charges were taken off,
    recreated: int  # and put back
    shifted: int  # how many operations have settled
    waiting: int  # what it has added; NEVER if it was given up
    detour: int


@inlined
def _last_step(sim: Sim, op: int) -> int:
    while sim.ops[op + 1].type != NONE:
        op += 1
    return op


@inlined
def _losses(sim: Sim, work: Workspace, last: int) -> tuple[int, int]:
    """Return the waiting and the detour that follow `last` and the previous steps of its charge."""
    waiting = 0
    detour = 0
    op = last
    while True:
        placed = sim.ops[op]
        successor = sim.ops[op + 1]
        transport = sim.transport[placed.device, successor.device]
        waiting += successor.start - placed.end - transport
        detour += sim.lags[op, action_of(sim, op)] + transport - work.arrivals[op, action_of(sim, op + 1)]
        if placed.first:
            return waiting, detour
        op -= 1


@inlined
def note(placements: Array, sim: Sim, op: int) -> None:
    """Copy where an operation is into `placements`."""
    placements[op].device = sim.ops[op].device
    placements[op].start = sim.ops[op].start
    placements[op].end = sim.ops[op].end


@inlined
def any_step_up_to(sim: Sim, stream: Array, op: int) -> int:
    """Draw `op` or one of the previous steps of its charge."""
    return op - below(stream, op - first_step(sim, op) + 1)


@inlined
def pick_focus(sim: Sim, work: Workspace, weight: float) -> int:
    """Go on through the charges, stop at one with a chance that grows with its cost, and return a step."""
    head = sim.head[0]
    tally = work.tally[0]
    mean_cost = weighted_cost(head.waiting, head.detour, weight) / len(work.turns)
    while True:
        tally.turn += 1
        if tally.turn == len(work.turns):
            tally.turn = 0
        last = work.turns[tally.turn]
        waiting, detour = _losses(sim, work, last)
        if weighted_cost(waiting, detour, weight) >= (uniform(work.stream) - FREE_CHANCE) * mean_cost:
            return any_step_up_to(sim, work.stream, last)


@inlined
def pick_rival(sim: Sim, stream: Array, op: int) -> int:
    """Draw an operation that uses the same type as `op` at about the same time. There may be NONE."""
    devices = sim.types[sim.ops[op].type]
    time = sim.ops[op].start
    if below(stream, 2):
        time = min(sim.ops[op + 1].start, time + int(REACH * sim.head[0].unit))
    device = devices.first + below(stream, devices.count)
    earlier, later = neighbours(sim, device, time + below(stream, 2))
    return earlier if below(stream, 2) else later


@inlined
def _add_ruined(sim: Sim, work: Workspace, op: int, count: int) -> int:
    """Add `op`'s charge to the `count` ruined ones, unless it is among them. Return their new number."""
    first = first_step(sim, op)
    last = _last_step(sim, op)
    for k in range(count):
        if first <= work.ruined[k] <= last:
            return count
    position = below(work.stream, count + 1)  # keeps the list in random order
    work.ruined[count] = work.ruined[position]
    work.ruined[position] = op if uniform(work.stream) < PART_SHARE else last
    return count + 1


@inlined
def pick_ruined(sim: Sim, work: Workspace, focus: int) -> int:
    """List the focus, some of its rivals and some of theirs in `work.ruined`. Return how many."""
    count = 0
    op = focus
    for _ in range(2 + below(work.stream, MOST_RUINED - 1)):
        if op != NONE:
            count = _add_ruined(sim, work, op, count)
        listed = work.ruined[below(work.stream, count)]
        op = pick_rival(sim, work.stream, any_step_up_to(sim, work.stream, listed))
    return count


@inlined
def unsettle(sim: Sim, work: Workspace, op: int, count: int) -> int:
    """Add `op` to the `count` shifts, and return their new number."""
    if op == NONE or work.marks[op].shifted:
        return count
    start = sim.ops[op].start
    position = count
    while position > 0 and work.shifts[position - 1].start < start:
        work.shifts[position] = work.shifts[position - 1]
        position -= 1
    work.shifts[position].op = op
    work.shifts[position].start = start
    work.marks[op].shifted = True
    return count + 1


@inlined
def move_to(sim: Sim, op: int, start: int) -> None:
    """Give an operation another start, in the same place in its device's order."""
    placed = sim.ops[op]
    placed.end += start - placed.start
    placed.start = start
    if placed.earlier == NONE:
        sim.devices[placed.device].busy_from = start


@inlined
def _list_disturbed(sim: Sim, work: Workspace, ruined: int) -> int:
    """List the operations before those that have left or squeezed in as shifts. Return how many."""
    count = 0
    for k in range(ruined):
        for op in range(first_step(sim, work.ruined[k]), work.ruined[k] + 1):
            was = work.before[op]
            placed = sim.ops[op]
            if was.device != placed.device or was.start != placed.start:
                earlier, _ = neighbours(sim, was.device, was.start)
                count = unsettle(sim, work, earlier, count)
            if placed.earlier != NONE and sim.ops[placed.earlier].end > placed.start:
                count = unsettle(sim, work, placed.earlier, count)
    return count


@inlined
def settle(sim: Sim, work: Workspace, count: int, budget: float) -> tuple[int, int]:
    """Move the shifts, and all that they touch, as late as they can go, in the same order on each device.

    Return the waiting added, or NEVER if it gives up above `budget`, and the new number of shifts.
    """
    done = 0
    waiting = 0
    while done < count and waiting != NEVER:
        op = work.shifts[done].op
        placed = sim.ops[op]
        successor = sim.ops[op + 1]
        end = successor.start - sim.transport[placed.device, successor.device]
        if placed.later != NONE:
            end = min(end, sim.ops[placed.later].start)
        shift = clear_of_downtime(sim, placed.device, end, placed.end - placed.start) - placed.end
        if shift < 0 or (shift > 0 and done < MOST_FOLLOWING):
            move_to(sim, op, placed.start + shift)
            count = unsettle(sim, work, placed.earlier, count)
            if not placed.first:
                count = unsettle(sim, work, op - 1, count)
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
    for op in range(first_step(sim, last), last + 1):
        unlink(sim, op)


@inlined
def mark_changed(work: Workspace, op: int) -> None:
    """Note that an operation is no longer where the best schedule has it."""
    if not work.marks[op].changed:
        work.marks[op].changed = True
        work.changed[work.tally[0].changed] = op
        work.tally[0].changed += 1


@inlined
def mark_move(sim: Sim, work: Workspace, move: Move) -> None:
    """Note that a move's operations are no longer where the best schedule has them."""
    for k in range(move.ruined):
        for op in range(first_step(sim, work.ruined[k]), work.ruined[k] + 1):
            mark_changed(work, op)
    for k in range(move.shifted):
        mark_changed(work, work.shifts[k].op)


@inlined
def save_as_best(sim: Sim, work: Workspace) -> None:
    """Make the present schedule the best one."""
    for k in range(work.tally[0].changed):
        note(work.best, sim, work.changed[k])
        work.marks[work.changed[k]].changed = False
    work.tally[0].changed = 0


@inlined
def _accept(sim: Sim, work: Workspace, move: Move) -> None:
    head = sim.head[0]
    tally = work.tally[0]
    mark_move(sim, work, move)
    head.waiting += move.waiting
    head.detour += move.detour
    if (cost(sim), head.waiting + head.detour) < (tally.best_cost, tally.best_waiting + tally.best_detour):
        save_as_best(sim, work)
        tally.best_cost = cost(sim)
        tally.best_waiting = head.waiting
        tally.best_detour = head.detour


@inlined
def undo(sim: Sim, work: Workspace, move: Move) -> None:
    """Put all that a move has touched back where it was."""
    for k in range(move.shifted):
        move_to(sim, work.shifts[k].op, work.shifts[k].start)
    for k in range(move.recreated):
        _take_off(sim, work.ruined[k])
    for k in range(move.ruined):
        for op in range(first_step(sim, work.ruined[k]), work.ruined[k] + 1):
            was = work.before[op]
            put(sim, op, was.device, was.start, was.end)


@inlined
def _ruin(sim: Sim, work: Workspace, ruined: int) -> tuple[int, int, int]:
    """Take off the ruined operations. Return the change in waiting and in detour, and their latest end."""
    waiting = 0
    detour = 0
    latest = -NEVER
    for k in range(ruined):
        last = work.ruined[k]
        charge_waiting, charge_detour = _losses(sim, work, last)
        waiting -= charge_waiting
        detour -= charge_detour
        latest = max(latest, sim.ops[last].end)
        for op in range(first_step(sim, last), last + 1):
            note(work.before, sim, op)
        _take_off(sim, last)
    return waiting, detour, latest


@inlined
def make_move(sim: Sim, work: Workspace, ruined: int, allowed: float, weight: float, scale: float) -> Move:
    """Ruin, recreate and settle. Give up once the move is unlikely to add less cost than is `allowed`."""
    waiting, detour, latest = _ruin(sim, work, ruined)
    style = draw_style(sim, work.stream, weight, scale, latest)
    budget = allowed + style.credit

    recreated = 0
    while recreated < ruined:
        last = work.ruined[recreated]
        if not recreate(sim, work, last, style, budget - waiting - weight * detour):
            return Move(ruined, recreated, 0, NEVER, detour)
        charge_waiting, charge_detour = _losses(sim, work, last)
        waiting += charge_waiting
        detour += charge_detour
        recreated += 1

    disturbed = _list_disturbed(sim, work, ruined)
    added_waiting, shifted = settle(sim, work, disturbed, budget - waiting - weight * detour)
    waiting = NEVER if added_waiting == NEVER else waiting + added_waiting
    return Move(ruined, recreated, shifted, waiting, detour)


@compiled
def anneal(sim: Sim, work: Workspace, moves: int, temperature: float, weight: float, scale: float) -> None:
    """Try `moves` moves at one temperature, in seconds, on waiting + `weight` x detour.

    `scale` shrinks the temperature and the moves' daring, for work on a detour that weighs little.
    """
    for _ in range(moves):
        ruined = pick_ruined(sim, work, pick_focus(sim, work, weight))
        allowed = -scale * temperature * math.log(uniform(work.stream))
        move = make_move(sim, work, ruined, allowed, weight, scale)
        if weighted_cost(move.waiting, move.detour, weight) <= allowed:
            _accept(sim, work, move)
        else:
            undo(sim, work, move)
