import json
from collections import Counter

import pytest

from smcc_baselines import HEURISTICS, heuristic
from smcc_env import InputError, generate, load_instance, load_schedule, validate
from support import SHARED, needs_shared, random_instance


@needs_shared
def test_every_expected_total_is_matched():
    expected = json.loads((SHARED / "cases/expected-waiting.json").read_text())
    assert len(expected) == 3
    for name, totals in expected.items():
        instance = load_instance(SHARED / f"cases/{name}.json")
        assert {rule: heuristic(rule).play(instance).waiting for rule in totals} == totals


@needs_shared
def test_the_reference_schedule_of_h13_is_matched():
    instance = load_instance(SHARED / "cases/uneven-6.json")
    expected = load_schedule(SHARED / "cases/uneven-6.H13.csv", instance)
    assert set(heuristic("H13").play(instance).operations) == set(expected.operations)


@pytest.mark.parametrize("name", HEURISTICS)
def test_the_compiled_loop_gives_the_schedule_of_stepping(name):
    for seed, instance in enumerate([generate("S1-R8"), *map(random_instance, range(12))]):
        schedule = heuristic(name).solve(instance, seed=seed).schedule
        assert schedule == heuristic(name).play(instance, seed)
        assert not validate(schedule)


def test_ties_are_drawn_from_the_seed():
    instance = generate("S1-R8")
    first, again, other = (heuristic("H14").solve(instance, seed=seed).schedule for seed in (1, 1, 2))
    assert first == again != other


def test_ag4_spreads_the_load_evenly():
    schedule = heuristic("H14").solve(generate("S2-R1")).schedule
    counts = Counter(row.device for row in schedule.operations if row.device.startswith("LD"))
    assert len(counts) == 3
    assert max(counts.values()) - min(counts.values()) <= 1


def test_ag3_resolves_its_conflicts_in_the_sweep_order():
    orders = {name: heuristic(name).order for name in ("H11", "H21", "H31", "H13", "H23", "H33", "greedy")}
    assert list(orders.values()) == ["seq1", "seq2", "seq3", "sweep", "sweep", "sweep", "sweep"]


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="H16"):
        heuristic("H16")
