"""The files that a model was read from, so that no output ever replaces one.

Every reader gets its bytes from `read_bytes` in readers/text_files.py, which notes the file here. A new kind of input
therefore needs no code of its own to be protected.
"""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_noted: ContextVar[list["InputFile"] | None] = ContextVar("inputs", default=None)


@dataclass(frozen=True)
class InputFile:
    """A file that a model was read from. Pickled results name this class, so it keeps its name and its module.

    `name` is as the user gave it, and `status` is from when it was read. `paths` are absolute, with and without links
    followed, so a later change of the working directory does not matter.
    """

    name: str
    paths: tuple[Path, ...]
    status: os.stat_result

    @classmethod
    def at(cls, path: Path) -> "InputFile":
        return cls(str(path), (path.absolute(), Path(os.path.realpath(path))), path.stat())

    def is_at(self, path: Path, status: os.stat_result) -> bool:
        """Whether the file at `path` is this one, even if it has been moved or saved again since it was read."""
        # A deleted file's inode soon goes to another file, so the inode alone proves nothing.
        if _same_inode(status, self.status) and _same_stamp(status, self.status):
            return True
        for own in self.paths:
            with contextlib.suppress(OSError):
                now = own.stat()
                # Some file systems have no inodes, and some that ignore case give each spelling its own.
                if _same_inode(status, now) or (_same_stamp(status, now) and _folded(path) == _folded(own)):
                    return True
        return False


def _same_inode(first: os.stat_result, second: os.stat_result) -> bool:
    return first.st_ino != 0 and os.path.samestat(first, second)


def _same_stamp(first: os.stat_result, second: os.stat_result) -> bool:
    """Whether the size and the time of the last change are the same."""
    return (first.st_size, first.st_mtime) == (second.st_size, second.st_mtime)


def _folded(path: Path) -> str:
    return os.path.realpath(path).casefold()


@contextlib.contextmanager
def noting_inputs(earlier: Iterable[InputFile] = ()) -> Iterator[list[InputFile]]:
    """A list that starts with `earlier`, and gains each file that is read within the block."""
    inputs = list(earlier)
    token = _noted.set(inputs)
    try:
        yield inputs
    finally:
        _noted.reset(token)


def note_input(path: Path) -> None:
    """Add a file to the list of the innermost `noting_inputs`, if there is one."""
    if (inputs := _noted.get()) is not None:
        inputs.append(InputFile.at(path))


class Document(dict[str, Any]):
    """A model as plain data, which remembers its files. They are not among its keys, so no run's record holds them.

    Every job and every result carries the document, and so whatever writes them can tell what it must not replace.
    Pickled results name this class, so it keeps its name and its module.
    """

    def __init__(self, keys: Mapping[str, Any], inputs: Iterable[InputFile]) -> None:
        super().__init__(keys)
        self.inputs = tuple(inputs)


def inputs_of(document: object) -> tuple[InputFile, ...]:
    """The files that a model's document was read from. One that was read back from a run's record has none."""
    return document.inputs if isinstance(document, Document) else ()
