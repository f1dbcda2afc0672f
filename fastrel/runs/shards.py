"""Running one shard, on whichever thread or machine, and merging the shards' summaries.

Summaries are merged strictly in the order of the shards. Sums of floats are then rounded alike however many threads
ran, and whether or not the run was resumed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import pyarrow as pa

from .arrow_columns import plain_schema
from .executors.threads import ReportWork
from .job import Job, Summary

if TYPE_CHECKING:  # a run with no output never imports the encoder
    from .drafts import Draft, DraftFolder, DraftWriter

Emit: TypeAlias = Callable[[pa.RecordBatch, int], None]
"""Takes a batch and its size in bytes."""


class ShardResult(NamedTuple):
    """All that travels back from a shard. `drafts` has an entry for each table that got rows."""

    shard: int
    summary: Summary
    work: int
    drafts: "dict[str, Draft]"


@dataclass(frozen=True)
class ShardTask:
    """A job, ready to be called with the number of a shard.

    The shard's rows are written to `draft_folder` if that is given. Otherwise those of the main table are passed to
    `emit`, if that is given, and the rest are dropped.
    """

    job: Job
    draft_folder: "DraftFolder | None" = None

    def __call__(self, shard: int, report: ReportWork, emit: Emit | None = None) -> ShardResult:
        sink = _RowRouter(self, report, emit)
        try:
            summary = self.job.run(shard, sink)
            return ShardResult(shard, summary, sink.work, {name: each.finish() for name, each in sink.writers.items()})
        except BaseException:
            for writer in sink.writers.values():
                writer.abandon()
            raise


class _RowRouter:
    """The `Sink` of one running shard, which checks its rows and sends them where its `ShardTask` says."""

    def __init__(self, task: ShardTask, report: ReportWork, emit: Emit | None) -> None:
        self._task, self._report, self._emit = task, report, emit
        self.wants_rows = emit is not None or task.draft_folder is not None
        self.writers: dict[str, DraftWriter] = {}
        self.work = 0

    def advance(self, work: int) -> None:
        self.work += int(work)
        self._report(self.work)

    def rows(self, table: str, batch: pa.RecordBatch) -> None:
        self._report(self.work)  # a chance to be stopped
        if not (self.wants_rows and batch.num_rows):
            return
        task = self._task
        schema = plain_schema(task.job.schemas[table])
        if plain_schema(batch.schema) != schema:
            raise TypeError(f"rows for {table} have the columns\n{batch.schema}\nin place of\n{schema}")
        if task.draft_folder:
            if table not in self.writers:
                self.writers[table] = task.draft_folder.start(schema)
            self.writers[table].write(batch)
        elif self._emit and table == task.job.main_table:
            plain = [each.dictionary_decode() if pa.types.is_dictionary(each.type) else each for each in batch.columns]
            batch = pa.RecordBatch.from_arrays(plain, schema=schema)
            self._emit(batch, batch.get_total_buffer_size())


@dataclass
class RunningTotal:
    """The first `shards` shards merged: their work, their summary, and their count of rows in each table.

    This is all that a checkpoint holds.
    """

    shards: int = 0
    work: int = 0
    total: Summary = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    half_added: bool = False
    """Whether Ctrl-C or an error came in the middle of `add`, so that this must not be stored."""

    def add(self, job: Job, result: ShardResult) -> None:
        self.half_added = True
        self.total = job.merge(self.total, result.summary) if self.shards else result.summary
        self.shards += 1
        self.work += result.work
        for table, draft in result.drafts.items():
            self.rows[table] = self.rows.get(table, 0) + draft.rows
        self.half_added = False

    def suffices(self, job: Job) -> bool:
        """Whether the run needs no further shard."""
        return self.shards == job.shards or (self.shards > 0 and job.enough(self.total))
