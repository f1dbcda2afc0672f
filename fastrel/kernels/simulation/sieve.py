"""Sifting out the intervals that overlap no other, before a block's inputs are merged.

Where a block survives the loss of any one input, those cannot matter, and they are usually most. Times are rounded down
to 15 bits, which parts no two intervals that overlap, and each interval is then compared with 32 others at once.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..jit import lean
from ..jit.intrinsics import intrinsic, ir, types
from ..simd import lowest_bit
from .branches import minimum
from .interval_lists import Intervals
from .records import address_of

MOST_SIFTED = 400
"""More intervals than this are sooner merged than all compared."""
LANES = 32
_CHUNK = 16


class Sieve(NamedTuple):
    """`starts` and `ends` are rounded, and the ends negated. These and `kept` have LANES more than MOST_SIFTED.

    A block that was not worth sifting `rests` for some turns.
    """

    starts: np.ndarray
    ends: np.ndarray
    kept: np.ndarray
    rests: np.ndarray


@intrinsic
def _at_most(typing: object, values: Any, first: Any, limit: Any) -> Any:
    """A bit for each of the LANES 16-bit values from `first` on, which is set if the value is at most `limit`."""

    def code(context: Any, builder: Any, _: object, args: Sequence) -> Any:
        vector, lanes = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(ir.IntType(32), LANES)
        address = address_of(context, builder, values, args[0], [args[1]])
        one = builder.insert_element(vector(None), args[2], ir.IntType(32)(0))
        loaded = builder.load(builder.bitcast(address, vector.as_pointer()), align=2)
        bits = builder.icmp_signed("<=", loaded, builder.shuffle_vector(one, one, lanes(None)))
        return builder.zext(builder.bitcast(bits, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(values, types.int64, types.int16), code


@lean
def find_overlaps(spells: Intervals, sieve: Sieve, count: int, horizon: float) -> int:
    """Number the intervals of the first `count` runs. List in `kept` those that may overlap another, and count them."""
    starts, ends, scale, total, found = sieve.starts, sieve.ends, 32000 / horizon, 0, 0
    for run in range(count):
        first, size = spells.runs[run].first, spells.runs[run].size
        # Whole chunks are copied, since the end of a loop of random length costs more than its rounds.
        for chunk in range(0, size, _CHUNK):
            for i in range(chunk, chunk + _CHUNK):
                starts[total + i] = np.int32(minimum(spells.starts[first + i], horizon) * scale)
                ends[total + i] = -np.int32(minimum(spells.ends[first + i], horizon) * scale)
        total += size
    for first in range(0, total, LANES):
        once = twice = 0
        for i in range(total):
            met = _at_most(starts, first, -ends[i]) & _at_most(ends, first, -starts[i])
            once, twice = once | met, twice | once & met
        twice &= (1 << minimum(total - first, LANES)) - 1
        while twice:
            sieve.kept[found], found, twice = first + lowest_bit(twice), found + 1, twice & twice - 1
    sieve.kept[found] = total
    return found
