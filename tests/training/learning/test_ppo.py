"""PPO's twins, critic and optimizer, and the runs that were made before them."""

import shutil

import pytest
import torch
from safetensors.torch import load_file

from smcc_training import load_config, resume, train
from smcc_training.learning.clipping import group_size
from smcc_training.learning.ppo import Ppo
from smcc_training.learning.runs import Run
from smcc_training.learning.soap import MEMORY, Soap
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


def step_sizes(optimizer, matrices):
    """Return a list that will get each update's largest root mean square, in units of the learning rate."""
    sizes, before = [], []

    def remember(*_):
        before[:] = [matrix.detach().clone() for matrix in matrices]

    def measure(*_):
        changes = [
            (new.detach() - old).square().mean().sqrt() for new, old in zip(matrices, before, strict=True)
        ]
        sizes.append(max(changes).item() / optimizer.param_groups[0]["lr"])

    optimizer.register_step_pre_hook(remember)
    optimizer.register_step_post_hook(measure)
    return sizes


@pytest.mark.parametrize("seed", range(3))
def test_soap_takes_no_outsize_step_when_it_finds_new_axes(seed):
    learner = Ppo(tiny(hidden=64, steps=10**6, **{"ppo.n_steps": 64, "ppo.batch_size": 64}), seed)
    matrices = [weights for weights in learner.scorer.parameters() if weights.ndim == 2 and len(weights) > 1]
    sizes = step_sizes(learner.optimizer, matrices)
    while len(sizes) < 41:
        learner.advance(0)
    assert max(sizes) < 1
    for update in (5, 15, 41):
        assert sizes[update - 1] < 1.2 * sizes[update - 2]


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
@pytest.mark.parametrize(("rows", "columns", "rank"), [(64, 64, 1), (16, 96, 16), (96, 16, 4)])
def test_soaps_steps_stay_below_the_rate_whatever_the_gradients_size_and_rank(rows, columns, rank, scale):
    torch.manual_seed(0)
    weights = torch.zeros(rows, columns)
    optimizer = Soap([weights], 0.1, weight_decay=0)
    sizes = step_sizes(optimizer, [weights])
    for _ in range(45):
        weights.grad = scale * torch.randn(rows, rank) @ torch.randn(rank, columns)
        optimizer.step()
    assert 0.1 < max(sizes) < 1


def test_soaps_mean_squares_follow_their_axes_when_those_change_places():
    weights = torch.zeros(2, 2)
    optimizer = Soap([weights], 1, weight_decay=0)
    expected = torch.zeros(2, 2)
    for diagonal in [(2.0, 1.0)] * 4 + [(2.0, 10.0)]:
        weights.grad = torch.tensor(diagonal).diag()
        expected.lerp_(weights.grad.square(), 1 - MEMORY)
        optimizer.step()
    state = optimizer.state[weights]
    assert state["left_axes"].abs().equal(torch.eye(2)), "the second axis has become the longer one"
    torch.testing.assert_close(state["square"], expected)


def test_soap_goes_on_from_a_checkpoint_as_if_it_had_not_stopped(tmp_path):
    torch.manual_seed(0)
    inputs = torch.randn(8, 32, 6)
    layers = [torch.nn.Linear(6, 4) for _ in range(2)]
    optimizers = [Soap(layer.parameters(), 0.01, weight_decay=0.1) for layer in layers]

    def learn(index, batches):
        for batch in batches:
            optimizers[index].zero_grad()
            layers[index](batch).square().mean().backward()
            optimizers[index].step()

    learn(0, inputs[:3])
    Run(tmp_path).save_checkpoint(3, layers[0], optimizers[0])
    Run(tmp_path).restore(3, layers[1], optimizers[1])
    for index in range(2):
        learn(index, inputs[3:])
    torch.testing.assert_close(layers[1].state_dict(), layers[0].state_dict())
