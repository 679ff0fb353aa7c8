"""`SMCC-Live-v2` asks again about the ladles that were sent to a device when it fails."""

import json
import pickle
import random
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from live_support import random_scenario, small_plan
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Rollout
from smcc_env import Schedule, generate, load_instance, load_schedule
from smcc_env.drawing import gantt_image, gantt_text
from smcc_env.live import Delays, LiveDispatcher, Scenario, SMCCLiveEnv, validate_outcome
from support import SHARED, needs_shared, play_at_random, random_instance

MANY_BREAKDOWNS = Delays(breakdowns=150, breakdown=(1, 40))


def rows(observation, env):
    return dict(zip(env.columns, observation.reshape(env.action_space.n, -1).T, strict=True))


class Avoid(LiveDispatcher):
    """Never holds. Takes the planned device, or if that is down the first that is not."""

    steps = 0

    def act(self, observation, env):
        self.steps += 1
        shown = {name: column[:-1] for name, column in rows(observation, env).items()}
        planned = shown["planned"].argmax()
        working = np.flatnonzero((shown["eligible"] == 1) & (shown["down"] == 0))
        return planned if planned in working or len(working) == 0 else working[0]


@needs_shared
@pytest.mark.parametrize("version", [1, 2])
def test_the_reference_case(version):
    folder = SHARED / "cases" / "live"
    instance = load_instance(folder / "day.json")
    policy = Avoid()
    day = policy.play(
        load_schedule(folder / "day.plan.csv", instance),
        scenario=folder / "day.outages.json",
        version=version,
    )
    figures = day.totals._asdict() | {"lateness": day.lateness, "steps": policy.steps}
    assert figures == json.loads((folder / "expected-avoid.json").read_text())[f"v{version}"]
    assert validate_outcome(day) == []
    if version == 2:
        assert day.operations == load_schedule(folder / "day.avoid.csv", instance).operations


def until(minute, plan=None, version=2, **scenario):
    """Follow the small plan up to the first decision at this minute or later. A1 leaves for RH1 at 170."""
    env = SMCCLiveEnv(plan=plan or small_plan(), scenario=Scenario(**scenario), version=version, strict=True)
    observation, _ = env.reset(seed=0)
    while env.now < minute:
        observation = env.step(Follow().act(observation, env))[0]
    return env, rows(observation, env)


def finished(env, *actions):
    for action in actions:
        env.step(action)
    while not env.step(Follow().act(None, env))[2]:
        pass
    assert validate_outcome(env.schedule()) == []
    return env.schedule()


def test_a_ladle_on_its_way_first_reaches_the_failed_device():
    env, shown = until(171, breakdowns={"RH1": [(172, 220)]})
    assert (env.now, env.decision[:2]) == (172, ("A1", 2))
    assert env.action_masks().tolist() == [True, True, False]
    assert (shown["transport"] * 30).round(3).tolist() == [3, 8, 0]
    day = finished(env, 1)
    assert day.by_charge["A1"][1][3:] == ("RH2", 180, 200, 5)
    assert (day.diversions, day.detour) == ((("A1", 2, "RH1", 172),), 3)


def test_v1_does_not_ask():
    assert until(171, version=1, breakdowns={"RH1": [(172, 220)]})[0].now > 172


def test_a_diverted_ladle_is_no_quicker_than_a_direct_trip():
    plan = small_plan()
    transport = plan.instance.plant.transport.replace(times=[("LD1", "RH2", 40)])
    far = plan.instance.replace(plant=plan.instance.plant.replace(transport=transport))
    env, _ = until(171, Schedule(far, plan.operations), breakdowns={"RH1": [(172, 220)]})
    assert finished(env, 1).by_charge["A1"][1][3:] == ("RH2", 210, 230, 0)


def test_a_first_step_needs_no_trip():
    env, _ = until(191, overruns={"A1": [40]}, breakdowns={"LD1": [(195, 300)]})
    assert (env.now, env.decision[:2]) == (195, ("A2", 1))
    assert finished(env, 1).by_charge["A2"][0][3:5] == ("LD2", 195)


def test_ladles_that_stay_keep_their_places_and_are_asked_for_each_new_breakdown():
    env, _ = until(226, breakdowns={"RH1": [(100, 240), (230, 250), (230, 245)]})
    asked = []
    while env.now == 230:
        asked.append(env.decision.charge)
        env.step(0)
    day = finished(env)
    assert asked == ["A1", "A2"]
    assert [day.by_charge[charge][1].start for charge in asked] == [250, 270]
    assert day.diversions == ()


def test_a_ladle_that_is_sent_as_the_breakdown_begins_is_not_recalled():
    env, _ = until(170, breakdowns={"RH1": [(170, 200)]})
    env.step(0)
    assert env.decision.charge == "A2"


def test_a_ladle_behind_one_that_is_too_long_for_a_downtime_starts_once_that_is_diverted():
    plan = small_plan(downtime={"RH1": [(255, 300)]})
    cast = plan.instance.casts[0]
    short = cast.charges[1].replace(processing=[30, 5])
    casts = [cast.replace(charges=[cast.charges[0], short]), plan.instance.casts[1]]
    instance = plan.instance.replace(casts=casts)
    starts = [("LD1", 140), ("RH1", 175), ("LD2", 205), ("RH1", 240), ("LD1", 280), ("RH1", 315)]
    scenario = {"overruns": {"A1": [62]}, "breakdowns": {"RH1": [(243, 245)]}}
    env, _ = until(243, Schedule.from_starts(instance, starts), **scenario)
    assert finished(env, 1, 0).by_charge["A2"][1][3:5] == ("RH1", 245)


@pytest.mark.parametrize("seed", range(20))
def test_follow_has_the_same_day_as_in_v1(seed):
    plan = heuristic("greedy").solve(random_instance(seed, charges=14)).schedule
    v1, v2 = (Follow().play_days(plan, range(3), delays=MANY_BREAKDOWNS, version=n) for n in (1, 2))
    assert v1 == v2


def test_under_random_play_rewards_add_up_to_the_validators_cost():
    diversions = 0
    for seed in range(120):
        instance = random_instance(seed, charges=14, start=(5000, 100)[seed % 5 == 0])
        scenario = random_scenario(instance, seed) if seed % 3 == 0 else None
        env = SMCCLiveEnv(
            instance=instance,
            scenario=scenario,
            delays=MANY_BREAKDOWNS,
            lookahead=True,
            detour_weight=seed % 4 / 2,
            version=2,
        )
        env.reset(seed=seed)
        rewards, _ = play_at_random(env, seed)
        day = env.schedule()
        assert validate_outcome(replace(day, scenario=scenario or day.scenario)) == [], seed
        assert sum(rewards) == pytest.approx(-day.cost(), abs=1e-6)
        diversions += len(day.diversions)
    assert diversions > 200


def trace(env, seed):
    """Play at random, and yield all that the agent is shown."""
    rng = random.Random(seed)
    observation, _ = env.reset(seed=seed)
    reward, over = 0, False
    while not over:
        yield env.now, env.decision, reward, observation.tolist()
        observation, reward, over, _, _ = env.step(rng.choice(np.flatnonzero(env.action_masks())))


@pytest.mark.parametrize("seed", range(15))
def test_recall_shows_nothing_of_the_future(seed):
    instance = random_instance(seed, charges=14)
    env = SMCCLiveEnv(instance=instance, delays=MANY_BREAKDOWNS, lookahead=True, version=2)
    whole = list(trace(env, seed))
    scenario, cut = env.schedule().scenario, whole[len(whole) // 2][0]
    other_future = {
        device: [(start, end) if start <= cut else (start + 7, end + 11) for start, end in windows]
        for device, windows in scenario.breakdowns.items()
    }
    other = SMCCLiveEnv(
        instance=instance,
        scenario=scenario.replace(breakdowns=other_future),
        delays=MANY_BREAKDOWNS,
        lookahead=True,
        version=2,
    )
    changed = list(trace(other, seed))
    assert [step for step in changed if step[0] <= cut] == [step for step in whole if step[0] <= cut]
    assert changed != whole


def test_a_state_in_the_middle_of_a_recall_comes_back_and_takes_new_futures():
    env = SMCCLiveEnv("S1-R8", delays=MANY_BREAKDOWNS, version=2)
    env.reset(seed=1)
    while not env.get_state().day.charges["recalled"].any():
        observation = env.step(0)[0]
    state = pickle.loads(pickle.dumps(env.get_state()))
    days = []
    for future in (None, None, 1, 2):
        assert (env.set_state(state, future=future) == observation).all()
        play_at_random(env, 0)
        days.append(env.schedule())
        assert validate_outcome(days[-1]) == []
    assert days[0] == days[1] != days[2] != days[3]
    with pytest.raises(ValueError, match="another id"):
        SMCCLiveEnv("S1-R8", version=1).set_state(state)


def test_the_batch_plays_the_days_of_the_single_environment():
    arguments = {"problem": "S1-R8", "delays": MANY_BREAKDOWNS, "lookahead": True}
    envs = gymnasium.make_vec("SMCC-Live-v2", 3, **arguments)
    env = gymnasium.make("SMCC-Live-v2", **arguments)
    envs.reset(seed=5)
    env.reset(seed=7)
    rng, over = np.random.default_rng(0), False
    while not over:
        actions = rng.integers(3, size=3)
        observations, rewards, *_ = envs.step(actions)
        observation, reward, over, _, _ = env.step(actions[2])
        assert (observations[2] == observation).all() and rewards[2] == reward
    assert envs.schedule(2) == env.unwrapped.schedule()
    assert envs.schedule(2).diversions


def test_rollouts_recall_too():
    plan = heuristic("greedy").solve(generate("S1-R8")).schedule
    day = Rollout(tries=2).play(plan, delays=MANY_BREAKDOWNS, version=2)
    assert day.diversions and validate_outcome(day) == []


def test_the_validator_refuses_a_diversion_that_cannot_have_happened():
    day = finished(until(171, breakdowns={"RH1": [(172, 220)]})[0], 1)
    (diversion,) = day.diversions
    too_soon = tuple(
        178 if op[:3] == ("A1", "A", 2) else at for op, at in zip(day.operations, day.arrivals, strict=True)
    )
    for forged in (
        replace(day, env="SMCC-Live-v1"),
        replace(day, diversions=(diversion._replace(at=173),)),
        replace(day, diversions=(diversion._replace(device="LD1"),)),
        replace(day, arrivals=too_soon),
    ):
        assert "recall" in [violation.constraint for violation in validate_outcome(forged)]


def test_a_diversion_is_drawn():
    day = finished(until(171, breakdowns={"RH1": [(172, 220)]})[0], 1)
    lane = next(line for line in gantt_text(day).splitlines() if line.startswith("RH1"))
    assert ">%" in lane and "> ladle diverted" in " ".join(gantt_text(day).split())
    assert (gantt_image(day) != gantt_image(replace(day, diversions=()))).any()
