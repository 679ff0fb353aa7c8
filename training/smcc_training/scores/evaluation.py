"""The scores of an evaluation, the comparisons drawn from them, and its summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smcc_baselines.heuristics import RULES
from smcc_env import InputError, Schedule, upgrades
from smcc_env.errors import unknown
from smcc_training.scores.cuts import Cut, Values, over_instances
from smcc_training.scores.formatting import Rows, format_cut, format_mean, format_run_time, terminal_table

BEST_RULE = "best rule"
REFERENCES = ("H13", BEST_RULE)
MEASURES = ("waiting", "excess")
CUTS = [f"vs {reference}" for reference in REFERENCES]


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

    __setstate__ = upgrades.restore_fields

    def __str__(self) -> str:
        """Return the tables that `smcc evaluate` prints."""
        return "\n\n".join([*map(terminal_table, tables(self)), "\n".join(notes(self))])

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
        return Cut(0.0, 0.0, 0.0) if policy == reference else over_instances(pairs)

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


def compared(evaluation: Evaluation) -> list[str]:
    """Return the policies of an evaluation, and always both references."""
    return list(dict.fromkeys([*evaluation.policies, *REFERENCES]))


def pooled(evaluation: Evaluation) -> tuple[str, ...]:
    """Return the problems whose minutes stand beside the cuts: the same ones, if there are any."""
    return evaluation.headline or evaluation.problems


def pooled_cut(evaluation: Evaluation, policy: str, reference: str, measure: str) -> Cut | None:
    """Return the share of the reference's total minutes that a policy saves. It has no interval."""
    ours, theirs = (evaluation.mean(name, measure, pooled(evaluation)) for name in (policy, reference))
    return Cut(*[1 - ours / theirs] * 3) if theirs else None


def cut_cells(evaluation: Evaluation, policy: str, measure: str) -> list[str]:
    """Return a policy's cuts against both references."""
    return [format_cut(evaluation.cut(policy, reference, measure=measure)) for reference in REFERENCES]


def total_cells(evaluation: Evaluation, policy: str, measure: str) -> list[str]:
    """Return a policy's minutes an instance, and how they compare with the best rule's."""
    minutes = evaluation.mean(policy, measure, pooled(evaluation))
    return [format_mean(minutes), format_cut(pooled_cut(evaluation, policy, BEST_RULE, measure))]


def tables(evaluation: Evaluation) -> list[Rows]:
    """Return the table of cuts, and that of minutes."""
    measures = evaluation.measures
    cuts = [["by problem", "measure", *CUTS]]
    totals = [["in minutes", *(title for measure in measures for title in (measure, CUTS[-1])), "ms"]]
    for policy in compared(evaluation):
        cuts += [[policy * (m == measures[0]), m, *cut_cells(evaluation, policy, m)] for m in measures]
        cells = (cell for measure in measures for cell in total_cells(evaluation, policy, measure))
        totals.append(
            [policy, *cells, format_run_time(evaluation.mean(policy, "seconds", pooled(evaluation)))]
        )
    return [cuts, totals] if evaluation.headline else [totals]


def known_fields(evaluation: Evaluation, *fields: str) -> list[str]:
    """Return those of `fields` that all scores have."""
    return [each for each in fields if "excess" in evaluation.measures or each not in ("detour", "excess")]


def notes(evaluation: Evaluation) -> list[str]:
    """Return what a reader needs beside the tables."""
    count = sum(len(evaluation.of("H13", problem)) for problem in pooled(evaluation))
    lines = [f"Means over {count} instance{'s' * (count > 1)}, with 95% intervals."]
    if count == 1 and not evaluation.runs:
        lines = ["Means over 1 instance, so there are no intervals."]
    if pooled(evaluation) != evaluation.problems:
        lines[0] += " R1 and R2 are left out."
    if len(evaluation.headline) > 1:
        lines.append("By problem, each problem counts the same. In minutes, crowded ones count most.")
    if "excess" in evaluation.measures:
        lines.append("Excess is ladle time above the least possible: waiting plus detours.")
    if len(evaluation.problems) == 1:
        bests = (
            f"{evaluation.best_rule(*evaluation.problems, measure=m)} in {m}" for m in evaluation.measures
        )
        lines.append(f"The {BEST_RULE} is {' and '.join(bests)}.")
    else:
        lines.append(f"The {BEST_RULE} is, per problem and measure, the best of 15 heuristics and greedy.")
    for policy in evaluation.policies:
        if (count := len(evaluation.runs.get(policy, ()))) > 1:
            lines.append(f"{policy} is the mean of {count} runs; its intervals cover seeds and instances.")
        elif count:
            lines.append(f"{policy} has one run, so its intervals cover only instances.")
        if late := evaluation.infeasible(policy):
            lines.append(f"{policy} is infeasible on {late}: it starts before time 0.")
    return lines
