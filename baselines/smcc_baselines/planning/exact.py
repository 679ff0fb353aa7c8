"""The CP-SAT model with open casters and starts: for proofs on small plans, and to test the search."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from itertools import accumulate
from typing import TYPE_CHECKING

from smcc_baselines.cpsat import new_solver, solve_interruptibly
from smcc_baselines.cpsat_model import Model, Step, load_cp_model, tick_of
from smcc_baselines.planning.arrays import tick_of_plan
from smcc_env import Charge, Result, Schedule
from smcc_env.files.axis import lead_time
from smcc_env.problem.open_plan import OpenCast, OpenPlan
from smcc_env.problem.plan_validator import plan_cost, validate_plan

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar, LinearExpr

_FINEST_WEIGHT = 10**6
"""The waiting weight counts as a fraction with at most this denominator."""


def prove_plan(plan: OpenPlan, warm: Schedule, time_limit: float, seed: int = 0) -> Result:
    """Solve a plan with one worker, from a schedule that may break its limits.

    The status and the bound speak of the plan's cost. If CP-SAT finds nothing better, `warm` comes back.
    """
    cp_model = load_cp_model()
    model = PlanModel(plan, warm)
    solver = new_solver(time_limit, seed, workers=1)
    status = solve_interruptibly(solver, model.cp)
    if status == cp_model.INFEASIBLE:
        return Result(warm, "infeasible")

    best = warm
    if status != cp_model.UNKNOWN:
        solution = model.schedule(solver)
        if plan_cost(plan, solution).total < model.warm_cost:
            best = solution
    return Result(best, "optimal" if status == cp_model.OPTIMAL else "time limit", model.bound(solver, best))


class PlanModel(Model):
    """The model of `cpsat`, in which each cast's caster and start are variables too."""

    def __init__(self, plan: OpenPlan, warm: Schedule) -> None:
        super().__init__(warm, weight=0.0)
        self.plan = plan
        self.instance = plan.loosely()  # It has the casters' downtime.
        self.tick = math.gcd(tick_of(warm), tick_of_plan(plan))
        self.ratio = Fraction(plan.rules.waiting_weight).limit_denominator(_FINEST_WEIGHT)
        self.warm_cost = math.inf if validate_plan(plan, warm) else plan_cost(plan, warm).total
        self.earliest = self._ticks(plan.rules.earliest)
        self.latest = self._ticks(self._horizon())
        self.casts: list[Step] = []
        self.deviations: list[IntVar] = []
        self.with_setups: dict[str, list[IntervalVar]] = defaultdict(list)
        for cast in plan.casts:
            self._add_cast(cast)
        self.finish()

    def finish(self) -> None:
        """Add what ties the casts together: the devices, the setups and the objective."""
        for device, intervals in self.on_device.items():
            self.cp.add_no_overlap([*intervals, *self._downtime(device)])
        for intervals in self.with_setups.values():
            self.cp.add_no_overlap(intervals)
        self.cp.minimize(
            self.ratio.numerator * sum(self.waits) + self.ratio.denominator * sum(self.deviations)
        )

    def bound(self, solver: CpSolver, best: Schedule) -> float:
        """Return the solver's bound as a cost in minutes."""
        return max(0, round(solver.best_objective_bound)) * self.tick / self.ratio.denominator / 60

    def schedule(self, solver: CpSolver) -> Schedule:
        """Read the solver's best solution."""
        instance = self.plan.placed(self._placement(solver, cast) for cast in self.casts)
        return Schedule.from_starts(instance, (self._placement(solver, step) for step in self.steps))

    def _horizon(self) -> float:
        """Return a minute by which some optimum has ended.

        After the last due time and the last downtime, nothing is gained by a moment in which no charge is
        worked on or travels, and no caster is set up.
        """
        plan = self.plan
        plant = plan.plant
        window_ends = (end for device in plant.downtime for _, end in plant.windows(device))
        due_times = (due for cast in plan.casts for due in cast.due if due is not None)
        casting = sum(max(map(sum, cast.casting.values())) + plan.rules.setup for cast in plan.casts)
        steps = lead_time(plant, self.instance.charges)
        return min(plan.horizon, max(plan.rules.earliest, *window_ends, *due_times) + casting + steps)

    def _add_cast(self, cast: OpenCast) -> None:
        warm = self.warm.by_charge[cast.charges[0].id][-1]
        elapsed = {
            caster: list(accumulate(map(self._ticks, minutes), initial=0))
            for caster, minutes in cast.casting.items()
        }
        lengths = {caster: ticks[-1] for caster, ticks in elapsed.items()}
        poured = self._add_step(warm, lengths, *self._start_range(cast, max(lengths.values())))
        self.casts.append(poured)
        for caster, chosen in poured.chosen.items():
            length = lengths[caster] + self._ticks(self.plan.rules.setup)
            interval = self.cp.new_optional_fixed_size_interval_var(poured.start, length, chosen, "")
            self.with_setups[caster].append(interval)

        times = [
            poured.start + sum(elapsed[caster][place] * chosen for caster, chosen in poured.chosen.items())
            for place in range(len(cast.charges) + 1)
        ]
        self.cp.add(times[-1] <= self.latest)
        for place, (charge, due) in enumerate(zip(cast.charges, cast.due, strict=True)):
            self._add_route(charge, Step(times[place], poured.chosen))
            if due is not None:
                self._add_deviation(charge, times[place + 1], due)

    def _start_range(self, cast: OpenCast, length: int) -> tuple[int, int]:
        """In an optimum, no charge ends further from its due time than the cost of a valid warm start."""
        if self.warm_cost == math.inf:
            return self.earliest, self.latest
        due = self._ticks(next(due for due in cast.due if due is not None))
        reach = self._ticks(self.warm_cost) + 1
        return max(self.earliest, due - reach - length), min(self.latest, due + reach)

    def _add_deviation(self, charge: Charge, end: LinearExpr | int, due: float) -> None:
        warm_end = self.warm.by_charge[charge.id][-1].end
        most = self.latest + abs(self._ticks(due))
        deviation = self._integer(0, most, abs(self._ticks(warm_end) - self._ticks(due)))
        self.cp.add(deviation >= end - self._ticks(due))
        self.cp.add(deviation >= self._ticks(due) - end)
        self.deviations.append(deviation)

    def _add_route(self, charge: Charge, after: Step) -> None:
        """Add the charge's steps, last first. `after` is its casting."""
        *rows, after_row = self.warm.by_charge[charge.id]
        longest_wait = self.plan.rules.longest_wait
        most_waiting = self.latest if longest_wait == math.inf else self._ticks(longest_wait)
        steps = []
        for index, row in reversed(list(enumerate(rows))):
            minutes = self.instance.processing(charge, index)
            times = {device: self._ticks(duration) for device, duration in minutes.items()}
            step = self._add_step(row, times, self.earliest, self.latest)
            wait = self._integer(0, most_waiting, self._ticks(after_row.waiting))
            leg = self._leg(step, after, times, hint=(row.device, after_row.device))
            self.cp.add(step.start + leg + wait == after.start)
            self.waits.append(wait)
            steps.append(step)
            after = step
            after_row = row
        self.steps += reversed(steps)

    def _leg(self, step: Step, after: Step, times: dict[str, int], hint: tuple[str, str]) -> LinearExpr | int:
        """Return the ticks of a step and the trip after it."""
        trips = {(source, target): self._trip(source, target) for source in times for target in after.chosen}
        processing = sum(times[device] * chosen for device, chosen in step.chosen.items())
        if len(set(trips.values())) == 1:  # That spares a variable for each pair of devices.
            return processing + trips[hint]
        return processing + self._by_pair(self._add_pairs(step, after, hint), trips, hint)
