"""What may be done at the path of an output: write it anew, replace it or resume it. The rest is refused early."""

import contextlib
import errno
import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from fastrel.errors import InputError, RunError
from fastrel.model.inputs import InputFile

from ..job import RunOptions
from ..record import RECORD, RunRecord, find_record, first_change, is_resumable, read_record
from .manifest import PART_NAME
from .output import absolute_path, is_single_file, output_path
from .replacement import folder_holding, run_files
from .workspace import REPLACEMENT, WORKSPACE, workspace_beside

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_log = logging.getLogger("fastrel")


def check_output(inputs: Sequence[InputFile], options: RunOptions) -> None:
    """Refuse an output that would replace an input, or an earlier output without --overwrite. Nothing is written.

    `execute` does this too. A command that works before it calls `execute` should do it first, with `System.inputs`.
    """
    if options.out is None:
        return
    out = output_path(options.out)
    try:
        if not is_single_file(out):
            _check_inputs(out, [absolute_path(out), *run_files(absolute_path(out))], inputs)
            check_folder(out, options)
        elif options.resume:
            raise InputError(f"{out}: --resume cannot go on with a single file. {folder_advice(out)}")
        else:
            check_file(out, Path(os.path.realpath(out)), inputs, options.overwrite)
    except OSError as error:
        raise write_error(error, out) from error


def holds_output(out: str | os.PathLike[str]) -> bool:
    """Whether there is a file or a run that writing to this path would replace."""
    path = absolute_path(output_path(out))
    return bool(find_record(folder_holding(path, RECORD) / RECORD)) if os.path.isdir(path) else os.path.isfile(path)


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
    folder = absolute_path(out)
    if not os.path.lexists(folder):
        return
    if not folder.is_dir():
        raise InputError(f"{out}: this exists and is not a folder. Choose another output.")
    home = folder_holding(folder, RECORD)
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
    """Refuse a table's folder that holds a foreign file. `ours` says that a stored run owns the parts in it.

    Readers of Parquet take every file of the folder for rows, except those whose names start with . or _.
    """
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
    """The error to raise for one of the file system.

    A path that cannot be written at all is bad input. A full disk, or a failure once work has `begun`, is a failed run.
    """
    problem = f"{out}: cannot write there: {error.strerror or error}."
    if not begun and error.errno not in _NO_ROOM:
        return InputError(f"{problem} Choose another output.")
    remedy = "Make room" if error.errno in _NO_ROOM else "Put that right"
    return RunError(f"{problem} {remedy}, then run it again{' with --resume' if resumable else ''}.")


def stored_seed(out: str | os.PathLike[str] | None) -> int | None:
    """The seed for a resumed run that was given none: that of the latest run in the folder that has one."""
    try:
        runs = {} if out is None else _stored_runs(absolute_path(output_path(out)))
    except OSError:
        return None
    return next((run["seed"] for run in runs.values() if isinstance(run.get("seed"), int)), None)


def _stored_runs(place: Path) -> dict[Path, RunRecord]:
    """The records of any replacement and of the run that it replaces, in that order, each by its folder."""
    return {home: run for home in (place / REPLACEMENT, place) if (run := find_record(home / RECORD))}


def run_to_resume(out: Path, wanted: RunRecord, options: RunOptions) -> tuple[Path, RunRecord] | None:
    """The folder and record of the run to go on with: an unfinished replacement, or else the run that it replaces."""
    place = absolute_path(out)
    runs = _stored_runs(place)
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
