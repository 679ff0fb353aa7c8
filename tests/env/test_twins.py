"""Twins share their instances, and their rewards are relative while the totals stay true."""

import warnings

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.vector import AutoresetMode, VectorWrapper
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from sb3_contrib import QRDQN, MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import CallbackList, EvalCallback
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from smcc_agents import load_sb3
from smcc_agents.policy import ScorerPolicy
from smcc_agents.sb3.in_memory import from_model
from smcc_env import InputError, generate, get_problem, sb3
from smcc_env.sb3 import SMCCVecEnv
from smcc_env.versions import CONDITION_COLUMNS, VERSIONS
from smcc_env.wrappers import Twins

LIVE_IDS = [version.id for version in VERSIONS]
IDS = ["SMCC-v0", *LIVE_IDS]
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


@pytest.mark.parametrize("env_id", LIVE_IDS)
def test_live_twins_pass_their_marks_at_the_same_times(env_id):
    envs, rng = Twins(make(env_id, 4, "S1-R8"), 4), np.random.default_rng(0)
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


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("env_id", LIVE_IDS)
def test_an_idle_twin_may_only_hold_and_its_steps_are_marked_and_not_counted(env_id, mode):
    arguments = {"problem": SHORT, "delays": "rough", "lookahead": True, "detour_weight": 0.5}
    envs = Twins(
        RecordEpisodeStatistics(make(env_id, 3, SHORT, autoreset_mode=mode, delays="rough", lookahead=True)),
        3,
    )
    observations, info = envs.reset(seed=0)
    assert not info["idle"].any()
    singles = [gymnasium.make(env_id, **arguments) for _ in range(3)]
    for single in singles:
        single.reset(seed=0)
    columns = envs.unwrapped.columns
    idle_rows = np.zeros((4, len(columns)), np.float32)
    idle_rows[-1] = np.where(np.isin(columns, CONDITION_COLUMNS), observations[0, : len(columns)], 0)
    idle_rows[-1, np.isin(columns, ["eligible", "hold", "planned"])] = 1

    rng = np.random.default_rng(0)
    finished = np.zeros(3, bool)
    lengths = np.zeros(3, int)
    while not finished.all():
        for index in np.flatnonzero(finished):
            np.testing.assert_array_equal(observations[index], idle_rows.ravel())
        np.testing.assert_array_equal(info["action_mask"], observations[:, :: len(columns)])
        np.testing.assert_array_equal(info["action_mask"], envs.action_masks())
        actions = np.where(finished, 0, legal_actions(envs, rng))  # Even a strict batch ignores these.
        observations, _, ended, _, info = envs.step(actions)
        np.testing.assert_array_equal(info["idle"], finished)
        np.testing.assert_array_equal(info.get("final_info", info)["idle"], finished)
        assert not info["invalid_action"].any()
        for index in np.flatnonzero(~finished):
            finished[index] = singles[index].step(actions[index])[2]
            lengths[index] += 1
    assert ended.all()
    assert len(set(lengths)) > 1
    np.testing.assert_array_equal(info["episode"]["l"], lengths)
    assert observations[:, :: len(columns)].any(axis=1).all()
    assert not envs.step(legal_actions(envs, rng))[-1]["idle"].any()


def test_an_idle_twin_that_is_cut_short_does_not_idle_in_the_step_that_resets_it():
    envs = Twins(make(LIVE_IDS[-1], 2, max_episode_steps=60), 2)
    info = envs.reset(seed=0)[1]
    for _ in range(60):
        *_, cut, info = envs.step(
            [info["action_mask"][0].argmax(), np.flatnonzero(info["action_mask"][1])[-1]]
        )
    assert cut.all()
    assert info["idle"].tolist() == [True, False]
    assert not envs.step([0, 0])[-1]["idle"].any()


@pytest.mark.filterwarnings("ignore:The environment is already wrapped with a `Monitor`")
@pytest.mark.parametrize("monitor", [lambda envs: envs, VecMonitor])
@pytest.mark.parametrize("env_id", IDS)
def test_sb3s_infos_mark_idle_steps_and_its_lengths_leave_them_out(env_id, monitor):
    ours = sb3.Twins(monitor(SMCCVecEnv(6, env_id=env_id, problem=SHORT, detour_weight=0.5)), 3)
    theirs = Twins(make(env_id, autoreset_mode=AutoresetMode.SAME_STEP), 3)
    ours.seed(0)
    ours.reset()
    theirs.reset(seed=0)
    rng = np.random.default_rng(0)
    lengths = np.zeros(6, int)
    idle_steps = 0
    episodes = 0
    while episodes < 12:
        actions = legal_actions(ours, rng)
        _, _, done, infos = ours.step(actions)
        idle = theirs.step(actions)[-1]["idle"]
        assert [info["idle"] for info in infos] == idle.tolist()
        lengths += ~idle
        assert [info["episode"]["l"] for info in infos if "episode" in info] == lengths[done].tolist()
        lengths[done] = 0
        idle_steps += idle.sum()
        episodes += done.sum()
    assert (idle_steps > 0) == (env_id in LIVE_IDS)


class ToTorch(VectorWrapper):
    """What Gymnasium's `NumpyToTorch` does to a step, without the package that it needs."""

    def step(self, actions):
        *arrays, info = self.env.step(actions)
        return *map(torch.from_numpy, arrays), info


@pytest.mark.parametrize("env_id", IDS)
def test_twins_take_tensors_from_an_inner_wrapper(env_id):
    plain = Twins(make(env_id), 3)
    converted = Twins(ToTorch(make(env_id)), 3)
    plain.reset(seed=0)
    converted.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(150):
        actions = legal_actions(plain, rng)
        assert torch.equal(converted.step(actions)[1], torch.from_numpy(plain.step(actions)[1]))


@pytest.mark.parametrize("env_id", IDS)
def test_skrl_finds_what_it_looks_for(env_id):
    """It knows an environment by a direct base from Gymnasium, and renders a batch through `call`."""
    twins = Twins(make(env_id, render_mode="ansi"), 3)
    for env in (twins, twins.unwrapped, gymnasium.make(env_id).unwrapped):
        assert any(base.__module__.startswith("gymnasium.") for base in type(env).__bases__)
    twins.reset(seed=0)
    assert twins.call("render") == twins.render()


def sb3_twins():
    return sb3.Twins(SMCCVecEnv(4, problem=SHORT), 2)


@pytest.mark.parametrize("algorithm", [DQN, QRDQN])
def test_replay_on_twins_gets_a_warning(algorithm):
    with pytest.warns(UserWarning, match=f"{algorithm.__name__} replays old steps"):
        algorithm("MlpPolicy", VecNormalize(sb3_twins()), buffer_size=100, seed=0).learn(8)


def test_an_evaluation_on_twins_gets_a_warning():
    model = PPO("MlpPolicy", sb3_twins(), n_steps=16, seed=0)
    with pytest.warns(UserWarning, match="scores 2 copies of each instance"):
        evaluate_policy(model, model.get_env(), 2)


@pytest.mark.filterwarnings("ignore:The environment is already wrapped with a `Monitor`")
@pytest.mark.parametrize(
    ("algorithm", "evaluation"), [(PPO, EvalCallback), (MaskablePPO, MaskableEvalCallback)]
)
def test_an_evaluation_callback_is_shown_the_recipe_that_works(algorithm, evaluation):
    def learn(env):
        callback = evaluation(VecNormalize(env, training=False), eval_freq=16, n_eval_episodes=4, verbose=0)
        algorithm("MlpPolicy", VecNormalize(sb3_twins()), n_steps=16, n_epochs=1, seed=0).learn(
            64, [CallbackList([callback])]
        )
        return callback

    with pytest.warns(UserWarning, match="will fail.*VecMonitor"), pytest.raises(AssertionError):
        learn(SMCCVecEnv(4, problem=SHORT))
    with pytest.warns(UserWarning, match="copies of each instance.*VecMonitor"):
        learn(sb3_twins())
    env = VecMonitor(SMCCVecEnv(4, problem=SHORT))
    with warnings.catch_warnings(action="error"):
        assert -np.inf < learn(env).last_mean_reward <= 0
    assert len(set(env.get_attr("instance"))) == 4


def test_sb3s_seeds_share_instances_unless_they_are_far_apart():
    def instances(seed):
        env = SMCCVecEnv(8, problem=SHORT)
        PPO("MlpPolicy", env, seed=seed)
        env.reset()
        return set(env.get_attr("instance"))

    assert len(instances(0) & instances(1)) == 7
    assert not instances(0) & instances(1000)
