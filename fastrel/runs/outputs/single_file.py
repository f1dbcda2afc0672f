"""Output as one Parquet or CSV file, which appears only when it is complete."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from fastrel.errors import InputError, RunError
from fastrel.results import strict_json

from ..arrow_columns import describe_table
from ..drafts import Draft, DraftFolder
from ..durable_files import ChecksummedFile, read_pieces, sync_folder
from ..job import Job, Outcome, RunOptions
from ..parquet.writer import MAGIC, RowGroup, footer
from ..record import METADATA_KEY, completed, new_record, with_progress
from ..shards import ShardResult
from .destination import check_file, folder_advice
from .output import Output
from .workspace import workspace, workspace_beside

_UNSYNCED_BYTES = 2**26  # the disk then works while the shards do, and the last wait is short


@contextlib.contextmanager
def open_single_file(job: Job, out: Path, options: RunOptions) -> Iterator[Output]:
    if others := [name for name in job.schemas if name != job.main_table]:
        raise InputError(
            f"{out}: a single file holds only {job.main_table}, not {' or '.join(others)}. {folder_advice(out)}"
        )
    target = Path(os.path.realpath(out))
    with workspace(workspace_beside(target), out) as drafts:
        check_file(out, target, (), options.overwrite)
        file = ChecksummedFile(drafts / "whole")
        try:
            output = _SingleFile(job, file, csv=out.suffix.lower() == ".csv", replaces=target.exists())
            yield output
            if output.complete:
                file.sync()
                file.close()
                check_file(out, target, (), options.overwrite)  # one may have appeared during the run
                file.path.replace(target)
                sync_folder(target.parent)
        finally:
            file.abandon()


class _SingleFile(Output):
    """One file that grows as the shards' drafts are appended to it.

    The shards have encoded their rows already, in parallel, so their bytes are only copied. A Parquet file then gets
    one footer for all their row groups, with the run's record in it.
    """

    draft_folder: DraftFolder

    def __init__(self, job: Job, file: ChecksummedFile, csv: bool, replaces: bool) -> None:
        super().__init__(replaces)
        self.draft_folder = DraftFolder(file.path.parent, csv)
        self._job, self._file, self._record = job, file, new_record(job)
        self._groups: list[RowGroup] = []
        self._rows = self._synced = 0
        if job.main_table in job.schemas:
            self._begin(job.schemas[job.main_table])

    def accept(self, result: ShardResult) -> None:
        for draft in result.drafts.values():
            self._append(draft)

    def finish(self, outcome: Outcome) -> None:
        name = self._job.main_table
        if name not in self._job.schemas:
            self._begin(outcome.tables[name].schema)
            self._append(self.draft_folder.write_table(outcome.tables[name]))
        if not self.draft_folder.csv:
            table = describe_table(self._schema) | {"bytes": self._file.size, "checksum": str(self._file.checksum)}
            record = with_progress(self._record | {"tables": {name: table}}, self.merged.shards, {name: self._rows})
            metadata = {METADATA_KEY: strict_json(completed(record, outcome))}
            self._file.write(footer(self._schema, self._groups, metadata))
        self.complete = True

    def _begin(self, schema: pa.Schema) -> None:
        self._schema = schema
        if self.draft_folder.csv:
            from ..csv_writer import csv_header

            self._file.write(csv_header(schema))
        else:
            self._file.write(MAGIC)

    def _append(self, draft: Draft) -> None:
        """Copy a draft's rows: all of a CSV file, or the row groups between Parquet's magic word and its footer."""
        size = draft.size if self.draft_folder.csv else sum(group.size for group in draft.groups)
        end = self._file.size + size
        for piece in read_pieces(draft.path, 0 if self.draft_folder.csv else len(MAGIC), size):
            self._file.write(piece)
        if self._file.size != end:
            raise RunError(f"{draft.path}: a shard's rows were cut short on the disk. Run the command again.")
        draft.path.unlink()
        self._groups += draft.groups
        self._rows += draft.rows
        if end - self._synced > _UNSYNCED_BYTES:
            self._file.sync()
            self._synced = end
