"""`get_state`, `set_state` and `copy_episodes`."""

import dataclasses
import pickle

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from alike import assert_same
from smcc_env import InputError, SMCCEnv, SMCCVectorEnv, generate, get_problem, validate
from smcc_env.sb3 import SMCCVecEnv
from support import play_at_random, random_instance

SMALL = get_problem("day", "baosteel").replace(charges=(3, 8))
VARIANTS = [
    {},
    {"order": "seq2", "lookahead": True},
    {"choices": 3, "detour_weight": 0.5},
    {"choices": 2, "observation": "graph", "window": 4},
]


def begun(seed=0, steps=5, **arguments):
    env = SMCCEnv(**{"problem": "S1-R8"} | arguments)
    env.reset(seed=seed)
    for step in range(steps):
        env.step(step % 3)
    return env


def ending(env):
    rewards, info = play_at_random(env)
    return rewards, info["waiting"], env.schedule()


@pytest.mark.parametrize("arguments", VARIANTS, ids=str)
def test_a_state_can_be_come_back_to_after_steps_resets_and_pickling(arguments):
    env = begun(**arguments)
    observation, state = env.step(1)[0], env.get_state()
    expected = ending(env)
    for instance in (None, generate("S1-R1"), generate("S2-R8"), None):
        env.reset(options={"instance": instance})
        for into, saved in ((env, state), (SMCCEnv("S1-R8", **arguments), pickle.loads(pickle.dumps(state)))):
            assert_same(into.set_state(saved), observation)
            with pytest.raises(RuntimeError, match="no schedule yet"):
                into.schedule()
            assert ending(into) == expected
        state = (env.set_state(state), env.get_state())[1]
    assert state.instance == expected[2].instance


def test_a_state_brings_its_instance_and_plant_along():
    env = SMCCEnv("S2-R8", max_devices=4)
    for seed in range(20):
        instance = random_instance(seed)
        other = SMCCEnv(instance=instance, max_devices=4)
        other.reset(), other.step(0)
        env.reset(options={"instance": instance}), env.reset()
        env.set_state(other.get_state())
        assert ending(env) == ending(other)
        assert not validate(env.schedule())


def test_the_state_of_a_finished_episode_has_its_schedule_and_no_step():
    env = begun()
    schedule, state = ending(env)[2], env.get_state()
    env.reset(), env.set_state(state)
    assert env.schedule() == schedule
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_going_back_does_not_draw_the_same_instances_again():
    env, twin = begun(), begun()
    state = env.get_state()
    for _ in range(2):
        env.set_state(state)
        assert_same(env.reset(), twin.reset())


@pytest.mark.parametrize(
    ("theirs", "ours", "cause"),
    [
        ({"order": "seq2"}, {}, "order='seq2'"),
        ({"choices": 2}, {}, "choices=2"),
        ({}, {"max_devices": 4}, "max_devices=3"),
        ({}, {"detour_weight": 1}, "detour_weight=0"),
        ({"problem": "S3-R8"}, {}, "larger than all"),
        ({"problem": "S3-R8"}, {"observation": "graph"}, "max_operations="),
    ],
)
def test_a_state_that_does_not_fit_is_refused_and_changes_nothing(theirs, ours, cause):
    env, state = begun(**ours), begun(**theirs).get_state()
    with pytest.raises(InputError, match=cause):
        env.set_state(state)
    assert ending(env) == ending(begun(**ours))
    envs = SMCCVectorEnv(2, problem="S1-R8", **ours)
    envs.reset()
    with pytest.raises(InputError, match=cause):
        envs.set_state(state)


def test_what_is_no_state_of_this_version_is_refused():
    env = begun()
    for state, cause in ((None, "get_state"), (dataclasses.replace(env.get_state(), _layout=0), "version")):
        with pytest.raises(InputError, match=cause):
            env.set_state(state)
    with pytest.raises(ResetNeeded):
        SMCCEnv().get_state()


@pytest.mark.parametrize("arguments", VARIANTS, ids=str)
def test_copied_episodes_go_on_as_single_environments_with_the_same_states_do(arguments):
    envs, rng = SMCCVectorEnv(4, problem=SMALL, **arguments), np.random.default_rng(0)
    singles, finished = [SMCCEnv(SMALL, **arguments) for _ in range(4)], 0
    instances = [generate(SMALL, 1), None, generate(SMALL, 2), None]
    envs.reset(seed=0, options={"instance": instances})
    for seed, env in enumerate(singles):
        env.reset(seed=seed, options={"instance": instances[seed]})
    over = np.zeros(4, bool)
    for _ in range(70):
        sources, states = rng.integers(4, size=4), [env.get_state() for env in singles]
        if rng.random() < 0.4:
            observations, over = envs.copy_episodes(sources), over[sources]
            for i, env in enumerate(singles):
                own = {k: v[i] for k, v in observations.items()} if "window" in arguments else observations[i]
                assert_same(own, env.set_state(states[sources[i]]))
        for i in over.nonzero()[0]:
            assert envs.schedule(i) == singles[i].schedule()
        actions = rng.integers(envs.single_action_space.n, size=4)
        _, rewards, ended, _, _ = envs.step(actions)
        for i, env in enumerate(singles):
            expected = (env.reset(), 0, False)[1:] if over[i] else env.step(actions[i])[1:3]
            assert (rewards[i], ended[i]) == expected
        over, finished = ended, finished + ended.sum()
    assert finished > 5


def test_a_batch_takes_one_state_for_all_or_one_for_each():
    env, envs = begun(), SMCCVectorEnv(3, problem="S1-R8", autoreset_mode="Disabled")
    before, state = envs.reset(seed=1)[0], env.get_state()
    kept, observation = envs.get_state(), env.set_state(state)
    assert_same(list(envs.set_state(state)), [observation] * 3)
    assert envs.step([2, 2, 2])[1].tolist() == [env.step(2)[1]] * 3
    assert_same(list(envs.set_state([kept[1], state, kept[0]])), [before[1], observation, before[0]])
    ending(env)
    assert_same(envs.set_state([None, env.get_state(), None])[0], before[1])
    assert envs.schedule(1) == env.schedule()
    with pytest.raises(ResetNeeded, match="environment 1"):
        envs.step([0, 0, 0])


def test_sb3s_copies_keep_their_returns_and_step_limits():
    envs = SMCCVecEnv(2, problem="S1-R4", max_episode_steps=30)
    envs.seed(0), envs.reset()
    total = sum(envs.step(np.array([step % 3, 0]))[1] for step in range(29))
    state = envs.env_method("get_state", indices=1)[0]
    observations = envs.copy_episodes([1, 1])
    assert_same(envs.env_method("set_state", state, indices=0), [observations[0]])
    _, rewards, _, infos = envs.step(np.zeros(2, int))
    assert total[0] != total[1]
    assert [info["episode"]["r"] for info in infos] == [total[1] + rewards[1]] * 2


@pytest.mark.parametrize("sources", [[0], [0, 2], [-1, 0], [0.0, 1.0], [True, False], [[0, 1]]])
def test_bad_sources_are_refused(sources):
    envs = SMCCVectorEnv(2)
    with pytest.raises(ResetNeeded):
        envs.copy_episodes([0, 0])
    envs.reset()
    with pytest.raises(InputError, match="source"):
        envs.copy_episodes(sources)
