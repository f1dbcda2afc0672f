"""A rectangle of designs, and the arrays that values become on it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from ..model.system import Design, Dim, Varied


def _carry_on() -> None:
    pass


class Box:
    """A range of positions along each dimension.

    Each `live` dimension owns one axis of every array made on the box. An array has length 1 along the dimensions
    that it does not depend on, so a block is solved once for each combination of its own axes and no more.
    Slow loops call `tick`, which raises when the run is being stopped. If `solved` is made a dictionary, it keeps
    the table of every solver and term, for a caller that will look at them twice.
    """

    def __init__(
        self, ranges: Mapping[Dim, range], live: Sequence[Dim] | None = None, tick: Callable[[], None] = _carry_on
    ) -> None:
        self.ranges, self.tick = ranges, tick
        self.solved: dict[Any, Any] | None = None
        self.live = tuple(dim for dim, span in ranges.items() if len(span) > 1) if live is None else tuple(live)

    @classmethod
    def whole(cls, dims: Iterable[Dim], tick: Callable[[], None] = _carry_on) -> "Box":
        return cls({dim: range(dim.size) for dim in dims}, tick=tick)

    @classmethod
    def single(cls, design: Design) -> "Box":
        return cls({dim: range(position, position + 1) for dim, position in design.items()})

    def __call__(self, value: Any) -> Any:
        """The number, or the array, that a value stands for here."""
        if not isinstance(value, Varied):
            return value
        span = self.ranges[value.dim]
        if len(span) == 1:
            return value.values.item(span.start)
        return value.values[span.start : span.stop].reshape(self.shape((value.dim,)))

    def shape(self, dims: Collection[Dim] | None = None) -> tuple[int, ...]:
        return tuple([len(self.ranges[dim]) if dims is None or dim in dims else 1 for dim in self.live])

    def size(self, dims: Collection[Dim] | None = None) -> int:
        return prod(self.shape(dims))

    def first(self, dims: Iterable[Dim]) -> dict[Dim, int]:
        return {dim: self.ranges[dim].start for dim in dims}

    def along(self, dim: Dim) -> "Box":
        """The same box with all of one more dimension, innermost."""
        return Box({**self.ranges, dim: range(dim.size)}, (*self.live, dim), self.tick)

    def designs(self, dims: Collection[Dim]) -> Iterator["Box"]:
        """A box for each combination of these dimensions, in order. The others keep their ranges."""
        moving = [dim for dim in self.live if dim in dims]
        for positions in product(*(self.ranges[dim] for dim in moving)):
            self.tick()
            pinned = {dim: range(position, position + 1) for dim, position in zip(moving, positions, strict=True)}
            yield Box({**self.ranges, **pinned}, self.live, self.tick)

    def by_design(
        self, dims: Collection[Dim], pinned: Collection[Dim], solve: Callable[["Box"], Sequence[Any]]
    ) -> list[Any]:
        """Assemble arrays over `dims` from one call of `solve` for each combination of the `pinned` dimensions."""
        if self.size(pinned) == 1:
            return list(solve(self))
        tables: list[Any] = []
        places = product(*([slice(i, i + 1) for i in range(n)] if n > 1 else [slice(None)] for n in self.shape(pinned)))
        for place, one in zip(places, self.designs(pinned), strict=True):
            parts = solve(one)
            tables = tables or [None if part is None else np.empty(self.shape(dims)) for part in parts]
            for table, part in zip(tables, parts, strict=True):
                if table is not None:
                    table[place] = part
        return tables


class Tiling:
    """A space cut into boxes of at most `most` designs. Each is a run of consecutive design numbers."""

    def __init__(self, dims: Sequence[Dim], most: int) -> None:
        self.dims = dims
        self.cut, self.inner = len(dims), 1  # the dimensions from `cut` on are whole in every box
        while self.cut and self.inner * dims[self.cut - 1].size <= most:
            self.cut -= 1
            self.inner *= dims[self.cut].size
        self.length = dims[self.cut - 1].size if self.cut else 1
        self.pieces = -(-self.length // (most // self.inner))
        self.step = -(-self.length // self.pieces)
        self.pieces = -(-self.length // self.step)
        self.count = prod(dim.size for dim in dims[: max(self.cut - 1, 0)]) * self.pieces

    def start(self, number: int) -> int:
        """The number of the first design in a box."""
        row, piece = divmod(number, self.pieces)
        return (row * self.length + piece * self.step) * self.inner

    def number_of(self, designs: np.ndarray) -> np.ndarray:
        """The box that each design lies in."""
        row, position = np.divmod(designs // self.inner, self.length)
        return row * self.pieces + position // self.step

    def box(self, number: int, tick: Callable[[], None] = _carry_on) -> Box:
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


def clusters(entries: Iterable[tuple[Any, Iterable[Any]]]) -> list[list[Any]]:
    """Group the entries, given with their keys, so that no two groups have a key in common. Order is kept."""
    entries = list(entries)
    parent = list(range(len(entries)))

    def root(index: int) -> int:
        while parent[index] != index:
            parent[index] = parent[parent[index]]
            index = parent[index]
        return index

    holders: dict[Any, int] = {}
    for index, (_, keys) in enumerate(entries):
        for key in keys:
            parent[root(index)] = root(holders.setdefault(key, index))
    groups: dict[int, list[Any]] = {}
    for index, (entry, _) in enumerate(entries):
        groups.setdefault(root(index), []).append(entry)
    return list(groups.values())
