"""The rules of a day, against the reference cases, days worked out by hand, and the validator."""

import json
from dataclasses import replace

import numpy as np
import pytest

from live_support import random_scenario, small_plan
from smcc_baselines import best_known, heuristic
from smcc_baselines.live import Follow
from smcc_env import PROBLEMS, generate, get_problem, load_instance, load_schedule, suite
from smcc_env.live import Delays, Scenario, SMCCLiveEnv, Terms, draw_scenario, validate_outcome
from support import SHARED, needs_shared, play_at_random, random_instance


def followed(plan=None, terms=None, **scenario):
    outcome = Follow().play(plan or small_plan(), scenario=Scenario(**scenario), terms=terms)
    assert validate_outcome(outcome) == []
    return outcome


def starts(outcome, charge):
    return [operation.start for operation in outcome.by_charge[charge]]


@needs_shared
@pytest.mark.parametrize("name", ["small", "day"])
def test_follow_reproduces_the_reference_cases(name):
    folder = SHARED / "cases" / "live"
    instance = load_instance(folder / f"{name}.json")
    plan = load_schedule(folder / f"{name}.plan.csv", instance)
    outcome = Follow().play(plan, scenario=folder / f"{name}.scenario.json")
    assert outcome.operations == load_schedule(folder / f"{name}.follow.csv", instance).operations
    assert outcome.totals._asdict() == json.loads((folder / "expected-follow.json").read_text())[name]
    assert validate_outcome(outcome) == []


def carried_out_exactly(plan):
    (outcome,) = Follow().play_days(plan, [0], delays="none")
    totals = (plan.waiting, plan.detour, 0, 0)
    return outcome.operations == plan.operations and outcome.totals[1:] == totals and outcome.plan == plan


@pytest.mark.parametrize("problem", PROBLEMS)
def test_without_delays_follow_carries_out_the_suites_plans(problem):
    instance = suite(problem)[0]
    plans = [heuristic(name).solve(instance).schedule for name in ("H13", "H25", "greedy")]
    assert all(map(carried_out_exactly, [*plans, best_known(instance).schedule]))


@pytest.mark.parametrize("seed", range(40))
def test_without_delays_follow_carries_out_plans_with_downtime_or_before_time_0(seed):
    instance = random_instance(seed, start=(5000, 30)[seed % 4 == 0])
    assert carried_out_exactly(heuristic(["random", "H21", "H35"][seed % 3]).solve(instance).schedule)


@pytest.mark.parametrize("seed", range(80))
def test_random_actions_end_in_a_valid_day_whose_cost_is_minus_the_return(seed):
    instance = random_instance(seed, charges=14, start=(5000, 100)[seed % 5 == 0])
    terms = (
        Terms(notice=12.5, hold=3, gap=10, slowdown=0.3, restart=4, break_cost=7) if seed % 3 == 0 else None
    )
    scenario = random_scenario(instance, seed) if seed % 2 else None
    env = SMCCLiveEnv(
        instance=instance,
        scenario=scenario,
        delays="rough",
        terms=terms,
        lookahead=True,
        detour_weight=seed % 4 / 2,
    )
    env.reset(seed=seed)
    rewards, info = play_at_random(env, seed)
    outcome = env.schedule()
    assert validate_outcome(replace(outcome, scenario=scenario or outcome.scenario)) == []
    assert max(rewards) <= 0 and sum(rewards) == pytest.approx(-outcome.cost(), abs=1e-9)
    assert outcome.totals == tuple(info[name] for name in outcome.totals._fields)
    assert len(outcome.breaks) == outcome.totals.breaks
    assert outcome.plan == heuristic("greedy").solve(instance).schedule


@pytest.mark.parametrize("problem", ["S1-R1", "S2-R7", get_problem("day", "baosteel").replace(spread=20)])
def test_the_default_plan_of_a_drawn_instance_is_greedys(problem):
    env = SMCCLiveEnv(problem)
    for seed in range(3):
        env.reset(seed=seed)
        assert env.plan == heuristic("greedy").solve(env.instance).schedule
        play_at_random(env)
        assert validate_outcome(env.schedule()) == []


def test_a_caster_slows_down_by_a_tenth_and_a_second_more_breaks_the_cast():
    slowed, broken = followed(overruns={"A2": [5]}), followed(overruns={"A2": [5 + 1 / 60]})
    assert (starts(slowed, "A2")[-1], slowed.totals) == (255, (5, 0, 0, 5, 0))
    assert starts(broken, "A2")[-1] == 280
    # The planned gap of 40 shrinks to 30, so B1 is 20 minutes late and waits as long.
    assert starts(broken, "B1")[-1] == 360
    assert broken.totals == pytest.approx((175 - 1 / 60, 45 - 1 / 60, 0, 30, 1))
    assert [(before.charge, after.charge) for before, after in broken.breaks] == [("A1", "A2")]


def test_a_late_first_charge_breaks_nothing_even_right_after_another_cast():
    outcome = followed(small_plan(gap=0), overruns={"B1": [0, 12]})
    assert (starts(outcome, "B1")[-1], outcome.totals) == (312, (12, 0, 0, 12, 0))


def test_nothing_starts_in_a_breakdown_but_what_is_under_way_finishes():
    assert followed(breakdowns={"RH1": [(176, 225)]}).totals.cost == 0
    assert starts(followed(breakdowns={"RH1": [(175, 177), (177, 178)]}), "A1") == [140, 178, 203]


def test_only_the_standard_time_must_keep_clear_of_downtime():
    plan = small_plan({"RH1": [(195, 210)]})
    assert followed(plan, overruns={"A1": [0, 3]}).by_charge["A1"][1].end == 198
    assert starts(followed(plan, overruns={"A1": [1]}), "A1") == [140, 210, 235]


def test_a_step_lasts_at_least_a_second():
    assert followed(overruns={"A1": [-500]}).by_charge["A1"][0].end == 140 + 1 / 60


def test_ladles_that_arrive_together_are_served_in_the_instances_order():
    outcome = followed(overruns={"A1": [50], "A2": [-500]}, breakdowns={"RH1": [(0, 230)]})
    assert (starts(outcome, "A1")[1], starts(outcome, "A2")[1]) == (230, 250)


def test_when_the_agent_is_asked_and_what_it_may_do():
    env = SMCCLiveEnv(plan=small_plan(), scenario=Scenario(overruns={"A1": [-7]}))
    env.reset()
    asked = []
    while env.decision[:2] != ("A1", 2) or env.action_masks()[2]:
        asked += [env.now] * (env.decision.charge == "A1")
        env.step(0 if (env.decision.charge, env.now) == ("A1", 140) else 2)
    # Its planned departure is at 170, and its caster is ready at 200.
    assert asked == [*range(110, 141, 5), 163, 168, *range(170, 200, 5)]
    assert (env.now, env.step(2)[4]["invalid_action"]) == (200, True)
    play_at_random(env)
    assert env.schedule().by_charge["A1"][1][3:5] == ("RH1", 205)


def test_cost_accrues_as_time_passes():
    env = SMCCLiveEnv(plan=small_plan(), delays="none")
    env.reset()
    # A1 begins at 110, ends at 140, is held until 145, and takes the device that is 3 minutes farther.
    assert [env.step(action)[1] for action in (0, 2, 1)] == [0, -5, -3]


def test_drawn_scenarios_follow_the_table_of_delays():
    instance = generate("S2-R1")
    for delays, scale in (("normal", 1), ("rough", 2)):
        scenarios = [draw_scenario(instance, seed, delays) for seed in range(60)]
        first, second = np.array([own[:2] for each in scenarios for own in each.overruns.values()]).T
        assert (second.min(), second.max(), first.min()) == (-3 * scale, 3 * scale, -1.75 * scale)
        assert (
            first.mean() == pytest.approx(12.5 * 0.1 * scale, rel=0.12) and first.max() <= 20 + 1.75 * scale
        )
        windows = [(name, *w) for each in scenarios for name, own in each.breakdowns.items() for w in own]
        start = instance.casts[0].start
        assert sum(0 <= w[1] - start < 1440 for w in windows) / 60 == pytest.approx(2 * scale, rel=0.25)
        assert all(30 <= round(end - begin, 6) <= 90 for _, begin, end in windows)
        assert {name for name, *_ in windows} == {name for name in instance.plant.type_of if "CC" not in name}
    assert draw_scenario(instance, 0, "none") == Scenario()
    assert draw_scenario(instance, 0, Delays(breakdowns=0)).breakdowns == {}


def test_a_seed_draws_the_same_scenario_for_every_plan_and_policy():
    instance = generate("S1-R7")
    env = SMCCLiveEnv(instance=instance, plan=heuristic("H21"))
    env.reset(seed=4)
    play_at_random(env)
    other = Follow().play(heuristic("greedy").solve(instance).schedule, 4)
    assert (
        env.schedule().scenario == other.scenario == draw_scenario(instance, 4) != draw_scenario(instance, 5)
    )
    assert Follow().play(other.plan, scenario=other.scenario) == other


def moved(outcome, charge, step, arrival=0, **changes):
    index = next(i for i, op in enumerate(outcome.operations) if (op.charge, op.step) == (charge, step))
    operations, arrivals = list(outcome.operations), list(outcome.arrivals)
    operations[index] = operations[index]._replace(**changes)
    arrivals[index] += arrival
    return replace(outcome, operations=tuple(operations), arrivals=tuple(arrivals))


@pytest.mark.parametrize(
    ("constraint", "spoil"),
    [
        ("(7)", lambda day: replace(day, operations=day.operations[1:], arrivals=day.arrivals[1:])),
        ("(1)", lambda day: moved(day, "A1", 2, waiting=1)),
        ("arrival", lambda day: moved(day, "A1", 2, arrival=-1)),
        ("arrival", lambda day: moved(day, "A1", 1, arrival=-31)),
        ("queue", lambda day: moved(day, "A1", 1, arrival=-1)),
        ("queue", lambda day: replace(day, scenario=day.scenario.replace(breakdowns={"LD1": [(140, 141)]}))),
        ("duration", lambda day: replace(day, scenario=Scenario())),
        ("caster", lambda day: replace(day, terms=Terms(slowdown=0.2))),
        ("caster", lambda day: replace(day, terms=Terms(gap=31))),
        *(
            ("totals", lambda day, name=name: replace(day, totals=day.totals._replace(**{name: 77})))
            for name in ("cost", "waiting", "detour", "caster_delay", "breaks")
        ),
    ],
)
def test_the_validator_finds_each_kind_of_fault(constraint, spoil):
    assert constraint in {each.constraint for each in validate_outcome(spoil(followed(overruns={"A2": [6]})))}


def test_the_validator_finds_a_hold_after_the_caster_is_ready():
    env = SMCCLiveEnv(plan=small_plan(), delays="none", terms=Terms(hold=100))
    env.reset()
    while not env.step(2)[2]:
        pass
    assert validate_outcome(env.schedule()) == []
    assert {each.constraint for each in validate_outcome(replace(env.schedule(), terms=Terms()))} == {"hold"}
