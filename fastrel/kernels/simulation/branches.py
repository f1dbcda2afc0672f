"""Intrinsics that say which choices should be branches, and which not.

A branch that the processor guesses wrongly costs as much as a whole event, and a choice without one makes all that
follows wait for its condition. Left alone, the compiler often picks the wrong kind.
"""

from collections.abc import Callable, Sequence
from typing import Any

from ..jit.intrinsics import cgutils, intrinsic, ir, types


def _select(builder: Any, condition: Any, first: Any, second: Any) -> Any:
    chosen = builder.select(condition, first, second)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@intrinsic
def choose(typing: object, condition: Any, first: Any, second: Any) -> Any:
    """`first if condition else second` for whole numbers, with no branch."""
    kind = types.int64
    return kind(types.boolean, kind, kind), lambda context, builder, _, args: _select(builder, *args)


def _extreme(relation: str) -> Callable:
    def extreme(typing: object, first: Any, second: Any) -> Any:
        real = isinstance(first, types.Float) or isinstance(second, types.Float)
        kind = types.float64 if real else types.int64

        def code(context: object, builder: Any, _: object, args: Sequence) -> Any:
            compare = builder.fcmp_ordered if real else builder.icmp_signed
            return _select(builder, compare(relation, *args), *args)

        return kind(kind, kind), code

    return intrinsic(extreme)


minimum, maximum = _extreme("<"), _extreme(">")
"""Of two numbers, neither of which is NaN, in one instruction."""


@intrinsic
def rarely(typing: object, condition: Any) -> Any:
    """The condition, which is so seldom true that it should be a branch."""

    def code(context: object, builder: Any, _: object, args: Sequence) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type] * 2)
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [args[0], cgutils.false_bit])

    return types.boolean(types.boolean), code


@intrinsic
def bits_of(typing: object, time: Any) -> Any:
    """The bits of a time. They are in the same order as times that are not negative, and quicker to compare."""
    return types.int64(types.float64), lambda context, builder, _, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def time_of(typing: object, bits: Any) -> Any:
    return types.float64(types.int64), lambda context, builder, _, args: builder.bitcast(args[0], ir.DoubleType())
