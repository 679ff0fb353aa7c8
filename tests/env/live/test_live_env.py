import copy
import pickle
import random
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

from live_support import random_scenario, small_plan
from smcc_baselines import heuristic
from smcc_baselines.live import Follow
from smcc_env import InputError, SMCCEnv, generate, save_gantt, save_instance, save_schedule
from smcc_env.live import Scenario, SMCCLiveEnv, SMCCLiveVectorEnv, validate_outcome
from support import play_at_random, random_instance, run_python

ID = "SMCC-Live-v0"


def walk(env, steps, seed=0):
    """Take legal random actions, and return them with all that the agent saw."""
    rng, seen = random.Random(seed), []
    for _ in range(steps):
        action = int(rng.choice(env.action_masks().nonzero()[0]))
        observation, reward, finished, _, info = env.step(action)
        seen.append((action, observation.tolist(), reward, info["action_mask"].tolist()))
        if finished:
            break
    return seen


@pytest.mark.parametrize("name", [ID, "SMCC-Live-v1"])
def test_both_checkers_accept_it(name):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    first, second = gymnasium.make(name, problem="S1-R8", lookahead=True), gymnasium.make(name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(first.unwrapped)
        check_for_sb3(second.unwrapped)


def test_it_costs_nothing_until_it_is_used():
    code = "import sys, smcc_env, smcc_baselines, smcc_agents, smcc_training.cli"
    assert run_python(f"{code}; print([m for m in sys.modules if '.live' in m])").strip() == "[]"


def test_a_seed_draws_the_instance_that_it_draws_in_the_static_environment():
    live, static = SMCCLiveEnv("S1-R5"), SMCCEnv("S1-R5")
    for seed in (3, None):
        live.reset(seed=seed), static.reset(seed=seed)
        assert live.instance == static.instance
    assert live.observation_space == SMCCLiveEnv("S3-R8").observation_space


def test_the_rows_of_an_observation():
    scenario = Scenario(overruns={"A1": [4]}, breakdowns={"RH1": [(170, 185)], "RH2": [(175, 300)]})
    env = SMCCLiveEnv(plan=small_plan(), scenario=scenario, max_devices=3)
    observation, _ = env.reset()
    while env.decision[:2] != ("A1", 2):
        observation = env.step(Follow().act(observation, env))[0]
    columns = dict(zip(env.columns, observation.reshape(4, -1).T, strict=True))
    minutes = {name: (column * env.time_unit).round(3).tolist() for name, column in columns.items()}
    assert env.now == 174 and columns["eligible"].tolist() == [1, 1, 0, 1] == env.action_masks().tolist()
    assert (columns["hold"].tolist(), columns["planned"].tolist()) == ([0, 0, 0, 1], [1, 0, 0, 0])
    assert (minutes["down"], minutes["waiting"]) == ([11, 0, 0, 0], [6, 0, 0, 0])
    assert (minutes["detour"], minutes["slack"]) == ([0, 3, 0, 3], [-10, -7, 0, -7])
    assert (minutes["behind_best"], minutes["departure"]) == ([3, 0, 0, 0], [-4, -4, 0, -4])


@pytest.mark.parametrize("seed", range(30))
def test_what_has_not_come_to_light_changes_nothing_that_the_agent_sees(seed):
    instance = random_instance(seed, charges=14)
    scenario, other = random_scenario(instance, seed), random_scenario(instance, seed + 1000)
    env = SMCCLiveEnv(instance=instance, scenario=scenario, lookahead=True, render_mode="ansi")
    first, _ = env.reset()
    seen, now, picture = walk(env, 4 + seed % 10, seed), env.now, env.render()
    play_at_random(env)
    overruns = {}
    for charge, route in env.schedule().by_charge.items():
        steps = zip(route, scenario.overruns[charge], other.overruns[charge], strict=False)
        overruns[charge] = [
            old if op.end <= now else old + 9 if op.start < now else new for op, old, new in steps
        ]
    breakdowns = {
        device: [w for w in windows if w[0] <= now] + [(now + 1 / 60, now + 50)]
        for device, windows in scenario.breakdowns.items()
    }
    changed = Scenario(overruns=overruns, breakdowns=breakdowns)
    assert (env.reset(options={"scenario": changed})[0] == first).all()
    assert (walk(env, len(seen), seed), env.render()) == (seen, picture)
    play_at_random(env)
    assert env.schedule().scenario.overruns != scenario.overruns


def test_a_state_goes_on_as_before_any_number_of_times_and_anywhere():
    env = SMCCLiveEnv("S1-R8", lookahead=True)
    env.reset(seed=1)
    last, state = walk(env, 40)[-1][1], env.get_state()
    clones = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    rest = walk(env, 10_000)
    outcome = env.schedule()
    assert all(walk(clone, 10_000) == rest for clone in clones)
    for other in (env, SMCCLiveEnv(instance=small_plan().instance, max_devices=3, lookahead=True)):
        assert other.set_state(pickle.loads(pickle.dumps(state))).tolist() == last
        with pytest.raises(RuntimeError, match="no outcome yet"):
            other.schedule()
        assert (walk(other, 10_000), other.schedule()) == (rest, outcome)


@pytest.mark.parametrize("seed", range(12))
def test_a_new_future_keeps_the_past_and_forgets_what_was_to_come(seed):
    instance = random_instance(seed, charges=14)
    env = SMCCLiveEnv(instance=instance, delays={"breakdowns": 30}, lookahead=True)
    env.reset(seed=seed)
    last, state, now = walk(env, 12)[-1][1], env.get_state(), env.now
    outcomes = []
    for future in (None, 1, 2, 1):
        assert env.set_state(state, future=future).tolist() == last
        if future == 2:
            redrawn = env.get_state()
        play_at_random(env)
        assert validate_outcome(env.schedule()) == []
        outcomes.append(env.schedule())
    pasts = [{op for op in outcome.operations if op.end < now} for outcome in outcomes]
    assert pasts[0] == pasts[1] == pasts[2]
    assert outcomes[1] == outcomes[3] and len({outcome.scenario for outcome in outcomes}) == 3
    env.set_state(redrawn, future=1)
    play_at_random(env)
    assert env.schedule() == outcomes[1]


def test_an_operation_that_is_overdue_is_a_late_tap_in_every_new_future():
    env = SMCCLiveEnv(plan=small_plan(), scenario=Scenario(overruns={"A1": [60]}))
    observation, _ = env.reset()
    while env.now < 180:
        observation = env.step(Follow().act(observation, env))[0]
    state, overruns = env.get_state(), set()
    for future in range(20):
        env.set_state(state, future=future)
        play_at_random(env)
        overruns.add(env.schedule().scenario.overruns["A1"][0])
    assert len(overruns) > 10 and min(overruns) > 10 and max(overruns) <= 21.5


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [None, 50])
def test_the_batch_plays_the_episodes_of_single_environments(mode, limit):
    arguments = {"problem": ["S1-R8", "S1-R3"], "lookahead": True, "max_episode_steps": limit}
    native = gymnasium.make_vec(ID, 3, autoreset_mode=mode, **arguments)
    singles = gymnasium.make_vec(ID, 3, "sync", {"autoreset_mode": mode}, **arguments)
    assert isinstance(native, SMCCLiveVectorEnv)
    np.testing.assert_equal(native.reset(seed=5), singles.reset(seed=5))
    ends = 0
    for actions in np.random.default_rng(0).integers(4, size=(300, 3)):
        ours, theirs = native.step(actions), singles.step(actions)
        np.testing.assert_equal(ours[:4], theirs[:4])
        for info in ("action_mask", "cost", "breaks"):
            np.testing.assert_equal(ours[4].get(info), theirs[4].get(info))
        done = ours[2] | ours[3]
        ends += done.sum()
        for index in np.flatnonzero(done & (mode == AutoresetMode.SAME_STEP)):
            np.testing.assert_equal(ours[4]["final_obs"][index], theirs[4]["final_obs"][index])
        assert all(validate_outcome(native.schedule(index)) == [] for index in np.flatnonzero(ours[2]))
        if done.any() and mode == AutoresetMode.DISABLED:
            np.testing.assert_equal(
                *(envs.reset(options={"reset_mask": done.copy()})[0] for envs in (native, singles))
            )
    assert ends >= 3


def test_copies_in_a_batch_share_a_future_unless_they_are_given_new_ones():
    envs = SMCCLiveVectorEnv(3, problem="S1-R1")
    observations, _ = envs.reset(seed=0)
    states = envs.get_state()
    for future, different in ((None, 1), (7, 3)):
        np.testing.assert_equal(envs.set_state(states), observations)
        assert (envs.copy_episodes([2, 2, 2], future=future) == observations[2]).all()
        assert len(set(envs.get_attr("instance"))) == 1
        while not envs.step(np.zeros(3, int))[2].any():
            pass
        assert len({envs.schedule(index).scenario for index in range(3)}) == different
    with pytest.raises(InputError, match="0 to 2"):
        envs.copy_episodes([0, 1, 3])


def test_maskable_ppo_runs_on_the_batch():
    from sb3_contrib import MaskablePPO

    from smcc_agents.policy import ScorerPolicy
    from smcc_env.sb3 import SMCCVecEnv

    envs = SMCCVecEnv(4, env_id=ID, plan=small_plan(), strict=True)
    model = MaskablePPO(ScorerPolicy, envs, n_steps=32, batch_size=64, n_epochs=1, seed=0).learn(128)
    assert model.ep_info_buffer and model.ep_info_buffer[-1]["r"] in [
        -round(envs.schedule(i).cost(), 6) for i in range(4)
    ]


def test_a_plan_may_be_a_file_or_a_solver_and_a_reset_may_bring_its_own(tmp_path):
    plan, other = small_plan(), generate("S1-R4")
    save_instance(plan.instance, tmp_path / "day.json"), save_schedule(plan, tmp_path / "plan.csv")
    env = SMCCLiveEnv(instance=tmp_path / "day.json", plan=tmp_path / "plan.csv", max_devices=3)
    h13 = heuristic("H13").solve(other).schedule
    for options, expected in (
        ({}, plan),
        ({"plan": h13}, h13),
        ({"instance": other, "plan": heuristic("H13")}, h13),
        ({}, plan),
    ):
        env.reset(options=options)
        assert env.plan == expected
    with pytest.raises(InputError, match="plan"):
        env.reset(options={"instance": other})
    assert env.plan == plan and walk(env, 1000) and validate_outcome(env.schedule()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"delays": "ruogh"}, "did you mean 'rough'"),
        ({"delays": {"spread": 2}}, "delays: spread"),
        ({"delays": {"breakdown": (90, 30)}}, "lower limit first"),
        ({"terms": {"hold": 0}}, "terms: hold: must be at least one second"),
        ({"plan": "H13"}, "heuristic"),
        ({"plan": 3}, "not int"),
        ({"plan": "plan.csv"}, "needs instance="),
        ({"plan": small_plan(), "problem": "S1-R1"}, "give a solver"),
        ({"plan": small_plan(), "instance": generate("S1-R1")}, "another instance"),
        ({"plan": small_plan({"RH1": [(180, 190)]})}, "not valid: A1 step 2 on RH1: the device is down"),
        ({"plan": small_plan(), "scenario": Scenario(overruns={"A3": [1]})}, "unknown charge 'A3'"),
        ({"scenario": {}}, "not dict"),
        ({"detour_weight": -1}, "detour weight"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        SMCCLiveEnv(**arguments)


def test_bad_steps_and_states_are_refused():
    env = SMCCLiveEnv(plan=small_plan(), strict=True, max_devices=3)
    for early in (lambda: env.step(0), env.get_state, lambda: env.plan):
        with pytest.raises(ResetNeeded):
            early()
    env.reset()
    for action, message in (
        (4, "0 to 3"),
        (-1, "0 to 3"),
        (0.5, "whole"),
        (2, "masked for step 1 of charge A1"),
    ):
        with pytest.raises(InputError, match=message):
            env.step(action)
    static = SMCCEnv()
    static.reset()
    with pytest.raises(InputError, match="SMCC-Live-v0"):
        env.set_state(static.get_state())
    with pytest.raises(InputError, match="other max_devices"):
        SMCCLiveEnv(terms={"hold": 2}).set_state(env.get_state())
    with pytest.raises(InputError, match="whole number"):
        env.set_state(env.get_state(), future=0.5)


def test_breakdowns_and_breaks_are_drawn(tmp_path):
    env = SMCCLiveEnv(
        plan=small_plan(), scenario=Scenario(breakdowns={"RH1": [(220, 240)]}), render_mode="ansi"
    )
    observation, _ = env.reset()
    assert "cost 0" in env.render()
    while not env.step(Follow().act(observation, env))[2]:
        pass
    lines = {line.split()[0]: line for line in env.render().splitlines()}
    assert "%" in lines["RH1"] and "!" in lines["CC1"] and "1 break" in env.render()
    save_gantt(env.schedule(), tmp_path / "day.svg")
    assert all(word in (tmp_path / "day.svg").read_text() for word in ("breakdown", "cast break"))
