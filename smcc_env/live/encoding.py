"""From terms, plans and scenarios to the simulator's arrays, and from a day to its outcome."""

from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import BOUND, NEVER, NONE, Array
from smcc_env.errors import InputError
from smcc_env.files.errors import refuse
from smcc_env.live.conditions import Conditions, get_conditions
from smcc_env.live.outcome import Diversion, Outcome, Totals
from smcc_env.live.scenario import KnownBreakdowns, Scenario
from smcc_env.live.simulator.arrays import BREAKDOWN, DELAYS, TERMS, Day
from smcc_env.live.simulator.recalls import RESUMED
from smcc_env.live.so_far import SoFar
from smcc_env.live.terms import Delays, Terms
from smcc_env.problem.instance import DAY, Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.problem.validator import plan_faults
from smcc_env.static.simulator.encoding import decode, labels
from smcc_env.static.simulator.episodes import PLACEMENT
from smcc_env.units import seconds
from smcc_env.versions import V1


class Script(NamedTuple):
    """A scenario as the simulator holds it."""

    overruns: Array  # (operations,)
    breakdowns: Array  # BREAKDOWN, by start
    is_whole: bool = True
    """If not, only the breakdowns count, and a drawn scenario joins them."""


def encode_terms(conditions: Conditions) -> Array:
    """Return (1,) TERMS. An observation shows by what share each condition lies above that of v1."""
    terms = conditions.terms
    encoded = np.zeros(1, TERMS)
    encoded["notice"] = seconds(terms.notice)
    encoded["hold"] = seconds(terms.hold)
    encoded["gap"] = seconds(terms.gap)
    encoded["restart"] = seconds(terms.restart)
    encoded["slowdown"] = terms.slowdown
    encoded["break_cost"] = terms.break_cost
    encoded["detour_weight"] = conditions.detour_weight
    encoded["lateness_weight"] = terms.lateness_weight
    encoded["shows_conditions"] = conditions.version.shows_conditions
    encoded["charges_early"] = conditions.version.charges_early
    encoded["recalls"] = conditions.version.recalls
    encoded["shown"] = np.minimum(_sizes(conditions) / _USUAL_SIZES - 1, BOUND)
    return encoded


def _sizes(conditions: Conditions) -> Array:
    """Return the conditions in the order of their columns. A range counts as its middle."""
    delays = [np.mean(getattr(conditions.delays, name)) for name in Delays.model_fields]
    terms = [getattr(conditions.terms, name) for name in Terms.model_fields]
    return np.array([*delays, *terms, conditions.detour_weight], float)


_USUAL_SIZES = _sizes(get_conditions(V1))
"""Those that an observation shows as 0, in every version."""


def encode_delays(delays: Delays) -> Array:
    """Return (1,) DELAYS."""
    encoded = np.zeros(1, DELAYS)
    encoded["first_spread"] = delays.first_spread
    encoded["spread"] = delays.spread
    encoded["late_taps"] = delays.late_taps
    encoded["shortest_tap"], encoded["longest_tap"] = map(seconds, delays.late_tap)
    encoded["breakdowns"] = delays.breakdowns / seconds(DAY)
    encoded["shortest_breakdown"], encoded["longest_breakdown"] = map(seconds, delays.breakdown)
    return encoded


def decode_delays(encoded: Array) -> Delays:
    """Undo `encode_delays`."""
    values = {name: encoded[name].item() for name in DELAYS.names or ()}
    return Delays(
        first_spread=values["first_spread"],
        spread=values["spread"],
        late_taps=values["late_taps"],
        late_tap=(values["shortest_tap"] / 60, values["longest_tap"] / 60),
        breakdowns=round(values["breakdowns"] * seconds(DAY), 9),
        breakdown=(values["shortest_breakdown"] / 60, values["longest_breakdown"] / 60),
    )


def _device_numbers(instance: Instance) -> dict[str, int]:
    return {name: number for number, name in enumerate(instance.plant.type_of)}


def _first_operations(instance: Instance) -> dict[str, int]:
    """Return the number of each charge's first operation. Its others follow, and casting comes last."""
    counts = (len(charge.route) + 1 for charge in instance.charges)
    firsts = accumulate(counts, initial=0)
    return {charge.id: first for charge, first in zip(instance.charges, firsts, strict=False)}


def encode_plan(plan: Schedule) -> Array:
    """Return the PLACEMENT of each operation of a valid plan. It may start before time 0."""
    if isinstance(plan, Outcome):
        raise InputError("an Outcome is what happened, not a plan; its `plan` is one")
    return _checked_placements(Schedule(plan.instance, tuple(plan.operations)))


@lru_cache(maxsize=1)  # Checking a plan takes longer than playing a day of it.
def _checked_placements(plan: Schedule) -> Array:
    faults = plan_faults(plan)
    refuse([f"the plan of {plan.instance.name} is not valid: {fault}" for fault in faults])
    number = _device_numbers(plan.instance)
    rows = (op for charge in plan.instance.charges for op in plan.by_charge[charge.id])
    return np.array([(seconds(op.start), seconds(op.end), number[op.device]) for op in rows], PLACEMENT)


def encode_scenario(scenario: Scenario, instance: Instance) -> Script:
    """Return a scenario that is `fitted` to the instance."""
    overruns: list[int] = []
    for charge in instance.charges:
        listed = scenario.overruns.get(charge.id, ())
        unlisted = len(charge.route) + 1 - len(listed)
        overruns += [seconds(overrun) for overrun in listed] + [0] * unlisted
    breakdowns = [
        (seconds(start), seconds(end), device)  # type: ignore[arg-type]
        for device, name in enumerate(instance.plant.type_of)
        for start, end in scenario.breakdowns.get(name, ())
    ]
    is_whole = not isinstance(scenario, KnownBreakdowns)
    return Script(np.array(overruns), np.array(sorted(breakdowns), BREAKDOWN), is_whole)


def encode_so_far(so_far: SoFar, instance: Instance) -> Array:
    """Return the PLACEMENT of each operation. Its device is NONE unless it has started."""
    first = _first_operations(instance)
    number = _device_numbers(instance)
    past = np.zeros(sum(len(charge.route) + 1 for charge in instance.charges), PLACEMENT)
    past["device"] = NONE
    for started in so_far.operations:
        end = NEVER if started.end is None else seconds(started.end)
        past[first[started.charge] + started.step - 1] = (seconds(started.start), end, number[started.device])
    return past


def decode_scenario(instance: Instance, overruns: Array, breakdowns: Array) -> Scenario:
    """Return the scenario with these overruns by operation, and these BREAKDOWNs."""
    minutes = (overruns / 60).tolist()
    by_charge = {}
    for charge, first in zip(instance.charges, _first_operations(instance).values(), strict=True):
        of_its_steps = minutes[first : first + len(charge.route)]
        if any(of_its_steps):
            by_charge[charge.id] = of_its_steps
    names = list(instance.plant.type_of)
    windows: dict[str, list[tuple[float, float]]] = {}
    for start, end, device in breakdowns.tolist():
        windows.setdefault(names[device], []).append((start / 60, end / 60))
    return Scenario(overruns=by_charge, breakdowns=windows)  # type: ignore[arg-type]


def decode_plan(instance: Instance, day: Day) -> Schedule:
    """Return the plan that a day follows."""
    head = day.head[0]
    ops = day.ops[: head["operations"]]
    charges = day.charges[: head["charges"]]
    lanes = np.where(ops["type"] == NONE, 0, ops["planned_device"] - day.types["first"][ops["type"]])
    durations = day.options["duration"][np.arange(len(ops)), lanes]
    durations[charges["last"]] = charges["casting"]
    placements = np.empty(len(ops), PLACEMENT)
    placements["start"] = ops["planned"]
    placements["end"] = ops["planned"] + durations
    placements["device"] = ops["planned_device"]
    return decode(instance, placements)


def decode_outcome(
    instance: Instance, day: Day, conditions: Conditions, totals: Totals, so_far: SoFar | None
) -> Outcome:
    """Return what has happened, and of the scenario what has come to light: all, once the day is over."""
    head = day.head[0]
    ops = day.ops[: head["operations"]].copy()
    started = ops["device"] != NONE
    breakdowns = day.breakdowns[: head["breakdowns"]]
    if head["asked"] != NONE:
        running = (ops["type"] != NONE) & (ops["end"] > head["now"])
        ops["overrun"][running | ~started] = 0
        ops["end"][running] = head["now"]
        breakdowns = day.breakdowns[: head["begun"]]
    operations = decode(instance, ops).operations
    if so_far:  # A trip that was quicker than its standard time is no waiting.
        operations = tuple(op._replace(waiting=0.0) if op.waiting < 0 else op for op in operations)
    return Outcome(
        instance=instance,
        operations=operations,
        arrivals=tuple((ops["arrival"][started] / 60).tolist()),
        plan=decode_plan(instance, day),
        scenario=decode_scenario(instance, ops["overrun"], breakdowns),
        terms=conditions.terms,
        detour_weight=float(day.terms["detour_weight"][0]),
        totals=totals,
        so_far=so_far,
        env=conditions.version.id,
        diversions=_diversions(instance, ops, day.breakdowns, so_far),
    )


def _diversions(
    instance: Instance, ops: Array, breakdowns: Array, so_far: SoFar | None
) -> tuple[Diversion, ...]:
    diverted = np.flatnonzero(ops["diverted_by"] != NONE)
    if len(diverted) == 0:
        return ()
    names = list(instance.plant.type_of)
    charges, steps = labels(instance, diverted)
    diversions = []
    for charge, step, op in zip(charges, steps, ops[diverted], strict=True):
        if so_far and op["diverted_by"] == RESUMED:
            device = op["planned_device"]
            minute = so_far.now
        else:
            device = breakdowns["device"][op["diverted_by"]]
            minute = int(breakdowns["start"][op["diverted_by"]]) / 60
        diversions.append(Diversion(str(charge), int(step), names[device], minute))
    return tuple(diversions)
