"""`search`: an anytime optimiser that starts from the best of the rules."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from smcc_baselines.annealing import FLOOR, LEAST, PRESENT, anneal, load, new_state
from smcc_baselines.cpsat import check_start
from smcc_baselines.heuristics import RULES, heuristic
from smcc_env import Instance, Result, Schedule, Solver, generate
from smcc_env.errors import InputError
from smcc_env.primitives import PLACEMENT, call, decode, encode
from smcc_env.units import seconds

DEFAULT_TIME_LIMIT = 2.0
MOVES_PER_ROUND = 1000
HOT, COLD = 0.2, 0.015
"""The first and the last temperature, in mean processing times."""


@dataclass(frozen=True)
class Search:
    """Anneals the best schedule among the rules' and those of `starts`, and never returns a worse one.

    It runs for `time_limit` seconds, the starts included. With `iterations` it tries that many moves
    instead, and the same seed gives the same schedule.
    """

    starts: Sequence[Solver] = ()
    iterations: int | None = None

    def __post_init__(self) -> None:
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"the number of iterations must be 0 or more, not {self.iterations}")

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule `instance`. The starts always run, even if they alone take longer than the limit."""
        if time_limit is not None and not 0 <= time_limit < math.inf:
            raise InputError(f"the time limit must be 0 seconds or more, not {time_limit}")
        solvers = (*map(heuristic, RULES), *self.starts)
        _compile()
        began = time.perf_counter()
        schedules = (solver.solve(instance, seed=seed).schedule for solver in solvers)
        start = min(schedules, key=lambda schedule: (not schedule.feasible, schedule.waiting))
        left = (DEFAULT_TIME_LIMIT if time_limit is None else time_limit) - (time.perf_counter() - began)
        return self.improve(start, seed=seed, time_limit=left)

    def improve(self, start: Schedule, *, seed: int = 0, time_limit: float = DEFAULT_TIME_LIMIT) -> Result:
        """Anneal a valid schedule. The result never starts before 0, or before `start` does."""
        check_start(start)
        began, instance = time.perf_counter(), start.instance
        sim = encode(instance)
        number = {name: index for index, name in enumerate(instance.plant.type_of)}
        operations = (op for charge in instance.charges for op in start.by_charge[charge.id])
        rows = [(seconds(op.start), seconds(op.end), number[op.device]) for op in operations]
        placements = np.array(rows, PLACEMENT)
        call(load, sim, placements, np.argsort(placements["start"]))
        state = new_state(sim, max(len(charge.route) for charge in instance.charges), seed)
        state.totals[[PRESENT, LEAST]] = seconds(start.waiting)
        state.totals[FLOOR] = -seconds(start.postponement)
        unit, tried = float(sim.head["unit"][0]), 0
        while state.totals[LEAST] > 0:
            if self.iterations is None:
                done, budget, moves = time.perf_counter() - began, time_limit, MOVES_PER_ROUND
            else:
                done, budget, moves = tried, self.iterations, min(MOVES_PER_ROUND, self.iterations - tried)
            if done >= budget:
                break
            call(anneal, sim, state, moves, unit * HOT * (COLD / HOT) ** (done / budget))
            tried += moves
        best = decode(instance, sim.ops if state.totals[PRESENT] == state.totals[LEAST] else state.best)
        return Result(best, "optimal", 0.0) if best.waiting == 0 and best.feasible else Result(best)


@cache
def _compile() -> None:
    """Compile, or load the compiled code, so that it is not counted against a time limit."""
    Search(iterations=1).improve(heuristic("H13").solve(generate("S1-R4")).schedule)
