"""Models of SMCC-Live-v0 are scored as those of SMCC-v0 are."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from smcc_agents.sb3.forensics import looks_unchanged
from smcc_baselines import heuristic
from smcc_env import InputError, generate
from smcc_env.live import Delays, SMCCLiveEnv, SMCCLiveVectorEnv, Terms
from smcc_env.primitives import setups_of
from smcc_env.sb3 import SMCCVecEnv
from smcc_training import ValidationCallback
from smcc_training.live import get_live_policy, simulate
from support import random_instance

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LIVE, INSTANCE = "SMCC-Live-v0", generate("S1-R8", split="validation")
SHORT = {"n_steps": 16, "batch_size": 32, "n_epochs": 1}
SETTINGS = {
    PPO: SHORT,
    MaskablePPO: SHORT,
    RecurrentPPO: SHORT,
    DQN: {"buffer_size": 100, "learning_starts": 40},
}


def trained(env, algorithm=PPO, callback=None):
    policy = "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    return algorithm(policy, env, seed=0, device="cpu", **SETTINGS[algorithm]).learn(64, callback)


def plain_loop(model, seed, **arguments):
    env, state, finished = SMCCLiveEnv(instance=INSTANCE, version=0, **arguments), None, False
    observation, info = env.reset(seed=seed)
    while not finished:
        masks = {"action_masks": info["action_mask"]} if isinstance(model, MaskablePPO) else {}
        seen = model.env.normalize_obs(observation) if isinstance(model.env, VecNormalize) else observation
        action, state = model.predict(seen, state, deterministic=True, **masks)
        observation, _, finished, _, info = env.step(action)
    return info["cost"]


@pytest.mark.parametrize("normalised", [False, True])
@pytest.mark.parametrize("algorithm", SETTINGS)
def test_a_model_scores_as_in_a_plain_loop_in_memory_and_as_a_zip(tmp_path, algorithm, normalised):
    arguments = {"lookahead": normalised, "max_devices": 4}  # so that some actions are always masked
    env = SMCCVecEnv(2, env_id=LIVE, problem="S1-R8", **arguments)
    model = trained(env := VecNormalize(env) if normalised else env, algorithm)
    model.save(path := tmp_path / "model.zip")
    statistics = {"vecnormalize": tmp_path / "own.pkl"} if normalised else {}
    if normalised:
        env.save(tmp_path / "own.pkl")
    result = simulate(
        INSTANCE, policies={"model": model, "zip": path}, env=LIVE, days=1, trust_zip=True, **statistics
    )
    ours, zipped, *_ = result.scores
    assert ours.cost == zipped.cost == plain_loop(model, ours.seed, **arguments)


def test_the_callback_validates_under_the_conditions_of_training(tmp_path):
    conditions = {"delays": "rough", "terms": Terms(break_cost=1000)}
    env = gymnasium.make(LIVE, problem="S1-R8", plan=heuristic("H11"), **conditions)
    callback = ValidationCallback(folder=tmp_path, instances=1)
    PPO("MlpPolicy", env, n_steps=64, seed=0).learn(64, callback)
    best = get_live_policy(callback.best_path, trust_zip=True)
    result = simulate(INSTANCE, "H11", {"best": best}, env=LIVE, days=4, **conditions)
    assert callback.best["cost"] == pytest.approx(result.mean(("H11", "best")))
    assert callback.best["cut_vs_reroute"] == pytest.approx(
        result.cut(("H11", "best"), result.reference).value
    )


def test_a_model_whose_observations_were_changed_or_that_plans_is_refused(tmp_path):
    env = gymnasium.make(LIVE, problem="S1-R8")
    env = gymnasium.wrappers.TransformObservation(env, lambda seen: seen.clip(-1, 1), env.observation_space)
    model = PPO("MlpPolicy", env, n_steps=64, seed=0).learn(64)
    with pytest.raises(InputError, match="LiveDispatcher"):
        simulate(INSTANCE, env=LIVE, policies=model)
    with pytest.raises(InputError, match="give it as the --plan"):
        simulate(INSTANCE, env=LIVE, policies=PPO("MlpPolicy", SMCCVecEnv(1)))
    trained(VecNormalize(SMCCVecEnv(2, env_id=LIVE))).save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="--vecnormalize"):
        get_live_policy(tmp_path / "model.zip", trust_zip=True)


def test_no_true_observation_is_taken_for_a_changed_one():
    instances, rng = [random_instance(seed) for seed in range(20)], np.random.default_rng(0)
    for sources in ({"instance": instances}, {"problem": "S3-R4", "lookahead": True}):
        envs = SMCCVecEnv(32, env_id=LIVE, delays="rough", **sources)
        envs.reset()
        for _ in range(300):
            observations = envs.step(rng.integers(envs.action_space.n, size=32))[0]
            assert looks_unchanged(observations, envs.observation_space.smcc_arguments)


def test_sb3s_copies_can_draw_their_futures_anew():
    ours, theirs = SMCCVecEnv(2, env_id=LIVE), SMCCLiveVectorEnv(2, version=0)
    ours.seed(0), ours.reset(), theirs.reset(seed=0)
    totals = []
    for envs in (ours, theirs):
        envs.copy_episodes([0, 0], future=5)
        totals.append(sum(envs.step(np.zeros(2, int))[1] for _ in range(100)))
    assert totals[0] == pytest.approx(totals[1]) and totals[0][0] != totals[0][1]


@pytest.mark.parametrize("batch", [DummyVecEnv, partial(SubprocVecEnv, start_method="fork")])
def test_each_environment_tells_its_own_setup(batch):
    delays = [Delays(breakdowns=1), Delays(breakdowns=5)]
    envs = VecNormalize(batch([partial(gymnasium.make, LIVE, delays=chosen) for chosen in delays]))
    assert [setup.conditions.delays for setup in setups_of(envs)] == delays
    envs.close()
    foreign = batch([partial(gymnasium.make, "CartPole-v1")])
    assert setups_of(foreign) == []
    foreign.close()
