"""Running a day forwards: `begin`, then `take` until nobody is asked. Holding is action `len(day.offers)`."""

from smcc_env.core.arrays import NONE
from smcc_env.core.compiling import compiled, inlined
from smcc_env.live.simulator.arrays import COMING, HELD, MOVING, POURED, QUEUED, RUNNING, Day
from smcc_env.live.simulator.events import ARRIVE, ASK, WAKE, event, parts, pop, push
from smcc_env.live.simulator.forecast import (
    casting_start,
    clear_of_downtime,
    held_until,
    make_offers,
    may_hold,
    ready_after,
)
from smcc_env.live.simulator.lateness import count_pending, knock_on
from smcc_env.live.simulator.queues import join_queue, leave_queue
from smcc_env.live.simulator.recalls import divert, recall_queue

GRACE = 7 * 24 * 3600
"""A day is given up, with events left, if a ladle is still held this long after the day `closes`."""


@inlined
def first_asked(planned: int, notice: int) -> int:
    """Return when the agent is first asked about a charge: before time 0 only if the plan is."""
    return max(planned - notice, min(planned, 0))


@inlined
def _call_next(day: Day) -> None:
    """Only the next charge to come has an event, which keeps the heap small."""
    head = day.head[0]
    if head.called < head.charges:
        index = day.charges[head.called].calling
        time = first_asked(day.ops[day.charges[index].op].planned, day.terms[0].notice)
        push(head, day.events, event(max(time, head.now), ASK, index))


@inlined
def _wake(day: Day, device_index: int, time: int) -> None:
    day.devices[device_index].alarm = True
    push(day.head[0], day.events, event(time, WAKE, device_index))


@inlined
def _serve(day: Day, device_index: int) -> None:
    """Start the first ladle of an idle device's queue, if it is there and the device can."""
    head = day.head[0]
    device = day.devices[device_index]
    index = device.first
    if device.busy or device.alarm or index == NONE or day.charges[index].state != QUEUED:
        return
    charge = day.charges[index]
    while device.windows > 0 and day.downtime[device.first_window + device.windows - 1].end <= head.now:
        device.windows -= 1
    start = clear_of_downtime(day.downtime, device, max(head.now, device.down_until), charge.duration)
    if start > head.now:
        _wake(day, device_index, start)
        return

    op = day.ops[charge.op]
    op.device = device_index
    op.start = start
    op.end = start + max(1, charge.duration + op.overrun)
    leave_queue(day, charge)
    device.busy = True
    device.due = start + charge.duration
    charge.state = RUNNING
    charge.due = start + charge.rest
    charge.rest -= charge.duration
    if not op.first:
        head.standing -= 1
    push(head, day.events, event(op.end, ASK, index))


@inlined
def _pour(day: Day, caster_index: int) -> None:
    """Start the next charge of a caster that is ready, if it is there."""
    head = day.head[0]
    caster = day.devices[caster_index]
    if caster.alarm:
        return
    charge = day.charges[caster.first]
    if charge.op != charge.last or charge.state != QUEUED:
        return
    start = casting_start(charge, caster.due, charge.arrival, day.terms[0].restart)
    if start > head.now:
        _wake(day, caster_index, start)
        return

    op = day.ops[charge.op]
    op.device = caster_index
    op.start = start
    op.end = start + charge.casting
    head.lateness += knock_on(day, caster.first, caster.due, start)
    head.standing -= 1
    head.starved -= 1
    charge.state = POURED
    caster.first = charge.follower
    caster.busy = True
    if charge.follower != NONE:
        caster.due = ready_after(charge, start, day.charges[charge.follower])
        _wake(day, caster_index, caster.due)


@inlined
def _arrive(day: Day, index: int) -> None:
    head = day.head[0]
    charge = day.charges[index]
    op = day.ops[charge.op]
    device = day.devices[charge.device]
    charge.state = QUEUED
    op.arrival = head.now
    if not op.first:
        head.standing += 1
    is_awaited = device.caster and device.first == index
    if is_awaited and not charge.opens and head.now - device.due > charge.tolerance:
        head.breaks += 1


@inlined
def _finish(day: Day, index: int) -> None:
    """End a charge's operation. If casting comes next, that trip starts at once."""
    head = day.head[0]
    charge = day.charges[index]
    device = day.devices[charge.device]
    device.busy = False
    if device.first != NONE and day.charges[device.first].state == QUEUED:
        _wake(day, charge.device, head.now)
    charge.op += 1
    charge.due = head.now + charge.rest
    if charge.op == charge.last:
        charge.state = MOVING
        charge.device = charge.caster
        charge.arrival = charge.due
        push(head, day.events, event(charge.arrival, ARRIVE, index))
    else:
        charge.state = HELD
        head.standing += 1


@inlined
def _pass_time(day: Day, time: int) -> None:
    head = day.head[0]
    head.waiting += head.standing * (time - head.now)
    head.caster_delay += head.starved * (time - head.now)
    head.now = time


@inlined
def _breakdown_comes_first(day: Day) -> bool:
    """Return whether a breakdown begins before the next event, or in the same second."""
    head = day.head[0]
    return head.begun < head.breakdowns and day.breakdowns[head.begun].start <= parts(day.events[0])[0]


@inlined
def _begin_breakdown(day: Day) -> None:
    head = day.head[0]
    breakdown = day.breakdowns[head.begun]
    device = day.devices[breakdown.device]
    _pass_time(day, max(head.now, breakdown.start))
    device.down_until = max(device.down_until, breakdown.end)
    head.begun += 1
    if day.terms[0].recalls:
        recall_queue(day, breakdown.device)


@inlined
def _comes_up(day: Day, index: int) -> bool:
    """Handle a charge's ASK, and return whether there is something to decide."""
    charge = day.charges[index]
    if charge.recalled:
        leave_queue(day, charge)
        return True
    if charge.state == RUNNING:
        _finish(day, index)
    elif charge.state == COMING:
        charge.state = HELD
        day.head[0].called += 1
        _call_next(day)
    return charge.state == HELD


@inlined
def _awaken(day: Day, device_index: int) -> None:
    device = day.devices[device_index]
    device.alarm = False
    if device.caster and device.busy:
        device.busy = False
        day.head[0].starved += 1


@inlined
def _advance(day: Day) -> None:
    """Run on to the next decision, or to the end of the day."""
    head = day.head[0]
    while head.events > 0:
        if _breakdown_comes_first(day):
            _begin_breakdown(day)
            continue
        time, kind, who = parts(pop(head, day.events))
        _pass_time(day, time)
        if kind == ASK:
            if not _comes_up(day, who):
                continue
            head.asked = who
            make_offers(day)
            if day.terms[0].charges_early:
                count_pending(day)
            return
        if kind == ARRIVE:
            _arrive(day, who)
            device_index = day.charges[who].device
        else:
            _awaken(day, who)
            device_index = who
        if day.devices[device_index].caster:
            _pour(day, device_index)
        else:
            _serve(day, device_index)
    head.asked = NONE
    head.pending = 0
    head.breaking = 0


@inlined
def legal(day: Day, action: int) -> bool:
    """Return whether an action in range is not masked."""
    return may_hold(day) if action == len(day.offers) else day.offers[action].duration > 0


@inlined
def _send(day: Day, action: int) -> None:
    """Send the charge that is asked about to a device."""
    head = day.head[0]
    charge = day.charges[head.asked]
    op = day.ops[charge.op]
    offer = day.offers[action]
    device_index = day.types[op.type].first + action
    if not charge.recalled:
        charge.state = MOVING
        charge.device = device_index
        charge.arrival = head.now + offer.trip
        head.detour += offer.detour
        if not op.first:
            head.standing -= 1
    elif device_index != charge.device:
        divert(day, action)
    charge.recalled = False
    charge.duration = offer.duration
    charge.rest = offer.duration + offer.onward
    charge.due = offer.start + charge.rest
    join_queue(day, head.asked)
    if charge.state == MOVING:  # A recalled ladle that stays may be there already.
        push(head, day.events, event(charge.arrival, ARRIVE, head.asked))


@compiled
def take(day: Day, action: int) -> None:
    """Take a legal action, and run on."""
    head = day.head[0]
    if action == len(day.offers):
        charge = day.charges[head.asked]
        end = held_until(day)
        charge.due = end + charge.rest
        push(head, day.events, event(end, ASK, head.asked))
        if end > head.closes + GRACE:
            head.asked = NONE
            return
    else:
        _send(day, action)
    _advance(day)


@inlined
def begin(day: Day) -> None:
    """Run a day that has its plan and its scenario to its first decision."""
    head = day.head[0]
    for device_index in range(head.devices):
        device = day.devices[device_index]
        if device.caster and device.first != NONE:
            _wake(day, device_index, max(device.due, head.now))
    _call_next(day)
    _advance(day)


@inlined
def cost(day: Day) -> float:
    """Return the cost that has accrued, in minutes."""
    head = day.head[0]
    terms = day.terms[0]
    minutes = (head.waiting + head.caster_delay) / 60 + terms.detour_weight * (head.detour / 60)
    minutes += terms.break_cost * (head.breaks + head.breaking)
    return minutes + terms.lateness_weight * ((head.lateness + head.pending) / 60)
