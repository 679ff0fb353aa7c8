import hashlib
import json
from itertools import pairwise

import pytest

from smcc_baselines import HEURISTICS, heuristic
from smcc_env import PROBLEMS, InputError, Problem, SMCCEnv, generate, get_problem, suite, validate
from support import play_at_random


def test_the_suite_never_changes():
    digest = hashlib.sha256()
    for instance in (instance for problem in PROBLEMS for instance in suite(problem)):
        plant = instance.plant
        trips = [plant.transport.between(a, b) for a in plant.type_of for b in plant.type_of]
        casts = [
            [
                cast.id,
                cast.caster,
                cast.start,
                [[c.id, c.route, c.casting, c.processing] for c in cast.charges],
            ]
            for cast in instance.casts
        ]
        facts = [instance.name, dict(plant.devices), dict(plant.processing), trips, casts]
        digest.update(json.dumps(facts).encode())
    assert digest.hexdigest() == "4e3bd549f427112b1ada4838364530b92b925d6354fc8d6dabc54bb7f84d6ed4"


@pytest.mark.parametrize("name", ["S1-R1", "S2-R7", "S3-R8"])
def test_instances_follow_their_problem(name):
    problem = get_problem(name)
    for seed in range(10):
        instance = generate(name, seed)
        assert problem.charges[0] <= len(instance.charges) <= problem.charges[1]
        assert {charge.route for charge in instance.charges} <= set(problem.routes)
        assert all(5 <= len(cast.charges) <= 10 for cast in instance.casts[:-1])
        for cast in instance.casts:
            (casting,) = {charge.casting for charge in cast.charges}
            assert 45 <= casting <= 55
        for a, b in pairwise(sorted(instance.casts, key=lambda cast: (cast.caster, cast.start))):
            assert a.caster != b.caster or 30 <= b.start - a.end <= 60
        for a, b, minutes in instance.plant.transport.times:
            assert 3 <= minutes - 2 * abs(int(a[-1]) - int(b[-1])) <= 7


def test_no_rule_starts_before_zero_even_when_overloaded():
    instance = generate("S2-R4")
    assert all(heuristic(name).solve(instance).schedule.feasible for name in HEURISTICS)


def test_splits_and_seeds_give_different_instances_and_the_same_arguments_the_same():
    splits = ("training", "validation", "suite")
    drawn = [generate("S1-R8", seed, split=split).casts for split in splits for seed in range(10)]
    assert len(set(drawn)) == 30
    assert generate("S1-R8", 3).casts == drawn[3]


def test_an_environment_plays_the_instance_that_it_reports():
    env = SMCCEnv(["S1-R8", get_problem("day", "baosteel").replace(spread=20)])
    for seed in range(6):
        env.reset(seed=seed)
        play_at_random(env)
        assert not validate(env.schedule())


def test_a_day_at_baosteel_has_66_charges_of_one_to_three_refining_steps():
    instance = generate(plant="baosteel")
    assert len(instance.charges) == 66
    assert {len(charge.route) - 1 for charge in instance.charges} == {1, 2, 3}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: generate("S4-R1"), "unknown problem"),
        (lambda: generate(seed=-1), "seed"),
        (lambda: generate(split="test"), "unknown split"),
        (lambda: suite("day"), "the suite has"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("changes", "cause"), [({"routes": [["LD", "VD"]]}, "VD"), ({"charges": (9, 3)}, "lower")]
)
def test_bad_problems_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Problem(**changes)
