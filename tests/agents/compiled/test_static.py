"""Compiled inference chooses as torch does."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

from smcc_agents import Learned, Scorer, load_dispatcher, pretrained, save_dispatcher
from smcc_agents.compiled.forward import score
from smcc_agents.networks import weights_of
from smcc_agents.policy import ScorerPolicy
from smcc_agents.storage import SHIPPED
from smcc_env import InputError, SMCCEnv, generate, suite
from smcc_env.sb3 import SMCCVecEnv
from support import random_instance, run_python


@pytest.mark.parametrize("seed", range(12))
def test_compiled_scores_are_those_of_torch(seed):
    torch.manual_seed(seed)
    scorer, rows = Scorer(12, hidden=1 + 21 * seed, layers=2 + seed % 3), torch.randn(20, 1 + seed % 8, 12)
    rows[..., 0] = 1
    rows *= torch.rand(*rows.shape[:2], 1) < 0.7
    expected = scorer(rows.flatten(1)).detach()
    np.testing.assert_allclose(score(weights_of(scorer), rows.flatten(1).numpy()), expected, atol=1e-5)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_compiled_episode_is_the_one_that_torch_plays_through_the_environment(name):
    by_torch = Learned(pretrained(name).scorer)
    for instance in [generate("S1-R8"), generate(plant="baosteel"), *map(random_instance, range(5))]:
        assert pretrained(name).solve(instance).schedule == by_torch.play(instance)


@pytest.mark.parametrize(("order", "choices"), [("seq1", 1), ("seq2", 1), ("seq3", 1), ("sweep", 3)])
def test_compiled_episodes_keep_the_order_and_the_choices(order, choices):
    torch.manual_seed(0)
    dispatcher = Learned(Scorer(116), order, choices=choices)
    for instance in map(random_instance, range(5)):
        assert dispatcher.solve(instance).schedule == dispatcher.play(instance)


def test_stored_weights_solve_sample_and_act_without_torch():
    code = """
import sys, smcc_env, smcc_agents
dispatcher, instance = smcc_agents.pretrained(), smcc_env.generate("S1-R8")
assert dispatcher.play(instance) == dispatcher.solve(instance).schedule
dispatcher.best_of(4).solve(instance)
print("torch" in sys.modules)
"""
    assert run_python(code) == "False\n"


def test_pretrained_v1_repeats_the_figures_of_its_release():
    assert pretrained("pretrained-v1").waiting(suite("S1-R7")).mean() == pytest.approx(149, abs=0.5)
    assert (
        pretrained("pretrained-v1").best_of(8).solve(generate("S1-R4", split="validation")).schedule.waiting
        == 458
    )


class Contrary(Scorer):
    def forward(self, observations):
        return -super().forward(observations)


class First(Learned):
    def act(self, observation, env):
        return 0


def test_whatever_changes_the_choices_is_not_bypassed_by_compiled_code():
    instance, hooked, edited, contrary = generate("S1-R8"), pretrained(), pretrained(), Contrary(116, 256, 4)
    hooked.scorer.score.register_forward_hook(lambda module, inputs, output: -output)
    edited.scorer.score.weight.data *= -1
    contrary.load_state_dict(pretrained("pretrained-v1").scorer.state_dict())
    for dispatcher in (hooked, edited, Learned(contrary), First(pretrained().scorer)):
        schedule = dispatcher.solve(instance).schedule
        assert schedule == dispatcher.play(instance)
        assert schedule.waiting > 3 * pretrained().solve(instance).schedule.waiting


def test_a_scorer_with_another_forward_is_not_read_back_as_a_plain_one(tmp_path):
    save_dispatcher(Learned(Contrary(12)), path := tmp_path / "w.safetensors")
    with pytest.raises(InputError, match=r"Contrary.*--network"):
        load_dispatcher(path)


def test_the_best_of_several_neither_waits_nor_costs_more_than_one_pass():
    one = replace(pretrained(), detour_weight=1)
    pairs = [
        (one.solve(instance).schedule, one.best_of(8).solve(instance).schedule)
        for instance in (generate("S1-R8", seed) for seed in range(8))
    ]
    assert all(many.waiting <= first.waiting and many.excess <= first.excess for first, many in pairs)
    assert any(many.detour < first.detour for first, many in pairs)


def test_weights_in_read_only_memory_still_play():
    buffers, instance = [], generate("S1-R8")
    stream = pickle.dumps(pretrained(), 5, buffer_callback=buffers.append)
    copy = pickle.loads(stream, buffers=[bytes(each) for each in buffers])
    assert copy.solve(instance) == pretrained().solve(instance)


def test_an_observation_without_the_look_ahead_is_refused():
    env = SMCCEnv("S1-R8")
    with pytest.raises(InputError, match="lookahead=True"):
        pretrained().act(env.reset(seed=0)[0], env)


def test_the_scorer_policy_refuses_normalised_observations_but_not_rewards():
    def learn(**normalising):
        MaskablePPO(ScorerPolicy, VecNormalize(SMCCVecEnv(4), **normalising), n_steps=16).learn(64)

    learn(norm_obs=False)
    with pytest.raises(InputError, match=r"VecNormalize\(norm_obs=False\)"):
        learn()
