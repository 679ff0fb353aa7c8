"""`smcc simulate` in the middle of the example day."""

import csv
import re
from pathlib import Path

import pytest

from smcc_env import InputError, load_instance, load_schedule
from smcc_env.live import Scenario, Terms, draw_scenario
from smcc_training.evaluation import days
from smcc_training.live import simulate
from support import ROOT

V1, V2 = "SMCC-Live-v1", "SMCC-Live-v2"
CASES = ROOT / "tests/data/mid-day"
DAY_PLAN = (ROOT / "examples/day-plan.csv").read_text("utf-8-sig")
ON_PLAN = (CASES / "on-plan.csv").read_text()
INSTANCE = load_instance(ROOT / "examples/day-plan.csv", "baosteel")
CONVERTER_DOWN = Scenario(breakdowns={"5LD": [("21:10", "23:30")]})
MORNING = {"plans": {"morning": CASES / "plan.csv"}, "so_far": CASES / "on-plan.csv", "now": "21:14"}


@pytest.fixture
def go_on(smcc, caplog):
    """Run the command under `follow`. Return its exit code, its output in one line, and all else it said."""

    def go_on(log, now="21:14", day_plan=DAY_PLAN, rest=("--scenario", CASES / "quiet.toml")):
        Path("day.csv").write_text(day_plan)
        Path("log.csv").write_text((CASES / log).read_text() if log.endswith(".csv") else log)
        day = ("day.csv", "--plant", "baosteel", "--env", V1, "--plan", CASES / "plan.csv")
        caplog.clear()
        code, output, errors = smcc(
            "simulate", *day, "--so-far", "log.csv", "--now", now, "--policy", "follow", *rest
        )
        return code, " ".join(output.split()), errors + caplog.text

    return go_on


@pytest.mark.parametrize(
    ("log", "now", "remark"),
    [
        ("on-plan.csv", "21:14", ""),
        ("heat-heading.csv", "21:14", ""),
        ("dash.csv", "21:14", ""),
        ("not-started.csv", "21:14", "passed over rows 15-16"),
        ("yesterday.csv", "21:14", "passed over the charges H499, H500"),
    ],
)
def test_a_day_that_is_on_plan_costs_what_the_plan_does(go_on, log, now, remark):
    code, output, remarks = go_on(log, now)
    assert (code, bool(remarks)) == (0, bool(remark)) and remark in remarks
    assert "follow 198.0 132.0 0 " in output and "H511 assumed sent to 5RH-1 5RH-1 - 21:15" in output
    assert "Now is 2026-05-11 21:14." in output


@pytest.mark.parametrize(
    ("log", "now", "code", "message"),
    [
        ("on-plan.csv", "8:00", 0, r"took now for 2026-05-12 08:00; looks stale.*H507 \(11 hours on 6LD\)"),
        ("overlap.csv", "22:20", 0, "overlap by 1 min"),
        ("last-year.csv", "21:14", 2, "too far from the plan"),
        ("long-ago.csv", "21:14", 2, "too far from the plan"),
        ("huge.csv", "21:14", 2, "too far from the plan"),
        (re.sub(r"\d\d:\d\d", r"2026-05-10 \g<0>", ON_PLAN), "21:14", 2, "too far from the plan"),
        (re.sub(r"\d\d:\d\d", r"2026-05-12 \g<0>", ON_PLAN), "21:14", 2, "too far from the plan"),
        ("scrapped.csv", "21:14", 2, "delete H506 from the day plan, or if it is made again"),
        ("extra-step.csv", "21:14", 2, "change the route in the day plan"),
    ],
)
def test_what_is_said_of_other_logs(go_on, log, now, code, message):
    exit_code, _, said = go_on(log, now)
    assert exit_code == code and re.search(message, said)


def test_a_cast_that_opened_early_goes_on(go_on):
    code, output, remarks = go_on("opened-early.csv", "21:05", rest=("--days", 20))
    assert code == 0 and "over 20 days" in output and "cast K1 runs 45 min early" in remarks


def test_a_caster_that_is_down_is_refused_with_the_remedy(go_on):
    code, _, errors = go_on("on-plan.csv", rest=("--scenario", CASES / "caster-down.toml"))
    assert code == 2 and re.search("move the cast .* in the day plan", errors)


@pytest.mark.parametrize(
    ("log", "old", "new", "changed"),
    [
        ("scrapped.csv", r".*H506.*\n", "", {"H507", "H508", "H509"}),
        ("scrapped.csv", "H506", "H506b", {"H506b"}),
        ("extra-step.csv", "H501,LD>RH", "H501,LD>LF>RH", {"H501"}),
        (ON_PLAN.replace("H502,2,LF-2", "H502,3,5RH-2"), "H502,LD>LF>RH", "H502,LD>RH", {"H502"}),
        ("on-plan.csv", "2026-05-12 01:00", "2026-05-12 01:40", {f"H{n}" for n in range(516, 521)}),
        ("on-plan.csv", "K2,5CC,2026-05-11 21:40,H509", "K2b,5CC,2026-05-12 00:10,H509", {"H509"}),
    ],
    ids=["scrapped", "made again", "step added", "step skipped", "cast moved", "cast split"],
)
def test_each_remedy_works_with_the_mornings_log_and_plan(go_on, log, old, new, changed):
    rest = ("--scenario", CASES / "quiet.toml", "--out", "out")
    code, _, remarks = go_on(log, day_plan=re.sub(old, new, DAY_PLAN), rest=rest)
    assert code == 0
    assert set(re.search("planned the charges? (.*) anew", remarks)[1].split(", ")) == changed

    edited = load_instance("day.csv", "baosteel")
    result = simulate(edited, policies="follow", env=V1, **MORNING | {"so_far": "log.csv"}, days=1)
    morning = load_schedule(CASES / "plan.csv", edited).by_charge
    for charge, route in result.advice.plan.by_charge.items():
        assert charge in changed or [op[2:6] for op in route] == [op[2:6] for op in morning[charge]]


def test_a_skipped_step_may_stay_in_the_log_once_the_route_lacks_it(go_on):
    log = "charge,step,device,start,end,status\nH502,1,4LD,20:30,21:05,ok\nH502,2,LF-2,,,skipped"
    assert go_on(log)[0] == 2
    assert go_on(log, day_plan=DAY_PLAN.replace("H502,LD>LF>RH", "H502,LD>RH"))[0] == 0


@pytest.mark.parametrize(
    "edits",
    [{"H502,K1,1,4LD": "H502,K1,1,5LD"}, {"05-11": "05-10", "05-12": "05-11"}],
    ids=["a device twice at once", "yesterday's"],
)
def test_a_plan_that_is_wrong_in_itself_is_not_mended(tmp_path, edits):
    text = (CASES / "plan.csv").read_text()
    for old, new in edits.items():
        text = text.replace(old, new)
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(InputError, match="is not a valid plan"):
        simulate(INSTANCE, policies="follow", env=V1, **MORNING | {"plans": tmp_path / "plan.csv"})


@pytest.mark.parametrize("env", ["SMCC-Live-v0", V1, V2])
def test_with_days_the_known_breakdowns_are_kept_and_the_rest_is_drawn(env):
    for seed in range(8):
        arguments = {"scenario": CONVERTER_DOWN, "days": 1, "delays": "rough", "seed": seed}
        result = simulate(INSTANCE, policies="follow", env=env, **MORNING, **arguments)
        day = result.samples[INSTANCE.name]["morning", "follow"]
        drawn = draw_scenario(INSTANCE, result.scores[0].seed, "rough")
        to_come = {
            (device, *window)
            for device, windows in drawn.breakdowns.items()
            for window in windows
            if window[0] > 2714
        }
        met = {(device, *window) for device, windows in day.scenario.breakdowns.items() for window in windows}
        assert (met, day.scenario.overruns) == (to_come | {("5LD", 2710, 2850)}, drawn.overruns)
        assert result.advice.scenario == CONVERTER_DOWN.fitted(INSTANCE)


def test_the_risk_with_a_converter_down_is_the_same_on_days_that_are_not_validated(monkeypatch):
    arguments = {"policies": "follow", "env": V2, "days": 12, **MORNING}
    usual = simulate(INSTANCE, **arguments)
    down = simulate(INSTANCE, scenario=CONVERTER_DOWN, **arguments)
    pair = ("morning", "follow")
    assert down.risks[pair][0].break_chance == 1 and down.mean(pair) > usual.mean(pair) + 1000
    assert "5LD from 2026-05-11 21:10 to 2026-05-11 23:30" in str(down)
    monkeypatch.setattr(days, "VALIDATED", 300)
    assert simulate(INSTANCE, scenario=CONVERTER_DOWN, **arguments).scores == down.scores


def test_terms_that_make_a_day_slow_are_named_before_it_is_played(caplog):
    with pytest.raises(InputError, match="lengthen the hold or shorten the notice"):
        simulate(INSTANCE, env=V2, terms=Terms(hold=0.02, notice=10_000_000))
    simulate(INSTANCE, policies="follow", env=V2, terms=Terms(hold=0.5), days=1)
    assert "can take minutes" in caplog.text


def test_overruns_are_drawn_with_days_and_that_is_said(caplog):
    simulate(INSTANCE, policies="follow", env=V2, scenario=Scenario(overruns={"H502": 15}), days=1)
    assert "passed over the overruns" in caplog.text


@pytest.mark.parametrize(
    "arguments", [{"scenario": Scenario()}, {"scenario": CONVERTER_DOWN, "days": 10}, {"days": 10}]
)
def test_without_a_policy_the_best_one_gives_the_advice_in_v2(arguments):
    result = simulate(INSTANCE, env=V2, **MORNING, **arguments)
    best = min(result.pairs, key=result.mean)
    named = simulate(INSTANCE, policies=best[1], env=V2, **MORNING, **arguments)
    assert (result.pairs[0], result.advice) == (best, named.advice)
    assert f"{best[1]} did best" in str(result) and "did best" not in str(named)
    assert simulate(INSTANCE, env=V1, **MORNING, **arguments).pairs[0][1] == "pretrained-live"


def test_the_files_are_those_of_the_best_policy_and_of_drawn_days(smcc):
    day = (ROOT / "examples/day-plan.csv", "--plant", "baosteel", "--env", V2, "--plan", CASES / "plan.csv")
    past = ("--so-far", CASES / "on-plan.csv", "--now", "21:14", "--scenario", CASES / "quiet.toml")
    assert smcc("simulate", *day, *past, "--out", "one")[0] == 0
    advice = simulate(INSTANCE, env=V2, scenario=Scenario(), **MORNING).advice
    assert load_schedule("one/day-plan.csv", INSTANCE).operations == advice.operations
    assert smcc("simulate", *day, *past, "--days", 3, "--out", "many")[0] == 0
    with Path("many/simulation.casts.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 3 * 5
