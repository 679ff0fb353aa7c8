"""Check a schedule against the paper's constraints. Shares no logic with the simulator, on purpose."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from smcc_env.problem.instance import Cast, Charge, Instance
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.units import format_minutes, format_moment, seconds

_LARGEST = 1e13
"""Minutes beyond which a float no longer holds every second."""

_When = Callable[[int], str]
"""Writes a second as the plan does."""

_STARTS_BEFORE_ZERO = "(13)"


class _Row(NamedTuple):
    """An operation, with its start and end in seconds."""

    start: int
    end: int
    operation: Operation


class Violation(NamedTuple):
    """A broken constraint and the operations at fault.

    `str(violation)` is one line that names the operations, says what is wrong, and ends with the constraint.

    Attributes:
        constraint: The number of the paper's equation: "(1)" for an operation's waiting, "(3)" to "(8)", or
            "(11)" to "(13)". "(6)" also stands for (9) and (10), and "(7)" is a missing or repeated
            operation. The checks that the paper has no number for are "unknown", "time", "cast",
            "eligibility", "duration" and "downtime".
        operations: The operations at fault. A missing operation has none.
        message: What is wrong. It gives clock times if the instance has an `origin`.
    """

    constraint: str
    operations: tuple[Operation, ...]
    message: str

    def __str__(self) -> str:
        names = " and ".join(f"{row.charge} step {row.step} on {row.device}" for row in self.operations)
        label = re.sub(r"\((\d+)\)", r"equation \1", self.constraint)
        text = ": ".join(part for part in (names, self.message) if part)
        return " ".join(f"{text} ({label})".splitlines())


def validate(schedule: Schedule) -> list[Violation]:
    """Check a schedule against every constraint of its instance, to the second.

    Args:
        schedule: The schedule to check. Its operations may be in any order, and may hold any values.

    Returns:
        All that is wrong with the schedule. The list is empty if the schedule is valid.

    Example:
        >>> from smcc_baselines import heuristic
        >>> from smcc_env import generate, validate
        >>> validate(heuristic("H13").solve(generate("S1-R3")).schedule)
        []
    """
    instance = schedule.instance

    def when(second: int) -> str:
        return format_moment(second / 60, instance.origin)

    @cache
    def trip(source: str, target: str) -> int:
        return seconds(instance.plant.transport.between(source, target))

    rows, violations = _index(schedule)
    for cast in instance.casts:
        castings = []
        for charge in cast.charges:
            route = rows[charge.id]
            violations += _check_steps(instance, cast, charge, route)
            violations += _check_gaps(route, trip, when)
            castings.append(route[-1])
        violations += _check_cast(cast, castings, when)
    present = sorted((row for route in rows.values() for row in route if row), key=attrgetter("start"))
    lanes = defaultdict(list)
    for row in present:
        lanes[row.operation.device].append(row)
    for device, lane in lanes.items():
        violations += _check_overlaps(lane, when)
        violations += _check_downtime(lane, instance.plant.windows(device), when)
    if present and present[0].start < 0:
        first = present[0]
        zero = "time 0" if instance.origin is None else f"the plan's origin, {when(0)}"
        message = f"starts before {zero}; postpone all casts by {_minutes(-first.start)} min"
        violations.append(Violation(_STARTS_BEFORE_ZERO, (first.operation,), message))
    return violations


def plan_faults(schedule: Schedule) -> list[Violation]:
    """Return what is wrong with a plan. It may start before time 0, which a schedule reports by itself."""
    return [violation for violation in validate(schedule) if violation.constraint != _STARTS_BEFORE_ZERO]


def _index(schedule: Schedule) -> tuple[dict[str, list[_Row | None]], list[Violation]]:
    """Give each step of each charge its row, and report the rows that cannot be used."""
    rows: dict[str, list[_Row | None]] = {
        charge.id: [None] * (len(charge.route) + 1) for charge in schedule.instance.charges
    }
    violations = []
    for operation in schedule.operations:
        charge, _, step, _, start, end, waiting = operation
        route = rows.get(charge, [])
        if not 1 <= step <= len(route) or step % 1:
            violations.append(Violation("unknown", (operation,), "the instance has no such operation"))
        elif not abs(start) + abs(end) + abs(waiting) < _LARGEST:
            violations.append(Violation("time", (operation,), "a time is not a number or out of range"))
        elif first := route[int(step) - 1]:
            violations.append(Violation("(7)", (first.operation, operation), "the operation is listed twice"))
        else:
            route[int(step) - 1] = _Row(seconds(start), seconds(end), operation)
    return rows, violations


def _check_steps(
    instance: Instance, cast: Cast, charge: Charge, route: list[_Row | None]
) -> Iterator[Violation]:
    """Each step is there, in its cast, on a device that can do it, for as long as that takes."""
    for index, row in enumerate(route):
        if row is None:
            yield Violation("(7)", (), f"{charge.id} step {index + 1} is missing")
            continue
        start, end, operation = row
        if operation.cast != cast.id:
            yield Violation("cast", (operation,), f"belongs to cast {cast.id}, not {operation.cast}")
        casting = index == len(charge.route)
        times = {cast.caster: charge.casting} if casting else instance.processing(charge, index)
        if minutes := times.get(operation.device):
            if end - start != seconds(minutes):
                message = f"lasts {_minutes(end - start)} min, not {format_minutes(minutes)}"
                yield Violation("duration", (operation,), message)
        elif casting:
            yield Violation("(11)", (operation,), f"must be cast on {cast.caster}")
        elif instance.plant.type_of.get(operation.device) != charge.route[index]:
            yield Violation("(8)", (operation,), f"needs a device of type {charge.route[index]}")
        else:
            yield Violation("eligibility", (operation,), f"only {', '.join(times)} can do this step")


def _check_gaps(
    route: list[_Row | None], trip: Callable[[str, str], int], when: _When
) -> Iterator[Violation]:
    """Each step starts once the ladle has arrived, and its waiting is the time in between."""
    first = route[0].operation if route[0] else None
    if first and seconds(first.waiting):
        message = f"waiting is given as {format_minutes(first.waiting)} min, but a first step has none"
        yield Violation("(1)", (first,), message)
    for before, after in pairwise(route):
        if before and after:
            previous = before.operation
            operation = after.operation
            gap = after.start - before.end - trip(previous.device, operation.device)
            if gap < 0:
                early = f"{_minutes(-gap)} min before the ladle arrives"
                message = f"the later step starts at {when(after.start)}, {early}"
                yield Violation("(5)", (previous, operation), message)
            if gap != seconds(operation.waiting):
                message = f"waiting is {_minutes(gap)} min, but given as {format_minutes(operation.waiting)}"
                yield Violation("(1)", (operation,), message)


def _check_cast(cast: Cast, castings: list[_Row | None], when: _When) -> Iterator[Violation]:
    """The cast starts on time, and its charges are poured in order and back to back."""
    first = castings[0]
    due = seconds(cast.start)
    if first and first.start != due:
        off = f"{_minutes(abs(first.start - due))} min {'late' if first.start > due else 'early'}"
        message = f"cast {cast.id} must start at {when(due)}, but starts at {when(first.start)}, {off}"
        yield Violation("(3)", (first.operation,), message)
    for before, after in pairwise(castings):
        if before and after and after.start != before.end:
            pair = (before.operation, after.operation)
            if after.start < before.start:
                yield Violation("(12)", pair, f"cast {cast.id} is poured out of order")
            else:
                message = (
                    f"one casting ends at {when(before.end)}, but the next starts at {when(after.start)}"
                )
                yield Violation("(4)", pair, message)


def _check_overlaps(lane: list[_Row], when: _When) -> Iterator[Violation]:
    """A device does one operation at a time. `lane` is sorted by start."""
    holder = lane[0]  # Of the operations so far, the one that ends last.
    for row in lane[1:]:
        if row.start < holder.end:
            message = f"both run from {when(row.start)} to {when(min(row.end, holder.end))}"
            yield Violation("(6)", (holder.operation, row.operation), message)
        if row.end > holder.end:
            holder = row


def _check_downtime(lane: list[_Row], windows: list[tuple[float, float]], when: _When) -> Iterator[Violation]:
    """A device does nothing while it is down. Both lists are sorted by start."""
    ahead = [(seconds(down), seconds(up)) for down, up in reversed(windows)]
    for start, end, operation in lane:
        while ahead and ahead[-1][1] <= start:
            ahead.pop()
        if not ahead:
            return
        down, up = ahead[-1]
        if down < end:
            message = f"the device is down from {when(down)} to {when(up)}"
            yield Violation("downtime", (operation,), message)


def _minutes(whole_seconds: int) -> str:
    return format_minutes(whole_seconds / 60)
