"""How a policy does on validation instances, beside the rules of its environment."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from smcc_env import InputError, Instance, Problem, Schedule, generate
from smcc_env.primitives import Array
from smcc_training.environments.record import Conditions, Environment

Figures = Mapping[str, float]


class Validation:
    """Measures policies on `count` instances of each problem.

    `references` has the figures of the rules, `names` lists all that `measure` gives, and `criterion` is the
    one that is highest for the best policy. `sample` is the last schedule measured.
    """

    def __init__(
        self, environment: Environment, problems: Sequence[Problem], count: int, conditions: Conditions
    ) -> None:
        if count < 1 or not problems:
            raise InputError("there is nothing to validate on: give at least one problem and one instance")
        self._environment, self._conditions = environment, conditions
        self._instances = [_instances(problem, count) for problem in dict.fromkeys(problems)]
        self._theirs = {name: self._means(play) for name, play in environment.references.items()}
        self.references = {name: _overall(means) for name, means in self._theirs.items()}
        strongest, means = list(self._theirs.items())[-1]
        self.criterion = f"{environment.cuts['cost'] if 'cost' in means else ''}cut_vs_{strongest}"
        self.names = tuple(self._figures(means))

    def measure(self, policy: Any) -> Figures:
        """Return a policy's means and cuts."""
        return self._figures(self._means(partial(self._environment.play, policy)))

    def describe(self, figures: Figures) -> str:
        """Return the main figures in a few words."""
        cuts = ", ".join(f"{figures[f'cut_vs_{name}']:.1%} vs {name}" for name in self.references)
        return f"validation cut {cuts}; {self._environment.aside.format_map(figures)}"

    def _means(self, play: Callable[[Instance, Conditions], Sequence[Schedule]]) -> dict[str, Array]:
        """Return each measure's mean by problem."""
        figures = []
        for instances in self._instances:
            schedules = [each for instance in instances for each in play(instance, self._conditions)]
            figures.append([self._environment.measures(each, self._conditions) for each in schedules])
            self.sample = schedules[-1]
        return {
            name: np.mean([[each[name] for each in own] for own in figures], axis=1) for name in figures[0][0]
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
