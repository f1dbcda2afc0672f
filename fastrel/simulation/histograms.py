"""Quantiles and histograms in fixed memory, from buckets whose width is under 1% of their value.

A summary holds only the buckets that are in use: their `places` among those of all the histograms, `buckets[i]` with
the count and the sum at place i, and the `ranges` of the histograms.
"""

import numpy as np

from ..kernels.simulation.statistics import BUCKETS, HISTOGRAMS, Statistics
from ..runs.job import Summary

LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999)
_BARS = 40
_POINTS = 100
_LEAST, _MOST = 2.0**-64 * (1 + 2 / 128), 2.0**64 * (1 - 1 / 256)  # the end buckets also hold all that lies beyond


def packed(stats: Statistics) -> Summary:
    """The buckets that are in use."""
    buckets = stats.buckets.reshape(-1, 2)
    places = np.flatnonzero(buckets[:, 0] > 0)
    return {"places": places, "buckets": buckets.take(places, axis=0), "ranges": stats.ranges}


def joined(first: Summary, second: Summary) -> Summary:
    both = np.concatenate([first["places"], second["places"]])
    order = np.argsort(both, kind="stable")  # which merges two sorted runs in one pass
    starts = np.flatnonzero(np.diff(both[order], prepend=-1))
    places, buckets = both[order[starts]], np.concatenate([first["buckets"], second["buckets"]]).take(order, axis=0)
    buckets = np.add.reduceat(buckets, starts) if len(starts) else buckets
    ranges = np.stack([first["ranges"], second["ranges"]])
    ranges = np.column_stack([ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0)])
    return {"places": places, "buckets": buckets, "ranges": ranges}


def quantile_warnings(quantiles: dict[str, dict[str, float]]) -> list[str]:
    return [
        f"quantiles of {name} below 6e-20 or above 1e19 are only rough. Find them from the rows, written with -o."
        for name, levels in quantiles.items()
        if any(0 < value < _LEAST or _MOST <= value < np.inf for value in levels.values())
    ]


class Histogram:
    """One quantity's distribution: each bucket stands for the mean of its values, so a repeated value stays exact."""

    def __init__(self, summary: Summary, name: str) -> None:
        number = HISTOGRAMS.index(name)
        self.counts, sums = summary["buckets"][summary["places"] // BUCKETS == number].T
        self.values, self.range = np.clip(sums / self.counts, *summary["ranges"][number]), summary["ranges"][number]
        if name in ("k1", "k2"):
            self.counts, self.values, self.range = self.counts[::-1], 1 - self.values[::-1], 1 - self.range[::-1]

    def quantiles(self, count: int | None = None) -> dict[str, float]:
        """Of `count` values, those that were never seen are infinite."""
        totals = np.cumsum(self.counts)
        places = np.searchsorted(totals, np.array(LEVELS) * (totals[-1] if count is None else count))
        return dict(zip(map(str, LEVELS), np.append(self.values, np.inf)[places].tolist(), strict=True))

    def coefficient(self) -> dict[str, object]:
        """The critical value is the one that K falls below in 5% of outages."""
        mean = float(self.values @ self.counts / self.counts.sum())
        return {"mean": mean, "critical": self.quantiles()["0.05"], "range": self.range.tolist()}

    def bars(self, unit: str, zeros_apart: bool) -> dict[str, object]:
        """Bars of equal width, for a plot."""
        shown = self.values > 0 if zeros_apart else np.ones(len(self.values), bool)
        values, counts = self.values[shown], self.counts[shown]
        # Each bucket's count is spread out to its neighbours' midpoints, lest bars alternate in their number of
        # buckets.
        totals, (low, high) = np.cumsum(counts), (values[0], values[-1]) if len(values) else (0.0, 1.0)
        if high - low <= 1e-9 * high + 1e-300:  # one value, but for rounding
            margin = max(0.5, 1e-6 * high)
            values, low, high = np.full_like(values, low), low - margin, low + margin
        if len(values) < 3 * _BARS:
            bars, edges = np.histogram(values, _BARS, (low, high), weights=counts)
        else:
            edges = np.linspace(low, high, _BARS + 1)
            ends = np.append((values[:-1] + values[1:]) / 2, high)
            bars = np.diff(np.rint(np.interp(edges[1:], ends, totals, left=0)), prepend=0)
        zeros = int(self.counts[~shown].sum())
        return {"edges": edges.tolist(), "counts": bars.astype(int).tolist(), "unit": unit, "zeros": zeros}

    def curve(self, horizon: float, count: int) -> dict[str, object]:
        """The share of the missions that have failed by each time."""
        hours = horizon * np.arange(1, _POINTS + 1) / _POINTS
        failed = np.append(0, np.cumsum(self.counts))[np.searchsorted(self.values, hours, side="right")]
        return {"hours": hours.tolist(), "series": {"unreliability": (failed / count).tolist()}}
