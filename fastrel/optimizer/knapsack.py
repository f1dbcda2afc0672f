"""One option from each stage, for the least sum of one score, or for a front, within limits on the sums of others.

The designs are built up a stage at a time, dropping the dominated. For one objective, Lagrange multipliers give each
option a *regret*: the least that choosing it adds to the lower bound. Only designs within some total regret are built,
and that total is raised until it covers the best design found.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.optimizer.multipliers import best_prices
from ..rounding import TOLERANCE
from ..sweeps.request import MOST_KEPT
from .decomposition import affordable
from .dominance import undominated
from .goal import STOPS, Clock, Found

_AT_ONCE = 2**18  # pairs of a partial design and an option
_BEAM = 128


class Options(NamedTuple):
    """Options of a stage, or partial designs."""

    scores: np.ndarray
    numbers: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Options":
        return Options(self.scores[rows], self.numbers[rows])

    def plus(self, other: "Options", rows: np.ndarray, others: np.ndarray) -> "Options":
        return Options(self.scores[rows] + other.scores[others], self.numbers[rows] + other.numbers[others])


def joined(parts: list[Options]) -> Options:
    return Options(*map(np.concatenate, zip(*parts, strict=True)))


def reduced(
    stages: list[Options], limits: np.ndarray, scales: Sequence[float]
) -> tuple[list[Options], np.ndarray] | None:
    """The same problem without the options that cannot help, and the limits that cannot bind."""
    if (kept := affordable([stage.scores for stage in stages], limits)) is None:
        return None
    stages = [stage.take(rows) for stage, rows in zip(stages, kept, strict=True)]
    binding = sum(stage.scores.max(axis=0) for stage in stages) > limits
    binding[: len(scales)] = True
    stages = [Options(stage.scores[:, binding], stage.numbers) for stage in stages]
    return [stage.take(undominated(*stage, scales)) for stage in stages], limits[binding]


def prices_of(tables: list[np.ndarray], limits: np.ndarray) -> np.ndarray:
    """The Lagrange multipliers of the limits, after a 1 for the objective."""
    least = np.array([table.min(axis=0) for table in tables])
    values = np.concatenate([table - own for table, own in zip(tables, least, strict=True)])
    room = limits - least.sum(axis=0)
    room = np.where((room > 0) & (room < np.inf), room, np.inf)
    room[0], prices = max(values[:, 0].max(), 1e-300), np.zeros(len(limits) - 1)
    if not len(prices):
        return np.ones(1)
    with np.errstate(over="ignore", invalid="ignore"):
        starts = np.cumsum([0, *map(len, tables)])
        best_prices(np.ascontiguousarray((values / room).T), starts, 100.0 * len(tables), prices)
        prices = prices * room[0] / room[1:]
        # Any prices give a true bound, so one that could overflow is dropped.
        sizes = values[:, 1:].max(axis=0) + np.abs(least[:, 1:]).sum(axis=0)
        return np.append(1.0, np.where(prices * sizes < 1e290, prices, 0.0))


def best_sum(stages: list[Options], limits: np.ndarray, scale: float, clock: Clock) -> tuple[Found, float] | None:
    """The first design of the least score, and that score, or None if there is none within the limits."""
    if (problem := reduced(stages, limits, [scale])) is None:
        return None
    search = _Search(*problem, scale, clock)
    try:
        search.deepen()
    except STOPS as reason:
        clock.stop(reason)
        search.beam()
    return Found(search.best.numbers, search.proven), float(search.best.scores[:, 0].min(initial=np.inf))


def first_of_equals(stages: list[Options], rows: list[int], limits: np.ndarray) -> np.ndarray:
    """The number of a design, after each stage in turn has gone back to its first option that keeps within the limits.

    The search drops an option that is worse than another in its own stage, however little that matters to the whole.
    """
    total = np.sum([stage.scores[row] for stage, row in zip(stages, rows, strict=True)], axis=0)
    number = np.zeros_like(stages[0].numbers[:1])
    for stage, row in zip(stages, rows, strict=True):
        totals = total + (stage.scores[:row] - stage.scores[row])
        if (fits := (totals <= limits).all(axis=1)).any():
            row = int(fits.argmax())
            total = totals[row]
        number += stage.numbers[row]
    return number


class _Search:
    def __init__(self, stages: list[Options], limits: np.ndarray, scale: float, clock: Clock) -> None:
        self.stages, self.limits, self.scale, self.clock = stages, limits.copy(), scale, clock
        self.best, self.built = stages[0].take(slice(0)), 0
        self.prices = prices_of([stage.scores for stage in stages], limits)
        priced = [stage.scores @ self.prices for stage in stages]
        self.regrets, spent = [each - each.min() for each in priced], float(self.prices[1:] @ limits[1:])
        self.noise = 1e-14 * (sum(abs(each.min()) for each in priced) + float(self.prices[1:] @ np.abs(limits[1:])))
        self.floor = self.proven = sum(each.min() for each in priced) - spent
        worst = sum(stage.scores[:, 0].max() for stage in stages)
        self.limits[0] = min(limits[0], worst + self.margin(worst) + 1e-13 * abs(worst))

    def margin(self, score: float) -> float:
        return TOLERANCE * min(abs(score), self.scale)

    def deepen(self) -> None:
        # Begin with about as many options open as there are limits to adjust to.
        seconds = np.sort(np.concatenate(self.regrets))[len(self.stages) :]
        seconds = seconds[seconds > 1e3 * self.noise]
        allowed = seconds[min(2 * len(self.limits), len(seconds) - 1)] if len(seconds) else np.inf
        while True:
            self.built, ceiling = 0, min(self.floor + allowed, self.limits[0])
            self.within(ceiling, None)
            if self.limits[0] <= ceiling:
                return
            self.proven = ceiling
            allowed *= 2.5 if self.built < 3000 else 1.3

    def beam(self) -> None:
        """A quick search that proves nothing."""
        self.within(self.limits[0], _BEAM)

    def within(self, ceiling: float, width: int | None) -> None:
        """Find the best design whose score is at most the ceiling."""
        allowed = ceiling - self.floor + self.noise + 1e-14 * abs(ceiling)
        if allowed < 0:
            return
        stages = [stage.take(regrets <= allowed) for stage, regrets in zip(self.stages, self.regrets, strict=True)]
        settled = [stage for stage in stages if len(stage.scores) == 1]
        zero = Options(np.zeros((1, len(self.limits))), np.zeros_like(stages[0].numbers[:1]))
        start = Options(*(np.sum(arrays, axis=0) for arrays in zip(zero, *settled, strict=True)))
        stages = sorted((stage for stage in stages if len(stage.scores) > 1), key=lambda each: len(each.scores))
        stages = [start, *stages]
        # Each row of `views` weighs the scores into a sum that a design may not take past its own limit. Those that
        # vary one price tell a design that has spent too much, or too little, for the stages that are left.
        views = [self.prices, *np.eye(len(self.limits))]
        for limit in np.flatnonzero(self.prices)[1:]:
            views += [np.where(np.arange(len(self.prices)) == limit, f, 1) * self.prices for f in (0.5, 0.85, 1.2, 2)]
        weights = np.array(views).T
        viewed = [stage.scores @ weights for stage in stages]
        least = np.array([each.min(axis=0) for each in viewed])
        rest = np.vstack([np.cumsum(least[::-1], axis=0)[-2::-1], np.zeros(len(views))])
        noise = 1e-14 * (np.abs(least).sum(axis=0) + np.abs(np.append(ceiling, self.limits[1:])) @ weights)
        # Ties are judged by the least size that the best score can have, which lies between the floor and the ceiling.
        pending, margin = [(0, zero)], self.margin(max(self.floor - self.noise, -ceiling, 0.0)) / len(stages)
        while pending:
            place, partial = pending.pop()
            if width is None:
                self.clock.tick()
            if len(partial.scores) > 1 and len(partial.scores) * len(viewed[place]) > _AT_ONCE:
                order = np.argsort(-(partial.scores @ self.prices))
                pending += [(place, partial.take(half)) for half in np.array_split(order, 2)]
                continue
            room = np.append(min(ceiling, self.limits[0]), self.limits[1:]) @ weights + noise - rest[place]
            left = room - partial.scores @ weights
            rows, options = np.nonzero(viewed[place][:, 0] <= left[:, :1])
            spare = left[rows] - viewed[place][options]
            fits = np.flatnonzero((spare >= 0).all(axis=1))
            if width is not None and len(fits) > 8 * width:
                fits = fits[np.argsort(-spare[fits][:, weights[0] > 0].min(axis=1))[: 8 * width]]
            grown = partial.plus(stages[place], rows[fits], options[fits])
            self.built += len(fits)
            if len(fits) and place + 1 == len(stages):
                self.offer(grown)
            elif len(fits):
                grown = grown.take(undominated(*grown, [self.scale], margin)) if len(fits) > 16 else grown
                pending.append((place + 1, grown))

    def offer(self, designs: Options) -> None:
        """Pruning allows for rounding, and so lets too much through. Here the limits hold exactly."""
        designs = joined([self.best, designs.take(np.flatnonzero((designs.scores <= self.limits).all(axis=1)))])
        if not len(designs.scores):
            return
        least = float(designs.scores[:, 0].min())
        self.limits[0] = min(self.limits[0], least + self.margin(least))
        tied = designs.take(designs.scores[:, 0] <= least + self.margin(least))
        self.best = tied.take(np.lexsort(tied.numbers.T[::-1])[:1])


def front_of_sums(stages: list[Options], limits: np.ndarray, scales: Sequence[float], clock: Clock) -> Found | None:
    """Designs among which is the whole front. If the clock stops it, they are a thinned set, and may miss some."""
    if (problem := reduced(stages, limits, scales)) is None:
        return None
    stages, limits = problem
    least = np.array([stage.scores.min(axis=0) for stage in stages])
    # What may be spent up to each stage. Only after the last do the limits hold exactly.
    room = np.vstack([limits + 1e-14 * np.abs(limits) - np.cumsum(least[::-1], axis=0)[-2::-1], limits])
    partial, place = Options(np.zeros((1, len(limits))), np.zeros_like(stages[0].numbers[:1])), 0
    while place < len(stages) and len(partial.scores):
        stage = stages[place]
        try:
            if clock.stopped:
                partial = partial.take(slice(None, None, len(partial.scores) // (8 * _BEAM) + 1))
            grown, step = partial.take(slice(0)), max(1, 4 * _AT_ONCE // len(stage.scores))
            for start in range(0, len(partial.scores), step):
                if not clock.stopped:
                    clock.tick()
                some = partial.take(slice(start, start + step))
                fits = (some.scores[:, None] + stage.scores <= room[place]).all(axis=2)
                grown = joined([grown, some.plus(stage, *np.nonzero(fits))])
                grown = grown.take(undominated(*grown, scales))
                if len(grown.scores) > MOST_KEPT:
                    raise InputError(f"the front needs over {MOST_KEPT:,} designs in memory. Narrow it with --where.")
            partial, place = grown, place + 1
        except STOPS as reason:
            if clock.stopped:
                raise
            clock.stop(reason)
    return Found(partial.numbers)
