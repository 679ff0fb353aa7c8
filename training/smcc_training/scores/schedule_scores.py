"""The scores of policies' schedules, and the comparisons drawn from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smcc_baselines.heuristics import RULES
from smcc_env import InputError, Schedule, upgrades
from smcc_env.errors import unknown
from smcc_training.scores.cuts import Cut, Values, over_instances

BEST_RULE = "best rule"
REFERENCES = ("H13", BEST_RULE)
MEASURES = ("waiting", "excess")


class Score(NamedTuple):
    """The result of one policy on one instance. Times are minutes, except for `seconds`.

    Attributes:
        policy: The name of the policy, or of one of its runs.
        problem: The name of the problem, or of your own group of instances.
        instance: The name of the instance.
        waiting: The schedule's total waiting.
        transport: Its total transport.
        ladle_time: Its total time from the ends of first steps to the starts of casting.
        seconds: The policy's run time.
        postponement: How far all casts must move for nothing to start before time 0.
        status: The `status` of the policy's `Result`. With a `detour_weight`, it speaks of cost.
        bound: The lower bound on waiting that the policy proved, if any.
        best_known: The least known waiting, for an instance of the suite.
        known_bound: The best known lower bound on waiting, for an instance of the suite.
        detour: The part of `excess` that is not waiting.
        excess: The ladle time above the least possible.
        detour_weight: The weight of detours in the cost that a solver minimised. It is 0 for a dispatcher.
        cost_bound: The lower bound on that cost, which such a solver proves in place of `bound`.
    """

    policy: str
    problem: str
    instance: str
    waiting: float
    transport: float
    ladle_time: float
    seconds: float
    postponement: float = 0.0
    status: str = "heuristic"
    bound: float | None = None
    best_known: float | None = None
    known_bound: float | None = None
    detour: float | None = None
    excess: float | None = None
    detour_weight: float = 0.0
    cost_bound: float | None = None


class Record(NamedTuple):
    """Instances on which a policy does better than, as well as, and worse than a reference."""

    wins: int
    ties: int
    losses: int


@dataclass(frozen=True)
class ScheduleScores:
    """The figures of an `Evaluation`, which describes the fields."""

    policies: tuple[str, ...]
    scores: tuple[Score, ...] = field(repr=False)
    samples: Mapping[str, Mapping[str, Schedule]] = field(default_factory=dict, repr=False)
    runs: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)

    __setstate__ = upgrades.restore_fields

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """The problems, in the order in which they were evaluated."""
        return tuple(dict.fromkeys(score.problem for score in self.scores))

    @cached_property
    def headline(self) -> tuple[str, ...]:
        """The problems over which cuts are averaged: all but R1 and R2, where H13 does not wait."""
        return tuple(problem for problem in self.problems if not problem.endswith(("-R1", "-R2")))

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """The measures that all scores have."""
        if any(score.detour is None or score.excess is None for score in self.scores):
            return ("waiting",)
        return MEASURES

    @cached_property
    def _groups(self) -> dict[tuple[str, str], list[Score]]:
        groups: dict[tuple[str, str], list[Score]] = {}
        for score in self.scores:
            groups.setdefault((score.policy, score.problem), []).append(score)
        return groups

    @cached_property
    def _best_rules(self) -> dict[tuple[str, str], str]:
        return {}

    def _by_run(self, policy: str, problem: str, measure: str) -> list[list[Score]]:
        if measure not in MEASURES:
            raise InputError(unknown("measure", str(measure), MEASURES))
        name = self.best_rule(problem, measure=measure) if policy == BEST_RULE else policy
        return [self._groups[run, problem] for run in self.runs.get(name, (name,))]

    def _table(self, policy: str, problem: str, field: str, measure: str) -> Values:
        """Return a field as (runs, instances)."""
        runs = self._by_run(policy, problem, measure)
        table = np.array([[getattr(score, field) for score in run] for run in runs], dtype=float)
        if field in ("detour", "excess") and np.isnan(table).any():
            raise InputError(f"{policy} has a Score without its {field} on {problem}; evaluate it again")
        return table

    def _minutes(self, policy: str, problem: str, measure: str) -> Values:
        """Return a measure as (runs, instances)."""
        return self._table(policy, problem, measure, measure)

    def of(self, policy: str, problem: str, *, measure: str = "waiting") -> list[Score]:
        """Select the scores of a policy on a problem.

        Args:
            policy: The name of a policy.
            problem: The name of a problem.
            measure: The measure on which the best rule is chosen.

        Returns:
            A score for each instance, run after run if the policy has several.
        """
        return [score for run in self._by_run(policy, problem, measure) for score in run]

    def values(
        self, policy: str, problem: str, field: str = "waiting", *, measure: str | None = None
    ) -> Values:
        """Read one field of a policy's scores on a problem.

        Args:
            policy: The name of a policy.
            problem: The name of a problem.
            field: A numeric field of `Score`.
            measure: The measure on which the best rule is chosen. The default is excess for the field
                `"excess"`, and otherwise waiting.

        Returns:
            An array with the value for each instance, averaged over the policy's runs.
        """
        if not measure:
            measure = "excess" if field == "excess" else "waiting"
        return self._table(policy, problem, field, measure).mean(axis=0)

    def mean(
        self,
        policy: str,
        field: str = "waiting",
        problems: Sequence[str] | None = None,
        *,
        measure: str | None = None,
    ) -> float:
        """Average one field of a policy's scores.

        Args:
            policy: The name of a policy.
            field: A numeric field of `Score`.
            problems: The problems to include. The default is all.
            measure: As in `values`.

        Returns:
            The mean over the instances.
        """
        problems = problems or self.problems
        parts = [self.values(policy, problem, field, measure=measure) for problem in problems]
        return float(np.concatenate(parts).mean())

    def best_rule(self, problem: str, *, measure: str = "waiting") -> str:
        """Find the best rule on a problem, among the 15 heuristics and `greedy`.

        Args:
            problem: The name of a problem.
            measure: The measure to compare.

        Returns:
            The name of the rule with the lowest mean.
        """
        if (problem, measure) not in self._best_rules:
            best = min(RULES, key=lambda rule: self._minutes(rule, problem, measure).mean())
            self._best_rules[problem, measure] = best
        return self._best_rules[problem, measure]

    def cut(
        self, policy: str, reference: str, problems: Sequence[str] | None = None, *, measure: str = "waiting"
    ) -> Cut | None:
        """Work out the share that a policy saves: 1 - its mean / the reference's, averaged over problems.

        Args:
            policy: The name of a policy.
            reference: The name of the policy to compare with, such as `"H13"` or `"best rule"`.
            problems: The problems to include. The default is `headline`. A problem on which the reference
                scores 0 is left out.
            measure: The measure to compare.

        Returns:
            A named tuple of the `value`, and the `low` and `high` ends of its 95% interval, or `None` if no
            problem is left. The interval covers the draw of instances, and the seeds of several runs. Both
            ends equal the value if there is no interval, as with one instance. `low` is minus infinity if
            the reference scores 0 on nearly all instances of a problem.
        """
        if problems is None:
            problems = self.headline
        ours = [self._minutes(policy, problem, measure) for problem in problems]
        theirs = [self._minutes(reference, problem, measure) for problem in problems]
        cut = over_instances(list(zip(ours, theirs, strict=True)))
        if cut is None:
            return None
        if policy == reference:
            return Cut.without_interval(0.0)
        return cut._replace(high=min(cut.high, 1.0))  # No policy saves more than all.

    def record(self, policy: str, reference: str, *, measure: str = "waiting") -> Record:
        """Count the instances on which a policy beats a reference.

        Args:
            policy: The name of a policy.
            reference: The name of the policy to compare with.
            measure: The measure to compare.

        Returns:
            A named tuple of the `wins`, `ties` and `losses` over all instances.
        """
        ours = [self.values(policy, problem, measure, measure=measure) for problem in self.problems]
        theirs = [self.values(reference, problem, measure, measure=measure) for problem in self.problems]
        gaps = (np.concatenate(ours) - np.concatenate(theirs)).round(9)  # A mean over runs is not exact.
        return Record(wins=int((gaps < 0).sum()), ties=int((gaps == 0).sum()), losses=int((gaps > 0).sum()))

    def rpis(self, policy: str, problem: str, *, measure: str = "waiting") -> Values:
        """Work out the paper's relative percentage increase (RPI) on each instance of a problem.

        Args:
            policy: The name of a policy.
            problem: The name of a problem.
            measure: The measure to compare.

        Returns:
            An array of `(R - R*) / max(R*, 1 minute)`. `R` is the policy's value on an instance, and `R*` is
            the least value of any policy or rule.
        """
        tables = [self._minutes(other, problem, measure) for other in (*self.policies, *RULES)]
        least = np.concatenate(tables).min(axis=0)
        return (self._minutes(policy, problem, measure) - least).mean(axis=0) / np.maximum(least, 1)

    def rpi(self, policy: str, *, measure: str = "waiting") -> float:
        """Average a policy's `rpis`.

        Args:
            policy: The name of a policy.
            measure: The measure to compare.

        Returns:
            The mean over all instances.
        """
        parts = [self.rpis(policy, problem, measure=measure) for problem in self.problems]
        return float(np.concatenate(parts).mean())

    def optimal(self, policy: str) -> int:
        """Count the instances that a policy is proven to solve with the least waiting.

        Args:
            policy: The name of a policy.

        Returns:
            The number of instances on which every run is feasible and meets a lower bound on waiting.
        """
        return sum(
            all(map(_meets_a_bound, scores))
            for problem in self.problems
            for scores in zip(*self._by_run(policy, problem, "waiting"), strict=True)
        )

    def infeasible(self, policy: str) -> int:
        """Count a policy's infeasible schedules.

        Args:
            policy: The name of a policy.

        Returns:
            The number of instances on which a run starts before time 0.
        """
        postponements = [self.values(policy, problem, "postponement") for problem in self.problems]
        return int((np.concatenate(postponements) > 0).sum())

    def gap(self, policy: str) -> float | None:
        """Compare a policy with the best known schedules.

        Args:
            policy: The name of a policy.

        Returns:
            Its mean minutes of waiting above theirs, or `None` unless all instances are from the suite.
        """
        gap = self.mean(policy) - self.mean(policy, "best_known")
        return None if np.isnan(gap) else gap


def _meets_a_bound(score: Score) -> bool:
    bound = max(score.bound or 0, score.known_bound or 0)
    return score.postponement == 0 and score.waiting <= bound
