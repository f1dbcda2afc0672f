"""Replacing a run folder, so that at every moment it holds one whole run.

The new run is made as a run folder of its own, hidden within the old one. It takes over at the instant when its record
says that it is complete. Its pieces are then moved up by renames, the record last. If that is cut short, `read_run`
finds each piece where it lies, and the next command that writes to the folder moves the rest.
"""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ..durable_files import sync_folder
from ..record import RECORD, find_record, tables_of
from .checkpoint import CHECKPOINT
from .manifest import MANIFEST, PART_NAME, part_files, remove_parts
from .workspace import REPLACEMENT, WORKSPACE

_OLD = "old."  # before the name of a piece that has been moved out of the way. No table's name has a dot


def folder_holding(folder: Path, piece: str) -> Path:
    """The folder in which a piece of the current run lies: its record, its manifest or a table.

    That is the run folder itself, unless a replacement has taken over and this piece has not yet been moved up.
    """
    new = folder / REPLACEMENT
    record = find_record(new / RECORD) if (new / piece).exists() else None
    return new if record and record["complete"] else folder


def finish_replacement(folder: Path) -> None:
    """Move a complete replacement, if there is one, into the old run's place. A stop may come after any step."""
    new = folder / REPLACEMENT
    record = find_record(new / RECORD)
    if record is None or not record["complete"]:
        if not (new / RECORD).exists():  # all has been moved, or nothing was begun
            drop_replacement(folder)
        return
    with contextlib.suppress(FileNotFoundError):  # first, so that it never stands beside rows that are not its own
        (folder / RECORD).replace(new / f"{_OLD}{RECORD}")
    for table in sorted(tables_of(record)):
        if (new / table).exists():
            _swap_table(new / table, Path(os.path.realpath(folder / table)))
    if old := find_record(new / f"{_OLD}{RECORD}"):
        for table in tables_of(old) - tables_of(record):
            remove_parts(folder / table)
    for name in (MANIFEST, CHECKPOINT):
        with contextlib.suppress(FileNotFoundError):
            (new / name).replace(folder / name)
    sync_folder(folder)
    (new / RECORD).replace(folder / RECORD)
    sync_folder(folder)
    drop_replacement(folder)


def _swap_table(new: Path, place: Path) -> None:
    """Move a table's folder into place whole, so that no reader finds a part of a table, or a mixture of two."""
    if place.exists():
        for name in os.listdir(place):
            if not PART_NAME.fullmatch(name):  # the user's own
                (place / name).replace(new / name)
        with contextlib.suppress(OSError):
            shutil.copymode(place, new)
        try:
            place.rename(new.with_name(f"{_OLD}{new.name}"))
        except OSError as error:
            if error.errno != errno.EXDEV:  # as for a folder that came with a container's image
                raise
            remove_parts(place)
    new.rename(place)


def drop_replacement(folder: Path) -> None:
    """Remove a replacement that has not taken over, or what one has left of the old run."""
    (folder / REPLACEMENT / RECORD).unlink(missing_ok=True)  # first, since the rest is then plainly litter
    shutil.rmtree(folder / REPLACEMENT, ignore_errors=True)


def run_files(folder: Path) -> Iterator[Path]:
    """All the paths in a run folder that are fastrel's own, and that writing to it may replace or remove."""
    yield from (folder / name for name in (RECORD, MANIFEST, CHECKPOINT))
    records = (folder / RECORD, folder / REPLACEMENT / RECORD, folder / REPLACEMENT / f"{_OLD}{RECORD}")
    for table in {table for record in map(find_record, records) if record for table in tables_of(record)}:
        yield from part_files(folder / table)
    for hidden in (REPLACEMENT, WORKSPACE):
        yield from (folder / hidden).rglob("*")
