import math
from dataclasses import replace

import numba
import pytest

from smcc_agents import pretrained
from smcc_baselines import CpSat, Search, clock, heuristic, search
from smcc_baselines.annealing import anneal
from smcc_baselines.bounds import lower_bound
from smcc_baselines.heuristics import RULES
from smcc_baselines.starts import start_from
from smcc_baselines.workspace import load_best, new_workspace, simulator_for
from smcc_env import InputError, Result, Schedule, generate, get_problem, load_instance, validate
from smcc_env.primitives import call, decode
from smcc_env.units import seconds
from smcc_training import get_policy
from support import ROOT, random_instance

TOY = load_instance(ROOT / "examples/toy.json")
GREEDY = heuristic("greedy")


def of_size(charges):
    return generate(get_problem("S3-R8").replace(charges=(charges, charges)), split="validation")


class Fixed:
    """A solver that knows one instance."""

    def __init__(self, schedule):
        self.schedule = schedule

    def solve(self, instance, **options):
        return Result(self.schedule)


class Ticker:
    """A clock that takes a millisecond to read."""

    time = 0.0

    def __call__(self):
        self.time += 1e-3
        return self.time


class Slow:
    """A solver that takes so long on a `Ticker`, and notes the sizes that it was given."""

    def __init__(self, ticker, per_charge, fixed=0.0):
        self.ticker, self.per_charge, self.fixed, self.sizes = ticker, per_charge, fixed, []

    def solve(self, instance, **options):
        self.sizes.append(len(instance.charges))
        self.ticker.time += self.fixed + self.per_charge * len(instance.charges)
        return GREEDY.solve(instance)


@pytest.fixture
def ticker(monkeypatch):
    monkeypatch.setattr(clock, "perf_counter", ticker := Ticker())
    monkeypatch.setattr(clock, "_COMPILING", numba.core.event.TimingListener())
    monkeypatch.setattr(search, "MOST_MOVES", 30)
    return ticker


@pytest.mark.parametrize("weight", [0, 0.1, 1, 1e6])
def test_search_is_valid_and_never_worse_than_any_rule(weight):
    gains = 0
    for seed in range(40):
        instance = random_instance(seed)
        least = min(heuristic(name).solve(instance, seed=seed).schedule.cost(weight) for name in RULES)
        schedule = Search(iterations=seed * 50, detour_weight=weight).solve(instance, seed=seed).schedule
        assert not validate(schedule), seed
        assert schedule.cost(weight) <= least, seed
        assert Search((), 0, weight).solve(instance, seed=seed).schedule.cost(weight) == least, seed
        gains += schedule.cost(weight) < least
    assert gains > 20


def test_even_hot_moves_keep_the_schedule_valid_and_its_totals_exact():
    for seed in range(40):
        instance = random_instance(seed, charges=1 + seed)
        sim = simulator_for(instance)
        work = new_workspace(sim, start_from(GREEDY.solve(instance).schedule, sim, 0.3).placements, 0.3, seed)
        load_best(sim, work)
        for temperature in (1e4, 1e3, 1e2):
            call(anneal, sim, work, 200, temperature, 0.3, 1.0)
            for totals, prefix, ops in ((sim.head, "", sim.ops), (work.tally, "best_", work.best)):
                schedule = decode(instance, ops)
                assert not validate(schedule), seed
                assert totals[prefix + "waiting"] == seconds(schedule.waiting), seed
                assert totals[prefix + "detour"] == seconds(schedule.detour), seed
            assert work.tally["best_cost"] == decode(instance, work.best).cost(0.3), seed


@pytest.mark.parametrize("weight", [0, 0.25, 1, 5])
def test_search_finds_the_optimum_of_most_small_instances(weight):
    hits = 0
    for seed in range(12):
        found = Search((), 5000, weight).solve(random_instance(seed, charges=4, steps=3, devices=3))
        proof = CpSat(GREEDY, detour_weight=weight).improve(found.schedule, time_limit=3600)
        assert proof.status == "optimal"
        assert (found.status == "optimal") == (found.schedule.cost(weight) == 0)
        hits += found.schedule.cost(weight) == proof.bound
    assert hits >= 11


def test_a_weight_trades_waiting_for_ladle_time():
    plain, weighed = (Search((), 20_000, weight).solve(of_size(60)).schedule for weight in (0, 1))
    assert plain.waiting < weighed.waiting
    assert plain.excess > weighed.excess


def test_without_a_weight_search_shortens_the_detours_that_save_no_waiting():
    start = heuristic("H13").solve(generate("S1-R1", split="validation")).schedule
    result = Search().improve(start, time_limit=600)
    assert (start.waiting, result.schedule.waiting, result.status) == (0, 0, "optimal")
    assert result.schedule.detour < 0.7 * start.detour


def test_search_starts_from_the_shipped_dispatcher_too():
    instance = generate("S2-R8")
    start = get_policy("search", iterations=0).solve(instance).schedule
    assert start.waiting <= pretrained().solve(instance).schedule.waiting
    assert start.waiting < Search(iterations=0).solve(instance).schedule.waiting


def test_a_few_moves_for_each_charge_gain_on_a_large_instance():
    start = pretrained("pretrained-v1").solve(of_size(2000)).schedule
    assert Search(iterations=40_000).improve(start).schedule.waiting < 0.9 * start.waiting


def test_search_keeps_its_time_limit_and_runs_only_the_starts_that_fit(ticker):
    slow, quick, further = Slow(ticker, 0.002), Slow(ticker, 0.00005, fixed=0.005), Slow(ticker, 0.0005)
    instance = of_size(1000)
    schedule = Search([slow, quick, further]).solve(instance, time_limit=1).schedule
    assert 0.9 < ticker.time < 1.01
    assert (slow.sizes, quick.sizes, further.sizes) == ([8], [8, 32, 1000], [])
    assert schedule.waiting < GREEDY.solve(instance).schedule.waiting


def test_without_any_time_one_rule_runs_and_with_iterations_all_starts_do(ticker):
    slow, instance = Slow(ticker, 1.0), of_size(100)
    assert Search([slow]).solve(instance, time_limit=0) == GREEDY.solve(instance)
    assert slow.sizes == []
    Search([slow], iterations=0).solve(instance, time_limit=0)
    assert slow.sizes == [100]


def test_a_start_that_knows_only_the_whole_instance_is_used(ticker):
    good = Search(iterations=60_000).solve(of_size(60))

    class Lookup:
        def solve(self, instance, **options):
            return {good.schedule.instance: good}[instance]

    for start in (Lookup(), Fixed(good.schedule)):
        assert Search([start]).solve(of_size(60), time_limit=1).schedule.waiting <= good.schedule.waiting


def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    monkeypatch.setattr(numba.core.event, "timer", ticker := Ticker())
    monkeypatch.setattr(clock, "perf_counter", ticker)
    before = clock.now()
    with numba.core.compiler_lock.global_compiler_lock:
        ticker.time += 60
    assert 0 < clock.now() - before < 1


@pytest.mark.parametrize("limit", [-1, math.nan, "2"])
def test_all_solvers_refuse_a_bad_time_limit_alike(limit):
    start = GREEDY.solve(TOY).schedule
    runs = (
        (Search().solve, TOY),
        (CpSat(GREEDY).solve, TOY),
        (CpSat(GREEDY).improve, start),
        (lower_bound, start),
    )
    for run, argument in runs:
        with pytest.raises(InputError, match="the time limit must be 0 seconds or more"):
            run(argument, time_limit=limit)


def test_limits_that_end_in_a_result_are_accepted():
    start = GREEDY.solve(TOY).schedule
    assert Search().improve(start, time_limit=-1) == Result(start)
    assert Search(iterations=0).improve(start, time_limit=math.inf) == Result(start)
    assert CpSat(Search()).solve(generate("S1-R1"), time_limit=math.inf).status == "optimal"


def test_an_iteration_budget_is_repeatable():
    instance = generate("S1-R4")
    first, again, other = (Search(iterations=3000).solve(instance, seed=s).schedule for s in (1, 1, 2))
    assert first == again != other


def test_search_does_not_trade_feasibility_for_waiting():
    for seed in range(30):
        late = heuristic("H14").solve(random_instance(seed, downtime=False)).schedule
        shift = min(row.start for row in late.operations)
        instance = late.instance.replace(
            casts=[c.replace(start=c.start - shift) for c in late.instance.casts]
        )
        start = heuristic("H14").solve(instance).schedule
        assert min(row.start for row in start.operations) == 0
        assert Search(iterations=1000).improve(start).schedule.feasible


def test_search_refuses_bad_arguments():
    with pytest.raises(InputError, match="iterations"):
        Search(iterations=-1)
    with pytest.raises(InputError, match="detour weight"):
        Search(detour_weight=math.nan)
    with pytest.raises(InputError, match="never end"):
        Search().solve(TOY, time_limit=math.inf)
    with pytest.raises(InputError, match="invalid start"):
        Search([Fixed(Search(iterations=500).solve(generate("S1-R1")).schedule)], 0).solve(TOY)
    good = heuristic("H13").solve(TOY).schedule
    with pytest.raises(InputError, match="invalid start"):
        Search().improve(replace(good, operations=good.operations[1:]))


def test_search_takes_a_start_whose_rows_are_in_any_order():
    good = heuristic("H13").solve(TOY).schedule
    assert Search(iterations=0).improve(Schedule(TOY, good.operations[::-1])) == Result(good)
