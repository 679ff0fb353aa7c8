"""Four guards, which step in where the shipped live network is known to err."""

from dataclasses import replace
from functools import cache

from smcc_agents.compiled.forward import MASKED
from smcc_baselines.live.rules import reroute, shipped_reroute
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
from smcc_env.versions import CONDITION_COLUMNS, LiveVersion

FAR_BEHIND = 1.0
"""Half an hour, as the observation shows it."""
LONG_OUTAGE = 2 * 3600
EMERGENCY_BUFFER = 45
"""The minutes of margin with which `reroute` starts a charge during such an outage."""
_DELAYS = tuple(
    CONDITION_COLUMNS.index(name) - len(CONDITION_COLUMNS)
    for name in ("first_spread", "spread", "late_taps", "breakdowns")
)
"""The columns of the delays, counted from the end of a row. -1 in them stands for none."""


@compiled
def common_slack(day: Day) -> int:
    """Return the seconds by which the plan has every ladle at its caster early."""
    least = NEVER
    for index in range(day.head[0].charges):
        charge = day.charges[index]
        last_step = day.ops[charge.last - 1]
        option = day.options[charge.last - 1, last_step.planned_device - day.types[last_step.type].first]
        least = min(least, charge.planned - last_step.planned - option.duration - option.onward)
    return least


@compiled
def hide_slack(day: Day, slack: int, observation: Array) -> None:
    """Show the plan as if all steps before casting were `slack` seconds later.

    The network has learned that a plan starts a charge early only where it will meet queues.
    """
    if slack <= 0:
        return
    hold = len(day.offers)
    columns = len(observation) // (hold + 1)
    departure = planned_departure(day) + slack - day.head[0].now
    for action in range(hold + 1):
        row = observation[action * columns :]
        if row[ELIGIBLE] == 0:
            continue
        row[DEPARTURE] = scaled(departure)
        row[PLANNED_SPARE] = scaled(planned_spare(day) - slack)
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


@cache
def emergency_rule(version: LiveVersion) -> Array:
    """Return the settings that `emergency_action` takes."""
    return replace(shipped_reroute(version), buffer=EMERGENCY_BUFFER).settings()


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
