"""Lateness is counted as a caster falls behind, for all the charges that this is sure to make late."""

from smcc_env.core.arrays import NONE
from smcc_env.core.compiling import inlined
from smcc_env.live.simulator.arrays import QUEUED, Day
from smcc_env.live.simulator.forecast import casting_start


@inlined
def knock_on(day: Day, index: int, ready: int, start: int) -> int:
    """Return the lateness that a charge adds, to itself and to those after it, by starting after `ready`.

    A later cast is spared as much as its planned gaps can shrink.
    """
    packed = day.charges[index].packed
    added = 0
    while index != NONE and start > ready:
        charge = day.charges[index]
        spared = day.ops[charge.last].planned - (charge.packed - packed)
        if spared >= start:
            break
        added += (charge.left + 1) * (start - max(ready, spared))
        index = day.charges[index + charge.left].follower
    return added


@inlined
def count_pending(day: Day) -> None:
    """Work out the lateness and the breaks that the starved casters can no longer avoid."""
    head = day.head[0]
    head.pending = 0
    head.breaking = 0
    if head.starved == 0:
        return
    for device_index in range(head.devices):
        caster = day.devices[device_index]
        if not caster.caster or caster.busy:
            continue
        charge = day.charges[caster.first]
        is_there = charge.op == charge.last and charge.state == QUEUED
        arrival = charge.arrival if is_there else head.now
        start = casting_start(charge, caster.due, arrival, day.terms[0].restart)
        head.pending += knock_on(day, caster.first, caster.due, start)
        if not is_there and not charge.opens and head.now - caster.due > charge.tolerance:
            head.breaking += 1
