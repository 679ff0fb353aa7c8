"""The events to come: a binary heap of whole numbers, each a time, then a kind, then a charge or device.

Their order is thus the order within a second. A charge or a device has at most one event at a time.
"""

from smcc_env.core.arrays import Array, Record
from smcc_env.core.compiling import inlined

ASK, ARRIVE, WAKE = range(3)
"""A charge's hold or operation ends; it reaches a device; a device may be able to start."""

_WHO = 18  # bits
_KIND = 2


@inlined
def event(time: int, kind: int, who: int) -> int:
    """Return an event."""
    return (((time << _KIND) + kind) << _WHO) + who


@inlined
def parts(packed: int) -> tuple[int, int, int]:
    """Return an event's time, kind, and charge or device."""
    return packed >> (_WHO + _KIND), (packed >> _WHO) & (2**_KIND - 1), packed & (2**_WHO - 1)


@inlined
def push(head: Record, events: Array, new: int) -> None:
    """Add an event."""
    position = head.events
    head.events += 1
    while position > 0 and events[(position - 1) >> 1] > new:
        events[position] = events[(position - 1) >> 1]
        position = (position - 1) >> 1
    events[position] = new


@inlined
def pop(head: Record, events: Array) -> int:
    """Remove the first event, and return it."""
    head.events -= 1
    count = head.events
    first = events[0]
    moved = events[count]
    position = 0
    child = 1
    while child < count:
        # Take the earlier child, without a branch. At worst this reads `moved`.
        child += events[child + 1] < events[child]
        if moved <= events[child]:
            break
        events[position] = events[child]
        position = child
        child = 2 * child + 1
    events[position] = moved
    return first
