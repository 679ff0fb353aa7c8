import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from smcc_agents import Learned, Scorer, load_dispatcher, save_dispatcher
from smcc_baselines import heuristic
from smcc_env import InputError, generate
from smcc_training import TrainConfig, evaluate
from smcc_training.learning.runs import Run
from support import ROOT

PROBLEM = {"p": [generate("S1-R8", seed, split="validation") for seed in range(3)]}


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """Make the folders of a sweep, and return them as `smcc_training.sweep` does."""
    monkeypatch.chdir(tmp_path)
    folders = {}
    for hidden in (4, 8):
        for seed in range(3):
            torch.manual_seed(seed)
            folder = Path(f"sweep/hidden={hidden}/seed={seed}")
            Run(folder).save_config(TrainConfig(seed=seed, hidden=hidden, lookahead=False))
            save_dispatcher(Learned(Scorer(12, hidden)), folder / "best.safetensors")
            folders.setdefault(f"hidden={hidden}", []).append(folder)
    return folders


def test_runs_count_as_one_policy_however_they_are_named(sweep):
    runs = sweep["hidden=4"]
    waiting = np.mean([load_dispatcher(run).waiting(PROBLEM["p"]) for run in runs], axis=0)
    named = {
        "folder": "sweep/hidden=4",
        "pattern": "sweep/hidden=4/seed=*",
        "list": runs,
        "objects": [load_dispatcher(run) for run in runs],
    }
    evaluation = evaluate(named | {"one": runs[0]}, PROBLEM)
    assert evaluation.policies == (*named, "one")
    for name in named:
        assert evaluation.values(name, "p") == pytest.approx(waiting)
        assert evaluation.cut(name, "H13") == evaluation.cut("list", "H13")
    assert evaluation.mean("one") != pytest.approx(waiting.mean())


def test_a_sweep_has_a_policy_for_each_setting(sweep):
    assert evaluate(sweep, PROBLEM).policies == ("hidden=4", "hidden=8")
    assert evaluate({"mine": "sweep"}, PROBLEM).policies == ("mine/hidden=4", "mine/hidden=8")
    sampled = evaluate("sweep@2", PROBLEM)
    assert sampled.policies == ("sweep/hidden=4@2", "sweep/hidden=8@2")
    assert sampled.runs["sweep/hidden=8@2"] == tuple(f"{run}@2" for run in sweep["hidden=8"])


def test_the_command_writes_each_run_and_sums_up_each_group(smcc, sweep):
    code, output, errors = smcc("evaluate", "--policy", "sweep", "--problem", "S1-R8", "--html")
    assert code == 0, errors
    assert "sweep/hidden=8 is the mean of 3 runs" in output
    document = json.loads(Path("out/evaluation.json").read_text())
    assert list(document["summary"]) == ["sweep/hidden=4", "sweep/hidden=8", "H13", "best rule"]
    rows = csv.DictReader(Path("out/evaluation.csv").read_text().splitlines())
    own = [float(row["excess"]) for row in rows if row["policy"] in document["runs"]["sweep/hidden=4"]]
    assert (len(own), np.mean(own)) == (30, pytest.approx(document["summary"]["sweep/hidden=4"]["excess"]))
    code, _, errors = smcc("solve", "--policy", "sweep", "--out", "out", ROOT / "examples/toy.json")
    assert (code, "name one, such as sweep/hidden=4/seed=0" in errors) == (2, True)


def test_what_is_not_one_method_with_different_seeds_is_refused(sweep):
    first = sweep["hidden=4"][0]
    shutil.copytree(first, "sweep/hidden=4/copy")
    for policies, cause in [
        ("sweep/*/seed=0", "differ in hidden"),
        ("sweep/hidden=4", "have the same seed"),
        ({"mine": [first, first.resolve()]}, "each only once"),
        ({"mine": []}, "at least one run"),
        ({"H13": [first]}, "names a reference"),
        ({"best rule": first}, "names a reference"),
        ([heuristic("H11"), heuristic("H12")], "names of their own"),
    ]:
        with pytest.raises(InputError, match=cause):
            evaluate(policies, PROBLEM)


def test_an_unfinished_run_is_named(sweep):
    (folder := sweep["hidden=4"][1] / "checkpoints").mkdir()
    (folder / "000000000500.safetensors").touch()
    with pytest.warns(UserWarning, match="seed=1: has trained only 500 of its 10,000,000"):
        evaluate("sweep/hidden=4", PROBLEM)
