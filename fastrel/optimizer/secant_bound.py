"""Branch and bound on integrals over the mission, for a series of independent blocks.

At each time, the chance of being down is a concave function of a sum over the blocks: of their hazards, or of their
odds if the system pauses. Over any range of that sum it lies above its chord, which is additive. So chords give bounds
that remove options, which narrows the range and tightens the chords. What is left is split, until it is few enough to
list.
"""

import heapq
from collections.abc import Sequence
from itertools import count
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..analysis.closed_form.pause import odds_of
from ..analysis.renewal import quadrature
from ..analysis.solver import Solver
from ..laws.tails import hazard_of, hazard_rate
from ..rounding import TOLERANCE
from ..space import terms
from ..space.box import Box
from .decomposition import Case, affordable
from .goal import STOPS, Clock
from .knapsack import Options, best_sum, prices_of
from .separable import CERTAIN, Column, Unresolved

_LISTED = 512
_LONGEST_ODDS = 1e100


class Blend(NamedTuple):
    """A score: a column, plus so much for each hour of outage, each outage, and each outage an hour in the long run."""

    column: Column
    hourly: Sequence[terms.Term] = ()
    each: Sequence[terms.Term] = ()
    steady: Sequence[terms.Term] = ()


class Series(NamedTuple):
    """The independent members over the mission, and in the long run. Either list is empty if no score needs it."""

    timed: Sequence[Solver]
    steady: Sequence[Solver]
    paused: bool
    frequency: bool


class Chords:
    """`curves[stage][option, 0]` is the hazard or the odds at each time, and `[option, 1]` the failures per hour up.

    The last time is the long run.
    """

    def __init__(self, case: Case, blends: list[Blend], series: Series, clock: Clock) -> None:
        self.clock, self.paused, self.scale, fixed = clock, series.paused, blends[0].column.scale, case.boxes[-1]
        self.tables, self.numbers = case.tables([blend.column for blend in blends]), case.numbers
        hourly, each, steady = np.array([[terms.total(part, fixed) for part in blend[1:]] for blend in blends]).T
        end, stage_of = fixed(case.staging.system.mission_time), case.staging.stage_of
        ends = [
            _panel_ends(member, case.boxes[stage_of(member.dims)], end, series.frequency) for member in series.timed
        ]
        # A last sliver stands for the mission's end, by which a system that is never repaired has its one outage.
        t = quadrature.rule_over(np.unique(np.concatenate([*ends, [end * (1 + 1e-14)]])))
        weights = np.asarray(t.dim.weights)
        self.down_weights = np.vstack([np.outer(weights, hourly), 0 * steady])
        self.flux_weights = np.vstack([np.outer(weights, each * series.frequency), steady])
        self.down_weights[-2] += 0 if series.frequency else each
        self.curves = [np.zeros((len(table), 2, len(weights) + 1)) for table in self.tables]
        for member in series.timed:
            stage = stage_of(member.dims)
            self.curves[stage][..., :-1] += self._curves(member, case.boxes[stage].along(t.dim), t, len(weights))
        for member in series.steady:
            stage = stage_of(member.dims)
            self.curves[stage][..., -1:] += self._curves(member, case.boxes[stage], None, 1)

    def _curves(self, member: Solver, box: Box, t: Any, times: int) -> np.ndarray:
        tails = member.solve(box, t)
        size = odds_of(tails) if self.paused else np.minimum(hazard_of(tails.p, tails.q), CERTAIN)
        if tails.frequency is not None and np.max(size) > _LONGEST_ODDS:
            raise Unresolved  # outages are in proportion to the chance of working, however small
        size = np.minimum(size, _LONGEST_ODDS)
        both = (size, 0.0 if tails.frequency is None else hazard_rate(tails))
        return np.stack([np.broadcast_to(each, box.shape()).reshape(-1, times) for each in both], axis=1)

    def _tails(self, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (1 / (1 + size), size / (1 + size)) if self.paused else (np.exp(-size), -np.expm1(-size))

    def run(self, limits: np.ndarray) -> float:
        """Search for the `winner`, whose `scores` are then kept, and give a lower bound."""
        self.limits, self.best, self.winner, self.scores = (
            limits.copy(),
            np.inf,
            self.numbers[0][:0],
            self.tables[0][:0],
        )
        order = count()
        pending = [(-np.inf, next(order), [np.arange(len(table)) for table in self.tables])]
        try:
            while pending and pending[0][0] <= self.limits[0]:
                parts = self._refine(pending[0][2], dive=next(order) < 2 or self.best == np.inf)
                heapq.heappop(pending)
                for bound, part in parts:
                    heapq.heappush(pending, (bound, next(order), part))
                self.clock.tick()
        except STOPS as reason:
            self.clock.stop(reason)
        return pending[0][0] if pending else self.best

    def _chords(self, kept: list[np.ndarray]) -> list[np.ndarray]:
        """Tables whose sums are nowhere above the true scores."""
        curves = [each[rows] for each, rows in zip(self.curves, kept, strict=True)]
        lows = [each[:, 0].min(axis=0) for each in curves]
        low, high = np.sum(lows, axis=0), np.sum([each[:, 0].max(axis=0) for each in curves], axis=0)
        (p_low, q_low), (p_high, _), width = self._tails(low), self._tails(high), np.maximum(high - low, 1e-300)
        slope = p_low * p_high if self.paused else p_low * -np.expm1(-width) / width
        weights = np.concatenate([slope[:, None] * self.down_weights, p_high[:, None] * self.flux_weights])
        tables = []
        for table, rows, each, least in zip(self.tables, kept, curves, lows, strict=True):
            each[:, 0] -= least
            tables.append(table[rows] + each.reshape(len(rows), -1) @ weights)
        tables[-1] = tables[-1] + q_low @ self.down_weights
        return tables

    def _refine(self, kept: list[np.ndarray], dive: bool) -> list[tuple[float, list[np.ndarray]]]:
        """Settle a set of designs, or give its halves, each with a bound."""
        while prod(map(len, kept)) > _LISTED:
            tables = self._chords(kept)
            if dive:
                self._dive(kept, tables)
            limits, prices = self.limits + 1e-13 * np.abs(self.limits), prices_of(tables, self.limits)
            spent = float(prices[1:] @ np.where(prices[1:] > 0, limits[1:], 0))
            tables = [np.column_stack([table, table @ prices]) for table in tables]
            if (fitting := affordable(tables, np.append(limits, limits[0] + spent))) is None:
                return []
            before, kept = sum(map(len, kept)), [rows[own] for rows, own in zip(kept, fitting, strict=True)]
            if sum(map(len, kept)) > 0.9 * before and prod(map(len, kept)) > _LISTED:
                priced = [table[own, -1] for table, own in zip(tables, fitting, strict=True)]
                return self._halves(kept, priced, sum(each.min() for each in priced) - spent)
        self._list(kept)
        return []

    def _halves(
        self, kept: list[np.ndarray], priced: list[np.ndarray], bound: float
    ) -> list[tuple[float, list[np.ndarray]]]:
        sizes = [each[rows, 0].sum(axis=1) for each, rows in zip(self.curves, kept, strict=True)]
        stage = max(range(len(kept)), key=lambda stage: (np.ptp(sizes[stage]), len(kept[stage])))
        return [
            (
                bound + priced[stage][half].min() - priced[stage].min(),
                [*kept[:stage], kept[stage][half], *kept[stage + 1 :]],
            )
            for half in np.array_split(np.argsort(sizes[stage]), 2)
        ]

    def _dive(self, kept: list[np.ndarray], tables: list[np.ndarray]) -> None:
        """Try the best design by the tangent at no hazard, which overrates every outage and so is safe."""
        weights = np.concatenate([self.down_weights, self.flux_weights])
        safe = [
            table[rows] + each[rows].reshape(len(rows), -1) @ weights
            for table, each, rows in zip(self.tables, self.curves, kept, strict=True)
        ]
        for trial in (safe, tables):
            stages = [
                Options(table, np.outer(rows, unit))
                for table, rows, unit in zip(trial, kept, np.eye(len(kept), dtype=np.int64), strict=True)
            ]
            found = best_sum(stages, self.limits, self.scale, self.clock)
            if found and len(found[0].numbers):
                self._list(list(found[0].numbers.T))

    def _list(self, kept: list[np.ndarray]) -> None:
        sums: list[Any] = [0, 0, 0]
        for stage in sorted(range(len(kept)), key=lambda stage: len(kept[stage])):
            for place, arrays in enumerate((self.tables, self.numbers, self.curves)):
                own = arrays[stage][kept[stage]]
                sums[place] = (np.expand_dims(sums[place], min(np.ndim(sums[place]), 1)) + own).reshape(
                    -1, *own.shape[1:]
                )
        scores, numbers, curves = sums
        p, q = self._tails(curves[:, 0])
        scores = scores + q @ self.down_weights + (p * curves[:, 1]) @ self.flux_weights
        fits = (scores <= self.limits).all(axis=1)
        if fits.any():
            scores, numbers = np.vstack([scores[fits], self.scores]), np.vstack([numbers[fits], self.winner])
            self.best = min(float(scores[:, 0].min()), self.best)
            self.limits[0] = self.best + TOLERANCE * min(abs(self.best), self.scale)
            first = np.lexsort((*numbers.T[::-1], scores[:, 0] > self.limits[0]))[:1]
            self.winner, self.scores = numbers[first], scores[first]


def _panel_ends(member: Solver, box: Box, end: float, frequency: bool) -> np.ndarray:
    return quadrature.panel_ends(member, lambda box, t: member.solve(box, t)[1 : 2 + frequency], box, end)
