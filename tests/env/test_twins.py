"""Twins share their instances, and their rewards are relative while the totals stay true."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from smcc_agents import load_sb3
from smcc_agents.policy import ScorerPolicy
from smcc_agents.sb3.in_memory import from_model
from smcc_env import InputError, generate, get_problem, sb3
from smcc_env.sb3 import SMCCVecEnv
from smcc_env.wrappers import Twins

IDS = ["SMCC-v0", "SMCC-Live-v0"]
SHORT = get_problem("S1-R8").replace(charges=(5, 8))
UNEVEN = get_problem("day", "baosteel").replace(charges=(5, 8))


def make(env_id="SMCC-v0", count=6, problem=SHORT, **arguments):
    return gymnasium.make_vec(env_id, count, problem=problem, detour_weight=0.5, strict=True, **arguments)


def legal_actions(envs, rng):
    masks = envs.action_masks()
    return (rng.random(masks.shape) + masks).argmax(axis=1)


def shared_instances(envs):
    """Return the instances of two groups of three."""
    instances = list(envs.unwrapped.call("instance"))
    assert instances == [instances[0]] * 3 + [instances[3]] * 3
    return instances[0], instances[3]


@pytest.mark.parametrize("limit", [None, 9])
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", IDS)
def test_twins_share_instances_through_resets_and_rewards_sum_to_zero(env_id, mode, limit):
    envs = Twins(make(env_id, problem=[SHORT, UNEVEN], autoreset_mode=mode, max_episode_steps=limit), 3)
    rng, returns, seen, spread = np.random.default_rng(0), np.zeros(6), set(), 0
    envs.reset(seed=0)
    while len(seen) < 8:
        _, rewards, ended, cut, info = envs.step(legal_actions(envs, rng))
        np.testing.assert_allclose(rewards.reshape(2, 3).sum(axis=1), 0, atol=1e-9)
        returns, spread, done = returns + rewards, spread + abs(rewards).sum(), ended | cut
        if ended.any():
            costs = info.get("final_info", info)["cost"][ended].reshape(-1, 3)
            np.testing.assert_allclose(returns[ended], (costs.mean(1)[:, None] - costs).ravel(), atol=1e-9)
        if done.any():
            returns[done] = 0
            if mode == AutoresetMode.DISABLED:
                envs.reset(options={"reset_mask": done})
            seen |= {instance.name for instance in shared_instances(envs)}
    assert spread > 0


@pytest.mark.parametrize("env_id", IDS)
def test_twins_that_act_alike_see_the_same_and_gain_nothing(env_id):
    envs, rng = Twins(make(env_id), 3), np.random.default_rng(0)
    envs.reset()
    for _ in range(150):
        observations, rewards, *_ = envs.step(legal_actions(envs, rng)[::3].repeat(3))
        np.testing.assert_array_equal(observations, observations[::3].repeat(3, axis=0))
        np.testing.assert_allclose(rewards, 0, atol=1e-9)


def test_live_twins_pass_their_marks_at_the_same_times():
    envs, rng = Twins(make(IDS[1], 4, "S1-R8"), 4), np.random.default_rng(0)
    envs.reset(seed=0)
    batch, times, apart = envs.unwrapped._batch, [{} for _ in range(4)], False
    while not batch.over().any():
        for own, mark, now in zip(times, batch.marks(), envs.unwrapped.call("now"), strict=True):
            own.setdefault(mark, now)
        apart |= len(set(batch.marks())) > 1
        envs.step(legal_actions(envs, rng))
    assert apart
    assert all(own == times[0] for own in times)


def test_a_group_takes_the_seed_of_its_first_and_the_options_that_it_agrees_on():
    envs, plain = Twins(make(), 3), make()
    envs.reset()
    assert len(set(shared_instances(envs))) == 2
    np.testing.assert_array_equal(envs.reset(seed=5)[0][::3], plain.reset(seed=5)[0][::3])
    np.testing.assert_array_equal(envs.reset()[0][::3], plain.reset()[0][::3])
    envs.reset(seed=[1, 2, 3, None, 4, 5])
    shared_instances(envs)
    given = generate(SHORT)
    envs.reset(options={"instance": [given] * 3 + [None] * 3})
    assert shared_instances(envs)[0] == given
    for options in ({"instance": [given] + [None] * 5}, {"reset_mask": np.arange(6) < 2}):
        with pytest.raises(InputError, match=r"the twins 0 and \d differ"):
            envs.reset(options=options)


@pytest.mark.parametrize("env_id", IDS)
def test_statistics_inside_the_wrapper_keep_the_true_return(env_id):
    envs, rng, info = Twins(RecordEpisodeStatistics(make(env_id)), 3), np.random.default_rng(0), {}
    envs.reset(seed=0)
    while "episode" not in info:
        info = envs.step(legal_actions(envs, rng))[-1]
    np.testing.assert_allclose(info["episode"]["r"], -info["cost"])


@pytest.mark.parametrize("limit", [None, 9])
@pytest.mark.parametrize("env_id", IDS)
def test_the_wrapper_for_sb3_gives_the_same_rewards_and_true_statistics(env_id, limit):
    theirs = Twins(make(env_id, autoreset_mode=AutoresetMode.SAME_STEP, max_episode_steps=limit), 3)
    ours = SMCCVecEnv(6, env_id=env_id, problem=SHORT, detour_weight=0.5, max_episode_steps=limit)
    ours, rng, episodes = sb3.Twins(ours, 3), np.random.default_rng(0), 0
    assert len(np.unique(ours.reset(), axis=0)) <= 2
    ours.seed(3)
    np.testing.assert_array_equal(ours.reset(), theirs.reset(seed=3)[0])
    while episodes < 12:
        _, rewards, done, infos = ours.step(actions := legal_actions(ours, rng))
        np.testing.assert_allclose(rewards, theirs.step(actions)[1], atol=1e-3)
        episodes += done.sum()
        assert all(info["episode"]["r"] == pytest.approx(-info["cost"]) for info in infos if "cost" in info)
    ours.set_options([{"instance": generate(SHORT)}] + [{}] * 5)
    with pytest.raises(InputError, match="the twins 0 and 1 differ"):
        ours.reset()


def test_a_model_trained_on_twins_is_scored_like_any_other(tmp_path):
    envs = VecNormalize(sb3.Twins(SMCCVecEnv(4, problem=UNEVEN, strict=True), 2), norm_obs=False)
    model = MaskablePPO(ScorerPolicy, envs, n_steps=32, n_epochs=1, seed=0).learn(128)
    assert max(episode["r"] for episode in model.ep_info_buffer) <= 0
    model.save(tmp_path / "model.zip")
    with warnings.catch_warnings(action="error"):
        in_memory, zipped = from_model(model), load_sb3(tmp_path / "model.zip")
    assert in_memory.play(generate(UNEVEN)) == zipped.play(generate(UNEVEN))


def test_twins_that_were_parted_are_noticed():
    envs, rng = Twins(make(problem="S1-R8"), 3), np.random.default_rng(0)
    envs.reset(seed=0)
    envs.unwrapped.copy_episodes([0, 0, 3, 3, 3, 3])
    with pytest.raises(InputError, match="only within their group"):
        for _ in range(200):
            envs.step(legal_actions(envs, rng))


@pytest.mark.parametrize(("size", "cause"), [(1, "at least 2"), (2.0, "whole number"), (4, "make 8 of them")])
def test_a_bad_size_is_refused(size, cause):
    for wrapper, envs in ((Twins, make()), (sb3.Twins, SMCCVecEnv(6))):
        with pytest.raises(InputError, match=cause):
            wrapper(envs, size)


def test_another_kind_of_batch_is_refused():
    for envs in (make(vectorization_mode="sync"), SMCCVecEnv(8), gymnasium.make("SMCC-v0")):
        with pytest.raises(InputError, match=r"needs a batch from gymnasium\.make_vec"):
            Twins(envs)
    for envs in (make(), DummyVecEnv([lambda: gymnasium.make("SMCC-v0")])):
        with pytest.raises(InputError, match="needs an SMCCVecEnv"):
            sb3.Twins(envs)
