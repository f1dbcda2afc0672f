"""One column of a row group, encoded as Parquet pages.

A column chunk is an optional dictionary page and then data pages. Each data page says which of its rows are null, and
then holds either the values as they stand or their indices in the dictionary.

A general writer hashes and bit-packs every value, which takes far longer than computing it. Here a dictionary index is
a whole number of bytes, so an array of indices already is a bit-packed run, and Zstandard finds the periods of an axis
in it at the speed of memory. Values that never repeat are written as they stand.

Field numbers and constants are those of parquet.thrift in the Parquet format.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..arrow_columns import plain_type
from ..durable_files import Bytes
from .thrift import ThriftValue, i32, struct, varint

PLAIN, RLE, RLE_DICTIONARY = 0, 3, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_CODECS = {None: 0, "snappy": 1, "zstd": 6}

_PAGE_ROWS = 2**17
_KERNEL_ROWS = 2**15  # below this, sorting is quick enough, and a small table never waits for a compile
_SAMPLE = 2**12
_ROWS_PER_ENTRY = 4  # a dictionary with more entries saves too little
# fastparquet reads wider indices as zeros. A dictionary has no more entries than its row group has rows, which is
# far fewer than three bytes can number.
_INDEX_BYTES = 3


class ColumnChunk(NamedTuple):
    """What the footer says of a column in a row group. Sizes are bytes; `bounds` are the least and greatest value."""

    codec: int
    size: int
    raw_size: int
    dictionary_size: int
    nulls: int
    bounds: tuple[bytes, bytes] | None


class _Coding(NamedTuple):
    """What each page holds: indices into a `dictionary` of so many `entries`, or with none the values themselves."""

    pages: list[np.ndarray]
    bounds: tuple[bytes, bytes] | None
    entries: int = 0
    dictionary: bytes = b""
    codec: str | None = "zstd"


def encode_column(column: pa.ChunkedArray) -> tuple[ColumnChunk, list[Bytes]]:
    """The chunk's description, and the buffers that make it up."""
    pages = [chunk.slice(start, _PAGE_ROWS) for chunk in column.chunks for start in range(0, len(chunk), _PAGE_ROWS)]
    if pa.types.is_dictionary(column.type) and not _keeps_dictionary(column):
        pages = [page.dictionary_decode() for page in pages]
    coding = _choose_coding([page.drop_null() if page.null_count else page for page in pages])
    writer = _PageWriter(coding.codec)
    if coding.entries:
        writer.add(_DICTIONARY_PAGE, {7: struct({1: i32(coding.entries), 2: i32(PLAIN)})}, [coding.dictionary])
    dictionary_size, encoding = writer.size, RLE_DICTIONARY if coding.entries else PLAIN
    for page, values in zip(pages, coding.pages, strict=True):
        body = _index_run(values) if coding.entries else [values.view(np.uint8).data]
        header = struct({1: i32(len(page)), 2: i32(encoding), 3: i32(RLE), 4: i32(RLE)})
        writer.add(_DATA_PAGE, {5: header}, [_definition_levels(page), *body])
    sizes = writer.size, writer.raw_size, dictionary_size
    return ColumnChunk(_CODECS[coding.codec], *sizes, column.null_count, coding.bounds), writer.buffers


def _choose_coding(pages: list[pa.Array]) -> _Coding:
    """The coding of pages that have no nulls."""
    if plain_type(pages[0].type) == pa.string():
        return _code_labels(pages)
    if pa.types.is_dictionary(pages[0].type):
        return _code_as_given(pages)
    if pa.types.is_boolean(pages[0].type):
        flags = [_bits(page) for page in pages]
        return _Coding([np.packbits(page, bitorder="little") for page in flags], _bounds(flags))
    plain = [_numbers(page) for page in pages]
    if plain[0].dtype.kind == "i" and (coding := _code_by_offset(plain)):
        return coding
    if _repeats_often(plain):
        return _code_by_value(plain) or _Coding(plain, _bounds(plain))
    return _Coding(plain, _bounds(plain), codec="snappy" if _compresses(plain[0]) else None)


class _PageWriter:
    """Compresses pages and gives each its header. `raw_size` is their size before compression."""

    def __init__(self, codec: str | None) -> None:
        self._codec = codec and pa.Codec(codec)
        self.buffers: list[Bytes] = []
        self.size = self.raw_size = 0

    def add(self, kind: int, details: dict[int, ThriftValue], body: list[Bytes]) -> None:
        raw_size = sum(map(len, body))
        if self._codec:
            body = [self._codec.compress(b"".join(body), asbytes=True)]
        size = sum(map(len, body))
        header = struct({1: i32(kind), 2: i32(raw_size), 3: i32(size), **details}).encoded
        self.buffers += [header, *body]
        self.size += len(header) + size
        self.raw_size += len(header) + raw_size


def _numbers(page: pa.Array) -> np.ndarray:
    """A view of the values. Array.to_numpy would import pandas, where it is installed."""
    dtype = np.dtype(f"{'f' if pa.types.is_floating(page.type) else 'i'}{page.type.byte_width}")
    return np.frombuffer(page.buffers()[1] or b"", dtype)[page.offset : page.offset + len(page)]


def _bits(page: pa.Array, buffer: int = 1) -> np.ndarray:
    """The bits of a boolean page, or with `buffer` 0 those that say which values are present."""
    packed = np.frombuffer(page.buffers()[buffer] or b"", np.uint8)[page.offset // 8 :]
    return np.unpackbits(packed, count=page.offset % 8 + len(page), bitorder="little")[page.offset % 8 :]


def _definition_levels(page: pa.Array) -> bytes:
    """The start of a data page, which says which rows have a value. It is a single run if all do."""
    if page.null_count:
        bits = np.packbits(_bits(page, 0), bitorder="little")
        runs = varint(len(bits) << 1 | 1) + bits.tobytes()
    else:
        runs = varint(len(page) << 1) + b"\1"
    return len(runs).to_bytes(4, "little") + runs


def _index_run(indices: np.ndarray) -> list[Bytes]:
    """The body of a page of dictionary indices: the bit width, then one bit-packed run in groups of eight."""
    width, packed = min(indices.itemsize, _INDEX_BYTES), indices.view(np.uint8)
    if width < indices.itemsize:
        packed = np.column_stack([packed[byte :: indices.itemsize] for byte in range(width)]).ravel()
    groups = max(1, -(-len(indices) // 8))
    padding = bytes((8 * groups - len(indices)) * width)
    return [bytes([8 * width]), varint(groups << 1 | 1), packed.data, padding]


def _index_type(entries: int) -> np.dtype:
    return np.min_scalar_type(max(entries - 1, 0))


def _bounds(pages: list[np.ndarray]) -> tuple[bytes, bytes] | None:
    """The least and greatest value, by which readers skip row groups. None if there is a NaN."""
    ends = np.array([(page.min(), page.max()) for page in pages if len(page)])
    if not len(ends) or np.isnan(ends).any():
        return None
    low, high = ends.min(), ends.max()
    # The format wants a zero bound to cover both signs of zero.
    return (low or -abs(low)).tobytes(), (high or abs(high)).tobytes()


def _extremes(indices: list[np.ndarray], in_order: bool) -> np.ndarray:
    """Some entries of a dictionary that rows use, among which are the least and the greatest that any row uses.

    Readers take bounds to be values that occur, and a given dictionary may hold others.
    """
    if in_order:
        return np.array([end for page in indices if len(page) for end in (page.min(), page.max())], np.intp)
    return np.flatnonzero(np.bincount(np.concatenate(indices)))


def _code_by_offset(pages: list[np.ndarray]) -> _Coding | None:
    """The coding of whole numbers whose dictionary is simply their range. None if the range is too wide."""
    if (bounds := _bounds(pages)) is None:
        return None
    low, high = (int.from_bytes(bound, "little", signed=True) for bound in bounds)
    entries = high - low + 1
    if entries > min(2**16, max(2**8, sum(map(len, pages)) // 64)):
        return None
    narrow = _index_type(entries)
    indices = [page.astype(narrow) for page in pages]
    if low:
        for page in indices:
            page -= narrow.type(low % 2 ** (8 * narrow.itemsize))  # both sides have wrapped alike
    dictionary = np.arange(entries, dtype=pages[0].dtype) + low
    return _Coding(indices, bounds, entries, dictionary.tobytes())


def _repeats_often(pages: list[np.ndarray]) -> bool:
    """Whether values repeat often enough for a dictionary to be worth trying, judged from a random sample.

    If each value occurred r times, about pairs × r / rows of the pairs in the sample would be equal.
    """
    rows = sum(map(len, pages))
    if rows < _KERNEL_ROWS:
        return rows > 0
    # Even steps could fall in with an axis's period. The seed is fixed so that a shard always gives the same bytes.
    generator, share = np.random.default_rng(0), _SAMPLE / rows
    picks = [page[generator.choice(len(page), int(share * len(page)), replace=False, shuffle=False)] for page in pages]
    sample = np.sort(np.concatenate(picks))
    pairs = len(sample) ** 2 / 2
    return int(np.count_nonzero(sample[1:] == sample[:-1])) > pairs / rows * _ROWS_PER_ENTRY / 2


def _compresses(page: np.ndarray) -> bool:
    sample = page[:_SAMPLE]
    return pa.Codec("snappy").compress(sample).size < 0.9 * sample.nbytes


def _code_by_value(pages: list[np.ndarray]) -> _Coding | None:
    """The coding of numbers by their distinct values. None if there are too many.

    Values are told apart by their bits, which keeps the sign of zero and any NaN.
    """
    rows, bits = sum(map(len, pages)), f"u{pages[0].itemsize}"
    words = [page.view(bits).astype(np.uint64, copy=False) for page in pages]
    room = rows // _ROWS_PER_ENTRY
    if rows < _KERNEL_ROWS:
        distinct, numbers = np.unique(np.concatenate(words), return_inverse=True)
        if len(distinct) > room:
            return None
    else:
        from fastrel.kernels.runs.dictionary import number_distinct

        distinct, numbers = np.empty(room, np.uint64), np.empty(rows, np.uint32)
        slots = np.zeros(1 << (2 * room - 1).bit_length(), np.uint32)
        count = start = 0
        for page in words:
            page.flags.writeable = False  # one signature, whoever owns the memory
            count = number_distinct(page, slots, distinct, count, numbers[start : start + len(page)])
            if count < 0:
                return None
            start += len(page)
        distinct = distinct[:count]
    dictionary = distinct.astype(bits).view(pages[0].dtype)
    page_ends = np.cumsum([len(page) for page in pages[:-1]], dtype=int)
    indices = np.split(numbers.astype(_index_type(len(distinct))), page_ends)
    return _Coding(indices, _bounds([dictionary]), len(dictionary), dictionary.tobytes())


def _keeps_dictionary(column: pa.ChunkedArray) -> bool:
    """Whether the column's own dictionary is worth writing, and can be."""
    first = column.chunk(0).dictionary
    small = len(first) * _ROWS_PER_ENTRY <= len(column) and not pa.types.is_boolean(first.type)
    return small and not column.null_count and all(chunk.dictionary.equals(first) for chunk in column.chunks)


def _code_as_given(pages: list[pa.Array]) -> _Coding:
    """The coding of numbers that came with a dictionary of their own."""
    values, given = _numbers(pages[0].dictionary), [_numbers(page.indices) for page in pages]
    indices = [page.astype(_index_type(len(values)), copy=False) for page in given]
    used = _extremes(indices, in_order=bool((values[1:] > values[:-1]).all()))
    return _Coding(indices, _bounds([values[used]]), len(values), values.tobytes())


def _code_labels(pages: list[pa.Array]) -> _Coding:
    """The coding of text, which always has a dictionary."""
    coded = pages if pa.types.is_dictionary(pages[0].type) else [page.dictionary_encode() for page in pages]
    if any(not page.dictionary.equals(coded[0].dictionary) for page in coded):
        coded = pa.chunked_array(coded).unify_dictionaries().chunks
    labels = [label.encode() for label in coded[0].dictionary.to_pylist()] or [b""]
    dictionary = b"".join(len(label).to_bytes(4, "little") + label for label in labels)
    indices = [_numbers(page.indices).astype(_index_type(len(labels))) for page in coded]
    # Parquet orders text by its UTF-8 bytes, as Python orders these.
    used = [labels[entry] for entry in _extremes(indices, in_order=labels == sorted(labels))]
    return _Coding(indices, (min(used), max(used)) if used else None, len(labels), dictionary)
