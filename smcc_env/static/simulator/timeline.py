"""A device's timeline: its operations, linked in order of start, and its downtime."""

from smcc_env.core.arrays import NEVER, NONE
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim


@inlined
def neighbours(sim: Sim, device: int, time: int) -> tuple[int, int]:
    """Return the device's last operation that starts before `time`, and its first that does not."""
    ops, lane = sim.ops, sim.devices[device]
    if time <= lane.busy_from:
        return NONE, lane.earliest
    earlier, later = ops[lane.cursor].earlier, lane.cursor
    while later != NONE and ops[later].start < time:
        earlier, later = later, ops[later].later
    while ops[earlier].start >= time:
        earlier, later = ops[earlier].earlier, earlier
    return earlier, later


@inlined
def clear_of_downtime(sim: Sim, device: int, end: int, duration: int) -> int:
    """Return the latest end, no later than `end`, of a slot that meets no downtime."""
    lane = sim.devices[device]
    for index in range(lane.first_window, lane.first_window + lane.windows):
        window = sim.downtime[index]
        if window.end <= end - duration:
            break
        end = min(end, window.start)
    return end


@inlined
def fit(sim: Sim, device: int, ideal_end: int, duration: int) -> tuple[int, int, int]:
    """Return the end of the latest free slot that ends by `ideal_end`, and the slot's two neighbours."""
    lane = sim.devices[device]
    if ideal_end - duration < lane.solid_until:  # the usual case: it goes before all others
        return clear_of_downtime(sim, device, min(ideal_end, lane.busy_from), duration), NONE, lane.earliest
    earlier, later = neighbours(sim, device, ideal_end)
    end = clear_of_downtime(sim, device, ideal_end, duration)
    while earlier != NONE and sim.ops[earlier].end > end - duration:
        end = clear_of_downtime(sim, device, min(end, sim.ops[earlier].start), duration)
        earlier, later = sim.ops[earlier].earlier, earlier
    return end, earlier, later


@inlined
def conflict(sim: Sim, device: int, start: int, end: int) -> int:
    """Return the summed overlap of a slot with the device's operations (22) and its downtime."""
    total, lane = 0, sim.devices[device]
    op, _ = neighbours(sim, device, end)
    while op != NONE and sim.ops[op].start + sim.head[0].longest > start:
        total += max(0, min(end, sim.ops[op].end) - max(start, sim.ops[op].start))
        op = sim.ops[op].earlier
    for index in range(lane.first_window, lane.first_window + lane.windows):
        total += max(0, min(end, sim.downtime[index].end) - max(start, sim.downtime[index].start))
    return total


@inlined
def link(sim: Sim, op: int, device: int, start: int, end: int, earlier: int, later: int) -> None:
    """Put an operation on a device, between two neighbours."""
    placed, lane = sim.ops[op], sim.devices[device]
    placed.device, placed.start, placed.end = device, start, end
    placed.earlier, placed.later = earlier, later
    lane.cursor = op
    if later != NONE:
        sim.ops[later].earlier = op
    if earlier != NONE:
        sim.ops[earlier].later = op
    else:
        if lane.busy_from - end >= sim.head[0].shortest:
            lane.solid_until = min(lane.solid_until, end)
        lane.earliest, lane.busy_from = op, start


@inlined
def unlink(sim: Sim, op: int) -> None:
    """Take an operation off its device."""
    placed = sim.ops[op]
    lane, earlier, later = sim.devices[placed.device], placed.earlier, placed.later
    placed.device = NONE
    lane.cursor = earlier if later == NONE else later
    if later != NONE:
        sim.ops[later].earlier = earlier
    if earlier != NONE:
        sim.ops[earlier].later = later
        lane.solid_until = min(lane.solid_until, sim.ops[earlier].end)
    else:
        lane.earliest, lane.busy_from = later, NEVER if later == NONE else sim.ops[later].start


@inlined
def clear(sim: Sim) -> None:
    """Take every operation but casting off its device."""
    for op in range(sim.head[0].operations):
        if sim.ops[op].type != NONE:
            sim.ops[op].device = NONE
    for lane in sim.devices:
        lane.busy_from, lane.solid_until, lane.earliest, lane.cursor = NEVER, NEVER, NONE, NONE
