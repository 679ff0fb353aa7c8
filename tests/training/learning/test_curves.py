"""The validation curves in a user's own training."""

import gymnasium
import numpy as np
import pytest
import torch
from safetensors.torch import load_file
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.tensorboard import SummaryWriter

from smcc_agents import Learned, Scorer, load_dispatcher, load_sb3
from smcc_agents.sb3.in_memory import from_model
from smcc_baselines import heuristic
from smcc_env import InputError, generate
from smcc_env.sb3 import SMCCVecEnv
from smcc_training import ValidationCallback, log_validation

INSTANCES = [generate("S1-R8", seed, split="validation") for seed in range(2)]


def curve(folder, tag="validation/waiting"):
    return [(event.step, event.value) for event in EventAccumulator(str(folder)).Reload().Scalars(tag)]


def waiting(policy):
    return np.mean([policy.solve(each).schedule.waiting for each in INSTANCES])


def normalised_ppo(**arguments):
    return PPO(
        "MlpPolicy", VecNormalize(SMCCVecEnv(4, problem="S1-R8")), n_steps=32, n_epochs=2, seed=0, **arguments
    )


def test_the_curves_join_those_of_the_model_and_its_best_scores_the_same_from_disk(tmp_path):
    callback = ValidationCallback(every=200, instances=2)
    normalised_ppo(tensorboard_log=tmp_path).learn(512, callback)
    points = curve(folder := tmp_path / "PPO_1")
    assert [step for step, _ in points] == [200, 400, 512]
    assert curve(folder, "train/value_loss")
    for name in ("H13", "greedy"):
        assert curve(folder / name) == [(step, waiting(heuristic(name))) for step, _ in points]
    assert (
        waiting(load_sb3(callback.best_path)) == callback.best["waiting"] == min(value for _, value in points)
    )


def test_validating_does_not_change_the_training(tmp_path):
    plain = normalised_ppo().learn(256)
    watched = normalised_ppo().learn(256, ValidationCallback(folder=tmp_path, every=100, instances=1))
    torch.testing.assert_close(plain.policy.state_dict(), watched.policy.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize(
    ("algorithm", "policy", "settings"),
    [
        (DQN, "MlpPolicy", {"buffer_size": 100}),
        (RecurrentPPO, "MlpLstmPolicy", {"n_steps": 16, "batch_size": 16}),
    ],
)
def test_other_algorithms_are_validated_in_their_own_order(tmp_path, algorithm, policy, settings):
    env, callback = (
        gymnasium.make("SMCC-v0", problem="S1-R8", order="seq3"),
        ValidationCallback(None, tmp_path, instances=2),
    )
    algorithm(policy, env, **settings).learn(16, callback)
    best = load_sb3(callback.best_path)
    assert (best.order, curve(tmp_path)) == ("seq3", [(16, waiting(best))])


def test_the_best_model_of_another_training_is_not_overwritten(tmp_path):
    model, callback = normalised_ppo(), ValidationCallback(folder=tmp_path, instances=1)
    model.learn(1, callback).learn(1, callback, reset_num_timesteps=False)
    with pytest.raises(InputError, match="another folder"):
        model.learn(1, ValidationCallback(folder=tmp_path))


@pytest.mark.parametrize("given", [False, True])
def test_one_callback_keeps_the_best_of_each_model(tmp_path, recwarn, given):
    callback, kept = ValidationCallback(folder=tmp_path / "best" if given else None, instances=2), {}
    for seed in range(3):
        env = SMCCVecEnv(4, problem="S1-R8")
        model = PPO("MlpPolicy", env, n_steps=16, seed=seed, tensorboard_log=tmp_path).learn(64, callback)
        kept[callback.best_path] = waiting(from_model(model))
        assert callback.best["waiting"] == kept[callback.best_path]
    assert [waiting(load_sb3(path)) for path in kept] == list(kept.values())
    assert len(set(kept.values())) == 3
    assert any("this one's goes to" in str(each.message) for each in recwarn) == given


@pytest.mark.parametrize("reloaded", [False, True])
def test_a_training_goes_on_with_a_new_callback_and_keeps_its_earlier_best(tmp_path, reloaded):
    model = normalised_ppo(tensorboard_log=tmp_path).learn(1024, first := ValidationCallback(instances=2))
    before = first.best_path.read_bytes()
    if reloaded:
        model = PPO.load(first.best_path, model.get_env())
    model.policy.action_net.bias.data[0] = 100  # it now always takes the first device
    model.learn(1, second := ValidationCallback(instances=2), reset_num_timesteps=False)
    assert second.figures["waiting"] > second.best["waiting"]
    assert (second.best, second.best_path.read_bytes()) == (first.best, before)
    assert [step for step, _ in curve(first.folder)] == [1024, 1152]


def test_a_model_that_trains_on_given_instances_needs_problems(tmp_path):
    model = PPO("MlpPolicy", gymnasium.make("SMCC-v0", instance=INSTANCES[0]))
    with pytest.raises(InputError, match="what problems"):
        model.learn(1, ValidationCallback(folder=tmp_path))


def test_one_call_gives_a_plain_loop_the_curves_and_keeps_its_best(tmp_path):
    network = torch.nn.Linear(1, 1)

    def act(observation, env):
        return (network.bias.item() * observation[1::12]).argmin()

    with SummaryWriter(tmp_path) as writer:
        for step, bias in enumerate([-1, 1, 0]):
            network.bias.data.fill_(bias)
            figures = log_validation(act, writer, step, "S1-R8", instances=2, keep=network)
    assert curve(tmp_path)[-1] == (2, figures["waiting"])
    assert curve(tmp_path / "H13") == [(step, waiting(heuristic("H13"))) for step in range(3)]
    assert load_file(tmp_path / "best.safetensors")["bias"] == 1


def test_a_learned_dispatcher_is_kept_as_one(tmp_path):
    with SummaryWriter(tmp_path) as writer:
        figures = log_validation(Learned(Scorer(12), choices=2), writer, 0, "S1-R8", instances=2)
    assert waiting(load_dispatcher(tmp_path)) == figures["waiting"]
