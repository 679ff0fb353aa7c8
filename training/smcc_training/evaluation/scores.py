"""The scores of an evaluation, and the comparisons drawn from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smcc_baselines.heuristics import RULES
from smcc_env import InputError, Schedule
from smcc_env.errors import unknown

BEST_RULE = "best rule"
REFERENCES = ("H13", BEST_RULE)
MEASURES = ("waiting", "excess")
RESAMPLES = 2000

Values = NDArray[np.float64]


class Score(NamedTuple):
    """One policy on one instance. Times are minutes, but for `seconds`, the run time.

    `bound` is the lower bound on waiting that the policy proved; `best_known` and `known_bound` are the
    suite's. A solver with a `detour_weight` proves its `status` and `cost_bound` for that cost instead.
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


class Cut(NamedTuple):
    """1 - a policy's mean / the reference's, averaged over problems, with a 95% interval."""

    value: float
    low: float
    high: float


class Record(NamedTuple):
    """Instances on which a policy does better than, as well as, and worse than a reference."""

    wins: int
    ties: int
    losses: int


@dataclass(frozen=True)
class Evaluation:
    """The scores of `policies`, and of all rules for reference, on the same instances.

    `samples` keeps the schedules of a few instances, by instance and policy. `runs` lists, for a policy that
    was trained with several seeds, the names under which its runs are scored; its figures are their means.

    In all methods a policy may be `"best rule"`. `measure` is `"waiting"` or `"excess"`: it says what is
    compared, and on what the best rule is chosen.
    """

    policies: tuple[str, ...]
    scores: tuple[Score, ...] = field(repr=False)
    samples: Mapping[str, Mapping[str, Schedule]] = field(default_factory=dict, repr=False)
    runs: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        """Return the table that `smcc evaluate` prints."""
        from smcc_training.evaluation.formatting import terminal_table
        from smcc_training.evaluation.tables import notes, summary_rows

        return "\n".join([terminal_table(summary_rows(self)), "", *notes(self)])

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
        return MEASURES if all(None not in (s.detour, s.excess) for s in self.scores) else ("waiting",)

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

    def of(self, policy: str, problem: str, *, measure: str = "waiting") -> list[Score]:
        """Return a policy's scores on a problem, run after run if it has several."""
        return [score for run in self._by_run(policy, problem, measure) for score in run]

    def values(
        self, policy: str, problem: str, field: str = "waiting", *, measure: str | None = None
    ) -> Values:
        """Return one field of `Score` for each instance of a problem.

        By default, the best rule is that in excess for the field `"excess"`, and else that in waiting.
        """
        measure = measure or (field if field in MEASURES else "waiting")
        return self._table(policy, problem, field, measure).mean(axis=0)

    def mean(
        self,
        policy: str,
        field: str = "waiting",
        problems: Sequence[str] | None = None,
        *,
        measure: str | None = None,
    ) -> float:
        """Return the mean of `values` over the instances of `problems` (default: all)."""
        parts = [self.values(policy, p, field, measure=measure) for p in problems or self.problems]
        return float(np.concatenate(parts).mean())

    def best_rule(self, problem: str, *, measure: str = "waiting") -> str:
        """Return the rule with the lowest mean on `problem`, among the 15 and `greedy`."""
        if (problem, measure) not in self._best_rules:
            best = min(RULES, key=lambda rule: self._table(rule, problem, measure, measure).mean())
            self._best_rules[problem, measure] = best
        return self._best_rules[problem, measure]

    def cut(
        self, policy: str, reference: str, problems: Sequence[str] | None = None, *, measure: str = "waiting"
    ) -> Cut | None:
        """Return the cut over `problems` (default: `headline`), but for those where the reference has 0.

        The interval covers the draw of instances, and the seeds of a policy with several runs. The result is
        `None` if no problem is left.
        """
        pairs = [
            (
                self._table(policy, problem, measure, measure),
                self._table(reference, problem, measure, measure),
            )
            for problem in (self.headline if problems is None else problems)
        ]
        pairs = [(ours, theirs) for ours, theirs in pairs if theirs.any()]
        if not pairs:
            return None
        return Cut(0.0, 0.0, 0.0) if policy == reference else _cut(pairs)

    def record(self, policy: str, reference: str, *, measure: str = "waiting") -> Record:
        """Count wins, ties and losses over all instances."""
        ours, theirs = (
            np.concatenate([self.values(name, p, measure, measure=measure) for p in self.problems])
            for name in (policy, reference)
        )
        gaps = (ours - theirs).round(9)  # A mean over runs is not exact.
        return Record(int((gaps < 0).sum()), int((gaps == 0).sum()), int((gaps > 0).sum()))

    def rpis(self, policy: str, problem: str, *, measure: str = "waiting") -> Values:
        """Return (R - R*) / max(R*, 1 minute) per instance (34), R* being the least of any policy or rule."""
        tables = [self._table(other, problem, measure, measure) for other in (*self.policies, *RULES)]
        least = np.concatenate(tables).min(axis=0)
        return (self._table(policy, problem, measure, measure) - least).mean(axis=0) / np.maximum(least, 1)

    def rpi(self, policy: str, *, measure: str = "waiting") -> float:
        """Return the mean RPI over all instances."""
        return float(np.concatenate([self.rpis(policy, p, measure=measure) for p in self.problems]).mean())

    def optimal(self, policy: str) -> int:
        """Count the instances on which every run of a policy is feasible and meets a bound on waiting."""
        return sum(
            all(s.postponement == 0 and s.waiting <= max(s.bound or 0, s.known_bound or 0) for s in scores)
            for problem in self.problems
            for scores in zip(*self._by_run(policy, problem, "waiting"), strict=True)
        )

    def infeasible(self, policy: str) -> int:
        """Count the instances on which a run of a policy starts before time 0."""
        return sum(int((self.values(policy, p, "postponement") > 0).sum()) for p in self.problems)

    def gap(self, policy: str) -> float | None:
        """Return the mean waiting above the best known schedules, or `None` unless all instances have one."""
        gap = self.mean(policy) - self.mean(policy, "best_known")
        return None if np.isnan(gap) else gap


def _cut(pairs: Sequence[tuple[Values, Values]]) -> Cut:
    """Return the cut for each problem's (runs, instances) of a policy and of its reference.

    Instances are resampled within each problem, the same ones for both sides. Seeds are too few for that: a
    bootstrap of three gives an interval that is far too narrow. So their error is drawn from Student's t.
    """
    rng = np.random.default_rng(0)
    ratios = np.mean([_resampled(ours.mean(0), theirs.mean(0), rng) for ours, theirs in pairs], axis=0)
    by_our_run = np.mean([ours.mean(1) / theirs.mean() for ours, theirs in pairs], axis=0)
    # To first order, a reference's run moves the ratio by the share that it lies off their mean.
    by_their_run = np.mean(
        [ours.mean() * theirs.mean(1) / theirs.mean() ** 2 for ours, theirs in pairs], axis=0
    )
    for by_run in (by_our_run, by_their_run):
        if (count := len(by_run)) > 1:
            ratios += rng.standard_t(count - 1, RESAMPLES) * by_run.std(ddof=1) / np.sqrt(count)
    low, high = np.quantile(1 - ratios.clip(min=0), [0.025, 0.975])
    return Cut(float(1 - by_our_run.mean()), float(low), float(high))


def _resampled(ours: Values, theirs: Values, rng: np.random.Generator) -> Values:
    """Return the ratio of means in each resample. One in which the reference has 0 is drawn again."""
    ratios = np.empty(0)
    while len(ratios) < RESAMPLES:
        picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
        above, below = ours[picks].sum(axis=1), theirs[picks].sum(axis=1)
        ratios = np.concatenate([ratios, above[below > 0] / below[below > 0]])
    return ratios[:RESAMPLES]
