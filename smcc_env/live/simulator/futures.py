"""Drawing what will happen: a whole scenario, or the part that has not yet come to light."""

import math

from smcc_env.core.arrays import NONE, Array, Record
from smcc_env.core.compiling import inlined
from smcc_env.core.streams import below, uniform
from smcc_env.live.simulator.arrays import RUNNING, Day
from smcc_env.live.simulator.events import ASK, event, parts, push

TRIES = 1000
"""For an overrun that is as long as the one seen so far. If the delays allow none, the operation ends."""


@inlined
def room_needed(head: Record, delays: Record) -> int:
    """Return a number of breakdowns that no draw exceeds, but for a chance below 1e-20."""
    mean = delays.breakdowns * (head.closes - head.opens)
    return int(mean + 10 * math.sqrt(mean)) + 25 if mean > 0 else 0


@inlined
def _between(stream: Array, low: int, high: int) -> int:
    return low + below(stream, high - low + 1)


@inlined
def _overrun(op: Record, delays: Record, stream: Array) -> int:
    reach = int((delays.first_spread if op.first else delays.spread) * op.least + 1e-6)
    overrun = _between(stream, -reach, reach)
    if op.first and uniform(stream) <= delays.late_taps:
        overrun += _between(stream, delays.shortest_tap, delays.longest_tap)
    return overrun


@inlined
def _nth_breakable(day: Day, n: int) -> int:
    """Return the number of the n-th device that can break down, counted from 0."""
    device_index = NONE
    while n >= 0:
        device_index += 1
        if day.devices[device_index].breakable:
            n -= 1
    return device_index


@inlined
def _draw_breakdowns(day: Day, delays: Record, stream: Array, after: int) -> None:
    """Replace those that have not begun by a Poisson process over the plant."""
    head = day.head[0]
    head.breakdowns = head.begun
    breakable = 0
    for device_index in range(head.devices):
        if day.devices[device_index].breakable:
            breakable += 1
    time = float(after)
    while delays.breakdowns > 0 and head.breakdowns < len(day.breakdowns):
        time -= math.log(uniform(stream)) / delays.breakdowns
        if time >= head.closes:
            break
        breakdown = day.breakdowns[head.breakdowns]
        breakdown.device = _nth_breakable(day, below(stream, breakable))
        breakdown.start = math.floor(time) + 1
        breakdown.end = breakdown.start + _between(
            stream, delays.shortest_breakdown, delays.longest_breakdown
        )
        head.breakdowns += 1


@inlined
def _draw_overruns(day: Day, delays: Record, stream: Array) -> None:
    """Draw those of the operations that have not started."""
    for index in range(day.head[0].operations):
        op = day.ops[index]
        if op.type != NONE and op.device == NONE:
            op.overrun = _overrun(op, delays, stream)


@inlined
def draw_scenario(day: Day, delays: Record, stream: Array) -> None:
    """Draw the scenario of a day that has not begun. It does not depend on the plan."""
    _draw_overruns(day, delays, stream)
    _draw_breakdowns(day, delays, stream, day.head[0].opens)


@inlined
def _draw_end(day: Day, index: int, delays: Record, stream: Array) -> None:
    """Draw the end of a charge's operation, given that it is still under way."""
    head = day.head[0]
    charge = day.charges[index]
    op = day.ops[charge.op]
    # Had the operation of an earlier charge ended in this second, that charge would have come up first.
    soonest = head.now + 1 if index < head.asked else head.now
    for _ in range(TRIES):
        op.overrun = _overrun(op, delays, stream)
        op.end = op.start + max(1, charge.duration + op.overrun)
        if op.end >= soonest:
            return
    op.end = soonest
    op.overrun = soonest - op.start - charge.duration


@inlined
def draw_future(day: Day, delays: Record, stream: Array) -> None:
    """Draw anew all that has not come to light at this decision."""
    head = day.head[0]
    _draw_overruns(day, delays, stream)
    for index in range(head.charges):
        if day.charges[index].state == RUNNING:
            _draw_end(day, index, delays, stream)
    # The heap is built again in place, with the new ends.
    count = head.events
    head.events = 0
    for position in range(count):
        time, kind, who = parts(day.events[position])
        if kind == ASK and day.charges[who].state == RUNNING:
            time = day.ops[day.charges[who].op].end
        push(head, day.events, event(time, kind, who))
    _draw_breakdowns(day, delays, stream, max(head.now, head.opens))
