"""From instances to simulators, and from simulators to schedules."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import NONE, Array
from smcc_env.problem.instance import Instance, Plant
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.static.simulator.arrays import Sim, Size, allocate
from smcc_env.static.simulator.recipes import measure
from smcc_env.units import seconds


class _Encoded(NamedTuple):
    sim: Sim
    labels: tuple[Array, Array, Array]  # the charge, cast and step of each operation
    names: Array  # of the devices


def encode_plant(plant: Plant, operations: int, charges: int, width: int) -> Sim:
    """Return a simulator that holds a plant, with room for operations."""
    number = {name: index for index, name in enumerate(plant.type_of)}
    windows = [plant.windows(name)[::-1] for name in number]
    sim = allocate(Size(operations, charges, width, len(plant.devices), len(number), sum(map(len, windows))))
    sim.types[:] = [(number[names[0]], len(names)) for names in plant.devices.values()]
    sim.devices["windows"] = [len(own) for own in windows]
    sim.devices["first_window"] = np.cumsum(sim.devices["windows"]) - sim.devices["windows"]
    sim.downtime[:] = [(seconds(start), seconds(end)) for own in windows for start, end in own]
    sim.transport[:] = [[seconds(plant.transport.between(a, b)) for b in number] for a in number]
    return sim


def width_of(plant: Plant, casters: set[str]) -> int:
    """Return the most devices of any type but the `casters` types: the number of actions."""
    return max(len(names) for kind, names in plant.devices.items() if kind not in casters)


@lru_cache(maxsize=8)
def _encode(instance: Instance) -> _Encoded:
    plant = instance.plant
    types = {kind: index for index, kind in enumerate(plant.devices)}
    number = {name: index for index, name in enumerate(plant.type_of)}
    width = width_of(plant, {plant.type_of[cast.caster] for cast in instance.casts})

    def durations(kind: str, minutes: Mapping[str, float]) -> list[int]:
        row = [seconds(minutes.get(name, 0)) for name in plant.devices[kind]]
        return row + [0] * (width - len(row))

    usual: dict[str, list[int]] = {}
    ops, processing, labels = [], [], []
    for cast in instance.casts:
        time = seconds(cast.start)
        for charge in cast.charges:
            for index, kind in enumerate(charge.route):
                ops.append((0, 0, 0, NONE, NONE, NONE, types[kind], index == 0))
                row = None if charge.processing else usual.get(kind)
                processing.append(row or durations(kind, instance.processing(charge, index)))
                if not charge.processing:
                    usual[kind] = processing[-1]
            start, time = time, time + seconds(charge.casting)
            ops.append((start, time, 0, number[cast.caster], NONE, NONE, NONE, charge is cast.charges[0]))
            processing.append([0] * width)
            labels += [(charge.id, cast.id, step + 1) for step in range(len(charge.route) + 1)]
    sim = encode_plant(plant, len(ops), len(instance.charges), width)
    sim.ops[:], sim.processing[:], sim.head["operations"] = ops, processing, len(ops)
    measure(sim)
    charges, casts, steps = np.array(labels, dtype=object).T
    return _Encoded(sim, (charges, casts, steps), np.array(list(number), dtype=object))


def encode(instance: Instance) -> Sim:
    """Return a new simulator that holds the instance."""
    return Sim(*(array.copy() for array in _encode(instance).sim))


def labels(instance: Instance, ops: Array) -> tuple[Array, Array]:
    """Return the charges and the steps of operations."""
    charges, _, steps = _encode(instance).labels
    return charges[ops], steps[ops]


def decode(instance: Instance, ops: Array) -> Schedule:
    """Return the schedule of those `ops` (records with a device, start and end) that are placed."""
    sim, labels, names = _encode(instance)
    ops = ops[: len(sim.ops)]
    device, start, end = ops["device"], ops["start"], ops["end"]
    placed = device != NONE
    waiting = np.zeros(len(ops), dtype=np.int64)
    gaps = start[1:] - end[:-1] - sim.transport[device[:-1], device[1:]]
    waiting[1:] = np.where(placed[:-1] & (sim.ops["type"][:-1] != NONE), gaps, 0)
    columns = (*labels, names[device], start / 60, end / 60, waiting / 60)
    rows = zip(*(column[placed].tolist() for column in columns), strict=True)
    return Schedule(instance, tuple(map(Operation._make, rows)))
