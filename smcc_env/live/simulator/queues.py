"""A device's queue: a linked list of the ladles that were sent there, by arrival and then by number."""

from smcc_env.core.arrays import NONE, Record
from smcc_env.core.compiling import inlined
from smcc_env.live.simulator.arrays import Day


@inlined
def _link(day: Day, device: Record, ahead: int, behind: int) -> None:
    """Make two charges neighbours. NONE stands for an end of the queue."""
    if ahead == NONE:
        device.first = behind
    else:
        day.charges[ahead].behind = behind
    if behind == NONE:
        device.last = ahead
    else:
        day.charges[behind].ahead = ahead


@inlined
def join_queue(day: Day, index: int) -> None:
    """Put a charge into the queue of its device."""
    charge = day.charges[index]
    device = day.devices[charge.device]
    ahead = int(device.last)
    behind = NONE
    while ahead != NONE and (day.charges[ahead].arrival, ahead) > (charge.arrival, index):
        behind = ahead
        ahead = day.charges[ahead].ahead
    _link(day, device, ahead, index)
    _link(day, device, index, behind)
    device.queued += charge.duration


@inlined
def leave_queue(day: Day, charge: Record) -> None:
    """Take a charge out of the queue of its device."""
    device = day.devices[charge.device]
    _link(day, device, charge.ahead, charge.behind)
    device.queued -= charge.duration
