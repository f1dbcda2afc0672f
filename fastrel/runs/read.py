"""Opening what a run wrote."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError, RunError, suggestion
from .arrow_columns import schema_of
from .durable_files import checksum_of
from .outputs.manifest import MANIFEST, PartFile, count_rows, has_all_rows, read_manifest
from .outputs.replacement import folder_holding
from .record import METADATA_KEY, RECORD, RunRecord, known_faults, parse_record, read_record, recovery_advice

_BATCH_ROWS = 2**17


class Run:
    """A run folder, or a single Parquet file that fastrel wrote. `read_run` makes one.

    `record` is the content of run.json, and `tables` has the names of the tables, the main one first. `faults`
    has a warning for each fault of the release that wrote it that may have spoilt this run.
    """

    def __init__(self, path: Path, record: RunRecord, parts: list[PartFile] | None) -> None:
        self.path, self.record, self._parts = path, record, parts
        self.command: str = record["command"]
        self.complete: bool = record["complete"]
        self.tables = tuple(sorted(record["tables"], key=lambda name: name != record["main_table"]))

    @property
    def faults(self) -> tuple[str, ...]:
        return known_faults(self.record)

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
                advice = recovery_advice(self.record)
                raise RunError(f"{self.path}: the table {name} is written only at the end. {advice}")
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
        """The table's files, each checked against its checksum just before it is read."""
        if self._parts is None:
            table = self.record["tables"][name]
            if checksum_of(self.path, table.get("bytes", 0)) != table.get("checksum"):
                raise RunError(f"{self.path}: the file is damaged, or was rewritten by another program.")
            yield self.path
            return
        home = folder_holding(self.path, name)
        for part in self._parts:
            if part.table == name:
                _check_part(part, home, self.record, thorough=True)
                yield part.path(home)


def read_run(path: str | os.PathLike[str], *, incomplete: bool = False) -> Run:
    """Open a run folder, or a Parquet file written with `-o`. A run that has not finished needs `incomplete=True`.

    It gives a `UserWarning` if the release that wrote the run had a fault that may have spoilt it.
    """
    run = open_run(path, incomplete)
    for fault in run.faults:
        warnings.warn(f"{path}: {fault}", stacklevel=2)
    return run


def open_run(path: str | os.PathLike[str], incomplete: bool = False) -> Run:
    """`read_run` for a caller that shows the run's `faults` itself."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"path is {path!r}. Give a run folder or a Parquet file.")
    path = Path(os.path.expanduser(path))
    with _reading(path):
        if path.is_file() and path.name != RECORD:
            return Run(path.absolute(), _file_record(path), None)
        folder = path.parent if path.name == RECORD and not path.is_dir() else path
        home = folder_holding(folder, RECORD)
        if not (home / RECORD).exists():
            problem = f"this is not a run folder: it has no {RECORD}" if folder.exists() else "no such file or folder"
            raise InputError(f"{folder}: {problem}. Give the path that followed -o.")
        record = read_record(home)
        if not (record["complete"] or incomplete):
            raise RunError(
                f"{folder}: the run is incomplete. {recovery_advice(record)} "
                "Or read what there is with read_run(path, incomplete=True)."
            )
        parts = read_manifest(folder_holding(folder, MANIFEST))
        if record["complete"] and not has_all_rows(parts, record):
            raise RunError(f"{folder / MANIFEST} is missing or damaged. {recovery_advice(record)}")
        homes = {table: folder_holding(folder, table) for table in count_rows(parts)}
        for part in parts:
            _check_part(part, homes[part.table], record, thorough=False)
        return Run(folder.absolute(), record, parts)


def _check_part(part: PartFile, folder: Path, record: RunRecord, thorough: bool) -> None:
    if fault := part.fault(folder, thorough):
        raise RunError(f"{part.path(folder)} is {fault}. {recovery_advice(record)}")


def _file_record(path: Path) -> RunRecord:
    """The record in the metadata of a single Parquet file."""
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
