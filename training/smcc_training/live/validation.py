"""How a live policy does on validation instances, beside `follow` on H13's plan, and `reroute`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from smcc_agents.live import LiveLearned, save_live_dispatcher
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import Problem, generate
from smcc_env.drawing import gantt_image
from smcc_env.primitives import Array
from smcc_env.primitives.live import CompiledDispatcher, LiveBatch, duplicate
from smcc_training.learning.validation import Figures
from smcc_training.live.days import checked, day_seeds

DAYS = 4
"""Scenarios an instance."""


class LiveValidation:
    """The `Validation` of a scorer for `SMCC-Live-v0`, on `count` instances of each problem.

    `arguments` are the environment's. The scorer and `reroute` carry out `greedy`'s plan.
    """

    criterion = "cut_vs_reroute"

    def __init__(self, scorer: Any, problems: Sequence[Problem], count: int, **arguments: Any) -> None:
        self._scorer, self._count = scorer, count
        instances = [
            generate(problem, seed, split="validation")
            for problem in dict.fromkeys(problems)
            for seed in range(count)
        ]
        seeds = dict(enumerate(seed for each in instances for seed in day_seeds(each, DAYS)))

        def begun(plan: Any) -> LiveBatch:
            batch = LiveBatch(len(seeds), instance=instances, **arguments)
            plans = [plan and plan.solve(each).schedule for each in instances]
            options = {i: {"instance": instances[i // DAYS], "plan": plans[i // DAYS]} for i in seeds}
            batch.reset(np.ones(batch.count, bool), seeds, options)
            return batch

        self._batch = begun(None)
        self._days = duplicate(self._batch.days)
        self._theirs = {
            "follow": self._means(Follow(), begun(heuristic("H13"))),
            "reroute": self._means(Reroute(), self._batch),
        }
        self.references: Mapping[str, Figures] = {name: _overall(own) for name, own in self._theirs.items()}
        self.names: Sequence[str] = (*LiveBatch.totals, *(f"cut_vs_{name}" for name in self._theirs))

    def measure(self) -> Figures:
        self._batch.days = duplicate(self._days)
        ours = self._means(LiveLearned(self._scorer), self._batch)
        # As in RPI, a reference under a minute counts as one minute.
        return _overall(ours) | {
            f"cut_vs_{name}": float(np.mean((theirs[0] - ours[0]) / np.maximum(theirs[0], 1)))
            for name, theirs in self._theirs.items()
        }

    def describe(self, figures: Figures) -> str:
        cuts = ", ".join(f"{figures[f'cut_vs_{name}']:.1%} vs {name}" for name in self._theirs)
        return f"validation cut {cuts}; {figures['breaks']:.1f} breaks a day"

    def picture(self) -> Array:
        return gantt_image(checked("the agent", self._batch.partial_schedule(self._batch.count - 1)))

    def save(self, path: Path, notes: Mapping[str, Any]) -> None:
        save_live_dispatcher(LiveLearned(self._scorer), path, **notes)

    def _means(self, policy: CompiledDispatcher, batch: LiveBatch) -> Array:
        """Return (totals, problems)."""
        policy.finish(batch)
        return batch.figures().reshape(len(batch.totals), -1, self._count * DAYS).mean(axis=2)


def _overall(means: Array) -> dict[str, float]:
    return dict(zip(LiveBatch.totals, means.mean(axis=1).tolist(), strict=True))
