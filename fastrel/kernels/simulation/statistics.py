"""What the outages of a trajectory add up to, whichever engine found them.

An engine opens a trajectory's row, adds each outage to it, and closes it. A metric is estimated by the mean of one
statistic over the rows.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from ..variates import GAMMA, mix, normal
from .branches import bits_of, maximum, minimum
from .clock import SAME
from .records import record

STATISTICS = ("failed", "down_at_end", "outages", "downtime", "loss", "events", "first_failure")
"""Of a trajectory, by the names that `Metric.estimated` uses."""
FAILED, DOWN_AT_END, OUTAGES, DOWNTIME, LOSS, EVENTS, FIRST_FAILURE = range(len(STATISTICS))
DEPTHS = 256

HISTOGRAMS = ("downtime", "loss", "time_to_first_failure", "k1", "k2")
"""What has a histogram. Those of K₁ and K₂ hold 1 − K."""
# Numba compiles a callee again for each Python integer that is passed to it, but only once for NumPy's.
_DOWNTIMES, _LOSSES, _FIRST_FAILURES, _K1, _K2 = np.arange(len(HISTOGRAMS))
BUCKETS = 128 * 128
"""Each doubling from 2⁻⁶⁴ to 2⁶⁴ has 128 buckets, except that the first bucket holds zero."""

TERMS = record(
    "horizon per_hour per_outage production price_spread output_spread", "by_device product whole_output judged_at_end"
)
"""The mission time and the prices of an outage. `production` is the value of an hour's output, and the two spreads are
relative standard deviations. With `judged_at_end`, a mission has failed only if the system is down at its end.
"""


class Statistics(NamedTuple):
    """`rows[statistic, trajectory]` is of one batch. The other arrays add up over the batches.

    `by_cause` has the hours of outage. `buckets[histogram, b]` has a count and a sum, and `ranges[histogram]` the least
    and the greatest value. Under importance sampling, `depths[statistic, d]` has the sum and the greatest of the terms
    from outages that began with d parts down. For EVENTS, those are the weights of the failures that left d parts down
    and the system working.
    """

    terms: Record
    rows: np.ndarray
    by_cause: np.ndarray
    buckets: np.ndarray
    ranges: np.ndarray
    depths: np.ndarray


@lean
def _count(buckets: np.ndarray, ranges: np.ndarray, which: int, value: float) -> None:
    if len(buckets):
        bucket = (bits_of(value) >> 45) - ((1023 - 64) << 7)
        bucket = minimum(maximum(bucket, 1), BUCKETS - 1) if value > 0 else 0
        buckets[which, bucket, 0] += 1
        buckets[which, bucket, 1] += value
        ranges[which, 0], ranges[which, 1] = minimum(ranges[which, 0], value), maximum(ranges[which, 1], value)


@lean
def lost_production(stats: Statistics, key: np.uint64, start: float, hours: float) -> float:
    """The value of the production that is lost in so many hours, by random shares 1 − K₁ and 1 − K₂.

    They are keyed by the outage's start, so that designs with the same outage lose the same by it.
    """
    rounded = np.uint64((bits_of(start) + (1 << 23)) >> 24)  # to eight digits
    terms, counter = stats.terms, mix(key + rounded)
    quality = minimum(abs(normal(counter)) * terms.price_spread, 1.0)
    quantity = 1.0 if terms.whole_output else minimum(abs(normal(counter + GAMMA)) * terms.output_spread, 1.0)
    _count(stats.buckets, stats.ranges, _K1, quality)
    _count(stats.buckets, stats.ranges, _K2, quantity)
    share = quality * quantity if terms.product else quality + quantity - quality * quantity
    return share * terms.production * hours


@inline
def hours_within(stats: Statistics, start: float, end: float) -> float:
    """How much of a spell lies within the mission."""
    horizon = stats.terms.horizon
    return minimum(end, horizon) - start if start * SAME < horizon else 0.0


@inline
def add_device_loss(stats: Statistics, row: int, key: np.uint64, start: float, end: float) -> None:
    """Charge the production that is lost while one part is down."""
    stats.rows[LOSS, row] += lost_production(stats, key, start, hours_within(stats, start, end))


@inline
def open_row(stats: Statistics, row: int) -> None:
    for statistic in range(len(STATISTICS)):
        stats.rows[statistic, row] = np.inf if statistic == FIRST_FAILURE else 0.0


@lean
def add_outage(stats: Statistics, row: int, key: np.uint64, start: float, end: float, cause: int) -> None:
    horizon, rows = stats.terms.horizon, stats.rows
    rows[FIRST_FAILURE, row] = minimum(rows[FIRST_FAILURE, row], minimum(start, horizon))
    rows[DOWN_AT_END, row] += end > horizon * SAME
    add_hours(stats, row, key, start, hours_within(stats, start, end), cause, 1.0, 1.0)


@inline
def add_hours(
    stats: Statistics, row: int, key: np.uint64, start: float, hours: float, cause: int, count: float, weight: float
) -> None:
    """Enter an outage of so many hours, and what it costs. It is `count` outages, and its hours have this `weight`."""
    terms, rows = stats.terms, stats.rows
    loss = hours * terms.per_hour
    if terms.production > 0 and not terms.by_device:
        loss += lost_production(stats, key, start, hours)
    rows[OUTAGES, row] += count
    rows[DOWNTIME, row] += weight * hours
    rows[LOSS, row] += weight * loss + count * terms.per_outage
    stats.by_cause[cause] += weight * hours


@inline
def add_depth(stats: Statistics, statistic: int, depth: int, term: float) -> None:
    depths, depth = stats.depths, minimum(depth, DEPTHS - 1)
    depths[statistic, depth, 0] += term
    depths[statistic, depth, 1] = maximum(depths[statistic, depth, 1], term)


@inline
def close_row(stats: Statistics, row: int) -> None:
    rows = stats.rows
    rows[FAILED, row] = rows[DOWN_AT_END if stats.terms.judged_at_end else OUTAGES, row] > 0
    _count(stats.buckets, stats.ranges, _DOWNTIMES, rows[DOWNTIME, row])
    _count(stats.buckets, stats.ranges, _LOSSES, rows[LOSS, row])
    if rows[OUTAGES, row]:
        _count(stats.buckets, stats.ranges, _FIRST_FAILURES, rows[FIRST_FAILURE, row])
