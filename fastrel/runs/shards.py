"""Running one shard, wherever that is, and folding the shards' summaries in order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import pyarrow as pa

from .arrow_columns import plain_schema
from .executors.threads import Lane
from .job import Job, Summary

if TYPE_CHECKING:
    from .drafts import Draft, Drafting, DraftWriter

Emit: TypeAlias = Callable[[pa.RecordBatch, int], None]
"""Takes a batch and its size in bytes."""


class Receipt(NamedTuple):
    """All that travels back from a shard. `drafts` has an entry for each table that got rows."""

    shard: int
    summary: Summary
    work: int
    drafts: "dict[str, Draft]"


@dataclass(frozen=True)
class ShardTask:
    """A job, and what becomes of its rows: they are drafted, or the main table's are passed to `emit`, or dropped."""

    job: Job
    drafting: "Drafting | None" = None

    def __call__(self, shard: int, lane: Lane, emit: Emit | None = None) -> Receipt:
        sink = _Sink(self, lane, emit)
        try:
            summary = self.job.run(shard, sink)
            return Receipt(shard, summary, sink.work, {name: each.finish() for name, each in sink.writers.items()})
        except BaseException:
            for writer in sink.writers.values():
                writer.abandon()
            raise


class _Sink:
    def __init__(self, task: ShardTask, lane: Lane, emit: Emit | None) -> None:
        self._task, self._lane, self._emit = task, lane, emit
        self.wants_rows = emit is not None or task.drafting is not None
        self.writers: dict[str, DraftWriter] = {}
        self.work = 0

    def advance(self, work: int) -> None:
        self.work += int(work)
        self._lane.advance(int(work))

    def rows(self, table: str, batch: pa.RecordBatch) -> None:
        self._lane.advance(0)
        if not (self.wants_rows and batch.num_rows):
            return
        task = self._task
        schema = plain_schema(task.job.schemas[table])
        if plain_schema(batch.schema) != schema:
            raise TypeError(f"rows for {table} have the columns\n{batch.schema}\nin place of\n{schema}")
        if task.drafting:
            if table not in self.writers:
                self.writers[table] = task.drafting.start(schema)
            self.writers[table].write(batch)
        elif self._emit and table == task.job.main_table:
            columns = [
                each.dictionary_decode() if pa.types.is_dictionary(each.type) else each for each in batch.columns
            ]
            batch = pa.RecordBatch.from_arrays(columns, schema=schema)
            self._emit(batch, batch.get_total_buffer_size())


@dataclass
class Fold:
    """The first `shards` shards taken together, with the rows that they drafted for each table."""

    shards: int = 0
    work: int = 0
    total: Summary = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    torn: bool = False
    """Whether Ctrl-C or an error came in the middle of `add`, so that this must not be stored."""

    def add(self, job: Job, receipt: Receipt) -> None:
        self.torn = True
        self.total = job.merge(self.total, receipt.summary) if self.shards else receipt.summary
        self.shards += 1
        self.work += receipt.work
        for table, draft in receipt.drafts.items():
            self.rows[table] = self.rows.get(table, 0) + draft.rows
        self.torn = False

    def suffices(self, job: Job) -> bool:
        return self.shards == job.shards or (self.shards > 0 and job.enough(self.total))
