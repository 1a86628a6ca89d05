"""Eight floats as one value, for kernels whose loops are too short for the compiler to vectorise well.

A vector takes + - * / with another or with a float. LLVM maps it to whatever registers the processor has.
`load` and `store` check no bounds: use them on arrays from `padded`, at multiples of `WIDTH`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

# Untyped, because callers do not pass an intrinsic's first argument.
intrinsic: Any = extending.intrinsic

WIDTH = 8
_MACHINE_TYPE = ir.VectorType(ir.DoubleType(), WIDTH)
_ARITHMETIC = {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}


class Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Vector{WIDTH}")


_VECTOR = Vector()


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _MACHINE_TYPE)


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _VECTOR:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_MACHINE_TYPE(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        vectors.append(value)
    return vectors


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(context: Any) -> Callable[..., Any]:
        return lambda left, right: _VECTOR if _VECTOR in (left, right) else None

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.Float)
    @lower_builtin(operation, types.Float, Vector)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_as_vectors(context, builder, signature, values))


for _instruction, _operations in _ARITHMETIC.items():
    for _operation in _operations:
        _define(_operation, _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    index = cgutils.unpack_tuple(builder, values[1]) if kind.ndim > 1 else [values[1]]
    array = context.make_array(kind)(context, builder, values[0])
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), _MACHINE_TYPE.as_pointer())


def _index_type(array: Any) -> Any:
    return types.UniTuple(types.intp, array.ndim) if array.ndim > 1 else types.intp


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    parts = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(WIDTH)]
    while half := len(parts) // 2:
        parts = [combine(left, right) for left, right in zip(parts[:half], parts[half:], strict=True)]
    return parts[0]


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at array[index]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _VECTOR(array, _index_type(array)), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, _index_type(array), _VECTOR), emit


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    return _VECTOR(number), lambda *arguments: _as_vectors(*arguments)[0]


@intrinsic
def if_above(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` where left > right and `otherwise` elsewhere. Each is a vector or a number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _as_vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", *vectors[:2]), *vectors[2:])

    return _VECTOR(left, right, then, otherwise), emit


@intrinsic
def root(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_MACHINE_TYPE, [_MACHINE_TYPE])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{WIDTH}f64"), values)

    return _VECTOR(_VECTOR), emit


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fold(builder, values[0], builder.fadd)

    return types.float64(_VECTOR), emit


@intrinsic
def largest(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fold(builder, values[0], lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))

    return types.float64(_VECTOR), emit
