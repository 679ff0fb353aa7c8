"""The observation: a row for each device of the step's type, and a last one for holding."""

from smcc_env.core.arrays import NEVER, NONE, Array, Record, bounded
from smcc_env.core.compiling import inlined
from smcc_env.live.simulator.arrays import CONDITIONS, Day
from smcc_env.live.simulator.forecast import may_hold, planned_action, planned_departure, planned_spare

# Where each column stands in a row. Their names are in `smcc_env/versions.py`.
ELIGIBLE, HOLD, PLANNED, TRANSPORT, PROCESSING, WAITING = range(6)
DETOUR, IDLE, DISPLACED, DOWN, SLACK, BEHIND_BEST = range(6, 12)
FIRST_STEP, STEPS_LEFT, OPENS_CAST, CAST_LEFT, LATENESS, DEPARTURE, PLANNED_SPARE, TOLERANCE = range(12, 20)
WIDTH = 20

UNIT = 1800
"""The seconds that 1 stands for."""
COUNTED = 4
"""The number of steps or charges that 1 stands for."""


@inlined
def scaled(seconds: float) -> float:
    """Return a time as the observation shows it."""
    return bounded(seconds * (1 / UNIT))


@inlined
def finish(offer: Record) -> int:
    """Return when an offer should bring the ladle to its caster, if it meets no further queue."""
    return offer.start + offer.duration + offer.onward


@inlined
def soonest(day: Day) -> int:
    """Return the first action with the earliest `finish`."""
    best = NONE
    least = NEVER
    for action in range(len(day.offers)):
        offer = day.offers[action]
        if offer.duration > 0 and finish(offer) < least:
            best = action
            least = finish(offer)
    return best


@inlined
def observe(day: Day, observation: Array) -> None:
    """Fill the rows of the legal actions in an observation that is all 0."""
    head = day.head[0]
    charge = day.charges[head.asked]
    op = day.ops[charge.op]
    hold = len(day.offers)
    stride = len(observation) // (hold + 1)
    best = soonest(day)
    planned = planned_action(day)
    departure = planned_departure(day) - head.now
    spare = planned_spare(day)
    for action in range(hold + 1 if may_hold(day) else hold):
        described = best if action == hold else action
        offer = day.offers[described]
        if offer.duration == 0:
            continue
        device = day.devices[day.types[op.type].first + described]
        row = observation[action * stride :]
        row[ELIGIBLE] = 1
        row[HOLD] = action == hold
        row[PLANNED] = departure > 0 if action == hold else action == planned
        row[TRANSPORT] = scaled(offer.trip)
        row[PROCESSING] = scaled(offer.duration)
        row[WAITING] = scaled(offer.start - head.now - offer.trip)
        row[DETOUR] = scaled(offer.detour)
        row[IDLE] = scaled(offer.start - offer.free)
        row[DISPLACED] = scaled(offer.displaced)
        row[DOWN] = scaled(max(device.down_until - head.now, 0))
        row[SLACK] = scaled(head.ready - finish(offer))
        row[BEHIND_BEST] = scaled(finish(offer) - finish(day.offers[best]))
        row[FIRST_STEP] = op.first
        row[STEPS_LEFT] = bounded((charge.last - charge.op - 1) / COUNTED)
        row[OPENS_CAST] = charge.opens
        row[CAST_LEFT] = bounded(charge.left / COUNTED)
        row[LATENESS] = scaled(head.ready - charge.planned)
        row[DEPARTURE] = scaled(departure)
        row[PLANNED_SPARE] = scaled(spare)
        row[TOLERANCE] = scaled(0 if charge.opens else charge.tolerance)
        if day.terms[0].shows_conditions:
            shown = day.terms[0].shown
            last_columns = row[stride - CONDITIONS :]
            for k in range(CONDITIONS):
                last_columns[k] = shown[k]
