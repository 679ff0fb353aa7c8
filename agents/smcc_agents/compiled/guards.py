"""The guards, which step in where the shipped live network is known to err."""

from typing import NamedTuple

from smcc_agents.compiled.forward import MASKED
from smcc_baselines.live.rules import Reroute, reroute
from smcc_env.primitives import ELIGIBLE, NEVER, NONE, Array, compiled, inlined
from smcc_env.primitives.live import (
    BEHIND_BEST,
    DEPARTURE,
    DOWN,
    LATENESS,
    PLANNED,
    PLANNED_SPARE,
    Day,
    planned_departure,
    planned_spare,
    scaled,
)
from smcc_env.versions import CONDITION_COLUMNS

FAR_BEHIND = 1.0
"""Half an hour, as the observation shows it."""
LONG_OUTAGE = 2 * 3600
EMERGENCY_RULE = Reroute(
    buffer=50.9, length=4.4, opening=43.4, share=1.3, most=225.8, courtesy=3, loyalty=0.8
)
"""It was tuned on validation days of `baosteel`, with an LF or the IR-UT out for 4 to 24 hours."""
CROWDED = 15 * 60
"""A plan is crowded if it has more waiting and detour than this for the mean charge, beyond its slack."""
CAUTION = 2
"""On such a day, the network is shown so many times the price of a break."""
_BREAK_COST = CONDITION_COLUMNS.index("break_cost") - len(CONDITION_COLUMNS)
_DELAYS = tuple(
    CONDITION_COLUMNS.index(name) - len(CONDITION_COLUMNS)
    for name in ("first_spread", "spread", "late_taps", "breakdowns")
)
"""The columns of the delays, counted from the end of a row. -1 in them stands for none."""


class PlanTraits(NamedTuple):
    """What the guards know of a whole plan."""

    slack: int  # the seconds by which it has every ladle at its caster early
    is_crowded: bool


@compiled
def traits_of(day: Day) -> PlanTraits:
    """Return the traits of a day's plan."""
    count = day.head[0].charges
    slack = NEVER
    spare = 0
    first_step = 0
    for charge in day.charges[:count]:
        last_step = day.ops[charge.last - 1]
        option = day.options[charge.last - 1, last_step.planned_device - day.types[last_step.type].first]
        slack = min(slack, charge.planned - last_step.planned - option.duration - option.onward)
        spare += charge.planned - day.ops[first_step].planned - day.ops[first_step].rest
        first_step = charge.last + 1
    return PlanTraits(slack, spare / count - slack > CROWDED)


@compiled
def adjust(day: Day, traits: PlanTraits, observation: Array) -> None:
    """Show a plan without its slack, and a break as dearer if the plan is crowded.

    The network takes an early planned start as a sign of queues ahead, and it underrates what queues risk.
    """
    hold = len(day.offers)
    columns = len(observation) // (hold + 1)
    departure = planned_departure(day) + traits.slack - day.head[0].now
    for action in range(hold + 1):
        row = observation[action * columns : (action + 1) * columns]
        if row[ELIGIBLE] == 0:
            continue
        if traits.is_crowded:  # The column shows by what share the price lies above the default.
            row[_BREAK_COST] = CAUTION * (1 + row[_BREAK_COST]) - 1
        if traits.slack > 0:
            row[DEPARTURE] = scaled(departure)
            row[PLANNED_SPARE] = scaled(planned_spare(day) - traits.slack)
            # No hold is cut short for this later departure, so only a whole one keeps to it.
            if action == hold and departure >= day.terms[0].hold:
                row[PLANNED] = 1


@inlined
def _can_keep_to_plan(row: Array) -> bool:
    """Return whether no delays are expected, and none has reached this ladle, its caster or the device."""
    for column in _DELAYS:
        if row[column] > -1:
            return False
    return row[LATENESS] <= 0 and row[DEPARTURE] >= 0 and row[DOWN] == 0


@compiled
def guard(observation: Array, logits: Array) -> None:
    """Mask the scores of the actions that are ruled out.

    No ladle goes to a device that is down, if another would bring it to its caster far sooner. And if no
    delays are expected, a ladle that is on plan stays on it.
    """
    hold = len(logits) - 1
    columns = len(observation) // len(logits)
    planned = NONE
    for action in range(len(logits)):
        row = observation[action * columns : (action + 1) * columns]
        if action != hold and row[DOWN] > 0 and row[BEHIND_BEST] > FAR_BEHIND:
            logits[action] = MASKED
        # The row for holding comes last, and is `planned` as long as the departure is still to come.
        if row[ELIGIBLE] != 0 and row[PLANNED] != 0 and _can_keep_to_plan(row):
            planned = action
    if planned != NONE:
        for action in range(len(logits)):
            logits[action] = 0 if action == planned else MASKED


@compiled
def emergency_action(day: Day, rule: Array) -> int:
    """Return the action of `reroute` if half of some type's devices are down for long, and else NONE."""
    horizon = day.head[0].now + LONG_OUTAGE
    for device_type in day.types:
        down = 0
        for index in range(device_type.first, device_type.first + device_type.count):
            down += day.devices[index].down_until > horizon
        if down > 0 and 2 * down >= device_type.count:
            return reroute(day, rule)
    return NONE
