"""Driving the branch-and-bound kernel: its table of bounds, its budgets, and the clock."""

import numpy as np

from ..kernels.branching import UNREACHABLE, Search, Tree, bound_level, branch
from ..model.metrics import TOLERANCE
from .goal import STOPS, Clock

_ENTRIES = 2**23  # of the table of bounds
_GRID_WORK = 1e9
_STEPS = 2**16


class Hunt:
    """`ends` are the values of the diagram's constants. `best` and `winner` are as `Search` has them."""

    def __init__(self, tree: Tree, ends: np.ndarray, clock: Clock) -> None:
        self.tree, self.ends, self.clock = tree, ends, clock
        self.best, self.winner = np.full(1 + tree.amounts.shape[1], np.inf), np.full(tree.numbers.shape[1], 2**62)

    def best_chance(self, budgets: np.ndarray) -> float:
        """Search, and give a lower bound."""
        self._bound(budgets)
        self._run(budgets, len(budgets) - 1, 0.0)
        return float(self.tree.bounds[-1, 0])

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
        cells = np.where(binding & (budgets[:3] > 0), min(max(int(side), 2), 1024), 1)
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
        )
        try:
            branch(tree, search, _STEPS)
            while search.depth[0] >= 0 and not once:
                self.clock.tick()
                branch(tree, search, _STEPS)
        except STOPS as reason:
            self.clock.stop(reason)
