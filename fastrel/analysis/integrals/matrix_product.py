"""The integral of a separated curve for a whole box of designs, with the error control of `renewal/quadrature.py`.

A rule is a weighted sum over times, and the curve is a sum of outer tables times inner ones, so the integral is

    I[row, column] = Σ weight[time] · outer[row, product, time] · inner[column, product, time],

a matrix product. Each panel's error is estimated for every design. A panel that fails any is taken out of the sum
again, and its halves are put in.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastrel.arrays import Numbers
from fastrel.model.system import Dimension
from fastrel.space.box import Box

from ..renewal import quadrature
from ..renewal.quadrature import RATIO, RULES, TOLERANCE
from ..solver import Solver, Structure
from .separation import CurveName, Inseparable, Products, Sides, separate

Pilot = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the ends of some integrals and a ladder of times, gives panel edges that are likely to suit most designs."""

_ENTRIES = 2**21  # in the tables of one batch of panels
_MOST_TIMES = 2**12  # in a batch, so that a kernel call is brief
_ROUNDS = 400
_MOST_PANELS = 20_000  # that may be added by halving


class MatrixProduct:
    """One curve of a solver on one box, whose outer dimensions run along the rows and inner ones along the columns."""

    def __init__(self, solver: Solver, curve: CurveName, box: Box, sides: Sides) -> None:
        self.solver, self.curve, self.box, self.sides = solver, curve, box, sides
        self._shared = _shared_dims(solver, sides)
        self._rows, self._columns = (
            [dim for dim in box.live if dim in side] for side in (sides.outer - self._shared, sides.inner)
        )
        self._layers = [dim for dim in box.live if dim in self._shared]

    def over_mission(self, ends: np.ndarray, pilot: Pilot) -> list[np.ndarray]:
        """The integral up to each of these ends, as a table on the box."""
        early = self._products("p", quadrature.early_times(ends))
        ladder = quadrature.mission_ladder(ends, deep=bool(_least_share(early, 1)[0] < 0.03))
        distinct, places = np.unique(ends, return_inverse=True)
        tables = self._integrals(distinct, pilot(distinct[[0, -1]], ladder))
        return [tables[place] for place in places]

    def over_all_time(self, pilot: Pilot) -> np.ndarray:
        """The mean life. Raises Inseparable unless every design's chance of working dies away."""
        low, high = -2, 90 if quadrature.has_endless_life(self.solver, self.box) else 8
        while True:
            ladder = RATIO ** np.append(-90, np.arange(low, high)).astype(float)
            if not (products := self._products("p", ladder)):  # no design is possible
                return np.zeros(())
            start = max(int(np.argmin(np.append(_least_share(products, 0) > 0.9, False))) - 1, 0)
            # This is above p · t in every design, and no design's mean life is much below `ladder[start]`.
            p = sum((_most(outer) * _most(inner) for outer, inner in products), np.zeros(len(ladder)))
            area = p * ladder
            late = area[-1] > 1e-16 * ladder[start] or (p[-1] > 1e-300 and area[-1] > (1 - 1e-6) * area[-2])
            if start and not late:
                break
            if low <= -82 or (late and high >= 90):
                raise Inseparable
            low, high = low - 8 * (not start), high + (8 + high) * late
        last = min(np.flatnonzero(area > 1e-16 * ladder[start]).max(initial=start) + 1, len(ladder) - 1)
        end = ladder[last : last + 1]
        [mean] = self._integrals(end, pilot(end, ladder[start:last]))
        if area[last:].max() > 1e-14 * np.min(mean, where=mean > 0, initial=np.inf):
            raise Inseparable
        return mean

    def _products(self, curve: CurveName, times: np.ndarray) -> Products:
        t = quadrature.as_dimension(times.tobytes())
        return separate(self.solver, curve, self.box.along(t.dim), t, self.sides)

    def _integrals(self, ends: np.ndarray, ladder: np.ndarray) -> list[np.ndarray]:
        """The integrals up to ends that are in order."""
        from fastrel.kernels.integrals.panels import COLUMNS, ROWS  # planning needs no kernels

        layers, rows, columns = (self.box.size(dims) for dims in (self._layers, self._rows, self._columns))
        sums = np.zeros((len(ends), layers, rows + -rows % ROWS, columns + -columns % COLUMNS))
        edges = quadrature.first_edges(self.solver, self.box, ends, ladder)
        starts, stops, signs, added = edges[:-1], edges[1:], np.ones(len(edges) - 1), 0
        for _ in range(_ROUNDS):
            errors = self._add(starts, stops, signs, np.searchsorted(ends, stops), sums)
            poor = (errors > TOLERANCE) & (signs > 0) & (stops - starts > 1e-14 * stops)
            added += (count := int(poor.sum()))
            if not count or added > _MOST_PANELS:
                break
            left, right = quadrature.halves(starts[poor], stops[poor])
            starts, stops = np.append(starts[poor], left), np.append(stops[poor], right)
            order = np.argsort(stops, kind="stable")
            starts, stops, signs = starts[order], stops[order], np.repeat([-1.0, 1.0, 1.0], count)[order]
        if count or not np.isfinite(sums.sum()):
            raise Inseparable
        if added:
            np.maximum(sums, 0.0, out=sums)
        for earlier, later in pairwise(sums):
            later += earlier
        return [self._on_box(table[:, :rows, :columns]) for table in sums]

    def _add(
        self, starts: np.ndarray, stops: np.ndarray, signs: np.ndarray, spans: np.ndarray, sums: np.ndarray
    ) -> np.ndarray:
        """Add each panel, times its sign, to `sums[span]`. Give its greatest error, as a share of the sum so far."""
        from fastrel.kernels.integrals.panels import COLUMNS, GAUSS, NODE_ORDER, add_panels

        times, stretch = (each[:, NODE_ORDER] for each in quadrature.nodes_of(starts, stops))
        kronrod, difference = ((stretch * signs[:, None]) * rule for rule in RULES[NODE_ORDER].T)
        weights, rules = np.hstack([kronrod, difference[:, -GAUSS:]]), np.stack([kronrod, difference], axis=1)
        _, layers, rows, columns = sums.shape
        stacked = layers * (rows + columns) * min(self.sides.most_states(self.solver), 16)
        members = quadrature.members_entries(self.solver, self.box, layers * max(rows, columns))
        entries = len(NODE_ORDER) * max(stacked, members // 2)
        step = max(1, min(_ENTRIES // entries, _MOST_TIMES // len(NODE_ORDER)))
        errors, earlier, passed = (
            np.zeros((len(starts), COLUMNS)),
            np.zeros(sums[0].shape if len(sums) > 1 else (0, 0, 0)),
            0,
        )
        for first in range(0, len(starts), step):
            batch = slice(first, first + step)
            if not (products := self._products(self.curve, times[batch].ravel())):
                continue
            # A product whose outer factor is a mere number is the same in every row, and is summed only once.
            same = sum((factor * table for factor, table in products if not np.ndim(factor)), 0.0)
            products = [pair for pair in products if np.ndim(pair[0])]
            nodes = self._stacked([same], self._columns, columns, times[batch].size).reshape(
                layers, columns, -1, len(RULES)
            )
            common = np.einsum("prn,lcpn->lprc", rules[batch], nodes, order="C")
            outer = self._stacked([pair[0] for pair in products], self._rows, rows, times[batch].size)
            inner = self._stacked([pair[1] for pair in products], self._columns, columns, times[batch].size)
            own = np.ascontiguousarray(weights[batch])
            scratch = np.empty((len(products) * own.size + len(own) * 4) * COLUMNS)
            for span, begin, count in zip(*np.unique(spans[batch], return_index=True, return_counts=True), strict=True):
                self.box.tick()
                for table in sums[passed:span]:
                    earlier += table
                passed = span
                add_panels(outer, inner, own, common, begin, begin + count, earlier, scratch, sums[span], errors[batch])
        return errors.max(axis=1)

    def _stacked(self, tables: list[Numbers], dims: list[Dimension], padded: int, times: int) -> np.ndarray:
        """The tables as one array [layer, row or column, product, time]."""
        order, size = [*self._layers, *dims], self.box.size(dims)
        stack = np.empty((self.box.size(self._layers), padded, len(tables), times))
        stack[:, size:] = 0.0
        others = [dim for dim in self.box.live if dim not in order]
        axes = [*map(self.box.live.index, (*order, *others)), len(self.box.live)]
        shape = [*(len(self.box.ranges[dim]) for dim in order), *[1] * len(others), times]
        for place, table in enumerate(tables):
            table = np.reshape(table, (1,) * (len(axes) - np.ndim(table)) + np.shape(table))
            stack[:, :size, place].reshape(shape)[...] = table.transpose(axes)  # splitting axes makes no copy
        return stack

    def _on_box(self, table: np.ndarray) -> np.ndarray:
        """An array [layer, row, column], with the axes of the box."""
        order = [*self._layers, *self._rows, *self._columns]
        others = [dim for dim in self.box.live if dim not in order]
        table = table.reshape([*(len(self.box.ranges[dim]) for dim in order), *[1] * len(others)])
        return table.transpose([[*order, *others].index(dim) for dim in self.box.live])


def _shared_dims(solver: Solver, sides: Sides) -> frozenset[Dimension]:
    """The outer dimensions that inner members follow too. Each combination of them has a matrix product of its own."""
    _, near, both = sides.sort(solver.children)
    if not isinstance(solver, Structure):  # the members under a pause are never cut into
        near, both = near + both, []
    return frozenset().union(
        *(child.dims & sides.outer for child in near), *(_shared_dims(c, sides) for c in set(both))
    )


def _most(table: Numbers) -> np.ndarray:
    """The greatest entry at each time."""
    table = np.atleast_1d(table)
    return table.reshape(-1, table.shape[-1]).max(axis=0)


def _least_share(products: Products, first: int) -> np.ndarray:
    """At each time, the least share that any entry of any table has of its value at the time in place `first`."""
    least = np.ones(1)
    for table in (table for pair in products for table in pair if np.ndim(table) and np.shape(table)[-1] > 1):
        rows = np.reshape(table, (-1, np.shape(table)[-1]))
        rows = rows[rows[:, first] > 0]
        with np.errstate(over="ignore"):
            least = np.minimum(least, (rows / rows[:, first, None]).min(axis=0, initial=1.0))
    return least
