"""The state of a day: a named tuple of record arrays."""

from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import SECONDS, Array, copy_rows, record
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import TYPE, WINDOW

COMING, HELD, MOVING, QUEUED, RUNNING, POURED = range(6)
"""Where a charge is with its present operation. It is COMING until the agent is first asked about it."""

CONDITIONS = 14
"""How many columns show the delays and the terms."""

TERMS = record(
    notice="i8",
    hold="i8",
    gap="i8",
    restart="i8",
    slowdown="f8",
    break_cost="f8",
    detour_weight="f8",
    lateness_weight="f8",
    shows_conditions="?",  # these are the fields of a `LiveVersion`
    charges_early="?",
    recalls="?",
    shown=("f4", CONDITIONS),
)
DELAYS = record(
    first_spread="f8",
    spread="f8",
    late_taps="f8",
    shortest_tap="i8",
    longest_tap="i8",
    breakdowns="f8",  # a second
    shortest_breakdown="i8",
    longest_breakdown="i8",
)
HEAD = record(
    now="i8",
    asked="i8",  # the charge that the next action is for; NONE when the day is over
    ready="i8",  # when its caster should be ready for it
    operations="i8",  # how many there are, casting included
    charges="i8",
    devices="i8",
    events="i8",
    called="i8",  # how many charges are no longer COMING
    breakdowns="i8",
    begun="i8",  # how many of those have begun
    opens="i8",  # breakdowns are drawn between these two times
    closes="i8",
    standing="i8",  # how many ladles wait now
    starved="i8",  # how many casters are ready and not pouring
    waiting="i8",  # totals so far
    detour="i8",
    caster_delay="i8",
    breaks="i8",
    lateness="i8",  # with all that the castings so far make sure of
    pending="i8",  # with `charges_early`: the lateness and breaks that starved casters cannot avoid
    breaking="i8",
    owed="f8",  # a day begun in its middle: the cost that the first reward is to include
    undecided="?",  # and whether it has no decision left, so that one step must end it
)
OPERATION = record(
    planned="i8",  # its planned start
    arrival="i8",
    start="i8",
    end="i8",
    overrun="i4",
    least="i4",  # its least standard time
    rest="i4",  # the least time from its start to the caster
    diverted_by="i4",  # the last breakdown that made its ladle go to another device, NONE, or RESUMED
    planned_device="i2",
    device="i2",  # NONE until it starts
    type="i2",  # NONE for casting
    first="?",  # whether it is the first step of its charge
)
OPTION = record(
    duration="i4",  # the standard time; 0 if the device cannot do the operation
    onward="i4",  # the least time from its end to the caster
)
CHARGE = record(
    arrival="i8",  # at the device that it was last sent to
    due="i8",  # when it should reach the caster, as last estimated
    planned="i8",  # the planned start of its casting
    packed="i8",  # the same, were all casts of its caster as close together as they can be
    rest="i4",  # the least time that it still needs to reach the caster
    duration="i4",  # the standard time of its present operation
    casting="i4",
    tolerance="i4",  # how late it may be without a break
    op="i4",  # its present operation
    last="i4",  # its casting operation
    ahead="i4",  # its neighbours in a device's queue
    behind="i4",
    follower="i4",  # the next charge on its caster
    left="i4",  # how many follow it in its cast
    calling="i4",  # in row n: the n-th charge that the agent is asked about
    device="i2",  # where it is, or is going to; NONE before its first step
    caster="i2",
    state="i1",
    opens="?",  # whether it is the first of its cast
    recalled="?",  # whether its device has just failed, and the agent is still to decide
)
DEVICE = record(
    due="i8",  # the standard end of the operation under way. A caster: when it is ready for `first`
    down_until="i8",  # the end of the breakdowns that have begun
    queued="i8",  # the standard time of its queue
    first="i4",  # its queue, by arrival, with the ladles on their way. A caster: its next charge
    last="i4",
    first_window="i4",  # its rows of `downtime` that may still matter
    windows="i4",
    busy="?",  # a caster: not yet ready
    alarm="?",  # whether an event will wake it
    caster="?",
    breakable="?",
)
BREAKDOWN = record(start="i8", end="i8", device="i8")
OFFER = record(
    start="i8",  # as far as can be foreseen
    free="i8",  # when the device has served those ahead
    displaced="i8",  # the delay to a ladle that is on its way, and would be overtaken
    duration="i4",  # 0 if the device cannot do the operation
    trip="i4",
    onward="i4",
    detour="i4",
)


class Day(NamedTuple):
    """A plan, a scenario, and how far they have run. In a batch, every array has one more axis in front."""

    head: Array  # (1,) HEAD
    terms: Array  # (1,) TERMS
    ops: Array  # (operations,) OPERATION
    options: Array  # (operations, width) OPTION: on the type's i-th device
    charges: Array  # (charges,) CHARGE
    types: Array  # (types,) TYPE
    devices: Array  # (devices,) DEVICE
    transport: Array  # (devices, devices)
    downtime: Array  # (windows,) WINDOW, latest first for each device
    breakdowns: Array  # (breakdowns,) BREAKDOWN, by start
    events: Array  # (charges + devices,): see `events`
    offers: Array  # (width,) OFFER: what each device offers the charge that is asked about


class Size(NamedTuple):
    """How much a day holds. `width` is the most devices of one type."""

    operations: int = 0
    charges: int = 0
    width: int = 0
    types: int = 0
    devices: int = 0
    windows: int = 0
    breakdowns: int = 0


def allocate(size: Size, count: int) -> Day:
    """Return a batch of empty days."""
    return Day(
        head=np.zeros((count, 1), HEAD),
        terms=np.zeros((count, 1), TERMS),
        ops=np.zeros((count, size.operations), OPERATION),
        options=np.zeros((count, size.operations, size.width), OPTION),
        charges=np.zeros((count, size.charges), CHARGE),
        types=np.zeros((count, size.types), TYPE),
        devices=np.zeros((count, size.devices), DEVICE),
        transport=np.zeros((count, size.devices, size.devices), SECONDS),
        downtime=np.zeros((count, size.windows), WINDOW),
        breakdowns=np.zeros((count, size.breakdowns), BREAKDOWN),
        events=np.zeros((count, size.charges + size.devices), np.int64),
        offers=np.zeros((count, size.width), OFFER),
    )


def size_of(day: Day) -> Size:
    """Return the size of a day or a batch."""
    arrays = (day.ops, day.charges, day.offers, day.types, day.devices, day.downtime, day.breakdowns)
    return Size(*[array.shape[-1] for array in arrays])


@inlined
def pick(days: Day, i: int) -> Day:
    """`view`, for compiled code."""
    return Day(
        days.head[i],
        days.terms[i],
        days.ops[i],
        days.options[i],
        days.charges[i],
        days.types[i],
        days.devices[i],
        days.transport[i],
        days.downtime[i],
        days.breakdowns[i],
        days.events[i],
        days.offers[i],
    )


@inlined
def branch(day: Day, spare: Day) -> Day:
    """Return a copy of `day` that keeps all that changes in `spare`, which must be as large."""
    head = day.head[0]
    spare.head[0] = head
    copy_rows(spare.ops, day.ops, head.operations)
    copy_rows(spare.charges, day.charges, head.charges)
    copy_rows(spare.devices, day.devices, head.devices)
    copy_rows(spare.breakdowns, day.breakdowns, head.breakdowns)
    copy_rows(spare.events, day.events, head.events)
    copy_rows(spare.offers, day.offers, len(day.offers))
    return Day(
        spare.head,
        day.terms,
        spare.ops,
        day.options,
        spare.charges,
        day.types,
        spare.devices,
        day.transport,
        day.downtime,
        spare.breakdowns,
        spare.events,
        spare.offers,
    )
