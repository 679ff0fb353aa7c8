import itertools
import math
import random
from dataclasses import replace

import pytest

from smcc_baselines import Search, plan_casts
from smcc_baselines.planning.arrays import tick_of_plan
from smcc_baselines.planning.exact import prove_plan
from smcc_baselines.planning.solver import solve_plan
from smcc_baselines.planning.stages import Stages
from smcc_baselines.search import Budget
from smcc_env import Cast, Charge, InputError, Instance, Plant, Transport, generate, load_instance, validate
from smcc_env.problem.open_plan import OpenCast, OpenPlan, Rules, open_up
from smcc_env.problem.plan_validator import plan_cost, validate_plan
from support import ROOT, SHARED, needs_shared, random_instance

OVERLOADED = ROOT / "tests/env/files/planner/overloaded.csv"
GRID = range(0, 200, 10)


def moves(count):
    return Budget(math.inf, count)


def random_plan(seed, **shape):
    """An uneven plant whose casters differ, may be barred and may be down, with scattered due times."""
    rng = random.Random(seed)
    plan = open_up(random_instance(seed, start=rng.choice([0, 300]), **shape), any_caster=True)
    casts = []
    for cast in plan.casts:
        allowed = [caster for caster in cast.casting if caster == cast.caster or rng.random() < 0.6]
        slower = {caster: 0 if caster == cast.caster else rng.choice([0, 5]) for caster in allowed}
        casting = {on: tuple(minutes + slower[on] for minutes in cast.casting[on]) for on in allowed}
        first, *others = (due + rng.choice([0, 5, 40]) for due in cast.due)
        casts.append(
            replace(cast, casting=casting, due=(first, *(rng.choice([None, due]) for due in others)))
        )
    down = {"pour0": [(320, 365)]} if rng.random() < 0.4 else {}
    plant = plan.plant.replace(downtime={**plan.plant.downtime, **down})
    rules = Rules(
        rng.choice([0, 30]), rng.choice([5, 20, math.inf]), rng.choice([0, 250]), rng.choice([0, 1.5, 9])
    )
    return replace(plan, plant=plant, casts=tuple(casts), rules=rules)


def tiny_plan(seed):
    """Three charges in two casts, with one converter and two casters. All times are multiples of 10."""
    rng = random.Random(seed)
    down = {rng.choice(["LD1", "CC1"]): [(40, 60)]} if seed % 2 else {}
    devices = {"LD": ["LD1"], "CC": ["CC1", "CC2"]}
    plant = Plant(devices=devices, processing={"LD": 20}, transport=Transport(default=10), downtime=down)
    casts = []
    for name, size in (("A", 2), ("B", 1)):
        charges = tuple(Charge(id=f"{name}{k}", route=["LD"], casting=10) for k in range(size))
        casters = rng.sample(devices["CC"], rng.randint(1, 2))
        casting = {caster: tuple(rng.choice([10, 20, 30]) for _ in charges) for caster in casters}
        casts.append(OpenCast(name, charges, casting, tuple(rng.choice(GRID[3:10]) for _ in charges)))
    rules = Rules(rng.choice([0, 20]), rng.choice([0, 10, 20]), rng.choice([0, 10]), rng.choice([0.5, 1.5]))
    return OpenPlan("tiny", None, plant, tuple(casts), rules)


def brute_force(plan):
    """Try every caster, start and wait of a tiny plan. Return the least cost, which is inf if none fits."""
    rules = plan.rules

    def apart(spans, gap=0):
        return all(end + gap <= start for (_, end), (start, _) in itertools.pairwise(sorted(spans)))

    best = math.inf
    for places in itertools.product(*(itertools.product(cast.casting, GRID) for cast in plan.casts)):
        pours, deviation, spans = [], 0, {"CC1": [], "CC2": []}
        for cast, (caster, start) in zip(plan.casts, places, strict=True):
            times = list(itertools.accumulate(cast.casting[caster], initial=start))
            pours += times[:-1]
            deviation += sum(abs(end - due) for end, due in zip(times[1:], cast.due, strict=True))
            spans[caster].append((start, times[-1]))
        if not all(apart(on, rules.setup) and apart(on + plan.plant.windows(cc)) for cc, on in spans.items()):
            continue
        for waits in itertools.product(range(0, rules.longest_wait + 1, 10), repeat=len(pours)):
            blows = [(pour - wait - 30, pour - wait - 10) for pour, wait in zip(pours, waits, strict=True)]
            if min(blows)[0] >= rules.earliest and apart(blows + plan.plant.windows("LD1")):
                best = min(best, deviation + rules.waiting_weight * sum(waits))
    return best


@pytest.mark.parametrize("seed", range(24))
def test_the_search_and_cpsat_agree_with_brute_force(seed):
    plan = tiny_plan(seed)
    least = brute_force(plan)
    found = solve_plan(plan, moves(20_000))
    exact = prove_plan(plan, solve_plan(plan, moves(0)).schedule, time_limit=60)
    if least == math.inf:
        assert exact.status == "infeasible"
        assert found.violations
    else:
        assert (found.cost, found.violations) == (least, ())
        assert (exact.status, exact.bound, plan_cost(plan, exact.schedule).total) == ("optimal", least, least)
        assert validate_plan(plan, exact.schedule) == []


def test_on_uneven_plants_the_search_nearly_always_finds_the_proven_optimum():
    plans = (random_plan(seed, charges=5, steps=3, devices=2) for seed in range(25))
    optimal = []
    for plan in (plan for plan in plans if tick_of_plan(plan) >= 60):  # CP-SAT is slow in seconds.
        found = solve_plan(plan, moves(60_000))
        exact = prove_plan(plan, found.schedule, time_limit=60)
        if exact.status == "infeasible":
            assert found.violations
        else:
            assert validate_plan(plan, exact.schedule) == []
            assert plan_cost(plan, exact.schedule).total == pytest.approx(exact.bound)
            optimal.append(not found.violations and found.cost == pytest.approx(exact.bound))
    assert sum(optimal) >= 0.85 * len(optimal) > 8


@pytest.mark.parametrize("seed", range(40))
def test_each_search_scores_its_plan_as_the_validator_does(seed):
    plan = random_plan(seed, charges=60 if seed % 4 == 0 else 14)
    stages = Stages(plan, seed)
    coarse = stages.coarse(moves(300))
    fine = stages.fine(coarse, moves(2000))
    assert fine.rank <= coarse.rank
    spread = stages.spread_out(fine)
    assert spread.placements["start"].min() >= 60 * plan.rules.earliest
    for candidate in (each for each in (coarse, fine, spread) if each.placements["start"].min() >= 0):
        schedule = stages.schedule(candidate)
        broken = {violation.constraint for violation in validate_plan(plan, schedule)}
        fault, cost = candidate.rank
        assert broken <= {"longest wait", "earliest"}
        assert bool(broken) == bool(fault)
        assert plan_cost(plan, schedule).total == pytest.approx(cost / 60, abs=1e-3)


@pytest.mark.parametrize("problem", ["S1-R1", "S1-R4", "S2-R7"])
@pytest.mark.parametrize("iterations", [0, 3000])
def test_a_plan_is_never_dearer_than_leaving_the_casts_to_search(problem, iterations):
    instance = generate(problem, 3)
    found = plan_casts(instance, iterations=iterations, seed=2)
    assert found.before == Search(iterations=iterations).solve(instance, seed=2).schedule
    assert found.cost <= 1.5 * found.before.waiting
    assert (validate(found.schedule), found.violations) == ([], ())


def test_a_seed_gives_the_same_plan_for_the_same_moves():
    instance = generate("S1-R4", 1)
    first, again, other = (plan_casts(instance, iterations=3000, seed=seed) for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize("longest_wait", [0, 30])
def test_an_overloaded_day_is_mended(longest_wait):
    found = plan_casts(OVERLOADED, plant="baosteel", longest_wait=longest_wait, iterations=20_000)
    assert found.violations == ()
    assert max(operation.waiting for operation in found.schedule.operations) <= longest_wait
    assert [cast.caster for cast in found.schedule.instance.casts] == ["4CC", "5CC", "6CC"]


def test_even_without_moves_casts_are_spread_until_they_keep_the_longest_wait():
    assert plan_casts(OVERLOADED, plant="baosteel", longest_wait=0, iterations=0).violations == ()


def test_a_long_overloaded_plan_gets_within_a_longest_wait():
    found = plan_casts(generate("S3-R4", 0), longest_wait=30, iterations=30_000)
    assert found.violations == ()
    assert found.cost < 1.5 * found.before.waiting


def two_casts(second_start):
    plant = Plant(devices={"LD": ["LD1", "LD2"], "CC": ["CC1", "CC2"]}, processing={"LD": 30})
    casts = [
        Cast(id=name, caster="CC1", start=start, charges=[Charge(id=f"{name}1", route=["LD"], casting=40)])
        for name, start in (("A", 100), ("B", second_start))
    ]
    return Instance(plant=plant, casts=casts)


def test_casts_that_are_closer_than_the_setup_move_apart_or_change_casters():
    assert plan_casts(two_casts(150), iterations=2000).cost == 20
    assert plan_casts(two_casts(150), setup=10, iterations=2000).cost == 0
    found = plan_casts(two_casts(150), any_caster=True, iterations=2000)
    assert (found.cost, {cast.caster for cast in found.schedule.instance.casts}) == (0, {"CC1", "CC2"})


@pytest.mark.parametrize("down", [["CC1"], ["LD1", "LD2"]])
def test_a_cast_gets_past_a_long_downtime(down):
    plan = open_up(two_casts(2000))
    plan = replace(plan, plant=plan.plant.replace(downtime=dict.fromkeys(down, ((1000, 2100),))))
    found = solve_plan(plan, moves(5000))
    assert (found.cost, found.violations) == (100 if down == ["CC1"] else 130, ())


@pytest.mark.parametrize("seed", range(5))
def test_a_cast_keeps_its_caster_if_a_change_gains_nothing(seed):
    found = plan_casts(two_casts(300), any_caster=True, earliest=90, iterations=5000, seed=seed)
    assert [(cast.caster, cast.start) for cast in found.schedule.instance.casts] == [
        ("CC1", 120),
        ("CC1", 300),
    ]


def test_a_time_limit_of_nothing_still_gives_a_checked_plan():
    found = plan_casts(load_instance(OVERLOADED, "baosteel"), earliest="2026-05-11 09:00", time_limit=0)
    assert found.violations == ()
    assert found.tardiness > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"setup": -1}, "the setup must be a number from 0"),
        ({"longest_wait": math.nan}, "the longest wait must be"),
        ({"waiting_weight": math.inf}, "the waiting weight must be"),
        ({"earliest": -5}, "the earliest start"),
        ({"earliest": "08:00"}, "the plan has only minutes"),
        ({"time_limit": math.inf}, "would never end"),
        ({"time_limit": math.nan}, "0 seconds or more"),
        ({"time_limit": 1, "iterations": 1}, "not both"),
        ({"iterations": 1.5}, "whole number"),
        ({"plant": "paper"}, "is for reading a file"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        plan_casts(two_casts(300), **options)


def test_a_plan_that_outgrows_the_time_axis_is_refused():
    with pytest.raises(InputError, match="would end after the limit"):
        solve_plan(replace(open_up(two_casts(300)), rules=Rules(setup=1e7)), moves(0))


@needs_shared
@pytest.mark.parametrize(("name", "cost"), [("sm00", 422), ("sm04", 313.5), ("sm09", 719.5)])
def test_small_instances_of_hong_et_al_cost_what_their_authors_proved(name, cost):
    found = plan_casts(SHARED / f"hong2021-results/{name}_pt.csv", iterations=200_000)
    assert (found.cost, found.violations, found.before) == (cost, (), None)
