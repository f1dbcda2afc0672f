"""Estimates and their 95% intervals, from the moments of the trajectories.

A metric's entry names the statistic whose mean it is. A probability is that mean over the statistic's greatest value,
or the complement of that if more is better. `confidence` gives the intervals. This module gives them the floors and
ceilings that they need, and says when they cannot be trusted.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..kernels.simulation import statistics
from ..kernels.simulation.statistics import DOWN_AT_END, DOWNTIME, EVENTS, FAILED, FIRST_FAILURE, LOSS, OUTAGES
from ..model.metrics import Metric
from ..runs.job import Summary
from .confidence import TAIL, Estimate, bounded_mean, proportion
from .methods import AGEING_SAMPLING
from .moments import COUNT, LEAST, MEAN, MOST, SQUARES, effective_count, effective_count_of_variance
from .simulator import Simulator
from .streams import life_of, repair_of
from .worst_case import long_spells, long_time

_FEW = 30  # trajectories that carry an estimate
_FEW_FOR_VARIANCE = 10
_FEW_FOR_DEPTH = 10  # times the greatest of its terms, in a sum
_UNDERRATED = 5  # how many times too small a sum of so few terms may well be
_LONG_TAIL = 4  # times the mean
_TICKS = 20  # of the clock, that a time must span to be simulated truly


def statistic_of(metric: Metric) -> int:
    return statistics.STATISTICS.index(metric.estimated)


class Estimator:
    """The estimates of one design, which has this `cost`, in a run of at most `count` trajectories.

    It keeps nothing large of the simulator, so that one can be held for each of many designs.
    """

    def __init__(self, simulator: Simulator, cost: float, count: int) -> None:
        self.cost, self.weighted, self._until_failure = cost, simulator.rare, simulator.until_failure
        self._horizon, self._resolution = simulator.horizon, float(simulator.initial.calendar.clock["resolution"])
        initial, terms, horizon = simulator.initial, simulator.terms[0], simulator.horizon
        # Under importance sampling each cycle has its own clock, but ages and their instants go by that of the mission.
        by_mission = simulator.at_end or initial.calendar.clock["ties"] != 0
        self._one_clock = not self.weighted or (simulator.engine is AGEING_SAMPLING and by_mission)
        until = min(horizon * (1e15 if simulator.until_failure else 1.0), 1e280)
        spells = long_spells(initial.layout, horizon, simulator.unit_failures, count, until)
        self._failing = [part for part in initial.components if simulator.unit_failures[part.name]]
        self._longest_repair = max((long_time(repair_of(part), horizon) for part in self._failing), default=0.0)
        hourly, each = float(terms["per_hour"] + terms["production"]), float(terms["per_outage"])
        most_outages = np.inf if any(part.repair for part in initial.components) or terms["judged_at_end"] else 1.0
        charged = len(initial.parts) if terms["by_device"] else 1
        most_loss = horizon * hourly * charged + (each and each * most_outages)
        share = 1.0 if terms["whole_output"] else min(float(terms["price_spread"] + terms["output_spread"]), 1.0)
        idle = self._longest_repair if terms["by_device"] else spells.hours
        loss = spells.hours * terms["per_hour"] + idle * terms["production"] * share + spells.outages * each
        # Of each statistic: what no mission can pass, what one that was not seen may add, and what to fear if none was.
        self._bound = {FAILED: 1.0, DOWN_AT_END: 1.0, OUTAGES: most_outages, DOWNTIME: horizon, LOSS: most_loss}
        self._unseen = {OUTAGES: spells.outages, DOWNTIME: spells.hours, LOSS: float(loss), FIRST_FAILURE: spells.up}
        self._worst = {DOWNTIME: horizon, LOSS: horizon * hourly + each, FIRST_FAILURE: 0.0}

    def estimate(self, metric: Metric, moments: np.ndarray, tail: float = TAIL) -> Estimate:
        value, low, high = found = self._of_statistic(metric, moments, tail)
        if metric.complement and metric.more_is_better:
            if self._is_proportion(metric):
                count = int(moments[COUNT, 0])
                return proportion(count - round(value * count), count, tail)
            value, low, high = 1 - value, 1 - high, 1 - low
        elif metric.with_cost:
            value, low, high = (end + self.cost for end in found)
        if low == high and found.low < found.high:  # rounding has closed it
            low, high = math.nextafter(low, 0), math.nextafter(high, np.inf if metric.with_cost else 1)
        return Estimate(value, low, high)

    def slope(self, metric: Metric) -> float:
        """What a metric gains for each unit of its statistic."""
        return (-1 if metric.more_is_better else 1) / self._bound[statistic_of(metric)] if metric.complement else 1.0

    def extremes(self, metric: Metric, moments: np.ndarray) -> tuple[float, float]:
        """The least and the greatest that a metric's statistic might be in one more trajectory."""
        column = moments[:, number := statistic_of(metric)]
        return self._floor(number, column), self._ceiling(number, column)

    def half_width(self, metric: Metric, moments: np.ndarray) -> float:
        """Relative to the value itself, or for a chance of working, to the smaller tail."""
        value, low, high = self._of_statistic(metric, moments)
        if metric.complement and metric.more_is_better:
            value = min(value, 1 - value)
        value += self.cost * metric.with_cost
        return 0.0 if low == high else (high - low) / 2 / value if value else np.inf

    def doubtful(self, metrics: Sequence[Metric], summary: Summary) -> dict[str, float]:
        """The metrics whose intervals cannot be trusted, and how many trajectories each rests on.

        No bound is known on a weight or on a time to failure, so their intervals need the largest to be many.
        """
        masked, metrics = self._masked(summary) if self.weighted else {}, [each for each in metrics if each.estimated]
        found = {metric.name: masked[own] for metric in metrics if (own := statistic_of(metric)) in masked}
        for metric in metrics:
            column = summary["moments"][:, own := statistic_of(metric)]
            if (self.weighted or own == FIRST_FAILURE) and 0 < column[MEAN] < np.inf:
                for_mean, for_variance = effective_count(column), effective_count_of_variance(column)
                if for_mean < _FEW or (column[MOST] > _LONG_TAIL * column[MEAN] and for_variance < _FEW_FOR_VARIANCE):
                    found[metric.name] = max(min(for_mean, for_variance), 1.0)
        return found

    def _masked(self, summary: Summary) -> dict[int, float]:
        """The statistics in which steady weights from easy outages may hide wild ones from hard outages.

        Outages are told apart by their depth, which is how many parts were down. A depth is thin if a few terms make
        its sum. That sum may be far too small, and so may that of the outages beyond a thin depth at which the system
        still worked. Each statistic comes with the number of those few terms.
        """
        horizon, longest, sums = self._horizon, self._longest_repair, summary["depth_sums"].copy()
        counts = sums / np.maximum(summary["depth_peaks"], 1e-320)
        thin = counts < _FEW_FOR_DEPTH
        sums[DOWN_AT_END] = np.maximum(sums[DOWN_AT_END], sums[DOWNTIME] / horizon)  # also at depths that it never saw
        unexplored, masked = sums[EVENTS, thin[EVENTS]].sum(), dict[int, float]()
        # A doubt about the outages or their hours is also one about what is made of them.
        for statistic, each, derived in (
            (OUTAGES, 1.0, [FAILED, LOSS]),
            (DOWNTIME, longest, [LOSS]),
            (DOWN_AT_END, longest / horizon, []),
        ):
            own, doubts = summary["moments"][:, statistic], sums[statistic] * thin[statistic]
            error = own[MOST] * (math.sqrt(own[SQUARES]) + 1)  # of the sum over all trajectories
            if _UNDERRATED * doubts.sum() + unexplored * each > error > 0:
                few = max(float(counts[statistic, doubts.argmax()] * doubts.any()), 1.0)
                masked |= {other: min(few, masked.get(other, few)) for other in (statistic, *derived)}
        return masked

    def too_brief(self, moments: np.ndarray) -> str | None:
        """A component whose lives or repairs are too short for the clock, at the times that the run reached."""
        latest = horizon = self._horizon
        if not self._one_clock:
            return None
        if self._until_failure and moments[MEAN, FIRST_FAILURE] < np.inf:
            latest = max(latest, moments[MEAN, FIRST_FAILURE])
        repaired = [part for part in self._failing if part.repair]
        means = {part.name: np.minimum(life_of(part, horizon).mean(), repair_of(part).mean()) for part in repaired}
        shortest = _TICKS * 2 * self._resolution * latest
        return min((name for name in means if means[name] < shortest), key=means.__getitem__, default=None)

    def _is_proportion(self, metric: Metric) -> bool:
        return statistic_of(metric) in (FAILED, DOWN_AT_END) and not self.weighted

    def _of_statistic(self, metric: Metric, moments: np.ndarray, tail: float = TAIL) -> Estimate:
        """The estimate of a metric's statistic. For a probability, that is the chance of being failed."""
        number = statistic_of(metric)
        column, bound = moments[:, number], self._bound.get(number, np.inf)
        count, mean = int(column[COUNT]), float(column[MEAN])
        if self._is_proportion(metric):
            return proportion(round(mean * count), count, tail)
        if mean == np.inf:
            return Estimate(mean, mean, mean)
        value, low, high = bounded_mean(column, *self.extremes(metric, moments), tail)
        # Weights can carry a mean past the bound. The interval then moves back with it, and keeps its width.
        found = min(value, bound), max(low - max(value - bound, 0.0), 0.0), min(high, bound)
        return Estimate(*(end / bound if metric.complement else end for end in found))

    def _ceiling(self, number: int, column: np.ndarray) -> float:
        """How large one more value might be. The largest of a few says little of that, and of none says nothing."""
        most, seen = float(column[MOST]), max(effective_count(column), 1.0)
        if self.weighted and most:
            return most * (2 + 8 / seen)
        unseen = max(self._unseen.get(number, 0.0), 8 * most / seen, self._worst.get(number, 1.0) / seen**6)
        return min(most + unseen, self._bound.get(number, np.inf))

    def _floor(self, number: int, column: np.ndarray) -> float:
        """Zero, save for the downtime of a system that cannot work for long."""
        if number != DOWNTIME or self.weighted:
            return 0.0
        horizon, least = self._horizon, float(column[LEAST])
        seen = max(effective_count(column, horizon), 1.0)
        return max(least - max(self._unseen[FIRST_FAILURE], 8 * (horizon - least) / seen, horizon / seen**6), 0.0)
