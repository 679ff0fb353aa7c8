"""What can be foreseen from standard times, the queues, and the breakdowns that have begun.

Each forecast follows only a few charges one by one, so that it takes no longer on a large instance.
"""

from smcc_env.core.arrays import NEVER, NONE, Array, Record
from smcc_env.core.compiling import inlined
from smcc_env.live.simulator.arrays import Day

FOLLOWED = 6
"""How many charges of a queue or of a caster are followed."""
OVERDUE = 300
"""An operation that is overdue is expected to take as long again, up to this."""


@inlined
def clear_of_downtime(downtime: Array, device: Record, start: int, duration: int) -> int:
    """Return the earliest start, no sooner than `start`, of a slot that meets no planned downtime."""
    for row in range(device.first_window + device.windows - 1, device.first_window - 1, -1):
        window = downtime[row]
        if window.start >= start + duration:
            break
        start = max(start, window.end)
    return start


@inlined
def free_from(device: Record, now: int) -> int:
    """Return when a device should be done with its operation and its breakdown."""
    end = max(device.due, now + min(now - device.due, OVERDUE)) if device.busy else now
    return max(end, device.down_until)


@inlined
def expected_start(day: Day, device_index: int, arrival: int, duration: int) -> tuple[int, int, int]:
    """Return the `start`, `free` and `displaced` of a device's offer to a ladle that arrives then."""
    device = day.devices[device_index]
    free = free_from(device, day.head[0].now)
    other = device.first
    unseen = device.queued
    for _ in range(FOLLOWED):
        if other == NONE or day.charges[other].arrival > arrival:
            break
        ahead = day.charges[other]
        free = clear_of_downtime(day.downtime, device, max(free, ahead.arrival), ahead.duration)
        free += ahead.duration
        unseen -= ahead.duration
        other = ahead.behind
    else:  # The rest of a long queue counts as ahead.
        free += unseen
        other = NONE
    start = clear_of_downtime(day.downtime, device, max(free, arrival), duration)
    displaced = 0 if other == NONE else max(0, start + duration - max(free, day.charges[other].arrival))
    return start, free, displaced


@inlined
def expected_arrival(charge: Record, now: int) -> int:
    """Return when a charge should reach its caster, if it meets no further queue."""
    return charge.due if charge.op == charge.last else max(charge.due, now + charge.rest)


@inlined
def casting_start(charge: Record, ready: int, arrival: int, restart: int) -> int:
    """Return when a charge starts on a caster that is ready then."""
    broken = not charge.opens and arrival - ready > charge.tolerance
    return max(arrival, ready + restart if broken else ready)


@inlined
def ready_after(charge: Record, start: int, later: Record) -> int:
    """Return when the caster is ready for a `later` charge, if those in between are on time."""
    return max(later.planned, start + later.packed - charge.packed)


@inlined
def expected_ready(day: Day, index: int) -> int:
    """Return when a charge's caster should be ready for it."""
    now = day.head[0].now
    restart = day.terms[0].restart
    caster = day.devices[day.charges[index].caster]
    other = caster.first
    ready = caster.due
    for followed in range(1, FOLLOWED + 1):
        if other == index:
            break
        charge = day.charges[other]
        start = casting_start(charge, ready, expected_arrival(charge, now), restart)
        other = charge.follower if followed < FOLLOWED else index
        ready = ready_after(charge, start, day.charges[other])
    return ready


@inlined
def direct_trip(day: Day, charge: Record, device_index: int) -> int:
    """Return the trip from a charge's last step to a device. A first step needs none."""
    if day.ops[charge.op].first:
        return 0
    return day.transport[day.ops[charge.op - 1].device, device_index]


@inlined
def _arrival_after_recall(day: Day, charge: Record, device_index: int) -> int:
    """A ladle that stays keeps its arrival, and so its place. Any other goes by way of the failed device."""
    now = day.head[0].now
    if device_index == charge.device:
        return charge.arrival
    if day.ops[charge.op].first:
        return now
    by_failed_device = max(now, charge.arrival) + day.transport[charge.device, device_index]
    return max(by_failed_device, day.ops[charge.op - 1].end + direct_trip(day, charge, device_index))


@inlined
def make_offers(day: Day) -> None:
    """Work out what each device offers the charge that is asked about."""
    head = day.head[0]
    charge = day.charges[head.asked]
    op = day.ops[charge.op]
    first_device = day.types[op.type].first
    fastest = NEVER
    least_ladle_time = NEVER
    for action in range(len(day.offers)):
        offer = day.offers[action]
        option = day.options[charge.op, action]
        offer.duration = option.duration
        offer.onward = option.onward
        if option.duration == 0:
            continue
        device_index = first_device + action
        direct = direct_trip(day, charge, device_index)
        arrival = _arrival_after_recall(day, charge, device_index) if charge.recalled else head.now + direct
        offer.trip = max(0, arrival - head.now)
        offer.start, offer.free, offer.displaced = expected_start(day, device_index, arrival, option.duration)
        # For now this is the ladle time, which begins when the first step ends.
        offer.detour = direct + (0 if op.first else option.duration) + option.onward
        least_ladle_time = min(least_ladle_time, offer.detour)
        fastest = min(fastest, offer.trip + option.duration + option.onward)
    for offer in day.offers:
        offer.detour = offer.detour - least_ladle_time if offer.duration > 0 else 0
    charge.rest = fastest
    head.ready = expected_ready(day, head.asked)


@inlined
def planned_action(day: Day) -> int:
    """Return the action that sends the charge that is asked about to its planned device."""
    op = day.ops[day.charges[day.head[0].asked].op]
    return op.planned_device - day.types[op.type].first


@inlined
def planned_departure(day: Day) -> int:
    """Return the planned start of its step, less the trip to its planned device."""
    return day.ops[day.charges[day.head[0].asked].op].planned - day.offers[planned_action(day)].trip


@inlined
def planned_spare(day: Day) -> int:
    """Return the waiting and detour that the plan has for it after this step."""
    charge = day.charges[day.head[0].asked]
    offer = day.offers[planned_action(day)]
    return charge.planned - day.ops[charge.op].planned - offer.duration - offer.onward


@inlined
def may_hold(day: Day) -> bool:
    """Return whether its caster is not yet ready for it, and it has not left already."""
    head = day.head[0]
    charge = day.charges[head.asked]
    caster = day.devices[charge.caster]
    return not charge.recalled and (caster.first != head.asked or head.now < caster.due)


@inlined
def held_until(day: Day) -> int:
    """Return when a hold would end."""
    now = day.head[0].now
    departure = planned_departure(day)
    end = now + day.terms[0].hold
    return min(end, departure) if departure > now else end
