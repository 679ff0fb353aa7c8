"""Where a search begins: the best schedule among the rules' and other solvers', as far as time allows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smcc_baselines.annealing import totals
from smcc_baselines.clock import now
from smcc_baselines.heuristics import RULES, heuristic
from smcc_env import Instance, Schedule, Solver, validate
from smcc_env.errors import InputError
from smcc_env.primitives import PLACEMENT, Array, Sim, call

_PROMISING = ("greedy", "H15", "H11")
_RULES = tuple(map(heuristic, dict.fromkeys((*_PROMISING, *RULES))))
_RULES_SHARE, _STARTS_SHARE = 0.15, 0.6
"""The shares of the time by which the rules, and then the other solvers, must be done."""
_FIRST_TRIAL, _TRIAL_GROWTH = 8, 4
"""The charges on which a solver is timed first, and the factor to each next trial."""


class Start(NamedTuple):
    """A schedule as compiled code takes it. `rank` is lower for the better of two."""

    rank: tuple[bool, float, int]  # whether it is infeasible, its cost, and its ladle time
    placements: Array  # (operations,) PLACEMENT


def check_start(schedule: Schedule) -> None:
    """Refuse a schedule that breaks more than (13): its cost would be no upper bound."""
    if faults := [fault for fault in validate(schedule) if fault.constraint != "(13)"]:
        raise InputError("\n".join(f"{schedule.instance.name}: invalid start: {fault}" for fault in faults))


def start_from(schedule: Schedule, sim: Sim, weight: float) -> Start:
    """Check a schedule of the instance that `sim` holds, and return it as a start."""
    check_start(schedule)
    return _unchecked(schedule, sim, weight)


def best_start(
    instance: Instance, sim: Sim, solvers: Sequence[Solver], weight: float, seed: int, deadline: float
) -> Start:
    """Return the best schedule of the rules and solvers that fit before `deadline`, which may be infinite.

    The first rule always runs to its end.
    """
    began, best = now(), None
    rules_end, solvers_end = (began + share * (deadline - began) for share in (_RULES_SHARE, _STARTS_SHARE))
    for rule in _RULES:
        for _ in rule.stretches(sim, seed):
            if best and (now() >= rules_end or best.rank[:2] < (False, sim.head["waiting"][0] / 60)):
                break
        else:
            found = _ranked(sim.ops[["start", "end", "device"]].astype(PLACEMENT), sim, weight)
            best = found if not best or found.rank < best.rank else best
        if now() >= rules_end:
            break
    assert best
    for solver in solvers:
        if deadline < math.inf and not _fits(solver, instance, seed, solvers_end):
            continue
        limit = {"time_limit": max(0.0, solvers_end - now()) / 2} if deadline < math.inf else {}
        found = start_from(solver.solve(instance, seed=seed, **limit).schedule, sim, weight)
        best = found if found.rank < best.rank else best
    return best


def _unchecked(schedule: Schedule, sim: Sim, weight: float) -> Start:
    number = {name: index for index, name in enumerate(schedule.instance.plant.type_of)}
    rows = [row for charge in schedule.instance.charges for row in schedule.by_charge[charge.id]]
    placements = np.zeros(len(rows), PLACEMENT)
    placements["start"] = np.rint(60 * np.array([row.start for row in rows]))
    placements["end"] = np.rint(60 * np.array([row.end for row in rows]))
    placements["device"] = [number[row.device] for row in rows]
    return _ranked(placements, sim, weight)


def _ranked(placements: Array, sim: Sim, weight: float) -> Start:
    waiting, detour, earliest = call(totals, sim, placements)
    return Start((earliest < 0, waiting / 60 + weight * (detour / 60), waiting + detour), placements)


def _fits(solver: Solver, instance: Instance, seed: int, deadline: float) -> bool:
    return now() < deadline
