"""Rows as CSV, with any text that a spreadsheet would run as a formula made harmless."""

import re

import pyarrow as pa
import pyarrow.csv

from .arrow_columns import plain_type
from .durable_files import ChecksummedFile

# Where a spreadsheet may start a cell (some split on semicolons or tabs, whatever the quotes), then a formula's start.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])|^(?=[\t\r])""")
_ROWS_AT_ONCE = 2**15


def escape_formula(text: str) -> str:
    """The text, with an apostrophe before anything that would be run as a formula."""
    return _FORMULA.sub(lambda match: f"{match[1] or ''}'", text)


def csv_header(schema: pa.Schema) -> bytes:
    names = map(escape_formula, schema.names)
    cells = (name if re.fullmatch(r"\w+", name) else '"' + name.replace('"', '""') + '"' for name in names)
    return f"{','.join(cells)}\n".encode()


def write_csv(file: ChecksummedFile, batch: pa.RecordBatch) -> None:
    """Rows without a header. Numbers have the fewest digits that read back exactly."""
    options = pyarrow.csv.WriteOptions(include_header=False)
    for start in range(0, batch.num_rows, _ROWS_AT_ONCE):
        columns = [_escaped_column(column) for column in batch.slice(start, _ROWS_AT_ONCE).columns]
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.record_batch(columns, names=batch.schema.names), text, options)
        file.write(text.getvalue())


def _escaped_column(column: pa.Array) -> pa.Array:
    if plain_type(column.type) != pa.string():
        return column
    coded = column.dictionary_encode()
    return pa.array(map(escape_formula, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)
