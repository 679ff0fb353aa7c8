"""Detours: by how much a device lengthens the fastest route that is still open to a charge.

In an empty plant, a ladle can leave `op` on the i-th device `lags[op, i]` seconds later than it can on the
best one, counted from the end of its first step.
"""

from smcc_env.core.arrays import NEVER, NONE
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim


@inlined
def _arrival(sim: Sim, op: int, target: int) -> int:
    """Return the least lag of `op` plus trip to `target`."""
    device_type = sim.types[sim.ops[op].type]
    least = NEVER
    for i in range(device_type.count):
        if sim.processing[op, i] > 0:
            least = min(least, sim.lags[op, i] + sim.transport[device_type.first + i, target])
    return least


@inlined
def fill_lags(sim: Sim) -> None:
    """Work out the lags of every operation before casting."""
    for op in range(sim.head[0].operations):
        operation = sim.ops[op]
        lags = sim.lags[op]
        least = NEVER
        for i in range(len(lags)):
            lags[i] = 0
            if operation.type != NONE and not operation.first and sim.processing[op, i] > 0:
                device = sim.types[operation.type].first + i
                lags[i] = _arrival(sim, op - 1, device) + sim.processing[op, i]
                least = min(least, lags[i])
        for i in range(len(lags)):
            if lags[i] > 0:
                lags[i] -= least


@inlined
def detour(sim: Sim, op: int, i: int, target: int) -> int:
    """Return the detour of putting `op` on its i-th device, when its successor is on `target`."""
    device = sim.types[sim.ops[op].type].first + i
    return sim.lags[op, i] + sim.transport[device, target] - _arrival(sim, op, target)


@inlined
def fill_detours(sim: Sim, op: int) -> None:
    """Give each slot of the next operation, `op`, its detour."""
    target = sim.ops[op + 1].device
    least = _arrival(sim, op, target)
    for i in range(sim.processing.shape[1]):
        sim.slots[i].detour = sim.lags[op, i] + sim.slots[i].transport - least
