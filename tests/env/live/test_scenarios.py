from datetime import datetime, time

import pytest

from live_support import random_scenario, small_plan
from smcc_baselines.live import Follow
from smcc_env import InputError, generate
from smcc_env.live import Scenario, load_scenario, save_scenario
from support import random_instance

DATED, CLOCKED = (small_plan(origin=origin).instance for origin in (datetime(2026, 5, 11, 21), time(21)))


def read(tmp_path, text, instance=DATED, name="day.toml"):
    (tmp_path / name).write_text(text)
    return load_scenario(tmp_path / name, instance)


def test_a_scenario_comes_back_from_its_file(tmp_path):
    timed = Scenario(breakdowns={"炉": [("23:30", "00:15"), ("2026-05-11 08:00", "2026-05-11 09:00")]})
    for scenario in (Scenario(), timed, *(random_scenario(random_instance(seed), seed) for seed in range(6))):
        save_scenario(scenario, tmp_path / "day.json")
        assert load_scenario(tmp_path / "day.json") == scenario
    with pytest.raises(InputError, match="JSON"):
        save_scenario(timed, tmp_path / "day.toml")


@pytest.mark.parametrize(
    ("window", "instance", "minutes"),
    [
        ("170, 195.5", DATED, (170, 195.5)),
        ('"23:50", "0:15"', DATED, (170, 195)),
        ('"11:50 pm", "12:15 A.M."', DATED, (170, 195)),
        ('"2026-05-12 1 AM", "2026-05-12 2:00 AM"', DATED, (240, 300)),
        ("23:50:00, 00:15:00", CLOCKED, (170, 195)),
        ('"01:00", "02:00"', CLOCKED, (240, 300)),
        ('"22:00", "22:30"', CLOCKED, (60, 90)),
        ('"2026-05-11 23:50", 2026-05-12T00:15:00', DATED, (170, 195)),
    ],
)
def test_a_window_takes_the_forms_of_downtime(tmp_path, window, instance, minutes):
    scenario = read(tmp_path, f"[breakdowns]\nRH1 = [[{window}]]\n[overruns]\nA2 = [-1.5]", instance)
    assert (scenario.breakdowns, scenario.overruns) == ({"RH1": (minutes,)}, {"A2": (-1.5,)})


@pytest.mark.parametrize(
    ("text", "instance", "message"),
    [
        ("overruns.A22 = [1]", DATED, "overruns: unknown charge 'A22'; did you mean 'A2'"),
        ("overruns.A1 = [1, 2, 3]", DATED, "overruns.A1: has 3 items for 2 steps"),
        ('overruns.A1 = [1, "2"]', DATED, "overruns.A1, item 2: must be a number"),
        ("overruns.A1 = [nan]", DATED, "overruns.A1, item 1"),
        ("overruns.A1 = true", DATED, "overruns.A1: must be a list"),
        ("overruns.A1 = 5\noverruns.a1 = 6", DATED, "charge A1 is listed twice"),
        ("overrun.A1 = [1]", DATED, "did you mean 'overruns'"),
        ("breakdowns.RH3 = [[1, 2]]", DATED, "breakdowns: unknown device 'RH3'"),
        ("breakdowns.CC1 = [[1, 2]]", DATED, "breakdowns.CC1: a caster cannot"),
        ("breakdowns.RH1 = [[1, 2], [9, 3]]", DATED, "breakdowns.RH1, item 2: 9 to 3 must end after"),
        ("breakdowns.RH1 = [22:00:00.1, 22:00:00.2]", DATED, "must last at least a second"),
        ("breakdowns.RH1 = [1, 2, 3]", DATED, "breakdowns.RH1, item 1: a window is a pair"),
        ('breakdowns.RH1 = [[1, "02:00"]]', DATED, "must both be minutes"),
        ('breakdowns.RH1 = [["01:00", "02:00"]]', small_plan().instance, "breakdowns.RH1: .* give minutes"),
        ('breakdowns.RH1 = [["2026-05-12 01:00", "2026-05-12 02:00"]]', CLOCKED, "give clock times"),
        ('breakdowns.RH1 = [["2025-05-12 01:00", "2025-05-12 02:00"]]', DATED, "check the date"),
        (
            'breakdowns.RH-1 = [["01:00", "02:00"]]',
            generate("S3-R1").replace(origin=time()),
            "more than once",
        ),
        ('format = "smcc-plant"', DATED, "expected 'smcc-scenario'"),
        ("version = 2", DATED, "upgrade"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, instance, message):
    with pytest.raises(InputError, match=f"day.toml: .*{message}"):
        read(tmp_path, text, instance)


def test_two_spellings_of_a_device_both_count(tmp_path):
    scenario = read(tmp_path, "breakdowns.RH1 = [30, 40]\nbreakdowns.rh1 = [[50, 60]]")
    assert scenario.breakdowns == {"RH1": ((30, 40), (50, 60))}


@pytest.mark.parametrize(
    ("window", "doubt"), [('"23:45", "22:30"', "22 h 45 min"), ("22.30, 23.45", "69 seconds")]
)
def test_a_window_that_looks_like_a_slip_is_named(tmp_path, caplog, window, doubt):
    read(tmp_path, f"breakdowns.RH1 = [[{window}]]", None)
    [line] = caplog.messages
    assert "breakdowns.RH1: " in line and f"lasts {doubt}" in line


@pytest.mark.parametrize(
    "fault", ["overruns.stranger{n} = [1]", 'overruns.x{n} = ["?"]', "breakdowns.d{n} = [[90, 30]]"]
)
def test_thousands_of_faults_give_a_short_message(tmp_path, fault):
    with pytest.raises(InputError) as raised:
        read(tmp_path, "\n".join(fault.format(n=n) for n in range(5000)), random_instance(0, charges=2000))
    lines = str(raised.value).splitlines()
    assert len(lines) <= 101 and max(map(len, lines)) < 500
    assert "4,990 more" in lines[-1] or "4,900 more" in lines[-1]


def two_days():
    """Casts from 03:20 until 07:10 on the next day."""
    return small_plan(origin=datetime(2026, 5, 11), gap=1520)


@pytest.mark.parametrize(("now", "start"), [(100, 240), (250, 240), (299, 240), (300, 1680), (1800, 3120)])
def test_a_window_that_the_plan_passes_twice_is_the_first_that_ends_after_now(caplog, now, start):
    scenario = Scenario(breakdowns={"RH1": [("04:00", "05:00")]})
    day = Follow().play(two_days(), scenario=scenario, so_far=two_days(), now=now, version=2)
    assert day.scenario.breakdowns == {"RH1": ((start, start + 60),)}
    assert "took 04:00 for 2026-05-1" in caplog.text


def test_a_window_that_the_plan_passes_once_may_be_over_by_now():
    scenario = Scenario(breakdowns={"RH1": [("23:50", "00:15")]})
    assert scenario.fitted(DATED, now=300).breakdowns == {"RH1": ((170, 195),)}


def test_an_overrun_that_looks_like_seconds_is_named(tmp_path, caplog):
    read(tmp_path, "overruns.A1 = [900]")
    assert "overruns.A1: 900 is in minutes and lasts 15.0 hours" in caplog.text
