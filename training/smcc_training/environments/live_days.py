"""The days on which a live policy is validated."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from smcc_baselines import heuristic
from smcc_baselines.live import Follow
from smcc_baselines.live.rules import shipped_reroute
from smcc_env import Instance, Problem, Schedule, Solver
from smcc_env.live import LiveDispatcher, Outcome
from smcc_env.primitives.live import Conditions, LiveBatch
from smcc_env.versions import V0, LiveVersion
from smcc_training.environments.base import Measures, Task

VALIDATION_DAYS = 4
"""Scenarios an instance."""


def day_seeds(instance: Instance, days: int, seed: int = 0, version: LiveVersion = V0) -> list[int]:
    """Return the seeds of an instance's drawn days. Instances of other names meet other days."""
    first = zlib.crc32(f"{seed} {instance.name}".encode(errors="backslashreplace")) * version.seed_stride
    return list(range(first, first + days))


@dataclass(frozen=True)
class LiveTask(Task[LiveDispatcher]):
    """A problem whose instances are planned by `planner`, and carried out under `conditions`."""

    problem: Problem
    conditions: Conditions
    planner: Solver

    @property
    def measures(self) -> tuple[str, ...]:
        return LiveBatch.totals

    def play(self, policy: LiveDispatcher, instances: Sequence[Instance]) -> Measures:
        days = [self._days(policy, instance) for instance in instances]
        totals = np.array([[(*day.totals, day.lateness) for day in of_instance] for of_instance in days])
        return dict(zip(self.measures, totals.mean(axis=1).T, strict=True))

    def play_reference(self, name: str, instances: Sequence[Instance]) -> Measures:
        if name == "follow":
            return replace(self, planner=heuristic("H13")).play(Follow(), instances)
        return self.play(shipped_reroute(self.conditions.version), instances)

    def sample(self, policy: LiveDispatcher, instance: Instance) -> Schedule:
        return self._days(policy, instance)[-1]

    def _days(self, policy: LiveDispatcher, instance: Instance) -> list[Outcome]:
        plan = self.planner.solve(instance).schedule
        return policy.play_days(plan, day_seeds(instance, VALIDATION_DAYS), **self.conditions.arguments())
