"""The days that plans and policies were put through, the comparisons drawn from them, and their tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smcc_env import InputError
from smcc_env.drawing.layout import span
from smcc_env.errors import unknown
from smcc_env.live import Outcome
from smcc_env.primitives import Array
from smcc_env.units import format_minutes
from smcc_training.scores.cuts import Cut, welch
from smcc_training.scores.formatting import Rows, format_cut, format_mean, terminal_table

MEASURES = ("cost", "waiting", "detour", "caster_delay", "breaks")
TITLES = ("cost", "waiting", "detour", "delay", "breaks")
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

    def __str__(self) -> str:
        """Return the tables that `smcc simulate` prints."""
        return "\n\n".join([*map(terminal_table, tables(self)), "\n".join(notes(self))])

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
        return welch([ours - theirs for ours, theirs in sides])

    def cut(self, pair: Pair, reference: Pair, problems: Sequence[str] | None = None) -> Cut | None:
        """Return 1 - mean cost / the reference's, averaged over the problems on which that has any."""
        parts = []
        for ours, theirs in self._units(pair, reference, "cost", problems):
            if theirs.any():
                ratio = ours.mean() / theirs.mean()
                # To first order, this is how each unit moves the ratio of the means.
                parts.append(1 - ratio - (ours - ratio * theirs) / theirs.mean())
        return welch(parts) if parts else None

    def _units(
        self, pair: Pair, reference: Pair, measure: str, problems: Sequence[str] | None
    ) -> list[tuple[Array, Array]]:
        """Return, by problem, what is drawn independently: instances, or the days of a lone instance."""

        def units(own: Pair, problem: str) -> Array:
            values = self.values(own, problem, measure)
            return values.mean(axis=1) if len(values) > 1 else values[0]

        return [(units(pair, each), units(reference, each)) for each in problems or self.problems]


def title_of(simulation: Simulation, pair: Pair) -> str:
    """Return a pair's name: that of its policy, after that of its plan if there are several."""
    return " + ".join(pair) if len({plan for plan, _ in simulation.pairs}) > 1 else pair[1]


def _figure(value: float, measure: str, simulation: Simulation) -> str:
    if measure != "breaks":
        return format_mean(value)
    return f"{value:z.{0 if simulation.delays is None else 2}f}"


def summary_rows(simulation: Simulation) -> Rows:
    """Return the means of each pair, and its cut in cost."""
    return [["policy", *TITLES, "vs reroute"]] + [
        [
            title_of(simulation, pair),
            *(_figure(simulation.mean(pair, measure), measure, simulation) for measure in MEASURES),
            "" if pair == simulation.reference else format_cut(simulation.cut(pair, simulation.reference)),
        ]
        for pair in simulation.pairs
    ]


def difference_rows(simulation: Simulation) -> Rows:
    """Return by how much each pair lies above the reference, with half the width of the paired interval."""

    def cell(difference: Cut, measure: str) -> str:
        digits = 2 if measure == "breaks" else 0
        half = (
            f" ± {difference.high - difference.value:,.{digits}f}" if difference.high > difference.low else ""
        )
        return f"{difference.value:+z,.{digits}f}{half}"

    reference = simulation.reference
    return [["difference", *TITLES]] + [
        [title_of(simulation, pair), *(cell(simulation.difference(pair, reference, m), m) for m in MEASURES)]
        for pair in simulation.pairs
        if pair != reference
    ]


def tables(simulation: Simulation) -> list[Rows]:
    """Return the summary, and for drawn days the differences."""
    return [summary_rows(simulation), *([difference_rows(simulation)] if simulation.delays else [])]


def notes(simulation: Simulation) -> list[str]:
    """Return what a reader needs beside the tables."""
    plan, policy = simulation.reference
    own = [score for score in simulation.scores if (score.plan, score.policy) == simulation.reference]
    instances, first = len({(s.problem, s.instance) for s in own}), next(iter(simulation.samples.values()))
    cost = first[plan, policy].terms.break_cost
    lines = [f"Cost is waiting + detour + delay of casters, in minutes, + {cost:g} a break."]
    if simulation.delays is None:
        return [
            *lines,
            f"The cut in cost is against {policy} on the plan {plan}.",
            *_unmet(list(first.values())),
        ]
    days = len(own) // instances
    drawn = f"{days} day{'s' * (days > 1)} of {simulation.delays} delays"
    lines.append(f"Means over {drawn}{f' for each of {instances} instances' * (instances > 1)}.")
    if len(simulation.problems) > 1:
        lines.append(
            "In the last column each problem counts the same. In minutes, the most crowded count most."
        )
    paired = ", on the same days, with 95% intervals" * (len(own) > 1)
    return [*lines, f"Cuts and differences are against {policy} on the plan {plan}{paired}."]


def _unmet(outcomes: list[Outcome]) -> Iterator[str]:
    """Point out the breakdowns that changed nothing for their time alone: most are slips of the pen."""
    instance, spans = outcomes[0].instance, [span(outcome) for outcome in outcomes]
    first, last = min(start for start, _ in spans), max(end for _, end in spans)

    def moment(minute: float) -> str:
        clock = "" if instance.origin is None else f" ({instance.clock(minute):%H:%M})"
        return format_minutes(minute) + clock

    for device, windows in outcomes[0].scenario.breakdowns.items():
        for start, end in windows:
            if end <= first or start >= last:  # type: ignore[operator]
                yield (
                    f"The breakdown of {device} from minute {moment(start)} misses the day, "  # type: ignore[arg-type]
                    f"which runs from {moment(first)} to {moment(last)}."
                )
