"""A space of designs cut into boxes of consecutive designs.

The last dimensions are whole in every box, one dimension is cut into `pieces` of `step` positions, and each earlier
one is fixed. So box number i is found by arithmetic alone, and any worker can make it.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..model.system import Dimension, count_designs
from .box import Box, carry_on


class Tiling:
    """A space cut into boxes of at most `most` designs. Each is a run of consecutive design numbers."""

    def __init__(self, dims: Sequence[Dimension], most: int) -> None:
        self.dims = dims
        self.cut, self.inner = len(dims), 1  # the dimensions from `cut` on are whole in every box
        while self.cut and self.inner * dims[self.cut - 1].size <= most:
            self.cut -= 1
            self.inner *= dims[self.cut].size
        self.length = dims[self.cut - 1].size if self.cut else 1
        self.pieces = -(-self.length // (most // self.inner))
        self.step = -(-self.length // self.pieces)
        self.pieces = -(-self.length // self.step)
        self.count = count_designs(dims[: max(self.cut - 1, 0)]) * self.pieces

    def start(self, number: int) -> int:
        """The number of the first design in a box."""
        row, piece = divmod(number, self.pieces)
        return (row * self.length + piece * self.step) * self.inner

    def number_of(self, designs: np.ndarray) -> np.ndarray:
        """The box that each design lies in."""
        row, position = np.divmod(designs // self.inner, self.length)
        return row * self.pieces + position // self.step

    def box(self, number: int, tick: Callable[[], None] = carry_on) -> Box:
        ranges = {dim: range(dim.size) for dim in self.dims}
        if self.cut:
            row, piece = divmod(number, self.pieces)
            ranges[self.dims[self.cut - 1]] = range(piece * self.step, min((piece + 1) * self.step, self.length))
            for dim in reversed(self.dims[: self.cut - 1]):
                row, position = divmod(row, dim.size)
                ranges[dim] = range(position, position + 1)
        return Box(ranges, tick=tick)

    def __iter__(self) -> Iterator[Box]:
        return map(self.box, range(self.count))
