"""The hot loop of a sweep: work out every design's keys, and note the few that may be kept.

A design must have each condition's key at most its limit. If there are objectives, it must also be below a witness
in one of them. The witness is an earlier design: the last of the best N, or the point of the front that most recently
beat another. Only the designs that get past it are looked at one by one.
"""

from typing import NamedTuple

import numpy as np

from .forms import Forms, clear_above, mark_below, tile_at, value_at
from .front import find_better, insert
from .jit import inline, lean
from .lanes import WIDTH, below, lowest_bit

TILES = 16
"""How many tiles are worked out before anything is decided."""

_LOOKS = 2**17  # at single designs, in one call


class Sieve(NamedTuple):
    """The first forms are the objectives, one for each ceiling, and the rest are the conditions, one for each limit.

    `points` is the front so far or, for one objective, a heap of the best keys. `size[0]` counts them.
    """

    limits: np.ndarray
    ceilings: np.ndarray
    tolerance: float
    witness: np.ndarray
    points: np.ndarray
    size: np.ndarray
    masks: np.ndarray  # room to work in


@inline
def _edge(value: float, ceiling: float, tolerance: float) -> float:
    """The least key with which a later design is surely no better than this one."""
    if value > 0.999 * ceiling:  # a probability that has lost the digits of its other tail
        return value + 4e-15 * ceiling
    return value - tolerance * min(abs(value), ceiling - value) if np.isfinite(value) else value


@lean
def _push(heap: np.ndarray, size: int, value: float) -> int:
    """Add a value to a heap with the greatest first, in place of that one if it is full."""
    if size < len(heap):
        place = size
        while place and heap[(place - 1) >> 1] < value:
            heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
        heap[place] = value
        return size + 1
    if value >= heap[0]:
        return size
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= value:
            break
        heap[place], place = heap[child], child
    heap[place] = value
    return size


@lean
def _admit(forms: Forms, sieve: Sieve, row: int, column: int) -> bool:
    """Whether a design that got past the witness may be kept. Either way, the witness is brought up to date."""
    points, witness, ceilings, keys = sieve.points, sieve.witness, sieve.ceilings, len(sieve.ceilings)
    x = value_at(forms, 0, row, column)
    if keys == 1:
        sieve.size[0] = _push(points[0], sieve.size[0], _edge(x, ceilings[0], sieve.tolerance))
        if sieve.size[0] == points.shape[1]:
            witness[0] = points[0, 0]
        return True
    y, z = value_at(forms, 1, row, column), value_at(forms, 2, row, column) if keys == 3 else 0.0
    better = find_better(points, sieve.size[0], keys, x, y, z)
    if better >= 0:
        witness[0], witness[1], witness[2] = points[0, better], points[1, better], points[2, better]
        return False
    witness[0], witness[1], witness[2] = x, y, z
    for key in range(keys):
        witness[key] = _edge(witness[key], ceilings[key], sieve.tolerance)
    if find_better(points, sieve.size[0], keys, witness[0], witness[1], witness[2]) < 0:
        sieve.size[0] = insert(points, sieve.size[0], witness[0], witness[1], witness[2])
    return True


@inline
def _any_passes(forms: Forms, sieve: Sieve, row: int, column: int, masks: np.ndarray) -> bool:
    """Work out as many tiles as there are masks, and set a bit for each design that gets past the present witness."""
    objectives = len(sieve.ceilings)
    for tile in range(len(masks)):
        masks[tile] = 0 if objectives else -1
    for key in range(objectives):
        mark_below(forms, key, row, column, sieve.witness[key], masks)
    for condition in range(len(sieve.limits)):
        clear_above(forms, objectives + condition, row, column, sieve.limits[condition], masks)
    passing = 0
    for tile in range(len(masks)):
        passing |= masks[tile]
    return passing != 0


@lean
def sift(forms: Forms, sieve: Sieve, row: int, column: int, found: np.ndarray) -> tuple[int, int, int]:
    """Go on from a place in the box until it ends, `found` is full, or enough time has gone.

    Gives the next place, and how many (row, column) pairs were put in `found`.
    """
    objectives, count, looks = len(sieve.ceilings), 0, 0
    while row < forms.bases.shape[1]:
        while column < forms.columns:
            masks = sieve.masks[: (forms.columns - column + WIDTH - 1) // WIDTH]
            if not _any_passes(forms, sieve, row, column, masks):
                column += WIDTH * len(masks)
                continue
            for passing in masks:
                if forms.columns - column < WIDTH:
                    passing &= (1 << (forms.columns - column)) - 1
                while objectives and passing:
                    unbeaten = 0
                    for key in range(objectives):
                        unbeaten |= below(tile_at(forms, key, row, column), sieve.witness[key])
                    passing &= unbeaten
                    if passing:
                        looks += 1
                        if _admit(forms, sieve, row, column + lowest_bit(passing)):
                            found[0, count], found[1, count] = row, column + lowest_bit(passing)
                            count += 1
                        passing &= passing - 1
                while passing:
                    found[0, count], found[1, count] = row, column + lowest_bit(passing)
                    count += 1
                    passing &= passing - 1
                column += WIDTH
                if count + WIDTH > found.shape[1] or looks > _LOOKS:
                    return row, column, count
        row, column = row + 1, 0
    return row, column, count
