"""Numbering the distinct values of a column, for dictionary encoding."""

import numpy as np

from ..jit import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@kernel
def number_distinct(words: np.ndarray, slots: np.ndarray, distinct: np.ndarray, count: int, numbers: np.ndarray) -> int:
    """Give each word its place in `distinct`, which has `count` words so far. The new count, or -1 if it overflows.

    `slots` is an open hash table of places plus one, zero where free. Its length is a power of two above that of
    `distinct`.
    """
    mask = np.uint64(len(slots) - 1)
    for row in range(len(words)):
        word = words[row]
        # Round numbers differ only in their top bits, which a product alone would not carry downwards.
        slot = (((word ^ (word >> _HALF)) * _GOLDEN) >> _HALF) & mask
        place = slots[slot]
        while place and distinct[np.uint64(place - 1)] != word:
            slot = (slot + np.uint64(1)) & mask
            place = slots[slot]
        if not place:
            if count == len(distinct):
                return -1
            distinct[count] = word
            count += 1
            slots[slot] = count
            place = slots[slot]
        numbers[row] = place - 1
    return count
