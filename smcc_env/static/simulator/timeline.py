"""A device's timeline: its operations, linked in order of start, and its downtime."""

from smcc_env.core.arrays import NEVER, NONE
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim


@inlined
def neighbours(sim: Sim, device: int, time: int) -> tuple[int, int]:
    """Return the device's last operation that starts before `time`, and its first that does not."""
    ops = sim.ops
    timeline = sim.devices[device]
    if time <= timeline.busy_from:
        return NONE, timeline.earliest
    earlier = ops[timeline.cursor].earlier
    later = timeline.cursor
    while later != NONE and ops[later].start < time:
        earlier = later
        later = ops[later].later
    while ops[earlier].start >= time:
        later = earlier
        earlier = ops[earlier].earlier
    return earlier, later


@inlined
def clear_of_downtime(sim: Sim, device: int, end: int, duration: int) -> int:
    """Return the latest end, no later than `end`, of a slot that meets no downtime."""
    timeline = sim.devices[device]
    for index in range(timeline.first_window, timeline.first_window + timeline.windows):
        window = sim.downtime[index]
        if window.end <= end - duration:
            break
        end = min(end, window.start)
    return end


@inlined
def fit(sim: Sim, device: int, ideal_end: int, duration: int) -> tuple[int, int, int]:
    """Return the end of the latest free slot that ends by `ideal_end`, and the slot's two neighbours."""
    timeline = sim.devices[device]
    if ideal_end - duration < timeline.solid_until:  # the usual case: it goes before all others
        end = clear_of_downtime(sim, device, min(ideal_end, timeline.busy_from), duration)
        return end, NONE, timeline.earliest
    earlier, later = neighbours(sim, device, ideal_end)
    end = clear_of_downtime(sim, device, ideal_end, duration)
    while earlier != NONE and sim.ops[earlier].end > end - duration:
        end = clear_of_downtime(sim, device, min(end, sim.ops[earlier].start), duration)
        later = earlier
        earlier = sim.ops[earlier].earlier
    return end, earlier, later


@inlined
def conflict(sim: Sim, device: int, start: int, end: int) -> int:
    """Return the summed overlap of a slot with the device's operations (22) and its downtime."""
    total = 0
    timeline = sim.devices[device]
    op, _ = neighbours(sim, device, end)
    while op != NONE and sim.ops[op].start + sim.head[0].longest > start:
        total += max(0, min(end, sim.ops[op].end) - max(start, sim.ops[op].start))
        op = sim.ops[op].earlier
    for index in range(timeline.first_window, timeline.first_window + timeline.windows):
        total += max(0, min(end, sim.downtime[index].end) - max(start, sim.downtime[index].start))
    return total


@inlined
def link(sim: Sim, op: int, device: int, start: int, end: int, earlier: int, later: int) -> None:
    """Put an operation on a device, between two neighbours."""
    placed = sim.ops[op]
    timeline = sim.devices[device]
    placed.device = device
    placed.start = start
    placed.end = end
    placed.earlier = earlier
    placed.later = later
    timeline.cursor = op
    if later != NONE:
        sim.ops[later].earlier = op
    if earlier != NONE:
        sim.ops[earlier].later = op
    else:
        if timeline.busy_from - end >= sim.head[0].shortest:
            timeline.solid_until = min(timeline.solid_until, end)
        timeline.earliest = op
        timeline.busy_from = start


@inlined
def unlink(sim: Sim, op: int) -> None:
    """Take an operation off its device."""
    placed = sim.ops[op]
    timeline = sim.devices[placed.device]
    earlier = placed.earlier
    later = placed.later
    placed.device = NONE
    timeline.cursor = earlier if later == NONE else later
    if later != NONE:
        sim.ops[later].earlier = earlier
    if earlier != NONE:
        sim.ops[earlier].later = later
        timeline.solid_until = min(timeline.solid_until, sim.ops[earlier].end)
    else:
        timeline.earliest = later
        timeline.busy_from = NEVER if later == NONE else sim.ops[later].start


@inlined
def clear(sim: Sim) -> None:
    """Take every operation but casting off its device."""
    for op in range(sim.head[0].operations):
        if sim.ops[op].type != NONE:
            sim.ops[op].device = NONE
    for timeline in sim.devices:
        timeline.busy_from = NEVER
        timeline.solid_until = NEVER
        timeline.earliest = NONE
        timeline.cursor = NONE
