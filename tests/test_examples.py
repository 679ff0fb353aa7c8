"""Run each example with a tiny budget, and the commands that its docstring gives."""

import ast
import csv
import io
import os
import re
import runpy
import shlex
import shutil
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest
from sb3_contrib import MaskablePPO

from smcc_env import SMCCEnv, generate, suite
from smcc_env.sb3 import SMCCVecEnv
from support import ROOT, run_with_ray

EXAMPLES = ROOT / "examples"
RLLIB_PYTHON = os.environ.get("SMCC_RLLIB_PYTHON")

pytestmark = pytest.mark.xdist_group("examples")


def run_example(name, *arguments):
    """Return an example's globals and output."""
    path = str(EXAMPLES / f"{name}.py")
    with patch.object(sys, "argv", [path, *map(str, arguments)]), redirect_stdout(io.StringIO()) as output:
        return runpy.run_path(path, run_name="__main__"), output.getvalue()


def command_of(name):
    lines = ast.get_docstring(ast.parse((EXAMPLES / f"{name}.py").read_text())).splitlines()
    return next(shlex.split(line)[1:] for line in lines if line.startswith("smcc "))


def waiting_of(policy):
    with Path("out/evaluation.csv").open(encoding="utf-8-sig") as file:
        return [float(row["waiting"]) for row in csv.DictReader(file) if row["policy"] == policy]


@pytest.fixture(scope="module", params=["stock_dqn", "maskable_ppo"])
def trained(request, tmp_path_factory):
    """Return an example's name, its model, and the .zip that it saved."""
    with chdir(tmp_path_factory.mktemp(request.param)):
        model = run_example(request.param, 200)[0]["model"]
        return request.param, model, Path(f"{request.param}.zip").resolve()


def test_a_saved_model_is_evaluated_with_trust_zip(smcc, trained):
    name, model, path = trained
    assert model._n_updates > 0
    shutil.copy(path, ".")
    code, _, errors = smcc(*command_of(name), "--out", "out")
    assert code == 0, errors

    masked = name == "maskable_ppo"
    instance = generate("day", 0, plant="baosteel", split="suite") if masked else suite("S1-R8")[0]
    env, finished = SMCCEnv(instance=instance, strict=True), False
    observation, info = env.reset()
    while not finished:
        masks = {"action_masks": info["action_mask"]} if masked else {}
        observation, _, finished, _, info = env.step(
            model.predict(observation, deterministic=True, **masks)[0]
        )
    assert waiting_of(path.name)[0] == info["waiting"]


def test_without_trust_zip_a_saved_model_is_never_loaded(smcc, trained):
    name, _, path = trained
    shutil.copy(path, ".")
    with patch("smcc_agents.load_sb3") as load:
        code, output, errors = smcc(*(word for word in command_of(name) if word != "--trust-zip"))
    assert (code, output, load.called) == (2, "", False)
    assert errors == f"{path.name}: loading an SB3 .zip runs its code; pass --trust-zip if you trust it\n"


@pytest.mark.parametrize(("name", "budget"), [("beam_search", 4), ("torch_ppo", 4), ("graph_network", 24)])
def test_an_own_method_ends_in_a_table_and_beats_h13_on_a_small_budget(name, budget, tmp_path, monkeypatch):
    if name == "graph_network":
        pytest.importorskip("torch_geometric")
    monkeypatch.chdir(tmp_path)
    names, output = run_example(name, budget, "S1-R4")
    evaluation = names["evaluation"]
    (policy,) = evaluation.policies
    assert evaluation.mean(policy) < evaluation.mean("H13")
    assert re.search(f"{policy} .*H13 .*best rule ", output, re.DOTALL)


def test_the_live_example_learns_from_credit_and_is_simulated(smcc):
    class Small(SMCCVecEnv):
        def __init__(self, count, **arguments):
            super().__init__(8, **arguments | {"problem": "S1-R8"})

    class Brief(MaskablePPO):
        def learn(self, steps, callbacks):
            return super().learn(1, callbacks)

    with patch("smcc_env.sb3.SMCCVecEnv", Small), patch("sb3_contrib.MaskablePPO", Brief):
        model = run_example("live_credit")[0]["model"]
    assert model._n_updates > 0
    code, output, errors = smcc(*command_of("live_credit"))
    assert code == 0 and "live_credit.zip" in output, errors


def test_the_wrappers_change_the_observation_and_the_reward():
    names, output = run_example("wrappers", 200)
    env, info = names["env"], names["info"]
    assert names["total"] == pytest.approx(-(info["waiting"] + info["transport"]) / 60)
    assert f"waiting {info['waiting']:g} min" in output
    plain = SMCCEnv("S1-R8")
    kept = [plain.columns.index(name) for name in ("waiting", "transport", "idle")]
    assert env.reset(seed=1)[0].tolist() == plain.reset(seed=1)[0].reshape(3, -1)[:, kept].ravel().tolist()


@pytest.mark.skipif(not RLLIB_PYTHON, reason="set SMCC_RLLIB_PYTHON to the Python of a venv with RLlib")
def test_rllib_takes_no_masked_action(tmp_path):
    done = run_with_ray([Path(RLLIB_PYTHON).absolute(), EXAMPLES / "rllib_masked.py", "2000"], tmp_path)
    assert re.findall(r"([\d,]+) steps: mean waiting \d+ min", done.stdout) == ["1,000", "2,000"]
    assert "is masked" not in done.stdout + done.stderr
