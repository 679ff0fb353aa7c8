"""The guards of the shipped policy of `SMCC-Live-v2`."""

import pytest

from smcc_agents.live import LiveLearned, load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Slack
from smcc_env import generate, load_instance, load_schedule
from smcc_env.live import Scenario
from smcc_training.live import get_live_policy
from support import ROOT

V2 = "SMCC-Live-v2"
GREEDY = heuristic("greedy")


@pytest.mark.parametrize("problem", ["S1-R1", "S1-R4", "S2-R8"])
def test_without_delays_it_keeps_to_the_plan(problem):
    plan = GREEDY.solve(generate(problem)).schedule
    followed = Follow().play(plan, delays="none", version=2)
    policy = pretrained_live(V2)
    assert policy.play(plan, delays="none").operations == followed.operations
    assert policy.play_days(plan, [0], delays="none")[0].operations == followed.operations


@pytest.mark.parametrize("minutes", [10, 25, 120])
def test_slack_that_all_charges_have_makes_no_ladle_wait(minutes):
    instance = generate("S1-R2")
    tight = GREEDY.solve(instance).schedule
    loose = Slack(GREEDY, minutes).solve(instance).schedule
    policy = pretrained_live(V2)

    def waiting(plan):
        return sum(day.waiting for day in policy.play_days(plan, range(30)))

    assert waiting(loose) < 1.1 * waiting(tight)
    assert policy.play(loose, seed=1) == policy.play_days(loose, [1])[0]
    assert policy.play(loose, delays="none").cost() <= tight.waiting + 5 * len(instance.charges) + 50


@pytest.mark.parametrize(("problem", "is_crowded"), [("S2-R2", False), ("S2-R4", True)])
def test_only_on_a_crowded_day_it_is_more_careful_than_its_network(problem, is_crowded):
    policy = pretrained_live(V2)
    plan = GREEDY.solve(generate(problem)).schedule
    guarded = policy.play_days(plan, range(60))
    plain = LiveLearned(policy.weights).play_days(plan, range(60), version=2)
    assert policy.play(plan, seed=3) == guarded[3]
    if is_crowded:
        assert sum(day.totals.breaks for day in guarded) < sum(day.totals.breaks for day in plain)
    else:
        assert sum(one == other for one, other in zip(guarded, plain, strict=True)) > 50


@pytest.mark.parametrize("device", ["LF-2", "5RH-1", "4LD"])
@pytest.mark.parametrize("hours", [8, 24])
def test_no_ladle_waits_out_a_long_outage(device, hours):
    plan = GREEDY.solve(load_instance(ROOT / "examples/day-plan.csv", "baosteel")).schedule
    start = min(operation.start for operation in plan.operations)
    scenario = Scenario(breakdowns={device: [(start, start + 60 * hours)]})
    policy = pretrained_live(V2)
    day = policy.play(plan, scenario=scenario)
    assert day == policy.play_days(plan, [0], scenario=scenario)[0]
    assert day.cost() < 1.5 * get_live_policy("reroute", env=V2).play(plan, scenario=scenario).cost()


def test_with_one_of_two_furnaces_out_for_a_day_it_is_about_as_good_as_reroute():
    instance = load_instance(ROOT / "examples/day-plan.csv", "baosteel")
    plan = load_schedule(ROOT / "tests/data/mid-day/plan.csv", instance)
    scenario = Scenario(breakdowns={"LF-2": [("2026-05-11 19:00", "2026-05-12 19:00")]})
    rule = get_live_policy("reroute", env=V2).play(plan, scenario=scenario)
    assert pretrained_live(V2).play(plan, scenario=scenario).cost() <= 1.1 * rule.cost()


def test_a_saved_copy_keeps_the_guards_and_earlier_versions_have_none(tmp_path):
    plan = GREEDY.solve(generate("S1-R8")).schedule
    save_live_dispatcher(pretrained_live(V2), tmp_path / "copy.safetensors")
    copy = load_live_dispatcher(tmp_path / "copy.safetensors")
    assert copy.play(plan, delays="none").waiting == plan.waiting
    assert pretrained_live("SMCC-Live-v1").play(plan, delays="none").waiting > plan.waiting
