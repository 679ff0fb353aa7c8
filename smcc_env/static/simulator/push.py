"""The push rule: operations in the way move earlier, along devices and routes."""

from smcc_env.core.arrays import NONE
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim
from smcc_env.static.simulator.timeline import clear_of_downtime, neighbours


@inlined
def push_position(sim: Sim, device: int, ideal_end: int, duration: int) -> tuple[int, int, int]:
    """Return the end and neighbours of a slot before all operations that start at or after the ideal one."""
    earlier, later = neighbours(sim, device, ideal_end - duration)
    end = ideal_end if later == NONE else min(ideal_end, sim.ops[later].start)
    return clear_of_downtime(sim, device, end, duration), earlier, later


@inlined
def _require(sim: Sim, op: int, end: int, count: int) -> int:
    """Shift `op` to end by `end`, and return the new length of `sim.pushed`.

    That list is kept latest first, so an operation comes up only after all those that can push it.
    """
    if op == NONE or sim.ops[op].end - sim.ops[op].shift <= end:
        return count
    moved = sim.ops[op]
    if moved.shift == 0:
        position = count
        while position > 0 and sim.ops[sim.pushed[position - 1]].start < moved.start:
            sim.pushed[position] = sim.pushed[position - 1]
            position -= 1
        sim.pushed[position] = op
        count += 1
    moved.shift = moved.end - clear_of_downtime(sim, moved.device, end, moved.end - moved.start)
    return count


@inlined
def push(sim: Sim, op: int, end: int, commit: bool) -> int:
    """Return the waiting added by making `op` end by `end`. Operations move only with `commit`."""
    count = _require(sim, op, end, 0)
    waiting = 0
    done = 0
    while done < count:
        op = sim.pushed[done]
        moved = sim.ops[op]
        start = moved.start - moved.shift
        count = _require(sim, moved.earlier, start, count)
        if moved.first or sim.ops[op - 1].device == NONE:
            waiting += moved.shift  # a charge waits as much longer as its earliest operation moves
        else:
            transport = sim.transport[sim.ops[op - 1].device, moved.device]
            count = _require(sim, op - 1, start - transport, count)
        done += 1
    for index in range(count):
        moved = sim.ops[sim.pushed[index]]
        if commit:
            moved.start -= moved.shift
            moved.end -= moved.shift
            timeline = sim.devices[moved.device]
            timeline.busy_from = min(timeline.busy_from, moved.start)
            timeline.solid_until = min(timeline.solid_until, moved.end)
        moved.shift = 0
    return waiting
