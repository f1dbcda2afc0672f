"""Branch and bound on integrals over the mission, for a series of independent blocks.

At time t the blocks' cumulative hazards add up to H(t), and the series is down with chance q = 1 − exp(−H). If it
pauses while it is down, H is the sum of their odds, and q = H / (1 + H). With r(t) the sum of their failure rates,

    score = separable part + hourly · ∫ q dt + per_outage · ∫ (1 − q) r dt + steady · (1 − q) r at t = ∞.

Either q is concave in H. So over the range of H that a set of designs spans, q lies above its secant, which is a sum
over the blocks. That makes a knapsack problem whose Lagrangian bound removes options, which narrows the range and
tightens the secant. What is left is split, until it is few enough to list.

Source, for secants as bounds: Falk and Soland (1969), "An algorithm for separable nonconvex programming problems".
"""

import functools
from collections.abc import Sequence
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from ..analysis.closed_form.pause import odds_of
from ..analysis.renewal import quadrature
from ..analysis.solver import Solver
from ..laws.tails import hazard_of, hazard_rate
from ..model.system import Time
from ..space import terms
from ..space.box import Box
from .best_first import Incumbent, best_first
from .decomposition import Subproblem
from .knapsack import Stages, best_sum, lagrange_multipliers
from .options import Options, affordable
from .separable import CERTAIN, PrecisionLost, SeparableScore

_LISTED = 512
_LONGEST_ODDS = 1e100

_Rows: TypeAlias = list[np.ndarray]
"""A set of designs: the options that are still open in each stage."""


class MissionScore(NamedTuple):
    """The parts of the equation above. The three factors follow linking axes alone."""

    separable: SeparableScore
    hourly: Sequence[terms.Term] = ()
    per_outage: Sequence[terms.Term] = ()
    steady: Sequence[terms.Term] = ()


class SeriesMembers(NamedTuple):
    """The blocks' solvers over the mission, and in the long run. Either list is empty if no score needs it."""

    timed: Sequence[Solver]
    steady: Sequence[Solver]
    paused: bool
    frequency: bool  # whether those over the mission give failure rates


class SecantSearch:
    """`curves[stage]` is [option, (H, r), time], where the last time is the long run.

    `down_weights` and `outage_weights` are [time, score]: what q, and (1 − q) r, at each time add to each score.
    """

    def __init__(self, problem: Subproblem, scores: list[MissionScore], series: SeriesMembers) -> None:
        self.clock, self.paused, self.scale = problem.clock, series.paused, scores[0].separable.scale
        self.stages, boxes = problem.stages([score.separable for score in scores]), problem.boxes
        hourly, each, steady = np.array([[terms.total(part, boxes[-1]) for part in score[1:]] for score in scores]).T
        end, stage_of = boxes[-1](problem.space.system.mission_time), problem.space.stage_of
        ends = [_panel_ends(member, boxes[stage_of(member.dims)], end, series.frequency) for member in series.timed]
        # A last sliver stands for the mission's end, by which a system that is never repaired has its one outage.
        t = quadrature.rule_over(np.unique(np.concatenate([*ends, [end * (1 + 1e-14)]])))
        weights = np.asarray(t.dim.weights)
        self.down_weights = np.vstack([np.outer(weights, hourly), 0 * steady])
        self.outage_weights = np.vstack([np.outer(weights, each * series.frequency), steady])
        self.down_weights[-2] += 0 if series.frequency else each
        self.curves = [np.zeros((box.size(), 2, len(weights) + 1)) for box in boxes]
        for member in series.timed:
            stage = stage_of(member.dims)
            self.curves[stage][..., :-1] += self._curves(member, boxes[stage].along(t.dim), t, len(weights))
        for member in series.steady:
            stage = stage_of(member.dims)
            self.curves[stage][..., -1:] += self._curves(member, boxes[stage], None, 1)

    def _curves(self, member: Solver, box: Box, t: Time, times: int) -> np.ndarray:
        tails = member.solve(box, t)
        size = odds_of(tails) if self.paused else np.minimum(hazard_of(tails.p, tails.q), CERTAIN)
        if tails.frequency is not None and np.max(size) > _LONGEST_ODDS:
            raise PrecisionLost  # outages are in proportion to the chance of working, however small
        both = np.minimum(size, _LONGEST_ODDS), 0.0 if tails.frequency is None else hazard_rate(tails)
        return np.stack([np.broadcast_to(each, box.shape()).reshape(-1, times) for each in both], axis=1)

    def _tails(self, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (1 / (1 + size), size / (1 + size)) if self.paused else (np.exp(-size), -np.expm1(-size))

    def run(self, limits: np.ndarray) -> tuple[Incumbent, float]:
        """The design of the least first score within the limits, and a lower bound on that score."""
        self.incumbent = incumbent = Incumbent(self.stages[0], limits, self.scale)
        everything = [np.arange(len(curves)) for curves in self.curves]
        bound = best_first(everything, self._split, lambda: incumbent.limits[0], self.clock)
        return incumbent, min(bound, incumbent.score)

    def _linearised(self, kept: _Rows, curves: list[np.ndarray], *weights: np.ndarray) -> list[np.ndarray]:
        """Each stage's scores [option, score], with the integrals taken as linear in H and r."""
        stages, both = zip(self.stages, kept, curves, strict=True), np.concatenate(weights)
        return [stage.scores[rows] + own.reshape(len(rows), -1) @ both for stage, rows, own in stages]

    def _secants(self, kept: _Rows) -> list[np.ndarray]:
        """Scores whose sums are nowhere above the true ones."""
        curves = [each[rows] for each, rows in zip(self.curves, kept, strict=True)]
        lows = [each[:, 0].min(axis=0) for each in curves]
        low, high = np.sum(lows, axis=0), np.sum([each[:, 0].max(axis=0) for each in curves], axis=0)
        (p_low, q_low), (p_high, _), width = self._tails(low), self._tails(high), np.maximum(high - low, 1e-300)
        slope = p_low * p_high if self.paused else p_low * -np.expm1(-width) / width
        for each, least in zip(curves, lows, strict=True):
            each[:, 0] -= least
        tables = self._linearised(
            kept, curves, slope[:, None] * self.down_weights, p_high[:, None] * self.outage_weights
        )
        return [*tables[:-1], tables[-1] + q_low @ self.down_weights]

    def _split(self, _: float, kept: _Rows) -> list[tuple[float, _Rows]]:
        """Remove options for as long as that pays. Then list the designs that are left, or give their halves."""
        dive, cutoffs = self.incumbent.score == np.inf, self.incumbent.limits
        while prod(map(len, kept)) > _LISTED:
            tables = self._secants(kept)
            if dive:
                self._dive(kept, tables)
            limits, multipliers = cutoffs + 1e-13 * np.abs(cutoffs), lagrange_multipliers(tables, cutoffs)
            spent = float(multipliers[1:] @ np.where(multipliers[1:] > 0, limits[1:], 0))
            tables = [np.column_stack([table, table @ multipliers]) for table in tables]
            if (fitting := affordable(tables, np.append(limits, limits[0] + spent))) is None:
                return []
            before, kept = sum(map(len, kept)), [rows[own] for rows, own in zip(kept, fitting, strict=True)]
            if sum(map(len, kept)) > 0.9 * before and prod(map(len, kept)) > _LISTED:
                relaxed = [table[own, -1] for table, own in zip(tables, fitting, strict=True)]
                return self._halves(kept, relaxed, sum(each.min() for each in relaxed) - spent)
        self._list(kept)
        return []

    def _halves(self, kept: _Rows, relaxed: list[np.ndarray], bound: float) -> list[tuple[float, _Rows]]:
        """Split the stage whose H has the widest range, since that loosens the secant most."""
        sizes = [each[rows, 0].sum(axis=1) for each, rows in zip(self.curves, kept, strict=True)]
        i = max(range(len(kept)), key=lambda stage: (np.ptp(sizes[stage]), len(kept[stage])))
        return [
            (bound + relaxed[i][half].min() - relaxed[i].min(), [*kept[:i], kept[i][half], *kept[i + 1 :]])
            for half in np.array_split(np.argsort(sizes[i]), 2)
        ]

    def _dive(self, kept: _Rows, secants: list[np.ndarray]) -> None:
        """Look for an incumbent: by the tangent at H = 0, which overrates outages and so is safe, and by secants."""
        curves = [each[rows] for each, rows in zip(self.curves, kept, strict=True)]
        # With a limb for each stage, a design's number is the list of its rows.
        numbers = list(map(np.outer, kept, np.eye(len(kept), dtype=np.int64)))
        for tables in (self._linearised(kept, curves, self.down_weights, self.outage_weights), secants):
            found = best_sum(Stages(tables, numbers.__getitem__), self.incumbent.limits, self.scale, self.clock)
            if found and len(found.best.numbers):
                self._list(list(found.best.numbers.T))

    def _list(self, kept: _Rows) -> None:
        """Offer every design of a set, with its true scores."""
        order = sorted(range(len(kept)), key=lambda stage: len(kept[stage]))
        scores, numbers, curves = (
            functools.reduce(_all_sums, (arrays[stage][kept[stage]] for stage in order))
            for arrays in (*zip(*self.stages, strict=True), self.curves)
        )
        p, q = self._tails(curves[:, 0])
        self.incumbent.offer(
            Options(scores + q @ self.down_weights + (p * curves[:, 1]) @ self.outage_weights, numbers)
        )


def _all_sums(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, None] + second).reshape(-1, *second.shape[1:])


def _panel_ends(member: Solver, box: Box, end: float, frequency: bool) -> np.ndarray:
    return quadrature.panel_ends(member, lambda box, t: member.solve(box, t)[1 : 2 + frequency], box, end)
