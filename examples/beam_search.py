"""Beam search over `copy_episodes`. Nothing is trained.

python examples/beam_search.py [WIDTH [PROBLEM ...]]
"""

import sys
from dataclasses import dataclass

import numpy as np

from smcc_env import Instance, Result, SMCCEnv, SMCCVectorEnv
from smcc_training import evaluate

DETOUR_WEIGHT = 0.25
IDLE = 0.01
"""Among equals, prefer the action that leaves the least idle time behind."""


@dataclass
class BeamSearch:
    """Tries every action in each of `width` partial schedules, and keeps the most promising."""

    width: int

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        devices = SMCCEnv(instance=instance).action_space.n
        envs = SMCCVectorEnv(self.width * devices, instance=instance, detour_weight=DETOUR_WEIGHT)
        envs.reset(seed=seed)
        minutes = envs.get_attr("time_unit")[0]
        episodes = np.arange(envs.num_envs)
        actions = episodes % devices
        cost = np.where(episodes == 0, 0, np.inf)  # All begin alike, so one is enough.
        promise = cost
        while True:
            parents = np.argsort(promise, kind="stable")[: self.width].repeat(devices)
            rows = envs.copy_episodes(parents).reshape(envs.num_envs, devices, -1)[episodes, actions]
            column = dict(zip(envs.columns, rows.T, strict=True))
            _, rewards, finished, _, _ = envs.step(actions)
            cost = np.where(column["eligible"], cost[parents] - rewards, np.inf)
            if finished.all():  # every episode of an instance has the same length
                return Result(envs.schedule(cost.argmin()))
            # An action may look cheap only because it leaves the waiting to the charge's previous step.
            promise = cost + minutes * (column["previous_waiting"] + IDLE * column["idle"])


if __name__ == "__main__":
    width = int(sys.argv[1]) if sys.argv[1:] else 128
    problems = sys.argv[2:] or [f"S2-R{mix}" for mix in range(3, 9)]
    evaluation = evaluate({"beam search": BeamSearch(width)}, problems)
    print(evaluation)
