"""`LANES` float32 numbers as one value, which compiled code keeps in vector registers.

Numba vectorises only long loops, and a small network has none. Where nothing is compiled, lanes are arrays.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, models, register_model

from smcc_env.primitives import Array

LANES = 32
_Function = TypeVar("_Function", bound=Callable[..., Any])
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("smcc_lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _built_by(build: Callable[..., Any], result: Any = None) -> Callable[[_Function], _Function]:
    """Give a function of two arguments its compiled form, `build(builder, first, second)`.

    An array is passed to `build` as the address of its first item.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = (
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        )
        return build(builder, *arguments)

    def typed(_: Any, first: Any, second: Any) -> Any:
        return (result or _Lanes())(first, second), generate

    built: Any = intrinsic(typed)
    return lambda function: function if getattr(config, "DISABLE_JIT", False) else built


def _spread(builder: Any, number: Any) -> Any:
    one = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _address(builder: Any, data: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_built_by(lambda builder, data, offset: builder.load(_address(builder, data, offset), align=4))
def load(array: Array, offset: int) -> Array:
    """Return the items from `offset` on."""
    return array[offset : offset + LANES].copy()


def _store(builder: Any, data: Any, lanes: Any) -> Any:
    builder.store(lanes, builder.bitcast(data, _VECTOR.as_pointer()), align=4)
    return lanes


@_built_by(_store)
def store(array: Array, lanes: Array) -> Array:
    """Write the first items of an array, and return them."""
    array[:LANES] = lanes
    return lanes


@_built_by(lambda builder, a, b: builder.fadd(a, b, flags=("contract",)))
def add(a: Array, b: Array) -> Array:
    """Return the sum."""
    return a + b


@_built_by(lambda builder, lanes, number: builder.fmul(lanes, _spread(builder, number), flags=("contract",)))
def times(lanes: Array, number: np.float32) -> Array:
    """Return the product with a number."""
    return lanes * number


@_built_by(lambda builder, lanes, number: _larger(builder, lanes, _spread(builder, number)))
def at_least(lanes: Array, number: np.float32) -> Array:
    """Return the larger of each lane and a number."""
    return np.maximum(lanes, number)


def _squash(builder: Any, lanes: Any, half: Any) -> Any:
    return builder.fdiv(
        lanes, builder.fadd(_spread(builder, half), _larger(builder, lanes, builder.fneg(lanes)))
    )


@_built_by(_squash)
def squash(lanes: Array, half: np.float32) -> Array:
    """Map onto (-1, 1), with `half` going to 0.5."""
    return lanes / (half + abs(lanes))


def _dot(builder: Any, a: Any, b: Any) -> Any:
    total, step = builder.fmul(a, b), LANES
    while step := step // 2:
        partners = ir.VectorType(_INDEX, LANES)([lane ^ step for lane in range(LANES)])
        total = builder.fadd(total, builder.shuffle_vector(total, total, partners))
    return builder.extract_element(total, _INDEX(0))


@_built_by(_dot, types.float32)
def dot(a: Array, b: Array) -> np.float32:
    """Return the sum of the products."""
    return np.float32(a @ b)
