"""Output as a run folder, which can be resumed after a stop at any moment.

  run.json                     the record (record.py)
  parts.jsonl                  the manifest of the parts (manifest.py)
  checkpoint.npz               the summaries merged so far (checkpoint.py)
  <table>/part-000000.parquet  the rows that one shard gave for one table

Parts are renamed into their table in order, then entered in the manifest, and only then covered by a checkpoint. So the
checkpoint never claims more than there is, and a resumed run drops whatever lies beyond it.
"""

import contextlib
import logging
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from fastrel.errors import InputError, SolverError
from fastrel.results import strict_json

from ..arrow_columns import describe_table
from ..drafts import Draft, DraftFolder
from ..durable_files import drop_from_cache, replacing, sync_file, sync_folder
from ..executors.threads import on_threads, usable_cores
from ..job import Job, Outcome, RunOptions
from ..record import RECORD, RunRecord, can_resume, completed, find_record, new_record, tables_of, with_progress
from ..shards import RunningTotal, ShardResult
from .checkpoint import CHECKPOINT, read_checkpoint, write_checkpoint
from .destination import check_folder, check_table, run_to_resume
from .manifest import MANIFEST, PartFile, count_rows, has_all_rows, part_files, part_name, read_manifest, remove_parts
from .output import Output, absolute_path
from .replacement import drop_replacement, finish_replacement
from .workspace import REPLACEMENT, WORKSPACE, workspace

# The pause after a checkpoint, as multiples of the processor time and of the waiting that it took.
_REST_PER_WORK, _REST_PER_WAIT = 100, 10

_log = logging.getLogger("fastrel")


@contextlib.contextmanager
def open_folder(job: Job, out: Path, options: RunOptions) -> Iterator[Output]:
    """A new run or a resumed one. If it replaces another, it is made apart and moved into place when complete."""
    record, place = new_record(job), absolute_path(out)
    with workspace(place / WORKSPACE, out) as drafts:
        check_folder(out, options)  # again, now that no other process can change it
        finish_replacement(place)
        stored = find_record(place / RECORD)
        for table in tables_of(record):
            check_table(place / table, ours=stored is not None and table in tables_of(stored))
        home, resumed = run_to_resume(out, record, options) or (place / REPLACEMENT if stored else place, None)
        folder = _RunFolder(job, home, drafts, record, replaces=home != place)
        if resumed:
            folder.resume(resumed, options.threads or usable_cores())
        else:
            drop_replacement(place)
            for part in read_manifest(place):  # the new rows are written sooner into memory that was lately in use
                drop_from_cache(part.path(place))
        try:
            if not resumed:
                folder.begin()
            yield folder
            if folder.complete:
                finish_replacement(place)
            else:
                folder.discard()
        except BaseException as error:
            with contextlib.suppress(OSError):
                if folder.complete:
                    finish_replacement(place)
                else:
                    folder.stop(error)
            raise


class _RunFolder(Output):
    """A run folder while it is being written.

    `_saved` is the number of shards that its checkpoint covers, and `_due` is the earliest time for the next
    checkpoint.
    """

    draft_folder: DraftFolder

    def __init__(self, job: Job, out: Path, drafts: Path, record: RunRecord, replaces: bool) -> None:
        super().__init__(replaces)
        self.draft_folder = DraftFolder(drafts)
        self._job, self._out, self._record = job, out, record
        self._resumable = can_resume(job.command)
        self._inherited = False  # whether it had rows before this process came
        self._saved, self._due = 0, 0.0

    def begin(self) -> None:
        self._out.mkdir(exist_ok=True)
        self._write_record(self._record)
        (self._out / MANIFEST).touch()
        sync_folder(self._out)
        sync_folder(self._out.parent)

    def resume(self, stored: RunRecord, threads: int) -> None:
        """Take up a stored run: keep the sound parts that its checkpoint covers, and remove all others."""
        listed, merged = read_manifest(self._out), read_checkpoint(self._out) or RunningTotal()
        parts = [part for part in listed if part.shard is not None and part.shard < merged.shards]
        if count_rows(parts) != merged.rows or (stored["shards"].get("done") and not merged.shards):
            _log.warning("%s: %s or %s is damaged, so every shard is run again.", self._out, CHECKPOINT, MANIFEST)
            parts, merged = [], RunningTotal()
        self.merged, self._saved = merged, merged.shards
        self._inherited = bool(listed)
        last = [part for part in listed if part.shard is None]
        faulty = self._faulty([*parts, *last], threads)
        self.redo = sorted({part.shard for part in faulty if part.shard is not None})
        intact = not faulty and has_all_rows([*parts, *last], stored)
        self.complete = stored["complete"] and intact and merged.suffices(self._job)
        if not self.complete:
            last = []
            self._record |= {"started": stored.get("started"), "tables": stored["tables"]}
            self._write_progress()
            if not merged.shards:
                (self._out / CHECKPOINT).unlink(missing_ok=True)
            with replacing(self._out / MANIFEST, self.draft_folder.path) as file:
                file.writelines(part.line().encode() for part in parts)
        kept = {part.path(self._out) for part in {*parts, *last} - faulty}
        for table in tables_of(stored):
            for path in set(part_files(self._out / table)) - kept:
                path.unlink()

    def _faulty(self, parts: list[PartFile], threads: int) -> set[PartFile]:
        """The parts that are missing or fail their checksums."""
        faults = on_threads(lambda each: parts[each.shard].fault(self._out), range(len(parts)), threads, lambda _: None)
        with contextlib.closing(faults):
            found = {part: fault for part, fault in zip(parts, faults, strict=True) if fault}
        if found:
            part, fault = next(iter(found.items()))
            more = f", as are {len(found) - 1:,} more parts" if len(found) > 1 else ""
            _log.warning("%s is %s, and will be made again%s.", part.path(self._out), fault, more)
        return set(found)

    def accept(self, result: ShardResult) -> None:
        for table, draft in result.drafts.items():
            self._publish(table, result.shard, draft)

    def save(self) -> None:
        if time.monotonic() >= self._due:
            self._checkpoint()

    def give_up(self) -> None:
        self._resumable = False

    def stop(self, error: BaseException) -> None:
        """On the way out of a run that has failed, keep what is done if it can be read or --resume could go on."""
        would_recur = isinstance(error, (InputError, SolverError))
        can_go_on = self._resumable and not would_recur and (self._out / RECORD).exists()
        shows_rows = not self.replaces and (self._inherited or any(self.merged.rows.values()))
        if not (can_go_on or shows_rows):
            self.discard()
        elif not self.merged.half_added:
            self._checkpoint()
            self._write_progress()

    def discard(self) -> None:
        """Remove all that this run has written."""
        if self.replaces:
            drop_replacement(self._out.parent)
            return
        (self._out / CHECKPOINT).unlink(missing_ok=True)
        for table in tables_of(self._record):
            remove_parts(self._out / table)
        for name in (MANIFEST, RECORD):  # the record last, so that after a stop the folder is still known for a run
            (self._out / name).unlink(missing_ok=True)

    def finish(self, outcome: Outcome) -> None:
        if self.complete:
            return
        self._checkpoint()
        empty = {
            name: schema.empty_table() for name, schema in self._job.schemas.items() if name not in self.merged.rows
        }
        whole = {name: table for name, table in outcome.tables.items() if name not in self._job.schemas}
        if whole:  # named first, so that a stop leaves no folder that the record does not own
            self._record["tables"] |= {name: describe_table(table.schema) for name, table in whole.items()}
            self._write_progress()
        for name, table in (empty | whole).items():
            self._publish(name, None, self.draft_folder.write_table(table))
        self._sync(self._record["tables"])
        rows = self.merged.rows | {name: table.num_rows for name, table in whole.items()}
        self._write_record(completed(with_progress(self._record, self.merged.shards, rows), outcome))
        self.complete = True
        sync_folder(self._out)

    def _publish(self, table: str, shard: int | None, draft: Draft) -> None:
        """Move a draft into its table's folder, and enter it in the manifest."""
        part = PartFile(table, part_name(shard or 0, self._job.shards), shard, draft.rows, draft.size, draft.checksum)
        sync_file(draft.path)
        (self._out / table).mkdir(exist_ok=True)
        draft.path.replace(part.path(self._out))
        with (self._out / MANIFEST).open("ab") as manifest:
            manifest.write(part.line().encode())

    def _checkpoint(self) -> None:
        """Store the running total, and put off the next checkpoint so that they take a small share of the run."""
        if self.merged.shards == self._saved:
            return
        clock, processor = time.monotonic(), time.thread_time()
        self._sync(self.merged.rows)
        with replacing(self._out / CHECKPOINT, self.draft_folder.path) as file:
            write_checkpoint(file, self.merged)
        self._saved, now = self.merged.shards, time.monotonic()
        self._due = now + max(_REST_PER_WORK * (time.thread_time() - processor), _REST_PER_WAIT * (now - clock))

    def _sync(self, tables: Iterable[str]) -> None:
        for table in tables:
            sync_folder(self._out / table)
        sync_file(self._out / MANIFEST)

    def _write_progress(self) -> None:
        self._write_record(with_progress(self._record, self.merged.shards, self.merged.rows))

    def _write_record(self, record: RunRecord) -> None:
        with replacing(self._out / RECORD, self.draft_folder.path) as file:
            file.write(f"{strict_json(record, indent=1)}\n".encode())
