"""How a policy does on validation instances, beside the rules of its environment."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Generic

import numpy as np

from smcc_env import InputError, Instance, Problem, Schedule, generate
from smcc_env.primitives import Array
from smcc_training.environments.base import Environment, Measures, Policy, Task
from smcc_training.scores.cuts import cut_in, over_instances

Figures = Mapping[str, float]
"""Means such as `excess`, and cuts such as `excess_cut_vs_H13`. The limits of a cut's 95% interval have its
name with `_low` and `_high`. They are left out if the instances are too few to tell them from."""
ByInstance = Mapping[str, Array]
"""For each measure, its values (problems, instances)."""


class Validation(Generic[Policy]):
    """Measures policies on `count` validation instances of each problem, from the number `first` on.

    A problem that has several tasks counts with their mean, on the same instances.
    """

    def __init__(
        self, environment: Environment[Policy], tasks: Iterable[Task[Policy]], count: int, first: int = 0
    ) -> None:
        self.environment = environment
        self.tasks = _distinct(tasks)
        self.count = count
        if count < 1 or not self.tasks:
            raise InputError("there is nothing to validate on: give at least one problem and one instance")
        self._numbers = range(first, first + count)
        self._days = environment.days_of_an_instance(count, len(self.tasks))
        self._measures = tuple(dict.fromkeys(measure for task in self.tasks for measure in task.measures))

    @property
    def criterion(self) -> str:
        """The figure that is highest for the best policy."""
        return self.environment.cut_name(goal_among(self._measures), self.environment.references[-1])

    @property
    def episodes(self) -> int:
        """How many of them one measurement plays."""
        return len(self.tasks) * self.count * self._days

    @property
    def references(self) -> dict[str, Figures]:
        """The means of each rule."""
        return {name: _means(theirs) for name, theirs in self._played_references.items()}

    def is_like(self, other: "Validation[Policy]") -> bool:
        """Return whether the figures of the two can be compared."""
        if self._numbers != other._numbers or len(self.tasks) != len(other.tasks):  # noqa: SLF001
            return False
        return all(any(map(task.is_like, other.tasks)) for task in self.tasks)

    def measure(self, policy: Policy) -> Figures:
        """Return a policy's means, and its cuts with their intervals."""
        ours = self._play(lambda task, instances: task.play(policy, instances, self._days))
        figures = _means(ours)
        for reference, theirs in self._played_references.items():
            for measure in filter(ours.__contains__, self.environment.cuts):
                name = self.environment.cut_name(measure, reference)
                figures |= _cut_figures(name, ours[measure], theirs[measure])
        return figures

    def sample(self, policy: Policy) -> Schedule:
        """Return a policy's schedule of the last instance."""
        task = self.tasks[-1]
        return task.sample(policy, self._instances[task.problem][-1])

    def describe(self) -> str:
        """Return what is played, in Markdown."""
        title = f"{self.environment.id}: {self.episodes:,} episodes, on {self.count:,} instances of each of"
        return "\n".join([title, "", *(f"- {task.describe()}" for task in self.tasks)])

    def summarize(self, figures: Figures) -> str:
        """Return the main figures in a few words. The strongest rule's cut comes with its interval."""
        references = self.environment.references
        cuts = ", ".join(f"{figures[f'cut_vs_{name}']:.1%} vs {name}" for name in references)
        strongest = cut_in(figures, f"cut_vs_{references[-1]}")
        if strongest.low != strongest.high:
            cuts += f" [{strongest.low:.1%}, {strongest.high:.1%}]"
        return f"{self.environment.id} validation cut {cuts}; {self.environment.aside(figures)}"

    @cached_property
    def _instances(self) -> dict[Problem, list[Instance]]:
        return {
            problem: [generate(problem, number, split="validation") for number in self._numbers]
            for problem in dict.fromkeys(task.problem for task in self.tasks)
        }

    @cached_property
    def _played_references(self) -> dict[str, ByInstance]:
        return {name: self._play_reference(name) for name in self.environment.references}

    def _play_reference(self, name: str) -> ByInstance:
        return self._play(lambda task, instances: task.play_reference(name, instances, self._days))

    def _play(self, play: Callable[[Task[Policy], Sequence[Instance]], Measures]) -> ByInstance:
        by_problem: dict[str, list[Array]] = {measure: [] for measure in self._measures}
        for problem, instances in self._instances.items():
            by_task = [play(task, instances) for task in self.tasks if task.problem == problem]
            for measure, values in by_problem.items():
                values.append(np.mean([measures[measure] for measures in by_task], axis=0))
        return {measure: np.array(values) for measure, values in by_problem.items()}


def goal_among(measures: Iterable[str]) -> str:
    """Return the measure that a policy is to save. Without a detour weight, `SMCC-v0` has only waiting."""
    return "cost" if "cost" in measures else "waiting"


def _distinct(tasks: Iterable[Task[Policy]]) -> list[Task[Policy]]:
    distinct: list[Task[Policy]] = []
    for task in tasks:
        if not any(map(task.is_like, distinct)):
            distinct.append(task)
    return distinct


def _means(played: ByInstance) -> dict[str, float]:
    return {measure: float(values.mean(axis=1).mean()) for measure, values in played.items()}


def _cut_figures(name: str, ours: Array, theirs: Array) -> dict[str, float]:
    """Return a cut and the limits of its interval, for minutes (problems, instances)."""
    # As in RPI, a reference under a minute counts as one minute. Raising both sides alike does that.
    lift = np.maximum(1 - theirs.mean(axis=1, keepdims=True), 0)
    cut = over_instances(list(zip((ours + lift)[:, None], (theirs + lift)[:, None], strict=True)))
    assert cut is not None
    if cut.low == cut.high or not math.isfinite(cut.low):
        return {name: cut.value}
    return {name: cut.value, f"{name}_low": cut.low, f"{name}_high": cut.high}
