"""Shards on this machine's threads.

Threads claim shards in order and may finish them in any order, but the caller gets the results in order. To bound the
memory, the threads run only so many shards, and so many bytes of rows, ahead of the caller.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeAlias

ReportWork: TypeAlias = Callable[[int], None]
"""Takes the work done so far. The one that a shard is given raises `Stopped` once the run is over."""

TICK = 0.1
"""Seconds between reports of progress."""
SHARDS_AHEAD = 4
"""For each thread, the shards that may be started before the earliest is taken."""
_BYTES_AHEAD = 128 * 2**20
_SECONDS_TO_STOP = 0.7  # a thread that is compiling cannot be asked to stop, and is left behind


class Stopped(BaseException):
    """Unwinds a shard whose run no longer wants it."""


def throttled(report: ReportWork) -> ReportWork:
    """A function that passes the work done on to `report`, at most once in a `TICK`."""
    due = time.monotonic() + TICK

    def tick(work: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            report(work)
            due = time.monotonic() + TICK

    return tick


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):
        return cores
    return max(1, min(cores, -(-quota // period)))


def on_threads(
    task: Callable[["RunningShard"], object], shards: Iterable[int], threads: int, report: ReportWork
) -> Generator[Any, None, None]:
    """What each shard emits and then returns, in order. `report` often gets the work so far, in the calling thread."""
    pool = _ThreadPool(task, shards, threads)
    try:
        pool.start()
        while pool.busy():
            yield from pool.take()
            report(pool.work)
    finally:
        pool.stop()


class _ThreadPool:
    """The threads of one run, and the state that they share under the condition `changed`.

    `begun` are the shards that have been claimed and not yet taken by the caller, the earliest first. `held` is the
    bytes of the items that they have emitted, and `work` is all the work that has been reported.
    """

    def __init__(self, task: Callable[["RunningShard"], object], shards: Iterable[int], threads: int) -> None:
        self._task, self._shards = task, iter(shards)
        self._next = next(self._shards, None)
        self._threads = [threading.Thread(target=self._serve, name="fastrel", daemon=True) for _ in range(threads)]
        self.changed = threading.Condition()
        self.begun: deque[RunningShard] = deque()
        self.work = self.held = 0
        self.stopping = False

    def start(self) -> None:
        for started, thread in enumerate(self._threads):
            try:
                thread.start()
            except RuntimeError:  # the system allows no more, and fewer give the same values
                if not started:
                    raise
                break

    def busy(self) -> bool:
        with self.changed:
            return bool(self.begun) or self._next is not None

    def take(self) -> list[object]:
        """The next item, or nothing if none comes within a tick. A shard's error is raised in its turn."""
        with self.changed:
            if not self.changed.wait_for(lambda: self.begun and self.begun[0].items, TICK):
                return []
            item, size = self.begun[0].items.popleft()
            self.held -= size
            if self.begun[0].over and not self.begun[0].items:
                self.begun.popleft()
            self.changed.notify_all()
        if isinstance(item, BaseException):
            raise item
        return [item]

    def stop(self) -> None:
        with self.changed:
            self.stopping = True
            self.changed.notify_all()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in self._threads:
            if thread.is_alive() and thread is not threading.current_thread():
                thread.join(max(0, deadline - time.monotonic()))

    def _serve(self) -> None:
        while running := self._claim():
            try:
                last = self._task(running)
            except BaseException as error:  # earlier shards are still kept, and they may prove to be enough
                last = error
            with self.changed:
                running.items.append((last, 0))
                running.over = True
                if isinstance(last, BaseException):
                    self._next = None
                self.changed.notify_all()

    def _claim(self) -> "RunningShard | None":
        """The next shard for a thread, as soon as it is not too far ahead. None if there are no more."""
        with self.changed:
            self.changed.wait_for(lambda: self.stopping or len(self.begun) < SHARDS_AHEAD * len(self._threads))
            if self.stopping or self._next is None:
                return None
            self.begun.append(RunningShard(self, self._next))
            self._next = next(self._shards, None)
            return self.begun[-1]


class RunningShard:
    """One shard on a thread: the items that it has emitted, with their sizes, and last its result or its error."""

    def __init__(self, pool: _ThreadPool, shard: int) -> None:
        self._pool, self.shard, self._work = pool, shard, 0
        self.items: deque[tuple[object, int]] = deque()
        self.over = False

    def report(self, work: int) -> None:
        with self._pool.changed:
            if self._pool.stopping:
                raise Stopped
            self._pool.work += work - self._work
            self._work = work

    def emit(self, item: object, size: int) -> None:
        """Pass on an item of `size` bytes ahead of the shard's result. Waits while too much is held."""
        pool = self._pool
        with pool.changed:
            # The earliest shard may always pass one item, or later shards that filled the room would block it.
            pool.changed.wait_for(
                lambda: pool.stopping or pool.held < _BYTES_AHEAD or (pool.begun[0] is self and not self.items)
            )
            if pool.stopping:
                raise Stopped
            self.items.append((item, size))
            pool.held += size
            pool.changed.notify_all()
