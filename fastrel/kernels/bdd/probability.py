"""A compiled diagram's two tails and frequency, over tiles of designs."""

from typing import NamedTuple

import numpy as np

from ..jit import kernel


class Box(NamedTuple):
    """Arrays that broadcast over a box of designs, which is cut into tiles of consecutive designs.

    The tiles form a grid of shape `grid`. Array i starts at `data[starts[i]]` and has layout `layouts[i]`. In layout
    j, a step along an axis of the grid moves by `strides[j, axis]`, and the designs of a tile lie at `offsets[j]`.
    The grid's last axis cuts runs of `run` designs into tiles, so the last tile of a run may be short.
    """

    data: np.ndarray
    starts: np.ndarray
    layouts: np.ndarray
    strides: np.ndarray
    offsets: np.ndarray
    grid: np.ndarray
    run: int


@kernel
def assign_slots(rows: np.ndarray, leaves: int) -> tuple[np.ndarray, int]:
    """Give each row's value a slot that is free again after its last use.

    A row is (test, high, low): three earlier values, of which the first `leaves` are given. The result has rows of
    (test, high, low, result) in which slot s is written ~s, and the number of slots.
    """
    steps = np.zeros((len(rows), 4), np.int32)
    slots = np.zeros(len(rows), np.int32)
    free = np.zeros(len(rows), np.int32)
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
    return steps, used


@kernel
def solve_tiles(
    steps: np.ndarray, places: np.ndarray, box: Box, values: np.ndarray, first: int, last: int, out: np.ndarray
) -> None:
    """Fill `out` (p, q and perhaps frequency, by design) for the tiles from `first` up to `last`.

    `values[place]` holds the same rows for one tile. Places 0 and 1 are the constants, the box's arrays fill those
    that follow, and slots count from the end. Leaf i of the steps is at `places[i]`.
    """
    data, starts, layouts, strides, offsets, grid, run = box
    planes, width = len(out), offsets.shape[1]
    bases = np.zeros(len(strides), np.int64)
    loaded = np.zeros(len(strides), np.int64)
    for tile in range(first, last):
        for layout in range(len(strides)):
            loaded[layout], bases[layout], rest = bases[layout], 0, tile
            for axis in range(len(grid) - 1, -1, -1):
                bases[layout] += rest % grid[axis] * strides[layout, axis]
                rest //= grid[axis]
        along = tile % grid[-1] * width
        size = min(width, run - along)
        for array in range(len(starts)):
            layout = layouts[array]
            # An array that does not vary along the axis that just moved is already in place.
            if tile == first or bases[layout] != loaded[layout]:
                base, place, plane = starts[array] + bases[layout], 2 + array // planes, array % planes
                for i in range(width):
                    values[place, plane, i] = data[np.uint64(min(base + offsets[layout, i], len(data) - 1))]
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
        start = tile // grid[-1] * run + along
        for plane in range(planes):
            most = 1.0 if plane < 2 else np.inf
            for i in range(size):
                out[plane, np.uint64(start + i)] = min(values[-1, plane, i], most)
