"""A rectangle of designs, and the arrays that values become on it."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from ..arrays import Numbers
from ..model.system import Design, Dimension, Role, Varied

Tables = Callable[["Box"], Sequence[Numbers]]
"""Makes some tables on any box."""


def carry_on() -> None:
    pass


class Box:
    """A range of positions along each dimension.

    Each `live` dimension owns one axis of every array made on the box. An array has length 1 along the dimensions
    that it does not depend on, so a block is solved once for each combination of its own axes and no more.
    Slow loops call `tick`, which raises when the run is being stopped. If `solved` is made a dictionary, it keeps
    the table of every solver and term, for a caller that will look at them twice. If `own` is made one, it keeps
    the tables that no other box of a tiling could use, so that they do not outlive this one.
    """

    def __init__(
        self,
        ranges: Mapping[Dimension, range],
        live: Sequence[Dimension] | None = None,
        tick: Callable[[], None] = carry_on,
    ) -> None:
        self.ranges, self.tick = ranges, tick
        self.solved: dict[Hashable, Any] | None = None
        self.own: dict[Hashable, list[Numbers]] | None = None
        self.live = tuple(dim for dim, span in ranges.items() if len(span) > 1) if live is None else tuple(live)

    @classmethod
    def whole(cls, dims: Iterable[Dimension], tick: Callable[[], None] = carry_on) -> "Box":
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
        values = value.values[span.start : span.stop]
        return values if len(self.live) == 1 else values.reshape(self.shape((value.dim,)))

    def shape(self, dims: Collection[Dimension] | None = None) -> tuple[int, ...]:
        return tuple([len(self.ranges[dim]) if dims is None or dim in dims else 1 for dim in self.live])

    def size(self, dims: Collection[Dimension] | None = None) -> int:
        return prod(self.shape(dims))

    def is_alone_in(self, dims: Collection[Dimension]) -> bool:
        """Whether the box has every position of all the other dimensions."""
        return all(dim in dims or len(span) == dim.size for dim, span in self.ranges.items())

    def first(self, dims: Iterable[Dimension]) -> dict[Dimension, int]:
        return {dim: self.ranges[dim].start for dim in dims}

    def along(self, dim: Dimension) -> "Box":
        """The same box with all of one more dimension, innermost."""
        return Box({**self.ranges, dim: range(dim.size)}, (*self.live, dim), self.tick)

    def over(self, dim: Dimension, dims: frozenset[Dimension], tables: Tables) -> list[np.ndarray]:
        """Tables that follow `dims`, each with a last axis for all of a dimension of time or of samples."""
        assert dim.role is not Role.DECISION
        wide = self.along(dim)
        return [np.broadcast_to(table, wide.shape(dims | {dim})) for table in tables(wide)]

    def reduce(self, dim: Dimension, dims: frozenset[Dimension], tables: Tables) -> list[np.ndarray]:
        """The weighted sums of such tables: their integrals over time, or their means over samples."""
        assert dim.weights is not None
        return [table @ dim.weights for table in self.over(dim, dims, tables)]

    def designs(self, dims: Collection[Dimension]) -> Iterator["Box"]:
        """A box for each combination of these dimensions, in order. The others keep their ranges."""
        moving = [dim for dim in self.live if dim in dims]
        for positions in product(*(self.ranges[dim] for dim in moving)):
            self.tick()
            pinned = {dim: range(position, position + 1) for dim, position in zip(moving, positions, strict=True)}
            yield Box({**self.ranges, **pinned}, self.live, self.tick)

    def by_design(self, dims: Collection[Dimension], pinned: Collection[Dimension], solve: Tables) -> list[Numbers]:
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
