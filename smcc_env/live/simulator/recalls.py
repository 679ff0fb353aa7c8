"""Recall: when a breakdown begins, the agent is asked again about each ladle that was sent to that device.

A ladle is `recalled` from then until it has been decided, which is within the same second. A day that begins
in its middle recalls the ladles that are on their way, too.
"""

from smcc_env.core.arrays import NONE
from smcc_env.core.compiling import inlined
from smcc_env.live.simulator.arrays import MOVING, QUEUED, Day
from smcc_env.live.simulator.events import ARRIVE, ASK, WAKE, event, parts, push
from smcc_env.live.simulator.forecast import direct_trip

RESUMED = NONE - 1
"""What a ladle is `diverted_by` if no breakdown recalled it, but the beginning of a day in its middle."""


@inlined
def _withdraw_events(day: Day, device_index: int) -> None:
    """Cancel the arrivals at a device. Have it look at its queue again, which may get another first ladle."""
    head = day.head[0]
    # The heap is built again in place.
    count = head.events
    head.events = 0
    for position in range(count):
        time, kind, who = parts(day.events[position])
        if kind == ARRIVE and day.charges[who].device == device_index:
            continue
        if kind == WAKE and who == device_index:
            time = head.now
        push(head, day.events, event(time, kind, who))


@inlined
def recall_queue(day: Day, device_index: int) -> None:
    """Have the agent asked about all ladles in the queue of a device that has just failed."""
    head = day.head[0]
    index = day.devices[device_index].first
    if index != NONE:
        _withdraw_events(day, device_index)
    while index != NONE:
        charge = day.charges[index]
        if not charge.recalled:  # Two breakdowns may begin in one second.
            charge.recalled = True
            push(head, day.events, event(head.now, ASK, index))
        index = charge.behind


@inlined
def _cause_of_recall(day: Day, device_index: int) -> int:
    """Return the breakdown of a device that has begun in this second, or else RESUMED."""
    head = day.head[0]
    index = head.begun - 1
    while index >= 0 and day.breakdowns[index].start == head.now:
        if day.breakdowns[index].device == device_index:
            return index
        index -= 1
    return RESUMED


@inlined
def divert(day: Day, action: int) -> None:
    """Turn the recalled ladle that is asked about towards another device, and correct the totals.

    Waiting and detour are to follow from the schedule alone. So the trip counts as if it had been direct,
    and all other time since the last step counts as waiting.
    """
    head = day.head[0]
    charge = day.charges[head.asked]
    op = day.ops[charge.op]
    first_device = day.types[op.type].first
    arrival = head.now + day.offers[action].trip
    if not op.first:
        counted_until = max(head.now, charge.arrival) - direct_trip(day, charge, charge.device)
        head.waiting += arrival - direct_trip(day, charge, first_device + action) - counted_until
        if charge.state == QUEUED:
            head.standing -= 1
    head.detour += day.offers[action].detour - day.offers[charge.device - first_device].detour

    op.diverted_by = _cause_of_recall(day, charge.device)
    charge.state = MOVING
    charge.device = first_device + action
    charge.arrival = arrival
