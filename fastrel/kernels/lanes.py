"""Sixty-four numbers at once, as one LLVM vector, which each machine splits into registers of its own width.

A loop that is left to the vectoriser pays for a prologue and a remainder at every start, and cannot give a mask of
bits. These cost nothing to start, so a kernel can decide something after every 64 designs.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

WIDTH = 64
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes("lanes")


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


@intrinsic
def repeat(typing: Any, number: Any) -> Any:
    return _LANES(types.float64), lambda context, builder, signature, args: _repeated(builder, args[0])


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """`array[start : start + WIDTH]`, all of which must exist."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        return builder.load(builder.bitcast(place, _VECTOR.as_pointer()), align=8)

    return _LANES(array, types.int64), code


@intrinsic
def add_product(typing: Any, total: Any, factor: Any, lanes: Any) -> Any:
    """total + factor · lanes"""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
        return builder.call(fused, [_repeated(builder, args[1]), args[2], args[0]])

    return _LANES(_LANES, types.float64, _LANES), code


def _comparison(operator: str, method: str) -> Any:
    def compare(typing: Any, lanes: Any, number: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            holds = getattr(builder, method)(operator, args[0], _repeated(builder, args[1]))
            return builder.bitcast(holds, ir.IntType(WIDTH))

        return types.int64(_LANES, types.float64), code

    return intrinsic(compare)


at_most = _comparison("<=", "fcmp_ordered")
"""A bit for each lane that is at most the number."""
below = _comparison("<", "fcmp_unordered")
"""A bit for each lane that is below the number. Every lane is below NaN."""


@intrinsic
def lowest_bit(typing: Any, mask: Any) -> Any:
    """The first lane whose bit is set. One must be."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.cttz(args[0], cgutils.true_bit)
