"""A saved schedule keeps its clock times, whatever happens to minute 0 and whatever a spreadsheet does."""

import re
from datetime import datetime, time, timedelta

import pytest

from smcc_baselines import heuristic
from smcc_env import InputError, load_instance, load_plant, load_schedule, save_schedule, validate
from smcc_env.files import find_instances
from smcc_env.files.log import read_log
from support import ROOT, random_instance

DATED = (ROOT / "examples/day-plan.csv").read_text("utf-8-sig")
UNDATED = re.sub(r"2026-\d\d-\d\d ", "", DATED)


@pytest.fixture
def plan(tmp_path):
    def plan(text, plant="baosteel"):
        (tmp_path / "plan.csv").write_text(text)
        return load_instance(tmp_path / "plan.csv", plant)

    return plan


@pytest.fixture
def saved(tmp_path):
    """Return a schedule of an instance, and its file after an edit."""

    def saved(instance, edit=lambda text: text):
        schedule, path = heuristic("greedy").solve(instance).schedule, tmp_path / "schedule.csv"
        save_schedule(schedule, path)
        path.write_text(edit(path.read_text()))
        return schedule, path

    return saved


def columns(*kept):
    return lambda text: "\n".join(",".join(line.split(",")[at] for at in kept) for line in text.splitlines())


def clock_times(schedule):
    return [schedule.instance.clock(operation.start).time() for operation in schedule.operations]


@pytest.mark.parametrize("text", [DATED, UNDATED], ids=["dated", "undated"])
def test_downtime_that_moves_minute_0(plan, saved, caplog, text):
    before, path = saved(plan(text))
    moved = plan(text, load_plant("baosteel").replace(downtime={"LF-1": [("06:00", "18:00")]}))
    assert moved.casts[0].start > before.instance.casts[0].start
    after = load_schedule(path, moved)
    assert (validate(after), clock_times(after), after.waiting) == ([], clock_times(before), before.waiting)
    assert "went by the clock times" in caplog.text


def test_yesterdays_schedule_does_not_fit_todays_plan(plan, saved):
    _, path = saved(plan(DATED))
    violations = validate(
        load_schedule(path, plan(DATED.replace("05-12", "05-13").replace("05-11", "05-12")))
    )
    assert "must start at 2026-05-12 21:30, but starts at 2026-05-11 21:30, 1440 min early" in str(
        violations[0]
    )


@pytest.mark.parametrize("seed", range(8))
def test_clock_times_alone_are_a_schedule(saved, seed, tmp_path):
    origin = [time(6, 30), datetime(2026, 1, 2, 22)][seed % 2]
    instance = random_instance(seed).replace(origin=origin)
    schedule, path = saved(instance, columns(0, 2, 3, 7, 8))
    assert load_schedule(path, instance) == schedule
    path.write_text(path.read_text().replace("_clock", ""))
    assert load_schedule(path, instance) == schedule
    with pytest.raises(InputError, match="the plan has only minutes"):
        load_schedule(path, instance.replace(origin=None))
    with pytest.raises(InputError, match="no instances"):
        find_instances(tmp_path)


@pytest.mark.parametrize("seed", range(8))
def test_any_origin_gives_the_same_clock_times(saved, seed):
    instance = random_instance(seed).replace(origin=datetime(2026, 1, 2))
    schedule, path = saved(instance)
    earlier = load_schedule(path, instance.replace(origin=instance.origin - timedelta(minutes=777 * seed)))
    assert clock_times(earlier) == clock_times(schedule)
    assert earlier.operations[0].start == pytest.approx(schedule.operations[0].start + 777 * seed)


@pytest.mark.parametrize("spelling", [r"\2/\3/\1 \4", r"\3/\2/\1 \4", r"\3.\2.\1 \4", r"\4", "#####"])
def test_clock_times_as_a_spreadsheet_saves_them(plan, saved, spelling):
    instance = plan(DATED)
    schedule, path = saved(instance, lambda text: re.sub(r"(\d{4})-(..)-(..) (..:..):..", spelling, text))
    assert any(operation.start % 1 for operation in schedule.operations)
    assert load_schedule(path, instance) == schedule


@pytest.mark.parametrize("text", [DATED, UNDATED], ids=["dated", "undated"])
@pytest.mark.parametrize(
    ("old", "new"), [("21:30:00", "21:31:00"), (",2730,", ",2731,"), ("21:30:00", "soon")]
)
def test_a_single_row_that_disagrees_is_named(plan, saved, text, old, new):
    instance = plan(text)
    _, path = saved(instance, lambda text: text.replace(old, new, 1))
    with pytest.raises(InputError, match=r"^[^\n]*row 4, column start_clock: [^\n]*$"):
        load_schedule(path, instance)


def test_ids_without_their_zeros(plan, saved):
    instance = plan(DATED.replace("H5", "005").replace("K", "0"))
    schedule, path = saved(instance, lambda text: re.sub(r"(?m)^00(\d+),0", r"\1,", text))
    assert load_schedule(path, instance) == schedule
    twins = plan(DATED.replace("H5", "005").replace("00502", "0501"))
    assert load_schedule(path, twins).operations[0].charge == "501"


def test_an_operation_may_still_be_running(plan, tmp_path):
    instance, path = plan(DATED), tmp_path / "so-far.csv"
    path.write_text("charge,step,device,start,end,note\nH501,1,6ld,20:05,20:41,late\nH501,2,3RH,2690,,")
    assert read_log(path, instance).operations == {
        "row 2": ("H501", 1, "6LD", 2645, 2681),
        "row 3": ("H501", 2, "3RH", 2690, None),
    }
    with pytest.raises(InputError, match="row 3, column end: is empty"):
        load_schedule(path, instance)
