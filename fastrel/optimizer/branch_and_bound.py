"""Driving the branch-and-bound kernel: its table of bounds, its budgets, and the clock."""

import heapq
import math
from itertools import count
from typing import Any

import numpy as np

from ..kernels.optimizer.branch_and_bound import UNREACHABLE, Search, bound_level, branch
from ..kernels.optimizer.tangent_bound import Tangent, Tree, tighten
from ..rounding import TOLERANCE
from .goal import STOPS, Clock

_ENTRIES = 2**23  # of the table of bounds
_GRID_WORK = 1e9
_FEW_LEVELS = 3  # with no more left, the table of bounds is tight enough alone
_LOSS = 0.05  # of the tangents' bound, below which a set of options is not split
_ROUNDS = 25
_STEPS = 2**16


class Hunt:
    """`ends` are the values of the diagram's constants. `best` and `winner` are as `Search` has them."""

    def __init__(self, tree: Tree, ends: np.ndarray, clock: Clock) -> None:
        self.tree, self.ends, self.clock = tree, ends, clock
        self.root = -np.inf
        self.best, self.winner = np.full(1 + tree.amounts.shape[1], np.inf), np.full(tree.numbers.shape[1], 2**62)

    def best_chance(self, budgets: np.ndarray) -> float:
        """Search, and give a lower bound."""
        self._bound(budgets)
        self._run(budgets, len(budgets) - 1, 0.0)
        return float(max(self.tree.bounds[-1, 0], self.root))

    def least_sum(self, budgets: np.ndarray, offset: float) -> float:
        """The first budget is raised by degrees, since a search costs much more for a little more room."""
        self._bound(budgets)
        by_budget = self.tree.bounds[:, 0].reshape(-1, self.tree.cells[0])[-1]
        step, hopeless = float(self.tree.steps[0]), int(np.count_nonzero(by_budget > budgets[-1]))
        if hopeless == len(by_budget):
            return np.inf
        proven = hopeless * step * (1 - 1e-9) if hopeless else 0.0
        self._run(budgets, 0, offset, once=True)
        while not self.clock.stopped:
            budget = min(1.15 * proven + step, budgets[0], self.best[0] + TOLERANCE * abs(self.best[0] + offset))
            self._bound(np.append(budget, budgets[1:]))
            self._run(np.append(budget, budgets[1:]), 0, offset)
            if self.clock.stopped or budget >= min(budgets[0], self.best[0] + TOLERANCE * abs(self.best[0] + offset)):
                break
            proven = budget
        return proven

    def _bound(self, budgets: np.ndarray) -> None:
        tree = self.tree
        most = np.add.reduce(np.maximum.reduceat(tree.amounts[:, :3], tree.options[:-1]))
        binding, work = budgets[:3] < most, float(np.diff(tree.nodes)[:-1] @ np.diff(tree.options))
        binding[0] = most[0] > 0
        side = min(_ENTRIES / tree.nodes[-1], _GRID_WORK / work, 2**15) ** (1 / max(binding.sum(), 1))
        cells = np.where(binding & (budgets[:3] > 1e-300), min(max(int(side), 2), 1024), 1)
        steps = np.where(cells > 1, budgets[:3] / (cells - 0.5), np.inf)
        tree = tree._replace(bounds=np.empty((0, 0)), cells=cells, steps=steps)
        table = np.full((tree.nodes[-1], *cells[::-1]), UNREACHABLE)
        table[tree.nodes[-2] :] = self.ends[:, None, None, None]
        for level in reversed(range(len(tree.options) - 1)):
            bound_level(tree, level, table)
        self.tree = tree._replace(bounds=np.ascontiguousarray(table.reshape(len(table), -1).T))

    def _run(self, budgets: np.ndarray, objective: int, offset: float, once: bool = False) -> None:
        tree, levels = self.tree, len(self.tree.options) - 1
        reach = np.zeros((3, tree.nodes[-1]))
        reach[0, 0] = 1.0
        search = Search(
            np.append(budgets[:-1], min(budgets[-1], 1 + 1e-9)),
            objective,
            float(offset),
            TOLERANCE,
            self.best,
            self.winner,
            np.zeros(1, np.int64),
            reach,
            np.zeros((levels + 1, tree.amounts.shape[1])),
            np.zeros((levels + 1, len(self.winner)), np.int64),
            np.zeros(len(tree.chances), np.int64),
            np.zeros(len(tree.chances)),
            np.full(levels, -1),
            np.zeros(tree.amounts.shape[1]),
        )
        tangent, order = self._tangent(), count()
        pending: list[Any] = [
            (
                -np.inf,
                0,
                tangent.open[0].copy(),
                tangent.counts[0].copy(),
                tangent.points[0].copy(),
                tangent.prices[0].copy(),
            )
        ]
        try:
            while pending and pending[0][0] <= search.limits[-1]:
                bound, _, tangent.open[0], tangent.counts[0], tangent.points[0], tangent.prices[0] = pending[0]
                self.root, number = bound, next(order)
                halves = self._halves(search, tangent, bound) if len(tangent.floors) and number else None
                if halves is None:
                    search.depth[0], search.waiting[:] = 0, -1
                    branch(tree, search, tangent, _STEPS if number else _STEPS // 8 + 100 * levels)
                    if once:
                        return
                    while search.depth[0] >= 0 and (number or not len(tangent.floors)):
                        self.clock.tick()
                        branch(tree, search, tangent, _STEPS)
                    if search.depth[0] >= 0:
                        continue  # that was only a first dive, for a design to beat
                heapq.heappop(pending)
                for bound, *domain in halves or ():
                    heapq.heappush(pending, (bound, next(order), *domain))
                if pending:
                    self.clock.tick()
        except STOPS as reason:
            self.clock.stop(reason)

    def _halves(self, search: Search, tangent: Tangent, bound: float) -> list[Any] | None:
        """The open options split in two, or nothing if they are hopeless, or None if their tangents are tight enough.

        A blend of weak and strong options has a p and a q that add up to less than 1, and that loss loosens the bound.
        So the level that loses most is split into its weaker and its stronger options.
        """
        tree, ceiling = self.tree, math.log(max(search.limits[-1], 1e-280))
        height = tighten(tree, tangent, 0, search.reach[0], search.limits[:-1], ceiling, _ROUNDS)
        if height > ceiling:
            return []
        points = tangent.points[0]
        losses = (1 - np.exp(points).sum(axis=1)) * tangent.slopes[:, :2].sum(axis=1)
        level = int(losses.argmax())
        first = tree.options[level]
        options = tangent.open[0, first : first + tangent.counts[0, level]]
        weaker = tree.chances[options, 2] < points[level, 0]
        if losses.sum() < _LOSS or weaker.all() or not weaker.any():
            return None
        halves = []
        for half in (options[weaker], options[~weaker]):
            domain = [each[0].copy() for each in (tangent.open, tangent.counts, tangent.points, tangent.prices)]
            domain[0][first : first + len(half)], domain[1][level] = half, len(half)
            domain[2][level] = points[level].clip(
                tree.chances[half, 2:].min(axis=0), tree.chances[half, 2:].max(axis=0)
            )
            halves.append((max(bound, math.exp(height) if height > -600 else 0.0), *domain))
        return halves

    def _tangent(self) -> Tangent:
        tree = self.tree
        levels, (options, amounts) = len(tree.options) - 1, tree.amounts.shape
        used = levels > _FEW_LEVELS and self.ends.min() >= 0
        depths = levels - _FEW_LEVELS if used else 1
        means = np.add.reduceat(tree.chances[:, 2:], tree.options[:-1]) / np.diff(tree.options)[:, None]
        return Tangent(
            points=np.tile(means, (depths, 1, 1)),
            prices=np.zeros((depths, amounts)),
            open=np.tile(np.arange(options), (depths, 1)),
            counts=np.tile(np.diff(tree.options), (depths, 1)),
            floors=np.zeros(options * used),
            slopes=np.zeros((levels, 3)),
            flows=np.zeros((2, tree.nodes[-1])),
            costs=np.zeros(options),
            moments=np.zeros((amounts + 2, amounts)),
        )
