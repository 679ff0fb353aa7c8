"""Any past that is accepted gives a valid day under every built-in policy."""

import random
from dataclasses import replace

import pytest

from live_support import random_scenario
from smcc_baselines import heuristic
from smcc_baselines.live import Rollout
from smcc_env import Schedule
from smcc_env.live import SMCCLiveEnv, validate_outcome
from smcc_training.live import get_live_policy
from support import play_at_random, random_instance


def distorted(day, rng):
    """Return the day run earlier or later, and quicker or slower, so that its casts open early too."""
    first = min(op.start for op in day.operations)
    shift = rng.randint(-120, 60)
    pace = rng.choice([0.5, 0.9, 1, 1.2])

    def moved(minute):
        return round(60 * (first + shift + pace * (minute - first))) / 60

    operations = [op._replace(start=moved(op.start), end=moved(op.end)) for op in day.operations]
    return Schedule(day.instance, tuple(op._replace(end=max(op.end, op.start + 1 / 60)) for op in operations))


@pytest.mark.parametrize("seed", range(45))
def test_every_policy_finishes_a_day_of_random_play_validly(seed):
    rng = random.Random(seed)
    version = seed % 3
    plan = (
        heuristic("greedy").solve(random_instance(seed, charges=9, start=(5000, 100)[seed % 5 == 0])).schedule
    )
    scenario = random_scenario(plan.instance, seed)
    scenario = scenario.replace(
        overruns={charge: [abs(minutes[0])] for charge, minutes in scenario.overruns.items()}
    )
    env = SMCCLiveEnv(plan=plan, scenario=scenario, version=version)
    env.reset(seed=seed)
    play_at_random(env, seed)
    played = env.schedule()

    names = ("follow", "reroute", "pretrained-live", "rollout", "clairvoyant")
    policies = [get_live_policy(name, env=f"SMCC-Live-v{version}") for name in names]
    policies = [replace(policy, tries=2) if isinstance(policy, Rollout) else policy for policy in policies]
    for past in (played, distorted(played, rng)):
        now = rng.choice(past.operations).end + rng.choice([0, 1, 7])
        arguments = {"so_far": past, "now": now, "scenario": rng.choice([scenario, None]), "delays": "rough"}
        for name, policy in zip(names, policies, strict=True):
            (day,) = policy.play_days(plan, [seed], version=version, **arguments)
            assert validate_outcome(day) == [], name
