"""SMCC-Live-v1: its terms, its lateness, and when its rewards come."""

import json
import pickle
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from live_support import random_scenario, small_plan
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError, load_instance, load_schedule
from smcc_env.live import Delays, Scenario, SMCCLiveEnv, Terms, load_conditions, validate_outcome
from support import ROOT, SHARED, needs_shared, play_at_random, random_instance

ID = "SMCC-Live-v1"


@needs_shared
@pytest.mark.parametrize("name", ["small", "day"])
def test_follow_reproduces_the_reference_cases(name):
    folder = SHARED / "cases" / "live"
    plan = load_schedule(folder / f"{name}.plan.csv", load_instance(folder / f"{name}.json"))
    outcome = Follow().play(plan, scenario=folder / f"{name}.scenario.json", version=1)
    expected = json.loads((folder / "expected-follow-v1.json").read_text())[name]
    assert outcome.totals._asdict() | {"lateness": outcome.lateness} == expected
    assert validate_outcome(outcome) == []


def test_a_break_makes_all_later_charges_late_but_for_the_gap_that_can_shrink():
    outcome = Follow().play(small_plan(), scenario=Scenario(overruns={"A2": [6]}), version=1)
    # A2 restarts 60 minutes late and waits 54. B1 gains 10 in the gap, and waits 50.
    assert (outcome.totals, outcome.lateness) == ((104 + 60 + 1000 + 110, 104, 0, 60, 1), 110)
    cheaper = replace(outcome, totals=outcome.totals._replace(cost=outcome.cost() - 110))
    assert [each.constraint for each in validate_outcome(cheaper)] == ["totals"]


def test_a_delay_is_charged_while_the_late_ladle_is_still_away():
    """A2 overruns by ten hours. B1 is held meanwhile, so that the agent is asked every five minutes."""
    env = SMCCLiveEnv(plan=small_plan(), scenario=Scenario(overruns={"A2": [600]}), version=1)
    observation, paid = env.reset()[0], {}
    while env.now < 400:
        action = 2 if env.decision.charge == "B1" else Follow().act(observation, env)
        observation, reward, *_ = env.step(action)
        paid[env.now] = -reward
    # The caster is ready at 250, and can slow down until 255. Each minute is its delay and A2's lateness.
    assert (paid[250], paid[255]) == (0, 10)
    assert paid[260] == 5 + 1000 + 55 + 50  # the break, and what the restart at 310 adds to A2 and B1
    assert (paid[265], paid[400]) == (5, 5 + 5 + 5)


@pytest.mark.parametrize("seed", range(60))
def test_random_actions_end_in_a_valid_day_whose_cost_is_minus_the_return(seed):
    instance = random_instance(seed, charges=14, start=(5000, 100)[seed % 5 == 0])
    terms = Terms(gap=10, slowdown=0.3, restart=4, lateness_weight=0.25) if seed % 3 == 0 else None
    scenario = random_scenario(instance, seed) if seed % 2 else None
    env = SMCCLiveEnv(instance=instance, scenario=scenario, terms=terms, lookahead=seed % 4 < 2, version=1)
    env.reset(seed=seed)
    rewards, info = play_at_random(env, seed)
    outcome = env.schedule()
    assert validate_outcome(replace(outcome, scenario=scenario or outcome.scenario)) == []
    assert max(rewards) <= 1e-9 and sum(rewards) == pytest.approx(-outcome.cost(), abs=1e-8)
    assert (info["lateness"], info["breaks"]) == (outcome.lateness, len(outcome.breaks))


def test_under_the_same_terms_both_versions_play_the_same_day_and_v1_only_adds_columns():
    new = gymnasium.make(ID, problem="S1-R7", lookahead=True).unwrapped
    old = SMCCLiveEnv("S1-R7", lookahead=True, terms=new.arguments["terms"])
    shown, finished = [env.reset(seed=2)[0] for env in (old, new)], False
    while not finished:
        np.testing.assert_array_equal(shown[0].reshape(4, 40), shown[1].reshape(4, 60)[:, :40])
        action = Reroute().act(shown[0], old)
        (shown[0], _, finished, *_), (shown[1], *_) = old.step(action), new.step(action)
    assert old.schedule() == new.schedule() and old.schedule().lateness > 0


def test_a_batch_plays_the_days_of_single_environments():
    envs, env = gymnasium.make_vec(ID, 3, problem="S1-R8"), gymnasium.make(ID, problem="S1-R8")
    assert (envs.reset(seed=5)[0][2] == env.reset(seed=7)[0]).all()
    finished = False
    while not finished:
        observations, rewards, _, _, infos = envs.step(np.ones(3, int))
        observation, reward, finished, _, info = env.step(1)
        assert (observations[2] == observation).all() and rewards[2] == reward
    assert infos["lateness"][2] == info["lateness"]


def test_terms_that_are_left_out_are_the_versions_own():
    given = Terms(break_cost=300).replace(hold=2)
    for terms in (given, pickle.loads(pickle.dumps(given)), {"break_cost": 300, "hold": 2}):
        old, new = (SMCCLiveEnv(terms=terms, version=version).arguments["terms"] for version in (0, 1))
        assert (old, new) == (given, Terms(break_cost=300, hold=2, restart=60, lateness_weight=1))
    assert SMCCLiveEnv(terms=Terms(restart=30), version=1).arguments["terms"].restart == 30


def test_the_observation_shows_by_what_share_each_condition_lies_above_its_default():
    def shown(**arguments):
        env = SMCCLiveEnv(version=1, **arguments)
        row = env.reset(seed=0)[0][: len(env.columns)]
        return {
            name: value for name, value in list(zip(env.columns, row.tolist(), strict=True))[20:] if value
        }

    assert shown() == {}
    assert shown(delays="rough") == dict.fromkeys(("first_spread", "spread", "late_taps", "breakdowns"), 1)
    own = {"notice": 45, "hold": 10, "gap": 0, "slowdown": 0.4, "restart": 30, "break_cost": 3000}
    assert shown(delays=Delays(late_tap=(20, 30), breakdown=(15, 15)), terms=own, detour_weight=0.25) == {
        **{"late_tap": 1, "breakdown": -0.75, "notice": 0.5, "hold_time": 1, "gap": -1, "slowdown": 3},
        **{"restart": -0.5, "break_cost": 2, "detour_weight": -0.75},
    }
    assert shown(terms={"lateness_weight": 1e9}) == {"lateness_weight": 100}


def test_a_state_stays_in_its_version_but_may_go_on_under_other_delays():
    env, rough = SMCCLiveEnv("S1-R1", version=1), SMCCLiveEnv("S1-R1", delays="rough", version=1)
    env.reset(seed=0)
    assert (rough.reset(seed=0)[0] == rough.set_state(env.get_state())).all()
    with pytest.raises(InputError, match="another id"):
        SMCCLiveEnv("S1-R1", terms=env.arguments["terms"]).set_state(env.get_state())
    with pytest.raises(InputError, match="version must be 0, 1 or 2, not 3"):
        SMCCLiveEnv(version=3)


def test_conditions_come_from_a_file(tmp_path):
    conditions = load_conditions(ROOT / "examples/conditions.toml")
    terms = gymnasium.make(ID, **conditions).unwrapped.arguments["terms"]
    assert (terms.break_cost, terms.restart, conditions["delays"].breakdowns) == (3000, 60, 4)
    for text, message in [
        ("break_cost = 3", "did you mean 'terms.break_cost'"),
        ("[delays]\nspread = 15", "delays.spread: must be less than or equal to 1"),
        ("version = 2", "upgrade smcc-env"),
    ]:
        (tmp_path / "own.toml").write_text(text)
        with pytest.raises(InputError, match=message):
            load_conditions(tmp_path / "own.toml")


@pytest.mark.parametrize("version", [0, 1])
@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": Scenario(overruns={"A1": [1e7]})},
        {"scenario": Scenario(breakdowns={"LD1": [(0, 2e6)], "LD2": [(0, 2e6)]})},
        {"scenario": Scenario(overruns={"A2": [6]}), "terms": Terms(restart=1e7)},
    ],
)
def test_a_day_that_cannot_end_soon_is_refused_unless_no_ladle_is_held(arguments, version):
    plan = small_plan(gap=400)
    for play in (
        Reroute(buffer=0, length=0).play,
        lambda plan, **given: Reroute(0, 0).play_days(plan, [0], **given),
    ):
        with pytest.raises(InputError, match="cannot end soon"):
            play(plan, version=version, **arguments)
    assert Follow().play(plan, version=version, **arguments).lateness > 1e6


def test_a_day_may_be_five_days_late():
    outcome = Reroute().play(small_plan(), scenario=Scenario(overruns={"A1": [7200]}), version=1)
    assert validate_outcome(outcome) == [] and outcome.lateness > 3 * 7000
