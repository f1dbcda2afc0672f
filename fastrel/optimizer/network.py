"""Searching any structure of independent blocks, by branch and bound on its decision diagram."""

from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from ..analysis.bdd.modules import flat_diagram, within_limit
from ..analysis.factoring import FactoredTail
from ..analysis.solver import View, with_time
from ..kernels.optimizer.tangent_bound import Tree
from ..model.layout import Parity, Whole, lay_out
from ..model.metrics import Tail
from ..model.structure import used_names
from ..model.system import ComponentSpec, GateSpec, NetworkSpec, TreeSpec, behaviour_dims
from ..rounding import TOLERANCE
from ..sweeps.keys import limits_of
from .branch_and_bound import Hunt
from .decomposition import Case, Staging, affordable
from .dominance import undominated
from .goal import Clock, Found, Goal
from .separable import Column, Unresolved, limit_column, objective_column

_LEAF = 4096  # designs of a block that is tabulated whole
_MOST_NODES = 2**17


class Network:
    """One probability, wanted high, and any sums. `cases` is infinite where that is not what is asked."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.cases, evaluator = goal, np.inf, goal.evaluator
        system, limits = evaluator.system, limits_of(evaluator, goal.conditions)
        self.objectives = [objective.key(evaluator)[0] for objective in goal.objectives]
        tails: list[Any] = [key for key in (*limits, *self.objectives) if isinstance(key.factored, FactoredTail)]
        wanted_high = all((key.sign > 0) == key.factored.down for key in tails)
        if (
            len({(key.factored.solver, key.factored.t) for key in tails}) != 1
            or not wanted_high
            or len(self.objectives) > 2
        ):
            return
        if len(set(tails).intersection(limits)) > 1 or (
            len(self.objectives) == 2 and sum(key in tails for key in self.objectives) != 1
        ):
            return
        self.tail, self.limit = tails[0], limits.get(tails[0], np.inf)
        ranked = [each for each, key in zip(goal.objectives, self.objectives, strict=True) if key not in tails]
        self.columns = [objective_column(evaluator, objective, limits) for objective in ranked]
        self.ranks_a_sum = bool(ranked)
        self.columns += [limit_column(key, limit) for key, limit in limits.items() if key not in tails]
        measure = next(each.solved.measure for each in goal.metrics if isinstance(each.solved, Tail))
        self.planner = evaluator.planner(View(measure))
        opened, leaves, pending = [], {}, [system.top]
        while pending:
            item = system.items[pending.pop()]
            if item.name != system.top and self._is_leaf(item.name):
                leaves[item.name] = with_time(self.planner.item(item.name).dims, self.tail.factored.t)
            elif item not in opened:
                opened.append(item)
                pending += [name for name, _ in used_names(item)]
        if self.tail.factored.solver is not self.planner.item(system.top) or not all(map(self._is_plain, opened)):
            return
        self.leaves, hubs = leaves, behaviour_dims(*opened)
        # Copies of one block follow the same axes, and so cannot be chosen apart.
        hubs = hubs.union(
            *(
                leaves.get(name, ())
                for item in opened
                for name, copies in used_names(item)
                if copies and not system.items[name].shared
            )
        )
        ties = [term.dims for column in self.columns for term in column.terms]
        self.staging = Staging(system, ties, hubs, list(leaves.values()))
        self.cases = self.staging.cases

    def _is_plain(self, item: Any) -> bool:
        return isinstance(item, (GateSpec, NetworkSpec, TreeSpec)) and not self.planner.needs_chain(item)

    def _is_leaf(self, name: str) -> bool:
        item = self.planner.system.items[name]
        if self.planner.sharing.loose_ends(name):
            return False
        small = isinstance(item, ComponentSpec) or prod(dim.size for dim in self.planner.item(name).dims) <= _LEAF
        return small or not self._is_plain(item)

    def search(self) -> Iterator[Found]:
        clock, on_tail = self.goal.clock, isinstance(self.objectives[0].factored, FactoredTail)
        for case in self.staging.each_case(clock):
            problem = _Problem(self, case)
            limits = np.array([*(column.limit for column in self.columns), self.limit])
            if len(self.objectives) == 1:
                best, _ = problem.solve(limits, -1 if on_tail else 0, clock)
                key = (lambda score: score) if on_tail else self.columns[0].key
                yield Found(best.numbers, key(best.bound), None if best.key is None else key(best.key))
                continue
            # The front, from its most reliable end: each search must spend less than the last.
            while not clock.stopped and (found := problem.solve(limits, -1, clock))[1] is not None:
                yield found[0]
                limits[0] = found[1][0] - TOLERANCE * abs(found[1][0]) - 5e-324


class _Problem:
    """The levels of the diagram, and after them the stages that only cost something."""

    def __init__(self, network: Network, case: Case) -> None:
        system, factored = network.planner.system, network.tail.factored
        layout = lay_out(system, case.design, whole=network.leaves.__contains__)
        self.monotone = not any(isinstance(node, Parity) for node in layout.nodes)
        with within_limit(system.top, "a search", "Fix some axes with --set, and use sweep."):
            variables, table = flat_diagram(layout)
            self.nodes, self.branches, self.constants = _levelled(table, len(variables))
        tables = case.tables([*network.columns, Column((), 1.0)])
        self.levels: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        unused = dict.fromkeys(range(len(tables)))
        for variable in variables:
            assert isinstance(variable, Whole)
            stage = network.staging.stage_of(network.leaves[variable.name])
            box, own = case.boxes[stage], (tables[stage][:, :-1], case.numbers[stage])
            tails = network.planner.item(variable.name).solve(box, factored.t)
            chances = np.column_stack([np.broadcast_to(each, box.shape()).ravel() for each in tails[:2]])
            self.levels.append((chances, own[0] * (stage >= 0), own[1] * (stage >= 0)))
            unused.pop(stage, None)
        for stage in unused:
            self.levels.append(
                (np.tile([1.0, 0.0], (len(tables[stage]), 1)), tables[stage][:, :-1], case.numbers[stage])
            )
            self.branches.append(np.repeat(np.arange(len(self.constants)), 2).reshape(-1, 2))
            self.nodes.append(self.nodes[-1] + len(self.constants))
        self.down, self.ranks_a_sum = factored.down, network.ranks_a_sum

    def solve(self, limits: np.ndarray, objective: int, clock: Clock) -> tuple[Found, np.ndarray | None]:
        """The best design, and its sums if there is one. The objective is a sum's column, or -1 for the probability."""
        found, sums = self._solve(limits, objective, self.down, clock)
        if objective < 0 and found.key is not None and (found.key > 0.99 if self.down else found.key < 0.01):
            # Only the other tail has the digits. The best is no worse than this design, and so within its limit too.
            again = self._solve(np.append(limits[:-1], np.inf), objective, not self.down, clock)
            return (found._replace(key=None), sums) if clock.stopped else again
        return found, sums

    def _solve(self, limits: np.ndarray, objective: int, down: bool, clock: Clock) -> tuple[Found, Any]:
        """The same by the chance of failure if `down`, and else by the chance of working, negated."""
        nothing, shift = Found(self.levels[0][2][:0], np.inf), float(objective < 0 and not down)
        if (kept := affordable([amounts for _, amounts, _ in self.levels], limits[:-1])) is None:
            return nothing, None
        levels = []
        for (chances, amounts, numbers), rows in zip(self.levels, kept, strict=True):
            if self.monotone:
                with np.errstate(divide="ignore", over="ignore"):
                    scores = np.column_stack([amounts[rows], chances[rows, 1] / chances[rows, 0]])
                rows = rows[undominated(np.roll(scores, objective < 0, axis=1), numbers[rows], [np.inf])]
            levels.append((chances[rows], amounts[rows], numbers[rows]))
        least = np.sum([amounts.min(axis=0) for _, amounts, _ in levels], axis=0)
        most = np.sum([amounts.max(axis=0) for _, amounts, _ in levels], axis=0)
        room = np.minimum(limits[:-1], most) - least + 1e-14 * np.abs(least)
        count = max(len(room), 3)
        chances, numbers = (np.concatenate([level[part] for level in levels]) for part in (0, 2))
        chances = np.hstack([chances, np.log(np.maximum(chances, 1e-300))])
        amounts = np.zeros((len(chances), count))
        amounts[:, : len(room)] = np.concatenate([each - each.min(axis=0) for _, each, _ in levels])
        options = np.cumsum([0, *(len(level[0]) for level in levels)])
        tree = Tree(
            options, np.array(self.nodes), np.concatenate(self.branches), chances, amounts, numbers, *[np.empty(0)] * 3
        )
        hunt = Hunt(tree, 1.0 - self.constants if down else -1.0 * self.constants, clock)
        budgets = np.concatenate([room * (1 + 1e-14), np.zeros(count - len(room)), limits[-1:]])
        bound = hunt.best_chance(budgets) if objective < 0 else least[0] + hunt.least_sum(budgets, least[0])
        if hunt.best[0] == np.inf:
            return nothing._replace(bound=bound + shift), None
        sums = least + hunt.best[1 : 1 + len(least)]
        if self.ranks_a_sum and least[0] < 10 * sums[0] <= 0:
            raise Unresolved  # a sum that is wanted high is counted down from its greatest, which is far above this
        return Found(hunt.winner[None], bound + shift, hunt.best[0] + shift if objective < 0 else sums[0]), sums


def _levelled(table: np.ndarray, levels: int) -> tuple[list[int], list[np.ndarray], np.ndarray]:
    """The diagram with a node on every level that a path passes: where each level starts, its branches, its ends."""
    level_of = np.append([levels, levels], table[:, 0])
    alive, nodes, branches = np.array([len(table) + 1]), [0, 1], []
    if not levels:
        alive = table[:1, 1]
    for level in range(levels):
        tested = level_of[alive] == level
        alive, places = np.unique(
            np.where(tested[:, None], table[np.maximum(alive - 2, 0), 1:], alive[:, None]), return_inverse=True
        )
        branches.append(places.reshape(-1, 2))
        nodes.append(nodes[-1] + len(alive))
        if nodes[-1] > _MOST_NODES:
            raise MemoryError
    return nodes, branches, alive.astype(float)
