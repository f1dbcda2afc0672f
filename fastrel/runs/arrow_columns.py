"""The Arrow columns of a result table: their types, the units and methods in their metadata, and their arrays."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..model.system import Axis

_AXIS_TYPES = {"b": pa.bool_(), "i": pa.int32(), "u": pa.int32(), "f": pa.float64()}


def metric_field(name: str, unit: str, method: str) -> pa.Field:
    return pa.field(name, pa.float64(), metadata={"role": "metric", "unit": unit, "method": method})


def axis_field(axis: Axis) -> pa.Field:
    """The column of an axis: int32, float64, bool or string, or int64 for whole numbers that int32 cannot hold."""
    kind = _AXIS_TYPES.get(axis.values.dtype.kind, pa.string())
    if kind == pa.int32() and abs(axis.values).max(initial=0) >= 2**31:
        kind = pa.int64()
    return pa.field(axis.name, kind, metadata={"role": "axis", "unit": axis.unit})


def plain_type(kind: pa.DataType) -> pa.DataType:
    """The type of a column's values, whether or not they are dictionary-encoded in memory."""
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def plain_schema(schema: pa.Schema) -> pa.Schema:
    """The schema as a reader of the file sees it: without dictionary types, and with every column nullable."""
    return pa.schema(field.with_type(plain_type(field.type)).with_nullable(True) for field in schema)


def describe_columns(schema: pa.Schema) -> list[dict[str, str]]:
    """A schema as plain data, for the record."""
    return [
        {"name": field.name, "type": str(plain_type(field.type))}
        | {key.decode(): value.decode() for key, value in sorted((field.metadata or {}).items())}
        for field in schema
    ]


def describe_table(schema: pa.Schema) -> dict[str, Any]:
    """The record's entry for a table that has no rows yet."""
    return {"rows": 0, "columns": describe_columns(schema)}


def schema_of(columns: list[dict[str, str]]) -> pa.Schema:
    """The inverse of `describe_columns`."""
    return pa.schema(
        pa.field(
            column["name"],
            pa.type_for_alias(column["type"]),
            metadata={key: value for key, value in column.items() if key not in ("name", "type")},
        )
        for column in columns
    )


def from_numpy(values: np.ndarray, kind: pa.DataType | None = None) -> pa.Array:
    """An Arrow array of the values, which shares their memory where it can.

    `pyarrow.array` would do the same, but it imports pandas, which takes longer than most runs.
    """
    if kind == pa.string():
        texts = [text.encode() for text in values]
        ends = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        return pa.Array.from_buffers(kind, len(texts), [None, pa.py_buffer(ends), pa.py_buffer(b"".join(texts))])
    if kind == pa.bool_():
        bits = np.packbits(values != 0, bitorder="little")
        return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(bits)])
    values = np.ascontiguousarray(values, None if kind is None else str(kind))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def decoded(codes: np.ndarray, distinct: pa.Array) -> pa.Array:
    """The inverse of `coded`. Arrow's own `take` imports its compute module, which is slow beside a few rows."""
    if len(codes) + len(distinct) > 10_000:
        return distinct.take(from_numpy(codes))
    return from_numpy(np.array(distinct.to_pylist(), object)[codes], distinct.type)


def coded(values: np.ndarray, kind: pa.DataType) -> tuple[np.ndarray, pa.Array]:
    """A dictionary encoding: each value's index, in the narrowest signed type, and the sorted distinct values."""
    distinct, codes = np.unique(values, return_inverse=True)
    return codes.astype(np.min_scalar_type(-len(distinct))), from_numpy(distinct, kind)
