"""Designs as Arrow rows: a column for each axis, and one for each metric."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow as pa

from ..analysis.evaluator import Evaluator
from ..model.metrics import find_metric
from ..model.system import Dim, System
from ..runs.columns import axis_field, metric_field
from .sheet import Sheet


def metric_fields(evaluator: Evaluator, names: Sequence[str]) -> list[pa.Field]:
    resources = evaluator.system.resources
    return [metric_field(name, find_metric(name, resources).unit, evaluator.reading(name).method) for name in names]


class RowMaker:
    """Axes are given as small codes into their distinct values, which is how Parquet stores them."""

    def __init__(self, system: System, metrics: Sequence[pa.Field]) -> None:
        self._dims = system.dims
        self._axes: list[tuple[Dim, np.ndarray, pa.Array]] = []
        fields = []
        for dim in system.dims:
            for axis in dim.axes:
                fields.append(axis_field(axis))
                distinct, codes = np.unique(axis.values, return_inverse=True)
                codes = codes.astype(np.min_scalar_type(-len(distinct)))
                self._axes.append((dim, codes, _arrow(distinct, fields[-1].type)))
        self.schema = pa.schema([*fields, *metrics])

    def whole_rows(self, sheet: Sheet, rows: range, values: Sequence[np.ndarray]) -> pa.RecordBatch:
        def column(dim: Dim, codes: np.ndarray) -> np.ndarray:
            spread = sheet.spread(dim, codes)
            out = np.empty((len(rows), sheet.columns), codes.dtype)
            out[...] = spread if dim in sheet.inner else spread[rows.start : rows.stop, None]
            return out.ravel()

        return self._batch(column, values)

    def some(self, sheet: Sheet, rows: np.ndarray, columns: np.ndarray, values: Sequence[np.ndarray]) -> pa.RecordBatch:
        rows, columns = rows.astype(np.intp), columns.astype(np.intp)  # once, in place of in every take
        return self._batch(lambda dim, codes: sheet.spread(dim, codes)[columns if dim in sheet.inner else rows], values)

    def numbered(self, numbers: np.ndarray, values: Sequence[np.ndarray]) -> pa.Table:
        positions = {}
        for dim in reversed(self._dims):
            numbers, positions[dim] = np.divmod(numbers, dim.size)
        return self.placed(positions, values)

    def placed(self, positions: Mapping[Dim, np.ndarray], values: Sequence[np.ndarray]) -> pa.Table:
        axes = [distinct.take(_wrapped(codes[positions[dim]])) for dim, codes, distinct in self._axes]
        return pa.Table.from_arrays([*axes, *map(_wrapped, values)], schema=self.schema)

    def _batch(self, column: Callable[[Dim, np.ndarray], np.ndarray], values: Sequence[np.ndarray]) -> pa.RecordBatch:
        axes = [
            pa.DictionaryArray.from_arrays(_wrapped(column(dim, codes)), distinct, safe=False)
            for dim, codes, distinct in self._axes
        ]
        return pa.RecordBatch.from_arrays([*axes, *map(_wrapped, values)], names=self.schema.names)


def _wrapped(values: np.ndarray) -> pa.Array:
    """The same memory as an Arrow array. `pyarrow.array` would import pandas, which takes longer than most sweeps."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def _arrow(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    if kind != pa.string():
        return _wrapped(values.astype(np.int8) if kind == pa.bool_() else values).cast(kind)
    texts = [text.encode() for text in values]
    ends = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    return pa.Array.from_buffers(kind, len(texts), [None, pa.py_buffer(ends), pa.py_buffer(b"".join(texts))])
