"""More columns for the observation: what the charge's steps, and those of other charges, are heading for.

Nothing is placed or searched. Other charges are projected at their pre-starts, and this charge's
previous steps at their best fits.
"""

import numpy as np

from smcc_env.core.arrays import BOUND, NEVER, NONE, Array, Record, bounded, record
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim, Size
from smcc_env.static.simulator.observation import FAR, SCANNED, WIDTH, greedy_slot
from smcc_env.static.simulator.orders import nearest
from smcc_env.static.simulator.timeline import fit

STEPS, RIVALS, FOLLOWERS, QUEUED = 4, 3, 3, 14
_STEP_COLUMNS = (
    *("present", "same_type", "devices", "processing", "waiting", "transport", "detour", "start"),
    *("queue_waiting", "queue_delay", "queue_position"),
    *(f"{name}_{k + 1}" for name in ("free", "before", "after", "before_depth") for k in range(RIVALS)),
)
PRESENT, SAME_TYPE, DEVICES, PROCESSING, WAITING, TRANSPORT, DETOUR, START = range(8)
QUEUE_WAITING, QUEUE_DELAY, QUEUE_POSITION, FREE = range(8, 12)
BEFORE, AFTER, BEFORE_DEPTH, PER_STEP = (FREE + k * RIVALS for k in range(1, 5))
_FOLLOWER_COLUMNS = ("slack_here", "slack_elsewhere", "detour_here", "first")
PER_FOLLOWER = len(_FOLLOWER_COLUMNS)

LOOKAHEAD_COLUMNS = (
    *(f"step{step}_{name}" for step in range(STEPS) for name in _STEP_COLUMNS),
    *(f"next{k + 1}_{name}" for k in range(FOLLOWERS) for name in _FOLLOWER_COLUMNS),
)
FULL_WIDTH = WIDTH + len(LOOKAHEAD_COLUMNS)

# A projected operation. Its depth is the number of steps of its charge that must be placed before it.
PROJECTED = record(end="i8", duration="i4", depth="i4")


def allocate_outlooks(size: Size, threads: int) -> Array:
    """Return working space for each thread: a row of projected operations per type, and two more."""
    return np.zeros((threads, size.types + 2, max(QUEUED + 1, size.width)), PROJECTED)


@inlined
def _project(sim: Sim, outlook: Array) -> None:
    """List by type, latest first, the unplaced operations of the charges that come next."""
    for kind in range(len(sim.types)):
        for k in range(QUEUED + 1):
            outlook[kind, k].end = -NEVER
    top = sim.head[0].ready - 1
    for position in range(top - 1, max(top - SCANNED, 0) - 1, -1):
        op = sim.queue[position].op
        device, start = int(sim.ops[op + 1].device), sim.ops[op + 1].start
        for depth in range(STEPS):
            device, transport, duration = nearest(sim, op - depth, device)
            end, queue = start - transport, outlook[sim.ops[op - depth].type]
            start, k = end - duration, QUEUED
            while k > 0 and queue[k - 1].end < end:
                k -= 1
                if k < QUEUED - 1 and queue[k].end != -NEVER:
                    queue[k + 1] = queue[k]
            if k < QUEUED:
                queue[k].end, queue[k].duration, queue[k].depth = end, duration, depth
            if sim.ops[op - depth].first:
                break


@inlined
def _free_times(sim: Sim, kind: Record, slot: Record, free: Array) -> None:
    """List, latest first, until when the type's devices are free once `slot` is taken."""
    for i in range(kind.count):
        time = sim.devices[kind.first + i].busy_from
        if kind.first + i == slot.device:
            time = min(time, slot.end - slot.duration)
        while i > 0 and free[i - 1].end < time:
            free[i].end = free[i - 1].end
            i -= 1
        free[i].end = time


@inlined
def _serve(free: Array, count: int, end: int, duration: int) -> int:
    """Give an operation the device that is free for just long enough, or longest. Return its waiting."""
    i = 0
    while i + 1 < count and free[i + 1].end >= end:
        i += 1
    waiting = max(end - free[i].end, 0)
    start = end - waiting - duration
    while i + 1 < count and free[i + 1].end > start:
        free[i].end = free[i + 1].end
        i += 1
    free[i].end = start
    return waiting


@inlined
def _forecast(queue: Array, own: Array, same: int, step: int, free: Array, count: int) -> tuple[int, int]:
    """Serve a type's projected operations and this charge's in turn, as if there were no transport.

    Bit s of `same` says that step s of `own` has this type. Return the waiting of all, and that of `step`.
    """
    total = delay = k = 0
    for s in range(1, STEPS):
        if same >> s & 1:
            while queue[k].end > own[s].end:
                total += _serve(free, count, queue[k].end, queue[k].duration)
                k += 1
            waiting = _serve(free, count, own[s].end, own[s].duration)
            total += waiting
            delay = waiting if s == step else delay
    for later in range(k, min(k + 2 * RIVALS, QUEUED)):
        if queue[later].end != -NEVER:
            total += _serve(free, count, queue[later].end, queue[later].duration)
    return total, delay


@inlined
def _longest_trip(sim: Sim, op: int, target: int) -> int:
    kind, longest = sim.types[sim.ops[op].type], 0
    for i in range(kind.count):
        if sim.processing[op, i] > 0:
            longest = max(longest, sim.transport[kind.first + i, target])
    return longest


@inlined
def _describe_route(sim: Sim, op: int, slot: Record, own: Array, row: Array) -> int:
    """Project this charge's steps into `own`, describe each, and return how many there are."""
    scale, deadline = 1 / sim.head[0].unit, sim.queue[sim.head[0].ready - 1].deadline
    target, start = int(sim.ops[op + 1].device), sim.ops[op + 1].start
    for step in range(STEPS):
        waiting, transport = slot.ideal_end - slot.end, int(slot.transport)
        device, duration = int(slot.device), int(slot.duration)
        if step > 0:
            waiting, transport, device, duration = greedy_slot(sim, op - step, target, start)
        own[step].end, own[step].duration = start - transport if step else slot.end, duration
        start -= transport + waiting + duration
        at, kind = WIDTH + step * PER_STEP, sim.ops[op - step].type
        row[at + PRESENT] = 1
        row[at + SAME_TYPE] = kind == sim.ops[op - step + 1].type
        row[at + DEVICES] = 1 / sim.types[kind].count
        row[at + PROCESSING] = min(duration * scale, BOUND)
        row[at + WAITING] = min(waiting * scale, BOUND)
        row[at + TRANSPORT] = min(transport * scale, BOUND)
        row[at + DETOUR] = min((_longest_trip(sim, op - step, target) - transport) * scale, BOUND)
        row[at + START] = bounded((start - deadline) * scale)
        target = device
        if sim.ops[op - step].first:
            return step + 1
    return STEPS


@inlined
def _describe_rivals(
    sim: Sim, op: int, step: int, steps: int, slot: Record, outlook: Array, row: Array
) -> None:
    """Describe the devices that a step needs, and the operations that it must share them with."""
    scale, at, number = 1 / sim.head[0].unit, WIDTH + step * PER_STEP, sim.ops[op - step].type
    kind, queue, own, free = sim.types[number], outlook[number], outlook[-2], outlook[-1]
    end, start = own[step].end, own[step].end - own[step].duration
    _free_times(sim, kind, slot, free)
    position = 0
    while queue[position].end > end:
        position += 1
    for k in range(RIVALS):
        row[at + FREE + k] = bounded((free[k].end - end) * scale, -BOUND, FAR) if k < kind.count else -FAR
        before = queue[min(position + k, QUEUED)]
        row[at + BEFORE + k] = bounded((before.end - start) * scale, -FAR, BOUND)
        row[at + BEFORE_DEPTH + k] = before.depth / STEPS if before.end != -NEVER else 1
        row[at + AFTER + k] = FAR
        if k < position:
            after = queue[position - 1 - k]
            row[at + AFTER + k] = bounded((after.end - after.duration - end) * scale, -BOUND, FAR)
    same = 0
    for s in range(steps):
        same |= int(sim.ops[op - s].type == number) << s
    total, delay = _forecast(queue, own, same, step, free, kind.count)
    row[at + QUEUE_WAITING] = min(total * scale, BOUND)
    row[at + QUEUE_DELAY] = min(delay * scale, BOUND)
    row[at + QUEUE_POSITION] = position / STEPS


@inlined
def _describe_follower(sim: Sim, op: int, at: int, observation: Array) -> None:
    """Say for each choice how much time a ready operation of the same type has to spare."""
    scale, successor = 1 / sim.head[0].unit, sim.ops[op + 1]
    kind = sim.types[sim.ops[op].type]
    _, shortest, _ = nearest(sim, op, successor.device)
    best, most, second = NONE, -NEVER, -NEVER
    for i in range(kind.count):
        if sim.processing[op, i] > 0:
            ideal_end = successor.start - sim.transport[kind.first + i, successor.device]
            end, _, later = fit(sim, kind.first + i, ideal_end, sim.processing[op, i])
            slack = (NEVER if later == NONE else sim.ops[later].start) if end == ideal_end else end
            slack -= ideal_end
            if slack > most:
                best, most, second = i, slack, most
            else:
                second = max(second, slack)
    for i in range(kind.count):
        slot, row = sim.slots[i], observation[i * FULL_WIDTH :]
        if slot.duration > 0:
            transport = sim.transport[slot.device, successor.device]
            here = slot.end - slot.duration - (successor.start - transport)
            row[at] = bounded(here * scale, -BOUND, FAR) if sim.processing[op, i] > 0 else -FAR
            row[at + 1] = bounded((second if i == best else most) * scale, -FAR, FAR)
            row[at + 2] = bounded((transport - shortest) * scale)
            row[at + 3] = 1 if sim.ops[op].first else -1


@inlined
def look_ahead(sim: Sim, outlook: Array, observation: Array) -> None:
    """Fill the remaining columns of the observation, which must be zero."""
    top = sim.head[0].ready - 1
    op = sim.queue[top].op
    _project(sim, outlook)
    for i in range(len(sim.slots)):
        slot, row = sim.slots[i], observation[i * FULL_WIDTH :]
        if slot.duration > 0:
            steps = _describe_route(sim, op, slot, outlook[-2], row)
            for step in range(steps):
                _describe_rivals(sim, op, step, steps, slot, outlook, row)
    found = 0
    for position in range(top - 1, max(top - SCANNED, 0) - 1, -1):
        if found < FOLLOWERS and sim.queue[position].type == sim.queue[top].type:
            at = WIDTH + STEPS * PER_STEP + found * PER_FOLLOWER
            _describe_follower(sim, sim.queue[position].op, at, observation)
            found += 1
