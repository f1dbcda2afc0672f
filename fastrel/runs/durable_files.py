"""Writing files so that a crash leaves them whole or absent, with a checksum by which damage can be found later."""

import contextlib
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np

Bytes: TypeAlias = bytes | memoryview

_WORDS = 512
_BLOCK = 8 * _WORDS
_READ = 2**20


class Checksum:
    """A fast checksum of a stream of bytes. It is a part of the stored format.

    The bytes are laid out as rows of 512 words of 64 bits. The checksum is the CRC-32 of the row sums, then the column
    sums, then the bytes that do not fill a row. A CRC of every byte would take a sixth of a sweep's time. Damage
    escapes the sums only if it cancels in both its rows and its columns.
    """

    def __init__(self) -> None:
        self._rows = 0
        self._columns = np.zeros(_WORDS, "<u8")
        self._rest = b""

    def update(self, content: Bytes) -> None:
        view = memoryview(content).cast("B")
        lacking = -len(self._rest) % _BLOCK
        self._rest += view[:lacking]
        if len(self._rest) == _BLOCK:
            self._add(self._rest)
            self._rest = b""
        whole = lacking + max(0, len(view) - lacking) // _BLOCK * _BLOCK
        if whole > lacking:
            self._add(view[lacking:whole])
        self._rest += view[whole:]

    def _add(self, blocks: Bytes) -> None:
        words = np.frombuffer(blocks, "<u8").reshape(-1, _WORDS)
        self._rows = zlib.crc32(words.sum(axis=1).astype("<u8").data, self._rows)
        self._columns += words.sum(axis=0)

    def __str__(self) -> str:
        return f"{zlib.crc32(self._columns.tobytes() + self._rest, self._rows):08x}"


class ChecksummedFile:
    """A new file, with the size and checksum of what has been written to it."""

    def __init__(self, path: Path) -> None:
        self.path, self.size, self.checksum = path, 0, Checksum()
        self._file = path.open("xb")

    def write(self, content: Bytes) -> None:
        self.checksum.update(content)
        self.size += self._file.write(content)

    def sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def abandon(self) -> None:
        """Close and remove it, even on a disk too full to take its last bytes."""
        with contextlib.suppress(OSError):
            self._file.close()
        with contextlib.suppress(OSError):
            self.path.unlink()


def read_pieces(path: Path, start: int, size: int) -> Iterator[memoryview]:
    """Up to `size` bytes from `start`. Each piece is valid until the next is taken."""
    room = memoryview(bytearray(min(size, _READ)))
    with path.open("rb", buffering=0) as file:
        file.seek(start)
        while count := file.readinto(room[: min(size, _READ)]):
            yield room[:count]
            size -= count


def checksum_of(path: Path, size: int) -> str:
    """The checksum of a file's first bytes."""
    checksum = Checksum()
    for piece in read_pieces(path, 0, size):
        checksum.update(piece)
    return str(checksum)


@contextlib.contextmanager
def replacing(path: Path, scratch: Path) -> Iterator[BinaryIO]:
    """A file in the folder `scratch` that takes the place of `path` once it is whole and on the disk."""
    draft = scratch / path.name
    with draft.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def drop_from_cache(path: Path) -> None:
    """Advise the system to free the memory in which it caches a file. The file itself is not changed."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError), path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def sync_file(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def sync_folder(path: Path) -> None:
    """Wait until the renames in a folder are on the disk. Where a system cannot, nothing more can be done."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
