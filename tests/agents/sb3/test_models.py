import pickle
import random
from pathlib import Path

import cloudpickle
import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import ARS, QRDQN, TRPO, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from smcc_agents import load_sb3
from smcc_agents.sb3.forensics import looks_out_of_turn, looks_unchanged
from smcc_agents.sb3.in_memory import from_model
from smcc_env import InputError, SMCCEnv, generate
from smcc_env.primitives import ORDERS
from smcc_env.sb3 import SMCCVecEnv
from smcc_training import ValidationCallback, evaluate
from support import random_instance

pytestmark = pytest.mark.filterwarnings("error:.*(is assumed|not saved together|is scored without)")

INSTANCES = [generate("S1-R8", seed, split="validation") for seed in range(2)]
SHORT = {"n_steps": 16, "batch_size": 32}
SETTINGS = {
    PPO: SHORT | {"n_epochs": 1},
    MaskablePPO: SHORT | {"n_epochs": 1},
    RecurrentPPO: SHORT | {"n_epochs": 1, "policy_kwargs": {"lstm_hidden_size": 16}},
    TRPO: SHORT,
    A2C: {},
    DQN: {"buffer_size": 100, "learning_starts": 40},
    QRDQN: {"buffer_size": 100, "learning_starts": 40, "policy_kwargs": {"n_quantiles": 4}},
    ARS: {"n_delta": 2, "zero_policy": False},
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def batch(wrapper=None, **arguments):
    return make_vec_env(
        lambda: gymnasium.make("SMCC-v0", problem="S1-R8", **arguments), 2, wrapper_class=wrapper
    )


def trained(env, algorithm=PPO, policy="MlpPolicy", seed=0, callback=None):
    policy = "MlpLstmPolicy" if algorithm is RecurrentPPO else policy
    model = algorithm(policy, env, seed=seed, device="cpu", **SETTINGS[algorithm]).learn(64, callback)
    model.save("model.zip")
    return model


def plain_loop(model, statistics=None, remember=True, **arguments):
    """Return the schedules of the loop that SB3's manual gives."""
    schedules = []
    for instance in INSTANCES:
        env, state, finished = SMCCEnv(instance=instance, **arguments), None, False
        observation, info = env.reset()
        while not finished:
            masks = {"action_masks": info["action_mask"]} if isinstance(model, MaskablePPO) else {}
            seen = statistics.normalize_obs(observation) if statistics else observation
            action, state = model.predict(seen, state if remember else None, deterministic=True, **masks)
            observation, _, finished, _, info = env.step(action)
        schedules.append(env.schedule())
    return schedules


def played(dispatcher):
    return [dispatcher.solve(instance).schedule for instance in INSTANCES]


@pytest.mark.parametrize("algorithm", SETTINGS)
def test_every_discrete_algorithm_plays_as_in_a_plain_loop(algorithm):
    model = trained(batch(), algorithm)
    truth = plain_loop(model)
    assert played(load_sb3("model.zip")) == played(from_model(model)) == truth
    if algorithm is RecurrentPPO:
        assert plain_loop(model, remember=False) != truth


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_a_normalised_model_needs_its_own_statistics(algorithm):
    trained(other := VecNormalize(batch()), algorithm, seed=1)
    other.save("other.pkl")
    model = trained(env := VecNormalize(batch()), algorithm)
    env.save("own.pkl")
    truth = plain_loop(model, env)
    assert truth != plain_loop(model)
    loaded = load_sb3("model.zip", vecnormalize="own.pkl")
    assert played(loaded) == played(cloudpickle.loads(cloudpickle.dumps(loaded))) == truth
    assert played(from_model(model)) == truth
    with pytest.raises(InputError, match=r"was trained under VecNormalize.*--vecnormalize"):
        load_sb3("model.zip")
    with pytest.raises(InputError, match="was trained under VecNormalize"):
        from_model(algorithm.load("model.zip"))
    with pytest.raises(InputError, match=r"other.pkl: .*another run"):
        load_sb3("model.zip", vecnormalize="other.pkl")


def test_statistics_are_found_where_checkpoints_and_the_zoo_put_them():
    run = Path("SMCC-v0_1")
    checkpoints = CheckpointCallback(20, "checkpoints", "my_model", save_vecnormalize=True)
    model = trained(env := VecNormalize(batch()), callback=checkpoints)
    (run / "SMCC-v0").mkdir(parents=True)
    model.save(run / "SMCC-v0.zip")
    env.save(run / "SMCC-v0/vecnormalize.pkl")
    assert played(load_sb3(run / "SMCC-v0.zip")) == plain_loop(model, env)

    early = Path("checkpoints/my_model_40_steps.zip")
    statistics = VecNormalize.load("checkpoints/my_model_vecnormalize_40_steps.pkl", batch())
    assert played(load_sb3(early)) == plain_loop(PPO.load(early), statistics)
    best = early.rename(run / "best_model.zip")
    with pytest.warns(UserWarning, match="not saved together"):
        assert played(load_sb3(best)) == plain_loop(PPO.load(best), env)


def test_statistics_that_do_not_belong_are_refused():
    VecNormalize(batch()).save("fresh.pkl")
    VecNormalize(batch(lookahead=True)).save("wide.pkl")
    Path("list.pkl").write_bytes(pickle.dumps([]))
    model = trained(VecNormalize(batch(), norm_obs=False))
    assert played(load_sb3("model.zip")) == played(from_model(model)) == plain_loop(model)
    for file, cause in {
        "fresh.pkl": "were not normalised",
        "wide.pkl": "not those of the model",
        "list.pkl": "but a list",
        "model.zip": "not a saved VecNormalize",
        "none.pkl": "no such file",
    }.items():
        with pytest.raises(InputError, match=f"{file}: .*{cause}"):
            load_sb3("model.zip", vecnormalize=file)


def test_a_normalised_model_that_was_loaded_onto_a_bare_environment_is_refused():
    trained(VecNormalize(batch()))
    model = PPO.load("model.zip", batch())
    with pytest.raises(InputError, match=r"VecNormalize.load"):
        from_model(model)
    model.save("again.zip")
    with pytest.raises(InputError, match="may have been trained under VecNormalize"):
        load_sb3("again.zip")


def transformed(function):
    return lambda env: wrappers.TransformObservation(env, function, env.observation_space)


class Halved(gymnasium.Wrapper):
    def step(self, action):
        observation, *rest = self.env.step(action)
        return observation / 2, *rest


@pytest.mark.parametrize(
    "make",
    [
        lambda: batch(wrappers.NormalizeObservation),
        lambda: batch(lambda env: wrappers.RescaleObservation(env, np.float32(-1), np.float32(1))),
        lambda: batch(lambda env: wrappers.FrameStackObservation(env, 2)),
        lambda: batch(transformed(np.tanh)),
        lambda: batch(transformed(lambda observation: observation.clip(-1, 1))),
        lambda: batch(Halved),
        lambda: VecFrameStack(batch(), 2),
        lambda: VecNormalize(batch(transformed(np.tanh))),
        lambda: VecFrameStack(VecNormalize(batch()), 2),
    ],
)
def test_observations_that_cannot_be_repeated_are_refused(make):
    model = trained(make())
    for convert in (lambda: load_sb3("model.zip"), lambda: from_model(model)):
        with pytest.raises(InputError, match="write a Dispatcher"):
            convert()


def test_a_wrapper_of_rewards_is_harmless_and_an_unknown_one_is_named():
    model = trained(batch(lambda env: wrappers.TransformReward(env, lambda reward: reward / 60)))
    assert played(from_model(model)) == plain_loop(model)
    with pytest.warns(UserWarning, match="is scored without Mine"):
        from_model(PPO("MlpPolicy", batch(type("Mine", (gymnasium.Wrapper,), {}))))
    with pytest.raises(InputError, match="not SMCC-v0"):
        from_model(PPO("MlpPolicy", "CartPole-v1"))
    with pytest.raises(InputError, match="differ in their arguments"):
        from_model(PPO("MlpPolicy", DummyVecEnv([SMCCEnv, lambda: SMCCEnv(order="seq2")])))


@pytest.mark.parametrize(
    "arguments",
    [
        {"order": "seq3"},
        {"lookahead": True, "detour_weight": 0.5},
        {"max_devices": 6},
        {"choices": 2},
        {"observation": "graph", "window": 4},
        {"observation": "graph", "choices": 2},
    ],
    ids=str,
)
def test_a_model_brings_the_arguments_of_its_environment(arguments):
    env = SMCCVecEnv(2, problem="S1-R8", **arguments)
    model = trained(env, MaskablePPO, "MultiInputPolicy" if "observation" in arguments else "MlpPolicy")
    assert played(load_sb3("model.zip")) == played(from_model(model)) == plain_loop(model, **env.arguments)
    with pytest.warns(UserWarning, match=r"was trained in the order s.*; seq2 is used"):
        assert load_sb3("model.zip", order="seq2").order == "seq2"


def test_a_model_that_is_fine_tuned_in_another_order_is_scored_in_that():
    model = trained(SMCCVecEnv(16, problem="S1-R8"))
    model.set_env(SMCCVecEnv(16, problem="S1-R8", order="seq1"))
    model.learn(512).save("stale.zip")
    truth = plain_loop(model, order="seq1")
    assert truth != plain_loop(model)
    with pytest.warns(UserWarning, match="may have been trained in another"):
        load_sb3("stale.zip")
    with pytest.warns(UserWarning, match="seq1 is used"):
        assert played(load_sb3("stale.zip", order="seq1")) == truth
    model.learn(1, callback := ValidationCallback(folder="best", instances=2))
    assert played(load_sb3(callback.best_path)) == plain_loop(model, order="seq1")


@pytest.mark.parametrize("algorithm", [PPO, DQN])
@pytest.mark.parametrize("keys", [None, ["operation_start"]])
def test_a_graph_that_is_normalised_in_whole_or_in_part_needs_its_statistics(algorithm, keys):
    graph = {"observation": "graph", "window": 4}
    model = trained(env := VecNormalize(batch(**graph), norm_obs_keys=keys), algorithm, "MultiInputPolicy")
    env.save("own.pkl")
    with pytest.raises(InputError, match="trained under VecNormalize"):
        load_sb3("model.zip")
    truth = plain_loop(model, env, **env.get_attr("arguments")[0])
    assert played(load_sb3("model.zip", vecnormalize="own.pkl")) == played(from_model(model)) == truth
    trained(batch(**graph), algorithm, "MultiInputPolicy")
    assert load_sb3("model.zip").statistics is None


def test_a_zip_of_the_first_release_does_not_say_its_order():
    def train(order):
        env = SMCCVecEnv(8, problem="S1-R8", order=order)
        vars(env.observation_space).pop("smcc_arguments")
        return trained(env)

    model = train("seq3")
    with pytest.raises(InputError, match="give its order with --order"):
        load_sb3("model.zip")
    assert played(load_sb3("model.zip", order="seq3")) == plain_loop(model, order="seq3")
    model = train("sweep")
    with pytest.warns(UserWarning, match="sweep is assumed"):
        assert played(load_sb3("model.zip")) == plain_loop(model)


def test_evaluating_a_model_in_memory_leaves_its_training_as_it_was():
    model = trained(env := VecNormalize(SMCCVecEnv(2, problem="S1-R8", order="seq1")))
    truth = [schedule.waiting for schedule in plain_loop(model, env, order="seq1")]
    env.save("own.pkl")

    def state():
        streams = random.getstate(), np.random.get_state(), torch.get_rng_state().numpy()  # noqa: NPY002
        return pickle.dumps((streams, env.obs_rms, [module.training for module in model.policy.modules()]))

    model.policy.set_training_mode(True)
    before = state()
    evaluation = evaluate(
        {"ppo": model, "zip": "model.zip"}, {"p": INSTANCES}, trust_zip=True, vecnormalize="own.pkl"
    )
    assert evaluation.values("ppo", "p").tolist() == evaluation.values("zip", "p").tolist() == truth
    assert (state(), model.get_env()) == (before, env)
    assert (
        evaluate(model, {"p": INSTANCES}).policies == evaluate([model], {"p": INSTANCES}).policies == ("PPO",)
    )


def episode(seed, **arguments):
    env, rng, seen, finished = SMCCEnv(**arguments), random.Random(seed), [], False
    observation, _ = env.reset(seed=seed)
    while not finished:
        seen.append(observation)
        observation, _, finished, _, _ = env.step(rng.choice(env.action_masks().nonzero()[0]))
    return np.array(seen), env.arguments


@pytest.mark.parametrize("arguments", [*({"order": order} for order in ORDERS), {"choices": 3}], ids=str)
def test_no_true_observation_is_taken_for_a_changed_one(arguments):
    for seed in range(30):
        assert looks_unchanged(
            *episode(seed, instance=random_instance(seed), lookahead=seed < 5, **arguments)
        )
    assert looks_unchanged(*episode(0, problem="S3-R4", **arguments))


def test_no_sweep_of_a_generated_problem_is_taken_for_another_order():
    for seed, problem in enumerate(["S3-R4", "S2-R8", "S2-R1", "S2-R7"]):
        assert not looks_out_of_turn(*episode(seed, problem=problem))
    assert not looks_out_of_turn(*episode(0, plant="baosteel"))
