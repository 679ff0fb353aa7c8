import json
import os
import re
import sys
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest

from smcc_agents import pretrained, save_dispatcher
from smcc_env import load_instance, save_instance, suite
from support import ROOT, random_instance, run_python

TOY, PLAN = ROOT / "examples/toy.json", ROOT / "examples/day-plan.csv"


def test_generate_solve_and_validate(smcc):
    assert smcc("generate", "--problem", "S1-R8", "--split", "suite", "--count", 2, "--out", "in")[0] == 0
    assert load_instance("in/S1-R8-01.json") == suite("S1-R8")[1]
    assert smcc("solve", "in", "--policy", "H13", "--out", "out", "--gantt", "svg")[0] == 0
    assert {path.name for path in Path("out").iterdir()} == {
        f"S1-R8-0{k}.{kind}" for k in (0, 1) for kind in ("csv", "svg")
    }
    code, output, _ = smcc("validate", "in/S1-R8-01.json", "out/S1-R8-01.csv")
    assert (code, "valid; waiting" in output) == (0, True)


def test_validate_names_the_operations_at_fault(smcc):
    smcc("solve", TOY, "--policy", "greedy", "--out", ".")
    Path("toy.csv").write_text(Path("toy.csv").read_text().replace("LD2", "LD1"))
    code, output, _ = smcc("validate", TOY, "toy.csv")
    assert code == 1
    assert all(word in output for word in ("toy.csv", "LD1", "A1"))


def test_a_day_plan_gives_the_same_schedule_converted_or_not(smcc):
    assert smcc("convert", PLAN, "--plant", "baosteel", "--out", "day-plan.json")[0] == 0
    assert (
        smcc("solve", PLAN, "--plant", "baosteel", "--policy", "pretrained", "--out", "a", "--html")[0] == 0
    )
    assert smcc("solve", "day-plan.json", "--policy", "pretrained", "--out", "b")[0] == 0
    assert Path("a/day-plan.csv").read_text() == Path("b/day-plan.csv").read_text()
    assert "start_clock" in Path("a/day-plan.csv").read_text()
    assert Path("a/report.html").exists()


def test_solve_replaces_a_schedule_but_never_a_day_plan(smcc):
    Path("toy.csv").write_bytes(PLAN.read_bytes())
    for source in ([TOY], ["toy.csv", "--plant", "baosteel"]):
        code, _, errors = smcc("solve", *source, "--policy", "H13", "--out", ".")
        assert (code, "would overwrite" in errors) == (2, True)
    assert Path("toy.csv").read_bytes() == PLAN.read_bytes()
    assert [smcc("solve", TOY, "--policy", name, "--out", "out")[0] for name in ("H13", "H11")] == [0, 0]


def test_an_infeasible_schedule_is_written_and_exits_1(smcc):
    Path("early.json").write_text(TOY.read_text().replace("265", "20"))
    code, output, _ = smcc("solve", "early.json", "--policy", "H13", "--out", "out")
    assert (code, "postpone all casts by" in output) == (1, True)
    assert Path("out/early.csv").exists()


def test_train_then_evaluate_the_run(smcc):
    settings = ("--set", "envs=16", "--set", "validation_instances=1")
    code, output, _ = smcc("train", "--steps", 1000, "--problem", "S1-R8", *settings, "--out", "run")
    assert (code, "tensorboard --logdir run" in output) == (0, True)
    code, output, _ = smcc("evaluate", "--policy", "run", "--policy", "run@2", "--problem", "S1-R3", "--html")
    assert code == 0
    assert all(word in output for word in ("run@2", "vs H13", "best rule", "excess"))
    assert all(word in Path("out/evaluation.md").read_text() for word in ("gap to best known", "RPI", "H35"))
    assert json.loads(Path("out/evaluation.json").read_text())["policies"] == ["run", "run@2"]
    assert smcc("solve", TOY, "--policy", max(Path("run/checkpoints").iterdir()), "--out", "out")[0] == 0


def test_evaluate_takes_files_and_plants(smcc):
    assert "Means over 1 instance," in smcc("evaluate", TOY)[1]
    assert "Means over 10 instances," in smcc("evaluate", "--plant", "baosteel", "--policy", "greedy")[1]


def test_evaluate_prints_short_tables_within_80_columns(smcc):
    run = Path("runs/a-very-long-name-for-a-run-folder/learning_rate=0.001,ppo.gamma=0.9/seed=0")
    save_dispatcher(pretrained(), run / "best.safetensors")
    chosen = ("--problem", "S1-R1", "--problem", "S1-R3")
    code, output, errors = smcc("evaluate", "--policy", run, "--policy", "H25", *chosen, "--out", "out")
    table = output.partition("\n\n")[0].splitlines()
    assert code == 0, errors
    assert max(map(len, output.splitlines())) <= 80
    assert [line[:10].strip() for line in table[2:] if line[0] != " "] == [
        "runs/a-ver",
        "H25",
        "H13",
        "best rule",
    ]
    assert str(run) in table
    assert sum(" waiting " in line for line in table) == sum(" excess " in line for line in table) == 4
    assert re.search(r"H25 +waiting +[\d,]+% more \[", output)
    assert "H25 & waiting" in Path("out/evaluation.tex").read_text()
    assert all(f"\n{name} " in smcc("evaluate", TOY)[1] for name in ("H11", "H35", "greedy", "random"))


def test_a_bound_on_cost_is_not_taken_for_one_on_waiting(smcc):
    pytest.importorskip("ortools")
    save_instance(random_instance(1, charges=4), "tiny.json")
    options = ("tiny.json", "--policy", "cpsat", "--detour-weight", 1, "--iterations", 50, "--out", "out")
    options += ("--time-limit", 3600)
    line = re.search(
        r"cost (\S+) min at detour weight 1; optimal, lower bound on cost (\S+) min",
        smcc("solve", *options)[1],
    )
    assert smcc("evaluate", *options)[0] == 0
    document = json.loads(Path("out/evaluation.json").read_text())
    (row,) = (row for row in document["scores"] if row["policy"] == "cpsat")
    assert line[1] == line[2] == f"{row['excess']:.2f}"
    assert 0 < row["waiting"] < row["cost_bound"] == pytest.approx(row["excess"])
    assert (row["bound"], row["detour_weight"], document["summary"]["cpsat"]["optimal"]) == (None, 1, 0)


@pytest.mark.parametrize(
    "option",
    [
        ("--iterations", 0),
        ("--detour-weight", 1),
        ("--time-limit", 1),
        ("--trust-zip",),
        ("--vecnormalize", "statistics.pkl"),
        ("--order", "seq3"),
        ("--network", "mine:Net"),
        ("--trust-network",),
    ],
)
def test_an_option_that_does_nothing_says_so(smcc, option):
    for command in ("solve", "evaluate"):
        code, _, errors = smcc(command, TOY, "--policy", "pretrained", "--out", "out", *option)
        assert (code, errors.count(f"warning: {option[0]} does nothing here")) == (0, 1)


def test_an_option_that_one_policy_uses_gets_no_warning(smcc):
    command = ("evaluate", TOY, "--policy", "H11", "--policy", "search", "--detour-weight", 1)
    assert "warning" not in smcc(*command, "--iterations", 5)[2] + smcc(*command, "--time-limit", 0)[2]
    assert "--time-limit does nothing" in smcc(*command, "--iterations", 5, "--time-limit", 1)[2]


def test_every_command_that_reads_a_workbook_takes_its_sheet(smcc):
    book, rows = openpyxl.Workbook(), [line.split(",") for line in PLAN.read_text("utf-8-sig").splitlines()]
    for title, own in {"Monday": rows, "Tuesday": rows[:4]}.items():
        sheet = book.create_sheet(title)
        for row in own:
            sheet.append(row)
    book.save("week.xlsx")
    for command in ("validate", "convert --out day.json", "solve --policy H13 --out out", "evaluate"):
        words = (*command.split(), "week.xlsx", "--plant", "baosteel")
        assert (smcc(*words)[0], smcc(*words, "--sheet", "Tuesday")[0]) == (2, 0)
    assert len(load_instance("day.json").charges) == 3


def test_the_version(smcc):
    assert smcc("--version")[:2] == (0, f"smcc-env {version('smcc-env')}\n")


def test_commands_need_neither_torch_nor_an_output_that_can_encode_chinese(tmp_path):
    (tmp_path / "计划.json").write_bytes(TOY.read_bytes())
    save_dispatcher(pretrained(), tmp_path / "模型/best.safetensors")
    commands = [
        *(
            f"solve 计划.json --out 结果 --policy {name}"
            for name in ("pretrained", "pretrained-v1@2", "模型@2")
        ),
        "solve 计划.json --out 结果 --policy search --iterations 5",
        "validate 计划.json 结果/计划.csv",
        "convert 计划.json --out 转换.json",
        "generate --problem S1-R1 --out 生成",
        "evaluate 计划.json --policy 模型 --out 结果",
        "--help",
        "validate 没有.json",
    ]
    code = f"""
import sys
from smcc_training.cli import main
for command in {commands!a}:
    sys.argv = ["smcc", *command.split()]
    try:
        main()
    except SystemExit as stopped:
        print("exit", stopped.code or 0)
assert "torch" not in sys.modules
"""
    output = run_python(code, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert re.findall(r"^exit (\d)", output, re.MULTILINE) == ["0"] * 9 + ["2"]
    assert re.search(r"^\\u6a21\\u578b +waiting", output, re.MULTILINE)


@pytest.mark.parametrize(
    ("action", "cause"), [(7, "not one of 0 to 1"), (None, "not a NoneType"), (1.0, "not a float")]
)
def test_a_bad_action_of_the_users_own_policy_is_explained(smcc, monkeypatch, action, cause):
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(act=lambda observation, env: action))
    code, _, errors = smcc("solve", TOY, "--policy", "mine:act", "--out", "out")
    assert code == 2
    assert re.search(f"^mine:act: toy: .*{cause}$", errors, re.MULTILINE)


SOLVE = ("solve", TOY, "--out", "out", "--policy")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*SOLVE, "gredy"), "greedy"),
        ((*SOLVE, "runs/none"), "no such run folder"),
        ((*SOLVE, "."), "not a run folder"),
        ((*SOLVE, "nowhere:Mine"), "nowhere"),
        ((*SOLVE, "math:pi"), "is not a Dispatcher"),
        ((*SOLVE, "operator:is_not_"), "unknown name"),
        ((*SOLVE, "builtins:slice"), "cannot be made"),
        ((*SOLVE, "itertools:chain"), "is not a Dispatcher"),
        ((*SOLVE, "mine.py:act"), "module:name"),
        ((*SOLVE, "math:sqrt"), "must take (observation, env)"),
        ((*SOLVE, "smcc_env:Dispatcher"), "does not implement act"),
        ((*SOLVE, "H13@4"), "only a learned"),
        ((*SOLVE, "pretrained@0"), "at least 1"),
        ((*SOLVE, "search", "--time-limit", "-1"), "time limit"),
        ((*SOLVE, "H13", "--time-limit", "nan"), "time limit"),
        ((*SOLVE, "H13", "--detour-weight", "-1"), "detour weight"),
        (("evaluate", "--detour-weight", "inf"), "detour weight"),
        ((*SOLVE, "H13", "--order", "seq4"), "unknown order"),
        ((*SOLVE, "follow"), "smcc simulate"),
        ((*SOLVE, "pretrained-live@4"), "smcc simulate"),
        (("evaluate", "--policy", "reroute"), "smcc simulate"),
        (("evaluate", "--policy", "runs/ppo-*"), "no such run folder"),
        (("evaluate", "--sheet", "Monday"), "--sheet"),
        ((*SOLVE, "H13", "--gantt", "gif"), "png or svg"),
        ((*SOLVE, "H13", "bad.json"), "bad.json: charge B1: unknown type 'RG'"),
        ((*SOLVE, "H13", "missing.json"), "missing.json"),
        ((*SOLVE, "H13", PLAN), "--plant"),
        (("solve", TOY, "--policy", "H13", "--out", "bad.json"), "bad.json"),
        (("evaluate", "--problem", "S9-R1", "--out", "out"), "S9-R1"),
        (("evaluate", "--transport", "3"), "--transport"),
        (("generate", "--split", "test", "--out", "out"), "unknown split"),
        (("convert", TOY, "--out", "out.csv"), ".json"),
        (("train", "--steps", "0"), "steps"),
        (("train", "--set", "ppo.gama=0.9"), "gama"),
        (("train", "--set", "start_from=none"), "none"),
        (("train", "--problem", "S1"), "unknown problem"),
        (("train", "--config", "missing.toml"), "missing.toml"),
        (("train", "--resume", "."), "not a run folder"),
        (("train", "--resume", ".", "--seed", "1"), "only --steps"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(smcc, arguments, cause):
    Path("bad.json").write_text(TOY.read_text().replace('["LD", "RH"]', '["LD", "RG"]'))
    code, output, errors = smcc(*arguments)
    assert (code, output) == (2, "")
    (line,) = (line for line in errors.splitlines() if "compiling" not in line)
    assert cause in line
    assert list(Path().iterdir()) == [Path("bad.json")]
