"""The observation: a row for each device of the next operation's type."""

from smcc_env.core.arrays import BOUND, NEVER, NONE, Array, bounded
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim
from smcc_env.static.simulator.timeline import fit

COLUMNS = (
    "eligible",
    "waiting",
    "transport",
    "processing",
    "idle",
    "busy_from",
    "previous_waiting",
    "previous_transport",
    "deadline_1",
    "deadline_2",
    "deadline_3",
    "deadline_4",
)
ELIGIBLE, WAITING, TRANSPORT, PROCESSING, IDLE, BUSY_FROM, PREVIOUS_WAITING, PREVIOUS_TRANSPORT = range(8)
DEADLINES = COLUMNS.index("deadline_1")
WIDTH = len(COLUMNS)

FAR = 4.0
"""Idle time or a deadline farther off than so many mean processing times reads as this."""
SCANNED = 12
"""How many ready operations are looked at."""


@inlined
def greedy_slot(sim: Sim, op: int, target: int, target_start: int) -> tuple[int, int, int, int]:
    """Return the waiting, transport, device and duration of the best fit for `op` before its successor."""
    device_type = sim.types[sim.ops[op].type]
    best = (NEVER, 0, NONE, 0)
    for i in range(device_type.count):
        device = device_type.first + i
        duration = int(sim.processing[op, i])
        if duration > 0:
            transport = int(sim.transport[device, target])
            end, _, _ = fit(sim, device, target_start - transport, duration)
            waiting = target_start - transport - end
            # Times are whole, so a second off lets less transport win a tie.
            tie_break = 1 if transport < best[1] else 0
            if waiting - tie_break < best[0]:
                best = (waiting, transport, device, duration)
    return best


@inlined
def _next_deadlines(sim: Sim) -> tuple[int, int, int, int]:
    """Return the deadlines of the next four ready operations of the same type."""
    top = sim.head[0].ready - 1
    deadlines = (-NEVER, -NEVER, -NEVER, -NEVER)
    for position in range(max(top - SCANNED, 0), top):
        if sim.queue[position].type == sim.queue[top].type:
            deadlines = (sim.queue[position].deadline, deadlines[0], deadlines[1], deadlines[2])
    return deadlines


@inlined
def observe(sim: Sim, observation: Array) -> None:
    """Fill the first columns of a zeroed observation (width * columns,) for the next operation."""
    head = sim.head[0]
    op = sim.queue[head.ready - 1].op
    scale = 1 / head.unit
    deadlines = _next_deadlines(sim)
    slots = len(sim.slots)
    columns = WIDTH if len(observation) == slots * WIDTH else len(observation) // slots  # dividing is slow
    for i in range(slots):
        slot = sim.slots[i]
        row = observation[i * columns :]
        if slot.duration == 0:
            continue
        start = slot.end - slot.duration
        next_start = NEVER if slot.later == NONE else sim.ops[slot.later].start
        row[ELIGIBLE] = 1
        row[WAITING] = min(slot.waiting * scale, BOUND)
        row[TRANSPORT] = min(slot.transport * scale, BOUND)
        row[PROCESSING] = min(slot.duration * scale, BOUND)
        row[IDLE] = min((next_start - slot.end) * scale, FAR)
        row[BUSY_FROM] = bounded((sim.devices[slot.device].busy_from - slot.ideal_end) * scale, -BOUND, FAR)
        if not sim.ops[op].first:
            waiting, transport, _, _ = greedy_slot(sim, op - 1, slot.device, start)
            row[PREVIOUS_WAITING] = min(waiting * scale, BOUND)
            row[PREVIOUS_TRANSPORT] = min(transport * scale, BOUND)
        for k in range(4):
            row[DEADLINES + k] = bounded((deadlines[k] - start) * scale, -FAR, BOUND)
