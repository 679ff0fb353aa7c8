"""The days that plans and policies were put through, and the comparisons drawn from them."""

from collections import namedtuple
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smcc_baselines.live import Reroute
from smcc_env import InputError, upgrades
from smcc_env.errors import unknown
from smcc_env.live import Outcome, Scenario
from smcc_env.primitives import Array
from smcc_training.scores.cuts import Cut, Sides, over_differences, over_instances

Pair = tuple[str, str]
"""The names of a plan and of a policy."""
Series = tuple[str, str, str, str]
"""The names of a plan, a policy, a problem and an instance."""
LONGEST_WAIT = "longest_wait"


class DayScore(NamedTuple):
    """One plan under one policy on one day. Times are minutes; `seed` draws the day again."""

    plan: str
    policy: str
    problem: str
    instance: str
    seed: int
    cost: float
    waiting: float
    detour: float
    caster_delay: float
    breaks: int
    ladle_time: float


LateDayScore = namedtuple("LateDayScore", [*DayScore._fields, "lateness"])  # type: ignore[misc]
"""The same where lateness is part of the cost. `DayScore` is released, and so can gain no field."""


class CastRisk(NamedTuple):
    """How a cast fares over the days: its chance of breaking, and means in minutes."""

    cast: str
    caster: str
    break_chance: float
    lateness: float
    ends_late: float


@dataclass(frozen=True)
class DayScores:
    """The figures of a `Simulation`, which describes the fields."""

    scores: tuple[DayScore, ...] = field(repr=False)
    samples: Mapping[str, Mapping[Pair, Outcome]] = field(repr=False)
    delays: str | None
    _: KW_ONLY
    env: str | None = None
    against: str = "reroute"
    policies: tuple[str, ...] = field(default=(), repr=False)
    runs: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    longest_waits: Mapping[Series, Mapping[int, float]] = field(default_factory=dict, repr=False)
    tunings: Mapping[str, Reroute] = field(default_factory=dict, repr=False)
    clairvoyants: tuple[str, ...] = field(default=(), repr=False)
    risks: Mapping[Pair, tuple[CastRisk, ...]] = field(default_factory=dict, repr=False)
    advice: Outcome | None = field(default=None, repr=False)
    validated: int | None = field(default=None, repr=False)
    known: Scenario | None = field(default=None, repr=False)
    best_first: bool = field(default=False, repr=False)

    __setstate__ = upgrades.restore_fields

    @cached_property
    def _tables(self) -> dict[Pair, dict[str, dict[str, list[DayScore]]]]:
        tables: dict[Pair, dict[str, dict[str, list[DayScore]]]] = {}
        for score in self.scores:
            by_instance = tables.setdefault((score.plan, score.policy), {}).setdefault(score.problem, {})
            by_instance.setdefault(score.instance, []).append(score)
        return tables

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The pairs `(plan, policy)`, plan by plan."""
        if not self.runs:
            return tuple(self._tables)
        plans = dict.fromkeys(plan for plan, _ in self._tables)
        return tuple((plan, policy) for plan in plans for policy in self.policies)

    @property
    def problems(self) -> tuple[str, ...]:
        """The names of the problems."""
        return tuple(next(iter(self._tables.values())))

    @property
    def reference(self) -> Pair:
        """The pair that the others are compared with: the policy `against`, on the first plan."""
        return self.pairs[0][0], self.against

    def values(self, pair: Pair, problem: str, measure: str = "cost") -> Array:
        """Return a measure of every day. For a group of runs, it is their mean.

        Args:
            pair: One of `pairs`, or a plan with one run of a group.
            problem: One of `problems`.
            measure: `cost`, `waiting`, `detour`, `caster_delay`, `breaks` or `ladle_time`; `lateness` where
                that is part of the cost; `longest_wait`, the most minutes that a ladle waited for one
                operation; or `unbroken`, which is 1 on a day without a break and else 0.

        Returns:
            An array of the shape (instances, days).

        Raises:
            InputError: If the pair, the problem or the measure is unknown.
        """
        return self._by_run(pair, problem, measure).mean(axis=0)

    def mean(self, pair: Pair, measure: str = "cost", problems: Sequence[str] | None = None) -> float:
        """Return a measure's mean over the days.

        Args:
            pair: One of `pairs`.
            measure: As for `values`.
            problems: Those to average over, each counting the same. The default is all.

        Returns:
            The mean of a day.
        """
        means = [self.values(pair, problem, measure).mean() for problem in problems or self.problems]
        return float(np.mean(means))

    def difference(
        self, pair: Pair, reference: Pair, measure: str = "cost", problems: Sequence[str] | None = None
    ) -> Cut:
        """Return by how much one pair's `mean` lies above another's.

        Args:
            pair: One of `pairs`.
            reference: The pair to compare it with.
            measure: As for `values`.
            problems: As for `mean`.

        Returns:
            The difference as `value`, with the `low` and `high` of its paired 95% interval.
        """
        return over_differences(self._sides(pair, reference, measure, problems))

    def cut(self, pair: Pair, reference: Pair, problems: Sequence[str] | None = None) -> Cut | None:
        """Return the share of another pair's cost that a pair saves: 1 - its mean / the reference's.

        Args:
            pair: One of `pairs`.
            reference: The pair to compare it with.
            problems: As for `mean`. Those on which the reference costs nothing are left out.

        Returns:
            The cut as `value`, with the `low` and `high` of its paired 95% interval. `None` if no problem
            is left.
        """
        return over_instances(self._sides(pair, reference, "cost", problems))

    def _sides(
        self, pair: Pair, reference: Pair, measure: str, problems: Sequence[str] | None
    ) -> list[Sides]:
        return [
            (self._units(pair, problem, measure), self._units(reference, problem, measure))
            for problem in problems or self.problems
        ]

    def _units(self, pair: Pair, problem: str, measure: str) -> Array:
        """Return (runs, units). What is drawn independently is instances, or the days of a lone instance."""
        values = self._by_run(pair, problem, measure)
        return values.mean(axis=2) if values.shape[1] > 1 else values[:, 0]

    def _by_run(self, pair: Pair, problem: str, measure: str) -> Array:
        """Return (runs, instances, days)."""
        if pair not in self.pairs and pair not in self._tables:
            raise InputError(f"{pair} was not simulated; choose from {', '.join(map(str, self.pairs))}")
        if problem not in self.problems:
            raise InputError(unknown("problem", str(problem), self.problems))
        if measure == "unbroken":
            return (self._by_run(pair, problem, "breaks") == 0).astype(float)
        known = measures_of(self)
        if measure not in known:
            raise InputError(unknown("measure", str(measure), (*known, "unbroken")))
        plan, policy = pair
        runs = [self._tables[plan, run][problem].values() for run in self.runs.get(policy, [policy])]
        return np.array(
            [[[figure_of(self, score, measure) for score in days] for days in run] for run in runs], float
        )


def measures_of(simulation: DayScores) -> tuple[str, ...]:
    """Return the figures that a simulation has of each day. Release 1.2 kept no longest waits."""
    fields = simulation.scores[0]._fields
    measures = fields[fields.index("cost") :]
    return (*measures, LONGEST_WAIT) if simulation.longest_waits else measures


def figure_of(simulation: DayScores, score: DayScore, measure: str) -> float:
    """Return one of the `measures_of` a day."""
    if measure == LONGEST_WAIT:
        return simulation.longest_waits[score.plan, score.policy, score.problem, score.instance][score.seed]
    return getattr(score, measure)
