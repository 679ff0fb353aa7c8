"""The days on which a live policy is validated."""

import pickle
import sys
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from smcc_baselines import heuristic
from smcc_baselines.live import Follow
from smcc_baselines.live.rules import shipped_reroute
from smcc_env import Instance, Problem, Schedule, Solver
from smcc_env.live import LiveDispatcher
from smcc_env.primitives import Array
from smcc_env.primitives.live import Conditions, LiveBatch, played_batch
from smcc_env.versions import V0, LiveVersion
from smcc_training.environments.base import Measures, Task

if TYPE_CHECKING:
    from smcc_agents.sb3.dispatchers import LiveModel


def day_seeds(instance: Instance, days: int, seed: int = 0, version: LiveVersion = V0) -> list[int]:
    """Return the seeds of an instance's drawn days. Instances of other names meet other days."""
    first = zlib.crc32(f"{seed} {instance.name}".encode(errors="backslashreplace")) * version.seed_stride
    return list(range(first, first + days))


class LiveTask(Task[LiveDispatcher]):
    """A problem whose instances are planned by `planner`, and carried out under `conditions`."""

    def __init__(self, problem: Problem, conditions: Conditions, planner: Solver | None) -> None:
        self.problem = problem
        self.conditions = conditions
        self.planner = heuristic("greedy") if planner is None else planner
        # By the instance's name. A planner may be slow, or make another plan each time.
        self._plans: dict[str, Schedule] = {}

    @property
    def measures(self) -> tuple[str, ...]:
        return LiveBatch.totals

    def is_like(self, other: Task[LiveDispatcher]) -> bool:
        return (
            isinstance(other, LiveTask)
            and (self.problem, self.conditions) == (other.problem, other.conditions)
            and _same_planner(self.planner, other.planner)
        )

    def describe(self) -> str:
        conditions = self.conditions
        return (
            f"{self.problem.name}, with {conditions.delays!r}, {conditions.terms!r} "
            f"and a detour weight of {conditions.detour_weight:g}"
        )

    def play(self, policy: LiveDispatcher, instances: Sequence[Instance], days: int) -> Measures:
        means = [self._totals(policy, instance, days).mean(axis=1) for instance in instances]
        return dict(zip(self.measures, np.transpose(means), strict=True))

    def play_reference(self, name: str, instances: Sequence[Instance], days: int) -> Measures:
        if name == "follow":
            return LiveTask(self.problem, self.conditions, heuristic("H13")).play(Follow(), instances, days)
        return self.play(shipped_reroute(self.conditions.version), instances, days)

    def sample(self, policy: LiveDispatcher, instance: Instance) -> Schedule:
        seeds = day_seeds(instance, 1)
        return policy.play_days(self._plan(instance), seeds, **self.conditions.arguments())[0]

    def _plan(self, instance: Instance) -> Schedule:
        if instance.name not in self._plans:
            self._plans[instance.name] = self.planner.solve(instance).schedule
        return self._plans[instance.name]

    def _totals(self, policy: LiveDispatcher, instance: Instance, days: int) -> Array:
        """Return the figures (measures, days). A policy that can play all days at once does so."""
        plan = self._plan(instance)
        seeds = day_seeds(instance, days)
        batch = _finished_batch(policy, plan, seeds, self.conditions)
        if batch is not None:
            return batch.figures()
        outcomes = policy.play_days(plan, seeds, **self.conditions.arguments())
        return np.transpose([(*outcome.totals, outcome.lateness) for outcome in outcomes])


def is_sb3_model(policy: LiveDispatcher) -> "TypeGuard[LiveModel]":
    """Whoever has such a model has imported its module, and no one else should wait for torch."""
    module = sys.modules.get("smcc_agents.sb3.dispatchers")
    return module is not None and isinstance(policy, module.LiveModel)


def _finished_batch(
    policy: LiveDispatcher, plan: Schedule, seeds: Sequence[int], conditions: Conditions
) -> LiveBatch | None:
    if is_sb3_model(policy):
        from smcc_agents.sb3.at_once import played_at_once

        return played_at_once(policy, plan, seeds, conditions)
    return played_batch(policy, plan, seeds, conditions.arguments())


def _same_planner(one: Solver, other: Solver) -> bool:
    """Environments in other processes hand out copies, and a user's class need not define `==`."""
    if one is other:
        return True
    try:
        return pickle.dumps(one) == pickle.dumps(other)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
