"""The path of an output, and the interface through which `execute` writes to a run folder or a single file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from fastrel.errors import InputError

from ..job import Outcome
from ..shards import RunningTotal, ShardResult

if TYPE_CHECKING:
    from ..drafts import DraftFolder


def output_path(out: object) -> Path:
    """The user's `out` as a path. Raises InputError for anything else, such as a URL."""
    name = os.fspath(out) if isinstance(out, (str, os.PathLike)) else None
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError(f"out is {out!r}. Give the path of a folder, a .parquet file or a .csv file.")
    if "://" in name:
        raise InputError(f"{name}: output goes to a file system, not to a URL. Mount the store and give its path.")
    return Path(os.path.expanduser(name))


def absolute_path(out: Path) -> Path:
    """The absolute path. Links are kept where they can be, since a cluster may share the path but not their targets."""
    return Path(os.path.realpath(out)) if ".." in out.parts else out.absolute()


def is_single_file(out: Path) -> bool:
    return out.suffix.lower() in (".parquet", ".csv")


class Output:
    """Where a run's rows go. This base class keeps nothing, and serves a run that has no `out`.

    `draft_folder` is where shards write their rows. `merged` holds the shards that are done, and `redo` lists those
    among them whose parts are damaged and must be made again. `replaces` says that an earlier output is there, which is
    removed only once this one is `complete`.
    """

    def __init__(self, replaces: bool = False) -> None:
        self.replaces, self.complete = replaces, False
        self.draft_folder: DraftFolder | None = None
        self.merged = RunningTotal()
        self.redo: list[int] = []

    def accept(self, result: ShardResult) -> None:
        """Take in a shard's drafts. Shards come in order."""

    def save(self) -> None:
        """Store `merged`, if it is time to. This is called often."""

    def give_up(self) -> None:
        """Note that the run can never be finished, so that what it has written is of no use."""

    def finish(self, outcome: Outcome) -> None:
        """Make the output complete."""
