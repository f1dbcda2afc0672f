"""Numbering the distinct values of a column, for Parquet's dictionary encoding.

Each value is taken as a 64-bit word and looked up in a hash table with linear probing. The hash is a multiplication by
2^64 divided by the golden ratio (Knuth, 1973, The Art of Computer Programming, volume 3, section 6.4). Afterwards
`distinct[numbers[row]] == words[row]` for every row.
"""

import numpy as np

from ..jit import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@kernel
def number_distinct(words: np.ndarray, slots: np.ndarray, distinct: np.ndarray, count: int, numbers: np.ndarray) -> int:
    """Fill `numbers` with each word's index in `distinct`, and append the words that are new.

    `words` and `numbers` have an entry for each row. The first `count` entries of `distinct` are in use, so a column
    can be numbered page by page. `slots` is the hash table: it holds an index plus one, or zero where it is free, and
    its length is a power of two above that of `distinct`. Returns the new count, or -1 if `distinct` is full.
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
