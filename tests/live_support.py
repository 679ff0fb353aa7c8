"""A day that is small enough to work out by hand, and seeded scenarios for any instance."""

import random

from smcc_env import Cast, Charge, Instance, Plant, Schedule, Transport
from smcc_env.live import Scenario


def small_plan(downtime=None, origin=None, gap=40):
    """Cast A (A1, A2) from minute 200, then cast B (B1), on one caster. Nothing waits, and trips take 5.

    A1 is on LD1 from 140 and on RH1 from 175. A2 is 50 minutes later, and B1 100 + `gap`.
    """
    plant = Plant(
        devices={"LD": ["LD1", "LD2"], "RH": ["RH1", "RH2"], "CC": ["CC1"]},
        processing={"LD": 30, "RH": 20},
        transport=Transport(default=5, times=[("RH2", "CC1", 8)]),
        downtime=downtime or {},
    )
    casts = [
        Cast(
            id=name,
            caster="CC1",
            start=start,
            charges=[Charge(id=i, route=["LD", "RH"], casting=50) for i in ids],
        )
        for name, start, ids in (("A", 200, ["A1", "A2"]), ("B", 300 + gap, ["B1"]))
    ]
    instance = Instance(name="small", origin=origin, plant=plant, casts=casts)
    starts = [
        (device, at + shift) for shift in (0, 50, 100 + gap) for device, at in (("LD1", 140), ("RH1", 175))
    ]
    return Schedule.from_starts(instance, starts)


def random_scenario(instance, seed):
    """Large overruns, some that would end a step before it starts, and breakdowns that overlap."""
    rng = random.Random(seed)
    grain = rng.choice([1, 60, 300])

    def minutes(low, high):
        return rng.randint(low * 60 // grain, high * 60 // grain) * grain / 60

    first, casting = instance.casts[0].start, {instance.plant.type_of[cast.caster] for cast in instance.casts}
    breakdowns = {}
    for device, kind in instance.plant.type_of.items():
        if kind not in casting:
            starts = [max(0, first + minutes(-300, 300)) for _ in range(rng.randint(0, 3))]
            breakdowns[device] = [(start, start + minutes(5, 90)) for start in starts]
    overruns = {charge.id: [minutes(-15, 25) for _ in charge.route] for charge in instance.charges}
    return Scenario(overruns=overruns, breakdowns=breakdowns)
