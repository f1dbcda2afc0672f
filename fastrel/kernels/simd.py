"""Explicit SIMD: many numbers at once, as one LLVM vector, which each machine splits into registers of its own width.

A loop that is left to the vectoriser pays for a prologue and a remainder at every start, and cannot give a mask of
bits. These vectors cost nothing to start, so a kernel can decide something after every few dozen designs. A vector
holds WIDTH numbers in double precision, or twice as many in single. Each of its places is called a lane.

The public functions are Numba intrinsics, which only kernels can call. Each is written as a function of the *types* of
its arguments, after a typing context that the caller leaves out. It gives its signature, and a function that emits the
LLVM instructions.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

if TYPE_CHECKING:
    from numba.core.typing import Signature

WIDTH = 64
NARROW = 32
"""The width at which half a dozen vectors still fit in the registers."""


_Typed: TypeAlias = "tuple[Signature, Callable[..., ir.Value]]"
"""What an intrinsic gives: its signature, and the function that emits it."""


class _VectorType(types.Type):
    def __init__(self, number: types.Float, width: int = WIDTH) -> None:
        super().__init__(f"{width} lanes of {number}")
        element = ir.DoubleType() if number.bitwidth == 64 else ir.FloatType()
        self.vector = ir.VectorType(element, width * 64 // number.bitwidth)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.vector)


def _shuffle(builder: ir.IRBuilder, values: ir.Value, lanes: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(values, values, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes)))


def _repeated(builder: ir.IRBuilder, vector: ir.VectorType, number: ir.Value) -> ir.Value:
    first = builder.insert_element(ir.Constant(vector, None), number, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * vector.count)


@intrinsic
def repeat(typing: object, number: types.Float) -> _Typed:
    """A vector with this number in every lane."""
    kind = _VectorType(number)
    return kind(number), lambda context, builder, _, args: _repeated(builder, kind.vector, args[0])


def _address(context: Any, builder: ir.IRBuilder, array: types.Array, args: Sequence, values: _VectorType) -> ir.Value:
    place = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
    return builder.bitcast(place, values.vector.as_pointer())


def _loading(width: int) -> Callable:
    def load(typing: object, array: types.Array, start: types.Integer) -> _Typed:
        def code(context: object, builder: ir.IRBuilder, signature: "Signature", args: Sequence) -> ir.Value:
            return builder.load(_address(context, builder, array, args, signature.return_type), align=4)

        return _VectorType(array.dtype, width)(array, types.int64), code

    return intrinsic(load)


load = _loading(WIDTH)
"""A vector of the numbers from `array[start]` on, all of which must exist."""
load_narrow = _loading(NARROW)


@intrinsic
def store(typing: object, array: types.Array, start: types.Integer, values: _VectorType) -> _Typed:
    """Write a vector to `array`, from `array[start]` on."""

    def code(context: object, builder: ir.IRBuilder, signature: "Signature", args: Sequence) -> None:
        builder.store(args[2], _address(context, builder, array, args, values), align=4)

    return types.none(array, types.int64, values), code


@intrinsic
def repeat_like(typing: object, values: _VectorType, number: types.Float) -> _Typed:
    """A vector as wide as `values`, with this number in every lane."""
    return values(values, number), lambda context, builder, _, args: _repeated(builder, values.vector, args[1])


def _lanewise(emit: Callable[..., ir.Value]) -> Callable:
    """An intrinsic of two vectors, from a function that emits it, given a builder and the two."""

    def operate(typing: object, first: _VectorType, second: _VectorType) -> _Typed:
        return first(first, second), lambda context, builder, _, args: emit(builder, *args)

    return intrinsic(operate)


def _choose(operator: str, builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(operator, first, second), first, second)


plus, times, over = map(_lanewise, (ir.IRBuilder.fadd, ir.IRBuilder.fmul, ir.IRBuilder.fdiv))
lesser, greater = _lanewise(partial(_choose, "<")), _lanewise(partial(_choose, ">"))


@intrinsic
def add_product(typing: object, total: _VectorType, factor: types.Float, values: _VectorType) -> _Typed:
    """total + factor · values, where the factor is one number. It is rounded once where the machine can fuse it."""

    def code(context: object, builder: ir.IRBuilder, signature: "Signature", args: Sequence) -> ir.Value:
        name = f"llvm.fmuladd.v{total.vector.count}f{factor.bitwidth}"
        kind = ir.FunctionType(total.vector, [total.vector] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(fused, [_repeated(builder, total.vector, args[1]), args[2], args[0]])

    return total(total, factor, values), code


@intrinsic
def all_positive(typing: object, values: _VectorType) -> _Typed:
    """Whether every lane is above 0. Halves are folded onto each other first, so that only 16 lanes are compared."""

    def code(context: object, builder: ir.IRBuilder, signature: "Signature", args: Sequence) -> ir.Value:
        least = args[0]
        while (count := least.type.count) > 16:
            halves = _shuffle(builder, least, range(count // 2)), _shuffle(builder, least, range(count // 2, count))
            least = _choose("<", builder, *halves)
        failing = builder.fcmp_unordered("<=", least, ir.Constant(least.type, None))
        return builder.icmp_unsigned("==", builder.bitcast(failing, ir.IntType(16)), ir.IntType(16)(0))

    return types.boolean(values), code


def _comparison(operator: str, method: str) -> Callable:
    def compare(typing: object, values: _VectorType, number: types.Float) -> _Typed:
        def code(context: object, builder: ir.IRBuilder, signature: "Signature", args: Sequence) -> ir.Value:
            holds = getattr(builder, method)(operator, args[0], _repeated(builder, values.vector, args[1]))
            return builder.bitcast(holds, ir.IntType(WIDTH))

        return types.int64(values, types.float64), code

    return intrinsic(compare)


at_most = _comparison("<=", "fcmp_ordered")
"""A bit for each lane that is at most the number."""
below = _comparison("<", "fcmp_unordered")
"""A bit for each lane that is below the number. Every lane is below NaN."""


@intrinsic
def lowest_bit(typing: object, mask: types.Integer) -> _Typed:
    """The first lane whose bit is set. One must be."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.cttz(args[0], cgutils.true_bit)
