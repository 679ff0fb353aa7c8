"""Detour, excess and cost, in schedules and in rewards."""

import itertools
import math

import gymnasium
import numpy as np
import pytest

from smcc_env import InputError, SMCCEnv, SMCCVectorEnv
from support import play_at_random, random_instance

ORDERS = ["sweep", "seq1", "seq2", "seq3"]


@pytest.mark.parametrize("seed", range(10))
def test_the_least_ladle_time_is_that_of_the_best_of_all_routes(seed):
    instance, total = random_instance(seed), 0
    between = instance.plant.transport.between
    for cast in instance.casts:
        for charge in cast.charges:
            steps = [instance.processing(charge, index) for index in range(len(charge.route))]
            total += min(
                sum(map(between, route, (*route[1:], cast.caster)))
                + sum(step[device] for step, device in zip(steps[1:], route[1:], strict=True))
                for route in itertools.product(*steps)
            )
    assert instance.least_ladle_time == pytest.approx(total)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("weight", [0.25, 1, 3])
def test_step_costs_add_up_to_the_cost_of_the_schedule(order, weight):
    for seed in range(25):
        instance = random_instance(seed)
        env, plain = (SMCCEnv(instance=instance, order=order, detour_weight=w) for w in (weight, 0))
        assert np.array_equal(env.reset()[0], plain.reset()[0])
        (rewards, info), (waits, _) = play_at_random(env, seed), play_at_random(plain, seed)
        schedule = env.schedule()
        assert schedule == plain.schedule()
        assert math.fsum(rewards) == pytest.approx(-schedule.cost(weight), rel=1e-14)
        assert all(reward <= wait + 1e-9 for reward, wait in zip(rewards, waits, strict=True))
        totals = (schedule.detour, schedule.excess, schedule.cost(weight))
        assert (info["detour"], info["excess"], info["cost"]) == totals


def test_a_batch_gives_the_rewards_of_single_environments_from_episode_to_episode():
    envs = SMCCVectorEnv(3, problem="S1-R8", detour_weight=0.5, autoreset_mode="SameStep")
    env, rng, total = SMCCEnv("S1-R8", detour_weight=0.5), np.random.default_rng(0), 0
    envs.reset(seed=0), env.reset(seed=2)
    for actions in rng.integers(3, size=(400, 3)):
        _, reward, finished, _, _ = env.step(actions[2])
        assert envs.step(actions)[1][2] == reward
        total += reward
        if finished:
            assert total == -env.schedule().cost(0.5) < -env.schedule().waiting
            total, _ = 0, env.reset()


@pytest.mark.parametrize("weight", [-0.1, math.inf, math.nan, "1", None, True])
def test_a_weight_that_is_no_finite_number_from_0_on_is_refused(weight):
    for make in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(InputError, match="detour weight must be a finite number"):
            make("SMCC-v0", detour_weight=weight)
