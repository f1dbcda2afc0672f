"""Running a job."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from .job import Job, Outcome, Progress, RunOptions, Summary
from .threads import Lane, on_threads, usable_cores


class _Sink:
    def __init__(self, lane: Lane, wants_rows: bool) -> None:
        self.lane, self.wants_rows, self.advance = lane, wants_rows, lane.advance

    def rows(self, table: str, batch: pa.RecordBatch) -> None:
        if self.wants_rows:
            self.lane.emit((table, batch), batch.nbytes)


def _items(job: Job, threads: int | None, progress: Progress | None, rows: bool) -> Iterator[Any]:
    total: Summary | None = None
    items = on_threads(
        lambda shard, lane: job.run(shard, _Sink(lane, rows)),
        range(job.shards),
        threads or usable_cores(),
        lambda work: progress(work, job.work) if progress else None,
    )
    with closing(items):
        for item in items:
            if isinstance(item, tuple):
                yield item
                continue
            total = item if total is None else job.merge(total, item)
            if job.enough(total):
                break
    yield job.finish(total or {})


def execute(job: Job, options: RunOptions) -> Outcome:
    *rows, outcome = _items(job, options.threads, options.progress, options.out is not None)
    if options.out is not None:
        import pyarrow.parquet as pq

        out = Path(options.out)
        tables = {n: pa.Table.from_batches([b for t, b in rows if t == n], s) for n, s in job.schemas.items()}
        tables.update(outcome.tables)
        if out.suffix == ".parquet":
            pq.write_table(tables[job.main_table], out)
        else:
            for name, table in tables.items():
                (out / name).mkdir(parents=True, exist_ok=True)
                pq.write_table(table, out / name / "part-000000.parquet")
    return outcome


def stream(job: Job, threads: int | None = None, progress: Progress | None = None) -> Iterator[pa.RecordBatch]:
    for item in _items(job, threads, progress, True):
        if isinstance(item, tuple):
            if item[0] == job.main_table:
                yield item[1]
        elif job.main_table not in job.schemas:
            yield from item.tables[job.main_table].to_batches()
