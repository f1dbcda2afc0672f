"""Caches that are bounded by their memory, since a sweep may come back to thousands of small tables or chains."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Cache(Generic[T]):
    """The most recently used values, up to `room` bytes but at least the `fewest`."""

    def __init__(self, room: int, weigh: Callable[[T], int], fewest: int = 0) -> None:
        self._room, self._weigh, self._fewest, self._lock = room, weigh, fewest, threading.Lock()
        self._kept: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The value with this key, which is made if it is not there."""
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key][0]
        made = make()
        with self._lock:
            self._keep(key, made)
        return made

    def _keep(self, key: Hashable, value: T) -> None:
        size = self._weigh(value)
        self._room += self._kept.get(key, (value, 0))[1] - size
        self._kept[key] = value, size
        while self._room < 0 and len(self._kept) > self._fewest:
            self._room += self._kept.popitem(last=False)[1][1]


class ChainCache(Cache[T]):
    """A chain grows as it is solved, so the one that a thread used last is weighed again when that thread is back."""

    _OVERHEAD = 50_000  # bytes, for the layout behind a chain

    def __init__(self, room: int, weigh: Callable[[T], int]) -> None:
        super().__init__(room, lambda chain: self._OVERHEAD + weigh(chain), fewest=2)
        self._in_use = threading.local()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if (last := getattr(self._in_use, "key", None)) in self._kept:
                self._keep(last, self._kept[last][0])
        self._in_use.key = key
        return super().get(key, make)
