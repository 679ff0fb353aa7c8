"""How much a second of waiting counts on each instance, so that the crowded ones do not drown the rest."""

import math

import numpy as np

from smcc_env.primitives import (
    SWEEP,
    Array,
    Batch,
    Sim,
    allocate,
    begin,
    call,
    compiled,
    copy,
    least_waiting,
    pick,
    place,
    size_of,
)

CALM = 0.003
"""Added to greedy's waiting per operation, in time units, so that no weight is infinite."""
TYPICAL = 0.02
"""The waiting at which a time unit counts 1."""


@compiled
def _weigh(batch: Sim, scratch: Sim, which: Array, per_second: Array) -> None:
    for i in range(len(which)):
        if which[i]:
            copy(scratch, pick(batch, i))
            begin(scratch, SWEEP, 0.0)
            head = scratch.head[0]
            while head.ready > 0:
                place(scratch, least_waiting(scratch))
            crowding = head.waiting / head.unit / head.operations
            per_second[i] = math.sqrt(TYPICAL / (crowding + CALM)) / head.unit


class Weighting:
    """The weight of each instance in a batch falls with the square root of what `greedy` waits on it."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._scratch = allocate(size_of(batch.sims))
        self.per_second = np.ones(batch.count)

    def renew(self, which: Array | None = None) -> None:
        """Weigh the instances where `which` is set, or all."""
        which = np.ones(self._batch.count, bool) if which is None else which
        call(_weigh, self._batch.sims, self._scratch, which, self.per_second)

    def __call__(self, begun: Array) -> Array:
        """Weigh the episodes that have just begun, and return what a minute counts in each."""
        self.renew(begun)
        return 60 * self.per_second
