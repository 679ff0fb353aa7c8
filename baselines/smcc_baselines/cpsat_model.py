"""The paper's model (1)-(15), with downtime and detours, as OR-Tools CP-SAT takes it.

In the model, each operation has a start, and an optional interval on each device that can do it. Time is
counted in the largest unit that divides all of the instance's times. The detour weight becomes a fraction
that ranks all schedules in the same way.

The model limits how early an operation can start, but this horizon cuts off no optimum. An operation starts
before its charge's casting by exactly the processing, transport and waiting between the two. Processing and
transport are at most those of the slowest route, and the waiting in an optimum is at most the cost of a
feasible warm start. If the warm start is infeasible, the horizon reaches back to time 0.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from smcc_env import Charge, Operation, Schedule
from smcc_env.errors import InputError
from smcc_env.units import seconds

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar, LinearExpr

_Pair = tuple[str, str]
"""The device of a step, and that of the next."""
_ByDevice = dict[str, int]
_EXACT = 2**53
"""Up to here a float, in which CP-SAT reports its bound, holds every whole number."""


def load_cp_model() -> ModuleType:
    """Import OR-Tools, which is optional and slow to load."""
    try:
        from ortools.sat.python import cp_model
    except ModuleNotFoundError as error:
        raise InputError(
            "cpsat needs OR-Tools, which comes with the extra: pip install '.[cpsat]' in a clone of smcc-env"
        ) from error
    return cp_model


def tick_of(schedule: Schedule) -> int:
    """Return the most seconds that divide every time of the schedule and its instance.

    Once devices and orders are chosen, only differences of starts are constrained, by multiples of the
    tick. Such a linear programme has an optimum in whole ticks, so counting in ticks loses nothing.
    """
    instance = schedule.instance
    plant = instance.plant
    times = {plant.transport.default, *(minutes for _, _, minutes in plant.transport.times)}
    times.update(edge for device in plant.downtime for window in plant.windows(device) for edge in window)
    times.update(operation.start for operation in schedule.operations)
    for charge in instance.charges:
        for index in range(len(charge.route)):
            times.update(instance.processing(charge, index).values())
    return math.gcd(*map(seconds, times))


def _stand_in(weight: float, finest: int) -> Fraction:
    """Return a fraction that ranks schedules as `weight` does, if their detours are at most `finest` ticks.

    CP-SAT counts in whole numbers. Two schedules swap ranks at a weight whose denominator is the difference
    of their detours, so all weights between two neighbouring such fractions are alike. Unless `weight` is
    one of those fractions, this is the simplest between its two neighbours.
    """
    near = Fraction(weight).limit_denominator(finest)
    if float(near) == weight:
        return near
    side = 1 if weight > near else -1
    top, bottom = near.as_integer_ratio()
    # The fraction next to `near` with denominator d is near + side / (bottom * d). Its numerator is whole if
    # top * d + side is a multiple of bottom. Take the least such d above `finest`.
    remainder = -side * pow(top, -1, bottom)
    least = finest + 1
    denominator = least + (remainder - least) % bottom
    return near + Fraction(side, bottom * denominator)


def _detours(
    legs: dict[_Pair, int], times: _ByDevice, fastest_after: _ByDevice, is_first: bool
) -> tuple[dict[_Pair, int], _ByDevice]:
    """Return a step's detour on each pair of devices, and its fastest way to the caster from each device."""
    ways = {(source, target): leg + fastest_after[target] for (source, target), leg in legs.items()}
    if is_first:  # Ladle time begins when the first step ends, on whichever device.
        ways = {(source, target): way - times[source] for (source, target), way in ways.items()}
    fastest = {source: min(ways[source, target] for target in fastest_after) for source in times}
    least = dict.fromkeys(times, min(fastest.values())) if is_first else fastest
    detours = {(source, target): way - least[source] for (source, target), way in ways.items()}
    return detours, fastest


class Step(NamedTuple):
    """The variables of one operation: its start x, and y for each device. Casting has constants."""

    start: LinearExpr | int
    chosen: Mapping[str, IntVar | int]


class Model:
    """The variables and constraints, in ticks, each variable hinted with its value in the warm start."""

    def __init__(self, warm: Schedule, weight: float) -> None:
        self.warm = warm
        self.instance = warm.instance
        self.tick = tick_of(warm)
        self.weight = weight
        self.cp = load_cp_model().CpModel()
        self.most_waiting = self._ticks(warm.cost(weight)) if warm.feasible else math.inf
        self.steps: list[Step] = []
        self.waits: list[IntVar] = []
        self.detours: list[IntVar] = []
        self.waiting_range = 0
        self.detour_range = 0
        self.on_device: dict[str, list[IntervalVar]] = defaultdict(list)

    def add_charge(self, charge: Charge) -> bool:
        """Add the charge's steps, last first. Return False if even alone it would start before 0.

        The horizon cuts off no optimum. A step starts before its charge's casting by exactly the processing,
        transport and waiting that lie between the two. The first two add up to between the shortest and
        the longest way through the eligible devices. Waiting is never negative (5), and in an optimum it is
        at most the cost of a feasible warm start. An infeasible one bounds nothing, which leaves only (13).
        """
        *rows, casting = self.warm.by_charge[charge.id]
        pour = self._ticks(casting.start)
        after = Step(pour, {casting.device: 1})
        after_row = casting
        # The ticks to the casting from the start of the step at hand, by its device.
        shortest = longest = fastest = {casting.device: 0}
        steps = []
        for index, row in reversed(list(enumerate(rows))):
            times = {name: self._ticks(t) for name, t in self.instance.processing(charge, index).items()}
            legs = {(a, b): times[a] + self._trip(a, b) for a in times for b in after.chosen}
            shortest = {a: min(legs[a, b] + shortest[b] for b in after.chosen) for a in times}
            longest = {a: max(legs[a, b] + longest[b] for b in after.chosen) for a in times}
            latest = pour - min(shortest.values())
            earliest = int(max(0, pour - max(longest.values()) - self.most_waiting))
            if latest < 0:
                return False
            step = self._add_step(row, times, earliest, latest)
            longest_wait = int(min(latest, self.most_waiting))
            wait = self._integer(0, longest_wait, self._ticks(after_row.waiting))
            hint = (row.device, after_row.device)
            pairs = self._add_pairs(step, after, hint)
            self.cp.add(step.start + self._by_pair(pairs, legs, hint) + wait == after.start)  # (1), (5)
            if self.weight:
                detours, fastest = _detours(legs, times, fastest, is_first=index == 0)
                self.detours.append(self._by_pair(pairs, detours, hint))
                self.detour_range += max(detours.values())
            steps.append(step)
            self.waits.append(wait)
            self.waiting_range += longest_wait
            after = step
            after_row = row
        self.steps += reversed(steps)
        return True

    def finish(self) -> None:
        """Add what ties the charges together: the devices (6, 9, 10) and the objective (2)."""
        for device, intervals in self.on_device.items():
            self.cp.add_no_overlap([*intervals, *self._downtime(device)])
        largest = self.waiting_range + math.ceil(self.weight + 1) * self.detour_range
        finest = max(1, min(self.detour_range, _EXACT // (2 * largest + 1)))
        self.ratio = _stand_in(self.weight, finest)
        self.ranks_alike = finest >= self.detour_range or float(self.ratio) == self.weight
        self.cp.minimize(self.ratio.denominator * sum(self.waits) + self.ratio.numerator * sum(self.detours))

    def objective(self, schedule: Schedule) -> Fraction:
        """Return a schedule's cost in ticks, as the finished model weighs it."""
        detour = schedule.detour if self.weight else 0
        return self._ticks(schedule.waiting) + self.ratio * self._ticks(detour)

    def bound(self, solver: CpSolver, best: Schedule) -> float:
        """Return the solver's bound as a cost in minutes: exactly that of `best` if it is proven optimal."""
        reached = Fraction(max(0, round(solver.best_objective_bound)), self.ratio.denominator)
        if best.feasible and self.ranks_alike and reached >= self.objective(best):
            return best.cost(self.weight)
        if float(self.ratio) > self.weight:
            reached *= Fraction(self.weight) / self.ratio
        return float(reached * self.tick / 60)

    def schedule(self, solver: CpSolver) -> Schedule:
        """Read the solver's best solution."""
        return Schedule.from_starts(self.instance, (self._placement(solver, step) for step in self.steps))

    def _placement(self, solver: CpSolver, step: Step) -> tuple[str, float]:
        """Return a step's device and start minute."""
        device = next(name for name, y in step.chosen.items() if solver.value(y))
        return device, solver.value(step.start) * self.tick / 60

    def _add_step(self, row: Operation, times: dict[str, int], earliest: int, latest: int) -> Step:
        start = self._integer(earliest, latest, self._ticks(row.start))
        chosen = {device: self._boolean(device == row.device) for device in times}
        self.cp.add_exactly_one(chosen.values())  # (7), (8)
        for device, y in chosen.items():
            interval = self.cp.new_optional_fixed_size_interval_var(start, times[device], y, "")
            self.on_device[device].append(interval)
        return Step(start, chosen)

    def _add_pairs(self, step: Step, after: Step, hint: _Pair) -> dict[_Pair, IntVar]:
        """Return whether the step and the next take each pair of devices."""
        pairs = {pair: self._boolean(pair == hint) for pair in product(step.chosen, after.chosen)}
        for source, y in step.chosen.items():
            self.cp.add(sum(pairs[source, target] for target in after.chosen) == y)
        for target, y in after.chosen.items():
            self.cp.add(sum(pairs[source, target] for source in step.chosen) == y)
        return pairs

    def _by_pair(self, pairs: dict[_Pair, IntVar], values: dict[_Pair, int], hint: _Pair) -> IntVar:
        """Return a variable that has the value of the pair taken."""
        variable = self._integer(min(values.values()), max(values.values()), values[hint])
        self.cp.add(variable == sum(values[pair] * taken for pair, taken in pairs.items()))
        return variable

    def _downtime(self, device: str) -> Iterator[IntervalVar]:
        for down, up in self.instance.plant.windows(device):
            yield self.cp.new_fixed_size_interval_var(self._ticks(down), self._ticks(up - down), "")

    def _integer(self, low: int, high: int, hint: int) -> IntVar:
        variable = self.cp.new_int_var(low, high, "")
        # Only an infeasible warm start lies outside the horizon.
        self.cp.add_hint(variable, min(max(hint, low), high))
        return variable

    def _boolean(self, hint: bool) -> IntVar:
        variable = self.cp.new_bool_var("")
        self.cp.add_hint(variable, hint)
        return variable

    def _trip(self, source: str, target: str) -> int:
        return self._ticks(self.instance.plant.transport.between(source, target))

    def _ticks(self, minutes: float) -> int:
        return seconds(minutes) // self.tick
