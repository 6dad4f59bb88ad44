"""Sixteen float32 values as one value in a kernel, which LLVM maps onto the processor's vector instructions.

numba unrolls a loop of this length and then leaves it scalar, which is about ten times slower.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_ZEROS = ir.Constant(_VECTOR, [0.0] * WIDTH)


class Vector(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _VECTOR)


_vector = Vector()


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The values from ``index * WIDTH`` on, of a contiguous float32 array."""
    return _vector(array, types.int64), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _vector), generate


@intrinsic
def filled(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffled(builder, builder.insert_element(_ZEROS, arguments[0], ir.IntType(32)(0)), [0] * WIDTH)

    return _vector(types.float32), generate


@intrinsic
def if_positive(_: Any, test: Any, value: Any) -> Any:
    """``value`` where ``test`` is above 0, and 0 elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", arguments[0], _ZEROS), arguments[1], _ZEROS)

    return _vector(_vector, _vector), generate


@intrinsic
def any_positive(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", arguments[0], _ZEROS), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, ir.IntType(WIDTH)(0))

    return types.boolean(_vector), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum, in an order that is the same on every processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, half = arguments[0], WIDTH
        while half := half // 2:
            vector = builder.fadd(vector, _shuffled(builder, vector, [place ^ half for place in range(WIDTH)]))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_vector), generate


@intrinsic
def square_root(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32"), arguments
        )

    return _vector(_vector), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def apply(_: Any, one: Any, other: Any) -> Any:
        return _vector(_vector, _vector), lambda _, builder, __, arguments: getattr(builder, instruction)(
            *arguments
        )

    compiled = intrinsic(apply)

    @overload(operation, strict=False, jit_options={"forceinline": True})
    def choose(one: Any, other: Any) -> Any:
        return (lambda one, other: compiled(one, other)) if one == other == _vector else None


for _operation, _instruction in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    _define(getattr(operator, _operation), _instruction)
