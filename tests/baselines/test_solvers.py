"""What holds for every policy, and what the shipped records add to that."""

import pytest

from smcc_baselines import HEURISTICS, Search, best_known, heuristic
from smcc_env import PROBLEMS, generate, load_instance, suite, validate
from smcc_env.files import find_instances
from smcc_training import get_policy
from support import ROOT, SHARED, needs_shared, random_instance

TOY, TOY_OPTIMUM = load_instance(ROOT / "examples/toy.json"), 20


@pytest.mark.parametrize("name", [*HEURISTICS, "pretrained", "pretrained@4", "search", "cpsat"])
def test_every_policy_gives_a_valid_schedule_on_uneven_plants_with_downtime(name):
    policy = get_policy(name, iterations=300 if name in ("search", "cpsat") else None)
    instances = [random_instance(seed, charges=6) for seed in range(6)]
    assert any(instance.plant.downtime for instance in instances)
    for instance in instances:
        schedule = policy.solve(instance, time_limit=0.2).schedule
        assert schedule.instance == instance
        assert not validate(schedule)
    assert policy.solve(TOY).schedule.waiting >= TOY_OPTIMUM


def test_the_toy_instance_needs_more_than_a_rule():
    assert [heuristic(name).solve(TOY).schedule.waiting for name in ("H13", "greedy")] == [30, 25]
    assert Search(iterations=2000).solve(TOY).schedule.waiting == TOY_OPTIMUM
    proof = get_policy("cpsat", iterations=0).solve(TOY, time_limit=3600)
    assert (proof.status, proof.bound, proof.schedule.waiting) == ("optimal", TOY_OPTIMUM, TOY_OPTIMUM)


@needs_shared
def test_every_public_instance_solves():
    paths = find_instances([SHARED / "hong2021"])
    assert len(paths) == len(list((SHARED / "hong2021").glob("*_pt.csv"))) > 0
    for name in ("H13", "greedy", "pretrained", "search"):
        policy = get_policy(name, iterations=500 if name == "search" else None)
        assert not [path for path in paths if validate(policy.solve(load_instance(path)).schedule)]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_best_known_schedules_are_valid_and_lie_between_their_bounds_and_the_rules(problem):
    for instance in suite(problem):
        known = best_known(instance)
        assert not validate(known.schedule)
        assert (
            0 <= known.bound <= known.schedule.waiting <= heuristic("greedy").solve(instance).schedule.waiting
        )


def test_only_the_suite_has_records():
    (first, *_), other = suite("S1-R3"), generate("S1-R3")
    assert best_known(other) is None
    assert best_known(other.replace(name=first.name)) is None
