"""The paper's model (1)-(15), with downtime, solved by OR-Tools CP-SAT from a warm start."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from time import monotonic
from types import ModuleType
from typing import Any, NamedTuple

from smcc_env import Charge, Instance, Operation, Result, Schedule, Solver, validate
from smcc_env.errors import InputError
from smcc_env.units import seconds

_DEFAULT_SECONDS = 10.0
_START_SHARE = 0.25
_DESCENT_SHARE = 0.25
_FEW_TICKS = 4
"""The waiting per charge up to which the bound is raised from below."""


@dataclass(frozen=True)
class CpSat:
    """An exact solver. It improves on the schedule of `start`, with `workers` threads."""

    start: Solver
    workers: int = 1

    def __post_init__(self) -> None:
        if self.workers < 1:
            raise InputError(f"cpsat needs at least 1 worker, not {self.workers}")

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule `instance` in `time_limit` seconds (10 by default), of which `start` gets a quarter."""
        limit = check_limit(time_limit)
        deadline = monotonic() + limit
        load_cp_model()
        warm = self.start.solve(instance, seed=seed, time_limit=limit * _START_SHARE).schedule
        return self.improve(warm, seed=seed, time_limit=max(0.0, deadline - monotonic()))

    def improve(self, schedule: Schedule, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Return the best schedule found, never worse than a feasible `schedule`, and what was proven.

        `schedule` may start before time 0. It comes back as it is if no feasible one exists or is found.
        """
        began, limit = monotonic(), check_limit(time_limit)
        check_start(schedule)
        first = _run(schedule, began + limit * _DESCENT_SHARE, seed, self.workers, from_below=False)
        if first.status != "time limit":
            return first
        second = prove(first.schedule, began + limit, seed, self.workers)
        if second.status != "time limit":
            return second
        return _result(second.schedule, max(first.bound or 0.0, second.bound or 0.0))


def check_limit(time_limit: float | None) -> float:
    """Return the seconds that may be spent."""
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit must be 0 seconds or more, not {time_limit}")
    return _DEFAULT_SECONDS if time_limit is None else time_limit


def check_start(schedule: Schedule) -> None:
    """Refuse a schedule that breaks more than (13): its waiting would be no upper bound."""
    if faults := [fault for fault in validate(schedule) if fault.constraint != "(13)"]:
        raise InputError("\n".join(f"{schedule.instance.name}: invalid start: {fault}" for fault in faults))


def load_cp_model() -> ModuleType:
    """Import OR-Tools, which is optional and slow to load."""
    try:
        from ortools.sat.python import cp_model
    except ModuleNotFoundError as error:
        raise InputError(
            "cpsat needs OR-Tools, which comes with the extra: pip install '.[cpsat]' in a clone of smcc-env"
        ) from error
    return cp_model


def prove(warm: Schedule, deadline: float, seed: int = 0, workers: int = 1) -> Result:
    """Try for a proof until the monotonic clock reaches `deadline`.

    Where little waiting is left, CP-SAT's core-based search is far quicker than descent. It raises the bound
    from below, but tick by tick, and meets no schedule before the optimum.
    """
    little = seconds(warm.waiting) <= _FEW_TICKS * tick_of(warm) * len(warm.instance.charges)
    return _run(warm, deadline, seed, workers, from_below=little and warm.feasible)


def _run(warm: Schedule, deadline: float, seed: int, workers: int, *, from_below: bool) -> Result:
    if warm.feasible and warm.waiting == 0:
        return Result(warm, "optimal", 0.0)
    cp_model = load_cp_model()
    model = _Model(warm)
    for charge in warm.instance.charges:
        if monotonic() >= deadline:
            return Result(warm, "time limit", 0.0)
        if not model.add_charge(charge):
            return Result(warm, "infeasible")
    model.finish()

    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = max(0.0, deadline - monotonic())
    parameters.num_workers, parameters.random_seed = workers, seed % 2**31
    if from_below:
        parameters.optimize_with_core, parameters.linearization_level = True, 0
        parameters.subsolvers.append("core")  # Several workers would otherwise bring their own settings.
    else:
        parameters.search_branching = cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH
    # On this model these three cost seconds and give little back.
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    # Otherwise Ctrl-C would pass for the time limit.
    parameters.catch_sigint_signal = False
    status = solver.solve(model.cp)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        return Result(warm, "infeasible")

    best = warm
    if status != cp_model.UNKNOWN:
        found = model.schedule(solver)
        if found.waiting < warm.waiting or not warm.feasible:
            best = found
    return _result(best, max(0, round(solver.best_objective_bound)) * model.tick / 60)


def _result(best: Schedule, bound: float) -> Result:
    return Result(best, "optimal" if best.feasible and bound == best.waiting else "time limit", bound)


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


class _Step(NamedTuple):
    """The variables of one operation: its start x, and y for each device that can do it."""

    start: Any
    chosen: dict[str, Any]


class _Model:
    """The variables and constraints, in ticks, each variable hinted with its value in the warm start."""

    def __init__(self, warm: Schedule) -> None:
        self.warm, self.instance, self.tick = warm, warm.instance, tick_of(warm)
        self.cp = load_cp_model().CpModel()
        self.most_waiting = self._ticks(warm.waiting) if warm.feasible else math.inf
        self.steps: list[_Step] = []
        self.waits: list[Any] = []
        self.on_device: dict[str, list[Any]] = defaultdict(list)

    def add_charge(self, charge: Charge) -> bool:
        """Add the charge's steps, last first. Return False if even alone it would start before 0.

        The horizon cuts off no optimum. A step starts before its charge's casting by exactly the processing,
        transport and waiting that lie between the two. The first two add up to between the shortest and
        the longest way through the eligible devices. Waiting is never negative (5), and in an optimum it is
        at most the total of a feasible warm start. An infeasible one bounds nothing, which leaves only (13).
        """
        *rows, casting = self.warm.by_charge[charge.id]
        pour = self._ticks(casting.start)
        after, after_row = _Step(pour, {casting.device: 1}), casting
        shortest = longest = {casting.device: 0}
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
            wait = self._integer(0, int(min(latest, self.most_waiting)), self._ticks(after_row.waiting))
            leg = self._add_leg(step, after, legs, (row.device, after_row.device))
            self.cp.add(step.start + leg + wait == after.start)  # (1), (5)
            steps.append(step)
            self.waits.append(wait)
            after, after_row = step, row
        self.steps += reversed(steps)
        return True

    def finish(self) -> None:
        """Add what ties the charges together: the devices (6, 9, 10) and the objective (2)."""
        for device, intervals in self.on_device.items():
            self.cp.add_no_overlap([*intervals, *self._downtime(device)])
        self.cp.minimize(sum(self.waits))

    def schedule(self, solver: Any) -> Schedule:
        """Read the solver's best solution."""
        devices = (next(name for name, y in step.chosen.items() if solver.value(y)) for step in self.steps)
        starts = (solver.value(step.start) * self.tick / 60 for step in self.steps)
        return Schedule.from_starts(self.instance, zip(devices, starts, strict=True))

    def _add_step(self, row: Operation, times: dict[str, int], earliest: int, latest: int) -> _Step:
        start = self._integer(earliest, latest, self._ticks(row.start))
        chosen = {device: self._boolean(device == row.device) for device in times}
        self.cp.add_exactly_one(chosen.values())  # (7), (8)
        for device, y in chosen.items():
            self.on_device[device].append(
                self.cp.new_optional_fixed_size_interval_var(start, times[device], y, "")
            )
        return _Step(start, chosen)

    def _add_leg(
        self, step: _Step, after: _Step, legs: dict[tuple[str, str], int], hint: tuple[str, str]
    ) -> Any:
        """Return the step's processing plus the transport after it, which depend on the pair of devices."""
        leg = self._integer(min(legs.values()), max(legs.values()), legs[hint])
        pairs = {pair: self._boolean(pair == hint) for pair in legs}
        for source, y in step.chosen.items():
            self.cp.add(sum(pairs[source, target] for target in after.chosen) == y)
        for target, y in after.chosen.items():
            self.cp.add(sum(pairs[source, target] for source in step.chosen) == y)
        self.cp.add(leg == sum(legs[pair] * taken for pair, taken in pairs.items()))
        return leg

    def _downtime(self, device: str) -> Iterator[Any]:
        for down, up in self.instance.plant.windows(device):
            yield self.cp.new_fixed_size_interval_var(self._ticks(down), self._ticks(up - down), "")

    def _integer(self, low: int, high: int, hint: int) -> Any:
        variable = self.cp.new_int_var(low, high, "")
        # Only an infeasible warm start lies outside the horizon.
        self.cp.add_hint(variable, min(max(hint, low), high))
        return variable

    def _boolean(self, hint: bool) -> Any:
        variable = self.cp.new_bool_var("")
        self.cp.add_hint(variable, hint)
        return variable

    def _trip(self, source: str, target: str) -> int:
        return self._ticks(self.instance.plant.transport.between(source, target))

    def _ticks(self, minutes: float) -> int:
        return seconds(minutes) // self.tick
