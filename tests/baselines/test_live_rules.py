import numpy as np
import pytest

from live_support import small_plan
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError, generate
from smcc_env.live import Scenario, validate_outcome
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
