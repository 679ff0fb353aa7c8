import json
import math
from pathlib import Path

import pytest

from smcc_env import InputError, load_instance, load_plant
from smcc_env.files.day_plan.moved import save_moved
from smcc_env.files.open_plans import PlanOptions, load_open_plan
from smcc_env.units import format_moment

HEADER = "cast,caster,cast_start,charge,route,casting_time,due"
SAMPLES = sorted(Path(__file__).parent.glob("planner/*.csv")) + sorted(
    Path(__file__).parent.glob("day_plan/samples/*")
)


@pytest.fixture
def read(tmp_path):
    """Return a function that reads a day plan in which each row is (cast, caster, start, due)."""

    def read(*rows, plant="baosteel", **options):
        lines = [f"{cast},{on},{start},H{k},LD>RH,40,{due}" for k, (cast, on, start, due) in enumerate(rows)]
        (tmp_path / "day.csv").write_text("\n".join([HEADER, *lines]), "utf-8")
        return load_open_plan(tmp_path / "day.csv", PlanOptions(**options), plant=plant)

    return read


def due_times(plan):
    due = (minute for cast in plan.casts for minute in cast.due)
    return [minute and format_moment(minute, plan.origin).removeprefix("2026-05-") for minute in due]


def readable(path):
    try:
        return load_instance(path, "baosteel")
    except InputError:
        return None


def test_a_day_plan_without_due_times_is_read_as_ever_and_written_back_alike(tmp_path):
    instances = {path: instance for path in SAMPLES if (instance := readable(path))}
    assert len(instances) > 20
    for path, instance in instances.items():
        plan, _, day_plan = load_open_plan(path, PlanOptions(), plant="baosteel")
        assert plan.as_given() == instance
        assert [cast.due[-1] for cast in plan.casts] == [cast.end for cast in instance.casts]
        save_moved(day_plan, plan, instance, tmp_path / "moved.csv")
        assert set(load_instance(tmp_path / "moved.csv", "baosteel").casts) == set(instance.casts), path


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            [("A", "", "", "300"), ("A", "", "", ""), ("A", "", "", "390.5")],
            ["minute 300", None, "minute 390.5"],
        ),
        ([("A", "4CC", "100", "-"), ("A", "", "", "200")], ["minute 140", "minute 200"]),
        ([("A", "4", "2026-05-11 23:00", "23:50"), ("A", "", "", "00:30")], ["11 23:50", "12 00:30"]),
        ([("A", "4", "2026-05-11 00:10", "23:50")], ["10 23:50"]),
        ([("A", "", "", "11.05.2026 23:50"), ("B", "", "", "13.05.2026 8:00")], ["11 23:50", "13 08:00"]),
        ([("A", "4", "2026-05-11 21:00", ""), ("B", "", "", "02:00")], ["11 21:40", "12 02:00"]),
        ([("A", "4", "2026-05-11 08:00", ""), ("B", "", "", "07:30")], ["11 08:40", "11 07:30"]),
    ],
)
def test_due_times_are_put_on_the_plans_axis(read, rows, expected):
    assert due_times(read(*rows).plan) == expected


def test_due_times_by_the_clock_may_pass_midnight(read):
    plan = read(("A", "", "", "23:30"), ("A", "", "", "00:10"), ("B", "", "", "01:00")).plan
    first, second, third = (minute for cast in plan.casts for minute in cast.due)
    assert (second - first, third - first) == (40, 90)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("A", "", "", "300"), ("A", "", "", "soon")], "row 3, column due: 'soon' is not"),
        ([("A", "", "", "-5")], "row 2, column due: -5 is negative"),
        ([("A", "4", "08:00", "500")], "row 2, column due: is minutes, but the plan is by the clock"),
        ([("A", "4", "100", "08:00")], "row 2, column due: is a clock time, but the plan is in minutes"),
        ([("A", "4", "08:00", "2026-05-11 09:00")], "row 2, column due: has a date, but the plan has none"),
        ([("A", "4", "2026-05-11 08:00", "2026-05-11")], "row 2, column due: '2026-05-11' is not"),
        ([("A", "4", "2026-05-11 08:00", "2062-05-11 09:00")], "row 2, column due: .* a date wrong"),
        (
            [("A", "4", "100", ""), ("B", "5", "", "")],
            "row 3: cast B needs a start, or a time in a column due",
        ),
        ([("A", "", "", "8.30"), ("B", "", "", "9.15")], "row 2, column due: these look like hours"),
    ],
)
def test_a_bad_due_time_is_named_with_its_row(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(*rows)


def test_beside_due_times_the_casters_and_starts_need_no_columns(tmp_path):
    (path := tmp_path / "day.csv").write_text("cast;heat;route;casting;Due time\nA;H1;LD;40;300,5\n")
    [cast] = load_open_plan(path, PlanOptions(), plant="baosteel").plan.casts
    assert (cast.caster, cast.start, cast.due, list(cast.casting)) == (
        None,
        None,
        (300.5,),
        ["4CC", "5CC", "6CC"],
    )


def test_other_commands_read_a_day_plan_with_due_times_as_before(read, tmp_path, caplog):
    read(("A", "4CC", "100", "500"))
    assert load_instance(tmp_path / "day.csv", "baosteel").casts[0].start == 100
    assert "passed over column 'due'" in caplog.text


@pytest.mark.parametrize(
    ("earliest", "expected"),
    [("06:00", "11 06:00"), ("22:00", "11 22:00"), ("00:05", "12 00:05"), ("2026-05-13 8:00", "13 08:00")],
)
def test_the_earliest_start_may_be_by_the_clock(read, earliest, expected):
    plan = read(
        ("A", "4", "2026-05-11 21:30", ""), ("B", "4", "2026-05-12 03:00", ""), earliest=earliest
    ).plan
    assert format_moment(plan.rules.earliest, plan.origin) == f"2026-05-{expected}"


def test_daily_downtime_holds_on_every_day_that_a_cast_may_move_to(read):
    plant = load_plant("baosteel").replace(downtime={"4LD": [("02:00", "03:00")]})
    plan = read(("A", "4", "2026-05-11 00:30", ""), plant=plant, earliest="2026-05-20 08:00").plan
    starts = [start for start, _ in plan.plant.windows("4LD")]
    assert starts == list(range(120, int(starts[-1]) + 1, 1440))
    assert starts[-1] + 1440 > plan.horizon > plan.rules.earliest + 1440


@pytest.mark.parametrize(
    ("written", "shifts"),
    [
        (("08:00", "09:00"), (-420, 840)),  # 01:00 and 23:00 of one day
        (("00:30", "01:00"), (-60, 0)),
        (("22:00", "23:00"), (300, -1)),
        (("100", "200"), (2030, -100)),  # 2130 and 100 look like clock times
    ],
)
def test_the_moved_day_plan_reads_back_with_the_same_gaps_and_due_times(read, tmp_path, written, shifts):
    plan, _, day_plan = read(*((f"#{on}", on, start, start) for on, start in zip("45", written, strict=True)))
    moved = plan.placed(
        (cast.caster, cast.start + shift) for cast, shift in zip(plan.casts, shifts, strict=True)
    )
    save_moved(day_plan, plan, moved, tmp_path / "moved.csv")
    again = {
        cast.id: cast
        for cast in load_open_plan(tmp_path / "moved.csv", PlanOptions(), plant="baosteel").plan.casts
    }
    offsets = {again[cast.id].start - cast.start for cast in moved.casts}
    offsets |= {again[cast.id].due[0] - cast.due[0] for cast in plan.casts}
    assert len(offsets) == 1
    assert offsets.pop() % 1440 == 0


def test_the_moved_day_plan_keeps_other_columns_unless_they_go_stale(tmp_path, caplog):
    text = "cast,caster,start,charge,route,casting,RH_time,grade,tapping\n"
    text += 'A,4,08:00,H1,LD>RH>4CC,40,25,"S,235",06:50\n'
    (path := tmp_path / "day.csv").write_text(text)
    plan, _, day_plan = load_open_plan(path, PlanOptions(any_caster=True), plant="baosteel")
    save_moved(day_plan, plan, plan.placed([("5CC", plan.casts[0].start + 5)]), tmp_path / "moved.csv")
    assert (tmp_path / "moved.csv").read_text().splitlines() == [
        "cast,caster,cast_start,charge,route,casting_time,processing,grade",
        'A,5CC,08:05,H1,LD>RH,40,>25,"S,235"',
    ]
    assert "left out the column 'tapping'" in caplog.text
    assert load_instance(tmp_path / "moved.csv", "baosteel").charges[0].processing == (None, 25)


def hong_files(folder, due):
    stages = {"EAF": ["E1"], "CC": ["C1", "C2"], "stage_seq": ["EAF", "CC"]}
    documents = {
        "mc_env": stages,
        "cast": {"k": ["a", "b"], "l": ["c"], "cast_seq": ["k", "l"]},
        "duedate": due,
    }
    for ending, document in documents.items():
        (folder / f"x_{ending}.json").write_text(json.dumps(document))
    times = "a,E1,50\na,C1,35\na,C2,36\nb,E1,50\nb,C2,37\nc,E1,50\nc,C1,38\nc,C2,39\n"
    (folder / "x_pt.csv").write_text(f"ch_id,mc_id,pt\n{times}")
    return folder / "x_pt.csv"


def test_the_files_of_hong_et_al_bring_due_dates_casters_and_defaults(tmp_path):
    path = hong_files(tmp_path, {"a": 100, "b": 90, "c": 200})
    plan = load_open_plan(path, PlanOptions()).plan
    assert [cast.casting for cast in plan.casts] == [{"C2": (36, 37)}, {"C1": (38,), "C2": (39,)}]
    assert [cast.due for cast in plan.casts] == [(100, 90), (200,)]
    assert (plan.plant.transport.default, plan.rules.longest_wait) == (10, 30)
    other = load_open_plan(path, PlanOptions(longest_wait=math.inf), transport=0).plan
    assert (other.plant.transport.default, other.rules.longest_wait) == (0, math.inf)


@pytest.mark.parametrize(
    ("due", "message"),
    [
        ({"a": 100, "b": 90}, "c: has no due date"),
        ({"a": 100, "b": "x", "c": 1}, "b: must be a number"),
        ({"a": 1, "b": 1, "c": 1, "d": 1}, "d: is in no cast"),
    ],
)
def test_a_bad_due_date_of_hong_et_al_is_named_with_its_charge(tmp_path, due, message):
    with pytest.raises(InputError, match=f"x_duedate.json: {message}"):
        load_open_plan(hong_files(tmp_path, due), PlanOptions())
