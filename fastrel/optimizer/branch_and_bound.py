"""Branch and bound on a decision diagram: one option for each variable, within budgets on the sums of their amounts.

The diagram's *value* is Σ over its paths of the product of their p and q, times the constant at the end. The objective
is the least value, or the least first amount under a limit on the value. `budgets` are those limits: one for each
amount, and last the value's.

The search is best-first over domains, which are split here until `tangent_bound` is tight on them. The kernel then
searches each depth-first, and returns often enough for the clock.

Source, for the method: Land and Doig (1960), "An automatic method of solving discrete programming problems".
"""

import numpy as np

from ..kernels.optimizer.branch_and_bound import UNREACHABLE, DepthFirstState, bound_level, branch
from ..kernels.optimizer.tangent_bound import Domain, LayeredDiagram, TangentBound, tighten
from ..rounding import TOLERANCE
from .best_first import best_first
from .goal import Clock

_ENTRIES = 2**23  # of the table of bounds
_GRID_WORK = 1e9
_FEW_LEVELS = 3  # with no more left, the table of bounds is tight enough alone
_LOSS = 0.05  # of the tangent bound, below which a domain is not split
_STEPS = 2**16


class BranchAndBound:
    """`ends` are the diagram's constants. `offset` is None if the objective is the value, and else what was taken off
    the first amount to make its least 0. The best design is left in `state`.
    """

    def __init__(self, diagram: LayeredDiagram, ends: np.ndarray, offset: float | None, clock: Clock) -> None:
        self.diagram, self.ends, self.clock, self.levels = diagram, ends, clock, len(diagram.options) - 1
        (options, amounts), limbs = diagram.amounts.shape, diagram.numbers.shape[1]
        self.state = DepthFirstState(
            limits=np.empty(amounts + 1),
            objective=amounts if offset is None else 0,
            offset=float(offset or 0),
            tolerance=TOLERANCE,
            best=np.full(1, np.inf),
            best_amounts=np.full(amounts, np.inf),
            best_number=np.full(limbs, 2**62),
            depth=np.zeros(1, np.int64),
            reach=np.zeros((3, diagram.nodes[-1])),
            used=np.zeros((self.levels + 1, amounts)),
            number=np.zeros((self.levels + 1, limbs), np.int64),
            queue=np.zeros(options, np.int64),
            queue_bounds=np.zeros(options),
            waiting=np.full(self.levels, -1),
            left=np.zeros(amounts),
        )
        self.state.reach[0, 0] = 1.0

    def least_value(self, budgets: np.ndarray) -> float:
        """Search, and give a lower bound."""
        self._tabulate_bounds(budgets)
        return float(max(self.diagram.bounds[-1, 0], min(self._search(budgets), self.state.best[0])))

    def least_amount(self, budgets: np.ndarray) -> float:
        """The same for the first amount. Its budget is raised by degrees, since a little more room costs much time."""
        self._tabulate_bounds(budgets)
        by_budget = self.diagram.bounds[:, 0].reshape(-1, self.diagram.cells[0])[-1]
        step, hopeless = float(self.diagram.steps[0]), int(np.count_nonzero(by_budget > budgets[-1]))
        if hopeless == len(by_budget):
            return np.inf
        proven, best = hopeless * step * (1 - 1e-9) if hopeless else 0.0, self.state.best

        def enough() -> float:
            return min(budgets[0], best[0] + TOLERANCE * abs(best[0] + self.state.offset))

        self._search(budgets, only_dive=True)
        while not self.clock.stopped:
            trial = np.append(min(1.15 * proven + step, enough()), budgets[1:])
            self._tabulate_bounds(trial)
            self._search(trial)
            if self.clock.stopped or trial[0] >= enough():
                break
            proven = trial[0]
        return proven

    def _tabulate_bounds(self, budgets: np.ndarray) -> None:
        """Lay as fine a grid as time and memory allow over the budgets that can bind, and bound each node on it."""
        diagram = self.diagram
        most = np.add.reduce(np.maximum.reduceat(diagram.amounts[:, :3], diagram.options[:-1]))
        binding, work = budgets[:3] < most, float(np.diff(diagram.nodes)[:-1] @ np.diff(diagram.options))
        binding[0] = most[0] > 0
        side = min(_ENTRIES / diagram.nodes[-1], _GRID_WORK / work, 2**15) ** (1 / max(binding.sum(), 1))
        cells = np.where(binding & (budgets[:3] > 1e-300), min(max(int(side), 2), 1024), 1)
        diagram = diagram._replace(cells=cells, steps=np.where(cells > 1, budgets[:3] / (cells - 0.5), np.inf))
        table = np.full((diagram.nodes[-1], *cells[::-1]), UNREACHABLE)
        table[diagram.nodes[-2] :] = self.ends[:, None, None, None]
        for level in reversed(range(self.levels)):
            bound_level(diagram, level, table)
        self.diagram = diagram._replace(bounds=np.ascontiguousarray(table.reshape(len(table), -1).T))

    def _search(self, budgets: np.ndarray, only_dive: bool = False) -> float:
        """Give the least bound of the domains that are left unsearched."""
        diagram, state, tangent = self.diagram, self.state, self._tangent_bound()
        state.limits[:], root = np.append(budgets[:-1], min(budgets[-1], 1 + 1e-9)), _top_of(tangent.domains)
        state.depth[0], state.waiting[:] = 0, -1
        with self.clock.stoppable():  # a first dive, for a design to beat
            branch(diagram, state, tangent, _STEPS // 8 + 100 * self.levels)

        def split(bound: float, domain: Domain) -> list[tuple[float, Domain]]:
            if len(tangent.option_bounds):  # without tangents nothing is split, and the dive goes on
                for stack, array in zip(tangent.domains, domain, strict=True):
                    stack[0] = array
                if (halves := self._halves(tangent, bound)) is not None:
                    return halves
                state.depth[0], state.waiting[:] = 0, -1
            branch(diagram, state, tangent, _STEPS)
            while state.depth[0] >= 0:
                self.clock.tick()
                branch(diagram, state, tangent, _STEPS)
            return []

        if only_dive or self.clock.stopped:
            return -np.inf
        return best_first(root, split, lambda: state.limits[-1], self.clock) if state.depth[0] >= 0 else np.inf

    def _halves(self, tangent: TangentBound, known: float) -> list[tuple[float, Domain]] | None:
        """The domain at depth 0 split in two, or nothing if it is hopeless, or None if its bound is tight enough.

        A blend of weak and strong options has a p and a q that add up to less than 1, and that loss loosens the bound.
        So the level that loses most is split into its weaker and its stronger options.
        """
        diagram, limits, logs = self.diagram, self.state.limits, self.diagram.chances[:, 2:]
        if (bound := tighten(diagram, tangent, 0, self.state.reach[0], limits[:-1], limits[-1])) == np.inf:
            return []
        domain = _top_of(tangent.domains)
        losses = (1 - np.exp(domain.points).sum(axis=1)) * tangent.slopes[:, :2].sum(axis=1)
        level = int(losses.argmax())
        first = diagram.options[level]
        options = domain.open[first : first + domain.counts[level]]
        weaker = logs[options, 0] < domain.points[level, 0]
        if losses.sum() < _LOSS or weaker.all() or not weaker.any():
            return None
        halves = domain, _top_of(tangent.domains)
        for half, kept in zip(halves, (options[weaker], options[~weaker]), strict=True):
            half.open[first : first + len(kept)], half.counts[level] = kept, len(kept)
            half.points[level] = half.points[level].clip(logs[kept].min(axis=0), logs[kept].max(axis=0))
        return [(max(known, bound), half) for half in halves]

    def _tangent_bound(self) -> TangentBound:
        """Every option is open, and each level's tangent touches at the mean of its options."""
        diagram, (options, amounts) = self.diagram, self.diagram.amounts.shape
        used, counts = self.levels > _FEW_LEVELS and self.ends.min() >= 0, np.diff(diagram.options)
        means = np.add.reduceat(diagram.chances[:, 2:], diagram.options[:-1]) / counts[:, None]
        root = Domain(np.arange(options), counts, means, np.zeros(amounts))
        return TangentBound(
            domains=Domain(*(np.repeat(each[None], self.levels - _FEW_LEVELS if used else 1, axis=0) for each in root)),
            option_bounds=np.zeros(options * used),
            slopes=np.zeros((self.levels, 3)),
            flows=np.zeros((2, diagram.nodes[-1])),
            costs=np.zeros(options),
            moments=np.zeros((amounts + 2, amounts)),
        )


def _top_of(stack: Domain) -> Domain:
    """A copy of the domain at depth 0."""
    return Domain(*(each[0].copy() for each in stack))
