"""Choosing which axes of a box are the inner ones of an integral, against a rough model of the time.

The cut follows the structure, and not the order of the axes. The blocks with many designs are opened, their members are
put in a row, and each place in that row is tried. Some blocks open only once a few of their axes are pinned, such as a
group of blocks, whose size must be known.
"""

from collections.abc import Iterator
from math import isqrt
from typing import NamedTuple

from fastrel.model.system import Dimension
from fastrel.space.box import Box
from fastrel.space.terms import dims_in

from ..closed_form.pause import Paused
from ..renewal.quadrature import NODES
from ..solver import Solver, Structure, gate
from .separation import Sides

FEWEST_DESIGNS = 2048
"""Fewer are integrated directly."""

_MOST_STATES = 72
_CALL_TIME = 3e6  # nanoseconds of Python for each integral
_PRODUCT_TIME = 0.02  # nanoseconds for each design, time and product
_TABLE_TIME = 3.0  # nanoseconds for each entry of a product's tables


class Partition(NamedTuple):
    """How to integrate a box, and roughly the nanoseconds of that.

    It is done for each combination of the `pinned` dimensions, if there are any. Otherwise it is a matrix product of
    the `opened` solver over its `sides`, or with none, it is done directly.
    """

    time: float
    pinned: frozenset[Dimension] = frozenset()
    opened: Solver | None = None
    sides: Sides | None = None


def partition(solver: Solver, box: Box) -> Partition:
    """The quickest way to integrate a solver's curves on a box."""
    ways = [Partition(1 + solver.work(box, None, NODES))]
    if (size := box.size(solver.dims)) >= FEWEST_DESIGNS:
        opening = _Opening(box, 4 * isqrt(size))
        opened = opening.of(solver)
        ways += _cuts(opened, opening)
        if pinned := frozenset(opening.wanted):
            each = partition(solver, next(box.designs(pinned)))
            ways.append(Partition(box.size(pinned) * (_CALL_TIME + each.time), pinned))
    return min(ways, key=lambda way: way.time)


class _Opening:
    """Opens the blocks that have more than `most` designs. `wanted` are the dimensions that keep others shut."""

    def __init__(self, box: Box, most: int) -> None:
        self.box, self.most, self.wanted = box, most, set[Dimension]()
        self.moving = frozenset(dim for dim in box.live if len(box.ranges[dim]) > 1)

    def of(self, solver: Solver) -> Solver:
        """The same item, with structures in the place of the large blocks that can be written as such."""
        if self.box.size(solver.dims) <= self.most:
            return solver
        if solver.opened and (loose := solver.opening_dims & self.moving):
            self.wanted |= loose
        elif solver.opened and (nearer := solver.opened(self.box)):
            return self.of(nearer)
        elif isinstance(solver, Structure):
            opened = {child: self.of(child) for child in dict.fromkeys(solver.children)}
            if any(new is not old for old, new in opened.items()):
                children = [opened[child] for child in solver.children]
                if solver.need:
                    return gate(solver.need, children)
                return Structure(solver.join, children, solver.kind, solver.effort)
        return solver

    def members(self, solver: Solver) -> list[Solver]:
        """What is tabulated whole, as nearly in the order of the axes as the structure allows."""
        if not isinstance(solver, Structure | Paused) or self.box.size(solver.dims) <= self.most:
            return [solver]
        children = sorted(
            (child for child in dict.fromkeys(solver.children) if child.dims & self.moving), key=self._last
        )
        if isinstance(solver, Paused):
            return children
        return list(dict.fromkeys(member for child in children for member in self.members(child)))

    def _last(self, solver: Solver) -> int:
        return max(map(self.box.live.index, solver.dims & self.moving))


def _cuts(opened: Solver, opening: _Opening) -> Iterator[Partition]:
    """A matrix product for each place in the row of members. An axis that both ends follow is an outer one."""
    box, members = opening.box, opening.members(opened)
    tabulated = sum(member.work(box, None, NODES) for member in members)
    outer, every = frozenset[Dimension](), opened.dims & opening.moving
    for member in members:
        if member.dims & every <= outer:
            continue
        outer |= member.dims & every
        if outer == every:
            return
        sides = Sides(outer, every - outer)
        if (states := sides.most_states(opened)) <= _MOST_STATES:
            near = dims_in(each for each in members if each.dims & sides.inner)
            entries = box.size(outer) + box.size(near)
            each = states * (_PRODUCT_TIME * box.size(every) + _TABLE_TIME * entries)
            yield Partition(_CALL_TIME + tabulated + NODES * each, opened=opened, sides=sides)
