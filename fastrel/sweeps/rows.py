"""Designs as Arrow rows: a column for each axis, and one for each metric."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow as pa

from ..analysis.evaluator import Evaluator
from ..model.metrics import Metric, find_metric
from ..model.system import Dimension, System
from ..runs.arrow_columns import axis_field, coded, decoded, from_numpy, metric_field
from .tile import Tile


def metric_fields(evaluator: Evaluator, names: Sequence[str]) -> list[pa.Field]:
    resources = evaluator.system.resources
    return [metric_field(name, find_metric(name, resources).unit, evaluator.metric(name).accuracy) for name in names]


def estimate_fields(evaluator: Evaluator, metrics: Sequence[Metric]) -> list[pa.Field]:
    """Where a metric can be estimated, it is, and has two more columns for the ends of its interval."""
    fields: list[pa.Field] = []
    for metric in metrics:
        estimated = [metric_field(metric.name + end, metric.unit, "simulated") for end in ("", "_low", "_high")]
        fields += estimated if metric.estimated else metric_fields(evaluator, [metric.name])
    return fields


class RowMaker:
    """Makes the rows of designs. In a batch, an axis is small codes into its distinct values, as in Parquet."""

    def __init__(self, system: System, metrics: Sequence[pa.Field]) -> None:
        self._dims = system.dims
        axes = [(dim, axis, axis_field(axis)) for dim in system.dims for axis in dim.axes]
        self._axes = [(dim, *coded(axis.values, field.type)) for dim, axis, field in axes]
        self.schema = pa.schema([*(field for _, _, field in axes), *metrics])

    def whole_rows(self, tile: Tile, rows: range, values: Sequence[np.ndarray]) -> pa.RecordBatch:
        """All the designs in some rows of a tile. `values` has an array for each metric."""

        def column(dim: Dimension, codes: np.ndarray) -> np.ndarray:
            spread = tile.spread(dim, codes)
            out = np.empty((len(rows), tile.columns), codes.dtype)
            out[...] = spread if dim in tile.inner else spread[rows.start : rows.stop, None]
            return out.ravel()

        return self._batch(column, values)

    def some(self, tile: Tile, rows: np.ndarray, columns: np.ndarray, values: Sequence[np.ndarray]) -> pa.RecordBatch:
        """The designs at these rows and columns of a tile."""
        rows, columns = rows.astype(np.intp), columns.astype(np.intp)  # once, in place of in every take
        return self._batch(lambda dim, codes: tile.spread(dim, codes)[columns if dim in tile.inner else rows], values)

    def numbered(self, numbers: np.ndarray, values: Sequence[np.ndarray]) -> pa.Table:
        """The designs with these numbers."""
        positions = {}
        for dim in reversed(self._dims):
            numbers, positions[dim] = np.divmod(numbers, dim.size)
        return self.placed(positions, values)

    def placed(self, positions: Mapping[Dimension, np.ndarray], values: Sequence[np.ndarray]) -> pa.Table:
        """The designs at these positions along each dimension."""
        axes = [decoded(codes[positions[dim]], distinct) for dim, codes, distinct in self._axes]
        return pa.Table.from_arrays([*axes, *map(from_numpy, values)], schema=self.schema)

    def _batch(self, column: Callable[..., np.ndarray], values: Sequence[np.ndarray]) -> pa.RecordBatch:
        """`column(dim, codes)` gives each design's code, from the code of each position along the dimension."""
        axes = [
            pa.DictionaryArray.from_arrays(from_numpy(column(dim, codes)), distinct, safe=False)
            for dim, codes, distinct in self._axes
        ]
        return pa.RecordBatch.from_arrays([*axes, *map(from_numpy, values)], names=self.schema.names)
