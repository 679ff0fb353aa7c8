"""Properties of the four orders and both conflict rules, on random uneven plants."""

import random
from collections import defaultdict

import pytest

from smcc_env import Cast, Charge, Instance, Plant, SMCCEnv, validate
from smcc_env.units import seconds
from support import play_at_random, random_instance

ORDERS = ("sweep", "seq1", "seq2", "seq3")


@pytest.mark.parametrize("order", ORDERS)
def test_any_actions_give_a_valid_schedule_and_the_return_is_minus_its_waiting(order):
    for seed in range(150):
        env = SMCCEnv(instance=random_instance(seed), order=order, lookahead=seed % 3 == 0)
        env.reset()
        rewards, info = play_at_random(env, seed)
        schedule = env.schedule()
        assert not validate(schedule), seed
        assert sum(rewards) == pytest.approx(-schedule.waiting, rel=1e-14), seed
        assert max(rewards) <= 0
        assert len(rewards) == sum(len(charge.route) for charge in env.instance.charges)
        for total in ("waiting", "transport", "ladle_time", "postponement"):
            assert info[total] == getattr(schedule, total), seed


def decisions(instance, order, seed):
    """Return the charge and step of each decision of a random episode, and its schedule."""
    env, rng, made = SMCCEnv(instance=instance, order=order), random.Random(seed), []
    env.reset()
    for _ in range(sum(len(charge.route) for charge in instance.charges)):
        made.append(env.decision[:2])
        env.step(rng.choice(env.action_masks().nonzero()[0]))
    return made, env.schedule()


@pytest.mark.parametrize("order", ["sweep", "seq1"])
def test_fit_takes_the_latest_free_slot(order):
    for seed in range(100):
        instance = random_instance(seed, charges=20)
        made, schedule = decisions(instance, order, seed)
        busy = defaultdict(list)
        for device in instance.plant.downtime:
            busy[device] = [tuple(map(seconds, window)) for window in instance.plant.windows(device)]
        for charge, step in made:
            row, after = schedule.by_charge[charge][step - 1 : step + 1]
            duration = seconds(row.end) - seconds(row.start)
            ideal = seconds(after.start) - seconds(instance.plant.transport.between(row.device, after.device))
            ends = [ideal, *(start for start, _ in busy[row.device] if start < ideal)]
            free = [end for end in ends if all(end <= a or b <= end - duration for a, b in busy[row.device])]
            assert seconds(row.end) == max(free), seed
            busy[row.device].append((seconds(row.start), seconds(row.end)))


@pytest.mark.parametrize("order", ["seq2", "seq3"])
def test_push_leaves_every_operation_as_late_as_its_position_allows(order):
    for seed in range(100):
        instance = random_instance(seed, charges=20, downtime=False)
        _, schedule = decisions(instance, order, seed)
        starts = {(row.device, seconds(row.start)) for row in schedule.operations}
        for route in schedule.by_charge.values():
            for row, after in zip(route, route[1:], strict=False):  # noqa: RUF007
                assert after.waiting == 0 or (row.device, seconds(row.end)) in starts, seed


@pytest.mark.parametrize(("order", "sign"), [("seq2", 1), ("seq3", -1)])
def test_seq2_and_seq3_take_whole_charges_by_casting_start(order, sign):
    for seed in range(20):
        instance = random_instance(seed)
        made, schedule = decisions(instance, order, seed)
        charges = sorted(instance.charges, key=lambda charge: sign * schedule.by_charge[charge.id][-1].start)
        assert made == [(c.id, step) for c in charges for step in range(len(c.route), 0, -1)]


def test_seq1_does_not_depend_on_the_actions_and_sweep_does():
    instance = random_instance(4, charges=30)
    assert decisions(instance, "seq1", 0)[0] == decisions(instance, "seq1", 1)[0]
    assert decisions(instance, "sweep", 0)[0] != decisions(instance, "sweep", 1)[0]


@pytest.mark.parametrize("order", ORDERS)
def test_a_cast_that_starts_too_early_is_reported_and_never_clamped(order):
    plant = Plant(devices={"LD": ["LD1"], "CC": ["CC1"]}, processing={"LD": 35})
    charges = [Charge(id=name, route=["LD"], casting=30) for name in "ab"]
    instance = Instance(plant=plant, casts=[Cast(id="A", caster="CC1", start=20, charges=charges)])
    _, schedule = decisions(instance, order, 0)
    assert [row.start for row in schedule.operations] == [-20, 20, 15, 50]
    assert (schedule.feasible, schedule.postponement, schedule.waiting) == (False, 20, 5)
    assert {fault.constraint for fault in validate(schedule)} == {"(13)"}
