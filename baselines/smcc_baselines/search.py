"""`search`: an anytime optimiser that starts from the best of the rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from smcc_baselines.annealing import anneal, new_state, prepare
from smcc_baselines.clock import now
from smcc_baselines.starts import Start, best_start, start_from
from smcc_env import Instance, Result, Schedule, Solver
from smcc_env.checks import check_detour_weight, check_time_limit
from smcc_env.errors import InputError
from smcc_env.primitives import Sim, call, decode, encode

DEFAULT_TIME_LIMIT = 2.0
MOVES_PER_ROUND = 500
HOT, COLD = 0.2, 0.015
"""The first and the last temperature, in mean processing times."""


@dataclass(frozen=True)
class Search:
    """Anneals the best schedule among the rules' and those of `starts`, and never returns a worse one."""

    starts: Sequence[Solver] = ()
    iterations: int | None = None
    detour_weight: float = 0.0

    def __post_init__(self) -> None:
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"the number of iterations must be 0 or more, not {self.iterations}")
        object.__setattr__(self, "detour_weight", check_detour_weight(self.detour_weight))

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule `instance`."""
        deadline, sim = self._deadline(time_limit), encode(instance)
        call(prepare, sim)
        start = best_start(instance, sim, self.starts, self.detour_weight, seed, deadline)
        return self._anneal(instance, sim, start, seed, deadline)

    def improve(self, start: Schedule, *, seed: int = 0, time_limit: float = DEFAULT_TIME_LIMIT) -> Result:
        """Anneal a valid schedule. The result never starts before 0, or before `start` does."""
        deadline, sim = self._deadline(time_limit), encode(start.instance)
        call(prepare, sim)
        return self._anneal(start.instance, sim, start_from(start, sim, self.detour_weight), seed, deadline)

    def _deadline(self, time_limit: float | None) -> float:
        check_time_limit(time_limit)
        if self.iterations is not None:
            return math.inf
        if time_limit == math.inf:
            raise InputError("search would never end: give it a finite time limit, or a number of iterations")
        return now() + (DEFAULT_TIME_LIMIT if time_limit is None else time_limit)

    def _anneal(self, instance: Instance, sim: Sim, start: Start, seed: int, deadline: float) -> Result:
        weight = self.detour_weight
        state = new_state(sim, start.placements, weight, seed)
        tally, unit, tried, began = state.tally[0], float(sim.head["unit"][0]), 0, now()
        while tally["best_waiting"] + weight * tally["best_detour"] > 0:
            if self.iterations is None:
                done, budget, moves = now() - began, deadline - began, MOVES_PER_ROUND
            else:
                done, budget, moves = tried, self.iterations, min(MOVES_PER_ROUND, self.iterations - tried)
            if done >= budget:
                break
            call(anneal, sim, state, moves, unit * HOT * (COLD / HOT) ** (done / budget), weight, 1.0)
            tried += moves
        best = decode(instance, state.best)
        solved = tally["best_waiting"] + weight * tally["best_detour"] == 0 and best.feasible
        return Result(best, "optimal", 0.0) if solved else Result(best)
