"""`cpsat`: an exact solver, OR-Tools CP-SAT from a warm start."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TYPE_CHECKING

from smcc_baselines.clock import now
from smcc_baselines.cpsat_model import Model, load_cp_model, tick_of
from smcc_baselines.starts import check_start
from smcc_env import Instance, Result, Schedule, Solver
from smcc_env.core.arguments import check_detour_weight, check_time_limit
from smcc_env.errors import InputError
from smcc_env.units import seconds

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, CpSolverStatus

_DEFAULT_SECONDS = 10.0
_START_SHARE = 0.25
_DESCENT_SHARE = 0.25
_FEW_TICKS = 4
"""The cost per charge up to which the bound is raised from below."""
_GLANCE = 0.05
"""The seconds between looks at a running solver."""


@dataclass(frozen=True)
class CpSat:
    """An exact solver: OR-Tools CP-SAT, from a warm start. It needs the extra `cpsat`.

    Attributes:
        start: The solver that makes the warm start.
        workers: The number of CP-SAT's threads.
        detour_weight: It minimises waiting + this x detour. Its status and bound speak of that cost.

    Raises:
        InputError: If `workers` or `detour_weight` is out of range.
    """

    start: Solver
    workers: int = 1
    detour_weight: float = 0.0

    def __post_init__(self) -> None:
        if self.workers < 1:
            raise InputError(f"cpsat needs at least 1 worker, not {self.workers}")
        object.__setattr__(self, "detour_weight", check_detour_weight(self.detour_weight))

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule an instance.

        Args:
            instance: The instance to schedule.
            seed: The seed for `start` and for CP-SAT.
            time_limit: The seconds that it may take, 10 by default, of which `start` gets a quarter. If the
                limit is infinite, `start` keeps to its own default.

        Returns:
            The best schedule found, with the status and the bound that were proven.

        Raises:
            InputError: If OR-Tools is not installed, or the limit is negative.
        """
        limit = _allowed_seconds(time_limit)
        load_cp_model()
        deadline = now() + limit
        share = limit * _START_SHARE if limit < math.inf else None
        warm = self.start.solve(instance, seed=seed, time_limit=share).schedule
        return self.improve(warm, seed=seed, time_limit=max(0.0, deadline - now()))

    def improve(self, schedule: Schedule, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Solve from a given warm start.

        Args:
            schedule: A valid schedule, which may start before time 0.
            seed: The seed for CP-SAT.
            time_limit: The seconds that it may take. The default is 10.

        Returns:
            The best schedule found, with the status and the bound that were proven. It is never worse than
            a feasible `schedule`. If no feasible schedule is found, `schedule` comes back as it is.

        Raises:
            InputError: If OR-Tools is not installed, the limit is negative, or `schedule` is not valid.
        """
        limit = _allowed_seconds(time_limit)
        weight = self.detour_weight
        load_cp_model()
        began = now()
        check_start(schedule)
        first = _run(schedule, began + limit * _DESCENT_SHARE, seed, self.workers, weight, from_below=False)
        if first.status != "time limit":
            return first
        second = prove(first.schedule, began + limit, seed, self.workers, weight)
        if second.status != "time limit":
            return second
        return _result(second.schedule, weight, max(first.bound or 0.0, second.bound or 0.0))


def _allowed_seconds(time_limit: float | None) -> float:
    """Return the seconds that may be spent."""
    check_time_limit(time_limit)
    return _DEFAULT_SECONDS if time_limit is None else time_limit


def prove(warm: Schedule, deadline: float, seed: int = 0, workers: int = 1, weight: float = 0.0) -> Result:
    """Try for a proof until `now()` reaches `deadline`.

    Where little cost is left, CP-SAT's core-based search is far quicker than descent. It raises the bound
    from below, but tick by tick, and meets no schedule before the optimum.
    """
    little = seconds(warm.cost(weight)) <= _FEW_TICKS * tick_of(warm) * len(warm.instance.charges)
    return _run(warm, deadline, seed, workers, weight, from_below=little and warm.feasible)


def _run(
    warm: Schedule, deadline: float, seed: int, workers: int, weight: float, *, from_below: bool
) -> Result:
    if warm.feasible and warm.cost(weight) == 0:
        return Result(warm, "optimal", 0.0)
    cp_model = load_cp_model()
    model = Model(warm, weight)
    for charge in warm.instance.charges:
        if now() >= deadline:
            return Result(warm, "time limit", 0.0)
        if not model.add_charge(charge):
            return Result(warm, "infeasible")
    model.finish()

    solver = _tuned_solver(max(0.0, deadline - now()), seed, workers, from_below)
    status = solve_interruptibly(solver, model.cp)
    if status == cp_model.INFEASIBLE:
        return Result(warm, "infeasible")

    best = warm
    if status != cp_model.UNKNOWN:
        solution = model.schedule(solver)
        if not warm.feasible or model.objective(solution) < model.objective(warm):
            best = solution
    return _result(best, weight, model.bound(solver, best))


def new_solver(time_limit: float, seed: int, workers: int) -> "CpSolver":
    """Return a solver for `solve_interruptibly`, with CP-SAT's own choice of methods."""
    solver: CpSolver = load_cp_model().CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = seed % 2**31
    # Otherwise Ctrl-C would pass for the time limit.
    solver.parameters.catch_sigint_signal = False
    return solver


def _tuned_solver(time_limit: float, seed: int, workers: int, from_below: bool) -> "CpSolver":
    cp_model = load_cp_model()
    solver = new_solver(time_limit, seed, workers)
    parameters = solver.parameters
    if from_below:
        parameters.optimize_with_core = True
        parameters.linearization_level = 0
        parameters.subsolvers.append("core")  # Several workers would otherwise bring their own settings.
    else:
        parameters.search_branching = cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH
    # On this model these three cost seconds and give little back.
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    return solver


def solve_interruptibly(solver: "CpSolver", model: "CpModel") -> "CpSolverStatus":
    """Solve in another thread, because Python sees Ctrl-C only while the main one runs Python."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model)
        try:
            while not running.done():
                wait([running], _GLANCE)
        finally:
            while not running.done():  # A solver that has not yet begun misses the request.
                solver.stop_search()
                wait([running], _GLANCE)
    if running.result() == load_cp_model().MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
    return running.result()


def _result(best: Schedule, weight: float, bound: float) -> Result:
    proven = best.feasible and bound == best.cost(weight)
    return Result(best, "optimal" if proven else "time limit", bound)
