"""Eight float64 values that kernels add, multiply and compare in one step.

numba does not vectorize loops as short as the ones in the graph tracer and in the batched
conjugate gradients. These few operations hand LLVM its own vector type, which it maps to
whatever the processor has. Each lane rounds exactly as scalar code would.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _is_packed(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C")


@intrinsic
def load(typing: Any, array: Any, group: Any) -> Any:
    """Values ``8 group`` to ``8 group + 7`` of a contiguous array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, types.intp), generate) if _is_packed(array) else None


@intrinsic
def store(typing: Any, array: Any, group: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), 8)

    return (types.void(array, types.intp, _LANES), generate) if _is_packed(array) else None


@intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """One value in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = ir.Constant(_VECTOR, ir.Undefined)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
        return builder.shuffle_vector(first, empty, zeros)

    return _LANES(types.float64), generate


def _lanewise(emit: Any) -> Any:
    @intrinsic
    def operation(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *arguments)

        return _LANES(_LANES, _LANES), generate

    return operation


def _define(symbol: Any, emit: Any) -> None:
    operation = _lanewise(emit)

    @overload(symbol)
    def implement(left: Any, right: Any) -> Any:
        if left != _LANES or right != _LANES:
            return None

        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply


minimum = _lanewise(lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b))
_define(operator.add, lambda build, a, b: build.fadd(a, b))
_define(operator.sub, lambda build, a, b: build.fsub(a, b))
_define(operator.mul, lambda build, a, b: build.fmul(a, b))
