"""A Pareto front of two or three keys, in each of which less is better.

A point dominates another if it is nowhere above it. The front is an array [3, point], in order of the first key, in
which no point dominates another; with two keys the third is 0. The second of two keys then falls along the front, so a
binary search finds whether a new point is dominated. Points that come in order of one key need only a front of the
other two, which is how the final front is found.

Source, for that last step: Kung, Luccio and Preparata (1975), "On finding the maxima of a set of vectors".
"""

import numpy as np

from ..jit import inline, kernel, lean
from ..simd import WIDTH, at_most, load, lowest_bit


@inline
def _count_at_most(values: np.ndarray, size: int, value: float) -> int:
    """How many of the first `size` values, which are in order, are at most this one."""
    low = 0
    while size >= WIDTH:  # no branch depends on the data
        half = size >> 1
        low += half * (values[np.uint64(low + half - 1)] <= value)
        size -= half
    return low + lowest_bit(~at_most(load(values, low), value) | 1 << size)


@inline
def find_dominating(points: np.ndarray, size: int, keys: int, x: float, y: float, z: float) -> int:
    """One of the first `size` points that dominates (x, y, z), or -1. With two keys, every z is 0."""
    end = _count_at_most(points[0], size, x)
    if keys == 2:
        return end - 1 if end and points[1, end - 1] <= y else -1
    while end > 0:  # from the nearest in x, which is the likeliest to dominate the neighbouring designs too
        start = max(end - WIDTH, 0)
        found = at_most(load(points[1], start), y) & at_most(load(points[2], start), z)
        if found and start + lowest_bit(found) < end:
            return start + lowest_bit(found)
        end = start
    return -1


@lean
def insert(points: np.ndarray, size: int, x: float, y: float, z: float) -> int:
    """Put in a point that none dominates, drop those that it dominates, and give the new size.

    The last WIDTH columns of `points` are padding. If there is no other room, nothing changes.
    """
    if size >= points.shape[1] - WIDTH:
        return size
    place = _count_at_most(points[0], size, x)
    while place and points[0, place - 1] == x:
        place -= 1
    waiting = x, y, z
    for i in range(place, size):
        if points[1, i] < y or points[2, i] < z:
            held = points[0, i], points[1, i], points[2, i]
            points[0, place], points[1, place], points[2, place] = waiting
            waiting, place = held, place + 1
    points[0, place], points[1, place], points[2, place] = waiting
    return place + 1


@kernel
def rank_sorted(values: np.ndarray, tolerance: float, scale: float, margin: float, out: np.ndarray) -> None:
    """Rank values that are in order, with one rank for all that are within the tolerance of the least of them.

    The tolerance is a share of that value's size, or of `scale` if that is less, plus the `margin`.
    """
    rank, reach = -1, np.nan
    for i in range(len(values)):
        if not values[i] <= reach:
            rank, reach = rank + 1, values[i] + tolerance * min(abs(values[i]), scale, 1e308) + margin
        out[i] = rank


@kernel
def keep_unbeaten(ys: np.ndarray, zs: np.ndarray, tolerance: float, keep: np.ndarray) -> None:
    """Of points in order of their first key, keep each that no kept one dominates, within the tolerance, in y and z."""
    kept, size = np.empty((3, len(ys) + 1 + WIDTH)), 0
    for i in range(len(ys)):
        y, z = ys[i] * (1 + tolerance * np.sign(ys[i])), zs[i] * (1 + tolerance * np.sign(zs[i]))
        keep[i] = find_dominating(kept, size, np.int64(2), y, z, 0.0) < 0
        if keep[i]:
            size = insert(kept, size, ys[i], zs[i], 0.0)
