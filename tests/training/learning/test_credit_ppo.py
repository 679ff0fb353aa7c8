"""PPO with credit by ladle, which is the default in `SMCC-Live-v2`."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
import torch

from smcc_agents import Scorer
from smcc_agents.live import LiveLearned, load_live_dispatcher
from smcc_baselines import heuristic
from smcc_baselines.live import Follow
from smcc_env import InputError, generate
from smcc_env.primitives.live import LiveBatch, begun
from smcc_training import TrainConfig, resume, train
from smcc_training.environments import get_environment
from smcc_training.environments.plants import any_day
from smcc_training.learning.credit_ppo import CreditPpo
from smcc_training.learning.exploring import explorer_for
from smcc_training.learning.runs import Run
from smcc_training.live import get_live_policy
from tiny_runs import logs

V2 = "SMCC-Live-v2"


class Indirect(Scorer):
    """It acts as a scorer does, but through torch."""

    def forward(self, observations):
        return super().forward(observations)


def test_ppo_with_credit_is_the_default_only_in_v2():
    assert (TrainConfig(env=V2).algorithm, TrainConfig(env=V2).ppo.credit) == ("ppo", True)
    assert TrainConfig(env="SMCC-Live-v1").algorithm == "rollouts"
    assert not TrainConfig(env="SMCC-Live-v1", algorithm="ppo").ppo.credit


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ppo": {"credit": True}}, "ppo.credit is for SMCC-Live"),
        ({"env": V2, "ppo": {"gamma": 0.9}}, "no use for ppo.gamma"),
        ({"env": V2, "ppo": {"twins": 1}}, "compares twins"),
    ],
)
def test_settings_that_would_have_no_effect_are_refused(settings, message):
    with pytest.raises((InputError, ValueError), match=message):
        TrainConfig(**settings)


@pytest.mark.parametrize(("version", "lookahead"), [(2, True), (2, False), (0, True)])
def test_the_fast_explorer_scores_and_learns_as_the_scorer_does(version, lookahead):
    """With one day, both explorers draw the same numbers."""
    results = []
    for network_class in (Scorer, Indirect):
        batch = begun([3], plant="baosteel", delays="rough", version=version, lookahead=lookahead)
        torch.manual_seed(0)
        network = network_class(len(batch.columns), 16, 3)
        explorer = explorer_for(network, batch, 0.9, seed=0)
        (steps,), taken = explorer.play()
        log_chances = explorer.logits(torch.arange(len(steps))).log_softmax(1)
        of_actions = log_chances[range(len(steps)), steps["action"].tolist()]
        assert of_actions.detach().numpy() == pytest.approx(steps["log_chance"], abs=1e-5)
        assert 100 < len(steps) < taken
        of_actions.sum().backward()
        results.append((type(explorer), steps[["charge", "now", "action"]], network.embed.weight.grad))
    (fast, fast_steps, fast_gradient), (slow, slow_steps, slow_gradient) = results
    assert fast is not slow
    assert fast_steps.tolist() == slow_steps.tolist()
    assert torch.allclose(fast_gradient, slow_gradient, atol=1e-4)


def test_ppo_learns_to_hold():
    """Without delays, starting a charge at once only makes it wait. Holding it too long breaks its cast."""
    days = {"problem": "S1-R1", "version": 2, "lookahead": True, "delays": "none"}
    settings = {"steps": 500_000, "envs": 32, "ppo": {"batch_size": 256}, "live": {"delays": "none"}}
    config = TrainConfig(env=V2, problems=["S1-R1"], **settings)
    learner = CreditPpo(config, seed=0)
    step = 0
    while step < config.steps:
        step, _ = learner.advance(step)

    def cost(policy):
        batch = begun(range(100), **days)
        policy.finish(batch)
        return batch.figures()[0].mean()

    at_once = replace(get_live_policy("reroute", env=V2), buffer=1e6, opening=1e6)
    assert cost(LiveLearned(learner.scorer)) < 0.6 * cost(at_once)


@pytest.mark.parametrize("network", [None, f"{__name__}:Indirect"])
def test_a_run_repeats_and_goes_on_from_a_checkpoint(tmp_path, network):
    small = {"problems": ["S1-R8"], "envs": 8, "validation_instances": 1, "random_plants": 2}
    config = TrainConfig(env=V2, steps=2000, network=network, live={"varied": 1}, **small)
    first, second = (train(config, tmp_path / name) for name in "ab")
    assert Run(first).best() == Run(second).best()
    assert logs(first).Scalars("train/cost") and logs(first).Scalars("train/breaks")
    resume(first, steps=8000, network=network)
    step, checkpoint = max(Run(first).checkpoints().items())
    assert step >= 8000
    plan = heuristic("greedy").solve(generate("S1-R8")).schedule
    assert load_live_dispatcher(checkpoint, network=network).play(plan).env == V2


def test_slack_in_training_is_that_of_a_plan_with_slack():
    batch = LiveBatch(2, problem="S1-R8", version=2, delays="none")
    batch.vary(slice(1, 2), batch.conditions, slack=20)
    batch.reset(np.ones(2, bool), {0: 5, 1: 5}, {})
    Follow().finish(batch)
    charges = len(batch.instance(0).charges)
    assert np.diff(batch.figures()[0]).tolist() == [20 * charges]


def test_twins_share_their_variation_and_some_outages_are_not_announced():
    batch = LiveBatch(200, version=2)
    get_environment(V2).vary(batch, TrainConfig(env=V2, live={"varied": 1}), 2, seed=0)
    assert (batch.delays[::2] == batch.delays[1::2]).all()
    is_long = batch.delays["longest_breakdown"][:, 0] >= 6 * 3600
    assert is_long.any() and not batch.days.terms["shown"][is_long, 0].any(axis=1).all()


def test_every_random_day_can_be_played_and_the_held_out_plants_are_none_of_them():
    rng = Random(0)
    problems = [any_day(rng) for _ in range(200)]
    assert max(len(devices) for problem in problems for devices in problem.plant.devices.values()) == 6
    assert max(len(route) for problem in problems for route in problem.routes) == 5
    batch = begun(range(400), problem=problems, version=2)
    Follow().finish(batch)
    assert batch.over().all()
