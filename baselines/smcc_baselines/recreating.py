"""The half of an annealing move that puts a charge back, on the way through the plant that seems best.

The way is found step by step from the last, by dynamic programming over the devices. Its costs are guessed
with noise, and its slots may overlap the operations before them, which then have to settle.
"""

import math
from typing import NamedTuple

import numpy as np

from smcc_baselines.workspace import Workspace
from smcc_env.primitives import (
    NONE,
    Array,
    Sim,
    clear_of_downtime,
    inlined,
    link,
    neighbours,
    uniform,
)

REACH = 6.0
"""How far after the ruined operations a move looks, so that a long backlog does not slow it."""
# A move draws its `Style` between 0 and these. Times are in units of the mean processing time.
NOISE = 0.15
HASTE = 0.25
SQUEEZE = 1.0
PRICE = 2.0
CREDIT = 1.8


class Style(NamedTuple):
    """How one move chooses the charges' ways."""

    weight: float  # of detour
    noise: float  # the most by which a step's cost is misjudged
    haste: float  # a further weight of detour, for choosing only
    squeeze: float  # the most by which a slot may overlap the operation before it
    price: float  # the waiting that a second of such overlap is guessed to cause
    credit: float  # the most waiting that settling is hoped to save
    ceiling: int  # no slot ends later


class _Onwards(NamedTuple):
    """A way from an operation's successor to the part of the charge that is placed."""

    guess: float  # its cost with noise; infinite if there is no such way
    cost: float
    device: int | np.int64  # the successor's
    start: int
    arrival: int  # see `Workspace.arrivals`


@inlined
def first_step(sim: Sim, op: int) -> int:
    """Return the first step of an operation's charge."""
    while not sim.ops[op].first:
        op -= 1
    return op


@inlined
def action_of(sim: Sim, op: int) -> int:
    """Return the number of an operation's device within its type. Casting has the one action 0."""
    placed = sim.ops[op]
    return 0 if placed.type == NONE else placed.device - sim.types[placed.type].first


@inlined
def put(sim: Sim, op: int, device: int, start: int, end: int) -> None:
    """Put an operation on a device, whether or not there is room."""
    earlier, later = neighbours(sim, device, start)
    link(sim, op, device, start, end, earlier, later)


@inlined
def draw_style(sim: Sim, stream: Array, weight: float, scale: float, latest: int) -> Style:
    """Draw the style of a move whose ruined operations end at `latest`."""
    unit = scale * sim.head[0].unit
    return Style(
        weight=weight,
        noise=scale + NOISE * unit * uniform(stream),
        haste=HASTE * scale * uniform(stream),
        squeeze=SQUEEZE * unit * uniform(stream),
        price=PRICE * uniform(stream),
        credit=CREDIT * unit * uniform(stream),
        ceiling=latest + int(REACH * sim.head[0].unit),
    )


@inlined
def _slot(sim: Sim, device: int, end: int, duration: int, style: Style, lowest: float) -> tuple[int, int]:
    """Return the end and overlap of the latest slot that can be squeezed in, or some end below `lowest`."""
    end = clear_of_downtime(sim, device, min(end, style.ceiling), duration)
    earlier, _ = neighbours(sim, device, end)
    while earlier != NONE and end >= lowest:
        other = sim.ops[earlier]
        start = end - duration
        if other.start < start and other.end - style.squeeze <= start:
            return end, max(0, other.end - start)
        end = clear_of_downtime(sim, device, min(end, other.start), duration)
        earlier = other.earlier
    return end, 0


@inlined
def _onwards(sim: Sim, work: Workspace, op: int, step: int, via: int) -> _Onwards:
    """Return the way on from `op` through its successor's action `via`. At step 0 the successor is placed."""
    successor = sim.ops[op + 1]
    if step == 0:
        device = np.int64(successor.device)  # Numba needs one type for both returns.
        arrival = work.arrivals[op, action_of(sim, op + 1)]
        return _Onwards(0.0, 0.0, device, successor.start, arrival)
    way = work.ways[step - 1, via]
    device = sim.types[successor.type].first + via
    start = way.end - sim.processing[op + 1, via]
    return _Onwards(way.guess, way.cost, device, start, work.arrivals[op, via])


@inlined
def _extend_ways(sim: Sim, work: Workspace, last: int, step: int, style: Style, budget: float) -> int:
    """Find the best way to each device, `step` steps before `last`. Return the best action, or NONE."""
    op = last - step
    devices = sim.types[sim.ops[op].type]
    for action in range(devices.count):
        work.ways[step, action].guess = math.inf
    best = NONE
    successor_actions = 1 if step == 0 else sim.types[sim.ops[op + 1].type].count
    for via in range(successor_actions):
        onwards = _onwards(sim, work, op, step, via)
        if onwards.guess == math.inf:
            continue
        for action in range(devices.count):
            way = work.ways[step, action]
            device = devices.first + action
            duration = sim.processing[op, action]
            transport = sim.transport[device, onwards.device]
            detour = sim.lags[op, action] + transport - onwards.arrival
            cost = onwards.cost + style.weight * detour
            guess = onwards.guess + (style.weight + style.haste) * detour + style.noise * uniform(work.stream)
            if duration == 0 or cost > budget or guess >= way.guess:
                continue
            ideal_end = onwards.start - transport
            lowest_end = ideal_end - min(budget - cost, way.guess - guess)
            end, overlap = _slot(sim, device, ideal_end, duration, style, lowest_end)
            guess += ideal_end - end + style.price * overlap
            if end >= lowest_end and guess < way.guess:
                way.guess = guess
                way.cost = cost + ideal_end - end
                way.end = end
                way.via = via
                if best == NONE or guess < work.ways[step, best].guess:
                    best = action
    return best


@inlined
def recreate(sim: Sim, work: Workspace, last: int, style: Style, budget: float) -> bool:
    """Put `last` and its previous steps on the way that seems best. Fail if none is within `budget`."""
    first = first_step(sim, last)
    action = NONE
    for step in range(last - first + 1):
        action = _extend_ways(sim, work, last, step, style, budget)
        if action == NONE:
            return False
    if work.ways[last - first, action].end - sim.processing[first, action] < work.tally[0].floor:
        return False
    for op in range(first, last + 1):
        way = work.ways[last - op, action]
        device = sim.types[sim.ops[op].type].first + action
        put(sim, op, device, way.end - sim.processing[op, action], way.end)
        action = way.via
    return True
