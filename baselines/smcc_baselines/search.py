"""`search`: an anytime optimiser that starts from the best of the rules."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smcc_baselines.annealing import FLOOR, LEAST, PRESENT, anneal, load, new_state
from smcc_baselines.heuristics import RULES, heuristic
from smcc_env.batch import call
from smcc_env.errors import InputError
from smcc_env.instance import Instance
from smcc_env.schedule import Schedule
from smcc_env.simulator.encoding import decode, encode
from smcc_env.simulator.episodes import PLACEMENT
from smcc_env.solver import Result, Solver
from smcc_env.units import seconds

DEFAULT_TIME_LIMIT = 2.0
MOVES_PER_ROUND = 1000


@dataclass(frozen=True)
class Search:
    """Anneals the best schedule among the rules' and those of `starts`, and never returns a worse one.

    It runs for `time_limit` seconds, the starts included. With `iterations` it tries that many moves
    instead, and the same seed gives the same schedule.
    """

    starts: Sequence[Solver] = ()
    iterations: int | None = None

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        began = time.perf_counter()
        solvers = (*map(heuristic, RULES), *self.starts)
        schedules = (solver.solve(instance, seed=seed).schedule for solver in solvers)
        start = min(schedules, key=lambda schedule: (not schedule.feasible, schedule.waiting))
        left = (DEFAULT_TIME_LIMIT if time_limit is None else time_limit) - (time.perf_counter() - began)
        return self.improve(start, seed=seed, time_limit=left)

    def improve(self, start: Schedule, *, seed: int = 0, time_limit: float = DEFAULT_TIME_LIMIT) -> Result:
        """Anneal a valid schedule. The result never starts before 0, or before `start` does."""
        began, instance = time.perf_counter(), start.instance
        sim = encode(instance)
        number = {name: index for index, name in enumerate(instance.plant.type_of)}
        rows = [(seconds(op.start), seconds(op.end), number[op.device]) for op in start.operations]
        placements = np.array(rows, PLACEMENT)
        call(load, sim, placements, np.argsort(placements["start"]))
        state = new_state(sim, max(len(charge.route) for charge in instance.charges), seed)
        state.totals[[PRESENT, LEAST]] = seconds(start.waiting)
        state.totals[FLOOR] = -seconds(start.postponement)
        unit, tried = float(sim.head["unit"][0]), 0
        HOT, COLD = state.tune[6:8]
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
