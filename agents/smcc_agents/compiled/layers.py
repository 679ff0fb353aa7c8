"""A linear layer for a few rows, whose sums stay in vector registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from smcc_agents.compiled.weights import BLOCK
from smcc_env.primitives import Array, inlined


def _summing(tile: int, block: int) -> Any:
    """Return a function that sums `tile` rows and `block` hidden units at a time."""

    def sum_block(weights: Array, inputs: Array, active: Array, sums: Array, column: int) -> None:
        """Add the `active` inputs (tile, inputs), times their weights, to `block` columns of `sums`."""
        own = slice(column, column + block)
        sums[:tile, own] += inputs[:tile, active] @ weights[active, own]

    @intrinsic
    def in_registers(_: Any, weights: Any, inputs: Any, active: Any, sums: Any, column: Any) -> Any:
        """`sum_block` in vectors that stay in registers. Plain loops make the network half as fast."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            kinds, column = signature.args, values[4]
            arrays = [context.make_array(kinds[n])(context, builder, values[n]) for n in range(4)]
            vector, lanes = ir.VectorType(ir.FloatType(), block), ir.VectorType(ir.IntType(32), block)

            def at(array: int, *index: Any) -> Any:
                index = tuple(column.type(each) if isinstance(each, int) else each for each in index)
                return cgutils.get_item_pointer(context, builder, kinds[array], arrays[array], index)

            def lanes_at(array: int, row: Any) -> Any:
                return builder.bitcast(at(array, row, column), vector.as_pointer())

            totals = [
                cgutils.alloca_once_value(builder, builder.load(lanes_at(3, row), align=4))
                for row in range(tile)
            ]
            with cgutils.for_range(builder, arrays[2].nitems) as loop:
                k = builder.load(at(2, loop.index))
                own = builder.load(lanes_at(0, k), align=4)
                for row, total in enumerate(totals):
                    value = builder.insert_element(
                        vector(None), builder.load(at(1, row, k)), ir.IntType(32)(0)
                    )
                    product = builder.fmul(
                        own, builder.shuffle_vector(value, value, lanes(None)), flags=["contract"]
                    )
                    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
            for row, total in enumerate(totals):
                builder.store(builder.load(total), lanes_at(3, row), align=4)

        return types.void(weights, inputs, active, sums, types.int64), generate

    @overload(sum_block, jit_options={"_nrt": False, "forceinline": True})  # type: ignore[typeddict-unknown-key]
    def compiled_form(weights: Any, inputs: Any, active: Any, sums: Any, column: Any) -> Any:
        def call_it(weights: Any, inputs: Any, active: Any, sums: Any, column: Any) -> None:
            in_registers(weights, inputs, active, sums, column)  # type: ignore[call-arg]

        return call_it

    return sum_block


_sum_wide, _sum_narrow = _summing(3, 2 * BLOCK), _summing(4, BLOCK)
"""For the three devices of the paper's plant, and for a live day's fourth action or a small network."""


@inlined
def linear(weights: Array, bias: Array, inputs: Array, sums: Array, rows: int, active: Array) -> None:
    """Set the first rows of `sums` to `inputs @ weights + bias`. Both arrays have four rows to spare."""
    wide = len(bias) % (2 * BLOCK) == 0 and rows % 4 != 0
    for first in range(0, rows, 3 if wide else 4):
        count = 0 if wide else inputs.shape[1]
        for k in range(inputs.shape[1] if wide else 0):  # After a ReLU, most inputs can be skipped.
            active[count] = k
            count += (inputs[first, k] != 0) | (inputs[first + 1, k] != 0) | (inputs[first + 2, k] != 0)
        for k in range(0 if wide else count):
            active[k] = k
        for row in range(first, first + 4):
            for j in range(len(bias)):
                sums[row, j] = bias[j]
        for column in range(0, len(bias), 2 * BLOCK if wide else BLOCK):
            if wide:
                _sum_wide(weights, inputs[first:], active[:count], sums[first:], column)
            else:
                _sum_narrow(weights, inputs[first:], active[:count], sums[first:], column)
