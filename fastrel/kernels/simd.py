"""Explicit SIMD: many numbers at once, as one LLVM vector, which each machine splits into registers of its own width.

A loop that is left to the vectoriser pays for a prologue and a remainder at every start, and cannot give a mask of
bits. These vectors cost nothing to start, so a kernel can decide something after every few dozen designs. A vector
holds WIDTH numbers in double precision, or twice as many in single. Each of its places is called a lane.

The public functions are intrinsics: see `jit/intrinsics.py`. To the interpreter, a vector is a NumPy array.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .jit.intrinsics import cgutils, extending, intrinsic, intrinsic_like, ir, logged_store, multiply_add, types

if TYPE_CHECKING:
    from numba.core.typing import Signature

WIDTH = 64
NARROW = 32
"""The width at which half a dozen vectors still fit in the registers."""
SHORT = 8
"""The width at which they do even with only sixteen registers of four lanes, and some to spare."""


_Typed: TypeAlias = "tuple[Signature, Callable[..., ir.Value]]"
"""What an intrinsic gives: its signature, and the function that emits it."""


_VectorType: TypeAlias = Any
"""Numba's type of a vector, whose `vector` is LLVM's."""


@cache
def _vector_class() -> type:
    kind = type("Vector", (types.Type,), {})
    extending.register_model(kind)(lambda manager, own: extending.models.PrimitiveModel(manager, own, own.vector))
    return kind


def _vector_type(number: types.Float, width: int = WIDTH) -> _VectorType:
    kind = _vector_class()(f"{width} lanes of {number}")
    element = ir.DoubleType() if number.bitwidth == 64 else ir.FloatType()
    kind.vector = ir.VectorType(element, width * 64 // number.bitwidth)
    return kind


def _shuffle(builder: ir.IRBuilder, values: ir.Value, lanes: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(values, values, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes)))


def _repeated(builder: ir.IRBuilder, vector: ir.VectorType, number: ir.Value) -> ir.Value:
    first = builder.insert_element(ir.Constant(vector, None), number, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * vector.count)


@intrinsic_like(lambda number: np.full(WIDTH, number, float))
def repeat(typing: object, number: types.Float) -> _Typed:
    """A vector with this number in every lane."""
    kind = _vector_type(number)
    return kind(number), lambda context, builder, _, args: _repeated(builder, kind.vector, args[0])


def _address(context: Any, builder: ir.IRBuilder, array: types.Array, args: Sequence, values: _VectorType) -> ir.Value:
    place = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
    return builder.bitcast(place, values.vector.as_pointer())


def _lanes(array: np.ndarray, start: int, width: int) -> np.ndarray:
    if array.dtype != float or array.ndim != 1 or not 0 <= start <= len(array) - width:
        raise IndexError("These lanes are for compiled code to find.")
    return array[start : start + width]


def _loading(width: int) -> Callable:
    def load(typing: object, array: types.Array, start: types.Integer) -> _Typed:
        def code(context: object, builder: ir.IRBuilder, signature: Signature, args: Sequence) -> ir.Value:
            return builder.load(_address(context, builder, array, args, signature.return_type), align=4)

        return _vector_type(array.dtype, width)(array, types.int64), code

    return intrinsic(load, lambda array, start: _lanes(array, start, width).copy())


load = _loading(WIDTH)
"""A vector of the numbers from `array[start]` on, all of which must exist."""
load_narrow = _loading(NARROW)
load_short = _loading(SHORT)


def _store_lanes(array: np.ndarray, start: int, values: np.ndarray) -> None:
    logged_store(_lanes(array, start, len(values)), slice(None), values)


@intrinsic_like(_store_lanes)
def store(typing: object, array: types.Array, start: types.Integer, values: _VectorType) -> _Typed:
    """Write a vector to `array`, from `array[start]` on."""

    def code(context: object, builder: ir.IRBuilder, signature: Signature, args: Sequence) -> None:
        builder.store(args[2], _address(context, builder, array, args, values), align=4)

    return types.none(array, types.int64, values), code


def _store_columns(array: np.ndarray, start: int, stride: int, *rows: np.ndarray) -> None:
    for lane, column in enumerate(np.transpose(rows)):
        _store_lanes(array, start + lane * stride, column)


@intrinsic_like(_store_columns)
def store_columns(
    typing: object,
    array: types.Array,
    start: types.Integer,
    stride: types.Integer,
    a: _VectorType,
    b: _VectorType,
    c: _VectorType,
    d: _VectorType,
) -> _Typed:
    """Write four vectors transposed: lane i of each goes to the four places from `array[start + i · stride]` on."""

    def code(context: object, builder: ir.IRBuilder, signature: Signature, args: Sequence) -> None:
        def mixed(first: ir.Value, second: ir.Value, lanes: list[int]) -> ir.Value:
            return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), 4), lanes))

        for lane in range(0, a.vector.count, 4):
            rows = [_shuffle(builder, row, range(lane, lane + 4)) for row in args[3:]]
            for i in range(4):
                odd, half = i % 2, i // 2 * 2
                pairs = [mixed(rows[first], rows[first + 1], [odd, odd + 4, odd + 2, odd + 6]) for first in (0, 2)]
                place = builder.add(args[1], builder.mul(args[2], args[2].type(lane + i)))
                address = _address(context, builder, array, (args[0], place), _vector_type(array.dtype, 4))
                builder.store(mixed(pairs[0], pairs[1], [half, half + 1, half + 4, half + 5]), address, align=4)

    return types.none(array, types.int64, types.int64, a, b, c, d), code


@intrinsic_like(lambda values, number: np.full_like(values, number))
def repeat_like(typing: object, values: _VectorType, number: types.Float) -> _Typed:
    """A vector as wide as `values`, with this number in every lane."""
    return values(values, number), lambda context, builder, _, args: _repeated(builder, values.vector, args[1])


def _lanewise(emit: Callable[..., ir.Value], in_python: Callable[..., np.ndarray]) -> Callable:
    """An intrinsic of two vectors, from a function that emits it, given a builder and the two."""

    def operate(typing: object, first: _VectorType, second: _VectorType) -> _Typed:
        return first(first, second), lambda context, builder, _, args: emit(builder, *args)

    return intrinsic(operate, in_python)


def _choose(operator: str, builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(operator, first, second), first, second)


plus = _lanewise(lambda builder, *operands: builder.fadd(*operands), np.add)
times = _lanewise(lambda builder, *operands: builder.fmul(*operands), np.multiply)
over = _lanewise(lambda builder, *operands: builder.fdiv(*operands), np.divide)
lesser = _lanewise(partial(_choose, "<"), lambda first, second: np.where(first < second, first, second))
greater = _lanewise(partial(_choose, ">"), lambda first, second: np.where(first > second, first, second))


@intrinsic_like(lambda total, factor, values: multiply_add(factor, values, total))
def add_product(typing: object, total: _VectorType, factor: types.Float, values: _VectorType) -> _Typed:
    """total + factor · values, where the factor is one number. It is rounded once where the machine can fuse it."""

    def code(context: object, builder: ir.IRBuilder, signature: Signature, args: Sequence) -> ir.Value:
        return _fused(builder, factor, _repeated(builder, total.vector, args[1]), args[2], args[0])

    return total(total, factor, values), code


def _times_plus(first: np.ndarray, second: np.ndarray, number: float) -> np.ndarray:
    results = np.empty(len(first))
    for factor in set(first.tolist()):
        lanes = (first == factor) | (np.isnan(first) & np.isnan(factor))
        results[lanes] = multiply_add(factor, second[lanes], np.full(lanes.sum(), float(number)))
    return results


@intrinsic_like(_times_plus)
def times_plus(typing: object, first: _VectorType, second: _VectorType, number: types.Float) -> _Typed:
    """first · second + number, which is a step of Horner's rule. It is rounded as `add_product` is."""

    def code(context: object, builder: ir.IRBuilder, signature: Signature, args: Sequence) -> ir.Value:
        return _fused(builder, number, args[0], args[1], _repeated(builder, first.vector, args[2]))

    return first(first, second, number), code


def _fused(builder: ir.IRBuilder, number: types.Float, *operands: ir.Value) -> ir.Value:
    vector = operands[0].type
    name, kind = f"llvm.fmuladd.v{vector.count}f{number.bitwidth}", ir.FunctionType(vector, [vector] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


@intrinsic
def all_positive(typing: object, values: _VectorType) -> _Typed:
    """Whether every lane is above 0. Halves are folded onto each other first, so that only 16 lanes are compared."""

    def code(context: object, builder: ir.IRBuilder, signature: Signature, args: Sequence) -> ir.Value:
        least = args[0]
        while (count := least.type.count) > 16:
            halves = _shuffle(builder, least, range(count // 2)), _shuffle(builder, least, range(count // 2, count))
            least = _choose("<", builder, *halves)
        failing = builder.fcmp_unordered("<=", least, ir.Constant(least.type, None))
        return builder.icmp_unsigned("==", builder.bitcast(failing, ir.IntType(16)), ir.IntType(16)(0))

    return types.boolean(values), code


def _comparison(operator: str, method: str, in_python: Callable[..., np.ndarray]) -> Callable:
    def compare(typing: object, values: _VectorType, number: types.Float) -> _Typed:
        def code(context: object, builder: ir.IRBuilder, signature: Signature, args: Sequence) -> ir.Value:
            holds = getattr(builder, method)(operator, args[0], _repeated(builder, values.vector, args[1]))
            return builder.bitcast(holds, ir.IntType(WIDTH))

        return types.int64(values, types.float64), code

    return intrinsic(compare, lambda *operands: np.packbits(in_python(*operands), bitorder="little").view("<i8").item())


at_most = _comparison("<=", "fcmp_ordered", np.less_equal)
"""A bit for each lane that is at most the number."""
below = _comparison("<", "fcmp_unordered", lambda values, number: ~(values >= number))
"""A bit for each lane that is below the number. Every lane is below NaN."""


@intrinsic_like(lambda mask: (mask & -mask).bit_length() - 1)
def lowest_bit(typing: object, mask: types.Integer) -> _Typed:
    """The first lane whose bit is set. One must be."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.cttz(args[0], cgutils.true_bit)
