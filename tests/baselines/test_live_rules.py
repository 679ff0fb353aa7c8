import numpy as np
import pytest

from live_support import small_plan
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute, Rollout, Slack, tune, tuning
from smcc_baselines.live.rules import LIKE_FOLLOW, shipped_reroute
from smcc_env import InputError, generate, validate
from smcc_env.live import Scenario, validate_outcome
from smcc_env.versions import V1
from support import random_instance


@pytest.mark.parametrize("rule", [Follow(), Reroute(), Reroute(buffer=-50, opening=500)])
@pytest.mark.parametrize("seed", range(8))
def test_the_compiled_loop_gives_the_valid_days_of_the_environment(rule, seed):
    plan = heuristic("H13").solve(random_instance(seed)).schedule
    outcomes = rule.play_days(plan, [3, 9], delays="rough")
    assert outcomes == [rule.play(plan, day, delays="rough") for day in (3, 9)]
    assert not any(map(validate_outcome, outcomes))


def test_reroute_keeps_its_buffer_and_goes_round_a_breakdown():
    rule = Reroute(buffer=15, length=0, opening=5)
    outcome = rule.play(small_plan(), scenario=Scenario(breakdowns={"RH1": [(200, 260)]}))
    assert [route[0].start for route in outcome.by_charge.values()] == [135, 175, 275]
    assert [route[1].device for route in outcome.by_charge.values()] == ["RH1", "RH2", "RH1"]
    assert outcome.totals == (25, 22, 3, 0, 0)


def test_reroute_costs_far_less_than_follow():
    plans = [heuristic("greedy").solve(generate("S2-R5", seed)).schedule for seed in range(4)]
    follow, reroute = (
        np.mean([day.cost() for plan in plans for day in rule.play_days(plan, range(5))])
        for rule in (Follow(), Reroute())
    )
    assert reroute < 0.75 * follow


def test_settings_must_be_numbers():
    with pytest.raises(InputError, match="buffer must be a finite number"):
        Reroute(float("nan"))


def mean_cost(policy, plan, days, **arguments):
    return np.mean([day.cost() for day in policy.play_days(plan, range(days), version=1, **arguments)])


def test_tuning_adapts_the_rule_to_calm_days_and_to_dear_breaks(monkeypatch):
    monkeypatch.setattr("smcc_baselines.live.tuning.MOST_DAYS", 400)
    monkeypatch.setattr("smcc_baselines.live.tuning.ROUNDS", 10)
    plan = Slack(heuristic("greedy"), 60).solve(generate("S1-R5")).schedule
    calm, rough = ({"delays": "none"}, {"delays": "rough", "terms": {"break_cost": 10_000}})
    for arguments in (calm, rough):
        tuned = tune(plan, version=1, **arguments)
        assert mean_cost(tuned, plan, 200, **arguments) < 0.9 * mean_cost(
            shipped_reroute(V1), plan, 200, **arguments
        )
    assert tuned == tune({"own": [plan]}, version=1, **rough)
    with pytest.raises(InputError, match="nothing to tune on"):
        tune([])


def test_rollouts_beat_their_rule_and_foresight_never_loses_to_it():
    plan, rule = heuristic("greedy").solve(generate("S1-R8")).schedule, Reroute()
    own, tried, foreseen = (
        np.array([day.cost() for day in policy.play_days(plan, range(12), version=1)])
        for policy in (rule, Rollout(rule, tries=16), Rollout(rule, clairvoyant=True))
    )
    assert (foreseen <= own).all() and foreseen.mean() < tried.mean() < 0.9 * own.mean()


def test_a_rollout_does_not_see_what_is_coming():
    """A1 must begin by minute 140. What goes wrong after that can change only a clairvoyant's start."""

    def starts(policy):
        days = (
            policy.play(small_plan(), scenario=Scenario(overruns={"A1": [0, late]}), version=1)
            for late in (0, 30)
        )
        return {day.operations[0].start for day in days}

    assert (len(starts(Rollout())), len(starts(Rollout(clairvoyant=True)))) == (1, 2)


@pytest.mark.parametrize("seed", range(20))
def test_a_plan_with_slack_is_valid_and_has_every_ladle_early(seed):
    instance = random_instance(seed)
    plan = Slack(heuristic("greedy"), 12.5).solve(instance).schedule
    assert validate(plan) == [] and plan.instance is instance
    assert min(route[-1].waiting for route in plan.by_charge.values()) >= 12.5
    assert Slack(heuristic("H13"), 0).solve(instance).schedule == heuristic("H13").solve(instance).schedule


@pytest.mark.parametrize("seed", range(3))
def test_the_patient_rule_can_act_as_follow_does(seed):
    plan = heuristic("greedy").solve(generate("S1-R8", seed)).schedule
    days = {"seeds": range(5), "version": 2, "delays": "rough"}
    assert LIKE_FOLLOW.play_days(plan, **days) == Follow().play_days(plan, **days)


def test_without_delays_tuned_costs_no_more_than_follow_in_v2(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_DAYS", 2)
    plan = heuristic("greedy").solve(generate("S1-R8")).schedule
    calm = {"version": 2, "delays": "none"}
    assert tuning.tune(plan, **calm).play(plan, **calm).cost() <= Follow().play(plan, **calm).cost()
