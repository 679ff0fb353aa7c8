"""Building a schedule backwards: `begin`, then `place` until no operation is ready."""

from typing import TypeVar

from smcc_env.core.arrays import NEVER, NONE, Array
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import SEQ2, Sim
from smcc_env.static.simulator.detours import fill_detours, fill_lags
from smcc_env.static.simulator.orders import enqueue, fill_queue
from smcc_env.static.simulator.push import push, push_position
from smcc_env.static.simulator.timeline import clear, fit, link

_Amount = TypeVar("_Amount", float, Array)


@inlined
def next_operation(sim: Sim) -> int:
    """Return the operation that the next step places."""
    return sim.queue[sim.head[0].ready - 1].op


@inlined
def offer(sim: Sim, pushing: bool) -> None:
    """Work out the slot that each device would give the next operation, by push or by fit."""
    op = next_operation(sim)
    device_type = sim.types[sim.ops[op].type]
    successor = sim.ops[op + 1]
    for i in range(sim.processing.shape[1]):
        slot = sim.slots[i]
        device = device_type.first + i
        duration = sim.processing[op, i]
        slot.duration = duration
        if duration == 0:
            continue
        transport = sim.transport[device, successor.device]
        ideal_end = successor.start - transport
        pushed_waiting = 0
        if pushing:
            end, earlier, later = push_position(sim, device, ideal_end, duration)
            pushed_waiting = push(sim, earlier, end - duration, False)
        else:
            end, earlier, later = fit(sim, device, ideal_end, duration)
        slot.device = device
        slot.transport = transport
        slot.ideal_end = ideal_end
        slot.end = end
        slot.earlier = earlier
        slot.later = later
        slot.waiting = ideal_end - end + pushed_waiting
        slot.detour = 0
    if sim.head[0].weight > 0:
        fill_detours(sim, op)


@inlined
def begin(sim: Sim, order: int, weight: float) -> None:
    """Start over, with only the casting operations placed."""
    head = sim.head[0]
    head.order = order
    head.weight = weight
    head.waiting = 0
    head.detour = 0
    head.transport = 0
    head.refining = 0
    if weight > 0:
        fill_lags(sim)
    clear(sim)
    fill_queue(sim)
    offer(sim, False)  # on empty devices, push and fit agree


@inlined
def advance(sim: Sim, pushing: bool) -> None:
    """Move on from the next operation, which has been put on a device."""
    head = sim.head[0]
    head.ready -= 1
    done = sim.queue[head.ready]
    if not sim.ops[done.op].first:
        enqueue(sim, done.op - 1, done.rank)
    if head.ready > 0:
        offer(sim, pushing)


@inlined
def place(sim: Sim, action: int) -> None:
    """Put the next operation in the slot of an eligible device."""
    head = sim.head[0]
    slot = sim.slots[action]
    op = next_operation(sim)
    start = slot.end - slot.duration
    pushing = head.order >= SEQ2  # or SEQ3
    if pushing:
        push(sim, slot.earlier, start, True)
    link(sim, op, slot.device, start, slot.end, slot.earlier, slot.later)
    head.waiting += slot.waiting
    head.detour += slot.detour
    head.transport += slot.transport
    if not sim.ops[op].first:
        head.refining += slot.duration
    advance(sim, pushing)


@inlined
def weighted_cost(waiting: _Amount, detour: _Amount, weight: float) -> _Amount:
    """Return what waiting and detour cost together, in their own unit of time."""
    return waiting + weight * detour


@inlined
def cost(sim: Sim) -> float:
    """Return the cost of the operations placed, in minutes."""
    head = sim.head[0]
    if head.weight == 0:  # This saves a division.
        return head.waiting / 60
    return weighted_cost(head.waiting / 60, head.detour / 60, head.weight)


@inlined
def least_waiting(sim: Sim) -> int:
    """Return the first action with the least added waiting, and then the least transport."""
    best = NONE
    waiting = NEVER
    transport = 0
    for i in range(sim.processing.shape[1]):
        slot = sim.slots[i]
        if slot.duration > 0 and (slot.waiting, slot.transport) < (waiting, transport):
            best = i
            waiting = slot.waiting
            transport = slot.transport
    return best
