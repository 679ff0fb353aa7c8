"""`demonstrate` turns a schedule into an episode."""

import re
from dataclasses import replace

import pytest

from alike import assert_same
from smcc_baselines import best_known, heuristic
from smcc_env import PROBLEMS, InputError, SMCCEnv, demonstrate, generate, suite
from support import play_at_random, random_instance


def replayed(instance, actions, **arguments):
    env = SMCCEnv(instance=instance, strict=True, **arguments)
    env.reset()
    for action in actions:
        env.step(action)
    return env.schedule()


def assert_no_earlier(rebuilt, schedule):
    for ours, theirs in zip(rebuilt.operations, schedule.operations, strict=True):
        assert ours.device == theirs.device and ours.start >= theirs.start


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_best_known_schedule_is_rebuilt(problem):
    for instance in suite(problem):
        schedule = best_known(instance).schedule
        shown = demonstrate(schedule, choices=16)
        rebuilt = replayed(instance, shown.actions, choices=16)
        assert_no_earlier(rebuilt, schedule)
        assert -shown.rewards.sum() == rebuilt.waiting <= schedule.waiting


@pytest.mark.parametrize("arguments", [{"lookahead": True}, {"observation": "graph", "detour_weight": 0.5}])
def test_a_demonstration_is_what_the_environment_shows(arguments):
    schedule = heuristic("H35").solve(random_instance(3)).schedule
    shown, env = (
        demonstrate(schedule, choices=12, **arguments),
        SMCCEnv(instance=schedule.instance, choices=12, **arguments),
    )
    observation, info = env.reset()
    for step, action in enumerate(shown.actions):
        seen = shown.observations
        assert_same(
            {k: v[step] for k, v in seen.items()} if isinstance(seen, dict) else seen[step], observation
        )
        assert_same(shown.masks[step], info["action_mask"])
        observation, reward, finished, _, info = env.step(action)
        assert reward == shown.rewards[step]
    assert finished


def test_where_it_fails_it_names_the_fewest_choices_that_do():
    failures = 0
    for seed in range(30):
        schedule = heuristic("H24").solve(random_instance(seed, start=(5000, 50)[seed % 2])).schedule
        try:
            demonstrate(schedule)
        except InputError as error:
            failures, choices = failures + 1, int(re.search(r"choices=(\d+) would do", str(error))[1])
            shown = demonstrate(schedule, choices=choices)
            assert_no_earlier(replayed(schedule.instance, shown.actions, choices=choices), schedule)
            with pytest.raises(InputError, match=f"choices={choices} would do"):
                demonstrate(schedule, choices=choices - 1)
    assert failures > 10


@pytest.mark.parametrize("order", ["sweep", "seq1", "seq2", "seq3"])
def test_what_an_order_built_it_can_build_again(order):
    for seed in range(20):
        env = SMCCEnv(instance=random_instance(seed), order=order)
        env.reset(), play_at_random(env, seed)
        shown = demonstrate(env.schedule(), order=order)
        assert replayed(env.instance, shown.actions, order=order) == env.schedule()


def test_bad_input_is_refused():
    result = heuristic("H24").solve(generate("S1-R8"))
    schedule = result.schedule
    for given, arguments, cause in (
        (result, {}, "needs a Schedule"),
        (replace(schedule, operations=schedule.operations[1:]), {}, "not valid"),
        (schedule, {"problem": "S1-R8"}, "leave out problem="),
        (schedule, {"order": "seq3"}, r"order='sweep', choices=\d+ would do"),
    ):
        with pytest.raises(InputError, match=cause):
            demonstrate(given, **arguments)


@pytest.mark.parametrize("arguments", [{}, {"observation": "graph", "choices": 2}], ids=str)
def test_what_follows_each_step_is_what_the_environment_shows(arguments):
    instance = generate("S1-R8", plant="baosteel")
    shown, env = (
        demonstrate(heuristic("greedy").solve(instance).schedule, **arguments),
        SMCCEnv(instance=instance, **arguments),
    )
    following, masks = shown.next_observations, shown.next_masks
    env.reset()
    for step, action in enumerate(shown.actions):
        observation, *_, info = env.step(action)
        assert_same(observation, {k: v[step] for k, v in following.items()} if arguments else following[step])
        assert_same(info["action_mask"], masks[step])
