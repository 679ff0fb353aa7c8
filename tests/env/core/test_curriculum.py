"""`set_problem` and `set_delays` hold from the next episode, and leave the one under way alone."""

import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from smcc_baselines import heuristic
from smcc_env import InputError, SMCCEnv, SMCCVectorEnv, generate, get_problem, sb3
from smcc_env.live import Delays, SMCCLiveEnv
from smcc_env.primitives import setups_of
from smcc_env.sb3 import SMCCVecEnv
from smcc_env.versions import RECOMMENDED, VERSIONS

LIVE_IDS = [version.id for version in VERSIONS]
IDS = ["SMCC-v0", *LIVE_IDS]
SMALL = get_problem("S1-R1").replace(name="small", charges=(4, 6))
LARGE = get_problem("S1-R8").replace(name="large", charges=(9, 12))
UNEVEN = get_problem("day", "baosteel").replace(name="uneven", charges=(5, 8))
STORMY = Delays(spread=0.6, late_taps=0.5, breakdowns=40)


def make(env_id, problem=SMALL, **arguments):
    return gymnasium.make(env_id, problem=problem, lookahead=True, **arguments).unwrapped


def play_out(env):
    """Return all that the rest of an episode shows."""
    shown = []
    finished = False
    while not finished:
        observation, reward, finished, _, _ = env.step(env.action_masks().argmax())
        shown.append((observation, reward))
    return shown, env.instance, env.schedule().operations


def episode(env, seed):
    return env.reset(seed=seed)[0], play_out(env)


@pytest.mark.parametrize(
    "new", [{"problem": [LARGE, UNEVEN]}, {"instance": [generate(LARGE), generate(UNEVEN)]}]
)
@pytest.mark.parametrize("env_id", IDS)
def test_a_new_problem_holds_from_the_next_episode(env_id, new):
    env = make(env_id)
    env.reset(seed=0)
    env.step(0)
    untouched = copy.deepcopy(env)
    env.set_problem(UNEVEN)
    env.set_problem(**new)
    np.testing.assert_equal(play_out(env), play_out(untouched))
    fresh = make(env_id, **{"problem": None} | new)
    for changed in (env, pickle.loads(pickle.dumps(env))):
        assert changed.sources == fresh.sources
        for seed in range(3):
            np.testing.assert_equal(episode(changed, seed), episode(fresh, seed))


@pytest.mark.parametrize("env_id", LIVE_IDS)
def test_new_delays_hold_from_the_next_day_also_in_redrawn_futures(env_id):
    env = make(env_id, LARGE)
    env.reset(seed=0)
    state = env.get_state()
    untouched = copy.deepcopy(env)
    env.set_delays(STORMY)
    np.testing.assert_equal(play_out(env), play_out(untouched))
    np.testing.assert_equal(env.set_state(state, future=1), untouched.set_state(state, future=1))
    np.testing.assert_equal(play_out(env), play_out(untouched))

    fresh = make(env_id, LARGE, delays=STORMY)
    for changed in (pickle.loads(pickle.dumps(env)), env):
        np.testing.assert_equal(episode(changed, 2), episode(fresh, 2))
    never_reset = make(env_id, LARGE)
    never_reset.set_delays(STORMY)
    np.testing.assert_equal(never_reset.set_state(state, future=1), fresh.set_state(state, future=1))
    np.testing.assert_equal(play_out(never_reset), play_out(fresh))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("env_id", IDS)
def test_a_batch_follows_a_curriculum_as_single_environments_do(env_id, mode):
    ours = gymnasium.make_vec(env_id, 3, problem=SMALL, autoreset_mode=mode)
    singles = gymnasium.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, problem=SMALL)
    rng = np.random.default_rng(0)
    np.testing.assert_equal(ours.reset(seed=0)[0], singles.reset(seed=0)[0])
    finished = {}
    for _ in range(250):
        if rng.random() < 0.1:
            problems = [(SMALL, LARGE, UNEVEN)[index] for index in rng.integers(3, size=rng.integers(1, 4))]
            ours.set_problem(problems)
            singles.call("set_problem", problems)
        if env_id in LIVE_IDS and rng.random() < 0.1:
            delays = ("none", "normal", STORMY)[rng.integers(3)]
            assert ours.call("set_delays", delays) == singles.call("set_delays", delays)
        for index, instance in finished.items():
            assert ours.schedule(index).instance == instance
        instances = singles.call("instance")
        assert ours.call("instance") == instances
        actions = (rng.random((3, ours.single_action_space.n)) + ours.action_masks()).argmax(axis=1)
        result = ours.step(actions)
        np.testing.assert_equal(result[:4], singles.step(actions)[:4])
        finished |= {index: instances[index] for index in np.flatnonzero(result[2])}
    assert len(finished) == 3


@pytest.mark.parametrize("env_id", LIVE_IDS)
def test_a_copied_day_keeps_its_delays(env_id):
    envs = gymnasium.make_vec(env_id, 2, problem=LARGE, delays="none")
    envs.reset(seed=0)
    untouched = copy.deepcopy(envs)
    envs.set_delays(STORMY)
    envs.reset(options={"reset_mask": np.array([False, True])})
    np.testing.assert_equal(envs.copy_episodes([0, 0], future=3), untouched.copy_episodes([0, 0], future=3))
    for _ in range(20):
        np.testing.assert_equal(envs.step([0, 0])[:3], untouched.step([0, 0])[:3])


@pytest.mark.parametrize("env_id", IDS)
def test_env_method_reaches_twins_and_keeps_them_alike(env_id):
    envs = VecNormalize(sb3.Twins(SMCCVecEnv(4, env_id=env_id, problem=SMALL), 2), norm_obs=False)
    envs.seed(0)
    envs.reset()
    with pytest.raises(InputError, match="leave out indices"):
        envs.env_method("set_problem", LARGE, indices=[0, 1])
    assert envs.sources == (SMALL,)
    assert envs.env_method("set_problem", [LARGE, UNEVEN], indices=range(4)) == [None] * 4
    assert envs.get_attr("sources") == [(LARGE, UNEVEN)] * 4
    assert envs.has_attr("set_delays") == (env_id in LIVE_IDS)
    if env_id in LIVE_IDS:
        envs.env_method("set_delays", STORMY)
        assert {setup.conditions.delays for setup in setups_of(envs)} == {STORMY}
    for _ in range(100):
        observations, rewards, _, _ = envs.step(np.zeros(4, int))
        np.testing.assert_equal(observations[::2], observations[1::2])
        assert not rewards.any()
    assert {instance.name.split("-")[0] for instance in envs.get_attr("instance")} <= {"large", "uneven"}


def test_env_method_reaches_one_of_several_single_environments():
    envs = DummyVecEnv([lambda: gymnasium.make(RECOMMENDED.id, problem=SMALL)] * 2)
    envs.env_method("set_problem", LARGE, indices=1)
    envs.env_method("set_delays", STORMY, indices=1)
    setups = [(*setup.sources, setup.conditions.delays) for setup in setups_of(envs)]
    assert setups == [(SMALL, Delays()), (LARGE, STORMY)]


def refused_and_unchanged(env, cause, change):
    env.reset(seed=0)
    untouched = copy.deepcopy(env)
    with pytest.raises(InputError, match=cause):
        change(env)
    assert env.sources == untouched.sources
    np.testing.assert_equal(play_out(env), play_out(untouched))
    np.testing.assert_equal(episode(env, 1), episode(untouched, 1))


@pytest.mark.parametrize("env_id", IDS)
def test_what_does_not_fit_the_actions_is_refused(env_id):
    plant = generate(SMALL).plant
    devices = {**plant.devices, "RH": (*plant.devices["RH"], "RH4")}
    wide = LARGE.replace(plant=plant.replace(devices=devices, transport={"default": 5}))
    for arguments, cause in [
        ({"problem": [SMALL, wide]}, "max_devices=4"),
        ({"instance": generate(wide)}, "max_devices=4"),
        ({"problem": "S9-R9"}, "unknown problem"),
        ({"problem": []}, "empty"),
        ({}, "needs a problem"),
    ]:
        refused_and_unchanged(make(env_id), cause, lambda env, given=arguments: env.set_problem(**given))
    roomy = make(env_id, max_devices=4)
    roomy.set_problem(wide)
    np.testing.assert_equal(episode(roomy, 0), episode(make(env_id, wide), 0))


def test_what_does_not_fit_a_graph_is_refused():
    env = SMCCEnv(SMALL, observation="graph")
    refused_and_unchanged(env, "max_operations=", lambda env: env.set_problem(LARGE))


def test_what_does_not_fit_a_given_day_is_refused():
    plan = heuristic("greedy").solve(generate(SMALL)).schedule
    other = generate(LARGE)
    refused_and_unchanged(SMCCLiveEnv(plan=plan), "a solver as plan", lambda env: env.set_problem(LARGE))
    refused_and_unchanged(
        SMCCLiveEnv(plan=plan), "another instance", lambda env: env.set_problem(instance=other)
    )
    resumed = SMCCLiveEnv(instance=plan.instance, so_far=plan, now=plan.operations[0].start)
    refused_and_unchanged(resumed, "so_far is of", lambda env: env.set_problem(instance=other))
    refused_and_unchanged(SMCCLiveEnv(SMALL), "unknown delays", lambda env: env.set_delays("wild"))


def test_a_solvers_plans_of_the_former_instances_are_forgotten():
    env = SMCCLiveEnv(instance=generate(SMALL), plan=heuristic("H13"))
    env.reset(seed=0)
    env.set_problem(instance=generate(LARGE))
    env.reset(seed=0)
    assert env.plan.operations == heuristic("H13").solve(generate(LARGE)).schedule.operations


@pytest.mark.parametrize("environment", [SMCCEnv, SMCCLiveEnv, SMCCVectorEnv, SMCCVecEnv])
def test_assigning_to_sources_is_refused(environment):
    env = environment(problem=SMALL)
    with pytest.raises(AttributeError, match="set_problem"):
        env.sources = [LARGE]
    env.set_problem(LARGE)
    assert env.sources == (LARGE,)


def test_sb3s_set_attr_points_to_set_problem():
    with pytest.raises(AttributeError, match="set_problem"):
        SMCCVecEnv(2).set_attr("sources", [LARGE])
    with pytest.raises(AttributeError, match="set_delays"):
        SMCCVecEnv(2, env_id="SMCC-Live-v2").set_attr("delays", "rough")


def test_delays_without_a_live_id_point_to_one():
    with pytest.raises(TypeError, match="env_id='SMCC-Live-v2'"):
        SMCCVecEnv(2, delays="rough")


class Mine(SMCCEnv):
    pass


def test_a_subclass_keeps_its_own_sources_and_is_warned_if_they_are_problems():
    env = Mine(SMALL)
    with warnings.catch_warnings(action="error"):
        env.sources = ("a book", "a friend")
    assert pickle.loads(pickle.dumps(env)).sources == ("a book", "a friend")
    with pytest.warns(UserWarning, match="set_problem"):
        env.sources = ["S1-R8"]


@pytest.mark.parametrize("environment", [SMCCEnv, Mine])
def test_the_sources_that_an_old_pickle_cached_do_not_go_stale(environment):
    env = environment(SMALL)
    vars(env)["sources"] = env.sources
    env = pickle.loads(pickle.dumps(env))
    env.set_problem(LARGE)
    assert env.sources == (LARGE,)
