"""From instances to simulators, and from simulators to schedules."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import NONE, Array
from smcc_env.problem.instance import Charge, Instance, Plant
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.static.simulator.arrays import Sim, Size, allocate
from smcc_env.static.simulator.recipes import measure
from smcc_env.units import seconds


class _Encoded(NamedTuple):
    sim: Sim
    charges: Array  # (operations,) ids
    casts: Array  # (operations,) ids
    steps: Array  # (operations,) counted from 1
    device_names: Array  # (devices,)


class _Row(NamedTuple):
    """An OPERATION record. The defaults are those of an operation that is not placed."""

    start: int = 0
    end: int = 0
    shift: int = 0
    device: int = NONE
    earlier: int = NONE
    later: int = NONE
    type: int = NONE
    first: bool = False


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def encode_plant(plant: Plant, operations: int, charges: int, width: int) -> Sim:
    """Return a simulator that holds a plant, with room for operations."""
    devices = _numbered(plant.type_of)
    downtime = [plant.windows(device)[::-1] for device in devices]
    counts = [len(windows) for windows in downtime]
    sim = allocate(Size(operations, charges, width, len(plant.devices), len(devices), sum(counts)))
    sim.types[:] = [(devices[names[0]], len(names)) for names in plant.devices.values()]
    sim.devices["windows"] = counts
    sim.devices["first_window"] = np.cumsum(counts) - counts
    sim.downtime[:] = [(seconds(start), seconds(end)) for windows in downtime for start, end in windows]
    sim.transport[:] = [[seconds(plant.transport.between(a, b)) for b in devices] for a in devices]
    return sim


def width_of(plant: Plant, casters: set[str]) -> int:
    """Return the most devices of any type but the `casters` types: the number of actions."""
    return max(len(names) for device_type, names in plant.devices.items() if device_type not in casters)


def _operations(instance: Instance) -> list[_Row]:
    """Return the record of each operation. Only the castings are placed."""
    devices = _numbered(instance.plant.type_of)
    types = _numbered(instance.plant.devices)
    # Charges share these, which saves a large instance much time.
    first_steps = {name: _Row(type=number, first=True) for name, number in types.items()}
    later_steps = {name: _Row(type=number) for name, number in types.items()}
    rows = []
    for cast in instance.casts:
        start = seconds(cast.start)
        for charge in cast.charges:
            rows.append(first_steps[charge.route[0]])
            rows += [later_steps[device_type] for device_type in charge.route[1:]]
            end = start + seconds(charge.casting)
            rows.append(_Row(start, end, device=devices[cast.caster], first=charge is cast.charges[0]))
            start = end
    return rows


def _processing(instance: Instance, width: int) -> list[list[int]]:
    """Return each operation's seconds on the devices of its type. A casting has only zeros."""

    def durations(charge: Charge, step: int) -> list[int]:
        minutes = instance.processing(charge, step)
        row = [seconds(minutes.get(device, 0)) for device in instance.plant.devices[charge.route[step]]]
        return row + [0] * (width - len(row))

    standard: dict[str, list[int]] = {}  # by type, for the charges that have no times of their own
    rows = []
    for charge in instance.charges:
        for step, device_type in enumerate(charge.route):
            if charge.processing:
                rows.append(durations(charge, step))
            else:
                if device_type not in standard:
                    standard[device_type] = durations(charge, step)
                rows.append(standard[device_type])
        rows.append([0] * width)
    return rows


@lru_cache(maxsize=8)
def _encode(instance: Instance) -> _Encoded:
    plant = instance.plant
    width = width_of(plant, {plant.type_of[cast.caster] for cast in instance.casts})
    operations = _operations(instance)
    sim = encode_plant(plant, len(operations), len(instance.charges), width)
    sim.head["operations"] = len(operations)
    sim.ops[:] = operations
    sim.processing[:] = _processing(instance, width)
    measure(sim)
    names = [
        (charge.id, cast.id, step + 1)
        for cast in instance.casts
        for charge in cast.charges
        for step in range(len(charge.route) + 1)
    ]
    charges, casts, steps = np.array(names, dtype=object).T
    return _Encoded(sim, charges, casts, steps, np.array(list(plant.type_of), dtype=object))


def encode(instance: Instance) -> Sim:
    """Return a new simulator that holds the instance."""
    return Sim(*(array.copy() for array in _encode(instance).sim))


def labels(instance: Instance, ops: Array) -> tuple[Array, Array]:
    """Return the charges and the steps of operations."""
    encoded = _encode(instance)
    return encoded.charges[ops], encoded.steps[ops]


def decode(instance: Instance, ops: Array) -> Schedule:
    """Return the schedule of those `ops` (records with a device, start and end) that are placed."""
    sim, charges, casts, steps, device_names = _encode(instance)
    ops = ops[: len(sim.ops)]
    device = ops["device"]
    start = ops["start"]
    end = ops["end"]
    placed = device != NONE
    waiting = np.zeros(len(ops), dtype=np.int64)
    gaps = start[1:] - end[:-1] - sim.transport[device[:-1], device[1:]]
    follows_placed_step = placed[:-1] & (sim.ops["type"][:-1] != NONE)
    waiting[1:] = np.where(follows_placed_step, gaps, 0)
    columns = (charges, casts, steps, device_names[device], start / 60, end / 60, waiting / 60)
    rows = zip(*(column[placed].tolist() for column in columns), strict=True)
    return Schedule(instance, tuple(map(Operation._make, rows)))
