"""The four orders: each is a way of ranking the queue of ready operations."""

from smcc_env.core.arrays import NEVER, NONE
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import SEQ1, SEQ2, SWEEP, Sim


@inlined
def nearest(sim: Sim, op: int, target: int) -> tuple[int, int, int]:
    """Return the device with the least transport to `target` plus processing of `op`, and those two times."""
    device_type = sim.types[sim.ops[op].type]
    best = NONE
    least = NEVER
    best_transport = 0
    for i in range(device_type.count):
        duration = sim.processing[op, i]
        transport = sim.transport[device_type.first + i, target]
        if duration > 0 and transport + duration < least:
            best = device_type.first + i
            least = transport + duration
            best_transport = transport
    return best, best_transport, least - best_transport


@inlined
def _least_lead(sim: Sim, op: int) -> int:
    """Return the least transport plus processing over all devices for `op` and its successor (20)."""
    device_type = sim.types[sim.ops[op + 1].type]
    least = NEVER
    for i in range(device_type.count):
        if sim.processing[op + 1, i] > 0:
            _, transport, duration = nearest(sim, op, device_type.first + i)
            least = min(least, transport + duration)
    return least


@inlined
def _sink(sim: Sim, position: int, stride: int, rank: int, deadline: int, op: int) -> None:
    """Put `op` at `position` of the queue, or lower down by strides until it is in order."""
    queue = sim.queue
    while position >= stride:
        other = queue[position - stride]
        if other.rank < rank or (other.rank == rank and other.op > op):
            break
        queue[position] = other
        position -= stride
    entry = queue[position]
    entry.rank = rank
    entry.deadline = deadline
    entry.op = op
    entry.type = sim.ops[op].type


@inlined
def enqueue(sim: Sim, op: int, successor_rank: int) -> None:
    """Add an operation whose successor was just placed."""
    head = sim.head[0]
    successor = sim.ops[op + 1]
    _, transport, duration = nearest(sim, op, successor.device)
    rank = successor_rank
    if head.order == SWEEP:
        rank = successor.start - transport - duration
    elif head.order == SEQ1:
        rank -= _least_lead(sim, op)
    _sink(sim, head.ready, 1, rank, successor.start - transport, op)
    head.ready += 1


@inlined
def bring_forward(sim: Sim, choice: int) -> None:
    """Make the operation next that has `choice` others before it."""
    queue = sim.queue
    top = sim.head[0].ready - 1
    entry = queue[top - choice]
    rank = entry.rank
    deadline = entry.deadline
    op = entry.op
    type_number = entry.type
    for position in range(top - choice, top):
        queue[position] = queue[position + 1]
    entry = queue[top]
    entry.rank = rank
    entry.deadline = deadline
    entry.op = op
    entry.type = type_number


@inlined
def put_back(sim: Sim) -> None:
    """Undo `bring_forward`."""
    top = sim.head[0].ready - 1
    entry = sim.queue[top]
    _sink(sim, top, 1, entry.rank, entry.deadline, entry.op)


@inlined
def fill_queue(sim: Sim) -> None:
    """Queue the last step before casting of every charge (16-19)."""
    head = sim.head[0]
    head.ready = 0
    for op in range(head.operations - 1):
        casting = sim.ops[op + 1]
        if casting.type == NONE:
            _, transport, duration = nearest(sim, op, casting.device)
            rank = -casting.start if head.order == SEQ2 else casting.start
            if head.order <= SEQ1:  # or SWEEP
                rank -= transport + duration
            entry = sim.queue[head.ready]
            entry.rank = rank
            entry.deadline = casting.start - transport
            entry.op = op
            head.ready += 1
    # Shell sort, because NumPy's sorts would allocate.
    stride = 1
    while stride < head.ready // 64:
        stride = 3 * stride + 1
    while stride > 0:
        for position in range(head.ready):
            entry = sim.queue[position]
            _sink(sim, position, stride, entry.rank, entry.deadline, entry.op)
        stride //= 3
