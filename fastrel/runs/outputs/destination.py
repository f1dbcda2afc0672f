"""Whether an output may be written at a path. All this is known, and refused, before any work is done."""

import contextlib
import errno
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from fastrel.errors import InputError, RunError
from fastrel.model.inputs import InputFile

from ..job import RunOptions
from ..record import RECORD, find_record, is_resumable, read_record
from .manifest import PART_NAME
from .output import is_single_file, located, output_path
from .replacement import home_of, run_files
from .workspace import REPLACEMENT, WORKSPACE, workspace_beside

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_output(inputs: Sequence[InputFile], options: RunOptions) -> None:
    """Refuse an output that would replace one of the inputs, or an earlier output without leave. Nothing is written.

    `execute` does this too. A command that works before it calls `execute` should do it first, with `System.inputs`.
    """
    if options.out is None:
        return
    out = output_path(options.out)
    try:
        if not is_single_file(out):
            _check_inputs(out, [located(out), *run_files(located(out))], inputs)
            check_folder(out, options)
        elif options.resume:
            raise InputError(f"{out}: --resume cannot go on with a single file. {folder_advice(out)}")
        else:
            check_file(out, Path(os.path.realpath(out)), inputs, options.overwrite)
    except OSError as error:
        raise write_error(error, out) from error


def holds_output(out: str | os.PathLike[str]) -> bool:
    """Whether there is a file or a run that writing to this path would replace."""
    path = located(output_path(out))
    return os.path.isfile(path) or (os.path.isdir(path) and find_record(home_of(path, RECORD) / RECORD) is not None)


def check_file(out: Path, target: Path, inputs: Sequence[InputFile], overwrite: bool) -> None:
    """The checks of a single file. `out` is as the user gave it, and `target` is the name that would be replaced."""
    _check_inputs(out, [target, *workspace_beside(target).rglob("*")], inputs)
    if PART_NAME.fullmatch(target.name) and (target.parent.parent / RECORD).exists():
        raise InputError(f"{out}: this is a part of the run in {target.parent.parent}. Choose another output.")
    if target.exists() and not target.is_file():
        raise InputError(f"{out}: this exists and is not a file. Choose another output.")
    if target.exists() and not overwrite:
        raise InputError(f"{out}: the file exists. Add --overwrite to replace it, or choose another output.")


def check_folder(out: Path, options: RunOptions) -> None:
    """Refuse all but a new or empty folder, or a run that the options allow to be resumed or replaced."""
    folder = located(out)
    if not os.path.lexists(folder):
        return
    if not folder.is_dir():
        raise InputError(f"{out}: this exists and is not a folder. Choose another output.")
    home = home_of(folder, RECORD)
    if not (home / RECORD).exists():
        if set(os.listdir(folder)) - {WORKSPACE, REPLACEMENT}:
            raise InputError(f"{out}: the folder holds files that are not a fastrel run. Choose a new or empty one.")
        return
    try:
        stored = read_record(home)
    except RunError as error:
        raise InputError(f"{error} The folder is left as it is: remove it yourself, or choose another.") from None
    if options.resume or options.overwrite:
        return
    begun = find_record(folder / REPLACEMENT / RECORD)
    unfinished = [run for run in (stored, begun) if run and not run["complete"] and is_resumable(run)]
    state = "a run" if stored["complete"] else "an unfinished run"
    also = ", with an unfinished replacement" if begun in unfinished else ""
    advice = "--resume to go on with it, or " if unfinished else ""
    raise InputError(f"{out}: {state} exists there{also}. Add {advice}--overwrite to replace it.")


def check_table(table: Path, ours: bool) -> None:
    """Readers take every file of a table's folder for rows, except those whose names start with . or _."""
    if not os.path.lexists(table):
        return
    if not table.is_dir() or table.stat().st_dev != table.parent.stat().st_dev:
        raise InputError(f"{table}: a table goes here, and this is not a folder on the run's own disk. Move it.")
    for name in os.listdir(table):
        if not (name.startswith((".", "_")) or (ours and PART_NAME.fullmatch(name))):
            raise InputError(f"{table / name}: fastrel did not write this, and it is in a table's folder. Move it.")


def _check_inputs(out: Path, replaced: Iterable[Path], inputs: Sequence[InputFile]) -> None:
    for path in replaced if inputs else ():
        with contextlib.suppress(OSError):  # nothing is there
            status = path.stat()
            if found := next((each for each in inputs if each.is_at(path, status)), None):
                raise InputError(f"{out}: writing this would replace the input {found.name}. Choose another output.")


def folder_advice(out: Path) -> str:
    return f"Give a run folder, such as -o {out.with_suffix('')}."


def write_error(error: OSError, out: Path, begun: bool = False, resumable: bool = False) -> Exception:
    """A path that cannot be written at all is bad input. A full disk, or a failure once work has `begun`, is not."""
    problem = f"{out}: cannot write there: {error.strerror or error}."
    if not begun and error.errno not in _NO_ROOM:
        return InputError(f"{problem} Choose another output.")
    remedy = "Make room" if error.errno in _NO_ROOM else "Put that right"
    return RunError(f"{problem} {remedy}, then run it again{' with --resume' if resumable else ''}.")
