"""Ask the processor early for memory that a later step needs.

The episodes of a large batch do not fit its cache together, and waiting for memory is a third of a step.
"""

from collections.abc import Callable
from typing import cast

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from smcc_env.core.compiling import INTERPRETED, inlined
from smcc_env.static.simulator.arrays import Sim


def _prefetch_in_llvm(typing_context: Context, address: types.Type) -> tuple[Signature, Callable[..., None]]:
    """Call LLVM's prefetch, which Numba does not offer. Any address is safe: a prefetch never faults."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]
    ) -> None:
        pointer = ir.IntType(8).as_pointer()
        int32 = ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], prototype)
        for_reading = int32(0)
        into_second_level = int32(2)
        as_data = int32(1)
        builder.call(
            prefetch, [builder.inttoptr(arguments[0], pointer), for_reading, into_second_level, as_data]
        )

    return types.void(types.intp), generate


_prefetch = cast(Callable[[int], None], intrinsic(_prefetch_in_llvm))


@inlined
def prefetch_coming(sim: Sim) -> None:
    """Fetch the operations of a charge that comes up soon, and the queue beyond it."""
    if INTERPRETED:
        return
    position = max(sim.head[0].ready - 3, 0)
    op = sim.queue[position].op
    for step in (1, 0, -1, -2, -3):
        _prefetch(sim.ops.ctypes.data + (op + step) * sim.ops.strides[0])
    for step in (0, -3):
        _prefetch(sim.processing.ctypes.data + (op + step) * sim.processing.strides[0])
    _prefetch(sim.queue.ctypes.data + (position - 14) * sim.queue.strides[0])
