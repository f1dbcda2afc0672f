"""The record types of the simulation's structured arrays, and how kernels pass them to one another.

An engine gets named tuples of arrays and records from Python, and hands them on `by_reference`. Its functions read and
write them as usual, with three limits: an array has only `len` and whole indices, an index is never negative, and two
arrays of different types must not share memory, except through `copy_row`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..jit.fallback import private_numba
from ..jit.intrinsics import cgutils, intrinsic, ir, types


def record(reals: str, integers: str, keys: str = "") -> np.dtype:
    """Each argument lists the names of fields: doubles, 32-bit integers or flags, and 64-bit random keys."""
    kinds = ((reals, "f8"), (keys, "u8"), (integers, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


@intrinsic
def by_reference(typing: object, value: Any) -> Any:
    """An array, a record or a named tuple of them, as one address. It must not outlive the calling function."""
    with private_numba():
        from ..jit.references import refer, referring_to

        return referring_to(value)(value), lambda context, builder, _, args: refer(context, builder, value, args[0])
    return value(value), lambda context, builder, _, args: args[0]


def address_of(context: Any, builder: Any, kind: Any, array: Any, indices: Sequence) -> Any:
    """For an intrinsic: the address of an element, whether or not the array was passed by reference."""
    if isinstance(kind, types.Array):
        return cgutils.get_item_pointer(
            context, builder, kind, context.make_array(kind)(context, builder, array), indices
        )
    from ..jit.references import element

    return element(context, builder, kind, array, indices)


@intrinsic
def copy_row(typing: object, words: Any, source: Any, target: Any) -> Any:
    """Copy one row of a table of 64-bit words to another."""

    def code(context: Any, builder: Any, _: object, args: Sequence) -> None:
        word = ir.IntType(64)

        def address(row: Any) -> Any:
            return address_of(context, builder, words, args[0], [row, word(0)])

        size = builder.sub(builder.ptrtoint(address(word(1)), word), builder.ptrtoint(address(word(0)), word))
        cgutils.raw_memcpy(builder, address(args[2]), address(args[1]), size, 1)

    return types.none(words, types.int64, types.int64), code
