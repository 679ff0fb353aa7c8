import pickle

import numpy as np
import pytest
import torch

from smcc_agents import Scorer, load_dispatcher, pretrained, save_dispatcher
from smcc_agents.compiled.forward import score
from smcc_agents.live import LiveLearned, load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_baselines import heuristic
from smcc_baselines.live import Reroute
from smcc_env import InputError, generate
from smcc_env.live import SMCCLiveEnv, validate_outcome
from support import random_instance, run_python


@pytest.mark.parametrize(("hidden", "layers", "lookahead"), [(32, 2, True), (7, 2, False), (70, 4, True)])
def test_the_compiled_scores_are_torchs(hidden, layers, lookahead):
    for seed in range(4):
        torch.manual_seed(seed)
        env = SMCCLiveEnv(instance=random_instance(seed, devices=7), lookahead=lookahead)
        scorer = Scorer(len(env.columns), hidden, layers)
        policy, (observation, _), finished = LiveLearned(scorer), env.reset(seed=seed), False
        while not finished:
            action, mask = policy.act(observation, env), env.action_masks()
            expected = scorer(torch.from_numpy(observation[None]))[0].detach().numpy()
            np.testing.assert_allclose(
                score(policy.weights, observation[None])[0, mask], expected[mask], atol=1e-5
            )
            assert mask[action] and expected[action] > expected.max() - 1e-5
            observation, _, finished, _, _ = env.step(action)


@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_loop_gives_the_valid_days_of_the_environment(seed):
    plan, policy = heuristic("H13").solve(random_instance(seed, devices=6)).schedule, pretrained_live()
    outcomes = policy.play_days(plan, [0, 1])
    assert outcomes == [pickle.loads(pickle.dumps(policy)).play(plan, day) for day in (0, 1)]
    assert not any(map(validate_outcome, outcomes))


def test_the_shipped_policy_costs_a_tenth_less_than_reroute_and_breaks_no_more():
    instances = [generate(f"S2-R{number}", 100, split="validation") for number in range(1, 9)]
    plans = [heuristic("greedy").solve(instance).schedule for instance in instances]
    ours, theirs = (
        np.mean([day.totals for plan in plans for day in policy.play_days(plan, range(8))], axis=0)
        for policy in (pretrained_live(), Reroute())
    )
    assert ours[0] < 0.9 * theirs[0] and ours[-1] <= theirs[-1]


def test_weights_are_for_one_environment(tmp_path):
    save_live_dispatcher(pretrained_live(), tmp_path / "live.safetensors")
    save_dispatcher(pretrained(), tmp_path / "static.safetensors")
    np.testing.assert_equal(
        load_live_dispatcher(tmp_path / "live.safetensors").weights, pretrained_live().weights
    )
    with pytest.raises(InputError, match="for SMCC-Live-v0, not"):
        load_dispatcher(tmp_path / "live.safetensors")
    with pytest.raises(InputError, match="for SMCC-v0, not"):
        load_live_dispatcher(tmp_path / "static.safetensors")
    env = SMCCLiveEnv()
    with pytest.raises(InputError, match="lookahead=True"):
        pretrained_live().act(env.reset()[0], env)


def test_the_shipped_policy_needs_no_torch():
    code = "import sys, smcc_training.live as live; live.get_live_policy('pretrained-live')"
    assert run_python(f"{code}; print('torch' in sys.modules)").strip() == "False"
