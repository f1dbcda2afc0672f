"""The arrays that pass between the packages: their types, and their memory."""

import contextlib
import functools
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

Numbers: TypeAlias = float | np.ndarray
"""One number, or an array that broadcasts with the others of its computation."""
Mask: TypeAlias = bool | np.bool_ | np.ndarray
"""Where something holds among such numbers."""


def aligned(size: int, kind: type = float) -> np.ndarray:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    spare: np.ndarray = np.empty(size + 16, kind)
    skip = -spare.__array_interface__["data"][0] % 64 // spare.itemsize
    return spare[skip : skip + size]


@functools.cache
def keep_freed_memory() -> None:
    """Have large tables reuse the memory of earlier ones, since mapping it afresh takes longer than filling it.

    The GNU allocator keeps twice as much as the largest block that has been freed, if that is under 32 MiB.
    """
    np.empty(31 * 2**20, np.uint8)


@contextlib.contextmanager
def unbuffered_broadcasts() -> Iterator[None]:
    """NumPy copies a broadcast operand into its buffer whenever a row is shorter, which pays only for short rows."""
    before = np.setbufsize(256)
    try:
        yield
    finally:
        np.setbufsize(before)
