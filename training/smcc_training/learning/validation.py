"""How a policy does on validation instances, beside the rules of its environment."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Generic

import numpy as np

from smcc_env import InputError, Instance, Problem, Schedule, generate
from smcc_env.primitives import Array
from smcc_training.environments.base import Environment, Measures, Policy, Task

Figures = Mapping[str, float]


class Validation(Generic[Policy]):
    """Measures policies on `count` instances of each task.

    `references` has the figures of the rules, `names` lists all that `measure` gives, and `criterion` is the
    one that is highest for the best policy.
    """

    def __init__(self, environment: Environment[Policy], tasks: Sequence[Task[Policy]], count: int) -> None:
        if count < 1 or not tasks:
            raise InputError("there is nothing to validate on: give at least one problem and one instance")
        self._environment = environment
        self._tasks = list({task.problem: task for task in tasks}.values())
        self._count = count
        self._theirs = {name: self._reference_means(name) for name in environment.references}
        self.references = {name: _overall(means) for name, means in self._theirs.items()}
        strongest = environment.references[-1]
        prefix = environment.cuts["cost"] if "cost" in tasks[0].measures else ""
        self.criterion = f"{prefix}cut_vs_{strongest}"
        self.names = tuple(self._figures(self._theirs[strongest]))

    def measure(self, policy: Policy) -> Figures:
        """Return a policy's means and cuts."""
        return self._figures(self._means(lambda task, instances: task.play(policy, instances)))

    def sample(self, policy: Policy) -> Schedule:
        """Return a policy's schedule of the last instance."""
        task = self._tasks[-1]
        return task.sample(policy, _instances(task.problem, self._count)[-1])

    def describe(self, figures: Figures) -> str:
        """Return the main figures in a few words."""
        cuts = ", ".join(f"{figures[f'cut_vs_{name}']:.1%} vs {name}" for name in self.references)
        return f"validation cut {cuts}; {self._environment.aside(figures)}"

    def _reference_means(self, name: str) -> dict[str, Array]:
        return self._means(lambda task, instances: task.play_reference(name, instances))

    def _means(self, play: Callable[[Task[Policy], Sequence[Instance]], Measures]) -> dict[str, Array]:
        """Return each measure's mean by problem."""
        played = [play(task, _instances(task.problem, self._count)) for task in self._tasks]
        return {
            name: np.mean([measures[name] for measures in played], axis=1) for name in self._tasks[0].measures
        }

    def _figures(self, ours: Mapping[str, Array]) -> Figures:
        # As in RPI, a reference under a minute counts as one minute.
        return _overall(ours) | {
            f"{prefix}cut_vs_{name}": float(
                np.mean((means[measure] - ours[measure]) / np.maximum(means[measure], 1))
            )
            for name, means in self._theirs.items()
            for measure, prefix in self._environment.cuts.items()
            if measure in means
        }


def _overall(means: Mapping[str, Array]) -> dict[str, float]:
    return {measure: float(by_problem.mean()) for measure, by_problem in means.items()}


@lru_cache(maxsize=32)
def _instances(problem: Problem, count: int) -> list[Instance]:
    return [generate(problem, seed, split="validation") for seed in range(count)]
