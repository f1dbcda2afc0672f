"""What a trajectory's outages add up to, whichever engine found them."""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from ..variates import GAMMA, mix, normal
from .clock import SAME

FAILED, DOWN_AT_END, OUTAGES, DOWNTIME, LOSS, EVENTS, FIRST_FAILURE = range(7)
COLUMNS = 7
DEPTHS = 256

SPREADS = ("downtime", "loss", "time_to_first_failure", "k1", "k2")
"""What has a histogram. Those of K₁ and K₂ hold 1 − K."""
BUCKETS = 128 * 128
"""Each doubling from 2⁻⁶⁴ to 2⁶⁴ has 128 buckets, except that the first bucket holds zero."""

TERMS = np.dtype(
    [
        ("horizon", "f8"),
        ("per_hour", "f8"),
        ("per_outage", "f8"),
        ("production", "f8"),  # its value for each hour
        ("price_spread", "f8"),
        ("output_spread", "f8"),
        ("by_device", "?"),
        ("product", "?"),
        ("whole_output", "?"),
        ("judged_at_end", "?"),
    ],
    align=True,
)


class Books(NamedTuple):
    """`rows[column, trajectory]`.

    `blame` has the hours of outage by cause, and `buckets[spread, b]` a count and a sum. Under importance sampling,
    `depths[column, d]` has the sum and the greatest of the terms from outages that began with d parts down. For
    EVENTS, those are the weights of the failures that left d parts down and the system working.
    """

    terms: np.ndarray
    rows: np.ndarray
    blame: np.ndarray
    buckets: np.ndarray
    ranges: np.ndarray
    depths: np.ndarray


@lean
def _count(buckets: np.ndarray, ranges: np.ndarray, spread: int, value: float) -> None:
    if len(buckets):
        bucket = (np.float64(value).view(np.int64) >> 45) - ((1023 - 64) << 7)
        bucket = min(max(bucket, 1), BUCKETS - 1) if value > 0 else 0
        buckets[spread, bucket, 0] += 1
        buckets[spread, bucket, 1] += value
        ranges[spread, 0], ranges[spread, 1] = min(ranges[spread, 0], value), max(ranges[spread, 1], value)


@lean
def lost_production(books: Books, key: Any, start: float, hours: float) -> float:
    """The shifts are keyed by the outage's start, so that designs with the same outage lose the same by it."""
    rounded = (np.float64(start).view(np.uint64) + np.uint64(1 << 23)) >> np.uint64(24)  # to eight digits
    terms, state = books.terms[0], mix(key + rounded)
    quality = min(abs(normal(state)) * terms.price_spread, 1.0)
    quantity = 1.0 if terms.whole_output else min(abs(normal(state + GAMMA)) * terms.output_spread, 1.0)
    _count(books.buckets, books.ranges, 3, quality)
    _count(books.buckets, books.ranges, 4, quantity)
    share = quality * quantity if terms.product else quality + quantity - quality * quantity
    return share * terms.production * hours


@inline
def hours_within(books: Books, start: float, end: float) -> float:
    """How much of a spell lies within the mission."""
    horizon = books.terms[0].horizon
    return min(end, horizon) - start if start * SAME < horizon else 0.0


@inline
def book_device(books: Books, row: int, key: Any, start: float, end: float) -> None:
    """Charge the production that is lost while one part is down."""
    books.rows[LOSS, row] += lost_production(books, key, start, hours_within(books, start, end))


@inline
def open_row(books: Books, row: int) -> None:
    for column in range(COLUMNS):
        books.rows[column, row] = np.inf if column == FIRST_FAILURE else 0.0


@inline
def book_outage(books: Books, row: int, key: Any, start: float, end: float, cause: int) -> None:
    horizon, rows = books.terms[0].horizon, books.rows
    rows[FIRST_FAILURE, row] = min(rows[FIRST_FAILURE, row], start, horizon)
    rows[DOWN_AT_END, row] += end > horizon * SAME
    book_hours(books, row, key, start, hours_within(books, start, end), cause, 1.0, 1.0)


@inline
def book_hours(
    books: Books, row: int, key: Any, start: float, hours: float, cause: int, count: float, weight: float
) -> None:
    """Enter an outage of so many hours, and what it costs. It is `count` outages, and its hours have this `weight`."""
    terms, rows = books.terms[0], books.rows
    loss = hours * terms.per_hour
    if terms.production > 0 and not terms.by_device:
        loss += lost_production(books, key, start, hours)
    rows[OUTAGES, row] += count
    rows[DOWNTIME, row] += weight * hours
    rows[LOSS, row] += weight * loss + count * terms.per_outage
    books.blame[cause] += weight * hours


@inline
def book_depth(books: Books, column: int, depth: int, term: float) -> None:
    entry = books.depths[column, min(depth, DEPTHS - 1)]
    entry[0], entry[1] = entry[0] + term, max(entry[1], term)


@inline
def close_row(books: Books, row: int, events: int) -> None:
    rows = books.rows
    rows[EVENTS, row] = events
    rows[FAILED, row] = rows[DOWN_AT_END if books.terms[0].judged_at_end else OUTAGES, row] > 0
    _count(books.buckets, books.ranges, 0, rows[DOWNTIME, row])
    _count(books.buckets, books.ranges, 1, rows[LOSS, row])
    if rows[OUTAGES, row]:
        _count(books.buckets, books.ranges, 2, rows[FIRST_FAILURE, row])
