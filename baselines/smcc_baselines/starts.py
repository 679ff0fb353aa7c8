"""Where a search begins: the schedules of the rules and of other solvers, as far as time allows."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smcc_baselines.clock import now
from smcc_baselines.heuristics import RULES, heuristic
from smcc_baselines.workspace import add_up
from smcc_env import Cast, Dispatcher, Instance, Schedule, Solver, validate
from smcc_env.errors import InputError
from smcc_env.primitives import PLACEMENT, Array, Sim, call, plan_faults

_PROMISING = ("greedy", "H15", "H11")
_RULES = tuple(map(heuristic, dict.fromkeys((*_PROMISING, *RULES))))
_RULES_SHARE = 0.15
"""The share of the time that the rules may take."""
_SOLVERS_SHARE = 0.4
"""The share of what is then left by which the solvers must end."""
_PATIENCE = 0.04
"""The share of the same time after which no solver is begun."""
# A solver is timed on so many charges, and then so many times more, for at most this share of its time.
_FIRST_TRIAL = 8
_TRIAL_GROWTH = 4
_TRIAL_SHARE = 0.2


class Rank(NamedTuple):
    """How good a schedule is. Of two ranks, the lower is the better."""

    infeasible: bool
    cost: float  # in minutes
    excess: int  # in seconds


class Start(NamedTuple):
    """A schedule as compiled code takes it."""

    rank: Rank
    placements: Array  # (operations,) PLACEMENT

    def beats(self, feasible: bool, cost: float) -> bool:
        """Tell whether this is better than a schedule with this cost, whatever its excess."""
        return (self.rank.infeasible, self.rank.cost) < (not feasible, cost)


class Pace(NamedTuple):
    """How long a solver took for so many charges."""

    charges: int
    seconds: float


def check_start(schedule: Schedule) -> None:
    """Refuse a schedule that breaks more than (13): its cost would be no upper bound."""
    faults = plan_faults(schedule)
    if faults:
        raise InputError("\n".join(f"{schedule.instance.name}: invalid start: {fault}" for fault in faults))


def start_from(schedule: Schedule, sim: Sim, weight: float) -> Start:
    """Return a valid schedule of the instance that `sim` holds as a start."""
    number = {name: index for index, name in enumerate(schedule.instance.plant.type_of)}
    rows = [row for charge in schedule.instance.charges for row in schedule.by_charge[charge.id]]
    placements = np.zeros(len(rows), PLACEMENT)
    placements["start"] = np.rint(60 * np.array([row.start for row in rows], float))
    placements["end"] = np.rint(60 * np.array([row.end for row in rows], float))
    placements["device"] = [number[row.device] for row in rows]
    return _ranked(placements, sim, weight)


def best_of_rules(sim: Sim, weight: float, seed: int, deadline: float) -> Start:
    """Return the best schedule of the rules that end in time. The first runs to its end in any case."""
    end = _after(_RULES_SHARE, now(), deadline)
    first, *others = _RULES
    for _ in first.stretches(sim, seed):
        pass
    best = _start_in(sim, weight)
    for rule in others:
        for _ in rule.stretches(sim, seed):
            if now() >= end:
                return best
            if best.beats(feasible=True, cost=sim.head["waiting"][0] / 60):
                break
        else:
            best = better_of(best, _start_in(sim, weight))
    return best


def better_of(start: Start, other: Start) -> Start:
    """Return the better of two starts, or the first if they rank alike."""
    return other if other.rank < start.rank else start


def _start_in(sim: Sim, weight: float) -> Start:
    """Return the schedule that a rule has built in `sim`."""
    return _ranked(sim.ops[["start", "end", "device"]].astype(PLACEMENT), sim, weight)


def schedules_in_time(
    solvers: Sequence[Solver], instance: Instance, seed: int, deadline: float, paces: dict[int, Pace]
) -> Iterator[Schedule]:
    """Yield valid schedules of those solvers that leave most of the time before `deadline` to the search.

    `paces` has each solver's last run, by its place in the list, which saves timing it again.
    """
    began = now()
    end = _after(_SOLVERS_SHARE, began, deadline)
    patience = _after(_PATIENCE, began, deadline)
    for place, solver in enumerate(solvers):
        if deadline == math.inf:
            schedule = solver.solve(instance, seed=seed).schedule
        elif now() < patience and _fits(solver, instance, seed, end, paces.get(place)):
            started = now()
            schedule = _solve_by(solver, instance, seed, end - started)
            paces[place] = Pace(len(instance.charges), now() - started)
        else:
            continue
        schedule = Schedule(instance, schedule.operations)
        if not _is_ours(solver):
            check_start(schedule)
        yield schedule


def _is_ours(solver: Solver) -> bool:
    """Tell the project's dispatchers, whose schedules come from the simulator and need no check."""
    module = type(solver).__module__
    return isinstance(solver, Dispatcher) and module.startswith(("smcc_agents.", "smcc_baselines."))


def _after(share: float, began: float, deadline: float) -> float:
    return began + share * (deadline - began)


def _solve_by(solver: Solver, instance: Instance, seed: int, seconds: float) -> Schedule:
    """Solve with a limit that leaves room to spare, for the solvers that heed one."""
    return solver.solve(instance, seed=seed, time_limit=max(0.0, seconds / 2)).schedule


def _fits(solver: Solver, instance: Instance, seed: int, deadline: float, pace: Pace | None) -> bool:
    """Judge by the solver's pace on a part of the instance whether it would end before `deadline`.

    Fixed costs make a small part look slow, so one that seems too slow gets a larger part if that is cheap.
    """
    whole = len(instance.charges)
    if pace and whole <= _TRIAL_GROWTH**2 * pace.charges:
        expected = pace.seconds * max(whole / pace.charges, 1)
        if expected < deadline - now():
            return True
    size = min(_FIRST_TRIAL, whole // _TRIAL_GROWTH)
    if size == 0:
        return now() < deadline
    while size * _TRIAL_GROWTH <= whole and now() < deadline:
        part = _part(instance, size)
        began = now()
        try:
            trial = _solve_by(solver, part, seed, (deadline - began) * size / whole)
            if not _is_ours(solver):
                validate(trial)
        except Exception:
            return True  # It may know only this instance. Any other fault will show again.
        taken = now() - began
        left = deadline - now()
        if taken * whole / size <= left:
            return True
        if taken * _TRIAL_GROWTH > _TRIAL_SHARE * left:
            break
        size *= _TRIAL_GROWTH
    return False


def _part(instance: Instance, size: int) -> Instance:
    """Return the instance with only `size` charges, those of its earliest casts."""
    casts: list[Cast] = []
    for cast in sorted(instance.casts, key=lambda cast: cast.start):
        casts.append(cast.replace(charges=cast.charges[:size]))
        size -= len(cast.charges)
        if size <= 0:
            break
    return instance.replace(casts=casts)


def _ranked(placements: Array, sim: Sim, weight: float) -> Start:
    cost = call(add_up, sim, placements, float(weight))
    head = sim.head[0]
    rank = Rank(
        infeasible=bool(placements["start"].min() < 0),
        cost=cost,
        excess=int(head["waiting"] + head["detour"]),
    )
    return Start(rank, placements)
