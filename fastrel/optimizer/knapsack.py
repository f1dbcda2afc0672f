"""The multiple-choice knapsack problem with several limits: take one option xₛ from each stage s, so as to

    minimise Σ f(xₛ)  subject to  Σ gₖ(xₛ) ≤ bₖ for each k.

A stage's scores are an array [option, (f, g₁, g₂, …)], in the order of the options' numbers, and `limits` are the most
that each of their sums may be. Designs are built a stage at a time by dynamic programming, which drops the dominated.
That alone gives a front.

For one objective, any Lagrange multipliers λ ≥ 0 give the lower bound Σ min (f + λ·g) − λ·b. An option's *reduced
cost* is its f + λ·g less the least in its stage, and a design's score is at least the bound plus its reduced costs.
Only designs within some total of reduced cost are built, and that total is raised until it covers the best one found.

Source, for the problem and for dominance: Kellerer, Pferschy and Pisinger (2004), "Knapsack Problems".
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.optimizer.knapsack import fitting_pairs
from ..kernels.optimizer.multipliers import maximise_dual
from ..sweeps.request import MOST_KEPT
from .best_first import Incumbent
from .goal import Clock
from .options import Options, affordable, taken, undominated

_AT_ONCE = 2**18  # pairs of a partial design and an option
_BEAM = 128
_FEW = 48  # partial designs, which cost less to carry than to compare


class Stages(NamedTuple):
    """The `tables` of scores. `numbers(stage)` is [option, limb], which for many long stages is too much to keep."""

    tables: list[np.ndarray]
    numbers: Callable[[int], np.ndarray]


def best_sum(stages: Stages, limits: np.ndarray, scale: float, clock: Clock) -> "ReducedCostSearch | None":
    """The ended search for the first design of the least score, or None if plainly no design is within the limits."""
    if (problem := _presolved(stages, limits, [scale])) is None:
        return None
    search = ReducedCostSearch(*problem, scale, clock)
    with clock.stoppable():
        search.deepen()
    if clock.stopped:  # a beam search is quick, though it proves nothing
        search.within(search.limits[0], _BEAM)
    return search


def _presolved(stages: Stages, limits: np.ndarray, scales: Sequence[float]) -> tuple[list[Options], np.ndarray] | None:
    """The same problem without the options that cannot help, and the limits that cannot bind."""
    tables, kept = list(stages.tables), dict[int, np.ndarray]()
    least, most = (np.array([end.reduce(table) for table in tables]) for end in (np.minimum, np.maximum))
    if not (most - least <= limits - least.sum(axis=0)).all():
        if (fitting := affordable(tables, limits)) is None:
            return None
        for place, rows in enumerate(fitting):
            if len(rows) < len(tables[place]):
                kept[place], tables[place] = rows, taken(tables[place], rows)
                most[place] = tables[place].max(axis=0)
    binding = most.sum(axis=0) > limits
    binding[: len(scales)] = True
    useful = []
    for place, table in enumerate(tables if binding.all() else [table[:, binding] for table in tables]):
        rows = undominated(table, None, scales)
        numbers = stages.numbers(place).take(kept[place].take(rows) if place in kept else rows, axis=0)
        useful.append(Options(taken(table, rows), numbers))
    return useful, limits[binding]


def lagrange_multipliers(tables: list[np.ndarray], limits: np.ndarray) -> np.ndarray:
    """(1, λ₁, λ₂, …), for the highest bound."""
    if len(limits) == 1:
        return np.ones(1)
    values, starts = np.ascontiguousarray(np.concatenate(tables).T), np.cumsum([0, *map(len, tables)])
    least = np.minimum.reduceat(values, starts[:-1], axis=1)
    values -= least.repeat(starts[1:] - starts[:-1], axis=1)
    room, most = limits - least.sum(axis=1), values.max(axis=1)
    room = np.where((room > 0) & (room < np.inf), room, np.inf)
    room[0], multipliers = max(most[0], 1e-300), np.zeros(len(limits) - 1)
    with np.errstate(over="ignore", invalid="ignore"):
        maximise_dual(values / room[:, None], starts, 100.0 * len(tables), multipliers)
        multipliers = multipliers * room[0] / room[1:]
        # Any multipliers give a true bound, so one that could overflow is dropped.
        sizes = most[1:] + np.abs(least[1:]).sum(axis=1)
        return np.append(1.0, np.where(multipliers * sizes < 1e290, multipliers, 0.0))


def first_of_equals(stages: Stages, number: np.ndarray, rows: list[int], limits: np.ndarray) -> np.ndarray:
    """A design's number, after each stage in turn has gone back from its row to the first that keeps within the limits.

    The search drops an option that is worse than another in its own stage, however little that matters to the whole.
    """
    total = np.sum([table[row] for table, row in zip(stages.tables, rows, strict=True)], axis=0)
    for place, (table, row) in enumerate(zip(stages.tables, rows, strict=True)):
        totals = total + (table[: row + 1] - table[row])
        if (fits := (totals <= limits).all(axis=1))[first := int(fits.argmax())] and first < row:
            total, own = totals[first], stages.numbers(place)
            number = number + (own[first] - own[row])
    return number


class ReducedCostSearch(Incumbent):
    """`dual` is the Lagrangian bound, known to within `noise`. No design is below `bound` but those offered.

    `options` are those of all the stages in one list, in which each stage begins at one of the `starts`.
    """

    def __init__(self, stages: list[Options], limits: np.ndarray, scale: float, clock: Clock) -> None:
        super().__init__(stages[0], limits, scale)
        self.clock, sizes = clock, [len(stage.scores) for stage in stages]
        self.multipliers = multipliers = lagrange_multipliers([stage.scores for stage in stages], limits)
        self.options = Options(*map(np.concatenate, zip(*stages, strict=True)))
        self.starts = np.cumsum([0, *sizes[:-1]])
        relaxed = self.options.scores @ multipliers
        least = np.minimum.reduceat(relaxed, self.starts)
        self.reduced_costs, self.weights = relaxed - least.repeat(sizes), self._surrogates()
        self.noise = 1e-14 * float(np.abs(least).sum() + multipliers[1:] @ np.abs(limits[1:]))
        self.dual = self.bound = float(least.sum() - multipliers[1:] @ limits[1:])
        worst = float(np.maximum.reduceat(self.options.scores[:, 0], self.starts).sum())
        self.limits[0] = min(limits[0], worst + self.margin(worst) + 1e-13 * abs(worst))

    def deepen(self) -> None:
        """Search under ever higher ceilings, beginning with about as many options open as there are limits to meet."""
        costs = np.sort(self.reduced_costs[self.reduced_costs > 1e3 * self.noise])
        allowed = costs[min(2 * len(self.limits), len(costs) - 1)] if len(costs) else np.inf
        while True:
            built = self.within(ceiling := min(self.dual + allowed, self.limits[0]))
            if self.limits[0] <= ceiling:
                return
            self.bound = ceiling
            allowed *= 2.5 if built < 3000 else 1.3

    def within(self, ceiling: float, beam: int | None = None) -> int:
        """Offer the best design whose score is at most the ceiling, and count the partial designs that were built."""
        allowed = ceiling - self.dual + self.noise + 1e-14 * abs(ceiling)
        if allowed < 0:
            return 0
        options, starts = self._open(allowed)
        weights, stages = self.weights, [slice(*ends) for ends in pairwise([*starts, len(options.scores)])]
        weighed = options.scores @ weights
        least = np.minimum.reduceat(weighed, starts)
        limits = np.append(ceiling, self.limits[1:])
        # What each stage adds to the limits: an allowance for rounding, less the least that the later stages take.
        spare = np.zeros_like(least) + 1e-14 * (np.abs(least).sum(axis=0) + np.abs(limits) @ weights)
        spare[:-1] -= least[:0:-1].cumsum(axis=0)[::-1]
        # Ties are judged by the least size that the best score can have, which lies between the dual and the ceiling.
        margin = self.margin(max(self.dual - self.noise, -ceiling, 0.0)) / len(stages)
        pending, built = [(0, options.zero())], 0
        while pending:
            place, partial = pending.pop()
            if beam is None:
                self.clock.tick()
            own = weighed[stages[place]]
            if len(partial.scores) > 1 and len(partial.scores) * len(own) > _AT_ONCE:
                order = np.argsort(-(partial.scores @ self.multipliers))
                pending += [(place, partial.take(half)) for half in np.array_split(order, 2)]
                continue
            limits[0], spent = min(ceiling, self.limits[0]), partial.scores @ weights
            room, pairs = limits @ weights + spare[place], np.empty((2, len(spent) * len(own)), np.int64)
            rows, chosen = pairs[:, : fitting_pairs(spent, own, room, pairs)]
            if beam is not None and len(rows) > 8 * beam:
                slack = (room - spent[rows] - own[chosen])[:, weights[0] > 0].min(axis=1)
                rows, chosen = pairs[:, np.argsort(-slack)[: 8 * beam]]
            grown, built = partial.plus(options, rows, chosen + starts[place]), built + len(rows)
            if place + 1 == len(stages):
                self.offer(grown)
            elif len(rows):
                grown = grown.take(undominated(*grown, [self.scale], margin)) if len(rows) > _FEW else grown
                pending.append((place + 1, grown))
        return built

    def _open(self, allowed: float) -> tuple[Options, list[int]]:
        """The options within this reduced cost, and where their stages start, the smallest stage first.

        The stages that have one option left are added up into one.
        """
        (rows,) = (self.reduced_costs <= allowed).nonzero()
        stage = self.starts.searchsorted(rows, side="right") - 1
        sizes = np.bincount(stage)
        options, settled = self.options.take(rows[sizes[stage].argsort(kind="stable")]), int((sizes == 1).sum())
        arrays = (np.concatenate([each[:settled].sum(axis=0, keepdims=True), each[settled:]]) for each in options)
        return Options(*arrays), [*accumulate([1, *sorted(sizes.tolist())[settled:]], initial=0)][:-1]

    def _surrogates(self) -> np.ndarray:
        """[score, constraint]: weighted sums of the limits, each of which every design must also meet.

        They are the Lagrangian, each limit alone, and the Lagrangian with one multiplier varied. The last kind catches
        a partial design that has spent too much, or too little, for the stages that are left.
        """
        alone = np.eye(len(self.limits))
        factors = np.where(alone[self.multipliers != 0][1:, None], np.array([[0.5], [0.85], [1.2], [2]]), 1)
        varied = factors.reshape(-1, len(alone)) * self.multipliers
        return np.concatenate([self.multipliers[None], alone, varied]).T


def front_of_sums(offered: Stages, limits: np.ndarray, scales: Sequence[float], clock: Clock) -> np.ndarray:
    """The numbers of designs among which is the whole front. If the clock stops it, they are thinned, and miss some."""
    if (problem := _presolved(offered, limits, scales)) is None:
        return offered.numbers(0)[:0]
    stages, limits = problem
    least = np.array([stage.scores.min(axis=0) for stage in stages])
    # What may be spent up to each stage. Only after the last do the limits hold exactly.
    rooms = np.vstack([limits + 1e-14 * np.abs(limits) - np.cumsum(least[::-1], axis=0)[-2::-1], limits])
    partial, done = stages[0].zero(), 0
    with clock.stoppable():
        for stage, room in zip(stages, rooms, strict=True):
            partial, done = _grown(partial, stage, room, scales, clock), done + 1
    for stage, room in zip(stages[done:], rooms[done:], strict=True):
        thinned = partial.take(slice(None, None, len(partial.scores) // (8 * _BEAM) + 1))
        partial = _grown(thinned, stage, room, scales, Clock())
    return partial.numbers


def _grown(partial: Options, stage: Options, room: np.ndarray, scales: Sequence[float], clock: Clock) -> Options:
    """One step of the dynamic programme: the undominated among all that one more stage makes of partial designs."""
    grown, step = partial.take(slice(0)), max(1, 4 * _AT_ONCE // len(stage.scores))
    for start in range(0, len(partial.scores), step):
        clock.tick()
        some = partial.take(slice(start, start + step))
        grown = grown.joined(some.plus(stage, *np.nonzero((some.scores[:, None] + stage.scores <= room).all(axis=2))))
        grown = grown.take(undominated(*grown, scales))
        if len(grown.scores) > MOST_KEPT:
            raise InputError(f"the front needs over {MOST_KEPT:,} designs in memory. Narrow it with --where.")
    return grown
