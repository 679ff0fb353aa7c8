"""From a finished schedule of the backward simulator to a day that has not begun."""

from smcc_env.core.arrays import NEVER, NONE, Array, copy_rows
from smcc_env.core.compiling import inlined
from smcc_env.core.streams import below
from smcc_env.live.simulator.arrays import COMING, Day
from smcc_env.live.simulator.events import ASK, event, parts, pop, push
from smcc_env.live.simulator.steps import first_asked
from smcc_env.static.simulator.arrays import Sim, copy_types
from smcc_env.static.simulator.steps import place

DAY = 24 * 3600


@inlined
def plan_greedily(sim: Sim, stream: Array) -> None:
    """Finish an episode as `greedy` does with seed 0: least waiting, then least transport, then a draw."""
    stream[0] = 0
    while sim.head[0].ready > 0:
        best = NONE
        least = (NEVER, NEVER)
        ties = 0
        for action in range(len(sim.slots)):
            slot = sim.slots[action]
            criteria = (slot.waiting, int(slot.transport))
            if slot.duration > 0 and criteria <= least:
                ties = ties + 1 if criteria == least else 1
                if ties == 1 or below(stream, ties) == 0:
                    best = action
                    least = criteria
        place(sim, best)


@inlined
def _load_plant(day: Day, sim: Sim) -> None:
    head = day.head[0]
    copy_types(day.types, sim.types)
    copy_rows(day.downtime, sim.downtime, len(sim.downtime))
    head.devices = 0
    for device_type in sim.types:
        head.devices += device_type.count
    for device_index in range(head.devices):
        copy_rows(day.transport[device_index], sim.transport[device_index], head.devices)
        device = day.devices[device_index]
        device.first_window = sim.devices[device_index].first_window
        device.windows = sim.devices[device_index].windows
        device.due = device.queued = 0
        device.down_until = -NEVER
        device.first = device.last = NONE
        device.busy = device.alarm = device.caster = False
        device.breakable = True


@inlined
def _onward(day: Day, op_index: int, device_index: int) -> int:
    """Return the least time from the end of an operation on a device to the caster."""
    successor = day.ops[op_index + 1]
    if successor.type == NONE:
        return day.transport[device_index, successor.planned_device]
    device_type = day.types[successor.type]
    least = NEVER
    for i in range(device_type.count):
        option = day.options[op_index + 1, i]
        if option.duration > 0:
            trip = day.transport[device_index, device_type.first + i]
            least = min(least, trip + option.duration + option.onward)
    return least


@inlined
def _load_operations(day: Day, sim: Sim) -> None:
    day.head[0].operations = sim.head[0].operations
    for op_index in range(sim.head[0].operations - 1, -1, -1):
        op = day.ops[op_index]
        placed = sim.ops[op_index]
        op.type = placed.type
        op.first = placed.first and placed.type != NONE
        op.planned = placed.start
        op.planned_device = placed.device
        op.device = op.diverted_by = NONE
        op.arrival = op.start = op.end = op.overrun = op.least = op.rest = 0
        if op.type == NONE:
            continue
        least = rest = NEVER
        for i in range(len(day.offers)):
            option = day.options[op_index, i]
            option.duration = sim.processing[op_index, i]
            option.onward = 0
            if option.duration > 0:
                option.onward = _onward(day, op_index, day.types[op.type].first + i)
                least = min(least, option.duration)
                rest = min(rest, option.duration + option.onward)
        op.least = least
        op.rest = rest


@inlined
def _load_charges(day: Day, sim: Sim) -> None:
    head = day.head[0]
    head.charges = 0
    first_op = 0
    for op_index in range(head.operations):
        casting = sim.ops[op_index]
        if casting.type != NONE:
            continue
        charge = day.charges[head.charges]
        charge.op = first_op
        charge.last = op_index
        charge.state = COMING
        charge.recalled = False
        charge.device = charge.follower = NONE
        charge.caster = casting.device
        charge.opens = casting.first
        charge.planned = casting.start
        charge.casting = casting.end - casting.start
        charge.rest = day.ops[first_op].rest
        charge.due = first_asked(day.ops[first_op].planned, day.terms[0].notice) + charge.rest
        head.charges += 1
        first_op = op_index + 1
    left = 0
    for index in range(head.charges - 1, -1, -1):
        day.charges[index].left = left
        left = 0 if day.charges[index].opens else left + 1


@inlined
def _append_to_caster(day: Day, index: int) -> None:
    terms = day.terms[0]
    charge = day.charges[index]
    caster = day.devices[charge.caster]
    if caster.caster:
        before = day.charges[caster.last]
        gap = min(charge.planned - before.planned - before.casting, terms.gap)
        before.follower = index
        charge.packed = before.packed + before.casting + gap
        charge.tolerance = int(terms.slowdown * before.casting + 1e-6)
    else:  # It is the caster's first charge.
        caster.caster = caster.busy = True
        caster.first = index
        caster.due = charge.planned
        charge.packed = charge.tolerance = 0
    caster.last = index


@inlined
def _line_up(day: Day) -> None:
    """Link each caster's charges in order. The heap of events does the sorting."""
    head = day.head[0]
    for index in range(head.charges):
        if day.charges[index].opens:
            push(head, day.events, event(day.charges[index].planned, ASK, index))
    first_start = parts(day.events[0])[0]
    last_end = -NEVER
    while head.events > 0:
        opener = parts(pop(head, day.events))[2]
        for index in range(opener, opener + day.charges[opener].left + 1):
            _append_to_caster(day, index)
            last_end = max(last_end, day.charges[index].planned + day.charges[index].casting)
    # The margin does not depend on the plan, so that all plans of an instance meet the same breakdowns.
    margin = max(last_end - first_start, DAY)
    head.opens = max(first_start - margin, 0)
    head.closes = last_end + margin


@inlined
def _spare_the_casters(day: Day) -> None:
    """No device of a casting type breaks down, whether or not it has a cast."""
    for device_type in day.types:
        casts = False
        for device_index in range(device_type.first, device_type.first + device_type.count):
            casts |= day.devices[device_index].caster
        for device_index in range(device_type.first, device_type.first + device_type.count):
            day.devices[device_index].breakable = not casts


@inlined
def _order_calls(day: Day) -> None:
    head = day.head[0]
    for index in range(head.charges):
        time = first_asked(day.ops[day.charges[index].op].planned, day.terms[0].notice)
        push(head, day.events, event(time, ASK, index))
    head.now = parts(day.events[0])[0]
    for position in range(head.charges):
        day.charges[position].calling = parts(pop(head, day.events))[2]


@inlined
def load(day: Day, sim: Sim) -> None:
    """Make `day`, which has its terms, hold the plan in `sim` and a scenario in which all goes to plan."""
    head = day.head[0]
    head.asked = NONE
    head.events = head.called = head.breakdowns = head.begun = head.standing = head.starved = 0
    head.waiting = head.detour = head.caster_delay = head.breaks = 0
    head.lateness = head.pending = head.breaking = 0
    head.owed = 0
    head.undecided = False
    _load_plant(day, sim)
    _load_operations(day, sim)
    _load_charges(day, sim)
    _line_up(day)
    _spare_the_casters(day)
    _order_calls(day)
