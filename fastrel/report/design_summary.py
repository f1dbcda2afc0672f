"""What the plots need of a table of designs, gathered in two passes and in bounded memory.

Each design is a point (price, height), and a set of n points is an array of shape (2, n). The first pass finds their
ranges. The second counts them in a grid, sums them by the value of each axis, and keeps the Pareto front: the designs
that are better than every cheaper one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Numbers
from ..model.metrics import METRICS
from ..model.system import Axis
from ..rounding import TOLERANCE
from ..runs.arrow_columns import from_numpy
from .report_data import ReportData

POINTS = 5000
"""Up to so many designs are drawn one by one, and more as a density."""

_CELLS = 160, 110
_BARS = 40
_MOST_AXES = 24
_MOST_FRONT = 20_000


class AxisEffect(NamedTuple):
    """For each of an axis's `values`, or bins of them: the count of designs, their total height and the best."""

    values: np.ndarray
    designs: np.ndarray
    total: np.ndarray
    best: np.ndarray


class DesignSummary:
    """The designs of a run, reduced to what can be drawn.

    `price` names the metric that is plotted across, if there is one, and `quality` the one that is plotted upwards. A
    probability is plotted in `nines`: −log10 of the chance of failure. `rising` says that more of the quality is
    better.

    `ranges` has a row (least, greatest) for the price and one for the height. `density` is the count of designs in each
    cell of a grid over those ranges. `points` are all the designs if there are few, and `front` are those of the Pareto
    front, whose rows are `front_rows`, the cheapest first.
    """

    def __init__(self, data: ReportData) -> None:
        metrics = [column["name"] for column in data.columns if column.get("role") == "metric"]
        options = data.record["options"]
        asked = [*(options.get("pareto") or ()), *(options.get(key) for key in ("by", "minimize", "maximize"))]
        names = [name for name in (*asked, *metrics) if name in metrics]
        amounts = [*(name for name, metric in METRICS.items() if metric.is_price), *data.system.resources]
        chances = [name for name in names if name in METRICS and METRICS[name].certainty]
        self.price = next((name for name in names if name in amounts), None)
        self.quality = next(iter(chances or [name for name in names if name != self.price] or names))
        self.nines, known = bool(chances), METRICS.get(self.quality)
        if known and known.more_is_better and known.complement in metrics:
            self.quality = str(known.complement)
        self.rising = self.quality in METRICS and METRICS[self.quality].more_is_better
        self._data, self.count = data, 0
        self.ranges = np.array([[np.inf, -np.inf]] * 2)
        for _, points in self._read([]):
            self.count += points.shape[1]
            finite = np.where(np.isfinite(points), points, np.nan)
            self.ranges[:, 0] = np.fmin(self.ranges[:, 0], np.fmin.reduce(finite, axis=1))
            self.ranges[:, 1] = np.fmax(self.ranges[:, 1], np.fmax.reduce(finite, axis=1))
        self.ranges[~np.isfinite(self.ranges)] = 0.0
        self._gather()

    def height(self, values: Numbers) -> Numbers:
        """The quality, as it is plotted."""
        if not self.nines:
            return values
        with np.errstate(divide="ignore"):
            return -np.log10(1 - values if self.rising else values / METRICS[self.quality].certainty) + 0.0

    def _read(self, more: list[str]) -> Iterator[tuple[pa.RecordBatch, np.ndarray]]:
        """Each batch of designs, with `more` columns besides the two that are plotted, and its points."""
        for batch in self._data.batches([self.quality, *filter(None, [self.price]), *more]):
            if batch.num_rows:
                prices = np.asarray(batch[self.price]) if self.price else np.zeros(batch.num_rows)
                yield batch, np.array([prices, self.height(np.asarray(batch[self.quality]))])

    def _gather(self) -> None:
        """The second pass. A design's merit is its height, negated where lower is better."""
        axes = [axis for axis in self._data.system.axes if len(set(axis.values.tolist())) > 1]
        self.effects = {axis.name: _empty_effect(axis) for axis in axes[:_MOST_AXES]}
        self.density, self.points = np.zeros(_CELLS), np.empty((2, 0))
        front, rows, sign = np.empty((2, 0)), [], 1 if self.nines or self.rising else -1
        columns = [column["name"] for column in self._data.columns]
        for batch, points in self._read([name for name in columns if name not in (self.quality, self.price)]):
            points = np.clip(points, self.ranges[:, :1], self.ranges[:, 1:])
            merit = sign * points[1]
            if self.count <= POINTS:
                self.points = np.hstack([self.points, points])

            shares = (points - self.ranges[:, :1]) / np.maximum(np.diff(self.ranges), 1e-300) * (1 - 1e-12)
            cells = (shares[0] * _CELLS[0]).astype(np.intp) * _CELLS[1] + (shares[1] * _CELLS[1]).astype(np.intp)
            self.density += np.bincount(cells, minlength=self.density.size).reshape(_CELLS)

            for name, effect in self.effects.items():
                bins = _bins(batch[name], effect.values)
                effect.designs[:] += np.bincount(bins, minlength=len(effect.values))
                effect.total[:] += np.bincount(bins, points[1], len(effect.values))
                np.maximum.at(effect.best, bins, merit)

            to_beat = np.append(-np.inf, front[1])[np.searchsorted(front[0], points[0], side="right")]
            if len(better := np.flatnonzero(merit > to_beat)):
                front = np.hstack([front, [points[0, better], merit[better]]])
                rows.append(pa.Table.from_batches([batch.take(from_numpy(better))]).select(columns))
                kept = _pareto_front(front)
                front, rows = front[:, kept], [pa.concat_tables(rows).take(from_numpy(kept))]
        self.front, self.front_rows = front * [[1], [sign]], rows[0] if rows else pa.table({})
        for effect in self.effects.values():
            effect.best[:] *= sign


def _empty_effect(axis: Axis) -> AxisEffect:
    """Labels keep their order. Numbers are sorted, and are put in bins if there are many."""
    if axis.values.dtype == object:
        values = np.array(list(dict.fromkeys(axis.values.tolist())), object)
    else:
        values = np.unique(axis.values)
        values = values[:: -(-len(values) // _BARS)]
    return AxisEffect(values, np.zeros(len(values)), np.zeros(len(values)), np.full(len(values), -np.inf))


def _bins(column: pa.Array, values: np.ndarray) -> np.ndarray:
    """For each row, the index of its label among the values, or of the last value that is not above its number."""
    if values.dtype == object:
        return np.asarray(pc.index_in(column, from_numpy(values, pa.string())))
    own = column.to_numpy(zero_copy_only=False)
    if values.dtype.kind == "i" and values[-1] - values[0] == len(values) - 1:
        return np.minimum(own - values[0], len(values) - 1)
    return np.searchsorted(values, own, side="right") - 1


def _pareto_front(points: np.ndarray) -> np.ndarray:
    """The indices of the points that are higher than every cheaper one. A front too long to draw is thinned."""
    order = np.lexsort((-points[1], points[0]))
    highest = np.maximum.accumulate(points[1, order])
    order = order[np.append(True, np.diff(highest) > TOLERANCE * np.abs(highest[1:]))]
    return order[::-1][:: len(order) // _MOST_FRONT + 1][::-1]
