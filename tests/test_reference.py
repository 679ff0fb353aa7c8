"""Run scripts/reference.py with a tiny budget."""

import csv
import sys
from itertools import pairwise

import yaml

import reference
from smcc_training import load_config
from support import ROOT


def test_all_recipes_have_one_task_and_one_budget():
    for _, name, changes in reference.METHODS.values():
        if (path := ROOT / "configs" / name).suffix == ".yml":
            recipe = yaml.safe_load(path.read_text("utf-8"))["SMCC-v0"]
            task = (
                recipe["n_timesteps"],
                recipe["env_kwargs"]["detour_weight"],
                recipe["env_kwargs"]["problem"],
            )
        else:
            config = load_config(path, changes)
            task = config.steps, config.detour_weight, [problem.name for problem in config.named_problems()]
        assert task == (reference.STEPS, reference.DETOUR_WEIGHT, reference.VALIDATION), name


def test_the_steps_from_no_twins_to_focus_change_one_setting_each():
    methods = [reference.METHODS[name] for name in ("no-twins", "plus-twins", "minus-critic", "plus-focus")]
    configs = [load_config(ROOT / "configs" / method.recipe, method.changes) for method in methods]
    changed = [{name for name, _ in set(after.ppo) - set(before.ppo)} for before, after in pairwise(configs)]
    assert changed == [{"twins"}, {"gae_lambda"}, {"focus"}]
    assert len({config.replace(ppo={}) for config in configs}) == 1


def test_the_pages_are_written_and_only_unfinished_runs_are_trained(tmp_path, monkeypatch, capsys):
    methods = {name: reference.METHODS[name] for name in ("twins", "a2c")}
    small = {"STEPS": 512, "POINTS": 2, "SEEDS": (0,), "INSTANCES": 1, "METHODS": methods}
    small |= {"VALIDATION": ["S1-R4"], "CROWDED": ["S1-R4"], "KEPT": tmp_path, "DOCS": tmp_path}
    for name, value in small.items():
        monkeypatch.setattr(reference, name, value)
    monkeypatch.setattr("measurements.KEPT", tmp_path)
    monkeypatch.setattr(sys, "argv", ["reference.py"])
    (page := tmp_path / "results.md").write_text("<!-- reference -->\n<!-- end -->\n")

    reference.main()
    policies = ["H13", "best rule", "PPO with twins", "stock A2C"]
    assert [line.split(" | ")[0][2:] for line in page.read_text().splitlines()[3:-1]] == policies
    _, *rows = csv.reader((tmp_path / "learning-curves.csv").read_text().splitlines())
    assert [row[0] for row in rows] == [*policies, "stock A2C"]
    assert rows[1][3:] == ["100.0", "100.0"]
    assert (tmp_path / "learning-curves.png").stat().st_size

    capsys.readouterr()
    (tmp_path / "reference/512/a2c/seed-0/seconds.txt").unlink()
    reference.main()
    assert capsys.readouterr().out.count("Training") == 1
