import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

from smcc_baselines import heuristic
from smcc_env import generate
from smcc_training.scores.cuts import over_differences, over_instances, over_seeds


@cache
def population(problem, policy, reference="H13"):
    """Return the waiting of two rules on 200 instances."""
    instances = [generate(problem, seed, split="validation") for seed in range(200)]
    rules = (heuristic(policy), heuristic(reference))
    return np.array([[rule.solve(instance).schedule.waiting for instance in instances] for rule in rules])


def true_cut(populations):
    return 1 - np.mean([ours.mean() / theirs.mean() for ours, theirs in populations])


def ten_instances(rng, waiting):
    ours, theirs = rng.choice(waiting, 10, axis=1)
    return ours[np.newaxis], theirs[np.newaxis]


def coverage(cuts, truth):
    return np.mean([cut.low <= truth <= cut.high for cut in cuts])


def cut_of(ours, theirs):
    return over_instances([(np.array([ours], float), np.array([theirs], float))])


@pytest.mark.parametrize("problems", [["S1-R3"], ["S1-R4"], ["S1-R8"], ["S1-R3", "S1-R4", "S1-R8"]])
def test_intervals_over_ten_real_instances_cover_the_true_cut(problems):
    rng = np.random.default_rng(0)
    populations = [population(problem, "greedy") for problem in problems]
    cuts = [over_instances([ten_instances(rng, waiting) for waiting in populations]) for _ in range(500)]
    assert 0.925 <= coverage(cuts, true_cut(populations)) <= 0.98


@pytest.mark.parametrize("seeds", [2, 3, 10])
@pytest.mark.parametrize("spread", [0.03, 0.3])
def test_intervals_over_seeds_and_instances_cover_the_true_cut(seeds, spread):
    rng = np.random.default_rng(0)
    waiting = population("S1-R3", "greedy")
    cuts = []
    for _ in range(300):
        ours, theirs = ten_instances(rng, waiting)
        skills = rng.normal(1, spread, (seeds, 1))
        cuts.append(over_instances([(ours * skills, theirs)]))
    assert 0.925 <= coverage(cuts, true_cut([waiting])) < 1


@pytest.mark.parametrize("seeds", range(2, 11))
@pytest.mark.parametrize("law", [stats.norm(0.2, 0.05), stats.gumbel_l(0.2, 0.05)], ids=["even", "skewed"])
def test_a_sweeps_intervals_cover_the_true_interquartile_mean(seeds, law):
    truth = law.ppf(np.linspace(0.25, 0.75, 1001)).mean()
    cuts = [over_seeds(values) for values in law.rvs((600, seeds), random_state=0)]
    assert 0.925 <= coverage(cuts, truth) <= 0.985


def test_intervals_of_differences_cover_the_true_mean_over_unlike_problems():
    rng = np.random.default_rng(0)
    draws = ([rng.normal(1, 1, (1, 10)), rng.normal(3, 9, (1, 5))] for _ in range(1000))
    cuts = [over_differences([(ours, 0 * ours) for ours in problems]) for problems in draws]
    assert 0.925 <= coverage(cuts, 2) <= 0.975


def test_ten_instances_without_waiting_do_not_prove_that_a_policy_never_waits():
    never = cut_of([0] * 10, range(20, 30))
    once = cut_of([1] + [0] * 9, range(20, 30))
    assert never.value == 1
    assert 0.7 < once.low < never.low < 0.8


def test_a_reference_that_hardly_ever_waits_leaves_the_cut_without_a_limit():
    assert cut_of([1, 0, 2, 0, 1, 1, 0, 3, 0, 1], [9, 7] + [0] * 8).low == -math.inf


def test_policies_that_differ_on_one_instance_have_a_finite_interval_around_0():
    cut = cut_of([5, *range(11, 20)], range(10, 20))
    assert -0.2 < cut.low < 0 < cut.value < cut.high < 0.2


def test_a_problem_with_one_instance_leaves_no_interval():
    lone = (np.array([[1.0]]), np.array([[2.0]]))
    several = (np.array([[1.0, 3.0]]), np.array([[4.0, 4.0]]))
    assert over_instances([lone]) == over_instances([lone, several]) == (0.5, 0.5, 0.5)
