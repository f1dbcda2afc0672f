"""A cache of chains that is bounded by their memory, since a sweep may come back to thousands of small ones."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")

_OVERHEAD = 50_000  # bytes, for the layout behind a chain


class ChainCache(Generic[T]):
    """The most recently used values, up to `room` bytes and at least two.

    A chain grows as it is solved, so the one that a thread used last is weighed again when that thread comes back.
    """

    def __init__(self, room: int, weigh: Callable[[T], int]) -> None:
        self._room, self._weigh, self._lock = room, weigh, threading.Lock()
        self._kept: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._in_use = threading.local()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if (last := getattr(self._in_use, "key", None)) in self._kept:
                self._keep(last, self._kept[last][0])
            self._in_use.key = key
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key][0]
        made = make()
        with self._lock:
            self._keep(key, made)
        return made

    def _keep(self, key: Hashable, value: T) -> None:
        size = _OVERHEAD + self._weigh(value)
        self._room += self._kept.get(key, (value, 0))[1] - size
        self._kept[key] = value, size
        while self._room < 0 and len(self._kept) > 2:
            self._room += self._kept.popitem(last=False)[1][1]
