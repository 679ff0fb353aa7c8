"""More columns: what the ladles that are due soon will ask of the devices. They too know no scenario.

The forecasts follow the next six charges of each caster. The *rivals* are the next three ladles that need the
same type of device.

- `next_loss`: The least waiting plus detour that the queues hold for the step after this one.
- `rivals_loss`: The time that the rivals would lose after this action.
- `rivals_late`: The time by which they would then be late at their casters.
- `slack_before`: The least slack among the charges that the same caster pours earlier.
- `slack_after`: The least slack among those that it pours later, as far as the agent has been asked about
  them.
- `load`: How full the next two hours are for the busiest type among the charge's next four steps. It is 0 at
  75%, and 1 at 100%.
- `rival_need_1` to `_3`: The time until each rival needs this type.
- `rival_slack_1` to `_3`: Each rival's slack.
- `crowd_1` to `_4`: For each of the charge's next four steps, half the number of ladles that would then lack
  a device. It is negative if devices are spare.
- `backlog_1` to `_4`: For each of those steps, the earlier work for one device, less the time until the step.
- `rivals_risk`: How close the rivals would come to being late. A rival adds 0.5 if it has no slack, and 0.25
  if it has 15 minutes.
- `at_stake`: The number of charges that would be late if this one came half an hour late, divided by 16.
- `rest`: The least time that the charge needs to reach its caster, divided by 4.
- `scarcity`: The sum of 1 / devices² over the types of its next three steps after this one.
- `standing`: The number of ladles that are waiting in the whole plant, divided by 4.
- `day_left`: The number of charges that the agent has not yet been asked about, divided by 16, and at most 2.
"""

from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import NEVER, NONE, Array, Record, bounded, record, unsigned
from smcc_env.core.compiling import inlined
from smcc_env.live.simulator.arrays import COMING, HELD, Day, Size
from smcc_env.live.simulator.forecast import (
    FOLLOWED,
    casting_start,
    expected_arrival,
    expected_start,
    free_from,
    may_hold,
    ready_after,
)
from smcc_env.live.simulator.lateness import knock_on
from smcc_env.live.simulator.observation import COUNTED, UNIT, WIDTH, finish, scaled, soonest

RIVALS = 3
STEPS = 4

# Where each column stands in a row. Their names are in `smcc_env/versions.py`.
NEXT_LOSS, RIVALS_LOSS, RIVALS_LATE, SLACK_BEFORE, SLACK_AFTER, LOAD, NEEDS = range(WIDTH, WIDTH + 7)
SLACKS = NEEDS + RIVALS
CROWDS = SLACKS + RIVALS
BACKLOGS = CROWDS + STEPS
END = BACKLOGS + STEPS
# The columns of risk follow in a version that `shows_conditions`.
RIVALS_RISK, AT_STAKE, REST, SCARCITY, STANDING, DAY_LEFT, RISKS_END = range(END, END + 7)

MARGIN = 900
"""A charge that has not begun is expected to begin this long before it must."""
CLOSE = 900
"""A rival with this much slack counts half as much in `rivals_risk` as one that has none."""
FAR = 7200
"""A time farther off than this reads as this. `load` looks as far."""

STEP = record(
    type="i8",
    start="i8",
    end="i8",
    crowd="i8",  # the seconds by which other work on its type overlaps it
    backlog="i8",  # the seconds of such work that starts no later
    load="i8",  # the seconds of all work on its type within FAR
)
RIVAL = record(need="i8", ready="i8", op="i8", source="i8")  # source: the device before, if that is known


class Outlook(NamedTuple):
    """Working space."""

    steps: Array  # (STEPS,) STEP: the next steps of the charge that is asked about
    rivals: Array  # (RIVALS,) RIVAL: the next operations of other charges that need this type
    free: Array  # (2, width): when each device has served its queue, and the same in a trial
    # (3, operations + devices): the type, start and end of what else will occupy a device.
    # The default lets earlier releases' pickles open. Their batch then makes its working space anew.
    demands: Array = np.zeros((3, 0), np.int64)


def allocate_outlook(size: Size) -> Outlook:
    """Return working space for days of this size."""
    return Outlook(
        steps=np.zeros(STEPS, STEP),
        rivals=np.zeros(RIVALS, RIVAL),
        free=np.zeros((2, size.width), np.int64),
        demands=np.zeros((3, size.operations + size.devices), np.int64),
    )


@inlined
def _lay_out_steps(day: Day, steps: Array, best: Record) -> int:
    """Lay out the charge's next steps, and return their number."""
    charge = day.charges[day.head[0].asked]
    count = min(charge.last - charge.op, STEPS)
    for n in range(count):
        op = day.ops[charge.op + n]
        step = steps[n]
        step.type = op.type
        step.start = best.start if n == 0 else finish(best) - op.rest
        step.end = step.start + op.least
    return count


@inlined
def _list_demand(demands: Array, position: int, type_index: int, start: int, end: int) -> None:
    column = unsigned(position)
    demands[0, column] = type_index
    demands[1, column] = start
    demands[2, column] = end


@inlined
def _list_breakdowns(day: Day, demands: Array) -> int:
    """Begin the demands with the devices that are down, and return their number."""
    now = day.head[0].now
    listed = 0
    for type_index in range(len(day.types)):
        device_type = day.types[type_index]
        for index in range(device_type.first, device_type.first + device_type.count):
            down_until = day.devices[unsigned(index)].down_until
            if down_until > now:
                _list_demand(demands, listed, type_index, now, down_until)
                listed += 1
    return listed


@inlined
def _count_demands(step: Record, demands: Array, listed: int, now: int) -> None:
    """Count the demands on a step's type. In this form, the processor counts several at a time."""
    types, starts, ends = demands[0], demands[1], demands[2]
    crowd = backlog = 0
    load = step.end - step.start
    for k in range(listed):
        start = starts[k]
        end = ends[k] if types[k] == step.type else start
        crowd += max(0, min(end, step.end) - max(start, step.start))
        backlog += end - start if start <= step.start else 0
        load += max(0, min(end, now + FAR) - start)
    step.crowd = crowd
    step.backlog = backlog
    step.load = load


@inlined
def _note_rival(rivals: Array, need: int, ready: int, op_index: int, source: int) -> None:
    """Insert a rival by its need, if it is among the first."""
    position = RIVALS
    while position > 0 and (need, ready) < (rivals[position - 1].need, rivals[position - 1].ready):
        position -= 1
        if position + 1 < RIVALS:
            rivals[position + 1] = rivals[position]
    if position < RIVALS:
        rival = rivals[position]
        rival.need = need
        rival.ready = ready
        rival.op = op_index
        rival.source = source


@inlined
def _follow(day: Day, outlook: Outlook, charge: Record, ready: int, now: int, listed: int) -> int:
    """List what another charge still has to do, and return how many demands are listed then."""
    wanted = outlook.steps[0].type
    undecided = charge.op + (charge.state > HELD)
    arrival = expected_arrival(charge, now)
    has_not_begun = (charge.state <= HELD) & (charge.device == NONE)
    arrival = max(arrival, ready - MARGIN) if has_not_begun else arrival
    last_need = outlook.rivals[RIVALS - 1].need
    for op_index in range(charge.op, charge.last):
        op = day.ops[unsigned(op_index)]
        type_index = op.type
        start = max(arrival - op.rest, now)
        _list_demand(outlook.demands, listed, type_index, start, max(arrival - op.rest + op.least, now))
        listed += 1
        if (type_index == wanted) & (op_index >= undecided) & (start <= last_need):
            source = charge.device if op_index == undecided else NONE
            _note_rival(outlook.rivals, start, ready, op_index, source)
    return listed


@inlined
def _survey(day: Day, outlook: Outlook, step_count: int) -> tuple[int, int]:
    """Follow each caster's next charges. Return the least slack of those before and after this one."""
    now = day.head[0].now
    asked = day.head[0].asked
    own = day.charges[asked]
    restart = day.terms[0].restart
    before = after = FAR
    for rival in outlook.rivals:
        rival.need = now + FAR
        rival.ready = -NEVER
        rival.op = NONE
    listed = _list_breakdowns(day, outlook.demands)
    for caster_index in range(day.head[0].devices):
        caster = day.devices[caster_index]
        if not caster.caster:
            continue
        index = int(caster.first)
        ready = caster.due
        for _ in range(FOLLOWED):
            if index == NONE:
                break
            charge = day.charges[unsigned(index)]
            arrival = expected_arrival(charge, now)
            if index != asked:
                listed = _follow(day, outlook, charge, ready, now, listed)
                if caster_index == own.caster and charge.planned < own.planned:
                    before = min(before, ready - arrival if charge.op < charge.last else FAR)
                elif caster_index == own.caster and charge.state != COMING:
                    after = min(after, ready - arrival)
            start = casting_start(charge, ready, arrival, restart)
            index = charge.follower
            if index != NONE:
                ready = ready_after(charge, start, day.charges[unsigned(index)])
    for n in range(step_count):
        _count_demands(outlook.steps[n], outlook.demands, listed, now)
    return before, after


@inlined
def _next_loss(day: Day, action: int) -> int:
    """Return the least waiting plus detour that the queues have in store for the step after this offer."""
    op_index = day.charges[day.head[0].asked].op
    if day.ops[op_index + 1].type == NONE:
        return 0
    offer = day.offers[action]
    source = day.types[day.ops[op_index].type].first + action
    next_type = day.types[day.ops[op_index + 1].type]
    least = NEVER
    for i in range(next_type.count):
        option = day.options[op_index + 1, i]
        if option.duration > 0:
            arrival = offer.start + offer.duration + day.transport[source, next_type.first + i]
            start = expected_start(day, next_type.first + i, arrival, option.duration)[0]
            least = min(least, start + option.duration + option.onward)
    return least - finish(offer)


@inlined
def _serve_rivals(day: Day, outlook: Outlook, action: int) -> tuple[int, int, float]:
    """Give each rival its best device after this action. Return their lost time, lateness and risk."""
    device_type = day.types[outlook.steps[0].type]
    free = outlook.free[1]
    for i in range(device_type.count):
        free[i] = outlook.free[0, i]
    if action < len(day.offers):
        offer = day.offers[action]
        free[action] = max(free[action], offer.start) + offer.duration
    loss = late = 0
    risk = 0.0
    for rival in outlook.rivals:
        if rival.op == NONE:
            break
        best = 0
        least = unhindered = NEVER
        for i in range(device_type.count):
            option = day.options[rival.op, i]
            if option.duration > 0:
                trip = 0 if rival.source == NONE else day.transport[rival.source, device_type.first + i]
                rest = option.duration + option.onward
                unhindered = min(unhindered, trip + rest)
                end = max(free[i], rival.need + trip) + rest
                best += (end < least) * (i - best)  # Take i if it ends sooner. A branch is slower.
                least = min(least, end)
        free[best] = least - day.options[rival.op, best].onward
        lost = least - rival.need - unhindered
        loss += lost
        slack = rival.ready - rival.need - day.ops[rival.op].rest - lost
        late += max(0, -slack)
        risk += 1 - slack / CLOSE if slack < 0 else CLOSE / (CLOSE + slack)
    return loss, late, risk


@inlined
def _note_forecasts(day: Day, outlook: Outlook, step_count: int, row: Array) -> None:
    """Fill the columns from SLACK_BEFORE to END, which all actions share."""
    now = day.head[0].now
    before, after = _survey(day, outlook, step_count)
    row[SLACK_BEFORE] = scaled(before)
    row[SLACK_AFTER] = scaled(after)
    for n in range(RIVALS):
        rival = outlook.rivals[n]
        slack = FAR if rival.op == NONE else rival.ready - rival.need - day.ops[rival.op].rest
        row[NEEDS + n] = scaled(rival.need - now)
        row[SLACKS + n] = scaled(min(slack, FAR))
    load = 0.0
    for n in range(step_count):
        step = outlook.steps[n]
        devices = day.types[step.type].count
        row[CROWDS + n] = bounded(step.crowd / (step.end - step.start) - devices + 1) / 2
        row[BACKLOGS + n] = scaled(step.backlog / devices - (step.start - now))
        load = max(load, step.load / (devices * FAR))
    row[LOAD] = bounded(4 * (load - 0.75))


@inlined
def _note_risks(day: Day, steps: Array, step_count: int, row: Array) -> None:
    """Fill the columns of risk that all actions share."""
    head = day.head[0]
    scarcity = 0.0
    for n in range(1, step_count):
        scarcity += 1 / day.types[steps[n].type].count ** 2
    at_stake = knock_on(day, head.asked, head.ready, head.ready + UNIT) / UNIT
    row[AT_STAKE] = bounded(at_stake / COUNTED**2)
    row[REST] = scaled(day.charges[head.asked].rest / COUNTED)
    row[SCARCITY] = scarcity
    row[STANDING] = bounded(head.standing / COUNTED)
    row[DAY_LEFT] = min((head.charges - head.called) / COUNTED**2, 2.0)


@inlined
def look_ahead(day: Day, outlook: Outlook, observation: Array) -> None:
    """Add these columns to the rows of the legal actions."""
    hold = len(day.offers)
    stride = len(observation) // (hold + 1)
    shows_risks = day.terms[0].shows_conditions
    best = soonest(day)
    # What all actions share is worked out in the best device's row, and copied from there.
    shared = observation[best * stride :]
    step_count = _lay_out_steps(day, outlook.steps, day.offers[best])
    _note_forecasts(day, outlook, step_count, shared)
    if shows_risks:
        _note_risks(day, outlook.steps, step_count, shared)
    device_type = day.types[outlook.steps[0].type]
    for i in range(device_type.count):
        device = day.devices[device_type.first + i]
        outlook.free[0, i] = free_from(device, day.head[0].now) + device.queued

    for action in range(hold + 1 if may_hold(day) else hold):
        if action < hold and day.offers[action].duration == 0:
            continue
        row = observation[action * stride :]
        row[NEXT_LOSS] = shared[NEXT_LOSS] if action == hold else scaled(_next_loss(day, action))
        loss, late, risk = _serve_rivals(day, outlook, action)
        row[RIVALS_LOSS] = scaled(loss)
        row[RIVALS_LATE] = scaled(late)
        for column in range(SLACK_BEFORE, END):
            row[column] = shared[column]
        if shows_risks:
            row[RIVALS_RISK] = bounded(risk / 2)
            for column in range(AT_STAKE, RISKS_END):
                row[column] = shared[column]
