"""Beginning a day in its middle, after the operations that have started."""

from smcc_env.core.arrays import NEVER, NONE, Array, Record
from smcc_env.core.compiling import compiled, inlined
from smcc_env.live.simulator.arrays import COMING, HELD, MOVING, POURED, QUEUED, RUNNING, Day
from smcc_env.live.simulator.events import ARRIVE, ASK, WAKE, event, push
from smcc_env.live.simulator.lateness import knock_on
from smcc_env.live.simulator.queues import join_queue
from smcc_env.live.simulator.steps import begin, cost


@inlined
def _least_onward(options: Array) -> int:
    least = NEVER
    for option in options:
        if option.duration > 0:
            least = min(least, option.onward)
    return least


@inlined
def _keep_step(day: Day, charge: Record, past: Record) -> None:
    """Copy a charge's present operation from the past, and count its waiting and detour."""
    head = day.head[0]
    op = day.ops[charge.op]
    op.device = past.device
    op.arrival = past.start
    op.start = past.start
    op.end = past.end
    trip = 0 if op.first else day.transport[charge.device, op.device]
    if not op.first:
        head.waiting += max(0, op.start - day.ops[charge.op - 1].end - trip)
    charge.device = op.device
    if op.type == NONE:
        if past.end == NEVER:
            op.end = max(head.now, op.start + charge.casting)
        return

    option = day.options[charge.op, op.device - day.types[op.type].first]
    if past.end == NEVER:
        op.end = max(head.now, op.start + max(1, option.duration + op.overrun))
    if op.first:
        head.detour += option.onward - _least_onward(day.options[charge.op])
    else:
        head.detour += trip + option.duration + option.onward - charge.rest
    charge.duration = option.duration
    charge.rest = option.onward


@inlined
def _was_down(day: Day, device_index: int, time: int) -> bool:
    for index in range(day.head[0].breakdowns):
        breakdown = day.breakdowns[index]
        if breakdown.device == device_index and breakdown.start <= time < breakdown.end:
            return True
    return False


@inlined
def _send_as_planned(day: Day, index: int, departure: int) -> None:
    """Count a ladle as having left for its planned device, and recall it."""
    head = day.head[0]
    charge = day.charges[index]
    op = day.ops[charge.op]
    option = day.options[charge.op, op.planned_device - day.types[op.type].first]
    trip = day.transport[charge.device, op.planned_device]
    head.waiting += departure - day.ops[charge.op - 1].end
    head.detour += trip + option.duration + option.onward - charge.rest
    charge.state = MOVING
    charge.recalled = True
    charge.device = op.planned_device
    charge.arrival = departure + trip
    charge.duration = option.duration
    charge.rest = option.duration + option.onward
    charge.due = max(charge.arrival, head.now) + charge.rest
    join_queue(day, index)
    if charge.arrival < head.now:
        charge.state = QUEUED
        op.arrival = charge.arrival
        head.waiting += head.now - charge.arrival
        head.standing += 1


@inlined
def _resume_between_steps(day: Day, index: int) -> None:
    """A ladle has left if the plan says so, unless its planned device was down. It comes up now."""
    head = day.head[0]
    charge = day.charges[index]
    op = day.ops[charge.op]
    last_end = day.ops[charge.op - 1].end
    departure = max(last_end, op.planned - day.transport[charge.device, op.planned_device])
    if departure < head.now and not _was_down(day, op.planned_device, departure):
        _send_as_planned(day, index, departure)
    else:
        charge.due = head.now + charge.rest
        head.waiting += head.now - last_end
        head.standing += 1
    push(head, day.events, event(head.now, ASK, index))


@inlined
def _resume_charge(day: Day, index: int, past: Array) -> None:
    """Put a charge where its operations so far leave it."""
    head = day.head[0]
    charge = day.charges[index]
    while past[charge.op].device != NONE:
        _keep_step(day, charge, past[charge.op])
        op = day.ops[charge.op]
        if charge.op == charge.last:
            charge.state = POURED
            return
        if past[charge.op].end == NEVER:
            device = day.devices[op.device]
            device.busy = True
            device.due = op.start + charge.duration
            charge.state = RUNNING
            charge.due = device.due + charge.rest
            push(head, day.events, event(op.end, ASK, index))
            return
        charge.op += 1
        charge.state = HELD
    if charge.state == COMING:
        return
    if charge.op != charge.last:
        _resume_between_steps(day, index)
        return

    last_end = day.ops[charge.op - 1].end
    charge.state = MOVING
    charge.device = charge.caster
    charge.arrival = max(last_end + charge.rest, head.now)
    charge.due = charge.arrival
    head.waiting += charge.arrival - last_end - charge.rest
    push(head, day.events, event(charge.arrival, ARRIVE, index))


@inlined
def _resume_caster(day: Day, caster: Record) -> None:
    """Count what its castings so far have cost, and find when it is ready for the next."""
    head = day.head[0]
    while caster.first != NONE and day.charges[caster.first].state == POURED:
        charge = day.charges[caster.first]
        op = day.ops[charge.last]
        head.caster_delay += max(0, op.start - caster.due)
        head.lateness += max(0, op.start - op.planned)
        if not charge.opens and op.start - caster.due > charge.tolerance:
            head.breaks += 1
        caster.first = charge.follower
        if caster.first != NONE:
            later = day.charges[caster.first]
            caster.due = op.end + later.packed - charge.packed - charge.casting
            if later.opens:
                caster.due = max(caster.due, later.planned)
    if caster.first != NONE:
        head.caster_delay += max(0, head.now - caster.due)
        head.lateness += knock_on(day, caster.first, -NEVER, caster.due)
        # A cast that runs early goes on without a pause.
        early = max(0, day.charges[caster.first].planned - caster.due)
        for index in range(caster.first, caster.first + day.charges[caster.first].left + 1):
            day.charges[index].planned -= early


@compiled
def resume(day: Day, past: Array, now: int) -> None:
    """`begin`, but at `now`. `past` has a PLACEMENT for each operation; one under way ends NEVER."""
    head = day.head[0]
    head.now = now
    for index in range(head.charges):
        _resume_charge(day, index, past)
    for device_index in range(head.devices):
        device = day.devices[device_index]
        if device.caster:
            _resume_caster(day, device)
        elif device.first != NONE and not device.busy:  # A ladle may stand there already.
            device.alarm = True
            push(head, day.events, event(now, WAKE, device_index))
    # Only the charges that have not begun are still to be called.
    head.called = head.charges
    for position in range(head.charges - 1, -1, -1):
        index = day.charges[position].calling
        if day.charges[index].state == COMING:
            head.called -= 1
            day.charges[head.called].calling = index
    begin(day)
    head.owed = cost(day)
    head.undecided = head.asked == NONE
