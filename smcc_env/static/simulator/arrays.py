"""The simulator's state: a named tuple of record arrays."""

from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import SECONDS, Array, copy_rows, record
from smcc_env.core.compiling import inlined

ORDERS = ("sweep", "seq1", "seq2", "seq3")
SWEEP, SEQ1, SEQ2, SEQ3 = range(4)


HEAD = record(
    order="i8",
    operations="i8",  # how many there are, casting included
    ready="i8",  # the length of the queue; 0 when the schedule is complete
    shortest="i8",  # the shortest and the longest processing time
    longest="i8",
    unit="f8",  # the mean processing time, in which observations are measured
    weight="f8",  # of detour in the cost; detours are followed only if it is above 0
    waiting="i8",  # totals over the operations placed
    detour="i8",
    transport="i8",
    refining="i8",
)
OPERATION = record(
    start="i8",
    end="i8",
    shift="i8",  # how far the push under trial would move it
    device="i4",  # NONE until it is placed
    earlier="i4",  # its neighbours on the device
    later="i4",
    type="i2",  # NONE for casting
    first="?",  # whether it is the first step of its charge, or the first casting of its cast
)
TYPE = record(first="i4", count="i4")  # a type's devices are numbered in a row
DEVICE = record(
    busy_from="i8",  # the start of its earliest operation, or NEVER
    solid_until="i8",  # no gap that could hold an operation opens between `busy_from` and this
    earliest="i4",
    cursor="i4",  # an operation near the last change, where searches along the device begin
    first_window="i4",  # its rows of `downtime`
    windows="i4",
)
WINDOW = record(start="i8", end="i8")
READY = record(rank="i8", deadline="i8", op="i4", type="i4")  # deadline: the end of its pre-start slot
SLOT = record(
    ideal_end="i8",
    end="i8",
    waiting="i8",  # what it would add, pushes included
    duration="i4",  # 0 if the device cannot do the operation
    transport="i4",
    detour="i4",
    device="i4",
    earlier="i4",
    later="i4",
)


class Sim(NamedTuple):
    """One instance and its partial schedule. In a batch, every array has one more axis in front."""

    head: Array  # (1,) HEAD
    ops: Array  # (operations,) OPERATION
    processing: Array  # (operations, width): seconds on the type's i-th device, 0 if not eligible
    lags: Array  # (operations, width): see `detours`
    types: Array  # (types,) TYPE
    devices: Array  # (devices,) DEVICE
    transport: Array  # (devices, devices)
    downtime: Array  # (windows,) WINDOW, latest first for each device
    queue: Array  # (charges,) READY: the ready operations, the next one last
    slots: Array  # (choices * width,) SLOT: what each device offers the next operation; then see `choices`
    pushed: Array  # (operations,): the operations that a push moves


class Size(NamedTuple):
    """How much a simulator holds. `width` is the most devices of one type."""

    operations: int
    charges: int
    width: int
    types: int
    devices: int
    windows: int
    choices: int = 1

    def joined(self, *others: "Size") -> "Size":
        """Return a size that holds each of these."""
        return Size(*map(max, zip(self, *others, strict=True)))


def allocate(size: Size, *count: int) -> Sim:
    """Return an empty simulator, or a batch of `count`."""
    return Sim(
        head=np.zeros((*count, 1), HEAD),
        ops=np.zeros((*count, size.operations), OPERATION),
        processing=np.zeros((*count, size.operations, size.width), SECONDS),
        lags=np.zeros((*count, size.operations, size.width), SECONDS),
        types=np.zeros((*count, size.types), TYPE),
        devices=np.zeros((*count, size.devices), DEVICE),
        transport=np.zeros((*count, size.devices, size.devices), SECONDS),
        downtime=np.zeros((*count, size.windows), WINDOW),
        queue=np.zeros((*count, size.charges), READY),
        slots=np.zeros((*count, size.choices * size.width), SLOT),
        pushed=np.zeros((*count, size.operations), np.int32),
    )


def size_of(sim: Sim) -> Size:
    """Return the size of a simulator or batch."""
    width = sim.processing.shape[-1]
    return Size(
        operations=sim.ops.shape[-1],
        charges=sim.queue.shape[-1],
        width=width,
        types=sim.types.shape[-1],
        devices=sim.devices.shape[-1],
        windows=sim.downtime.shape[-1],
        choices=sim.slots.shape[-1] // width,
    )


@inlined
def pick(batch: Sim, i: int) -> Sim:
    """`view`, for compiled code."""
    return Sim(
        batch.head[i],
        batch.ops[i],
        batch.processing[i],
        batch.lags[i],
        batch.types[i],
        batch.devices[i],
        batch.transport[i],
        batch.downtime[i],
        batch.queue[i],
        batch.slots[i],
        batch.pushed[i],
    )


@inlined
def copy_types(target: Array, source: Array) -> None:
    """Copy a plant's types, and empty those that a larger plant has left behind."""
    copy_rows(target, source, len(source))
    for device_type in range(len(source), len(target)):
        target[device_type].count = 0


@inlined
def _copy_table(target: Array, source: Array, rows: int, columns: int) -> None:
    for row in range(rows):
        for column in range(columns):
            target[row, column] = source[row, column]


@inlined
def copy(target: Sim, source: Sim) -> None:
    """`overwrite`, for compiled code; both must have the same width."""
    head = source.head[0]
    width = source.processing.shape[1]
    target.head[0] = head
    copy_rows(target.ops, source.ops, head.operations)
    copy_types(target.types, source.types)
    copy_rows(target.devices, source.devices, len(source.devices))
    copy_rows(target.downtime, source.downtime, len(source.downtime))
    copy_rows(target.queue, source.queue, head.ready)
    copy_rows(target.slots, source.slots, min(len(source.slots), len(target.slots)))
    _copy_table(target.transport, source.transport, len(source.devices), len(source.devices))
    _copy_table(target.processing, source.processing, head.operations, width)
    if head.weight > 0:
        _copy_table(target.lags, source.lags, head.operations, width)
