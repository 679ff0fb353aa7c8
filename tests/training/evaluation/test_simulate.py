import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ttest_rel

from live_support import small_plan
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError, generate, load_instance, load_schedule, save_instance, save_schedule
from smcc_training import get_policy
from smcc_training.live import get_live_policy, simulate
from support import ROOT, SHARED, needs_shared

PLAN = ROOT / "examples/day-plan.csv"


def first_device(observation, env):
    return 0


def test_plans_and_policies_meet_the_same_days_and_intervals_are_paired():
    instance = generate("S1-R8")
    result = simulate(
        instance, ["greedy", heuristic("H13")], {"mine": first_device, "twin": Reroute()}, days=12
    )
    assert (
        len(result.pairs) == 8 and len({day.scenario for day in result.samples[instance.name].values()}) == 1
    )
    assert result.cut(("greedy", "twin"), result.reference) == (0, 0, 0)
    ours, theirs = (
        result.values(pair, instance.name)[0] for pair in (("greedy", "follow"), result.reference)
    )
    expected = ttest_rel(ours, theirs).confidence_interval()
    assert result.difference(("greedy", "follow"), result.reference)[1:] == pytest.approx(expected)
    cut = result.cut(("greedy", "follow"), result.reference)
    assert cut.low < cut.value == pytest.approx(1 - ours.mean() / theirs.mean())
    last = result.scores[-1]
    assert Reroute().play(heuristic("H13").solve(instance).schedule, last.seed).cost() == last.cost


def test_with_several_instances_the_interval_covers_their_draw():
    result = simulate({"own": [generate("S1-R3", seed) for seed in range(4)]}, policies="follow", days=3)
    ours, theirs = (
        result.values(("greedy", name), "own", "waiting").mean(1) for name in ("follow", "reroute")
    )
    found = result.difference(("greedy", "follow"), result.reference, "waiting")
    assert found == pytest.approx((np.mean(ours - theirs), *ttest_rel(ours, theirs).confidence_interval()))


@pytest.mark.parametrize("name", ["H13", "pretrained", "pretrained@8", "search", "smcc_baselines:Search"])
def test_a_planner_cannot_carry_out_a_plan(name):
    with pytest.raises(InputError, match="give it as the --plan"):
        get_live_policy(name)


@pytest.mark.parametrize("name", ["follow", "pretrained-live", "smcc_baselines.live:Reroute"])
def test_a_live_policy_cannot_make_a_plan(name):
    with pytest.raises(InputError, match="give it to smcc simulate"):
        get_policy(name)


def test_a_model_of_the_live_environment_is_refused_as_a_planner(tmp_path):
    from stable_baselines3 import PPO

    from smcc_env.sb3 import SMCCVecEnv

    PPO("MlpPolicy", SMCCVecEnv(1, env_id="SMCC-Live-v0")).save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="carries out a plan"):
        get_policy(str(tmp_path / "model.zip"), trust_zip=True)


@needs_shared
def test_the_command_reproduces_a_reference_case(smcc):
    case = SHARED / "cases/live"
    arguments = ("--plan", case / "day.plan.csv", "--scenario", case / "day.scenario.json", "--out", "out")
    code, output, _ = smcc("simulate", case / "day.json", "--policy", "follow", *arguments)
    assert (code, Path("out/day.csv").read_text()) == (0, (case / "day.follow.csv").read_text())
    assert "2,315.0" in output


def test_a_planners_what_if(smcc):
    scenario = ROOT / "examples/scenario.toml"
    arguments = (PLAN, "--plant", "baosteel", "--scenario", scenario, "--out", "out")
    code, output, _ = smcc("simulate", *arguments, "--policy", "follow", "--policy", "reroute")
    assert code == 0 and "misses the day" not in output
    instance = load_instance(PLAN, "baosteel")
    plan = heuristic("greedy").solve(instance).schedule
    written = load_schedule("out/day-plan.greedy.follow.csv", instance)
    assert written.operations == Follow().play(plan, scenario=scenario).operations != plan.operations


def test_drawn_days_are_compared_within_80_columns(smcc):
    arguments = ("--plan", "pretrained", "--plan", "H13", "--days", 5, "--html", "--out", "out")
    code, output, _ = smcc("simulate", PLAN, "--plant", "baosteel", *arguments)
    assert code == 0 and max(map(len, output.splitlines())) <= 80 and "H13 + pretrained-live" in output
    with Path("out/simulation.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 3 * 5 and len({row["seed"] for row in rows}) == 5
    assert Path("out/simulation.html").exists()


@pytest.fixture
def files(smcc):
    plan = small_plan()
    save_instance(plan.instance, "day.json"), save_schedule(plan, "out/day.csv")
    Path("late.json").write_text(json.dumps({"breakdowns": {"RH1": [[900, 960]]}}))
    Path("out/simulation.csv").write_text("mine")
    Path("wrong.csv").write_text(Path("out/day.csv").read_text().replace("175,195", "170,190"))


def test_a_breakdown_that_misses_the_day_is_pointed_out(smcc, files):
    assert "RH1 from minute 900 misses the day" in smcc("simulate", "day.json", "--scenario", "late.json")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("day.json --plan out/day.csv --scenario late.json --out out", "would be lost"),
        ("day.json --out out", "would be overwritten"),
        ("day.json --plan wrong.csv", "wrong.csv: is not a valid plan"),
        ("day.json --scenario late.json --delays rough", "add --days"),
        ("--problem S1-R1 --scenario late.json", "give one file"),
        ("--problem S1-R1 --plan out/day.csv", "name a planner"),
        ("day.json --policy rerout", "did you mean 'reroute'"),
        ("day.json --delays bad", "unknown delays"),
        ("day.json --scenario missing.toml", "missing.toml"),
    ],
)
def test_mistakes_end_in_a_message_and_lose_nothing(smcc, files, arguments, message):
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    code, _, error = smcc("simulate", *arguments.split())
    assert code == 2 and message in error
    assert before == {path: path.read_bytes() for path in Path("out").iterdir()}
