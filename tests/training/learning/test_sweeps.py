"""Sweep files, the table across seeds, and a real sweep on this machine."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams.metadata import SESSION_START_INFO_TAG, parse_session_start_info_plugin_data

from smcc_agents import load_dispatcher, pretrained, save_dispatcher
from smcc_agents.storage import BEST, SHIPPED
from smcc_env import InputError
from smcc_training import TrainConfig
from smcc_training.cluster.mirror import Mirror
from smcc_training.learning.runs import Run
from smcc_training.learning.sweep_file import Trial, load_trials
from smcc_training.learning.sweeps import summary_rows
from smcc_training.learning.training import train
from support import ROOT, run_with_ray

pytestmark = pytest.mark.xdist_group("sweeps")

SWEEP = """
seeds = [0, 1]
[train]
steps = 256
problems = ["S1-R8"]
validation_instances = 1
envs = 8
lookahead = false
threads = 2
ppo = {n_steps = 32, batch_size = 128, n_epochs = 1}
[grid]
hidden = [8, 16]
"""


def sweep_in(folder):
    """Run the command in a process of its own."""
    return run_with_ray([sys.executable, "-m", "smcc_training", "sweep", "tiny.toml"], folder)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A sweep that was started again after its first trial. Return its folder, and what it printed."""
    pytest.importorskip("ray")
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "tiny.toml").write_text(SWEEP)
    first = load_trials(folder / "tiny.toml")[0]
    train(first.config, folder / "runs/tiny" / first.name)
    return folder, sweep_in(folder)


@pytest.fixture
def finished(swept, tmp_path):
    """Copy the finished sweep to where `smcc` runs."""
    shutil.copytree(swept[0], tmp_path, dirs_exist_ok=True)
    return tmp_path / "runs/tiny"


def test_only_unfinished_trials_are_trained(swept):
    errors = swept[1].stderr
    assert "1 of 4 trials are finished already" in errors
    trained = {line.split(":")[0] for line in errors.splitlines() if line.endswith("256 of 256 steps")}
    assert trained == {"hidden=8/seed=1", "hidden=16/seed=0", "hidden=16/seed=1"}


def test_a_sweep_prints_its_table_and_nothing_of_rays(swept):
    lines = [line.split() for line in swept[1].stdout.splitlines() if any(map(str.isalpha, line))]
    starts = [line[0] for line in lines[:-3] if line[0] != "waiting"]  # a wide row goes on in a second line
    assert starts == ["setting", "hidden=8", "excess", "hidden=16", "excess"]
    assert max(map(len, swept[1].stdout.splitlines())) <= 80
    assert lines[-1][-3:] == ["tensorboard", "--logdir", "runs/tiny"]


def test_a_trial_is_the_run_that_train_makes(finished, tmp_path):
    trial = load_trials(tmp_path / "tiny.toml")[-1]
    alone = load_dispatcher(train(trial.config, tmp_path / "alone")).scorer.state_dict()
    for name, weights in load_dispatcher(finished / trial.name).scorer.state_dict().items():
        assert weights.equal(alone[name])


def test_the_hparams_view_has_each_trials_settings(finished):
    log = EventAccumulator(str(finished / "hidden=16/seed=1/tensorboard/agent")).Reload()
    content = log.PluginTagToContent("hparams")[SESSION_START_INFO_TAG]
    settings = parse_session_start_info_plugin_data(content).hparams
    assert (settings["hidden"].number_value, settings["seed"].number_value) == (16, 1)
    assert log.Scalars("validation/cut_vs_H13")[-1].step == 256


def test_a_finished_sweep_only_prints_its_table(smcc, swept, finished):
    code, table, errors = smcc("sweep", "tiny.toml")
    assert (code, errors) == (0, "4 of 4 trials are finished already\n")
    assert table.split() == swept[1].stdout.split()


def test_trials_with_other_settings_are_not_overwritten(smcc, finished):
    Path("tiny.toml").write_text(SWEEP.replace("envs = 8", "envs = 4"))
    code, _, errors = smcc("sweep", "tiny.toml")
    assert code == 2
    assert errors.count("was trained with another envs") == 4


def test_an_unchanged_sweep_of_the_first_release_is_finished(smcc):
    pytest.importorskip("ray")
    folder = shutil.copytree(ROOT / "tests/data/v1/run-ppo", "runs/old/all/seed=0")
    document = json.loads(Path(folder, "run.json").read_text())
    given = {"problems": ["S1-R8"], "steps": 2048, "start_from": "pretrained"}
    usual = {"plant": None, "envs": 256, "validation_instances": 5, "validate_every": 100_000}
    document["config"] |= given | usual | {"lookahead": True, "hidden": 256, "layers": 4}
    document["config"]["ppo"] |= {"n_steps": 64, "batch_size": 1024}
    document["config"]["rollouts"] |= {"tries": 16, "memory": 500_000, "batch_size": 512}
    Path(folder, "run.json").write_text(json.dumps(document))
    Path("old.toml").write_text(
        "seeds = [0]\n" + "\n".join(f"train.{k} = {json.dumps(v)}" for k, v in given.items())
    )
    code, _, errors = smcc("sweep", "old.toml")
    assert (code, errors) == (0, "1 of 1 trials are finished already\n")


def test_a_run_folder_or_a_sweep_under_way_is_refused(smcc, finished):
    code, _, errors = smcc("sweep", "tiny.toml", "--out", finished / "hidden=8/seed=0")
    assert (code, "holds a single run" in errors) == (2, True)
    with Run(finished).locked():
        code, _, errors = smcc("sweep", "tiny.toml")
    assert (code, "another process" in errors) == (2, True)


def test_the_table_has_interquartile_means_and_intervals(finished, tmp_path):
    dispatcher = load_dispatcher(finished / "hidden=8/seed=0")
    folders = [tmp_path / str(waiting) for waiting in (0, 10, 20, 1000)]
    for folder in folders:
        save_dispatcher(
            dispatcher,
            folder / BEST,
            waiting=(minutes := int(folder.name)),
            cut_vs_H13=1 - minutes / 1000,
            cut_vs_greedy=-2,
        )
    _, four, one = summary_rows({"four": folders, "one": folders[1:2]})
    assert four == ["four", "waiting", "15.0", "98.5% less [-4.5, 100.0]", "200% more"]
    assert one == ["one", "waiting", "10.0", "99.0% less", "200% more"]


def test_the_table_has_the_cuts_of_live_policies_in_cost(tmp_path):
    save_dispatcher(pretrained(), tmp_path / BEST, waiting=1, cost=9, cut_vs_follow=0.5, cut_vs_reroute=0.1)
    assert summary_rows({"all": [tmp_path]}) == [
        ["setting", "measure", "minutes", "vs follow", "vs reroute"],
        ["all", "cost", "9.0", "50.0% less", "10.0% less"],
    ]


def test_a_mirror_grows_logs_and_keeps_the_last_checkpoint(tmp_path):
    mirror, log = Mirror(tmp_path), "tensorboard/agent/events.out.tfevents.1"
    mirror.write("run", {log: b"ab", "checkpoints/1.safetensors": b"1"})
    with (tmp_path / "run" / log).open("rb") as follower:
        mirror.write("run", later := {log: b"abcd", "checkpoints/2.safetensors": b"2"})
        assert follower.read() == b"abcd"
    assert mirror.read("run") == later
    assert not (tmp_path / "run/checkpoints/1.safetensors").exists()


def test_only_weights_that_are_not_shipped_are_sent_to_workers(tmp_path):
    pytest.importorskip("ray")
    from smcc_training.learning.sweeps import _starts

    checkpoint = next((ROOT / "tests/data/v1/run-ppo/checkpoints").iterdir())
    (path := tmp_path / "s.toml").write_text(f"seeds = [0]\ngrid.start_from = {[*SHIPPED, str(checkpoint)]}")
    (files,) = _starts(
        [*load_trials(path), Trial("all", TrainConfig(env="live", start_from="pretrained-live"))]
    ).values()
    assert [Path(name).name for name in files] == [checkpoint.name, "run.json"]


def test_a_trial_asks_for_no_more_than_a_node_has():
    pytest.importorskip("ray")
    from smcc_training.cluster.trials import _resources

    nodes = [{"Alive": True, "Resources": offer} for offer in ({"CPU": 8}, {"CPU": 2, "GPU": 1})]
    assert [_resources(4, device, nodes) for device in ("cpu", "cuda")] == [
        {"cpu": 4, "gpu": 0},
        {"cpu": 2, "gpu": 1},
    ]
    with pytest.raises(InputError, match="no node has a GPU"):
        _resources(4, "cuda", nodes[:1])


def test_the_example_is_every_setting_with_every_seed():
    trials = load_trials(ROOT / "examples/sweep.toml")
    assert len({trial.name for trial in trials}) == 12
    last = trials[-1]
    assert last.name == "learning_rate=0.003,ppo.gamma=0.95/seed=2"
    assert (last.config.learning_rate, last.config.ppo.gamma, last.config.steps) == (0.003, 0.95, 200_000)


def test_the_environment_can_be_named_beside_the_file():
    (config,) = {
        trial.config.environment()["terms"]
        for trial in load_trials(ROOT / "examples/sweep.toml", env="SMCC-Live-v1")
    }
    assert (config.break_cost, config.lateness_weight) == (1000, 1)


def test_paths_count_from_the_file_and_stay_out_of_folder_names(tmp_path):
    shutil.copy(ROOT / "examples/plant.toml", tmp_path)
    (tmp_path / "in").mkdir()
    (path := tmp_path / "in/s.toml").write_text('seeds = [0]\ngrid.plant = ["baosteel", "../plant.toml"]')
    trials = load_trials(path)
    assert [trial.name.count("/") for trial in trials] == [1, 1]
    assert "RH-A" in trials[1].config.plant.devices["RH"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seeds = [", "s.toml"),
        ("[train]", "seeds"),
        ("seeds = []", "seeds"),
        ("seeds = [1, 1]", "listed twice"),
        ("seeds = [0]\ntrain.seed = 1", "list it in seeds"),
        ("seeds = [0]\ngrid.hidden = 8", "grid.hidden: must be a list"),
        ("seeds = [0]\ngrid.hidden = [8, 8]", "gives the same settings"),
        ("seeds = [0]\ngrid.hiden = [8, 16]", "hiden"),
        ("seeds = [0]\ngrid.ppo.gamma = [0.9, 2]", "gamma"),
        ("seeds = [0]\ntrain.start_from = 'nowhere'", "nowhere"),
        ("seeds = [0]\ntrain.network = 'nowhere:Net'", "network: nowhere:Net"),
        ("seeds = [0]\ntrain.network = '__main__:Net'", "in a module"),
        ("seeds = [0]\ntrain.device = 'cuda:1'", "write 'cuda'"),
        (f"seeds = {list(range(101))}\ngrid.hidden = {list(range(1, 101))}", "10,100 trials"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_gets_one_line_and_no_output(smcc, text, cause):
    Path("s.toml").write_text(text)
    code, _, errors = smcc("sweep", "s.toml")
    assert code == 2
    assert errors.startswith("s.toml") and cause in errors and errors.count("\n") == 1
    assert not Path("runs").exists()
