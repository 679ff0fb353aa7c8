"""Play one plan's days under one policy, and keep only their figures, however many days there are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smcc_env import Schedule
from smcc_env.files.errors import refuse
from smcc_env.live import LiveDispatcher, Outcome, Scenario, validate_outcome
from smcc_env.primitives.live import Conditions, KnownBreakdowns, SoFar, Tally, played_batch, tally_of
from smcc_training.environments.live import day_seeds
from smcc_training.scores.day_scores import CastRisk, DayScore, LateDayScore, Pair

AT_ONCE = 25_000
"""So many operations are held at a time."""
VALIDATED = 50_000
"""Once so many operations are validated, the further days of compiled policies are not: it would take far
longer than playing them."""


@dataclass(frozen=True)
class DaySetting:
    """The days that every plan and policy of a simulation meets."""

    conditions: Conditions
    count: int
    """How many there are for each instance."""
    seed: int
    so_far: SoFar | None
    scenario: Scenario | None
    """What happens, as far as that is not drawn."""

    def known_breakdowns(self) -> Scenario | None:
        """Return what all drawn days have in common, if a scenario was given for them."""
        if isinstance(self.scenario, KnownBreakdowns):
            return Scenario(breakdowns=self.scenario.breakdowns)
        return None

    def is_drawn(self) -> bool:
        """Return whether the days are drawn, rather than one given day."""
        return self.scenario is None or isinstance(self.scenario, KnownBreakdowns)

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `play_days` and of `tune`."""
        arguments: dict[str, Any] = {
            "version": self.conditions.version.number,
            "terms": self.conditions.terms,
            "delays": self.conditions.delays,
        }
        if self.so_far is not None:
            arguments["so_far"] = self.so_far
        if self.scenario is not None:
            arguments["scenario"] = self.scenario
        return arguments

    def scores_lateness(self) -> bool:
        """Return whether lateness is part of the cost, or would be under the version's own terms."""
        return (
            bool(self.conditions.terms.lateness_weight) or "lateness_weight" in self.conditions.version.terms
        )


def validated_days(plan: Schedule) -> int:
    """Return how many of a plan's days are validated under any policy."""
    return max(1, VALIDATED // len(plan.operations))


def checked_days(
    name: str, policy: LiveDispatcher, plan: Schedule, seeds: Sequence[int], setting: DaySetting
) -> list[Outcome]:
    """Return days that the independent validator accepts."""
    outcomes = policy.play_days(plan, seeds, **setting.arguments())
    for outcome in outcomes:
        faults = validate_outcome(outcome)
        refuse([f"{plan.instance.name}: {name} ended in an invalid day: {fault}" for fault in faults])
    return outcomes


class PlayedDays:
    """The days of a plan under a policy. Only the `first` is kept whole."""

    def __init__(self, name: str, policy: LiveDispatcher, plan: Schedule, setting: DaySetting) -> None:
        self._setting = setting
        self._instance = plan.instance
        self._seeds = day_seeds(plan.instance, setting.count, setting.seed, setting.conditions.version)
        self._figures: list[list[float]] = []
        self._longest_waits: list[float] = []
        # Sums over the days, for each cast.
        self._broken = np.zeros(len(plan.instance.casts))
        self._lateness = np.zeros(len(plan.instance.casts))
        self._ends_late = np.zeros(len(plan.instance.casts))

        # The first day goes alone, so that days which cannot end soon are refused after one.
        (self.first,) = checked_days(name, policy, plan, self._seeds[:1], setting)
        self._count(tally_of([self.first]))
        validated = validated_days(plan)
        at_once = max(1, AT_ONCE // len(plan.operations))
        for seeds in _pieces(self._seeds[1:validated], at_once):
            self._count(tally_of(checked_days(name, policy, plan, seeds, setting)))
        for seeds in _pieces(self._seeds[validated:], at_once):
            batch = played_batch(policy, plan, seeds, setting.arguments())
            self._count(tally_of(batch or checked_days(name, policy, plan, seeds, setting)))

    def scores(self, pair: Pair, problem: str) -> Iterator[DayScore]:
        """Yield a score for each day."""
        plan, policy = pair
        for seed, figures in zip(self._seeds, self._figures, strict=True):
            cost, waiting, detour, caster_delay, breaks, ladle_time, lateness = figures
            score = DayScore(
                plan=plan,
                policy=policy,
                problem=problem,
                instance=self._instance.name,
                seed=seed,
                cost=cost,
                waiting=waiting,
                detour=detour,
                caster_delay=caster_delay,
                breaks=int(breaks),
                ladle_time=ladle_time,
            )
            yield LateDayScore(*score, lateness) if self._setting.scores_lateness() else score  # type: ignore[misc,call-arg]

    def longest_waits(self) -> dict[int, float]:
        """Return the most minutes that a ladle waited for one operation, by the seed of the day."""
        return dict(zip(self._seeds, self._longest_waits, strict=True))

    def risks(self) -> list[CastRisk]:
        """Return how each cast fared, in the instance's order."""
        days = len(self._seeds)
        return [
            CastRisk(
                cast=cast.id,
                caster=cast.caster,
                break_chance=float(self._broken[index] / days),
                lateness=float(self._lateness[index] / days),
                ends_late=float(self._ends_late[index] / days),
            )
            for index, cast in enumerate(self._instance.casts)
        ]

    def _count(self, tally: Tally) -> None:
        sizes = np.array([len(cast.charges) for cast in self._instance.casts])
        firsts = sizes.cumsum() - sizes
        lasts = sizes.cumsum() - 1
        self._broken += np.logical_or.reduceat(tally.broken, firsts, axis=1).sum(axis=0)
        self._lateness += np.add.reduceat(tally.late, firsts, axis=1).sum(axis=0)
        self._ends_late += tally.late[:, lasts].sum(axis=0)
        self._figures += tally.figures.tolist()
        self._longest_waits += tally.longest_waits.tolist()


def mean_risks(runs: Sequence[PlayedDays]) -> tuple[CastRisk, ...]:
    """Return how each cast fared over the runs of one policy, the most endangered first."""
    means = [
        risks[0]._replace(
            break_chance=float(np.mean([risk.break_chance for risk in risks])),
            lateness=float(np.mean([risk.lateness for risk in risks])),
            ends_late=float(np.mean([risk.ends_late for risk in risks])),
        )
        for risks in zip(*(run.risks() for run in runs), strict=True)
    ]
    return tuple(sorted(means, key=lambda risk: (-risk.break_chance, -risk.lateness)))


def _pieces(seeds: Sequence[int], size: int) -> Iterator[Sequence[int]]:
    return (seeds[first : first + size] for first in range(0, len(seeds), size))
