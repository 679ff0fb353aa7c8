import pytest

from smcc_baselines import heuristic
from smcc_baselines.bounds import _parts, _priced_bound, lower_bound
from smcc_baselines.cpsat import CpSat
from smcc_env import generate
from smcc_env.errors import InputError
from smcc_env.problem.instance import Cast, Charge, Instance, Plant
from smcc_env.problem.schedule import Schedule
from smcc_env.problem.validator import validate
from support import random_instance

GREEDY = heuristic("greedy")
NO_LIMIT = 60


def rushes(starts, downtime=()):
    """At each start, three casters want a ladle from the one converter: 0 + 30 + 60 minutes of waiting."""
    devices = {"LD": ["L"], "CC": ["C1", "C2", "C3"]}
    casts = [
        Cast(id=name, caster=caster, start=start, charges=[Charge(id=name, route=["LD"], casting=40)])
        for start in starts
        for caster in devices["CC"]
        for name in [f"{caster}@{start}"]
    ]
    plant = Plant(devices=devices, processing={"LD": 30}, downtime={"L": downtime})
    return GREEDY.solve(Instance(plant=plant, casts=casts)).schedule


def test_no_bound_exceeds_the_optimum():
    optima = priced = 0
    for seed in range(24):
        instance = random_instance(seed, charges=5, steps=3, devices=3, start=400)
        warm = GREEDY.solve(instance).schedule
        exact = CpSat(GREEDY).improve(warm, time_limit=NO_LIMIT)
        assert exact.status == "optimal"
        bound = _priced_bound(warm, NO_LIMIT) / 60
        assert bound <= exact.bound, seed
        assert lower_bound(warm, time_limit=NO_LIMIT) == exact.bound, seed
        optima, priced = optima + exact.bound, priced + bound
    assert priced > 0.8 * optima > 0


def test_prices_alone_see_capacity_and_downtime():
    assert _priced_bound(rushes([200]), NO_LIMIT) == 90 * 60
    assert _priced_bound(rushes([200], downtime=[(170, 200)]), NO_LIMIT) == 180 * 60


def test_separate_rushes_add_up():
    schedule = rushes([200, 1000, 5000])
    assert [part.waiting for part in _parts(schedule)] == [90, 90, 90]
    assert lower_bound(schedule, time_limit=NO_LIMIT) == 270


@pytest.mark.parametrize("problem", ["S2-R5", "S2-R8", "S3-R6"])
def test_parts_are_disjoint_valid_and_hold_all_waiting(problem):
    schedule = GREEDY.solve(generate(problem, seed=0, split="validation")).schedule
    parts = list(_parts(schedule))
    ids = [charge.id for part in parts for charge in part.instance.charges]
    assert len(ids) == len(set(ids))
    assert [validate(part) for part in parts] == [[]] * len(parts)
    assert sum(part.waiting for part in parts) == schedule.waiting


def test_prices_explain_most_waiting_of_an_overloaded_plant():
    schedule = GREEDY.solve(generate("S1-R4", seed=0, split="validation")).schedule
    assert schedule.waiting / 2 < _priced_bound(schedule, NO_LIMIT) / 60 <= schedule.waiting


def test_a_horizon_too_long_to_price_is_left_to_cp_sat():
    schedule = rushes([200 + 1 / 60, 9_000_000])
    assert _priced_bound(schedule, NO_LIMIT) == 0
    assert lower_bound(schedule, time_limit=NO_LIMIT) == 180


def test_no_time_proves_nothing():
    assert lower_bound(rushes([200]), time_limit=0) == 0


def test_an_invalid_schedule_is_refused():
    with pytest.raises(InputError, match="invalid start"):
        lower_bound(Schedule.from_starts(rushes([200]).instance, [("L", 100)] * 3), time_limit=1)
