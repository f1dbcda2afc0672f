"""A decision diagram's two tails and failure frequency, for a batch of designs at a time.

A node that tests the variable x has, by Shannon's decomposition,

    p = pₓ · p(high) + qₓ · p(low),
    q = pₓ · q(high) + qₓ · q(low),
    w = pₓ · w(high) + qₓ · w(low) + wₓ · (p(high) − p(low)),

where w is the failure frequency. These two or three quantities are the planes of an array [value, plane, design]. The
innermost loops run over the designs of a batch, and so vectorise. A node's value is kept only until its last use.

Source, for the probabilities: Rauzy (1993), "New algorithms for fault trees analysis".
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, lean


class Batches(NamedTuple):
    """Arrays that broadcast over a box of designs, which is cut into batches of consecutive designs.

    The batches form a grid of shape `grid`. Array i starts at `data[starts[i]]`, and has the `shapes[i]`-th of the
    distinct shapes. In an array of shape j, a step along an axis of the grid moves by `strides[j, axis]`, and the
    designs of a batch lie at `offsets[j]`. The grid's last axis cuts runs of `run` designs into batches, so the last
    batch of a run may be short.
    """

    data: np.ndarray
    starts: np.ndarray
    shapes: np.ndarray
    strides: np.ndarray
    offsets: np.ndarray
    grid: np.ndarray
    run: int


def assign_slots(rows: np.ndarray, leaves: int) -> tuple[np.ndarray, int]:
    """Give each row's value a slot that is free again after its last use.

    A row is (test, high, low): three earlier values, of which the first `leaves` are given. The result has rows of
    (test, high, low, result) in which slot s is written ~s, and the number of slots.
    """
    steps, (slots, free) = np.zeros((len(rows), 4), np.int32), np.zeros((2, len(rows)), np.int32)
    return steps, _assign_slots(rows, leaves, steps, slots, free)


@lean
def _assign_slots(rows: np.ndarray, leaves: int, steps: np.ndarray, slots: np.ndarray, free: np.ndarray) -> int:
    slots[-1], used, unused = -1, 1, 0
    # Backwards, a value's first appearance is its last use.
    for row in range(len(rows) - 1, -1, -1):
        if not slots[row]:
            used += 1
            slots[row] = -used
        for column in range(3):
            value = rows[row, column]
            if value >= leaves:
                if not slots[value - leaves]:
                    if unused:
                        unused -= 1
                        slots[value - leaves] = free[unused]
                    else:
                        used += 1
                        slots[value - leaves] = -used
                value = slots[value - leaves]
            steps[row, column] = value
        steps[row, 3] = free[unused] = slots[row]
        unused += 1
    return used


@kernel
def solve_batches(
    steps: np.ndarray, places: np.ndarray, inputs: Batches, values: np.ndarray, first: int, last: int, out: np.ndarray
) -> None:
    """Fill `out[plane, design]` for the batches from `first` up to `last`. `steps` are those of `assign_slots`.

    `values[place, plane, design]` holds one batch. Places 0 and 1 are the constants, the inputs fill those that follow,
    and slots count from the end. Leaf i of the steps is at `places[i]`.
    """
    data, starts, shapes, strides, offsets, grid, run = inputs
    planes, width = len(out), offsets.shape[1]
    bases = np.zeros(len(strides), np.int64)
    loaded = np.zeros(len(strides), np.int64)
    for batch in range(first, last):
        for shape in range(len(strides)):
            loaded[shape], bases[shape], rest = bases[shape], 0, batch
            for axis in range(len(grid) - 1, -1, -1):
                bases[shape] += rest % grid[axis] * strides[shape, axis]
                rest //= grid[axis]
        along = batch % grid[-1] * width
        size = min(width, run - along)
        for array in range(len(starts)):
            shape = shapes[array]
            # An array that does not vary along the axis that just moved is already in place.
            if batch == first or bases[shape] != loaded[shape]:
                base, place, plane = starts[array] + bases[shape], 2 + array // planes, array % planes
                for i in range(width):
                    values[place, plane, i] = data[np.uint64(min(base + offsets[shape, i], len(data) - 1))]
        for step in range(len(steps)):
            x, high, low, result = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
            x = places[x] if x >= 0 else x
            high = places[high] if high >= 0 else high
            low = places[low] if low >= 0 else low
            for plane in range(planes):
                for i in range(size):
                    values[result, plane, i] = (
                        values[x, 0, i] * values[high, plane, i] + values[x, 1, i] * values[low, plane, i]
                    )
            if planes == 3:
                for i in range(size):
                    # Both differences are the test's Birnbaum importance. That of the smaller tails keeps more digits.
                    by_p, by_q = values[high, 0, i] - values[low, 0, i], values[low, 1, i] - values[high, 1, i]
                    values[result, 2, i] += values[x, 2, i] * (by_p if values[high, 0, i] < values[low, 1, i] else by_q)
        start = batch // grid[-1] * run + along
        for plane in range(planes):
            most = 1.0 if plane < 2 else np.inf
            for i in range(size):
                out[plane, np.uint64(start + i)] = min(values[-1, plane, i], most)
