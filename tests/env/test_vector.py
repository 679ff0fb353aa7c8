"""Every way of running many episodes gives those of the single environment."""

import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from smcc_env import InputError, SMCCEnv, SMCCVectorEnv, generate, get_problem, validate
from smcc_env.sb3 import SMCCVecEnv

ARGUMENTS = {"problem": get_problem("day", "baosteel").replace(charges=(3, 8)), "lookahead": True}
MAKE = partial(SMCCEnv, **ARGUMENTS)
ACTIONS = np.random.default_rng(0).integers(3, size=(80, 3))


def assert_same(ours, theirs):
    """Compare results of a reset or step. In an info, only the entries marked as present count."""
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key, value in ours.items():
            if isinstance(value, dict) or f"_{key}" not in ours:
                assert_same(value, theirs[key])
            else:
                present = ours[f"_{key}"]
                assert_same(list(value[present]), list(theirs[key][present]))
    elif isinstance(ours, tuple | list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("order", ["sweep", "seq2"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_make_vec_matches_gymnasiums_own_vector_of_single_environments(mode, order):
    ours = gymnasium.make_vec("SMCC-v0", 3, autoreset_mode=mode, order=order, **ARGUMENTS)
    theirs = SyncVectorEnv([partial(MAKE, order=order)] * 3, autoreset_mode=mode)
    assert isinstance(ours, SMCCVectorEnv)
    assert_same(ours.reset(seed=7), theirs.reset(seed=7))
    episodes = 0
    for actions in ACTIONS:
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        ended, info = result[2], result[4].get("final_info", result[4])
        for index in ended.nonzero()[0]:
            episodes += 1
            assert ours.schedule(index).waiting == info["waiting"][index]
            assert not validate(ours.schedule(index))
        if mode == AutoresetMode.DISABLED and ended.any():
            observations = [envs.reset(options={"reset_mask": ended})[0] for envs in (ours, theirs)]
            assert_same(*observations)
    assert episodes > 6


def test_an_async_vector_under_spawn_matches():
    ours = SMCCVectorEnv(2, **ARGUMENTS)
    theirs = gymnasium.make_vec("SMCC-v0", 2, "async", {"context": "spawn"}, **ARGUMENTS)
    try:
        assert_same(ours.reset(seed=1), theirs.reset(seed=1))
        for actions in ACTIONS[:, :2]:
            assert_same(ours.step(actions), theirs.step(actions))
    finally:
        theirs.close()


@pytest.mark.parametrize(("kind", "count"), [(DummyVecEnv, 3), (SubprocVecEnv, 1)])
def test_the_sb3_adapter_matches_sb3s_own_vectors(kind, count):
    ours, theirs = SMCCVecEnv(count, **ARGUMENTS), kind([MAKE] * count)
    try:
        ours.seed(3), theirs.seed(3)
        assert_same(ours.reset(), theirs.reset())
        for actions in ACTIONS[:, :count]:
            (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
            expected[1] = expected[1].astype(np.float32)
            assert_same(arrays, expected)
            assert_same(ours.env_method("action_masks"), list(theirs.env_method("action_masks")))
            for info, whole in zip(infos, expected_infos, strict=True):
                assert info.get("invalid_action", False) == whole["invalid_action"]
                assert info.get("waiting") == whole.get("waiting")
                assert_same(info, {key: whole[key] for key in info})
    finally:
        theirs.close()


def test_returned_arrays_are_never_reused_and_a_pickled_batch_goes_on():
    envs = SMCCVectorEnv(3, **ARGUMENTS)
    envs.reset(seed=0)
    envs.step(ACTIONS[0])
    twin = pickle.loads(pickle.dumps(envs))
    kept = [envs.step(actions) for actions in ACTIONS]
    for result, actions in zip(kept, ACTIONS, strict=True):
        assert_same(result, twin.step(actions))


def test_threads_change_nothing():
    one, two = (SMCCVectorEnv(3, threads=threads, **ARGUMENTS) for threads in (1, 2))
    assert_same(one.reset(seed=0), two.reset(seed=0))
    for actions in ACTIONS:
        assert_same(one.step(actions), two.step(actions))
    assert two.schedule(2) == one.schedule(2)


def test_reset_takes_an_instance_for_each_environment():
    envs, instances = SMCCVectorEnv(2, problem="S1-R1"), [generate("S2-R8"), generate("S1-R3")]
    observations, _ = envs.reset(options={"instance": instances})
    assert_same(list(observations), [SMCCEnv(instance=each).reset()[0] for each in instances])


@pytest.mark.parametrize("actions", [[0, 3], [0, -1], [0], [0.5, 0.0]])
def test_bad_actions_are_refused_and_change_nothing(actions):
    envs, twin = SMCCVectorEnv(2), SMCCVectorEnv(2)
    envs.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        envs.step(actions)
    assert_same(envs.step([1, 2]), twin.step([1, 2]))


def test_without_autoreset_a_finished_episode_must_be_reset():
    envs = SMCCVectorEnv(1, autoreset_mode=AutoresetMode.DISABLED, **ARGUMENTS)
    envs.reset(seed=0)
    while not envs.step([0])[2][0]:
        pass
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step([0])
