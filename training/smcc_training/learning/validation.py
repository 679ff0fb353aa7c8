"""How a policy does on validation instances, beside H13 and `greedy`."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from smcc_agents import Learned, save_dispatcher
from smcc_baselines import heuristic
from smcc_env import InputError, Instance, Problem, Schedule, Solver, generate
from smcc_env.checks import check_detour_weight
from smcc_env.drawing import gantt_image
from smcc_env.primitives import Array
from smcc_training.evaluation.solving import checked

REFERENCES = ("H13", "greedy")
Figures = Mapping[str, float]


class Validation(Protocol):
    """Measures one policy again and again, while it learns. Figures are logged under `validation/`."""

    references: Mapping[str, Figures]
    """The figures of the policies whose curves stand beside the agent's."""
    criterion: str
    """The figure that is highest for the best weights."""
    names: Sequence[str]
    """All figures that `measure` gives."""

    def measure(self) -> Figures:
        """Score the policy as it is now."""

    def describe(self, figures: Figures) -> str:
        """Return the main figures in a few words."""

    def picture(self) -> Array:
        """Draw what the policy did in the last measurement, as (height, width, 3)."""

    def save(self, path: Path, notes: Mapping[str, Any]) -> None:
        """Write the policy's weights."""


class StaticValidation:
    """The `Validation` of a policy for `SMCC-v0`, on `count` instances of each problem."""

    def __init__(self, policy: Solver, problems: Sequence[Problem], count: int, detour_weight: float) -> None:
        if count < 1 or not problems:
            raise InputError("there is nothing to validate on: give at least one problem and one instance")
        self.policy, self._count, self._weight = policy, count, check_detour_weight(detour_weight)
        self._instances = [each for problem in dict.fromkeys(problems) for each in _instances(problem, count)]
        self._theirs = {
            name: self._means(
                [each for problem in dict.fromkeys(problems) for each in _schedules(name, problem, count)]
            )
            for name in REFERENCES
        }
        self.references: Mapping[str, Figures] = {
            name: _overall(means) for name, means in self._theirs.items()
        }
        self.criterion = _cut_name("cost" if self._weight else "waiting", "greedy")
        self.names: Sequence[str] = tuple(self._figures(self._theirs["H13"]))

    def measure(self) -> Figures:
        schedules = [checked("the agent", self.policy, each, 0, None).schedule for each in self._instances]
        self._last = schedules[-1]
        return self._figures(self._means(schedules))

    def describe(self, figures: Figures) -> str:
        cuts = ", ".join(f"{figures[f'cut_vs_{name}']:.1%} vs {name}" for name in REFERENCES)
        return f"validation cut {cuts}; in excess {figures['excess_cut_vs_greedy']:.1%} vs greedy"

    def picture(self) -> Array:
        return gantt_image(self._last)

    def save(self, path: Path, notes: Mapping[str, Any]) -> None:
        assert isinstance(self.policy, Learned)
        save_dispatcher(self.policy, path, **notes)

    def _means(self, schedules: Sequence[Schedule]) -> dict[str, Array]:
        """Return each measure's mean by problem."""
        minutes = {
            "waiting": [each.waiting for each in schedules],
            "excess": [each.excess for each in schedules],
        }
        if self._weight:
            minutes["cost"] = [each.cost(self._weight) for each in schedules]
        return {name: np.reshape(values, (-1, self._count)).mean(axis=1) for name, values in minutes.items()}

    def _figures(self, ours: Mapping[str, Array]) -> Figures:
        # As in RPI, a reference under a minute counts as one minute.
        return _overall(ours) | {
            _cut_name(measure, name): float(np.mean((theirs - ours[measure]) / np.maximum(theirs, 1)))
            for name, means in self._theirs.items()
            for measure, theirs in means.items()
        }


def _cut_name(measure: str, reference: str) -> str:
    return f"cut_vs_{reference}" if measure == "waiting" else f"{measure}_cut_vs_{reference}"


def _overall(means: Mapping[str, Array]) -> dict[str, float]:
    return {measure: float(by_problem.mean()) for measure, by_problem in means.items()}


@lru_cache(maxsize=32)
def _instances(problem: Problem, count: int) -> list[Instance]:
    return [generate(problem, seed, split="validation") for seed in range(count)]


@lru_cache(maxsize=64)
def _schedules(rule: str, problem: Problem, count: int) -> list[Schedule]:
    return [heuristic(rule).solve(each).schedule for each in _instances(problem, count)]
