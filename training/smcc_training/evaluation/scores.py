"""The scores of an evaluation, and the comparisons drawn from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smcc_baselines.heuristics import RULES
from smcc_env import Schedule

BEST_RULE = "best rule"
REFERENCES = ("H13", BEST_RULE)
RESAMPLES = 2000


class Score(NamedTuple):
    """One policy on one instance. Times are minutes, but for `seconds`, the run time.

    `bound` is the lower bound that the policy proved; `best_known` and `known_bound` are the suite's.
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


class Cut(NamedTuple):
    """1 - mean waiting / the reference's, averaged over problems, with a paired bootstrap 95% interval."""

    value: float
    low: float
    high: float


class Record(NamedTuple):
    """Instances on which a policy waits less than, as long as, and more than a reference."""

    wins: int
    ties: int
    losses: int


@dataclass(frozen=True)
class Evaluation:
    """The scores of `policies`, and of all rules for reference, on the same instances.

    `samples` keeps the schedules of a few instances, by instance and policy.
    """

    policies: tuple[str, ...]
    scores: tuple[Score, ...] = field(repr=False)
    samples: Mapping[str, Mapping[str, Schedule]] = field(default_factory=dict, repr=False)

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """The problems, in the order in which they were evaluated."""
        return tuple(dict.fromkeys(score.problem for score in self.scores))

    @cached_property
    def headline(self) -> tuple[str, ...]:
        """The problems over which cuts are averaged: all but R1 and R2, where H13 does not wait."""
        return tuple(problem for problem in self.problems if not problem.endswith(("-R1", "-R2")))

    @cached_property
    def _groups(self) -> dict[tuple[str, str], list[Score]]:
        groups: dict[tuple[str, str], list[Score]] = {}
        for score in self.scores:
            groups.setdefault((score.policy, score.problem), []).append(score)
        return groups

    def of(self, policy: str, problem: str) -> list[Score]:
        """Return a policy's scores on a problem. Here and below, `policy` may be `"best rule"`."""
        return self._groups[self.best_rule(problem) if policy == BEST_RULE else policy, problem]

    def values(self, policy: str, problem: str, field: str = "waiting") -> NDArray[np.float64]:
        """Return one field of `Score` for each instance of a problem."""
        return np.array([getattr(score, field) for score in self.of(policy, problem)], dtype=float)

    def mean(self, policy: str, field: str = "waiting", problems: Sequence[str] | None = None) -> float:
        """Return the mean of a field over the instances of `problems` (default: all)."""
        return float(
            np.concatenate([self.values(policy, p, field) for p in problems or self.problems]).mean()
        )

    def best_rule(self, problem: str) -> str:
        """Return the rule with the lowest mean waiting on `problem`, among the 15 and `greedy`."""
        return min(RULES, key=lambda rule: self.values(rule, problem).mean())

    def cut(self, policy: str, reference: str, problems: Sequence[str] | None = None) -> Cut | None:
        """Return the cut over `problems` (default: `headline`), but for those where the reference waits 0.

        Instances are resampled within each problem, the same ones for both sides. The result is `None` if
        no problem is left.
        """
        rng = np.random.default_rng(0)
        cuts, resampled = [], []
        for problem in self.headline if problems is None else problems:
            ours, theirs = self.values(policy, problem), self.values(reference, problem)
            if not theirs.any():
                continue
            # A resample in which the reference never waits has no cut, so it is drawn again.
            picks = np.empty((0, len(ours)), dtype=np.int64)
            while len(picks) < RESAMPLES:
                draw = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
                picks = np.concatenate([picks, draw[theirs[draw].any(axis=1)]])[:RESAMPLES]
            cuts.append(1 - ours.mean() / theirs.mean())
            resampled.append(1 - ours[picks].sum(axis=1) / theirs[picks].sum(axis=1))
        if not cuts:
            return None
        low, high = np.quantile(np.mean(resampled, axis=0), [0.025, 0.975])
        return Cut(float(np.mean(cuts)), float(low), float(high))

    def record(self, policy: str, reference: str) -> Record:
        """Count wins, ties and losses over all instances."""
        gaps = np.concatenate([self.values(policy, p) - self.values(reference, p) for p in self.problems])
        return Record(int((gaps < 0).sum()), int((gaps == 0).sum()), int((gaps > 0).sum()))

    def rpis(self, policy: str, problem: str) -> NDArray[np.float64]:
        """Return (R - R*) / max(R*, 1 minute) per instance (34), R* being the least of any policy or rule."""
        least = np.min([self.values(other, problem) for other in (*self.policies, *RULES)], axis=0)
        return (self.values(policy, problem) - least) / np.maximum(least, 1)

    def rpi(self, policy: str) -> float:
        """Return the mean RPI over all instances."""
        return float(np.concatenate([self.rpis(policy, problem) for problem in self.problems]).mean())

    def optimal(self, policy: str) -> int:
        """Count the instances on which a policy's schedule is feasible and meets a proven lower bound."""
        return sum(
            score.postponement == 0 and score.waiting <= max(score.bound or 0, score.known_bound or 0)
            for problem in self.problems
            for score in self.of(policy, problem)
        )

    def gap(self, policy: str) -> float | None:
        """Return the mean minutes above the best known schedules, or `None` unless all instances have one."""
        gap = self.mean(policy) - self.mean(policy, "best_known")
        return None if np.isnan(gap) else gap
