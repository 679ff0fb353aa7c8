"""PPO's twins, critic and optimizer, and the runs that were made before them."""

import shutil

import pytest
import torch
from safetensors.torch import load_file

from smcc_training import load_config, resume, train
from smcc_training.learning.ppo import Ppo, group_size
from smcc_training.learning.runs import Run
from smcc_training.learning.soap import Soap
from support import ROOT
from tiny_runs import tiny


@pytest.mark.parametrize(
    ("envs", "twins", "size"), [(128, 8, 8), (12, 8, 6), (4, 8, 4), (13, 8, 13), (1, 8, 1), (16, 1, 1)]
)
def test_a_group_has_the_nearest_size_that_divides_the_batch(envs, twins, size):
    assert group_size(envs, twins) == size


@pytest.mark.parametrize(
    ("changes", "critic"),
    [
        ({}, False),
        ({"envs": 3, "ppo.n_steps": 2, "ppo.bfloat16": True}, False),
        ({"envs": 1}, True),
        ({"ppo.twins": 1}, True),
        ({"ppo.gae_lambda": 0.9}, True),
    ],
)
def test_there_is_a_critic_only_where_it_is_needed(changes, critic):
    config = tiny(**changes)
    step, metrics = Ppo(config, seed=0).advance(100)
    assert step == 100 + config.envs * config.ppo.n_steps
    assert ("train/value_loss" in metrics) == critic


def test_the_defaults_of_ppo_are_not_those_of_rollouts():
    config = load_config(changes={"algorithm": "rollouts"})
    assert (config.envs, config.learning_rate, config.steps, config.problems) == (256, 2e-3, 1_000_000, ())


def test_a_released_run_goes_on_without_twins_and_with_its_critic_and_optimizer(tmp_path):
    run = Run(shutil.copytree(ROOT / "tests/data/v1/run-ppo", tmp_path / "run"))
    for steps in (2304, 2560):
        resume(run.folder, steps=steps)
    before, _, after = map(load_file, run.checkpoints().values())
    assert (run.config().ppo.twins, run.config().ppo.gae_lambda) == (1, 0.8)
    assert before.keys() == after.keys()
    assert after["optimizer/12/step"] == before["optimizer/12/step"] + 6


def test_a_new_run_keeps_its_twins(tmp_path):
    assert Run(train(tiny(steps=256), tmp_path)).config() == tiny(steps=256)


def test_soap_fits_correlated_inputs_sooner_than_adam():
    losses = []
    for kind in (Soap, torch.optim.AdamW):
        torch.manual_seed(0)
        inputs = torch.randn(256, 1) + 0.1 * torch.randn(256, 16)
        targets, layer = inputs @ torch.randn(16, 4), torch.nn.Linear(16, 4)
        optimizer = kind(layer.parameters(), 0.03, weight_decay=0)
        for _ in range(150):
            optimizer.zero_grad()
            (loss := (layer(inputs) - targets).square().mean()).backward()
            optimizer.step()
        losses.append(loss.item())
    assert losses[0] < 0.1 * losses[1]
