"""Runs with a detour weight, a user's own network, a device, and weights to start from."""

import json
import shutil
import sys

import pytest
import torch
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from smcc_agents import load_dispatcher, pretrained
from smcc_baselines import heuristic
from smcc_env import InputError, generate
from smcc_training import TrainConfig, get_policy, load_config, resume, train
from smcc_training.environments import NAMES
from smcc_training.learning.runs import Run
from smcc_training.live import get_live_policy
from support import ROOT
from tiny_runs import logs, tiny

ALGORITHMS = ["ppo", "rollouts"]
NETWORKS = """
import torch
from torch import nn

class Rows(nn.Module):
    def __init__(self, columns, hidden):
        super().__init__()
        self.columns = columns
        self.layers = nn.Sequential(
            nn.Linear(columns, hidden), nn.BatchNorm1d(hidden), nn.Dropout(0.2), nn.Linear(hidden, 1)
        )

    def forward(self, observations):
        return self.layers(observations.reshape(-1, self.columns)).view(len(observations), -1)

class Flat(Rows):
    def forward(self, observations):
        return super().forward(observations).flatten()

class Needy(nn.Module):
    def __init__(self, columns, depth): ...

plain = 1
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A user's module in the current folder."""
    (tmp_path / "my_networks.py").write_text(NETWORKS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("my_networks", None)


@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 20_000), ("rollouts", 4000)])
def test_a_detour_weight_teaches_shorter_ways(tmp_path, algorithm, steps):
    instances, detours = [generate("S1-R1", seed) for seed in range(10)], []
    for weight in (0, 2):
        settings = {"envs": 64, "validate_every": steps, "learning_rate": 5e-3, "problems": ["S1-R1"]}
        folder = train(
            tiny(algorithm=algorithm, steps=steps, detour_weight=weight, **settings), tmp_path / str(weight)
        )
        dispatcher = load_dispatcher(folder)
        assert dispatcher.detour_weight == weight
        detours.append(sum(dispatcher.solve(each).schedule.detour for each in instances))
    assert detours[1] < 0.8 * detours[0]
    tags = {f"validation/{name}" for name in ("excess", "excess_cut_vs_H13", "cost_cut_vs_greedy")}
    assert tags <= set(logs(folder).Tags()["scalars"])
    assert "validation/excess" in logs(folder, "H13").Tags()["scalars"]


@pytest.mark.parametrize("weight", ["-1", "nan", "inf"])
def test_a_bad_weight_is_refused(smcc, weight):
    code, _, errors = smcc("train", "--detour-weight", weight)
    assert (code, "detour weight must be a finite number" in errors) == (2, True)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_own_network_trains_resumes_and_is_imported_only_when_allowed(mine, algorithm):
    name, instance = "my_networks:Rows", generate(plant="baosteel")
    folder = train(tiny(algorithm=algorithm, network=name), "run")
    del sys.modules["my_networks"]
    for opening in (load_dispatcher, resume, lambda run: train(tiny(start_from=str(run)), "other")):
        with pytest.raises(InputError, match=f"{name}.*--network"):
            opening(folder)
    assert "my_networks" not in sys.modules
    with pytest.raises(InputError, match="was trained with"):
        load_dispatcher(folder, network="my_networks:Flat")
    resume(folder, steps=2048, network=name)
    named, trusted = load_dispatcher(folder, network=name), load_dispatcher(folder, trust_network=True)
    assert named.solve(instance).schedule == trusted.play(instance)
    validation = [generate("S1-R8", seed, split="validation") for seed in range(2)]
    assert named.waiting(validation).mean() == Run(folder).best()["waiting"]
    assert load_dispatcher(Run(folder).checkpoints()[2048], network=name).solve(instance).schedule.feasible


def test_an_own_network_learns_to_carry_out_plans(mine, smcc):
    name, plan = "my_networks:Rows", heuristic("greedy").solve(generate("S1-R8")).schedule
    folder = resume(
        train(tiny(env="live", algorithm="ppo", network=name, steps=256), "run"), steps=512, network=name
    )
    for path in (folder, Run(folder).checkpoints()[512]):
        policy = get_live_policy(path, network=name)
        assert policy.play_days(plan, [0]) == [policy.play(plan, 0)]
    command = ("simulate", "--problem", "S1-R1", "--days", 1, "--policy", "run")
    assert "--network" in smcc(*command)[2]
    pointer = "note: breaking casts pays in SMCC-Live-v0; for a plant's costs, use --env SMCC-Live-v2\n"
    assert smcc(*command, "--network", name)[::2] == (0, pointer)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("my_networks:Flat", r"scores \(batch, actions\)"),
        ("my_networks:Needy", r"must take \(columns\)"),
        ("my_networks:plain", "torch.nn.Module"),
        ("my_networks:Row", "did you mean 'Rows'"),
        ("absent:Rows", "is it installed"),
        ("my_networks.py", "module:name"),
    ],
)
def test_a_faulty_network_is_refused_before_a_folder_is_made(mine, tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        train(tiny(network=name), "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("device", ["gpu", "cuda:99", "meta"])
def test_a_device_that_cannot_compute_is_refused_before_a_folder_is_made(tmp_path, device):
    with pytest.raises(InputError, match="--device cpu"):
        train(tiny(device=device), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_run_from_another_machine_goes_on_with_another_device(tmp_path):
    run = Run(train(tiny(steps=256), tmp_path))
    run.save_config(run.config().replace(device="cuda:99"))
    with pytest.raises(InputError, match="--device cpu"):
        resume(tmp_path, steps=512)
    assert max(Run(resume(tmp_path, steps=512, device="cpu")).checkpoints()) == 512


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_checkpoint_is_a_policy_while_it_lies_in_its_run(tmp_path, algorithm):
    folder = train(tiny(algorithm=algorithm, order="seq1", steps=512), tmp_path / "run")
    (checkpoint,) = Run(folder).checkpoints().values()
    instance = generate("S1-R8")
    assert get_policy(str(checkpoint)).solve(instance) == load_dispatcher(folder).solve(instance)
    assert get_policy(str(checkpoint)).order == "seq1"
    with pytest.raises(InputError, match=r"run\.json"):
        get_policy(shutil.copy(checkpoint, str(tmp_path)))


def test_a_run_of_release_1_that_started_from_pretrained_goes_on_from_those_weights(tmp_path):
    document = json.loads((ROOT / "tests/data/v1/run-rollouts/run.json").read_text())
    changes = {"start_from": "pretrained", "lookahead": True, "hidden": 256, "layers": 4, "steps": 16}
    document["config"] |= changes | {"learning_rate": 1e-30}
    (tmp_path / "run.json").write_text(json.dumps(document))
    resume(tmp_path, steps=32)
    assert Run(tmp_path).config().start_from == "pretrained-v1"
    states = (each.scorer.state_dict() for each in (load_dispatcher(tmp_path), pretrained("pretrained-v1")))
    torch.testing.assert_close(*states)


@pytest.mark.parametrize(
    ("plant", "shown"), [("baosteel", "baosteel"), (ROOT / "examples/plant.toml", "3 LD, 2 RH")]
)
def test_hparams_show_the_plant(tmp_path, plant, shown):
    folder = train(tiny(plant=plant, problems=[], steps=256), tmp_path)
    content = logs(folder).PluginTagToContent("hparams")["_hparams_/session_start_info"]
    assert parse_session_start_info_plugin_data(content).hparams["plant"].string_value.startswith(shown)


@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 80_000), ("rollouts", 10_000)])
def test_it_learns_to_beat_h13_with_choices(tmp_path, algorithm, steps):
    faster = {
        "envs": 64,
        "validate_every": steps,
        "learning_rate": 5e-3,
        "ppo.n_steps": 128,
        "rollouts.refine": 2,
        "rollouts.sure": 0.5,
    }
    dispatcher = load_dispatcher(train(tiny(algorithm=algorithm, steps=steps, choices=2, **faster), tmp_path))
    unseen = [generate("S1-R8", seed, split="validation") for seed in range(10, 40)]
    assert dispatcher.choices == 2
    assert dispatcher.waiting(unseen).sum() < sum(
        heuristic("H13").solve(each).schedule.waiting for each in unseen
    )


def test_choices_need_the_order_sweep(smcc):
    code, _, errors = smcc("train", "--choices", 2, "--set", "order=seq1")
    assert (code, "choices needs the order sweep" in errors) == (2, True)


def test_the_defaults_of_ppo_do_not_pass_on_to_another_algorithm_but_given_values_do():
    assert TrainConfig().replace(seed=1).replace(algorithm="rollouts") == TrainConfig(
        algorithm="rollouts", seed=1
    )
    given = TrainConfig(steps=10_000_000).replace(seed=1).replace(algorithm="rollouts")
    assert (given.steps, given.envs) == (10_000_000, 256)


def test_env_takes_the_name_of_each_environment_and_lists_them_for_any_other():
    assert [TrainConfig(env=name).env for name in NAMES] == list(NAMES)
    with pytest.raises(InputError, match=".*".join(NAMES)):
        load_config(changes={"env": "nowhere"})
