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
    detour,
    encode,
    fill_lags,
    link,
    new_stream,
    record,
    size_of,
)

TALLY = record(
    weight="f8",  # of detour in the cost by which the best schedule is chosen
    waiting="i8",  # of the present schedule
    detour="i8",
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
    call(_fill_lags, sim)
    return sim


def new_workspace(sim: Sim, placements: Array, weight: float, seed: int) -> Workspace:
    """Return a workspace whose best schedule is `placements`, which must be valid."""
    size, castings = size_of(sim), np.flatnonzero(sim.ops["type"] == NONE)
    waiting, detours, earliest = call(totals, sim, placements)
    work = Workspace(
        stream=new_stream(seed),
        tally=np.array([(weight, waiting, detours, waiting, detours, min(0, earliest), 0, 0)], TALLY),
        best=placements.copy(),
        changed=np.zeros(size.operations, np.int64),
        marks=np.zeros(size.operations, MARK),
        turns=castings[np.argsort(-placements["start"][castings], kind="stable")] - 1,
        arrivals=np.zeros((size.operations, size.width), np.int64),
        ruined=np.zeros(size.charges, np.int64),
        before=np.zeros(size.operations, PLACEMENT),
        ways=np.zeros((np.diff(castings, prepend=-1).max(), size.width), WAY),
        shifts=np.zeros(size.operations, SHIFT),
    )
    call(_fill_arrivals, sim, work.arrivals)
    return work


def load_best(sim: Sim, work: Workspace) -> None:
    """Make the best schedule the present one."""
    call(_load, sim, work.best, np.argsort(-work.best["start"]))
    work.tally["waiting"], work.tally["detour"] = work.tally["best_waiting"], work.tally["best_detour"]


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
def _fill_lags(sim: Sim) -> None:
    fill_lags(sim)


@compiled
def _fill_arrivals(sim: Sim, arrivals: Array) -> None:
    """Tabulate the part of `detour` that all devices of a step share. Casting has the one action 0."""
    for op in range(sim.head[0].operations):
        if sim.ops[op].type != NONE:
            device, after = sim.types[sim.ops[op].type].first, sim.ops[op + 1]
            for via in range(1 if after.type == NONE else sim.types[after.type].count):
                target = after.device if after.type == NONE else sim.types[after.type].first + via
                arrivals[op, via] = (
                    sim.lags[op, 0] + sim.transport[device, target] - detour(sim, op, 0, target)
                )


@compiled
def _load(sim: Sim, placements: Array, latest_first: Array) -> None:
    clear(sim)
    for op in latest_first:
        if sim.ops[op].type != NONE:
            at = placements[op]
            link(sim, op, at.device, at.start, at.end, NONE, sim.devices[at.device].earliest)
