"""More columns for the observation: what the charge's steps, and those of other charges, are heading for.

Nothing is really placed. The forecast places the charge's earlier steps one after another, each by fit on its
best device. It also places the unplaced steps of the next charges at their pre-starts. Those steps are the
*rivals* of a step that needs the same type.

Four groups of columns describe a step each. The prefix `step0_` marks the operation being placed, `step1_`
the step before it, and so on up to `step3_`.

- `present`: 1 if the charge has this step. Otherwise the whole group is 0.
- `same_type`: 1 if the step after it needs the same type.
- `devices`: 1 divided by the number of devices of its type.
- `processing`: The step's duration.
- `waiting`: The waiting that follows the step.
- `transport`: The time of the trip that follows the step.
- `detour`: How much longer that trip would be from the farthest device.
- `start`: The step's start, minus the latest possible end of the operation being placed.
- `queue_waiting`: The total waiting at this type, if the rivals and the charge's earlier steps were served in
  turn.
- `queue_delay`: This step's part of that total. It is 0 for `step0_`, which has its slot already.
- `queue_position`: The number of rivals that end later than the step, divided by 4.
- `free_1` to `free_3`: The time until which each device of the type is free, minus the step's end. The latest
  comes first, and a missing device reads as -4.
- `before_1` to `before_3`: The ends of the nearest rivals that end no later than the step, minus the step's
  start.
- `before_depth_1` to `before_depth_3`: How many steps each of those rivals is from being ready, divided by 4.
  It is 1 if there is no such rival.
- `after_1` to `after_3`: The starts of the nearest rivals that end later than the step, minus the step's end.

Three more groups, `next1_` to `next3_`, describe the next ready operations that need the same type.

- `slack_here`: The time that such an operation would have to spare on this device, after this action.
- `slack_elsewhere`: The time that it would have to spare on the best other device.
- `detour_here`: How much longer its trip is from this device than from its fastest device.
- `first`: 1 if it is the first step of its charge, -1 if not, and 0 if there is no such operation.
"""

import numpy as np

from smcc_env.core.arrays import BOUND, NEVER, NONE, Array, Record, bounded, record
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim, Size
from smcc_env.static.simulator.observation import FAR, SCANNED, WIDTH, greedy_slot
from smcc_env.static.simulator.orders import nearest
from smcc_env.static.simulator.timeline import fit

STEPS = 4
"""How many steps of a charge are looked at, the next one included."""
RIVALS = 3
"""How many devices, and operations on either side, are described for each step."""
FOLLOWERS = 3
"""How many other ready operations of the same type are described."""
QUEUED = 14
"""How many projected operations are kept for each type."""

_STEP_COLUMNS = (
    *("present", "same_type", "devices", "processing", "waiting", "transport", "detour", "start"),
    *("queue_waiting", "queue_delay", "queue_position"),
    *(f"{name}_{k + 1}" for name in ("free", "before", "after", "before_depth") for k in range(RIVALS)),
)
PRESENT, SAME_TYPE, DEVICES, PROCESSING, WAITING, TRANSPORT, DETOUR, START = range(8)
QUEUE_WAITING, QUEUE_DELAY, QUEUE_POSITION = range(8, 11)
FREE = _STEP_COLUMNS.index("free_1")
BEFORE = _STEP_COLUMNS.index("before_1")
AFTER = _STEP_COLUMNS.index("after_1")
BEFORE_DEPTH = _STEP_COLUMNS.index("before_depth_1")
PER_STEP = len(_STEP_COLUMNS)

_FOLLOWER_COLUMNS = ("slack_here", "slack_elsewhere", "detour_here", "first")
SLACK_HERE, SLACK_ELSEWHERE, DETOUR_HERE, FIRST = range(4)
PER_FOLLOWER = len(_FOLLOWER_COLUMNS)

LOOKAHEAD_COLUMNS = (
    *(f"step{step}_{name}" for step in range(STEPS) for name in _STEP_COLUMNS),
    *(f"next{k + 1}_{name}" for k in range(FOLLOWERS) for name in _FOLLOWER_COLUMNS),
)
FULL_WIDTH = WIDTH + len(LOOKAHEAD_COLUMNS)

# A projected operation. Its depth is the number of steps of its charge that must be placed before it.
PROJECTED = record(end="i8", duration="i4", depth="i4")
ROUTE_ROW = -2
"""An outlook's row for the projected steps of the next operation's charge."""
FREE_ROW = -1
"""An outlook's row for the times until which the devices of one type are free."""


def allocate_outlooks(size: Size, threads: int) -> Array:
    """Return working space for each thread: a row of projected operations per type, and two more."""
    return np.zeros((threads, size.types + 2, max(QUEUED + 1, size.width)), PROJECTED)


@inlined
def _project(sim: Sim, outlook: Array) -> None:
    """List by type, latest first, the unplaced operations of the charges that come next."""
    for type_number in range(len(sim.types)):
        for k in range(QUEUED + 1):
            outlook[type_number, k].end = -NEVER
    top = sim.head[0].ready - 1
    for position in range(top - 1, max(top - SCANNED, 0) - 1, -1):
        op = sim.queue[position].op
        device = int(sim.ops[op + 1].device)
        start = sim.ops[op + 1].start
        for depth in range(STEPS):
            device, transport, duration = nearest(sim, op - depth, device)
            end = start - transport
            queue = outlook[sim.ops[op - depth].type]
            start = end - duration
            k = QUEUED
            while k > 0 and queue[k - 1].end < end:
                k -= 1
                if k < QUEUED - 1 and queue[k].end != -NEVER:
                    queue[k + 1] = queue[k]
            if k < QUEUED:
                queue[k].end = end
                queue[k].duration = duration
                queue[k].depth = depth
            if sim.ops[op - depth].first:
                break


@inlined
def _free_times(sim: Sim, device_type: Record, slot: Record, free: Array) -> None:
    """List, latest first, until when the type's devices are free once `slot` is taken."""
    for i in range(device_type.count):
        time = sim.devices[device_type.first + i].busy_from
        if device_type.first + i == slot.device:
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
def _forecast(
    queue: Array, route: Array, same_type: int, step: int, free: Array, count: int
) -> tuple[int, int]:
    """Serve a type's projected operations and this charge's in turn, as if there were no transport.

    Bit s of `same_type` says that step s of `route` has this type. Return the waiting of all, and of `step`.
    """
    total = 0
    delay = 0
    k = 0
    for s in range(1, STEPS):
        if same_type & (1 << s):
            while queue[k].end > route[s].end:
                total += _serve(free, count, queue[k].end, queue[k].duration)
                k += 1
            waiting = _serve(free, count, route[s].end, route[s].duration)
            total += waiting
            if s == step:
                delay = waiting
    for later in range(k, min(k + 2 * RIVALS, QUEUED)):
        if queue[later].end != -NEVER:
            total += _serve(free, count, queue[later].end, queue[later].duration)
    return total, delay


@inlined
def _longest_trip(sim: Sim, op: int, target: int) -> int:
    device_type = sim.types[sim.ops[op].type]
    longest = 0
    for i in range(device_type.count):
        if sim.processing[op, i] > 0:
            longest = max(longest, sim.transport[device_type.first + i, target])
    return longest


@inlined
def _describe_route(sim: Sim, op: int, slot: Record, route: Array, row: Array) -> int:
    """Project this charge's steps into `route`, describe each, and return how many there are."""
    scale = 1 / sim.head[0].unit
    deadline = sim.queue[sim.head[0].ready - 1].deadline
    target = int(sim.ops[op + 1].device)
    start = sim.ops[op + 1].start
    for step in range(STEPS):
        if step == 0:
            waiting = slot.ideal_end - slot.end
            transport = int(slot.transport)
            device = int(slot.device)
            duration = int(slot.duration)
            route[step].end = slot.end
        else:
            waiting, transport, device, duration = greedy_slot(sim, op - step, target, start)
            route[step].end = start - transport
        route[step].duration = duration
        start -= transport + waiting + duration
        at = WIDTH + step * PER_STEP
        type_number = sim.ops[op - step].type
        row[at + PRESENT] = 1
        row[at + SAME_TYPE] = type_number == sim.ops[op - step + 1].type
        row[at + DEVICES] = 1 / sim.types[type_number].count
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
    scale = 1 / sim.head[0].unit
    at = WIDTH + step * PER_STEP
    type_number = sim.ops[op - step].type
    device_type = sim.types[type_number]
    queue = outlook[type_number]
    route = outlook[ROUTE_ROW]
    free = outlook[FREE_ROW]
    end = route[step].end
    start = route[step].end - route[step].duration
    _free_times(sim, device_type, slot, free)
    position = 0
    while queue[position].end > end:
        position += 1
    for k in range(RIVALS):
        row[at + FREE + k] = (
            bounded((free[k].end - end) * scale, -BOUND, FAR) if k < device_type.count else -FAR
        )
        before = queue[min(position + k, QUEUED)]
        row[at + BEFORE + k] = bounded((before.end - start) * scale, -FAR, BOUND)
        row[at + BEFORE_DEPTH + k] = before.depth / STEPS if before.end != -NEVER else 1
        row[at + AFTER + k] = FAR
        if k < position:
            after = queue[position - 1 - k]
            row[at + AFTER + k] = bounded((after.end - after.duration - end) * scale, -BOUND, FAR)
    same_type = 0
    for s in range(steps):
        if sim.ops[op - s].type == type_number:
            same_type |= 1 << s
    total, delay = _forecast(queue, route, same_type, step, free, device_type.count)
    row[at + QUEUE_WAITING] = min(total * scale, BOUND)
    row[at + QUEUE_DELAY] = min(delay * scale, BOUND)
    row[at + QUEUE_POSITION] = position / STEPS


@inlined
def _describe_follower(sim: Sim, op: int, at: int, observation: Array) -> None:
    """Say for each choice how much time a ready operation of the same type has to spare."""
    scale = 1 / sim.head[0].unit
    successor = sim.ops[op + 1]
    device_type = sim.types[sim.ops[op].type]
    _, shortest, _ = nearest(sim, op, successor.device)
    best = NONE
    most_slack = -NEVER
    second_slack = -NEVER
    for i in range(device_type.count):
        if sim.processing[op, i] > 0:
            ideal_end = successor.start - sim.transport[device_type.first + i, successor.device]
            end, _, later = fit(sim, device_type.first + i, ideal_end, sim.processing[op, i])
            next_start = NEVER if later == NONE else sim.ops[later].start
            free_until = next_start if end == ideal_end else end
            slack = free_until - ideal_end
            if slack > most_slack:
                best = i
                second_slack = most_slack
                most_slack = slack
            else:
                second_slack = max(second_slack, slack)
    for i in range(device_type.count):
        slot = sim.slots[i]
        row = observation[i * FULL_WIDTH :]
        if slot.duration > 0:
            transport = sim.transport[slot.device, successor.device]
            here = slot.end - slot.duration - (successor.start - transport)
            elsewhere = second_slack if i == best else most_slack
            row[at + SLACK_HERE] = bounded(here * scale, -BOUND, FAR) if sim.processing[op, i] > 0 else -FAR
            row[at + SLACK_ELSEWHERE] = bounded(elsewhere * scale, -FAR, FAR)
            row[at + DETOUR_HERE] = bounded((transport - shortest) * scale)
            row[at + FIRST] = 1 if sim.ops[op].first else -1


@inlined
def look_ahead(sim: Sim, outlook: Array, observation: Array) -> None:
    """Fill the remaining columns of the observation, which must be zero."""
    top = sim.head[0].ready - 1
    op = sim.queue[top].op
    _project(sim, outlook)
    for i in range(len(sim.slots)):
        slot = sim.slots[i]
        row = observation[i * FULL_WIDTH :]
        if slot.duration > 0:
            steps = _describe_route(sim, op, slot, outlook[ROUTE_ROW], row)
            for step in range(steps):
                _describe_rivals(sim, op, step, steps, slot, outlook, row)
    followers = 0
    for position in range(top - 1, max(top - SCANNED, 0) - 1, -1):
        if followers < FOLLOWERS and sim.queue[position].type == sim.queue[top].type:
            at = WIDTH + STEPS * PER_STEP + followers * PER_FOLLOWER
            _describe_follower(sim, sim.queue[position].op, at, observation)
            followers += 1
