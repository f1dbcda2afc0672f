"""Numbering the distinct states that a search meets, each a row of whole numbers, by hashing with linear probing."""

import numpy as np

from .jit import inline


@inline
def number_state(state: np.ndarray, states: np.ndarray, buckets: np.ndarray, count: int) -> int:
    """The row of `states` that equals the start of `state`. One that is new is entered as row `count`.

    `buckets` holds a row's number plus one, or 0 where it is free. Its length is a power of two above `len(states)`.
    """
    width, mixed = states.shape[1], 0
    for word in range(width):
        mixed = (mixed ^ (mixed >> 29) ^ state[word]) * 0x2545F4914F6CDD1D
    bucket = (mixed >> 32) & (len(buckets) - 1)
    while buckets[bucket]:
        same = True
        for word in range(width):
            same &= states[buckets[bucket] - 1, word] == state[word]
        if same:
            return buckets[bucket] - 1
        bucket = (bucket + 1) & (len(buckets) - 1)
    for word in range(width):
        states[count, word] = state[word]
    buckets[bucket] = count + 1
    return count
