"""Gauss-Kronrod panels of Σ outer[row, product, time] · inner[column, product, time], for every row and column.

This is a matrix product with a second result: each panel's error, as the difference of the 15-point rule from the
7-point rule within it. The two share the sum over the eight nodes that only the first has. A block of 4 rows and 8
columns stays in registers, and the columns' entries are first copied side by side, times their weights.
"""

import numpy as np

from ..jit import inline, lean
from ..simd import SHORT, add_product, greater, load_short, over, plus, repeat_like, store, times
from ..types import Vector

ROWS, COLUMNS = 4, SHORT
NODE_ORDER = np.array([*range(0, 15, 2), *range(1, 15, 2)])
"""The order of a panel's times: the Kronrod rule's own nodes, and then the Gauss nodes."""
_NODES, _OWN, GAUSS = 15, 8, 7
_WEIGHTS = _NODES + GAUSS
_NEGLIGIBLE = 1e-292  # a sum below this is not judged relatively

_Block = tuple[Vector, Vector, Vector, Vector]


@inline
def _size(values: Vector) -> Vector:
    return greater(values, times(values, repeat_like(values, -1.0)))


@inline
def _pack(inner: np.ndarray, weights: np.ndarray, first: int, last: int, scratch: np.ndarray) -> int:
    """Fill `scratch` with [panel, product, weight, column], and give the first free place."""
    place = 0
    for panel in range(first, last):
        for product in range(inner.shape[1]):
            for weight in range(_WEIGHTS):
                time = panel * _NODES + (weight if weight < _NODES else weight - GAUSS)
                for column in range(COLUMNS):
                    scratch[np.uint64(place + column)] = (
                        inner[column, product, np.uint64(time)] * weights[panel, weight]
                    )
                place += COLUMNS
    return place


@inline
def _dot(sums: _Block, outer: np.ndarray, time: int, scratch: np.ndarray, place: int, count: int) -> _Block:
    """Add so many nodes of every product to the sums of four rows."""
    a, b, c, d = sums
    for product in range(outer.shape[1]):
        for node in range(count):
            values = load_short(scratch, place + (product * _WEIGHTS + node) * COLUMNS)
            at = np.uint64(time + node)
            a, b = add_product(a, outer[0, product, at], values), add_product(b, outer[1, product, at], values)
            c, d = add_product(c, outer[2, product, at], values), add_product(d, outer[3, product, at], values)
    return a, b, c, d


@lean
def add_panels(
    outer: np.ndarray,
    inner: np.ndarray,
    weights: np.ndarray,
    common: np.ndarray,
    first: int,
    last: int,
    earlier: np.ndarray,
    scratch: np.ndarray,
    sums: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Add the panels from `first` up to `last` to `sums[layer, row, column]`, whose sides are whole blocks.

    `weights[panel]` has the 15 weights of the rule, and then those of the error at the Gauss nodes. Every row
    also gets `common[layer, panel, :, column]`, a sum and its error. `errors[panel]` is raised to the panel's greatest
    error, as a share of `sums + earlier`, where `earlier` may be empty. `scratch` has room for a block's columns of
    every weight and product, and for its rows' errors in every panel.
    """
    products = outer.shape[2]
    for layer in range(sums.shape[0]):
        for column in range(0, sums.shape[2], COLUMNS):
            free = _pack(inner[layer, column:], weights, first, last, scratch)
            zero = base = repeat_like(load_short(scratch, 0), 0.0)
            for panel in range(first, last):
                base = plus(base, load_short(common[layer, panel, 0], column))
            for row in range(0, sums.shape[1], ROWS):
                rows, out = outer[layer, row:], sums[layer, row:]
                a, b, c, d = base, base, base, base
                for panel in range(first, last):
                    time, place = panel * _NODES, (panel - first) * products * _WEIGHTS * COLUMNS
                    own = _dot((zero, zero, zero, zero), rows, time, scratch, place, _OWN)
                    rule = _dot(own, rows, time + _OWN, scratch, place + _OWN * COLUMNS, GAUSS)
                    a, b, c, d = plus(a, rule[0]), plus(b, rule[1]), plus(c, rule[2]), plus(d, rule[3])
                    error = _dot(own, rows, time + _OWN, scratch, place + _NODES * COLUMNS, GAUSS)
                    kept = free + (panel - first) * ROWS * COLUMNS
                    shared = load_short(common[layer, panel, 1], column)
                    store(scratch, kept, plus(error[0], shared))
                    store(scratch, kept + COLUMNS, plus(error[1], shared))
                    store(scratch, kept + 2 * COLUMNS, plus(error[2], shared))
                    store(scratch, kept + 3 * COLUMNS, plus(error[3], shared))
                block = a, b, c, d
                for i in range(ROWS):
                    total = plus(load_short(out[i], column), block[i])
                    store(out[i], column, total)
                    if len(earlier):
                        total = plus(total, load_short(earlier[layer, row + i], column))
                    share = over(repeat_like(zero, 1.0), plus(_size(total), repeat_like(zero, _NEGLIGIBLE)))
                    for panel in range(first, last):
                        size = _size(load_short(scratch, free + ((panel - first) * ROWS + i) * COLUMNS))
                        store(errors[panel], 0, greater(times(size, share), load_short(errors[panel], 0)))
