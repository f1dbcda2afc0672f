"""The hidden folder where one process at a time prepares an output."""

import contextlib
import errno
import hashlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from fastrel.errors import InputError

WORKSPACE = ".fastrel-work"
REPLACEMENT = ".fastrel-new"
"""Where a run folder holds the run that is to replace it. Unlike a workspace, this outlasts a stop."""


def workspace_beside(file: Path) -> Path:
    """The workspace of an output that is one file."""
    return file.parent / f"{WORKSPACE}-{hashlib.sha256(os.fsencode(file.name)).hexdigest()[:12]}"


@contextlib.contextmanager
def workspace(folder: Path, out: Path) -> Iterator[Path]:
    """Lock `folder`, clear what a killed run left there, and give an empty place for drafts. All is removed after.

    The place has a new name each time, so a worker that outlives its run has nowhere to write. Folders that were made
    on the way to it are removed too, if nothing has been put in them.
    """
    made = [parent for parent in folder.parents if not os.path.lexists(parent)]
    with contextlib.ExitStack() as undo:  # in reverse, and each step even if Ctrl-C comes during the one before
        for each in reversed((folder, *made)):
            undo.callback(_if_possible, each.rmdir)
        undo.callback(os.close, _acquire(folder / "lock", out))
        undo.callback(_if_possible, (folder / "lock").unlink)
        undo.callback(_clear, folder)
        _clear(folder)
        drafts = folder / f"drafts-{os.urandom(6).hex()}"
        drafts.mkdir()
        yield drafts


def _if_possible(remove: Callable[[], None]) -> None:
    with contextlib.suppress(OSError):
        remove()


def _clear(folder: Path) -> None:
    for drafts in folder.glob("drafts-*"):
        shutil.rmtree(drafts, ignore_errors=True)


def _acquire(lock: Path, out: Path) -> int:
    """The descriptor of the locked file. The system drops a lock when its process dies, so none is ever stale."""
    while True:
        lock.parent.mkdir(parents=True, exist_ok=True)
        try:
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:
            continue
        if not _try_lock(descriptor):
            os.close(descriptor)
            raise InputError(f"{out}: another process is writing it. Wait for that one, or choose another output.")
        # A run that was ending may have removed this file between our opening and locking it.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is from a file system that has no locks, as some clusters mount theirs.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
