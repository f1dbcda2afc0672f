"""Many numbers at once, as one LLVM vector, which each machine splits into registers of its own width.

A loop that is left to the vectoriser pays for a prologue and a remainder at every start, and cannot give a mask of
bits. These cost nothing to start, so a kernel can decide something after every few dozen designs. A vector holds WIDTH
numbers in double precision, or twice as many in single.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

WIDTH = 64
NARROW = 32
"""The width at which half a dozen vectors still fit in the registers."""


class _Lanes(types.Type):
    def __init__(self, number: Any, width: int = WIDTH) -> None:
        super().__init__(f"{width} lanes of {number}")
        self.vector = ir.VectorType(
            ir.DoubleType() if number.bitwidth == 64 else ir.FloatType(), width * 64 // number.bitwidth
        )


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _pick(builder: Any, lanes: Any, places: Any) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(ir.IntType(32), len(places)), list(places)))


def _repeated(builder: Any, vector: Any, number: Any) -> Any:
    return _pick(
        builder, builder.insert_element(ir.Constant(vector, None), number, ir.IntType(32)(0)), [0] * vector.count
    )


@intrinsic
def repeat(typing: Any, number: Any) -> Any:
    return _Lanes(number)(number), lambda context, builder, _, args: _repeated(builder, _Lanes(number).vector, args[0])


def _address(context: Any, builder: Any, array: Any, args: Any, lanes: Any) -> Any:
    place = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
    return builder.bitcast(place, lanes.vector.as_pointer())


def _loading(width: int) -> Any:
    def load(typing: Any, array: Any, start: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, array, args, signature.return_type), align=4)

        return _Lanes(array.dtype, width)(array, types.int64), code

    return intrinsic(load)


load = _loading(WIDTH)
"""A vector of the numbers from `array[start]` on, all of which must exist."""
load_narrow = _loading(NARROW)


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args, lanes), align=4)

    return types.none(array, types.int64, lanes), code


@intrinsic
def repeat_like(typing: Any, lanes: Any, number: Any) -> Any:
    return lanes(lanes, number), lambda context, builder, _, args: _repeated(builder, lanes.vector, args[1])


def _arithmetic(instruction: str) -> Any:
    def operate(typing: Any, first: Any, second: Any) -> Any:
        return first(first, second), lambda context, builder, _, args: getattr(builder, instruction)(*args)

    return intrinsic(operate)


plus, times, over = map(_arithmetic, ("fadd", "fmul", "fdiv"))


@intrinsic
def add_product(typing: Any, total: Any, factor: Any, lanes: Any) -> Any:
    """total + factor · lanes"""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name, kind = (
            f"llvm.fmuladd.v{total.vector.count}f{factor.bitwidth}",
            ir.FunctionType(total.vector, [total.vector] * 3),
        )
        fused = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(fused, [_repeated(builder, total.vector, args[1]), args[2], args[0]])

    return total(total, factor, lanes), code


def _choose(builder: Any, operator: str, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(operator, first, second), first, second)


@intrinsic
def lesser(typing: Any, first: Any, second: Any) -> Any:
    return first(first, second), lambda context, builder, _, args: _choose(builder, "<", *args)


@intrinsic
def greater(typing: Any, first: Any, second: Any) -> Any:
    return first(first, second), lambda context, builder, _, args: _choose(builder, ">", *args)


@intrinsic
def all_positive(typing: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        least = args[0]
        while (count := least.type.count) > 16:
            least = _choose(
                builder, "<", _pick(builder, least, range(count // 2)), _pick(builder, least, range(count // 2, count))
            )
        failing = builder.fcmp_unordered("<=", least, ir.Constant(least.type, None))
        return builder.icmp_unsigned("==", builder.bitcast(failing, ir.IntType(16)), ir.IntType(16)(0))

    return types.boolean(lanes), code


def _comparison(operator: str, method: str) -> Any:
    def compare(typing: Any, lanes: Any, number: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            holds = getattr(builder, method)(operator, args[0], _repeated(builder, lanes.vector, args[1]))
            return builder.bitcast(holds, ir.IntType(WIDTH))

        return types.int64(lanes, types.float64), code

    return intrinsic(compare)


at_most = _comparison("<=", "fcmp_ordered")
"""A bit for each lane that is at most the number."""
below = _comparison("<", "fcmp_unordered")
"""A bit for each lane that is below the number. Every lane is below NaN."""


@intrinsic
def lowest_bit(typing: Any, mask: Any) -> Any:
    """The first lane whose bit is set. One must be."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.cttz(args[0], cgutils.true_bit)
