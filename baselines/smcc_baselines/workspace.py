"""What annealing keeps beside the simulator, and how a complete schedule gets there."""

from typing import NamedTuple

import numpy as np

from smcc_env import Instance
from smcc_env.primitives import (
    NONE,
    PLACEMENT,
    Array,
    Sim,
    call,
    clear,
    compiled,
    cost,
    detour,
    encode,
    fill_lags,
    link,
    new_stream,
    record,
    size_of,
)

TALLY = record(
    best_cost="f8",  # in minutes; the totals of the present schedule are in the simulator's head
    best_waiting="i8",
    best_detour="i8",
    floor="i8",  # nothing may start before this
    turn="i8",  # the position in `turns`
    changed="i8",  # the length of `changed`
)
MARK = record(changed="?", shifted="?")  # whether an operation is listed in `changed`, and in `shifts`
WAY = record(  # the best way found from a step on a device to the part of its charge that is placed
    guess="f8",  # its cost with noise, by which it is chosen
    cost="f8",
    end="i8",
    via="i8",  # the successor's action
)
SHIFT = record(op="i8", start="i8")


class Workspace(NamedTuple):
    """The best schedule so far, and room for one move."""

    stream: Array
    tally: Array  # (1,) TALLY
    best: Array  # (operations,) PLACEMENT
    changed: Array  # (operations,): those that have moved since the best schedule
    marks: Array  # (operations,) MARK
    turns: Array  # (charges,): their last steps, from late to early
    arrivals: Array  # (operations, width): the least lag plus trip, for each action of the successor
    ruined: Array  # (charges,): each is taken off with all previous steps of its charge
    before: Array  # (operations,) PLACEMENT: where the ruined operations were
    ways: Array  # (steps, width) WAY
    shifts: Array  # (operations,) SHIFT: the operations to settle, with their old starts, latest first


def simulator_for(instance: Instance) -> Sim:
    """Return a new simulator that can tell detours."""
    sim = encode(instance)
    tell_detours(sim)
    return sim


def tell_detours(sim: Sim) -> None:
    """Let a simulator tell detours, on the way to the casters that its castings have now."""
    call(_fill_lags, sim)


def new_workspace(sim: Sim, placements: Array, weight: float, seed: int) -> Workspace:
    """Return a workspace whose best schedule is `placements`, which must be valid."""
    size = size_of(sim)
    castings = np.flatnonzero(sim.ops["type"] == NONE)
    latest_first = np.argsort(-placements["start"][castings], kind="stable")
    most_operations = np.diff(castings, prepend=-1).max()  # of one charge
    tally = np.zeros(1, TALLY)
    tally["best_cost"] = call(add_up, sim, placements, float(weight))
    tally["best_waiting"] = sim.head["waiting"]
    tally["best_detour"] = sim.head["detour"]
    tally["floor"] = min(0, placements["start"].min())
    work = Workspace(
        stream=new_stream(seed),
        tally=tally,
        best=placements.copy(),
        changed=np.zeros(size.operations, np.int64),
        marks=np.zeros(size.operations, MARK),
        turns=castings[latest_first] - 1,
        arrivals=np.zeros((size.operations, size.width), np.int64),
        ruined=np.zeros(size.charges, np.int64),
        before=np.zeros(size.operations, PLACEMENT),
        ways=np.zeros((most_operations, size.width), WAY),
        shifts=np.zeros(size.operations, SHIFT),
    )
    call(_fill_arrivals, sim, work.arrivals)
    return work


def load_best(sim: Sim, work: Workspace) -> None:
    """Make the best schedule the present one."""
    call(_load, sim, work.best, np.argsort(-work.best["start"]))
    sim.head["waiting"] = work.tally["best_waiting"]
    sim.head["detour"] = work.tally["best_detour"]


@compiled
def add_up(sim: Sim, placements: Array, weight: float) -> float:
    """Put the weight and a schedule's waiting and detour in the simulator's head, and return its cost."""
    head = sim.head[0]
    head.weight = weight
    head.waiting = 0
    head.detour = 0
    for op in range(head.operations):
        if sim.ops[op].type != NONE:
            placed = placements[op]
            successor = placements[op + 1]
            action = placed.device - sim.types[sim.ops[op].type].first
            head.waiting += successor.start - placed.end - sim.transport[placed.device, successor.device]
            head.detour += detour(sim, op, action, successor.device)
    return cost(sim)


@compiled
def _fill_lags(sim: Sim) -> None:
    fill_lags(sim)


@compiled
def _fill_arrivals(sim: Sim, arrivals: Array) -> None:
    """Tabulate the part of `detour` that all devices of a step share. Casting has the one action 0."""
    for op in range(sim.head[0].operations):
        if sim.ops[op].type == NONE:
            continue
        device = sim.types[sim.ops[op].type].first
        successor = sim.ops[op + 1]
        if successor.type == NONE:
            first_target = successor.device
            targets = 1
        else:
            first_target = sim.types[successor.type].first
            targets = sim.types[successor.type].count
        for via in range(targets):
            target = first_target + via
            arrivals[op, via] = sim.lags[op, 0] + sim.transport[device, target] - detour(sim, op, 0, target)


@compiled
def _load(sim: Sim, placements: Array, latest_first: Array) -> None:
    clear(sim)
    for op in latest_first:
        if sim.ops[op].type != NONE:
            placed = placements[op]
            later = sim.devices[placed.device].earliest
            link(sim, op, placed.device, placed.start, placed.end, NONE, later)
