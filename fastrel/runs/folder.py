"""Output as a run folder, which can be resumed after a stop at any moment.

Parts are renamed into their table in order, then entered in the ledger, and only then covered by a checkpoint. So the
checkpoint never claims more than there is, and a resumed run drops whatever lies beyond it.
"""

import contextlib
import logging
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import InputError, RunError
from ..results import strict_json
from .checkpoint import CHECKPOINT, read_checkpoint, write_checkpoint
from .drafts import Draft, Drafting
from .files import replacing, sync_file, sync_folder
from .job import Job, Outcome, RunOptions
from .ledger import LEDGER, PART_NAME, Part, count_rows, part_files, part_name, read_ledger
from .output import Output
from .record import RECORD, Record, check_same_run, completed, describe_table, new_record, read_record, with_progress
from .shards import Fold, Receipt
from .threads import on_threads, usable_cores
from .workspace import WORKSPACE, workspace

# The pause after a checkpoint, as multiples of the processor time and of the waiting that it took.
_REST_PER_WORK, _REST_PER_WAIT = 100, 10

_log = logging.getLogger("fastrel")


@contextlib.contextmanager
def open_folder(job: Job, out: Path, options: RunOptions) -> Iterator[Output]:
    record = new_record(job)
    _stored_run(out, record, options)  # before anything is put there
    existed = out.exists()
    try:
        with workspace(out.absolute() / WORKSPACE, out) as drafts:
            folder = _Folder(job, out.absolute(), drafts, record)
            if (stored := _stored_run(out, record, options)) is None:
                folder.begin()
            elif options.resume:
                folder.resume(stored, options.threads or usable_cores())
            else:
                folder.replaces = stored
            try:
                yield folder
            except BaseException as error:
                with contextlib.suppress(OSError):
                    if stored is None and isinstance(error, InputError) and not folder.fold.shards:
                        _remove_run(out, record)
                        (out / RECORD).unlink()
                    else:
                        folder.pause()
                raise
    finally:
        if not existed:
            with contextlib.suppress(OSError):
                out.rmdir()


def _stored_run(out: Path, wanted: Record, options: RunOptions) -> Record | None:
    """The record of the run in the folder, or None if it is free. Refuses what the options do not allow."""
    if not os.path.lexists(out):
        return None
    if not out.is_dir():
        raise InputError(f"{out}: this exists and is not a folder. Choose another output.")
    if not (out / RECORD).exists():
        if any(name != WORKSPACE for name in os.listdir(out)):
            raise InputError(f"{out}: the folder holds files that are not a fastrel run. Choose a new or empty one.")
        return None
    try:
        stored = read_record(out)
    except RunError as error:
        raise InputError(f"{error} The folder is left as it is: remove it yourself, or choose another.") from None
    if options.resume:
        check_same_run(stored, wanted, out)
    elif not options.overwrite:
        state, advice = ("a", "") if stored["complete"] else ("an unfinished", "--resume to go on with it, or ")
        raise InputError(f"{out}: {state} run exists there. Add {advice}--overwrite to replace it.")
    for table in _tables(wanted):
        _check_table(out / table, ours=table in _tables(stored))
    return stored


def _tables(record: Record) -> set[str]:
    return {*record["tables"], record["main_table"]}


def _check_table(folder: Path, ours: bool) -> None:
    """Readers take every file of a table's folder for rows, except those whose names start with . or _."""
    for name in os.listdir(folder) if folder.exists() else []:
        if not (name.startswith((".", "_")) or (ours and PART_NAME.fullmatch(name))):
            raise InputError(f"{folder / name}: fastrel did not write this, and it is in a table's folder. Move it.")


def _remove_run(out: Path, record: Record) -> None:
    for name in (CHECKPOINT, LEDGER):
        (out / name).unlink(missing_ok=True)
    for table in _tables(record):
        for path in part_files(out / table):
            path.unlink()
        with contextlib.suppress(OSError):
            (out / table).rmdir()


class _Folder(Output):
    drafting: Drafting

    def __init__(self, job: Job, out: Path, drafts: Path, record: Record) -> None:
        super().__init__()
        self.drafting = Drafting(drafts)
        self._job, self._out, self._record = job, out, record
        self.replaces: Record | None = None
        """A run that stays until this one has something to show, in case this one is refused."""
        self._complete = False
        self._saved, self._due = 0, 0.0

    def begin(self) -> None:
        if self.replaces:
            self._write_record(with_progress(self.replaces, 0, {}))
            _remove_run(self._out, self.replaces)
            self.replaces = None
        self._write_record(self._record)
        (self._out / LEDGER).touch()
        sync_folder(self._out)

    def resume(self, stored: Record, threads: int) -> None:
        listed, fold = read_ledger(self._out), read_checkpoint(self._out) or Fold()
        parts = [part for part in listed if part.shard is not None and part.shard < fold.shards]
        if count_rows(parts) != fold.rows or (stored["shards"].get("done") and not fold.shards):
            _log.warning("%s: %s or %s is damaged, so every shard is run again.", self._out, CHECKPOINT, LEDGER)
            parts, fold = [], Fold()
        self.fold, self._saved = fold, fold.shards
        last = [part for part in listed if part.shard is None]
        faulty = self._faulty([*parts, *last], threads)
        self.redo = sorted({part.shard for part in faulty if part.shard is not None})
        rows = {name: table["rows"] for name, table in stored["tables"].items()}
        self._complete = (
            stored["complete"] and not faulty and fold.suffices(self._job) and count_rows([*parts, *last]) == rows
        )
        if not self._complete:
            last = []
            self._record |= {"started": stored.get("started"), "tables": stored["tables"]}
            self._write_record(with_progress(self._record, fold.shards, fold.rows))
            if not fold.shards:
                (self._out / CHECKPOINT).unlink(missing_ok=True)
            with replacing(self._out / LEDGER, self.drafting.folder) as file:
                file.writelines(part.line().encode() for part in parts)
        kept = {part.path(self._out) for part in {*parts, *last} - faulty}
        for table in _tables(stored):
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
        if self.replaces:
            self.begin()
        for table, draft in receipt.drafts.items():
            self._publish(table, receipt.shard, draft)

    def save(self) -> None:
        if time.monotonic() >= self._due:
            self._checkpoint()

    def pause(self) -> None:
        """Keep what is done, on the way out of a run that has been stopped."""
        if not (self.replaces or self._complete or self.fold.torn):
            self._checkpoint()
            self._write_record(with_progress(self._record, self.fold.shards, self.fold.rows))

    def finish(self, outcome: Outcome) -> None:
        if self._complete:
            return
        if self.replaces:
            self.begin()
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
        self._complete = True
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
