"""A Parquet file: row groups, each encoded apart from any other, and the footer that lists them."""

import base64
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import pyarrow as pa

from fastrel.version import __version__

from ..arrow_columns import plain_schema
from ..durable_files import ChecksummedFile
from .pages import PLAIN, RLE, RLE_DICTIONARY, ColumnChunk, encode_column
from .thrift import TRUE, ThriftValue, binary, i32, i64, listed, struct

MAGIC = b"PAR1"

_GROUP_ROWS = 2**20
_GROUP_BYTES = 48 * 2**20
_SHORT_BATCH = 2**14
_OPTIONAL, _UTF8 = 1, 0
_PHYSICAL_TYPES = {pa.bool_(): 0, pa.int32(): 1, pa.int64(): 2, pa.float64(): 5, pa.string(): 6}


class RowGroup(NamedTuple):
    rows: int
    chunks: list[ColumnChunk]

    @property
    def size(self) -> int:
        return sum(chunk.size for chunk in self.chunks)


class ParquetEncoder:
    """Gathers batches into row groups and writes them to a file."""

    def __init__(self, file: ChecksummedFile, schema: pa.Schema) -> None:
        self._file, self._schema = file, schema
        self._waiting: list[pa.RecordBatch] = []
        self._rows = self._bytes = 0
        self.groups: list[RowGroup] = []
        file.write(MAGIC)

    def write(self, batch: pa.RecordBatch) -> None:
        if self._waiting and batch.schema != self._waiting[0].schema:  # labels may come with or without a dictionary
            self._flush()
        for start in range(0, batch.num_rows, _GROUP_ROWS):
            piece = batch.slice(start, _GROUP_ROWS)
            self._waiting.append(piece)
            self._rows += piece.num_rows
            # A short batch may be a slice that keeps a long one alive.
            self._bytes += batch.get_total_buffer_size() * piece.num_rows // batch.num_rows
            if self._rows > 0.75 * _GROUP_ROWS or self._bytes >= _GROUP_BYTES:
                self._flush()

    def close(self) -> None:
        self._flush()
        self._file.write(footer(self._schema, self.groups))

    def _flush(self) -> None:
        if not self._waiting:
            return
        table = pa.Table.from_batches(self._waiting)
        if self._rows < _SHORT_BATCH * len(self._waiting):
            table = table.combine_chunks()
        self._waiting, self._rows, self._bytes = [], 0, 0
        chunks = []
        for column in table.columns:
            chunk, buffers = encode_column(column)
            chunks.append(chunk)
            for buffer in buffers:
                self._file.write(buffer)
        self.groups.append(RowGroup(table.num_rows, chunks))


def footer(schema: pa.Schema, groups: list[RowGroup], metadata: Mapping[str, str] | None = None) -> bytes:
    """The end of a file that holds the magic word and then these row groups, back to back."""
    schema = plain_schema(schema)
    offsets = accumulate((group.size for group in groups), initial=len(MAGIC))
    # Arrow's readers find the fields' units and methods here.
    pairs = {"ARROW:schema": base64.b64encode(schema.serialize()).decode(), **(metadata or {})}
    encoded = struct(
        {
            1: i32(2),  # version
            2: listed([struct({4: binary("schema"), 5: i32(len(schema))}), *map(_schema_element, schema)]),
            3: i64(sum(group.rows for group in groups)),
            4: listed([_row_group(schema, group, offset) for group, offset in zip(groups, offsets, strict=False)]),
            5: listed([struct({1: binary(key), 2: binary(value)}) for key, value in pairs.items()]),
            6: binary(f"fastrel version {__version__}"),  # created by
            7: listed([struct({1: struct({})})] * len(schema)),  # bounds follow each type's own order
        }
    ).encoded
    return encoded + len(encoded).to_bytes(4, "little") + MAGIC


def _schema_element(field: pa.Field) -> ThriftValue:
    meaning = i32(_UTF8) if field.type == pa.string() else None
    return struct({1: i32(_PHYSICAL_TYPES[field.type]), 3: i32(_OPTIONAL), 4: binary(field.name), 6: meaning})


def _row_group(schema: pa.Schema, group: RowGroup, offset: int) -> ThriftValue:
    """The footer's entry for a row group that starts at this offset in the file."""
    columns, start = [], offset
    for field, chunk in zip(schema, group.chunks, strict=True):
        low, high = map(binary, chunk.bounds) if chunk.bounds else (None, None)
        exact = TRUE if chunk.bounds else None  # even a long label is given whole
        metadata = {
            1: i32(_PHYSICAL_TYPES[field.type]),
            2: listed([i32(PLAIN), i32(RLE), *([i32(RLE_DICTIONARY)] if chunk.dictionary_size else [])]),
            3: listed([binary(field.name)]),
            4: i32(chunk.codec),
            5: i64(group.rows),
            6: i64(chunk.raw_size),
            7: i64(chunk.size),
            9: i64(start + chunk.dictionary_size),  # the first data page
            11: i64(start) if chunk.dictionary_size else None,
            12: struct({3: i64(chunk.nulls), 5: high, 6: low, 7: exact, 8: exact}),
        }
        columns.append(struct({2: i64(0), 3: struct(metadata)}))
        start += chunk.size
    raw_size = sum(chunk.raw_size for chunk in group.chunks)
    return struct({1: listed(columns), 2: i64(raw_size), 3: i64(group.rows), 5: i64(offset), 6: i64(group.size)})
