"""Check chosen casters and starts, and work out their cost. Shares no logic with the search, on purpose."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from smcc_env.problem.open_plan import OpenCast, OpenPlan
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.problem.validator import Violation, plan_faults
from smcc_env.units import format_minutes, format_moment, seconds


class PlanCost(NamedTuple):
    """A plan's cost and its parts, in minutes."""

    total: float
    waiting: float
    earliness: float
    tardiness: float


def plan_cost(plan: OpenPlan, schedule: Schedule) -> PlanCost:
    """Return weight x waiting + earliness + tardiness, for a schedule that has every operation."""
    lateness = [
        seconds(schedule.by_charge[charge.id][-1].end) - seconds(due)
        for cast in plan.casts
        for charge, due in zip(cast.charges, cast.due, strict=True)
        if due is not None
    ]
    earliness = sum(-late for late in lateness if late < 0)
    tardiness = sum(late for late in lateness if late > 0)
    total = (plan.rules.waiting_weight * seconds(schedule.waiting) + earliness + tardiness) / 60
    return PlanCost(total, schedule.waiting, earliness / 60, tardiness / 60)


def validate_plan(plan: OpenPlan, schedule: Schedule) -> list[Violation]:
    """Return all that is wrong with a schedule as the answer to a plan.

    Beside the constraints of `validate`, these are "cast", "caster", "setup", "downtime", "longest wait" and
    "earliest". Each is reported once for a cast, with its worst case.
    """
    wanted = [(cast.id, [charge.id for charge in cast.charges]) for cast in plan.casts]
    placed = [(cast.id, [charge.id for charge in cast.charges]) for cast in schedule.instance.casts]
    if placed != wanted:
        return [Violation("cast", (), "the schedule has other casts or charges than the plan")]
    if faults := plan_faults(schedule):
        return faults

    violations: list[Violation] = []
    by_caster = defaultdict(list)
    for cast in plan.casts:
        routes = [schedule.by_charge[charge.id] for charge in cast.charges]
        castings = [route[-1] for route in routes]
        operations = [operation for route in routes for operation in route]
        violations += _check_caster(plan, cast, castings)
        violations += _check_downtime(plan, cast, operations)
        violations += _check_limits(plan, cast, operations)
        by_caster[castings[0].device].append(castings)
    for casts in by_caster.values():
        violations += _check_setups(plan, casts)
    return violations


def _check_caster(plan: OpenPlan, cast: OpenCast, castings: list[Operation]) -> Iterator[Violation]:
    """The cast is on one of its casters, and takes that caster's times."""
    first = castings[0]
    caster = first.device
    lengths = [seconds(casting.end) - seconds(casting.start) for casting in castings]
    if caster not in cast.casting:
        yield Violation("caster", (first,), f"cast {cast.id} may only be on {', '.join(cast.casting)}")
    elif lengths != list(map(seconds, cast.casting[caster])):
        yield Violation("caster", (first,), f"cast {cast.id} does not take the times of {caster}")


def _check_downtime(plan: OpenPlan, cast: OpenCast, operations: list[Operation]) -> Iterator[Violation]:
    """The cast meets none of the plan's downtime, of which the schedule's instance may know only a part."""
    last = operations[-1]
    if last.end > plan.horizon:
        yield Violation("downtime", (last,), f"cast {cast.id} finds no room between the daily downtimes")
    windows = {device: plan.plant.windows(device) for device in plan.plant.downtime}
    for operation in operations:
        for down, up in windows.get(operation.device, ()):
            if seconds(down) < seconds(operation.end) and seconds(operation.start) < seconds(up):
                window = f"from {format_moment(down, plan.origin)} to {format_moment(up, plan.origin)}"
                message = f"cast {cast.id} is on {operation.device}, which is down {window}"
                yield Violation("downtime", (operation,), message)
                return


def _check_limits(plan: OpenPlan, cast: OpenCast, operations: list[Operation]) -> Iterator[Violation]:
    """None of the cast's operations is waited for too long, or starts too early."""
    rules = plan.rules
    slowest = max(operations, key=lambda operation: operation.waiting)
    if slowest.waiting > rules.longest_wait:
        waits = f"waits {format_minutes(slowest.waiting)} min for {slowest.device}"
        limit = f"the longest wait is {format_minutes(rules.longest_wait)} min"
        message = f"in cast {cast.id}, charge {slowest.charge} {waits}, but {limit}"
        yield Violation("longest wait", (slowest,), message)
    first = min(operations, key=lambda operation: operation.start)
    if seconds(first.start) < seconds(rules.earliest):
        starts = f"starts at {format_moment(first.start, plan.origin)}"
        limit = f"the earliest start is {format_moment(rules.earliest, plan.origin)}"
        yield Violation(
            "earliest", (first,), f"in cast {cast.id}, charge {first.charge} {starts}, but {limit}"
        )


def _check_setups(plan: OpenPlan, casts: list[list[Operation]]) -> Iterator[Violation]:
    """A caster has its setup between one cast and the next. Each cast is given by its castings."""
    for before, after in pairwise(sorted(casts, key=lambda castings: castings[0].start)):
        last = before[-1]
        first = after[0]
        gap = seconds(first.start) - seconds(last.end)
        if gap < seconds(plan.rules.setup):
            follows = f"cast {first.cast} starts {format_minutes(gap / 60)} min after cast {last.cast} ends"
            message = f"{follows}, but the setup takes {format_minutes(plan.rules.setup)} min"
            yield Violation("setup", (last, first), message)
