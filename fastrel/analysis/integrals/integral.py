"""An integral over time as a term: by matrix products where a box has many designs, and otherwise directly."""

import contextlib
import functools
from weakref import WeakKeyDictionary

import numpy as np

from fastrel.arrays import Numbers
from fastrel.errors import LimitError
from fastrel.model.system import System, Time, dims_of
from fastrel.space import terms
from fastrel.space.box import Box
from fastrel.space.feasibility import feasibility_of

from ..agreement import GOLDEN, agree, failed_check
from ..renewal import quadrature
from ..solver import Memo, Solver, with_time
from .matrix_product import MatrixProduct
from .partition import FEWEST_DESIGNS, Partition, partition
from .separation import CurveName, Inseparable, curve_of

_MOST_ENTRIES = 2**19  # designs × panels in a direct integration
_FEW = 256  # designs, which are never halved
_PILOTS = 12


class Integral:
    """The integral of one curve of a solver up to `end`, which is the mission time, or None for the mean life.

    With `both_tails`, a direct integration of either tail gives the other too, which the `memo` keeps.
    """

    def __init__(
        self, system: System, solver: Solver, curve: CurveName, end: Time, memo: Memo | None, both_tails: bool = False
    ) -> None:
        self.system, self.solver, self.curve, self.end, self.memo = system, solver, curve, end, memo or Memo()
        self.dims = with_time(solver.dims, end)
        self._together: tuple[CurveName, ...] = ("p", "q") if both_tails and curve in ("p", "q") else (curve,)
        self._pilot = functools.lru_cache(maxsize=64)(self._try_some_designs)
        self._times: dict[tuple, float] = {}
        self._tables: WeakKeyDictionary[Box, Numbers] = WeakKeyDictionary()  # several metrics may rest on one

    @property
    def term(self) -> terms.Term:
        return terms.Term(self.dims, self.table, self.work)

    def work(self, box: Box) -> float:
        if (key := (box.live, *box.ranges.items())) not in self._times:
            # One pass serves all the values of a mission time, each of which adds a panel.
            passes = 1 + (box.size(dims_of(self.end)) - 1) * len(quadrature.RULES) / quadrature.NODES
            self._times[key] = partition(self.solver, box).time * passes
        return self._times[key]

    def table(self, box: Box) -> Numbers:
        if box.size(self.solver.dims) < FEWEST_DESIGNS:
            return self._directly(box)
        if (table := self._tables.get(box)) is None:
            table = self._tables[box] = self._large(box)
            if box.solved is not None:
                self._check(box, table)
        return table

    def _large(self, box: Box) -> Numbers:
        way = partition(self.solver, box)
        if box.size(pinned := way.pinned or self.solver.dims & dims_of(self.end)) > 1:
            return box.by_design(self.dims, pinned, lambda one: [self._large(one)])[0]
        with contextlib.suppress(Inseparable):
            return self._by_product(box, way)
        return self._directly(box)

    def _by_product(self, box: Box, way: Partition) -> Numbers:
        if way.opened is None or way.sides is None:
            raise Inseparable
        product = MatrixProduct(way.opened, self.curve, box, way.sides)

        def pilot(ends: np.ndarray, ladder: np.ndarray) -> np.ndarray:
            return self._pilot(ends.tobytes(), ladder.tobytes())

        if self.end is None:
            return product.over_all_time(pilot)
        tables = product.over_mission(np.ravel(box(self.end)), pilot)
        return np.concatenate(tables, box.live.index(next(iter(dims_of(self.end))))) if len(tables) > 1 else tables[0]

    def _directly(self, box: Box) -> Numbers:
        if self._is_too_large(box):
            return self._in_halves(box)
        if self.end is None:
            return quadrature.mean_life(self.solver, box)
        integrate = functools.partial(quadrature.over_mission, self.solver, self._curves, box, self.end)
        return self.memo.tables((self.solver, self._together), self.dims, box, integrate)[
            self._together.index(self.curve)
        ]

    def _is_too_large(self, box: Box) -> bool:
        """Every design needs memory for every panel, and each corner of any design's law makes one more."""
        if (designs := box.size(self.dims)) <= _FEW or box.size(self.solver.dims - dims_of(self.end)) == 1:
            return False
        members = self.solver.subtree()
        corners = sum(len(np.unique(times)) for each in members if not each.setup for times in each.knots(box))
        rungs = 250 if self.end is None and quadrature.has_endless_life(self.solver, box) else 16
        return designs * (max(rungs, len(members) // 4) + corners) > _MOST_ENTRIES

    def _in_halves(self, box: Box) -> Numbers:
        dim = next(dim for dim in box.live if dim in self.solver.dims - dims_of(self.end) and len(box.ranges[dim]) > 1)
        span = box.ranges[dim]
        halves = [
            Box({**box.ranges, dim: half}, box.live, box.tick)
            for half in (span[: len(span) // 2], span[len(span) // 2 :])
        ]
        tables = [np.broadcast_to(self._directly(half), half.shape(self.dims)) for half in halves]
        return np.concatenate(tables, box.live.index(dim))

    def _curves(self, box: Box, t: Time) -> list[Numbers]:
        tails = self.solver.solve(box, t)
        return [curve_of(tails, curve) for curve in self._together]

    def _try_some_designs(self, ends: bytes, ladder: bytes) -> np.ndarray:
        """Panel edges that amply satisfy the first design of the whole space, its last, and some between.

        They depend on the model alone, so most boxes use the same times, and share their blocks' tables.
        """
        edges, dims, random = np.frombuffer(ladder), self.system.dims, np.random.default_rng(0)
        for shares in [np.zeros(len(dims)), np.ones(len(dims)), *random.random((_PILOTS - 2, len(dims)))]:
            one = Box.single(
                {dim: min(int(share * dim.size), dim.size - 1) for dim, share in zip(dims, shares, strict=True)}
            )
            with contextlib.suppress(LimitError):
                _, edges = quadrature.integrate(
                    self.solver, self._curves, one, np.frombuffer(ends), edges, quadrature.TOLERANCE / 4
                )
        return edges

    def _check(self, box: Box, table: Numbers) -> None:
        """Integrate one design of a box that checks itself again, with no separation and no matrix product."""
        turn = 1 + sum(span.start * (1 + i) for i, span in enumerate(box.ranges.values()))
        place = np.unravel_index(int(turn * GOLDEN % 1 * box.size()), box.shape())
        design = box.first(box.ranges) | {dim: box.ranges[dim][i] for dim, i in zip(box.live, place, strict=True)}
        one = Box.single(design)
        one.tick = box.tick
        found, alone = np.broadcast_to(table, box.shape())[place], self._directly(one)
        if not agree(found, alone, "numerical") and not terms.total(feasibility_of(self.system).faults, one):
            finding = f"the sweep has an integral over time of {found}, and that design alone gives {alone}"
            raise failed_check(self.system.describe(design), finding)
