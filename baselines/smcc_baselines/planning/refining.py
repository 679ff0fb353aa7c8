"""The fine search: annealing on a complete plan, in which a move touches only its surroundings.

Most moves are those of `search`. The others shift a few neighbouring casts, and let the steps settle.
"""

import math
from typing import NamedTuple

import numpy as np

from smcc_baselines.annealing import (
    Move,
    any_step_up_to,
    make_move,
    mark_changed,
    mark_move,
    move_to,
    pick_focus,
    pick_rival,
    pick_ruined,
    save_as_best,
    settle,
    undo,
    unsettle,
)
from smcc_baselines.planning.arrays import Candidate, Orders, beats, draw_shift, new_score, wait_after
from smcc_baselines.recreating import first_step
from smcc_baselines.workspace import Workspace, load_best, new_workspace, tell_detours
from smcc_env.primitives import (
    NEVER,
    NONE,
    Array,
    Sim,
    below,
    call,
    clear_of_downtime,
    compiled,
    inlined,
    link,
    uniform,
)

SHIFT_SHARE = 0.15
"""The share of the moves that shift casts."""
REACH = 0.4
"""How far casts are shifted at most, in mean processing times."""
MOST_RIVALS = 8
MOST_SHIFTED = 16
MOST_SKIPPED = 30
"""While there are faults, a move passes over up to so many charges that have none."""
LEAST_WEIGHT = 0.05
"""Waiting guides the moves as if it weighed at least this."""


class Refinement(NamedTuple):
    """What is kept beside the workspace of `search`."""

    score: Array  # (1,) SCORE: of the plan in the simulator
    best_score: Array  # (1,) SCORE: of the workspace's best plan
    faults: Array  # (operations,): each step's part of the fault
    shifted: Array  # (MOST_SHIFTED,): the casts of the move under trial


def begin_refining(sim: Sim, orders: Orders, start: Candidate, seed: int) -> tuple[Workspace, Refinement]:
    """Put a plan into the simulator, and score it."""
    for field in ("device", "start", "end"):
        sim.ops[field] = start.placements[field]
    tell_detours(sim)
    work = new_workspace(sim, start.placements, 0.0, seed)
    work.tally["floor"] = -NEVER  # An early start is a fault, which has its price.
    load_best(sim, work)
    faults = np.zeros(len(sim.ops), np.int64)
    state = Refinement(new_score(), new_score(), faults, np.zeros(MOST_SHIFTED, np.int64))
    castings = orders.charges["casting"]
    call(_begin, sim, orders, state, castings[np.argsort(-sim.ops["start"][castings])])
    return work, state


@compiled
def _begin(sim: Sim, orders: Orders, state: Refinement, castings_latest_first: Array) -> None:
    score = state.score[0]
    score.cost = orders.rules[0].waiting_weight * sim.head[0].waiting
    score.fault = 0
    for op in castings_latest_first:
        casting = sim.ops[op]
        link(sim, op, casting.device, casting.start, casting.end, NONE, sim.devices[casting.device].earliest)
        charge = orders.charges[orders.charge_of[op]]
        score.cost += charge.has_due * abs(casting.end - charge.due)
        for step in range(first_step(sim, op - 1), op):
            score.fault += _update_fault(sim, orders, state, step)
    state.best_score[0] = score


@inlined
def _update_fault(sim: Sim, orders: Orders, state: Refinement, op: int) -> int:
    """Work out a step's fault again, and return by how much it has grown."""
    rules = orders.rules[0]
    fault = max(0, wait_after(sim, op) - rules.longest_wait)
    if sim.ops[op].first:
        fault += max(0, rules.earliest - sim.ops[op].start)
    growth = fault - state.faults[op]
    state.faults[op] = fault
    return growth


@inlined
def _update_faults(sim: Sim, orders: Orders, work: Workspace, state: Refinement, move: Move) -> int:
    growth = 0
    for k in range(move.ruined):
        for op in range(first_step(sim, work.ruined[k]), work.ruined[k] + 1):
            growth += _update_fault(sim, orders, state, op)
    for k in range(move.shifted):
        growth += _update_fault(sim, orders, state, work.shifts[k].op)
    return growth


@inlined
def _fault_up_to(sim: Sim, state: Refinement, last: int) -> int:
    """Return the fault of a step and the previous steps of its charge."""
    fault = 0
    for op in range(first_step(sim, last), last + 1):
        fault += state.faults[op]
    return fault


@inlined
def _pick_focus(sim: Sim, orders: Orders, work: Workspace, state: Refinement) -> int:
    """Return the step around which to move. Charges that wait long or have a fault are the likelier."""
    skips = below(work.stream, 2) * MOST_SKIPPED if state.score[0].fault else 0
    while True:
        focus = pick_focus(sim, work, 0.0)
        if not skips or _fault_up_to(sim, state, orders.charges[orders.charge_of[focus]].casting - 1):
            return focus
        skips -= 1


@inlined
def _charges_of(orders: Orders, cast: int) -> range:
    return range(orders.casts[cast].first, orders.casts[cast].first + orders.casts[cast].count)


@inlined
def _add_cast(state: Refinement, cast: int, count: int) -> int:
    """Add a cast to the `count` shifted ones, unless it is among them. Return their new number."""
    for k in range(count):
        if state.shifted[k] == cast:
            return count
    state.shifted[count] = cast
    return count + 1


@inlined
def _pick_casts(sim: Sim, orders: Orders, stream: Array, state: Refinement, focus: int, shift: int) -> int:
    """List the focus's cast, some that compete with it, and all that those would push on their casters.

    Return how many, or 0 if they are too many or one would meet downtime.
    """
    count = _add_cast(state, orders.cast_of[focus], 0)
    for _ in range(below(stream, 2) * below(stream, MOST_RIVALS + 1)):
        cast = orders.casts[state.shifted[below(stream, count)]]
        casting = orders.charges[cast.first + below(stream, cast.count)].casting
        rival = pick_rival(sim, stream, any_step_up_to(sim, stream, casting - 1))
        if rival != NONE:
            count = _add_cast(state, orders.cast_of[rival], count)

    done = 0
    while done < count:
        cast = orders.casts[state.shifted[done]]
        first = sim.ops[orders.charges[cast.first].casting]
        last = sim.ops[orders.charges[cast.first + cast.count - 1].casting]
        end = last.end + shift
        if count == MOST_SHIFTED or clear_of_downtime(sim, last.device, end, last.end - first.start) < end:
            return 0
        setup = orders.rules[0].setup
        if last.later != NONE and sim.ops[last.later].start < end + setup:
            count = _add_cast(state, orders.cast_of[last.later], count)
        elif first.earlier != NONE and sim.ops[first.earlier].end + setup > first.start + shift:
            count = _add_cast(state, orders.cast_of[first.earlier], count)
        done += 1
    return count


@inlined
def _shift_castings(sim: Sim, orders: Orders, state: Refinement, casts: int, shift: int) -> int:
    """Shift the listed casts, and return the earliness and tardiness that this adds."""
    added = 0
    for k in range(casts):
        for number in _charges_of(orders, state.shifted[k]):
            charge = orders.charges[number]
            lateness = sim.ops[charge.casting].end - charge.due
            added += charge.has_due * (abs(lateness + shift) - abs(lateness))
            move_to(sim, charge.casting, sim.ops[charge.casting].start + shift)
    return added


@inlined
def _follow_casts(
    sim: Sim, orders: Orders, work: Workspace, state: Refinement, casts: int, shift: int, allowed: float
) -> Move:
    """Let the steps settle after the listed casts were shifted. Give up well above the `allowed` waiting."""
    charges = 0
    for k in range(casts):
        for number in _charges_of(orders, state.shifted[k]):
            charges = unsettle(sim, work, orders.charges[number].casting - 1, charges)
    budget = max(0.0, allowed) + 2 * charges * abs(shift)
    waiting, shifted = settle(sim, work, charges, budget)
    return Move(0, 0, shifted, NEVER if waiting == NEVER else waiting + charges * shift, 0)


@inlined
def _accept(sim: Sim, work: Workspace, state: Refinement, move: Move, cost: float, fault: int) -> None:
    """Keep a move that has added this cost and fault."""
    mark_move(sim, work, move)
    sim.head[0].waiting += move.waiting
    score = state.score[0]
    score.cost += cost
    score.fault += fault
    if beats(score.cost + 1e-3, score.fault, state.best_score):  # by more than the sums' rounding
        state.best_score[0] = score
        save_as_best(sim, work)


@compiled
def refine(
    sim: Sim,
    orders: Orders,
    work: Workspace,
    state: Refinement,
    moves: int,
    temperature: float,
    penalty: float,
) -> None:
    """Try `moves` moves at one temperature, on cost + `penalty` x fault."""
    rules = orders.rules[0]
    weight = max(rules.waiting_weight, LEAST_WEIGHT)
    for _ in range(moves):
        focus = _pick_focus(sim, orders, work, state)
        allowed = -temperature * math.log(uniform(work.stream))
        casts = 0
        shift = draw_shift(work.stream, rules.tick, REACH * sim.head[0].unit)
        if uniform(work.stream) < SHIFT_SHARE:
            casts = _pick_casts(sim, orders, work.stream, state, focus, shift)
        deviation = _shift_castings(sim, orders, state, casts, shift)
        if casts:
            move = _follow_casts(sim, orders, work, state, casts, shift, (allowed - deviation) / weight)
        else:
            ruined = pick_ruined(sim, work, focus)
            hope = 0.0
            for k in range(ruined):
                hope += penalty * _fault_up_to(sim, state, work.ruined[k])
            move = make_move(sim, work, ruined, (allowed + hope) / weight, 0.0, 1.0)

        if move.waiting != NEVER:
            cost = rules.waiting_weight * move.waiting + deviation
            fault = _update_faults(sim, orders, work, state, move)
            if cost + penalty * fault <= allowed:
                for k in range(casts):
                    for number in _charges_of(orders, state.shifted[k]):
                        mark_changed(work, orders.charges[number].casting)
                _accept(sim, work, state, move, cost, fault)
                continue
        _shift_castings(sim, orders, state, casts, -shift)
        undo(sim, work, move)
        if move.waiting != NEVER:
            _update_faults(sim, orders, work, state, move)
