"""Every way of running many episodes gives those of the single environment."""

import os
import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from alike import assert_same
from smcc_env import InputError, SMCCEnv, SMCCVectorEnv, generate, get_problem, validate
from smcc_env.sb3 import SMCCVecEnv
from smcc_env.static import batch
from support import run_python

ARGUMENTS = {"problem": get_problem("day", "baosteel").replace(charges=(3, 8)), "lookahead": True}
MAKE = partial(SMCCEnv, **ARGUMENTS)
ACTIONS = np.random.default_rng(0).integers(3, size=(80, 3))
VARIANTS = [
    {},
    {"order": "seq2"},
    {"max_episode_steps": 15},
    {"choices": 3, "detour_weight": 0.5},
    {"choices": 2, "observation": "graph", "window": 4, "max_episode_steps": 15},
]


def actions_for(space):
    return np.random.default_rng(0).integers(space.n, size=ACTIONS.shape)


@pytest.mark.parametrize("arguments", VARIANTS, ids=str)
@pytest.mark.parametrize("mode", AutoresetMode)
def test_make_vec_matches_gymnasiums_own_vector_of_single_environments(mode, arguments):
    ours = gymnasium.make_vec("SMCC-v0", 3, autoreset_mode=mode, **arguments, **ARGUMENTS)
    theirs = gymnasium.make_vec("SMCC-v0", 3, "sync", {"autoreset_mode": mode}, **arguments, **ARGUMENTS)
    assert isinstance(ours, SMCCVectorEnv)
    assert_same(ours.reset(seed=7), theirs.reset(seed=7))
    episodes = cuts = 0
    for actions in actions_for(ours.single_action_space):
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        ended, done, info = result[2], result[2] | result[3], result[4].get("final_info", result[4])
        cuts += (done & ~ended).sum()
        for index in ended.nonzero()[0]:
            episodes += 1
            assert ours.schedule(index).waiting == info["waiting"][index]
            assert not validate(ours.schedule(index))
        if mode == AutoresetMode.DISABLED and done.any():
            observations = [envs.reset(options={"reset_mask": done})[0] for envs in (ours, theirs)]
            assert_same(*observations)
    assert episodes > 3
    assert (cuts > 0) == ("max_episode_steps" in arguments)


def test_an_async_vector_under_spawn_matches():
    ours = SMCCVectorEnv(2, **ARGUMENTS)
    theirs = gymnasium.make_vec("SMCC-v0", 2, "async", {"context": "spawn"}, **ARGUMENTS)
    try:
        assert_same(ours.reset(seed=1), theirs.reset(seed=1))
        for actions in ACTIONS[:, :2]:
            assert_same(ours.step(actions), theirs.step(actions))
    finally:
        theirs.close()


@pytest.mark.parametrize(
    ("kind", "count", "arguments"), [(SubprocVecEnv, 1, {}), *((DummyVecEnv, 3, each) for each in VARIANTS)]
)
def test_the_sb3_adapter_matches_sb3s_own_vectors(kind, count, arguments):
    ours = SMCCVecEnv(count, **arguments, **ARGUMENTS)
    make = partial(gymnasium.make, "smcc_env:SMCC-v0", **arguments, **ARGUMENTS)
    theirs, episodes = make_vec_env(make, count, vec_env_cls=kind), 0
    try:
        ours.seed(3), theirs.seed(3)
        assert_same(ours.reset(), theirs.reset())
        for actions in actions_for(ours.action_space)[:, :count]:
            assert_same(ours.reset_infos, theirs.reset_infos)
            (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
            expected[1] = expected[1].astype(np.float32)
            assert_same(arrays, expected)
            assert_same(ours.env_method("action_masks"), list(theirs.env_method("action_masks")))
            for info, whole, done in zip(infos, expected_infos, arrays[2], strict=True):
                assert info.get("invalid_action", False) == whole["invalid_action"]
                if done:
                    episodes += 1
                    assert info.keys() == whole.keys() - {"action_mask"}
                    assert info["episode"].pop("t") > 0 < whole["episode"].pop("t")
                assert_same(info, {key: whole[key] for key in info})
    finally:
        theirs.close()
    assert episodes > 3


def sb3_pair(**arguments):
    pair = SMCCVecEnv(2, **arguments), DummyVecEnv([partial(SMCCEnv, **arguments)] * 2)
    for envs in pair:
        envs.seed(0), envs.reset(), envs.step(np.array([0, 1]))
    return pair


def test_attributes_and_methods_are_those_of_each_single_environment():
    arguments = {"problem": "S1-R8", "choices": 2, "render_mode": "ansi"}
    ours, theirs = sb3_pair(**arguments)
    native, synced = (gymnasium.make_vec("SMCC-v0", 2, mode, **arguments) for mode in (None, "sync"))
    native.reset(seed=0), synced.reset(seed=0)
    names = "observation_space action_space columns arguments instance decision decisions time_unit"
    for name in (*names.split(), "sources", "render_mode", "np_random_seed"):
        assert ours.get_attr(name) == theirs.get_attr(name), name
        assert ours.get_attr(name, 1) == theirs.get_attr(name, [-1]), name
        assert native.get_attr(name) == synced.get_attr(name), name
    assert_same(ours.env_method("action_masks", indices=1), theirs.env_method("action_masks", indices=1))
    assert ours.env_method("render") == theirs.env_method("render")
    assert ours.render() is theirs.render() is None
    assert ours.metadata["render_fps"] == theirs.metadata["render_fps"]
    assert not ours.has_attr("num_envs") and not theirs.has_attr("num_envs")


def test_sb3s_options_pick_instances_and_a_mistyped_one_is_refused():
    instances = [generate("S1-R1"), generate("S1-R4")]
    for envs in sb3_pair():
        envs.set_options([{"instance": each} for each in instances])
        envs.reset()
        assert envs.get_attr("instance") == instances
        for name in ("instanse", "reset_mask"):
            envs.set_options({name: instances[0]})
            with pytest.raises(InputError, match=f"unknown reset option '{name}'"):
                envs.reset()


@pytest.mark.filterwarnings("error")
def test_sb3_logs_and_evaluates_true_returns_even_when_it_scales_rewards():
    logged = {}

    class Kept(Logger):
        def dump(self, step=0):
            logged.update(self.name_to_value)

    envs = VecNormalize(SMCCVecEnv(2, **ARGUMENTS))
    model = PPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0)
    model.set_logger(Kept(None, []))
    model.learn(128)
    assert logged["rollout/ep_rew_mean"] < 0 < logged["rollout/ep_len_mean"]
    envs = VecNormalize(SMCCVecEnv(1, **ARGUMENTS | {"problem": "S1-R4"}))
    envs.seed(0)
    assert evaluate_policy(model, envs, 1)[0] == -envs.unwrapped.schedule(0).waiting < 0


@pytest.mark.parametrize("seed", [None, 5, [4, None, 9]])
def test_np_random_seed_replays_a_batch(seed):
    envs = SMCCVectorEnv(3, **ARGUMENTS)
    first = [envs.reset(seed=seed), *map(envs.step, ACTIONS)]
    assert_same([envs.reset(seed=envs.np_random_seed), *map(envs.step, ACTIONS)], first)


@pytest.mark.parametrize(
    "mask", [[True], [[True], [False]], np.ones((2, 2), bool), [[True], True], "no", None]
)
def test_a_misshapen_reset_mask_is_refused(mask):
    envs = SMCCVectorEnv(2)
    envs.reset()
    with pytest.raises(InputError, match="reset_mask must be 2 booleans"):
        envs.reset(options={"reset_mask": mask})


def test_returned_arrays_are_never_reused_and_a_pickled_batch_goes_on():
    envs = SMCCVectorEnv(3, **ARGUMENTS)
    envs.reset(seed=0)
    envs.step(ACTIONS[0])
    twin = pickle.loads(pickle.dumps(envs))
    kept = [envs.step(actions) for actions in ACTIONS]
    for result, actions in zip(kept, ACTIONS, strict=True):
        assert_same(result, twin.step(actions))


@pytest.mark.parametrize("choices", [1, 2])
def test_threads_change_nothing(monkeypatch, choices):
    monkeypatch.setattr(batch, "STEPS_PER_THREAD", 1)
    monkeypatch.setattr(batch, "LOOKS_PER_THREAD", 1)
    one, two = (SMCCVectorEnv(3, threads=threads, choices=choices, **ARGUMENTS) for threads in (1, 2))
    assert_same(one.reset(seed=0), two.reset(seed=0))
    for actions in ACTIONS:
        assert_same(one.step(actions), two.step(actions))
    assert two.schedule(2) == one.schedule(2)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_threads_leave_torch_alone_and_work_in_a_forked_child():
    code = """
import os, threading, torch, smcc_env
torch.set_num_threads(1)
envs = smcc_env.SMCCVectorEnv(1024, problem="S1-R8", lookahead=True, threads=2)
envs.reset(seed=0)
def step():
    envs.step([0] * 1024)
    return any(thread.name.startswith("smcc-env") for thread in threading.enumerate())
threaded = step()
if (child := os.fork()) == 0:
    os._exit(7 if step() else 1)
print(threaded, torch.get_num_threads(), os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
    environment = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    assert run_python(code, env=environment, timeout=300).split() == ["True", "1", "7"]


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


@pytest.mark.parametrize("name", ["SMCC-v0", "SMCC-Live-v0"])
def test_a_batch_says_its_autoreset_mode_as_gymnasiums_own_do(name):
    assert gymnasium.make_vec(name, 2, autoreset_mode="SameStep").autoreset_mode is AutoresetMode.SAME_STEP
