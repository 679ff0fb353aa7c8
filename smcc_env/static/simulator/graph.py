"""The state as a graph: operations and devices, and the edges among them."""

from typing import NamedTuple

from smcc_env.core.arrays import NEVER, NONE, Array
from smcc_env.core.compiling import compiled, inlined
from smcc_env.static.simulator.arrays import Sim, pick
from smcc_env.static.simulator.choices import offered
from smcc_env.static.simulator.orders import nearest
from smcc_env.static.simulator.steps import next_operation
from smcc_env.static.simulator.timeline import neighbours


class Graph(NamedTuple):
    """Zeroed arrays (episodes, items) to be filled. docs/methods.md says what each holds."""

    operation_mask: Array
    operation_charge: Array
    operation_placed: Array
    operation_ready: Array
    operation_device: Array
    operation_start: Array
    operation_end: Array
    route_mask: Array
    route_source: Array
    route_target: Array
    processing_mask: Array
    processing_operation: Array
    processing_device: Array
    processing_time: Array
    device_mask: Array
    device_type: Array
    transport: Array
    downtime_mask: Array
    downtime_device: Array
    downtime_start: Array
    downtime_end: Array
    action_mask: Array
    action_operation: Array
    action_device: Array
    time_unit: Array
    detour_weight: Array


@inlined
def _pre_start(sim: Sim, op: int) -> int:
    _, transport, duration = nearest(sim, op, sim.ops[op + 1].device)
    return sim.ops[op + 1].start - transport - duration


@inlined
def _keep(sim: Sim, op: int, kept: Array, count: int) -> int:
    """Add the first step of `op`'s charge to an ascending list, unless it is there. Return the length."""
    while not sim.ops[op].first:
        op -= 1
    position = count
    while position > 0 and kept[position - 1] > op:
        position -= 1
    if position > 0 and kept[position - 1] == op:
        return count
    for k in range(count, position, -1):
        kept[k] = kept[k - 1]
    kept[position] = op
    return count + 1


@inlined
def _keep_nearest(sim: Sim, now: int, kept: Array, cursors: Array) -> int:
    """Fill `kept` with the offered charges, and then those with an operation placed or due nearest to `now`.

    It walks down the queue and both ways along each device, so it meets little more than it keeps.
    """
    count = 0
    position = sim.head[0].ready - 1
    for _ in range(offered(sim)):
        count = _keep(sim, sim.queue[position].op, kept, count)
        position -= 1
    for device in range(len(cursors) // 2):
        earlier, later = neighbours(sim, device, now)
        cursors[2 * device] = earlier
        cursors[2 * device + 1] = later
    while count < len(kept):
        best = NONE  # the nearest cursor, if any is nearer than the queue's next operation
        least = NEVER
        if position >= 0:
            least = abs(now - _pre_start(sim, sim.queue[position].op))
        for k in range(len(cursors)):
            if cursors[k] != NONE:
                gap = max(sim.ops[cursors[k]].start - now, now - sim.ops[cursors[k]].end, 0)
                if gap < least:
                    best = k
                    least = gap
        if least == NEVER:
            break
        if best == NONE:
            op = sim.queue[position].op
            position -= 1
        else:
            op = cursors[best]
            cursors[best] = sim.ops[op].later if best % 2 == 1 else sim.ops[op].earlier
        count = _keep(sim, op, kept, count)
    return count


@inlined
def _add_plant(sim: Sim, now: int, graph: Graph, i: int) -> int:
    """Add the devices, their transport and their downtime. Return how many there are."""
    scale = 1 / sim.head[0].unit
    room = graph.device_mask.shape[1]
    devices = 0
    for type_number in range(len(sim.types)):
        for _ in range(sim.types[type_number].count):
            graph.device_mask[i, devices] = True
            graph.device_type[i, devices] = type_number
            devices += 1
    for device in range(devices):
        for target in range(devices):
            graph.transport[i, device * room + target] = sim.transport[device, target] * scale
        timeline = sim.devices[device]
        for k in range(timeline.first_window, timeline.first_window + timeline.windows):
            graph.downtime_mask[i, k] = True
            graph.downtime_device[i, k] = device
            graph.downtime_start[i, k] = (sim.downtime[k].start - now) * scale
            graph.downtime_end[i, k] = (sim.downtime[k].end - now) * scale
    return devices


@inlined
def _add_actions(sim: Sim, op: int, node: int, graph: Graph, i: int) -> None:
    """Add the actions that place a ready operation, if it is offered."""
    width = sim.processing.shape[1]
    for choice in range(offered(sim)):
        if sim.queue[sim.head[0].ready - 1 - choice].op == op:
            for action in range(choice * width, (choice + 1) * width):
                if sim.slots[action].duration > 0:
                    graph.action_mask[i, action] = True
                    graph.action_operation[i, action] = node
                    graph.action_device[i, action] = sim.slots[action].device


@inlined
def _add_operations(
    sim: Sim, first: int, charge: int, first_node: int, now: int, graph: Graph, i: int
) -> int:
    """Add a charge's operations from `first_node` on, and return their number.

    One that is not placed stands where it could start latest if the plant were empty.
    """
    scale = 1 / sim.head[0].unit
    casting = first
    while sim.ops[casting].type != NONE:
        casting += 1
    device = sim.ops[casting].device
    start = sim.ops[casting].start
    for op in range(casting, first - 1, -1):
        operation = sim.ops[op]
        node = first_node + op - first
        if operation.device != NONE:
            device = operation.device
            start = operation.start
            end = operation.end
            graph.operation_placed[i, node] = True
        else:
            device, transport, duration = nearest(sim, op, device)
            end = start - transport
            start = end - duration
            if sim.ops[op + 1].device != NONE:
                graph.operation_ready[i, node] = True
                _add_actions(sim, op, node, graph, i)
        graph.operation_mask[i, node] = True
        graph.operation_charge[i, node] = charge
        graph.operation_device[i, node] = device
        graph.operation_start[i, node] = (start - now) * scale
        graph.operation_end[i, node] = (end - now) * scale
        if op < casting:
            edge = node - charge  # each charge so far has an edge fewer than it has operations
            graph.route_mask[i, edge] = True
            graph.route_source[i, edge] = node
            graph.route_target[i, edge] = node + 1
    return casting + 1 - first


@inlined
def _add_edge(sim: Sim, node: int, device: int, duration: int, edge: int, graph: Graph, i: int) -> None:
    scale = 1 / sim.head[0].unit
    graph.processing_mask[i, edge] = True
    graph.processing_operation[i, edge] = node
    graph.processing_device[i, edge] = device
    graph.processing_time[i, edge] = duration * scale


@inlined
def _add_processing(sim: Sim, op: int, node: int, edge: int, graph: Graph, i: int) -> int:
    """Add an edge to each device that can do an operation, from `edge` on. Return the next free one."""
    operation = sim.ops[op]
    if operation.type == NONE:
        _add_edge(sim, node, operation.device, operation.end - operation.start, edge, graph, i)
        return edge + 1
    for k in range(sim.processing.shape[1]):
        if sim.processing[op, k] > 0:
            _add_edge(sim, node, sim.types[operation.type].first + k, sim.processing[op, k], edge, graph, i)
            edge += 1
    return edge


@inlined
def _describe(sim: Sim, kept: Array, cursors: Array, graph: Graph, i: int) -> None:
    head = sim.head[0]
    now = _pre_start(sim, next_operation(sim))
    graph.time_unit[i, 0] = head.unit / 60
    graph.detour_weight[i, 0] = head.weight
    devices = _add_plant(sim, now, graph, i)
    windowed = len(kept) > 0
    charges_kept = _keep_nearest(sim, now, kept, cursors[: 2 * devices]) if windowed else 0
    charge = 0
    node = 0
    edge = 0
    while (charge < charges_kept) if windowed else (node < head.operations):
        first = kept[charge] if windowed else node
        steps = _add_operations(sim, first, charge, node, now, graph, i)
        for step in range(steps):
            edge = _add_processing(sim, first + step, node, edge, graph, i)
            node += 1
        charge += 1


@compiled
def describe_all(batch: Sim, kept: Array, cursors: Array, graph: Graph, which: Array) -> None:
    """Fill the graphs of the episodes under way where `which` is set. They must have room.

    `kept` has an item for each charge of the window, or none for all charges; `cursors` two for each device.
    """
    for i in range(len(which)):
        if which[i] and batch.head[i, 0].ready > 0:
            _describe(pick(batch, i), kept, cursors, graph, i)
