"""`plan_casts`: choose the casters and starts, and schedule the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time
from os import PathLike
from typing import Any

from smcc_baselines.clock import now
from smcc_baselines.planning.arrays import Candidate
from smcc_baselines.planning.stages import Stages
from smcc_baselines.search import DEFAULT_TIME_LIMIT, Budget, Search
from smcc_env import InputError, Instance, Schedule, Solver, Violation
from smcc_env.core.arguments import check_count, check_seed, check_time_limit
from smcc_env.files.open_plans import PlanOptions, load_open_plan, open_plan_of
from smcc_env.problem.open_plan import OpenPlan
from smcc_env.problem.plan_validator import plan_cost, validate_plan

BEFORE_SHARE = 0.2
"""The share of the time in which `search` schedules the casts as given. Up to half goes to its usual 2 s."""
TRIAL_SHARE = 0.1
"""The share of the fine search that each of two starts gets, before the better goes on alone."""
FINISHING = 1e-4
"""The seconds for each charge that are kept back for building and checking the schedule."""


@dataclass(frozen=True)
class CastPlan:
    """What `plan_casts` has found. The figures are the validator's, in minutes.

    Attributes:
        schedule: The schedule. Its `instance` has the chosen casters and starts.
        cost: The waiting weight x waiting + earliness + tardiness.
        earliness: The minutes by which charges are poured before they are due, in all.
        tardiness: The minutes by which charges are poured after they are due, in all.
        violations: The limits that the schedule breaks. There are none if a plan within the limits was found.
        before: What `search` made of the casts as they were given, or `None` if a cast had no caster or
            start, or two overlapped.
    """

    schedule: Schedule
    cost: float
    earliness: float
    tardiness: float
    violations: tuple[Violation, ...]
    before: Schedule | None


def plan_casts(
    source: Instance | str | PathLike[str],
    *,
    any_caster: bool = False,
    setup: float = 30.0,
    longest_wait: float | None = None,
    earliest: float | str | time | datetime = 0.0,
    waiting_weight: float = 1.5,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    starts: Sequence[Solver] = (),
    **reading: Any,
) -> CastPlan:
    """Choose each cast's caster and start, and schedule its charges. This is the solver of `smcc plan`.

    If the casts keep the limits where they are, the result never costs more than leaving them there.

    Args:
        source: An instance, or a file that `load_instance` reads. A charge is due when the source has it
            end, unless the file gives due times.
        any_caster: Whether a cast that has a caster may go to another of the same type.
        setup: The minutes that a caster needs between two casts.
        longest_wait: The most minutes that a ladle may wait for one operation. The default is no limit, but
            30 for Hong et al.'s files.
        earliest: The minute, clock time or date-time before which no operation may start.
        waiting_weight: What a minute of waiting costs, beside a minute early or late.
        seed: The seed of all random draws.
        time_limit: The seconds that it may take, not counting compiling. The default is 2.
        iterations: A number of moves to try, in place of the time limit. The same seed then gives the same
            result. `Search` first gets as many for the casts as they were given.
        starts: More solvers for that `Search` to start from.
        **reading: For a file, the options of `load_instance` but `setup`. `transport` is 10 by default.

    Returns:
        The best plan found. If it breaks a limit, its `violations` say which, and for which cast.

    Raises:
        InputError: If the file or an option is bad.

    Example:
        >>> from smcc_baselines import plan_casts
        >>> plan = plan_casts("examples/toy.json", longest_wait=0, iterations=2000)
        >>> plan.before.waiting, plan.schedule.waiting, plan.violations
        (20.0, 0.0, ())
    """
    options = PlanOptions(any_caster, setup, longest_wait, earliest, waiting_weight)
    if not isinstance(source, Instance):
        plan = load_open_plan(source, options, **reading).plan
    elif reading:
        raise InputError(f"{', '.join(reading)}: is for reading a file, and an instance is given")
    else:
        plan = open_plan_of(source, options)
    return solve_plan(plan, budget_of(time_limit, iterations), check_seed(seed), starts)


def budget_of(time_limit: float | None, iterations: int | None) -> Budget:
    """Return what may be spent on one plan."""
    check_time_limit(time_limit)
    if iterations is not None:
        if time_limit is not None:
            raise InputError("give a time limit or a number of iterations, not both")
        return Budget(math.inf, check_count("the number of iterations", iterations, least=0))
    if time_limit == math.inf:
        raise InputError("the search would never end: give it a finite time limit, or a number of iterations")
    return Budget(DEFAULT_TIME_LIMIT if time_limit is None else time_limit, math.inf)


def solve_plan(plan: OpenPlan, budget: Budget, seed: int = 0, starts: Sequence[Solver] = ()) -> CastPlan:
    """Schedule the casts as they are given, search for better places, and check the best plan."""
    deadline = now() + budget.seconds - FINISHING * sum(len(cast.charges) for cast in plan.casts)
    before = _as_given(plan, budget, seed, starts)
    stages = Stages(plan, seed)
    candidates = []
    if before and _casts_may_stay(plan, before):
        candidates.append(stages.candidate(before))
    if not candidates or not candidates[0].is_perfect:
        coarse = stages.coarse_part(Budget(deadline - now(), budget.moves))
        candidates.append(stages.coarse(coarse))
        rest = Budget(deadline - now(), budget.moves - coarse.moves if budget.moves < math.inf else math.inf)
        candidates = [_refined(stages, candidates, rest)]

    [best] = candidates
    schedule = stages.schedule(stages.spread_out(best) if best.has_fault else best)
    cost = plan_cost(plan, schedule)
    violations = tuple(validate_plan(plan, schedule))
    return CastPlan(schedule, cost.total, cost.earliness, cost.tardiness, violations, before)


def _as_given(plan: OpenPlan, budget: Budget, seed: int, starts: Sequence[Solver]) -> Schedule | None:
    instance = plan.as_given()
    if instance is None:
        return None
    if budget.moves < math.inf:
        return Search(starts, iterations=int(budget.moves)).solve(instance, seed=seed).schedule
    limit = max(BEFORE_SHARE * budget.seconds, min(DEFAULT_TIME_LIMIT, budget.seconds / 2))
    return Search(starts).solve(instance, seed=seed, time_limit=limit).schedule


def _casts_may_stay(plan: OpenPlan, before: Schedule) -> bool:
    """Tell whether the schedule breaks only those limits that the fine search can mend."""
    return all(
        violation.constraint in ("longest wait", "earliest") for violation in validate_plan(plan, before)
    )


def _refined(stages: Stages, candidates: list[Candidate], budget: Budget) -> Candidate:
    if len(candidates) == 1:
        return stages.fine(candidates[0], budget)
    deadline = now() + budget.seconds
    trials = [stages.fine(candidate, budget.part(TRIAL_SHARE)) for candidate in candidates]
    rest = Budget(deadline - now(), (1 - TRIAL_SHARE * len(trials)) * budget.moves)
    return stages.fine(min(trials, key=lambda trial: trial.rank), rest)
