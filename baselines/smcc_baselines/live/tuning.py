"""Tune `Reroute` for given plans and conditions, by the cross-entropy method."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from smcc_baselines.live.rules import LIKE_FOLLOW, PatientReroute, Reroute, shipped_reroute
from smcc_env import InputError, Instance, Result, Schedule
from smcc_env.core.arguments import check_seed, listed
from smcc_env.primitives import Array, duplicate
from smcc_env.primitives.live import LiveBatch, bound_to

ROUNDS = 24
PAIRS = 10
"""Each round tries so many pairs of opposite changes."""
ELITE = 6
"""It keeps so many of the candidates."""
AVERAGED = 6
"""The result is the mean of so many last rounds."""
SPREADS = {
    "buffer": 8,
    "length": 1,
    "opening": 8,
    "share": 0.3,
    "most": 15,
    "courtesy": 0.6,
    "loyalty": 1,
    "lead": 4,
}
"""How far the first round varies each of the rule's settings."""
WITHIN_REACH = 1.5
"""Where `follow` costs less than this many times the best rule so far, a second search begins close to it."""
_PATIENT = PatientReroute(buffer=20, length=1, opening=20, share=1.4, most=200, courtesy=2, loyalty=5, lead=3)
MOST_DAYS = 1600
MOST_CHARGES = 40_000
"""What a round plays."""
FIRST_SEED = 2**62
"""No day that `simulate` scores has a seed as large."""


def tune(
    plans: Schedule | Iterable[Schedule] | Mapping[str, Sequence[Schedule]], seed: int = 0, **arguments: Any
) -> Reroute:
    """Return the `Reroute` that costs least on these plans. This is the policy `tuned`.

    It plays drawn days of its own, which are never those that `simulate` scores.

    Args:
        plans: One plan, several, or the plans of each problem by its name. Every problem counts the same.
        seed: Seeds the days and the search.
        **arguments: Those of the environment, such as `version=2`, `delays` and `terms`. Without a
            `version`, it tunes for v0, with a warning.

    Returns:
        The tuned rule, or the shipped one if that is no worse on days that the search has not met. It plays
        the version that it was tuned in. In v2, where delays are so slight that following the plan comes
        close, it may be a subclass that holds ladles until `lead` minutes before their planned departure.

    Raises:
        InputError: If there is no plan, or if an argument is not valid.
    """
    groups = [listed(group) for group in plans.values()] if isinstance(plans, Mapping) else [listed(plans)]
    if not groups or not all(map(_are_plans, groups)):
        raise InputError(
            "there is nothing to tune on: give a Schedule, several, or a mapping of lists of them"
        )
    rng = np.random.default_rng(abs(check_seed(seed)))
    problems = [_Days(group, 1 / len(groups), rng, arguments) for group in groups]
    version = problems[0].batch.version

    def costs(rules: Sequence[Reroute]) -> Array:
        return np.mean([days.costs(rules) for days in problems], axis=0)

    def final_costs(rules: Sequence[Reroute]) -> Array:
        return np.sum([costs(rules) for _ in range(AVERAGED)], axis=0)

    shipped = shipped_reroute(version)
    finalists = [shipped, _search(shipped, costs, rng)]
    totals = final_costs(finalists)
    if version.tunes_towards_follow:
        best = finalists[totals.argmin()]
        of_best, of_follow = costs([best, LIKE_FOLLOW])
        if of_follow < WITHIN_REACH * of_best:
            finalists = [best, LIKE_FOLLOW, _search(_PATIENT, costs, rng)]
            totals = final_costs(finalists)
    return bound_to(finalists[totals.argmin()], version)


def _are_plans(group: Sequence[object]) -> bool:
    return len(group) > 0 and all(isinstance(plan, Schedule) for plan in group)


def _search(start: Reroute, costs: Callable[[Sequence[Reroute]], Array], rng: np.random.Generator) -> Reroute:
    """Return the rule that the rounds settle on. It is of the same class as `start`."""
    kind = type(start)
    means = [np.array(astuple(start))]
    spread = np.array([SPREADS[field.name] for field in fields(kind)])
    for _ in range(ROUNDS):
        noise = rng.normal(size=(PAIRS, len(spread)))
        candidates = means[-1] + spread * np.vstack([noise, -noise])
        rules = [kind(*candidate) for candidate in candidates]
        elite = candidates[np.argsort(costs(rules), kind="stable")[:ELITE]]
        spread = np.sqrt(0.8 * spread**2 + 0.2 * ((elite - means[-1]) ** 2).mean(axis=0))
        means.append(elite.mean(axis=0))
    return kind(*np.mean(means[-AVERAGED:], axis=0).round(1).tolist())


class _Days:
    """One problem's share of each round's days."""

    def __init__(
        self, plans: list[Schedule], share: float, rng: np.random.Generator, arguments: Mapping[str, Any]
    ) -> None:
        charges = np.mean([len(plan.instance.charges) for plan in plans])
        count = max(1, round(share * min(MOST_DAYS, MOST_CHARGES / charges)))
        instances = [plan.instance.model_copy() for plan in plans]  # two plans may be of one instance
        self._plans = dict(zip(map(id, instances), plans, strict=True))
        self._rng = rng
        self._means: list[float] = []
        self.batch = LiveBatch(count, instance=instances, plan=self, **arguments)

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Hand the batch an instance's plan."""
        return Result(self._plans[id(instance)])

    def costs(self, rules: Sequence[Reroute]) -> Array:
        """Return the mean cost of each rule on new days, as a share of the mean of all rounds so far."""
        batch = self.batch
        seeds = FIRST_SEED + self._rng.integers(FIRST_SEED // 2, size=batch.count)
        batch.reset(np.ones(batch.count, bool), dict(enumerate(seeds.tolist())), {})
        days = batch.days
        costs = []
        for rule in rules:
            batch.days = duplicate(days)
            rule.finish(batch)
            costs.append(batch.figures()[0].mean())
        self._means.append(float(np.mean(costs)))
        return np.array(costs) / max(1, np.mean(self._means))
