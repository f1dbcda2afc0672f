"""What the plots need of a table of designs, gathered in two passes and in bounded memory."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..model.metrics import METRICS
from ..rounding import TOLERANCE
from ..runs.arrow_columns import from_numpy
from .report_data import ReportData

POINTS = 5000
"""Up to so many designs are drawn one by one, and more as a density."""

_CELLS = 160, 110
_BARS = 40
_MOST_AXES = 24
_MOST_FRONT = 20_000


class Effect(NamedTuple):
    """The designs' quality at each value of an axis, or in each of its bins."""

    values: np.ndarray
    designs: np.ndarray
    total: np.ndarray
    best: np.ndarray


class Survey:
    """`quality` is the name of the metric that is plotted upwards, in nines if `nines`. `price` is plotted across."""

    def __init__(self, source: ReportData) -> None:
        metrics = [column["name"] for column in source.columns if column.get("role") == "metric"]
        options = source.record["options"]
        asked = [*(options.get("pareto") or ()), *(options.get(key) for key in ("by", "minimize", "maximize"))]
        names = [name for name in (*asked, *metrics) if name in metrics]
        amounts = [*(name for name, metric in METRICS.items() if metric.is_price), *source.system.resources]
        chances = [name for name in names if name in METRICS and METRICS[name].certainty]
        self.price = next((name for name in names if name in amounts), None)
        self.quality = next(iter(chances or [name for name in names if name != self.price] or names))
        self.nines, known = bool(chances), METRICS.get(self.quality)
        if known and known.more_is_better and known.complement in metrics:
            self.quality = str(known.complement)
        self.rising = self.quality in METRICS and METRICS[self.quality].more_is_better
        self._source, self.count = source, 0
        self.ranges = np.array([[np.inf, -np.inf]] * 2)
        for _, points in self._passes([]):
            self.count += points.shape[1]
            finite = np.where(np.isfinite(points), points, np.nan)
            self.ranges[:, 0], self.ranges[:, 1] = (
                np.fmin(self.ranges[:, 0], np.fmin.reduce(finite, axis=1)),
                np.fmax(self.ranges[:, 1], np.fmax.reduce(finite, axis=1)),
            )
        self.ranges[~np.isfinite(self.ranges)] = 0.0
        self._gather()

    def height(self, values: Any) -> Any:
        """The quality, as it is plotted."""
        if not self.nines:
            return values
        with np.errstate(divide="ignore"):
            return -np.log10(1 - values if self.rising else values / METRICS[self.quality].certainty) + 0.0

    def _passes(self, more: list[str]) -> Iterator[tuple[pa.RecordBatch, np.ndarray]]:
        for batch in self._source.batches([self.quality, *filter(None, [self.price]), *more]):
            if batch.num_rows:
                heights = self.height(np.asarray(batch[self.quality]))
                yield (
                    batch,
                    np.array([np.asarray(batch[self.price]) if self.price else np.zeros(len(heights)), heights]),
                )

    def _gather(self) -> None:
        axes = [axis for axis in self._source.system.axes if len(set(axis.values.tolist())) > 1]
        self.effects: dict[str, Effect] = {}
        for axis in axes[:_MOST_AXES]:
            values = (
                np.array(list(dict.fromkeys(axis.values.tolist())), object)
                if axis.values.dtype == object
                else np.unique(axis.values)
            )
            values = values if axis.values.dtype == object else values[:: -(-len(values) // _BARS)]
            self.effects[axis.name] = Effect(
                values, np.zeros(len(values)), np.zeros(len(values)), np.full(len(values), -np.inf)
            )
        self.density, self.points = np.zeros(_CELLS), np.empty((2, 0))
        front, self._rows, sign = np.empty((2, 0)), None, 1 if self.nines or self.rising else -1
        others = [column["name"] for column in self._source.columns if column["name"] not in (self.quality, self.price)]
        for batch, points in self._passes(others):
            points = np.clip(points, self.ranges[:, :1], self.ranges[:, 1:])
            merit = sign * points[1]
            if self.count <= POINTS:
                self.points = np.hstack([self.points, points])
            shares = (points - self.ranges[:, :1]) / np.maximum(np.diff(self.ranges), 1e-300) * (1 - 1e-12)
            cells = (shares[0] * _CELLS[0]).astype(np.intp) * _CELLS[1] + (shares[1] * _CELLS[1]).astype(np.intp)
            self.density += np.bincount(cells, minlength=self.density.size).reshape(_CELLS)
            for name, effect in self.effects.items():
                places = _places(batch[name], effect.values)
                effect.designs[:] += np.bincount(places, minlength=len(effect.values))
                effect.total[:] += np.bincount(places, points[1], len(effect.values))
                np.maximum.at(effect.best, places, merit)
            fresh = np.flatnonzero(
                merit > np.append(-np.inf, front[1])[np.searchsorted(front[0], points[0], side="right")]
            )
            if len(fresh):
                rows = pa.Table.from_batches([batch.take(from_numpy(fresh))])
                rows = rows if self._rows is None else pa.concat_tables([self._rows, rows])
                front = np.hstack([front, [points[0, fresh], merit[fresh]]])
                kept = _staircase(front)
                front, self._rows = front[:, kept], rows.take(from_numpy(kept))
        self.front = front * [[1], [sign]]
        for effect in self.effects.values():
            effect.best[:] *= sign

    @property
    def front_rows(self) -> pa.Table:
        assert self._rows is not None
        return self._rows.select([column["name"] for column in self._source.columns])


def _places(column: pa.Array, values: np.ndarray) -> np.ndarray:
    if values.dtype == object:
        return np.asarray(pc.index_in(column, from_numpy(values, pa.string())))
    own = column.to_numpy(zero_copy_only=False)
    if values.dtype.kind == "i" and values[-1] - values[0] == len(values) - 1:
        return np.minimum(own - values[0], len(values) - 1)
    return np.searchsorted(values, own, side="right") - 1


def _staircase(points: np.ndarray) -> np.ndarray:
    """The points that are higher than every cheaper one. A front too long to draw is thinned."""
    order = np.lexsort((-points[1], points[0]))
    highest = np.maximum.accumulate(points[1, order])
    order = order[np.append(True, np.diff(highest) > TOLERANCE * np.abs(highest[1:]))]
    return order[::-1][:: len(order) // _MOST_FRONT + 1][::-1]
