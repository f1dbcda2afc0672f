"""Output as a run folder, which can be resumed after a stop at any moment.

Parts are renamed into their table in order, then entered in the ledger, and only then covered by a checkpoint. So the
checkpoint never claims more than there is, and a resumed run drops whatever lies beyond it.
"""

import contextlib
import logging
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from fastrel.errors import InputError, SolverError
from fastrel.results import strict_json

from ..drafts import Draft, Drafting
from ..durable_files import replacing, sync_file, sync_folder, uncache
from ..executors.threads import on_threads, usable_cores
from ..job import Job, Outcome, RunOptions
from ..record import (
    RECORD,
    Record,
    can_resume,
    completed,
    describe_table,
    find_record,
    first_change,
    is_resumable,
    new_record,
    tables_of,
    with_progress,
)
from ..shards import Fold, Receipt
from .checkpoint import CHECKPOINT, read_checkpoint, write_checkpoint
from .destination import check_folder, check_table
from .manifest import LEDGER, Part, count_rows, part_files, part_name, read_ledger, remove_parts
from .output import Output, located
from .replacement import drop_replacement, finish_replacement
from .workspace import REPLACEMENT, WORKSPACE, workspace

# The pause after a checkpoint, as multiples of the processor time and of the waiting that it took.
_REST_PER_WORK, _REST_PER_WAIT = 100, 10

_log = logging.getLogger("fastrel")


@contextlib.contextmanager
def open_folder(job: Job, out: Path, options: RunOptions) -> Iterator[Output]:
    """A new run or a resumed one. If it replaces another, it is made apart and moved into place when complete."""
    record, place = new_record(job), located(out)
    with workspace(place / WORKSPACE, out) as drafts:
        check_folder(out, options)  # again, now that no other process can change it
        finish_replacement(place)
        stored = find_record(place / RECORD)
        for table in tables_of(record):
            check_table(place / table, ours=stored is not None and table in tables_of(stored))
        home, resumed = _to_resume(out, record, options) or (place / REPLACEMENT if stored else place, None)
        folder = _Folder(job, home, drafts, record, replaces=home != place)
        if resumed:
            folder.resume(resumed, options.threads or usable_cores())
        else:
            drop_replacement(place)
            for part in read_ledger(place):  # the new rows are written sooner into memory that was lately in use
                uncache(part.path(place))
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


def _to_resume(out: Path, wanted: Record, options: RunOptions) -> tuple[Path, Record] | None:
    """The folder and record of the run to go on with: an unfinished replacement, or else the run that it replaces."""
    place = located(out)
    runs = {home: run for home in (place / REPLACEMENT, place) if (run := find_record(home / RECORD))}
    if not (options.resume and runs):
        return None
    changes = {home: first_change(run, wanted) for home, run in runs.items()}
    for home, change in changes.items():
        if change is None:
            if home == place and len(runs) > 1:
                _log.info("%s holds another, unfinished run. Resume that too, or remove it.", out / REPLACEMENT)
            return home, runs[home]
    if options.overwrite:
        return None
    remedy = "Put it back, or start" if any(map(is_resumable, runs.values())) else "Start"
    reasons = "; nor the run that it was to replace, because ".join(map(str, changes.values()))
    seeds = [runs[home].get("seed") for home, change in changes.items() if str(change).startswith("seed ")]
    raise InputError(
        f"{out}: cannot resume{' the unfinished replacement' if len(runs) > 1 else ''}, because {reasons}. "
        f"{f'Give --seed {seeds[0]}, or start' if seeds else remedy} again with --overwrite."
    )


class _Folder(Output):
    drafting: Drafting

    def __init__(self, job: Job, out: Path, drafts: Path, record: Record, replaces: bool) -> None:
        super().__init__(replaces)
        self.drafting = Drafting(drafts)
        self._job, self._out, self._record = job, out, record
        self._resumable = can_resume(job.command)
        self._inherited = False  # whether it had rows before this process came
        self._saved, self._due = 0, 0.0

    def begin(self) -> None:
        self._out.mkdir(exist_ok=True)
        self._write_record(self._record)
        (self._out / LEDGER).touch()
        sync_folder(self._out)
        sync_folder(self._out.parent)

    def resume(self, stored: Record, threads: int) -> None:
        listed, fold = read_ledger(self._out), read_checkpoint(self._out) or Fold()
        parts = [part for part in listed if part.shard is not None and part.shard < fold.shards]
        if count_rows(parts) != fold.rows or (stored["shards"].get("done") and not fold.shards):
            _log.warning("%s: %s or %s is damaged, so every shard is run again.", self._out, CHECKPOINT, LEDGER)
            parts, fold = [], Fold()
        self.fold, self._saved = fold, fold.shards
        self._inherited = bool(listed)
        last = [part for part in listed if part.shard is None]
        faulty = self._faulty([*parts, *last], threads)
        self.redo = sorted({part.shard for part in faulty if part.shard is not None})
        rows = {name: table["rows"] for name, table in stored["tables"].items()}
        self.complete = (
            stored["complete"] and not faulty and fold.suffices(self._job) and count_rows([*parts, *last]) == rows
        )
        if not self.complete:
            last = []
            self._record |= {"started": stored.get("started"), "tables": stored["tables"]}
            self._write_record(with_progress(self._record, fold.shards, fold.rows))
            if not fold.shards:
                (self._out / CHECKPOINT).unlink(missing_ok=True)
            with replacing(self._out / LEDGER, self.drafting.folder) as file:
                file.writelines(part.line().encode() for part in parts)
        kept = {part.path(self._out) for part in {*parts, *last} - faulty}
        for table in tables_of(stored):
            for path in set(part_files(self._out / table)) - kept:
                path.unlink()

    def _faulty(self, parts: list[Part], threads: int) -> set[Part]:
        faults = on_threads(lambda index, _: parts[index].fault(self._out), range(len(parts)), threads, lambda _: None)
        with contextlib.closing(faults):
            found = {part: fault for part, fault in zip(parts, faults, strict=True) if fault}
        if found:
            part, fault = next(iter(found.items()))
            more = f", as are {len(found) - 1:,} more parts" if len(found) > 1 else ""
            _log.warning("%s is %s, and will be made again%s.", part.path(self._out), fault, more)
        return set(found)

    def accept(self, receipt: Receipt) -> None:
        for table, draft in receipt.drafts.items():
            self._publish(table, receipt.shard, draft)

    def save(self) -> None:
        if time.monotonic() >= self._due:
            self._checkpoint()

    def give_up(self) -> None:
        self._resumable = False

    def stop(self, error: BaseException) -> None:
        """On the way out of a run that has failed, keep what is done if it can be read or --resume could go on."""
        would_recur = isinstance(error, (InputError, SolverError))
        can_go_on = self._resumable and not would_recur and (self._out / RECORD).exists()
        shows_rows = not self.replaces and (self._inherited or any(self.fold.rows.values()))
        if not (can_go_on or shows_rows):
            self.discard()
        elif not self.fold.torn:
            self._checkpoint()
            self._write_record(with_progress(self._record, self.fold.shards, self.fold.rows))

    def discard(self) -> None:
        if self.replaces:
            drop_replacement(self._out.parent)
            return
        (self._out / CHECKPOINT).unlink(missing_ok=True)
        for table in tables_of(self._record):
            remove_parts(self._out / table)
        for name in (LEDGER, RECORD):  # the record last, so that after a stop the folder is still known for a run
            (self._out / name).unlink(missing_ok=True)

    def finish(self, outcome: Outcome) -> None:
        if self.complete:
            return
        self._checkpoint()
        empty = {name: schema.empty_table() for name, schema in self._job.schemas.items() if name not in self.fold.rows}
        whole = {name: table for name, table in outcome.tables.items() if name not in self._job.schemas}
        if whole:  # named first, so that a stop leaves no folder that the record does not own
            self._record["tables"] |= {name: describe_table(table.schema) for name, table in whole.items()}
            self._write_record(with_progress(self._record, self.fold.shards, self.fold.rows))
        for name, table in (empty | whole).items():
            self._publish(name, None, self.drafting.whole(table))
        self._sync(self._record["tables"])
        rows = self.fold.rows | {name: table.num_rows for name, table in whole.items()}
        self._write_record(completed(with_progress(self._record, self.fold.shards, rows), outcome))
        self.complete = True
        sync_folder(self._out)

    def _publish(self, table: str, shard: int | None, draft: Draft) -> None:
        part = Part(table, part_name(shard or 0, self._job.shards), shard, draft.rows, draft.size, draft.checksum)
        sync_file(draft.path)
        (self._out / table).mkdir(exist_ok=True)
        draft.path.replace(part.path(self._out))
        with (self._out / LEDGER).open("ab") as ledger:
            ledger.write(part.line().encode())

    def _checkpoint(self) -> None:
        if self.fold.shards == self._saved:
            return
        clock, processor = time.monotonic(), time.thread_time()
        self._sync(self.fold.rows)
        with replacing(self._out / CHECKPOINT, self.drafting.folder) as file:
            write_checkpoint(file, self.fold)
        self._saved, now = self.fold.shards, time.monotonic()
        self._due = now + max(_REST_PER_WORK * (time.thread_time() - processor), _REST_PER_WAIT * (now - clock))

    def _sync(self, tables: Iterable[str]) -> None:
        for table in tables:
            sync_folder(self._out / table)
        sync_file(self._out / LEDGER)

    def _write_record(self, record: Record) -> None:
        with replacing(self._out / RECORD, self.drafting.folder) as file:
            file.write(f"{strict_json(record, indent=1)}\n".encode())
