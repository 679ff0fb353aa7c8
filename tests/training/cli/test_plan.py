import json
import shutil
from pathlib import Path

import gymnasium
import pytest

from smcc_env import load_instance, load_schedule
from support import ROOT, play_at_random

OVERLOADED = ROOT / "tests/env/files/planner/overloaded.csv"
QUICK = ("--iterations", 5000)
DAY = ("--plant", "baosteel", *QUICK)


def day_plan(*rows):
    Path("day.csv").write_text("\n".join(["cast,caster,cast_start,charge,route,casting_time", *rows]))
    return "day.csv"


def plant_with(downtime):
    devices = {"LD": ["LD1"], "CC": ["CC1"]}
    Path("plant.json").write_text(
        json.dumps({"devices": devices, "processing": {"LD": 30}, "downtime": downtime})
    )
    return "plant.json"


def test_an_overloaded_day_is_mended_and_everything_goes_on_from_it(smcc):
    assert "`smcc plan`" in smcc("solve", OVERLOADED, *DAY[:2], "--policy", "H13", "--out", "before")[1]
    code, output, _ = smcc("plan", OVERLOADED, *DAY, "--longest-wait", 30, "--out", "out", "--html")
    assert code == 0
    schedule = load_schedule("out/overloaded.schedule.csv", load_instance("out/overloaded.json"))
    shifts = [
        cast.start - load_instance(OVERLOADED, "baosteel").casts[0].start for cast in schedule.instance.casts
    ]
    for text in (output, Path("out/report.html").read_text("utf-8")):
        assert f"Waiting: 7050 min before, {schedule.waiting:g} min after." in text
        assert all(f"{shift:+g} min" in text for shift in shifts if shift)

    plan = "out/overloaded.schedule.csv"
    for source in (["out/overloaded.json"], ["out/overloaded.moved.csv", "--plant", "baosteel"]):
        assert smcc("validate", *source, plan)[0] == 0
        assert smcc("solve", *source, "--policy", "H13", "--out", "solved")[0] == 0
        assert smcc("simulate", *source, "--plan", plan, "--policy", "follow", "--days", 2)[0] == 0
    for name, arguments in {"SMCC-v0": {}, "SMCC-Live-v2": {"plan": plan}}.items():
        env = gymnasium.make(name, instance="out/overloaded.json", **arguments).unwrapped
        env.reset(seed=0)
        assert len(play_at_random(env)[0]) >= 60


@pytest.mark.parametrize("day", ["2026-05-11 ", ""])
def test_a_schedule_fits_the_moved_day_plan_when_casts_cross_midnight(smcc, day):
    rows = (f"K{k},{k},{day}00:30,H{k}{n},LD>IR-UT,44" for k in (4, 5, 6) for n in range(3))
    plant = ("--plant", ROOT / "examples/plant.toml")
    assert smcc("plan", day_plan(*rows), *plant, *QUICK, "--longest-wait", 0, "--out", "out")[0] == 0
    assert "22:" in Path("out/day.moved.csv").read_text()
    assert smcc("validate", "out/day.moved.csv", "out/day.schedule.csv", *plant)[0] == 0


def test_casts_keep_clear_of_their_casters_downtime(smcc, caplog):
    plant = plant_with({"CC1": [["08:10", "09:00"]], "LD1": [["06:00", "07:10"]]})
    code, output, _ = smcc("plan", day_plan("A,CC1,08:00,H1,LD,40"), "--plant", plant, *QUICK, "--out", "out")
    assert code == 0
    assert "As given, cast A is on CC1, which is down from 08:10 to 09:00." in output
    assert "Cost: 60 = 1.5 x 0 waiting + 0 early + 60 late." in output
    assert "give them the JSON instance" in caplog.text
    assert smcc("validate", "out/day.json", "out/day.schedule.csv")[0] == 0


def test_an_instance_may_have_casts_that_overlap_or_a_caster_that_is_down(smcc):
    document = json.loads((ROOT / "examples/toy.json").read_text())
    first, second = document["casts"][:2]
    second["caster"] = first["caster"]
    document["plant"]["downtime"] = {first["caster"]: [[0, 1000]]}
    Path("toy.json").write_text(json.dumps(document))
    code, output, _ = smcc("plan", "toy.json", *QUICK, "--out", "out")
    assert code == 0
    assert "casts overlap" in output
    assert min(cast.start for cast in load_instance("out/toy.json").casts[:2]) == 1000


@pytest.mark.parametrize(
    ("downtime", "casting", "cause"),
    [
        ({}, 10, "in cast A, charge H1 waits 20 min for CC1, but the longest wait is 5 min"),
        ({"CC1": [["00:00", "20:00"]]}, 200, "cast A"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_named_and_other_files_are_still_planned(
    smcc, downtime, casting, cause
):
    shutil.move(day_plan("B,CC1,22:00,H1,LD,40"), "easy.csv")
    hard = day_plan(f"A,CC1,08:00,H1,LD,{casting}", f"A,CC1,08:00,H2,LD,{casting}")
    options = ("--plant", plant_with(downtime), *QUICK, "--longest-wait", 5, "--out", "out")
    code, output, _ = smcc("plan", hard, "easy.csv", *options)
    assert code == 1
    assert cause in output
    assert {path.name.split(".")[0] for path in Path("out").iterdir()} == {"easy"}


def test_no_input_and_no_strangers_file_is_overwritten(smcc):
    shutil.copy(ROOT / "examples/toy.json", "toy.json")
    day_plan("A,4CC,08:00,H1,LD,40")
    Path("day.json").write_text("mine")
    Path("linked").symlink_to(".")
    Path("other").mkdir()
    Path("other/toy.json").symlink_to("../toy.json")
    shutil.copy("day.csv", "other/day.csv")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    for arguments, cause in [
        (("toy.json", "--out", "."), "would overwrite the input"),
        (("toy.json", "--out", "linked"), "would overwrite the input"),
        (("toy.json", "--out", "other"), "would overwrite the input"),
        (("day.csv", "--plant", "baosteel", "--out", "."), "which is no earlier plan"),
        (("day.csv", "other/day.csv", "--plant", "baosteel", "--out", "out"), "would both be"),
    ]:
        code, _, errors = smcc("plan", *arguments, *QUICK)
        assert (code, cause in errors) == (2, True), errors
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_a_day_plan_can_be_planned_again_into_its_own_folder(smcc):
    text = Path(day_plan("A,4CC,08:00,H1,LD,40")).read_text()
    for _ in range(2):
        code, output, _ = smcc("plan", "day.csv", *DAY, "--out", ".")
        assert (code, "Moved 0 of 1 casts." in output) == (0, True)
    assert Path("day.csv").read_text() == text


@pytest.mark.parametrize(
    "flag", ["--setup", "--longest-wait", "--earliest", "--waiting-weight", "--transport"]
)
@pytest.mark.parametrize("value", ["-1", "nan"])
def test_a_bad_flag_exits_with_2_and_writes_nothing(smcc, flag, value):
    code, _, errors = smcc("plan", OVERLOADED, *DAY, flag, value, "--out", "out")
    assert code == 2
    assert flag.strip("-").replace("-", " ") in errors
    assert not Path("out").exists()
