"""Ask the processor early for memory that a later step needs.

The episodes of a large batch do not fit its cache together, and waiting for memory is a third of a step.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim


@intrinsic
def _prefetch_address(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, second_level, data = number(0), number(2), number(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), for_reading, second_level, data])

    return types.void(types.intp), generate


def _prefetch(address: int) -> None:
    """Do nothing where the code is not compiled. Any address is safe: a prefetch never faults."""


overload(_prefetch)(lambda address: lambda address: _prefetch_address(address))  # type: ignore[call-arg]


@inlined
def prefetch_coming(sim: Sim) -> None:
    """Fetch the operations of a charge that comes up soon, and the queue beyond it."""
    position = max(sim.head[0].ready - 3, 0)
    op = sim.queue[position].op
    for step in (1, 0, -1, -2, -3):
        _prefetch(sim.ops.ctypes.data + (op + step) * sim.ops.strides[0])
    for step in (0, -3):
        _prefetch(sim.processing.ctypes.data + (op + step) * sim.processing.strides[0])
    _prefetch(sim.queue.ctypes.data + (position - 14) * sim.queue.strides[0])
