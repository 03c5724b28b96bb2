"""64 bytes of floats that kernels add, multiply and compare in one step.

numba does not vectorize loops as short as the ones in the graph tracer and in the batched
conjugate gradients, and it guards a stencil with checks on every row. These few operations
hand LLVM its own vector type, which it maps to whatever the processor has. Each lane rounds
exactly as scalar code would, except in `multiply_add`.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8  # of float64; there are 16 of float32
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 512 // dtype.bitwidth
        super().__init__(name=f"lanes of {dtype}")


def _vector(lanes: _Lanes) -> Any:
    return ir.VectorType(ir.DoubleType() if lanes.count == WIDTH else ir.FloatType(), lanes.count)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _vector(numba_type))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, arguments[0]).data
    pointer = builder.bitcast(data, _vector(_Lanes(array.dtype)).as_pointer())
    return builder.gep(pointer, [arguments[1]])


def _is_packed(array: Any) -> bool:
    return bool(isinstance(array.dtype, types.Float) and array.layout == "C")


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(first, second, mask)


@intrinsic
def load(typing: Any, array: Any, group: Any) -> Any:
    """The `group`-th 64 bytes of a contiguous array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_Lanes(array.dtype)(array, types.intp), generate) if _is_packed(array) else None


@intrinsic
def store(typing: Any, array: Any, group: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), 4)

    accepted = types.void(array, types.intp, _Lanes(array.dtype))
    return (accepted, generate) if _is_packed(array) else None


@intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """One value in every lane: a float32 as it is, and any other number as float64."""
    lanes = _Lanes(value if value == types.float32 else types.float64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = ir.Constant(_vector(lanes), ir.Undefined)
        first = builder.insert_element(empty, arguments[0], _INDEX(0))
        return _shuffle(builder, first, empty, [0] * lanes.count)

    return lanes(lanes.dtype), generate


@intrinsic(prefer_literal=True)
def shifted(typing: Any, before: Any, after: Any, by: Any) -> Any:
    """Of two neighbouring groups: `before` moved on, or `after` moved back if `by` < 0.

    `by` must be a literal.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = by.literal_value % before.count
        order = list(range(first, first + before.count))
        return _shuffle(builder, arguments[0], arguments[1], order)

    return (before(before, before, by), generate) if isinstance(by, types.IntegerLiteral) else None


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, rounded once where the processor can."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_vector(a), [_vector(a)] * 3)
        name = f"llvm.fmuladd.v{a.count}f{a.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return a(a, a, a), generate


def _lanewise(emit: Any) -> Any:
    @intrinsic
    def operation(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *arguments)

        return left(left, left), generate

    return operation


def _define(symbol: Any, emit: Any) -> None:
    operation = _lanewise(emit)

    @overload(symbol)
    def implement(left: Any, right: Any) -> Any:
        if not isinstance(left, _Lanes) or right != left:
            return None

        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply


minimum = _lanewise(lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b))
_define(operator.add, lambda build, a, b: build.fadd(a, b))
_define(operator.iadd, lambda build, a, b: build.fadd(a, b))
_define(operator.sub, lambda build, a, b: build.fsub(a, b))
_define(operator.mul, lambda build, a, b: build.fmul(a, b))
