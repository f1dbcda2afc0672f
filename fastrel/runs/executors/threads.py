"""Shards on this machine's threads: run ahead within bounds, and reported in order."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any, Protocol

TICK = 0.1
"""Seconds between reports of progress."""
SHARDS_AHEAD = 4
"""For each thread, the shards that may be started before the earliest is taken."""
_BYTES_AHEAD = 128 * 2**20
_SECONDS_TO_STOP = 0.7  # a thread that is compiling cannot be asked to stop, and is left behind


class Stopped(BaseException):
    """Unwinds a shard whose run no longer wants it."""


class Lane(Protocol):
    """A running shard's line to its executor. It raises Stopped once the run is over."""

    def advance(self, work: int) -> None: ...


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
    task: Callable[[int, "ThreadLane"], Any], shards: Iterable[int], threads: int, report: Callable[[int], None]
) -> Generator[Any, None, None]:
    """What each shard emits and then returns, in order. `report` gets the work so far, in the calling thread."""
    pool = _Pool(task, shards, threads)
    try:
        pool.start()
        due = time.monotonic() + TICK
        while pool.busy():
            yield from pool.take()
            if time.monotonic() >= due:
                report(pool.work)
                due = time.monotonic() + TICK
    finally:
        pool.stop()


def in_caller(
    task: Callable[[int, Lane], Any], shards: Iterable[int], report: Callable[[int], None]
) -> Generator[Any, None, None]:
    """The same with no threads, for a run too small to need them."""
    lane = _CallerLane(report)
    for shard in shards:
        yield task(shard, lane)


class _CallerLane:
    def __init__(self, report: Callable[[int], None]) -> None:
        self._report, self._work, self._due = report, 0, time.monotonic() + TICK

    def advance(self, work: int) -> None:
        self._work += work
        if time.monotonic() >= self._due:
            self._report(self._work)
            self._due = time.monotonic() + TICK


class _Pool:
    def __init__(self, task: Callable[[int, "ThreadLane"], Any], shards: Iterable[int], threads: int) -> None:
        self._task, self._shards = task, iter(shards)
        self._next = next(self._shards, None)
        self._threads = [threading.Thread(target=self._serve, name="fastrel", daemon=True) for _ in range(threads)]
        self.changed = threading.Condition()
        self.lanes: deque[ThreadLane] = deque()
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
            return bool(self.lanes) or self._next is not None

    def take(self) -> list[Any]:
        """The next item, or nothing if none comes within a tick."""
        with self.changed:
            if not self.changed.wait_for(lambda: self.lanes and (self.lanes[0].items or self.lanes[0].over), TICK):
                return []
            lane = self.lanes[0]
            self.changed.notify_all()
            if lane.items:
                item, size = lane.items.popleft()
                self.held -= size
                return [item]
            if lane.error:
                raise lane.error
            return [self.lanes.popleft().result]

    def stop(self) -> None:
        with self.changed:
            self.stopping = True
            self.changed.notify_all()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in self._threads:
            if thread.is_alive() and thread is not threading.current_thread():
                thread.join(max(0, deadline - time.monotonic()))

    def _serve(self) -> None:
        while lane := self._claim():
            try:
                lane.result = self._task(lane.shard, lane)
            except BaseException as error:
                # It is raised in its turn: earlier shards are still kept, and they may prove to be enough.
                lane.error = error
            with self.changed:
                lane.over = True
                if lane.error:
                    self._next = None
                self.changed.notify_all()

    def _claim(self) -> "ThreadLane | None":
        with self.changed:
            self.changed.wait_for(lambda: self.stopping or len(self.lanes) < SHARDS_AHEAD * len(self._threads))
            if self.stopping or self._next is None:
                return None
            self.lanes.append(ThreadLane(self, self._next))
            self._next = next(self._shards, None)
            return self.lanes[-1]


class ThreadLane:
    def __init__(self, pool: _Pool, shard: int) -> None:
        self._pool, self.shard = pool, shard
        self.items: deque[tuple[Any, int]] = deque()
        self.over = False
        self.result: Any = None
        self.error: BaseException | None = None

    def advance(self, work: int) -> None:
        with self._pool.changed:
            if self._pool.stopping:
                raise Stopped
            self._pool.work += work

    def emit(self, item: Any, size: int) -> None:
        """Pass on an item of `size` bytes ahead of the shard's result. Waits while too much is held."""
        pool = self._pool
        with pool.changed:
            # The earliest shard may always pass one item, or later shards that filled the room would block it.
            pool.changed.wait_for(
                lambda: pool.stopping or pool.held < _BYTES_AHEAD or (pool.lanes[0] is self and not self.items)
            )
            if pool.stopping:
                raise Stopped
            self.items.append((item, size))
            pool.held += size
            pool.changed.notify_all()
