"""`search`: an anytime optimiser that starts from the best of the rules."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

from smcc_baselines.annealing import anneal
from smcc_baselines.clock import now
from smcc_baselines.starts import (
    Pace,
    Start,
    best_of_rules,
    better_of,
    check_start,
    schedules_in_time,
    start_from,
)
from smcc_baselines.workspace import Workspace, load_best, new_workspace, simulator_for
from smcc_env import Instance, Result, Schedule, Solver, upgrades
from smcc_env.core.arguments import check_detour_weight, check_time_limit
from smcc_env.errors import InputError
from smcc_env.primitives import Sim, call, decode

DEFAULT_TIME_LIMIT = 2.0
DECODING = 2.5e-6
"""The seconds for each operation that are kept back for building the `Schedule`."""
# The temperature falls in about so many rounds, and a round has between so many moves.
ROUNDS = 200
FEWEST_MOVES = 10
MOST_MOVES = 5000
# The first and the last temperature, in mean processing times.
HOT = 0.5
COLD = 0.015
WARMTH = 0.016
"""A short search could not repair what great heat destroys. So the first temperature is at most this times
the root of the moves for each charge."""
GENTLE = 0.5
"""The share of `WARMTH` for a start that is not a rule's, and has more to lose."""
# A weight below `LIGHT` hardly counts even at the last temperature. So a share of the budget, and at most so
# many moves for each charge, goes to the detour on its own scale. Weight 0 then counts as `TINY`.
LIGHT = 0.5
TINY = 1e-6
POLISH_SHARE = 0.05
POLISH_MOVES = 200


class Budget(NamedTuple):
    """What a cooling may spend. One of the two may be infinite."""

    seconds: float
    moves: float

    def part(self, share: float) -> "Budget":
        """Return a share of the budget."""
        return Budget(share * self.seconds, share * self.moves)


@dataclass(frozen=True)
class Search:
    """A solver that improves a schedule by simulated annealing, and never returns a worse one.

    It starts from the best schedule of the rules and of `starts`. The policy named `search` is this solver
    with the shipped dispatchers as its `starts`.

    Attributes:
        starts: More solvers to start from. Those that do not fit in the time limit are skipped, so list the
            most promising first.
        iterations: A number of moves to try, in place of the time limit. All starts then run, and the same
            seed gives the same schedule.
        detour_weight: It minimises waiting + this x detour, and among equals the ladle time.

    Raises:
        InputError: If `iterations` or `detour_weight` is out of range.

    Example:
        >>> from smcc_baselines import Search
        >>> from smcc_env import load_instance
        >>> Search(iterations=2000).solve(load_instance("examples/toy.json")).schedule.waiting
        20.0
    """

    starts: Sequence[Solver] = ()
    iterations: int | None = None
    detour_weight: float = 0.0
    _paces: dict[int, Pace] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"the number of iterations must be 0 or more, not {self.iterations}")
        object.__setattr__(self, "detour_weight", check_detour_weight(self.detour_weight))

    __setstate__ = upgrades.restore_fields

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule an instance. One rule always runs, even if it alone takes longer than the limit.

        Args:
            instance: The instance to schedule.
            seed: The seed for the starts and the moves.
            time_limit: The seconds that it may take. The default is 2.

        Returns:
            The best schedule found. The status is `"optimal"` at a cost of 0, and otherwise `"heuristic"`.

        Raises:
            InputError: If the limit is negative, or is infinite without `iterations`.
        """
        weight = self.detour_weight
        deadline = self._deadline(time_limit)
        sim = simulator_for(instance)
        deadline -= DECODING * len(sim.ops)
        best_rule = best_of_rules(sim, weight, seed, deadline)
        best = best_rule
        for schedule in schedules_in_time(self.starts, instance, seed, deadline, self._paces):
            if not best.beats(schedule.feasible, schedule.cost(weight)):
                best = better_of(best, start_from(schedule, sim, weight))
        heat = 1.0 if best is best_rule else GENTLE
        return self._anneal(instance, sim, best, seed, deadline, heat)

    def improve(self, start: Schedule, *, seed: int = 0, time_limit: float = DEFAULT_TIME_LIMIT) -> Result:
        """Anneal a given schedule.

        Args:
            start: A valid schedule.
            seed: The seed for the moves.
            time_limit: The seconds that it may take. A limit below 0 counts as 0, so that you can pass what
                is left until a deadline.

        Returns:
            The best schedule found. It starts before time 0 only if `start` does, and then no earlier.

        Raises:
            InputError: If `start` is not valid.
        """
        overdue = isinstance(time_limit, Real) and time_limit < 0
        deadline = self._deadline(0 if overdue else time_limit)
        sim = simulator_for(start.instance)
        deadline -= DECODING * len(sim.ops)
        check_start(start)
        best = start_from(start, sim, self.detour_weight)
        return self._anneal(start.instance, sim, best, seed, deadline, GENTLE)

    def _deadline(self, time_limit: float | None) -> float:
        check_time_limit(time_limit)
        if self.iterations is not None:
            return math.inf
        if time_limit == math.inf:
            raise InputError("search would never end: give it a finite time limit, or a number of iterations")
        return now() + (DEFAULT_TIME_LIMIT if time_limit is None else time_limit)

    def _anneal(
        self, instance: Instance, sim: Sim, start: Start, seed: int, deadline: float, heat: float
    ) -> Result:
        weight = self.detour_weight
        work = new_workspace(sim, start.placements, weight, seed)
        moves = math.inf if self.iterations is None else self.iterations
        if weight >= LIGHT:
            _cool(sim, work, Budget(deadline - now(), moves), heat, weight, scale=1.0)
        else:
            polish_moves = POLISH_MOVES * len(instance.charges)
            share = 1 - POLISH_SHARE
            budget = Budget(share * (deadline - now()), max(share * moves, moves - polish_moves))
            moves -= _cool(sim, work, budget, heat, weight, scale=1.0)
            rest = Budget(deadline - now(), min(moves, polish_moves))
            polish_weight = max(weight, TINY)
            _cool(sim, work, rest, GENTLE, polish_weight, scale=polish_weight)
        best = decode(instance, work.best)
        if _costs_nothing(work, weight) and work.best["start"].min() >= 0:
            return Result(best, "optimal", 0.0)
        return Result(best)


def _cool(sim: Sim, work: Workspace, budget: Budget, heat: float, weight: float, scale: float) -> int:
    """Anneal from the best schedule, with `heat` as the share of `WARMTH`. Return the moves tried."""
    load_best(sim, work)
    charges = len(work.turns)
    unit = float(sim.head["unit"][0])
    tried = 0
    for count, progress, expected in rounds(budget):
        if _costs_nothing(work, weight):
            break
        hot = max(COLD, min(HOT, heat * WARMTH * math.sqrt(expected / charges)))
        temperature = unit * hot * (COLD / hot) ** progress
        call(anneal, sim, work, count, temperature, weight, scale)
        tried += count
    return tried


def _costs_nothing(work: Workspace, weight: float) -> bool:
    tally = work.tally[0]
    return tally["best_waiting"] == 0 and (weight == 0 or tally["best_detour"] == 0)


def rounds(budget: Budget) -> Iterator[tuple[int, float, float]]:
    """Divide a budget into rounds.

    Yield each round's moves, the share of the budget that is spent, and the moves that all of it should buy.
    """
    began = now()
    tried = 0
    while tried + 1 <= budget.moves:
        elapsed = now() - began
        if elapsed >= budget.seconds:
            return
        progress = max(tried / budget.moves, elapsed / budget.seconds)
        expected = budget.moves if budget.seconds == math.inf else tried / max(progress, 1e-9)
        count = int(min(max(expected / ROUNDS, FEWEST_MOVES), MOST_MOVES, budget.moves - tried))
        yield count, progress, expected
        tried += count
