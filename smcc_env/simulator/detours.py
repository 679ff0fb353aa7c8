"""Detours: by how much a device lengthens the fastest route that is still open to a charge.

In an empty plant, a ladle can leave `op` on the i-th device `lags[op, i]` seconds later than it can on the
best one, counted from the end of its first step.
"""

from smcc_env.simulator.arrays import NEVER, NONE, Sim
from smcc_env.simulator.compiling import inlined


@inlined
def _arrival(sim: Sim, op: int, target: int) -> int:
    """Return the least lag of `op` plus trip to `target`."""
    kind, least = sim.types[sim.ops[op].type], NEVER
    for i in range(kind.count):
        if sim.processing[op, i] > 0:
            least = min(least, sim.lags[op, i] + sim.transport[kind.first + i, target])
    return least


@inlined
def _departure(sim: Sim, op: int, i: int) -> int:
    if sim.ops[op].first:
        return 0
    return _arrival(sim, op - 1, sim.types[sim.ops[op].type].first + i) + sim.processing[op, i]


@inlined
def fill_lags(sim: Sim) -> None:
    """Work out the lags of every operation before casting."""
    for op in range(sim.head[0].operations):
        if sim.ops[op].type != NONE:
            least = NEVER
            for i in range(len(sim.slots)):
                if sim.processing[op, i] > 0:
                    least = min(least, _departure(sim, op, i))
            for i in range(len(sim.slots)):
                sim.lags[op, i] = _departure(sim, op, i) - least if sim.processing[op, i] > 0 else 0


@inlined
def detour(sim: Sim, op: int, i: int, target: int) -> int:
    """Return the detour of putting `op` on its i-th device, when its successor is on `target`."""
    device = sim.types[sim.ops[op].type].first + i
    return sim.lags[op, i] + sim.transport[device, target] - _arrival(sim, op, target)
