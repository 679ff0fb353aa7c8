"""Going on from what has happened."""

import pickle
import random
from dataclasses import replace
from datetime import datetime, time

import gymnasium
import numpy as np
import pytest

from live_support import random_scenario, small_plan
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError
from smcc_env.live import Scenario, SMCCLiveEnv, validate_outcome
from support import play_at_random, random_instance


@pytest.fixture
def morning(tmp_path):
    def write(*rows, header="charge,step,device,start,end"):
        (path := tmp_path / "so-far.csv").write_text("\n".join([header, *rows]))
        return path

    return write


def gone_on(so_far, now, plan=None, **scenario):
    outcome = Follow().play(
        plan or small_plan(), so_far=so_far, now=now, scenario=Scenario(**scenario), version=1
    )
    assert validate_outcome(outcome) == []
    return outcome


def times(outcome, charge):
    return [operation[3:6] for operation in outcome.by_charge[charge]]


@pytest.mark.parametrize("seed", range(120))
def test_any_day_cut_at_any_moment_keeps_its_past_and_validates(seed, morning):
    rng, instance = random.Random(seed), random_instance(seed, charges=10, start=(5000, 100)[seed % 5 == 0])
    env = SMCCLiveEnv(
        instance=instance, plan=heuristic("H13"), delays="rough", lookahead=True, version=seed // 3 % 3
    )
    env.reset(seed=seed, options={"scenario": random_scenario(instance, seed)})
    play_at_random(env, seed)
    day = env.schedule()
    moments = [moment for op in day.operations for moment in (op.start, op.end)]
    for now in (rng.choice(moments), rng.randint(int(min(moments)) - 40, int(max(moments)) + 5)):
        past = [op for op in day.operations if op.start < now]
        rows = (
            f"{op.charge},{op.step},{op.device},{op.start},{op.end if op.end <= now else ''}" for op in past
        )
        so_far, scenario = day if seed % 3 else morning(*rows), day.scenario if seed % 4 else None
        env.reset(options={"so_far": so_far, "now": now, "scenario": scenario})
        if seed % 7 == 0:
            env = pickle.loads(pickle.dumps(env))
            env.set_state(env.get_state())
        rewards, info = play_at_random(env, seed + 1)
        whole = env.schedule()
        assert validate_outcome(whole) == []
        kept = [op for op in whole.operations if op.start < now]
        assert [op[:5] for op in kept] == [op[:5] for op in past]
        assert [op for op in past if op.end <= now or scenario] == [
            op for op, old in zip(kept, past, strict=True) if old.end <= now or scenario
        ]
        assert sum(rewards) == pytest.approx(-whole.cost(), abs=1e-8) and info["lateness"] == whole.lateness


def random_seconds(rng, schedule, count):
    """Return minutes all over a day. Half of them lie within a second of a start or an end."""
    edges = [round(60 * minute) for op in schedule.operations for minute in (op.start, op.end)]
    anywhere = [rng.randint(min(edges) - 3600, max(edges) + 60) for _ in range(count // 2)]
    at_an_edge = [rng.choice(edges) + rng.randint(-1, 1) for _ in range(count // 2)]
    return [second / 60 for second in anywhere + at_an_edge]


@pytest.mark.parametrize("seed", range(40))
def test_follow_finishes_a_day_that_is_on_plan_at_the_plans_cost_wherever_it_is_cut(seed):
    rng = random.Random(seed)
    instance = random_instance(seed, start=(5000, 100)[seed % 5 == 0])
    plan = heuristic(rng.choice(["greedy", "random", "H13", "H25"])).solve(instance).schedule
    for now in random_seconds(rng, plan, 10):
        (day,) = Follow().play_days(plan, [0], so_far=plan, now=now, delays="none", version=seed % 3)
        assert day.operations == plan.operations
        assert (day.cost(), validate_outcome(day)) == (pytest.approx(plan.cost(1)), [])


@pytest.mark.parametrize("policy", [Follow(), Reroute()])
@pytest.mark.parametrize("now", [0, 150, 300, 345, 500])
def test_a_day_that_goes_to_plan_is_unchanged_even_with_no_decision_left(policy, now):
    plan = small_plan()
    arguments = {"so_far": plan, "now": now, "delays": "none"}
    (outcome,) = policy.play_days(plan, [0], **arguments)
    assert outcome == policy.play(plan, 0, **arguments)
    assert [op for op in outcome.operations if op.step == 3] == [
        op._replace(waiting=own.waiting)
        for op, own in zip(plan.operations, outcome.operations, strict=True)
        if op.step == 3
    ]
    assert outcome.operations == plan.operations or policy != Follow()


def test_the_past_is_kept_however_far_it_is_from_the_plan(morning):
    """A1 is too slow in one step, too quick in the next and on its trips, and is cast 20 minutes early."""
    outcome = gone_on(morning("A1,1,LD2,100,160", "A1,2,RH2,161,170", "A1,3,CC1,180,"), 185)
    assert times(outcome, "A1") == [("LD2", 100, 160), ("RH2", 161, 170), ("CC1", 180, 230)]
    assert [op.waiting for op in outcome.by_charge["A1"]] == [0, 0, 2]
    # The caster is ready at 230, so that A2 comes 20 minutes late although it keeps to its plan.
    assert (times(outcome, "A2")[-1], outcome.totals.breaks, outcome.lateness) == (
        ("CC1", 290, 340),
        1,
        40 + 30,
    )


def test_a_running_step_takes_its_standard_time_but_ends_no_sooner_than_now(morning):
    running = morning("A1,1,LD1,140,")
    assert [times(gone_on(running, now), "A1")[0][2] for now in (150, 180)] == [170, 180]
    assert times(gone_on(running, 150, overruns={"A1": [4]}), "A1")[0][2] == 174


@pytest.mark.parametrize(
    ("end", "now", "breakdowns", "start", "waiting"),
    [
        (170, 170, [], 175, 0),  # It leaves now.
        (170, 173, [], 175, 0),  # It is on its way.
        (170, 180, [], 180, 5),  # It is there, but has not started.
        (160, 165, [], 175, 10),  # It is held until its planned departure.
        (178, 180, [], 183, 0),  # It left when its step ended.
        (170, 180, [(165, 171)], 185, 10),  # It could not leave.
        (170, 180, [(171, 182)], 182, 7),  # It had left when the device failed.
    ],
)
def test_a_ladle_between_steps_has_left_as_planned(morning, end, now, breakdowns, start, waiting):
    outcome = gone_on(morning(f"A1,1,LD1,140,{end}"), now, breakdowns={"RH1": breakdowns})
    assert outcome.by_charge["A1"][1][3:] == ("RH1", start, start + 20, waiting)


@pytest.mark.parametrize("version", [0, 1, 2])
def test_a_ladle_that_has_left_is_recalled_now_in_every_version(morning, version):
    past = {"so_far": morning("A1,1,LD1,140,170"), "now": 173}
    env = SMCCLiveEnv(plan=small_plan(), delays="none", version=version, **past)
    env.reset(seed=0)
    assert (env.now, env.decision[:2], env.action_masks().tolist()) == (173, ("A1", 2), [True, True, False])
    env.step(1)
    play_at_random(env)
    day = env.schedule()
    assert day.by_charge["A1"][1][3:] == ("RH2", 180, 200, 5)
    assert (day.diversions, validate_outcome(day)) == ((("A1", 2, "RH1", 173),), [])
    too_soon = replace(day, arrivals=(day.arrivals[0], 178, *day.arrivals[2:]))
    assert "recall" in {violation.constraint for violation in validate_outcome(too_soon)}


def test_a_ladle_for_the_caster_has_left(morning):
    outcome = gone_on(morning("A1,1,LD1,140,170", "A1,2,RH1,175,195"), 203)
    assert outcome.by_charge["A1"][2][4:] == (203, 253, 3)


def test_a_breakdown_under_way_is_known_and_the_first_reward_includes_the_past(morning):
    env = gymnasium.make(
        "SMCC-Live-v1", plan=small_plan(), scenario=Scenario(breakdowns={"RH1": [(100, 210)]})
    )
    observation, _ = env.reset(options={"so_far": morning("A1,1,LD1,140,170"), "now": 180})
    assert observation[env.unwrapped.columns.index("down")] * env.unwrapped.time_unit == 30
    assert env.step(1)[1] == -10 - 3
    env.reset()
    assert env.unwrapped.now == 110


def test_each_episode_of_a_batch_may_have_its_own_past():
    plan = small_plan()
    envs = gymnasium.make_vec("SMCC-Live-v1", 3, plan=plan, delays="none")
    envs.reset(seed=0, options={"so_far": [plan, None, plan], "now": [172, None, 400]})
    assert envs.call("now")[:2] == (172, 110)
    assert envs.step(np.zeros(3, int))[2].tolist() == [False, False, True]
    assert envs.schedule(2).operations == plan.operations


@pytest.mark.parametrize(
    "now", ["00:10", "2026-05-12 00:10", time(0, 10), datetime(2026, 5, 12, 0, 10), "190"]
)
def test_times_may_be_by_the_clock_across_midnight(morning, now):
    rows = ("A1,1,ld1,23:20,23:50,ok", "A1,2,RH1,2026-05-11 23:55,,")
    so_far = morning(*rows, header="charge,step,device,start,end,remark")
    outcome = gone_on(so_far, now, small_plan(origin="2026-05-11 21:00"))
    assert outcome.so_far == (190, (("A1", 1, "LD1", 140, 170), ("A1", 2, "RH1", 175, None)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["A9,1,LD1,140,170"], "row 2.*unknown charge 'A9'"),
        (["A1,4,LD1,140,170"], "row 2: A1 has the steps 1 to 3"),
        (["A1,1,RH1,140,170"], "row 2: step 1 of A1 can run only on LD1, LD2"),
        (["A1,1,LD1,140,170", "A1,1,LD2,140,170"], "row 2 and row 3: .* listed twice"),
        (["A1,1,LD1,303,"], "row 2: starts at minute 303, but now is minute 300"),
        ([f"{c},{s},X,400," for c in ("A1", "A2") for s in (1, 2)], "row 2 and 3 more .* correct now"),
        (["A1,1,LD1,290,310"], "row 2: ends at minute 310.*empty"),
        (["A1,1,LD1,170,140"], "row 2: must end after it starts"),
        (["A1,2,RH1,175,195"], "row 2: step 2 of A1 has started, but step 1 of A1"),
        (["A1,1,LD1,140,", "A1,2,RH1,175,"], "row 2 and row 3: .* step 1 of A1 has no end"),
        (["A1,1,LD1,140,170", "A2,1,LD1,160,190"], "row 2 and row 3: step 1 of A2 starts on LD1"),
        (["A2,1,LD1,140,170", "A2,2,RH1,175,195", "A2,3,CC1,200,"], "row 4: .* but step 3 of A1"),
    ],
)
def test_a_morning_that_cannot_have_happened_is_refused_with_its_rows(morning, rows, message):
    with pytest.raises(InputError, match=message):
        gone_on(morning(*rows), 300)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"now": 100}, "go together"),
        ({"so_far": small_plan()}, "go together"),
        ({"so_far": small_plan(gap=0), "now": 100}, "another instance"),
        ({"so_far": 3, "now": 100}, "a file or a Schedule"),
        ({"so_far": small_plan(), "now": "11:00"}, "has only minutes"),
        ({"so_far": small_plan(), "now": float("nan")}, "now must be"),
        ({"so_far": small_plan(), "now": 5000}, "check the date"),
    ],
)
def test_bad_options_are_refused_and_change_nothing(arguments, message):
    env = SMCCLiveEnv(plan=small_plan())
    env.reset(seed=0)
    env.step(0)
    now = env.now
    with pytest.raises(InputError, match=message):
        env.reset(options=arguments)
    assert env.now == now


def test_the_validator_finds_a_rewritten_past_and_a_start_before_now(morning):
    outcome = gone_on(morning("A1,1,LD1,140,170"), 180, breakdowns={"RH1": [(165, 171)]})
    (started,) = outcome.so_far.operations
    for so_far, constraint in (
        (outcome.so_far._replace(operations=(started._replace(device="LD2"),)), "past"),
        (outcome.so_far._replace(now=181), "arrival"),
    ):
        assert constraint in {each.constraint for each in validate_outcome(replace(outcome, so_far=so_far))}
