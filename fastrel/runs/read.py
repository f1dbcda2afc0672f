"""Opening what a run wrote."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError, RunError, suggestion
from .columns import schema_of
from .files import checksum_of
from .ledger import LEDGER, Part, count_rows, read_ledger
from .record import METADATA_KEY, RECORD, Record, parse_record, read_record

_BATCH_ROWS = 2**17
_MEND = "Run the same command with --resume to make it again."


class Run:
    """A run folder, or a single Parquet file that fastrel wrote. `read_run` makes one.

    `record` is the content of run.json, and `tables` has the names of the tables, the main one first.
    """

    def __init__(self, path: Path, record: Record, parts: list[Part] | None) -> None:
        self.path, self.record, self._parts = path, record, parts
        self.command: str = record["command"]
        self.complete: bool = record["complete"]
        self.tables = tuple(sorted(record["tables"], key=lambda name: name != record["main_table"]))

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<Run of {self.command} at {self.path}: {', '.join(self.tables) or 'no tables'}{state}>"

    def table(self, name: str | None = None, columns: Iterable[str] | None = None) -> pa.Table:
        """A whole table in memory: by default the main one, with all its columns."""
        name, schema = self._select(name, columns)
        return pa.Table.from_batches(self._batches(name, schema), schema)

    def batches(self, name: str | None = None, columns: Iterable[str] | None = None) -> Iterator[pa.RecordBatch]:
        """The same rows in order, in bounded memory."""
        return self._batches(*self._select(name, columns))

    def _select(self, name: str | None, columns: Iterable[str] | None) -> tuple[str, pa.Schema]:
        name = self.record["main_table"] if name is None else name
        if name not in self.tables:
            if name == self.record["main_table"]:
                raise RunError(f"{self.path}: the table {name} is written only at the end. Finish it with --resume.")
            raise InputError(f'{self.path}: no table "{name}". {suggestion(name, self.tables)}')
        try:
            schema = schema_of(self.record["tables"][name]["columns"])
        except (KeyError, TypeError, ValueError):
            raise RunError(f"{self.path}: the record of the columns of {name} is damaged.") from None
        if columns is None:
            return name, schema
        wanted = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
        for column in wanted:
            if column not in schema.names:
                raise InputError(f'{self.path}: no column "{column}" in {name}. {suggestion(column, schema.names)}')
        return name, pa.schema(map(schema.field, wanted))

    def _batches(self, name: str, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
        with _reading(self.path):
            for path in self._sound_files(name):
                with pq.ParquetFile(path) as file:
                    # One group at a time, because a reader of several keeps what it has read.
                    for group in range(file.num_row_groups):
                        for batch in file.iter_batches(_BATCH_ROWS, [group], schema.names):
                            yield batch.select(schema.names).replace_schema_metadata()

    def _sound_files(self, name: str) -> Iterator[Path]:
        """Each file is checked just before it is read."""
        if self._parts is None:
            table = self.record["tables"][name]
            if checksum_of(self.path, table.get("bytes", 0)) != table.get("checksum"):
                raise RunError(f"{self.path}: the file is damaged, or was rewritten by another program.")
            yield self.path
        for part in self._parts or []:
            if part.table == name:
                _check_part(part, self.path, thorough=True)
                yield part.path(self.path)


def read_run(path: str | os.PathLike[str], *, incomplete: bool = False) -> Run:
    """Open a run folder, or a Parquet file written with `-o`. A run that has not finished needs `incomplete=True`."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"path is {path!r}. Give a run folder or a Parquet file.")
    path = Path(os.path.expanduser(path))
    with _reading(path):
        if path.is_file() and path.name != RECORD:
            return Run(path.absolute(), _file_record(path), None)
        folder = path.parent if path.is_file() else path
        if not (folder / RECORD).exists():
            problem = f"this is not a run folder: it has no {RECORD}" if folder.exists() else "no such file or folder"
            raise InputError(f"{folder}: {problem}. Give the path that followed -o.")
        record = read_record(folder)
        if not (record["complete"] or incomplete):
            raise RunError(
                f"{folder}: the run is incomplete. Finish it with the same command and --resume, "
                "or read what there is with read_run(path, incomplete=True)."
            )
        parts = read_ledger(folder)
        rows = {name: table["rows"] for name, table in record["tables"].items()}
        if record["complete"] and count_rows(parts) != rows:
            raise RunError(f"{folder / LEDGER} is missing or damaged. {_MEND}")
        for part in parts:
            _check_part(part, folder, thorough=False)
        return Run(folder.absolute(), record, parts)


def _check_part(part: Part, folder: Path, thorough: bool) -> None:
    if fault := part.fault(folder, thorough):
        raise RunError(f"{part.path(folder)} is {fault}. {_MEND}")


def _file_record(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".csv":
        raise InputError(f"{path}: a CSV file keeps no record of its run. Write a run folder or a .parquet file.")
    try:
        metadata = pq.read_metadata(path).metadata or {}
    except pa.ArrowInvalid:
        raise RunError(f"{path}: this is damaged, or is not a Parquet file.") from None
    if METADATA_KEY.encode() not in metadata:
        raise InputError(f"{path}: this file holds no record of a run. For a part, give its run folder.")
    return parse_record(metadata[METADATA_KEY.encode()], path)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowInvalid) as error:
        raise RunError(f"{path}: cannot be read: {error}") from error
