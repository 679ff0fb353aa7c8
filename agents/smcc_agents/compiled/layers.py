"""A linear layer for a few rows, whose sums stay in vector registers.

Plain Numba is not enough here. Its `@` calls BLAS and allocates the result, which compiled code here cannot.
Its loops load and store each sum again for every input, because LLVM must assume that the sums overlap the
weights. That makes the network half as fast. Numba has no vector type that could hold the sums, so
`_emit_sums` writes the innermost loop in LLVM's intermediate representation (IR), through llvmlite.

To read it, start from `sum_block`, which does the same in NumPy and runs under `NUMBA_DISABLE_JIT=1`.
`_emit_sums` computes nothing itself. It runs while Numba compiles, and each call of `builder` appends one
instruction. With a block of 32, the loop does this for each active input k, and for each row:

    %weights = load <32 x float>, ...             ; weights[k, column : column + 32], once for all rows
    %input   = shufflevector ..., zeroinitializer ; inputs[row, k] in all 32 places
    %product = fmul contract %weights, %input
    %total   = fadd contract %total, %product     ; `contract` lets these two become one instruction

To see the real IR, run with `NUMBA_DUMP_LLVM=1` and an empty `NUMBA_CACHE_DIR`, and look for `x float>`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from smcc_agents.compiled.weights import BLOCK
from smcc_env.primitives import INTERPRETED, Array, inlined, subroutine

MOST_ROWS = 3
"""The most rows that are summed at a time."""

_SumBlock = Callable[[Array, Array, Array, Array, int], None]
_IRArray = tuple[types.Array, Any]
"""An array's type, and the structure of its pointer and shape. Numba makes that class at run time."""
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)


def _emit_sums(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    arguments: list[ir.Value],
    rows: int,
    block: int,
) -> None:
    """Write the IR of `sum_block`."""
    vector = ir.VectorType(ir.FloatType(), block)
    weights, inputs, active, sums = (
        (array_type, context.make_array(array_type)(context, builder, value))
        for array_type, value in zip(signature.args[:4], arguments[:4], strict=True)
    )
    column = arguments[4]

    def address(array: _IRArray, *index: ir.Value) -> ir.Value:
        return cgutils.get_item_pointer(context, builder, *array, index)

    def block_address(array: _IRArray, row: ir.Value) -> ir.Value:
        return builder.bitcast(address(array, row, column), vector.as_pointer())

    def repeated(number: ir.Value) -> ir.Value:
        in_first_place = builder.insert_element(vector(None), number, _INT32(0))
        all_from_first_place = ir.VectorType(_INT32, block)(None)
        return builder.shuffle_vector(in_first_place, in_first_place, all_from_first_place)

    # Each total is a local variable, which LLVM then keeps in registers.
    totals = []
    for row in range(rows):
        so_far = builder.load(block_address(sums, _INT64(row)), align=4)
        totals.append(cgutils.alloca_once_value(builder, so_far))

    _, active_array = active
    with cgutils.for_range(builder, active_array.nitems) as loop:
        k = builder.load(address(active, loop.index))
        weights_of_input = builder.load(block_address(weights, k), align=4)
        for row, total in enumerate(totals):
            value = builder.load(address(inputs, _INT64(row), k))
            product = builder.fmul(weights_of_input, repeated(value), flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

    for row, total in enumerate(totals):
        builder.store(builder.load(total), block_address(sums, _INT64(row)), align=4)


def _summing(rows: int, block: int) -> _SumBlock:
    """Return a function for compiled code, which sums so many rows and hidden units at a time."""

    def sum_block(weights: Array, inputs: Array, active: Array, sums: Array, column: int) -> None:
        """Add the `active` inputs of the first rows, times their weights, to `block` columns of `sums`."""
        columns = slice(column, column + block)
        sums[:rows, columns] += inputs[:rows, active] @ weights[active, columns]

    @intrinsic
    def sum_block_in_registers(
        typing_context: Context,
        weights: types.Array,
        inputs: types.Array,
        active: types.Array,
        sums: types.Array,
        column: types.Integer,
    ) -> tuple[Signature, Callable[..., None]]:
        signature = types.void(weights, inputs, active, sums, types.int64)
        return signature, partial(_emit_sums, rows=rows, block=block)

    return sum_block if INTERPRETED else cast(_SumBlock, sum_block_in_registers)


_sum_three_rows = _summing(3, 2 * BLOCK)
"""For a wide network on the three devices of the paper's plant."""
_sum_two_rows = _summing(2, BLOCK)
"""For all else. More sums would not fit into the 16 registers of AVX2."""


@inlined
def _list_active(inputs: Array, last: int, active: Array) -> int:
    """List the inputs that are not 0 in the first row, the second or the `last`, and return their number."""
    count = 0
    for k in range(inputs.shape[1]):
        # There is no branch here, because the processor could not predict it.
        active[count] = k
        needed = (inputs[0, k] != 0) | (inputs[1, k] != 0) | (inputs[last, k] != 0)
        count += int(needed)
    return count


@subroutine
def linear(weights: Array, bias: Array, inputs: Array, sums: Array, rows: int, active: Array) -> None:
    """Set the first rows of `sums` to `inputs @ weights + bias`. Both have `MOST_ROWS` rows to spare.

    Inputs of 0 are skipped: most are, after a ReLU, and so are the differences between rows in most columns.
    """
    width = len(bias)
    by_threes = width % (2 * BLOCK) == 0 and rows % 4 != 0
    rows_at_once = 3 if by_threes else 2
    for first in range(0, rows, rows_at_once):
        for row in range(first, first + rows_at_once):
            for j in range(width):
                sums[row, j] = bias[j]
        count = _list_active(inputs[first:], rows_at_once - 1, active)
        if by_threes:
            for column in range(0, width, 2 * BLOCK):
                _sum_three_rows(weights, inputs[first:], active[:count], sums[first:], column)
        else:
            for column in range(0, width, BLOCK):
                _sum_two_rows(weights, inputs[first:], active[:count], sums[first:], column)
