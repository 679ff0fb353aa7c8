"""`smcc simulate` under SMCC-Live-v1, at scale, and in the middle of a day."""

import csv
import tracemalloc
from pathlib import Path

import pytest

from live_support import small_plan
from smcc_agents.live import pretrained_live, save_live_dispatcher
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError, generate, load_instance, load_schedule, save_instance, save_schedule
from smcc_env.live import Scenario
from smcc_training import get_policy
from smcc_training.evaluation import days
from smcc_training.live import get_live_policy, simulate
from support import ROOT

V1, EXAMPLES = "SMCC-Live-v1", ROOT / "examples"
DAY = (EXAMPLES / "day-plan.csv", "--plant", "baosteel")


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_v1_has_lateness_and_short_seeds_and_v0_points_to_the_latest(smcc):
    code, output, errors = smcc("simulate", *DAY, "--env", V1, "--days", 4, "--out", "new")
    assert (code, "lateness" in output, V1 in errors) == (0, True, False)
    assert max(map(len, output.splitlines())) <= 80
    row = next(row for row in rows_of("new/simulation.csv") if row["policy"] == "follow")
    plan = heuristic("greedy").solve(load_instance(DAY[0], "baosteel")).schedule
    day = Follow().play(plan, int(row["seed"]), version=1)
    assert len(row["seed"]) <= 11
    assert [float(row["cost"]), float(row["lateness"])] == pytest.approx([day.cost(), day.lateness], abs=1e-4)
    code, output, errors = smcc("simulate", *DAY, "--days", 4, "--out", "old")
    assert (code, "lateness" in rows_of("old/simulation.csv")[0], errors.count("SMCC-Live-v2")) == (
        0,
        False,
        1,
    )


def test_the_shipped_policy_wins_the_readmes_example(smcc):
    line = next(
        each for each in (ROOT / "README.md").read_text("utf-8").splitlines() if "smcc simulate" in each
    )
    code, output, _ = smcc(*line.replace("examples/", f"{EXAMPLES}/").split()[1:])
    assert code == 0 and "SMCC-Live-v2" in line
    assert "% less" in next(each for each in output.splitlines() if each.startswith("pretrained-live"))


def test_conditions_come_from_a_file_and_a_clairvoyant_is_marked_everywhere(smcc):
    arguments = ("--env", V1, "--conditions", EXAMPLES / "conditions.toml", "--days", 2, "--out", "out")
    code, output, _ = smcc("simulate", *DAY, *arguments, "--policy", "clairvoyant")
    assert code == 0 and "3000 a break" in " ".join(output.split()) and "custom delays" in output
    for text in (output, *(path.read_text() for path in Path("out").iterdir())):
        assert text.count("clairvoyant") == " ".join(text.split()).count("clairvoyant (sees the future)") > 0
    assert "leave out --delays" in smcc("simulate", *DAY, *arguments, "--delays", "rough")[2]


def test_weights_play_only_their_own_version():
    plan = small_plan()
    for own, other in ((V1, "SMCC-Live-v0"), ("SMCC-Live-v0", V1)):
        with pytest.raises(InputError, match=f"use --env {own}"):
            simulate(plan.instance, policies=pretrained_live(own), env=other)


def test_a_model_of_v1_is_scored_in_v1(tmp_path):
    from stable_baselines3 import PPO

    from smcc_env.sb3 import SMCCVecEnv

    model = PPO("MlpPolicy", SMCCVecEnv(2, env_id=V1, plan=small_plan()), n_steps=32).learn(64)
    model.save(path := tmp_path / "model.zip")
    policies = {"kept": model, "saved": str(path)}
    result = simulate(small_plan().instance, policies=policies, env=V1, days=2, trust_zip=True)
    assert result.mean(("greedy", "kept")) == result.mean(("greedy", "saved")) > 0
    with pytest.raises(InputError, match=f"use --env {V1}"):
        simulate(small_plan().instance, policies=model)


def test_a_run_folder_keeps_its_name_and_only_simulate_can_tune(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="needs the plans"):
        get_live_policy("tuned")
    save_live_dispatcher(pretrained_live(), "tuned/best.safetensors")
    assert simulate(small_plan().instance, policies="tuned", days=1).reference == ("greedy", "reroute")


def test_any_planner_can_leave_slack():
    plan = get_policy("H13+7.5").solve(small_plan().instance).schedule
    assert [route[-1].waiting for route in plan.by_charge.values()] == [7.5] * 3


def test_days_that_are_not_validated_have_the_same_figures_and_say_so(monkeypatch):
    arguments = {"problems": generate("S1-R4"), "env": V1, "delays": "rough", "days": 12}
    whole = simulate(**arguments)
    monkeypatch.setattr(days, "VALIDATED", 300), monkeypatch.setattr(days, "AT_ONCE", 500)
    sampled = simulate(**arguments)
    assert sampled.scores == whole.scores and (whole.validated, "only the first" in str(sampled)) == (
        None,
        True,
    )
    for pair, risks in whole.risks.items():
        assert [risk[2:] for risk in sampled.risks[pair]] == [pytest.approx(risk[2:]) for risk in risks]


def test_memory_hardly_grows_with_the_days(monkeypatch):
    monkeypatch.setattr(days, "VALIDATED", 1), monkeypatch.setattr(days, "AT_ONCE", 2000)
    instance, peaks = generate("S3-R1"), []
    for count in (2, 10, 100):
        tracemalloc.start()
        simulate(instance, policies="follow", env=V1, days=count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_each_casts_risk_is_that_of_its_days():
    plan = heuristic("greedy").solve(generate("S1-R3")).schedule
    result, pair = simulate(plan.instance, policies="follow", env=V1, days=30), ("greedy", "follow")
    played = Follow().play_days(plan, [s.seed for s in result.scores if s.policy == "follow"], version=1)
    risks = result.risks[pair]
    assert [risk.break_chance for risk in risks] == sorted(
        (risk.break_chance for risk in risks), reverse=True
    )
    for risk in risks:
        broken = [any(after.cast == risk.cast for _, after in day.breaks) for day in played]
        cast = next(cast for cast in plan.instance.casts if cast.id == risk.cast)
        ends = [day.by_charge[cast.charges[-1].id][-1].end - cast.end for day in played]
        assert (risk.break_chance, risk.ends_late) == pytest.approx((sum(broken) / 30, sum(ends) / 30))
    assert sum(risk.lateness for risk in risks) == pytest.approx(result.mean(pair, "lateness"))
    assert result.mean(pair, "unbroken") == sum(not day.breaks for day in played) / 30 < 1


def test_few_of_a_scenarios_stray_breakdowns_are_named():
    scenario = Scenario(breakdowns={"RH1": [(start, start + 1) for start in range(1000, 9000, 2)]})
    text = str(simulate(small_plan().instance, policies="follow", scenario=scenario))
    assert text.count("misses the day") == 5 and "3,995 more" in text


def test_a_stray_breakdown_is_told_by_the_clock():
    instance, scenario = (
        small_plan(origin="2026-05-11 08:00").instance,
        Scenario(breakdowns={"RH1": [(900, 960)]}),
    )
    text = str(simulate(instance, policies="follow", scenario=scenario))
    assert "RH1 from 2026-05-11 23:00 misses the day" in text and "minute 900" not in text


def test_the_output_begins_with_what_to_do_now(smcc):
    plan = small_plan(origin="08:00", gap=0)
    save_instance(plan.instance, "day.json"), save_schedule(plan, "plan.csv")
    Path("log.csv").write_text("charge,step,device,start,end\nA1,1,LD1,10:20,10:50")
    Path("down.toml").write_text('[breakdowns]\nRH1 = [["10:00", "12:00"]]')
    arguments = ("day.json", "--plan", "plan.csv", "--so-far", "log.csv", "--now", "10:55", "--env", V1)
    code, output, _ = smcc("simulate", *arguments, "--policy", "follow", "--days", 3)
    assert code == 0
    assert [" ".join(line.split()) for line in output.splitlines()[2:5]] == [
        "A2 due LD1 11:10 11:10",
        "A1 assumed sent to RH1 RH1 - 10:55",
        "",
    ]
    output = smcc("simulate", *arguments, "--policy", "reroute", "--scenario", "down.toml", "--out", "out")[1]
    assert output.startswith("to do at 10:55") and "A1 at LD1 RH2 now 11:00" in " ".join(output.split())
    assert load_schedule("out/day.csv", plan.instance).operations[0] == plan.operations[0]


def test_tuning_goes_on_from_the_same_past(monkeypatch):
    monkeypatch.setattr("smcc_baselines.live.tuning.MOST_DAYS", 8)
    plan = small_plan()
    result = simulate(plan.instance, plan, "tuned", env=V1, so_far=plan, now=180, days=2)
    assert result.reference == ("Schedule", "tuned") and isinstance(result.tunings["Schedule"], Reroute)
    assert result.advice.operations[:2] == plan.operations[:2]


def test_a_schedule_that_is_there_is_kept_under_another_name(smcc):
    arguments = ("simulate", *DAY, "--scenario", EXAMPLES / "scenario.toml", "--out", "out")
    smcc("solve", *DAY, "--policy", "H13", "--out", "out")
    solved = Path("out/day-plan.csv").read_bytes()
    assert "Kept the earlier out/day-plan.csv as out/day-plan.before.csv" in smcc(*arguments)[1]
    first = Path("out/day-plan.csv").read_bytes()
    assert "Kept" not in smcc(*arguments)[1]
    smcc(*arguments, "--policy", "follow")
    kept = {path.name: path.read_bytes() for path in Path("out").glob("*before*")}
    assert kept == {"day-plan.before.csv": solved, "day-plan.before-2.csv": first}
