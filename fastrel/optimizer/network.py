"""The search of any structure of independent blocks, for one probability that is wanted high, and any sums.

The blocks at the top of the structure are opened, down to *leaves* that can be tabulated whole. Each leaf is a variable
of the structure's decision diagram, with options that have their own p, q and amounts. `branch_and_bound` chooses.
"""

from collections.abc import Iterator

import numpy as np

from ..analysis.factoring import FactoredTail
from ..analysis.planner import Planner
from ..analysis.solver import Solver, View, with_time
from ..kernels.optimizer.tangent_bound import LayeredDiagram
from ..model.layout import Parity, Whole, lay_out
from ..model.metrics import Tail
from ..model.structure import used_names
from ..model.system import ComponentSpec, GateSpec, ItemSpec, NetworkSpec, TreeSpec, behaviour_dims, count_designs
from ..sweeps.keys import limits_of
from .branch_and_bound import BranchAndBound
from .decomposition import SearchPlan, StagedSpace, Subproblem
from .goal import Found, Goal, just_below
from .options import Options, affordable, undominated
from .separable import PrecisionLost, scores_of

_LEAF = 4096  # designs of a block that is tabulated whole
_MOST_NODES = 2**17


def plan(goal: Goal) -> SearchPlan | None:
    """None unless the objectives are that probability, a sum, or one of each, and the top is a plain structure."""
    evaluator, system = goal.evaluator, goal.evaluator.system
    limits, keys = limits_of(evaluator, goal.conditions), [each.key(evaluator)[0] for each in goal.objectives]
    tails = {key: key.factored for key in (*limits, *keys) if isinstance(key.factored, FactoredTail)}
    sums = [objective for objective, key in zip(goal.objectives, keys, strict=True) if key not in tails]
    if len({(tail.solver, tail.t) for tail in tails.values()}) != 1 or len(sums) > 1 or len(keys) - len(sums) > 1:
        return None
    if len(tails.keys() & limits) > 1 or any((key.sign > 0) != tail.down for key, tail in tails.items()):
        return None
    key, tail = next(iter(tails.items()))
    tail_limit, scores = limits.pop(key, np.inf), scores_of(evaluator, sums, limits)
    planner = evaluator.planner(View(next(m.solved.measure for m in goal.metrics if isinstance(m.solved, Tail))))
    opened, leaves, pending = [], {}, [system.top]
    while pending:
        item = system.items[pending.pop()]
        if item.name != system.top and _is_leaf(planner, item):
            leaves[item.name] = planner.item(item.name)
        elif item not in opened:
            opened.append(item)
            pending += [name for name, _ in used_names(item)]
    if tail.solver is not planner.item(system.top) or not all(_is_plain(planner, item) for item in opened):
        return None

    def solve(subproblem: Subproblem) -> Iterator[Found]:
        problem = _DiagramProblem(subproblem, subproblem.stages(scores), leaves, tail, bool(sums))
        most = np.array([*(score.limit for score in scores), tail_limit])
        if len(sums) == len(keys):
            numbers, bound, best = problem.solve(most, by_chance=False)[0]
            yield Found(numbers, scores[0].key(bound), None if best is None else scores[0].key(best))
            return
        while True:  # a front is traced from its most reliable end
            found, spent = problem.most_reliable(most)
            yield found
            if not sums or not len(found.numbers):
                return
            most[0] = just_below(spent[0])

    dims = {name: with_time(leaf.dims, tail.t) for name, leaf in leaves.items()}
    # Copies of one block follow the same axes, and so cannot be chosen apart.
    copied = (name for item in opened for name, copies in used_names(item) if copies and not system.items[name].shared)
    linking = behaviour_dims(*opened).union(*(dims.get(name, ()) for name in copied))
    ties = [term.dims for score in scores for term in score.terms]
    return SearchPlan(StagedSpace(system, ties, linking, list(dims.values())), solve)


def _is_plain(planner: Planner, item: ItemSpec) -> bool:
    """Whether it is a Boolean function of its contents, and couples them in no other way."""
    return isinstance(item, (GateSpec, NetworkSpec, TreeSpec)) and not planner.needs_chain(item)


def _is_leaf(planner: Planner, item: ItemSpec) -> bool:
    if planner.sharing.loose_ends(item.name):
        return False
    small = isinstance(item, ComponentSpec) or count_designs(planner.item(item.name).dims) <= _LEAF
    return small or not _is_plain(planner, item)


class _DiagramProblem:
    """`levels` have the options of each variable, and then of each stage that only costs something.

    Their scores are [option, (the sums…, p, q)]. `limits` are on the sums and, last, on the key of the probability.
    `ranked` says that the first sum is an objective.
    """

    def __init__(
        self, problem: Subproblem, stages: list[Options], leaves: dict[str, Solver], tail: FactoredTail, ranked: bool
    ) -> None:
        from ..analysis.bdd.modules import flat_diagram, within_limit  # slow to import, and no series needs it

        self.down, self.ranked, self.clock, system = tail.down, ranked, problem.clock, problem.space.system
        layout = lay_out(system, problem.design, whole=leaves.__contains__)
        self.monotone = not any(isinstance(node, Parity) for node in layout.nodes)
        with within_limit(system.top, "a search", "Fix some axes with --set, and use sweep."):
            variables, table = flat_diagram(layout)
            self.nodes, self.branches, self.constants = _layered(table, len(variables))
        unused, self.levels = dict(enumerate(stages)), list[Options]()
        for variable in variables:
            assert isinstance(variable, Whole)
            stage = problem.space.stage_of(with_time(leaves[variable.name].dims, tail.t))
            box, (amounts, numbers) = problem.boxes[stage], unused.pop(stage, stages[-1].zero())
            p, q, _ = leaves[variable.name].solve(box, tail.t)
            chances = (np.broadcast_to(each, box.shape()).ravel() for each in (p, q))
            self.levels.append(Options(np.column_stack([amounts, *chances]), numbers))
        for amounts, numbers in unused.values():
            self.levels.append(Options(np.hstack([amounts, np.tile([1.0, 0.0], (len(amounts), 1))]), numbers))
            self.branches.append(np.repeat(np.arange(len(self.constants)), 2).reshape(-1, 2))
            self.nodes.append(self.nodes[-1] + len(self.constants))

    def most_reliable(self, limits: np.ndarray) -> tuple[Found, np.ndarray]:
        found, sums = self.solve(limits, by_chance=True)
        if found.best is not None and (found.best > 0.99 if self.down else found.best < 0.01):
            # Only the other tail has the digits. The best is no worse than this design, and so within its limit too.
            again = self.solve(np.append(limits[:-1], np.inf), by_chance=True, other_tail=True)
            return (found._replace(best=None), sums) if self.clock.stopped else again
        return found, sums

    def solve(self, limits: np.ndarray, by_chance: bool, other_tail: bool = False) -> tuple[Found, np.ndarray]:
        """The best design by the probability, or else by the first sum; and that design's sums."""
        down, nothing = self.down != other_tail, self.levels[0].numbers[:0]
        if (kept := affordable([level.scores[:, :-2] for level in self.levels], limits[:-1])) is None:
            return Found(nothing, np.inf), np.empty(0)
        levels = [level.take(rows) for level, rows in zip(self.levels, kept, strict=True)]
        if self.monotone:
            levels = [_undominated(level, by_chance) for level in levels]
        amounts = [level.scores[:, :-2] for level in levels]
        least, most = (np.sum([extreme(each, axis=0) for each in amounts], axis=0) for extreme in (np.min, np.max))
        room = np.minimum(limits[:-1], most) - least + 1e-14 * np.abs(least)
        padding = (0, max(3 - len(room), 0))  # the kernel's grid has three amounts
        chances = np.concatenate([level.scores[:, -2:] for level in levels])
        above_least = np.concatenate([each - each.min(axis=0) for each in amounts])
        diagram = LayeredDiagram(
            options=np.cumsum([0, *map(len, amounts)]),
            nodes=np.array(self.nodes),
            branches=np.concatenate(self.branches),
            chances=np.ascontiguousarray(np.hstack([chances, np.log(np.maximum(chances, 1e-300))])),
            amounts=np.ascontiguousarray(np.pad(above_least, [(0, 0), padding])),
            numbers=np.ascontiguousarray(np.concatenate([level.numbers for level in levels])),
        )
        # The diagram's value is the chance of failure, or else the chance of working, negated.
        ends = 1.0 - self.constants if down else -1.0 * self.constants
        search = BranchAndBound(diagram, ends, None if by_chance else least[0], self.clock)
        budgets = np.append(np.pad(room * (1 + 1e-14), padding), limits[-1])
        bound = search.least_value(budgets) + (not down) if by_chance else least[0] + search.least_amount(budgets)
        best, sums = search.state.best[0], least + search.state.best_amounts[: len(least)]
        if best == np.inf:
            return Found(nothing, bound), sums
        if self.ranked and least[0] < 10 * sums[0] <= 0:
            raise PrecisionLost  # a sum that is wanted high is counted down from its greatest, which is far above this
        return Found(search.state.best_number[None], bound, best + (not down) if by_chance else sums[0]), sums


def _undominated(level: Options, by_chance: bool) -> Options:
    """Where no failure can mend the system, an option is needless if another is as reliable and spends no more."""
    with np.errstate(divide="ignore", over="ignore"):
        scores = np.column_stack([level.scores[:, :-2], level.scores[:, -1] / level.scores[:, -2]])
    return level.take(undominated(np.roll(scores, by_chance, axis=1), level.numbers, [np.inf]))


def _layered(table: np.ndarray, levels: int) -> tuple[list[int], list[np.ndarray], np.ndarray]:
    """A diagram with a node on every level that a path passes: each level's first node, its branches, the constants.

    Row n of the `table` has the variable and the two branches of node n + 2. Nodes 0 and 1 are the constants.
    """
    level_of = np.append([levels, levels], table[:, 0])
    alive, nodes, branches = np.array([len(table) + 1]) if levels else table[:1, 1], [0, 1], []
    for level in range(levels):
        children = np.where((level_of[alive] == level)[:, None], table[np.maximum(alive - 2, 0), 1:], alive[:, None])
        alive, places = np.unique(children, return_inverse=True)
        branches.append(places.reshape(-1, 2))
        nodes.append(nodes[-1] + len(alive))
        if nodes[-1] > _MOST_NODES:
            raise MemoryError
    return nodes, branches, alive.astype(float)
