"""Drafts: the temporary files to which shards write their rows.

Only the process that owns the run moves a draft into the output, so a shard that fails, or runs twice, does no harm.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from .durable_files import ChecksummedFile
from .parquet.writer import ParquetEncoder, RowGroup


class Draft(NamedTuple):
    """A finished draft. `size` is in bytes, and `groups` are its Parquet row groups, of which CSV has none."""

    path: Path
    rows: int
    size: int
    checksum: str
    groups: list[RowGroup]


@dataclass(frozen=True)
class DraftFolder:
    """Where drafts are written, and whether as CSV or Parquet.

    With `synced`, a writer waits until its file is on the disk, as a worker on another machine must.
    """

    path: Path
    csv: bool = False
    synced: bool = False

    def start(self, schema: pa.Schema) -> "DraftWriter":
        return DraftWriter(self, schema)

    def write_table(self, table: pa.Table) -> Draft:
        writer = self.start(table.schema)
        try:
            for batch in table.to_batches():
                writer.write(batch)
            return writer.finish()
        except BaseException:
            writer.abandon()
            raise


class DraftWriter:
    """Writes one draft, batch by batch. It must be either finished or abandoned."""

    def __init__(self, folder: DraftFolder, schema: pa.Schema) -> None:
        # Each attempt has its own name, so a shard that runs twice is harmless.
        self._file = ChecksummedFile(folder.path / os.urandom(12).hex())
        self._synced, self._rows = folder.synced, 0
        self._parquet = None if folder.csv else ParquetEncoder(self._file, schema)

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
