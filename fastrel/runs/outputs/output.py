"""Where a run's rows end up. This base keeps nothing, which is what a run without `out` does."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastrel.errors import InputError

from ..job import Outcome
from ..shards import Fold, Receipt

if TYPE_CHECKING:
    from ..drafts import Drafting


def output_path(out: Any) -> Path:
    name = os.fspath(out) if isinstance(out, (str, os.PathLike)) else None
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError(f"out is {out!r}. Give the path of a folder, a .parquet file or a .csv file.")
    if "://" in name:
        raise InputError(f"{name}: output goes to a file system, not to a URL. Mount the store and give its path.")
    return Path(os.path.expanduser(name))


def located(out: Path) -> Path:
    """The absolute path. Links are kept where they can be, since a cluster may share the path but not their targets."""
    return Path(os.path.realpath(out)) if ".." in out.parts else out.absolute()


def is_single_file(out: Path) -> bool:
    return out.suffix.lower() in (".parquet", ".csv")


class Output:
    """`fold` is what is done already, and `redo` lists the shards within it whose parts must be made again.

    `replaces` says that an earlier output is there. It goes only once this one is `complete`.
    """

    def __init__(self, replaces: bool = False) -> None:
        self.replaces, self.complete = replaces, False
        self.drafting: Drafting | None = None
        self.fold = Fold()
        self.redo: list[int] = []

    def accept(self, receipt: Receipt) -> None:
        """Take in a shard's drafts. Shards come in order."""

    def save(self) -> None:
        """A chance to store `fold`, which comes often."""

    def give_up(self) -> None:
        """Note that the run can never be finished, so that what it has written is of no use."""

    def finish(self, outcome: Outcome) -> None:
        """Make the output complete."""
