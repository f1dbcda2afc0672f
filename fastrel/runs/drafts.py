"""A shard's rows in a file of their own, which only the run's own process moves into the output."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from .durable_files import SummedFile
from .parquet.writer import ParquetEncoder, RowGroup


class Draft(NamedTuple):
    path: Path
    rows: int
    size: int
    checksum: str
    groups: list[RowGroup]


@dataclass(frozen=True)
class Drafting:
    """Where and how drafts are written. With `synced` the writer waits for the disk, as one on another machine must."""

    folder: Path
    csv: bool = False
    synced: bool = False

    def start(self, schema: pa.Schema) -> "DraftWriter":
        return DraftWriter(self, schema)

    def whole(self, table: pa.Table) -> Draft:
        writer = self.start(table.schema)
        try:
            for batch in table.to_batches():
                writer.write(batch)
            return writer.finish()
        except BaseException:
            writer.abandon()
            raise


class DraftWriter:
    def __init__(self, drafting: Drafting, schema: pa.Schema) -> None:
        # Each attempt has its own name, so a shard that runs twice is harmless.
        self._file = SummedFile(drafting.folder / os.urandom(12).hex())
        self._synced, self._rows = drafting.synced, 0
        self._parquet = None if drafting.csv else ParquetEncoder(self._file, schema)

    def write(self, batch: pa.RecordBatch) -> None:
        self._rows += batch.num_rows
        if self._parquet:
            self._parquet.write(batch)
        else:
            from .csv_writer import write_csv

            write_csv(self._file, batch)

    def finish(self) -> Draft:
        if self._parquet:
            self._parquet.close()
        if self._synced:
            self._file.sync()
        self._file.close()
        groups = self._parquet.groups if self._parquet else []
        return Draft(self._file.path, self._rows, self._file.size, str(self._file.checksum), groups)

    def abandon(self) -> None:
        self._file.abandon()
