"""The days that plans and policies were put through, and the comparisons drawn from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from smcc_env import InputError
from smcc_env.errors import unknown
from smcc_env.live import Outcome
from smcc_env.primitives import Array
from smcc_training.evaluation.scores import Cut

MEASURES = ("cost", "waiting", "detour", "caster_delay", "breaks")
Pair = tuple[str, str]
"""The names of a plan and of a policy."""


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


@dataclass(frozen=True)
class Simulation:
    """The scores of each pair `(plan, policy)` on the same days.

    `samples` keeps the first day of a few instances, by instance and pair. `delays` says how the days were
    drawn, and is `None` for a given scenario.
    """

    scores: tuple[DayScore, ...] = field(repr=False)
    samples: Mapping[str, Mapping[Pair, Outcome]] = field(repr=False)
    delays: str | None

    @cached_property
    def _tables(self) -> dict[Pair, dict[str, dict[str, list[DayScore]]]]:
        tables: dict[Pair, dict[str, dict[str, list[DayScore]]]] = {}
        for score in self.scores:
            by_instance = tables.setdefault((score.plan, score.policy), {}).setdefault(score.problem, {})
            by_instance.setdefault(score.instance, []).append(score)
        return tables

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The pairs, plan by plan."""
        return tuple(self._tables)

    @property
    def problems(self) -> tuple[str, ...]:
        """The problems."""
        return tuple(self._tables[self.pairs[0]])

    @property
    def reference(self) -> Pair:
        """What the others are compared with: `reroute` on the first plan."""
        return self.pairs[0][0], "reroute"

    def values(self, pair: Pair, problem: str, measure: str = "cost") -> Array:
        """Return a measure as (instances, days)."""
        if pair not in self._tables:
            raise InputError(f"{pair} was not simulated; choose from {', '.join(map(str, self.pairs))}")
        if problem not in self.problems:
            raise InputError(unknown("problem", str(problem), self.problems))
        if measure not in (known := (*MEASURES, "ladle_time")):
            raise InputError(unknown("measure", str(measure), known))
        days = self._tables[pair][problem].values()
        return np.array([[getattr(score, measure) for score in own] for own in days], float)

    def mean(self, pair: Pair, measure: str = "cost", problems: Sequence[str] | None = None) -> float:
        """Return the mean of a day, averaged over `problems` (default: all)."""
        return float(np.mean([self.values(pair, each, measure).mean() for each in problems or self.problems]))

    def difference(
        self, pair: Pair, reference: Pair, measure: str = "cost", problems: Sequence[str] | None = None
    ) -> Cut:
        """Return `mean` less the reference's, with a paired 95% interval."""
        sides = self._units(pair, reference, measure, problems)
        return _interval([ours - theirs for ours, theirs in sides])

    def cut(self, pair: Pair, reference: Pair, problems: Sequence[str] | None = None) -> Cut | None:
        """Return 1 - mean cost / the reference's, averaged over the problems on which that has any."""
        parts = []
        for ours, theirs in self._units(pair, reference, "cost", problems):
            if theirs.any():
                ratio = ours.mean() / theirs.mean()
                # To first order, this is how each unit moves the ratio of the means.
                parts.append(1 - ratio - (ours - ratio * theirs) / theirs.mean())
        return _interval(parts) if parts else None

    def _units(
        self, pair: Pair, reference: Pair, measure: str, problems: Sequence[str] | None
    ) -> list[tuple[Array, Array]]:
        """Return, by problem, what is drawn independently: instances, or the days of a lone instance."""

        def units(own: Pair, problem: str) -> Array:
            values = self.values(own, problem, measure)
            return values.mean(axis=1) if len(values) > 1 else values[0]

        return [(units(pair, each), units(reference, each)) for each in problems or self.problems]


def _interval(parts: Sequence[Array]) -> Cut:
    """Return the mean of the parts' means, with Welch's interval. A part of one unit leaves no interval."""
    mean = float(np.mean([part.mean() for part in parts]))
    counts = np.array([len(part) for part in parts])
    if counts.min() < 2 or not any(np.ptp(part) for part in parts):
        return Cut(mean, mean, mean)
    variances = np.array([part.var(ddof=1) for part in parts]) / counts
    freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    half = float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum()) / len(parts))
    return Cut(mean, mean - half, mean + half)
