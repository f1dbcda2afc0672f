"""Shards on a Dask distributed cluster.

Workers write their drafts to storage that all machines share, so only small results travel back. Dask's clients and
futures have no type annotations.
"""

import contextlib
import functools
import logging
import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from fastrel.errors import InputError, RunError
from fastrel.version import __version__

from ..shards import ShardResult, ShardTask
from .threads import SHARDS_AHEAD, TICK, ReportWork, Stopped

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_FETCH = 120
_SECONDS_TO_RELEASE = 0.4
_SECONDS_BETWEEN_COUNTS = 2.0
_ATTEMPTS = 3  # each of which the scheduler gives up only after several workers have died on the shard

_log = logging.getLogger("fastrel")


@contextlib.contextmanager
def connect(scheduler: str | None, client: Any) -> Iterator[Any]:
    """The given client, or a new one to the scheduler, once every worker is known to have this version of fastrel."""
    try:
        import distributed
    except ImportError:
        raise InputError('a cluster needs Dask distributed. Install it: pip install "fastrel[cluster]"') from None
    if client is not None and not (isinstance(client, distributed.Client) and not client.asynchronous):
        raise InputError(f"client is {client!r}. Give a distributed.Client that is not asynchronous.")
    if client is not None and client.status != "running":
        raise InputError(f"the client is {client.status}. Give one that is connected.")
    with contextlib.ExitStack() as stack:
        if client is None:
            try:
                client = distributed.Client(
                    scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False, direct_to_workers=False
                )
            except ValueError as error:
                raise InputError(f"scheduler {scheduler!r}: {error}. Write it as tcp://HOST:PORT.") from None
            except (OSError, TypeError, RuntimeError) as error:
                raise RunError(f"{scheduler}: {error}. Check the address, and that `dask scheduler` runs.") from None
            stack.callback(_best_effort, client.close)
        with _cluster_errors():
            faults = client.run(_on_worker(), None, on_error="ignore")
        for worker, fault in faults.items():
            if fault:
                raise RunError(f"worker {worker} {fault}")
        yield client


def on_cluster(
    client: Any, task: ShardTask, shards: Iterable[int], report: ReportWork
) -> Generator[ShardResult, None, None]:
    """The shards' results in order. `report` often gets the work so far, in the calling thread."""
    if task.draft_folder:
        task = replace(task, draft_folder=replace(task.draft_folder, synced=True))
    run = f"fastrel-{os.urandom(8).hex()}"
    waiting, entry = iter(shards), _on_worker()
    pending: deque[tuple[int, Any]] = deque()
    work = threads = attempt = 0
    recount = 0.0

    def submit(shard: int) -> tuple[int, Any]:
        key = f"{run}-{shard}-{attempt}"
        return shard, client.submit(entry, "run_shard", run, pickled, shard, key=key, priority=-shard)

    try:
        with _cluster_errors():
            # As a task, not scattered: the scheduler can then make it again if the workers that hold it die.
            pickled = client.submit(bytes, pickle.dumps(task), key=run)
        while True:
            with _cluster_errors():
                if time.monotonic() >= recount:
                    before, threads = threads, sum(client.nthreads().values())
                    if not threads and (before or not recount):
                        _log.warning("The cluster has no workers. Waiting for one to join.")
                    recount = time.monotonic() + _SECONDS_BETWEEN_COUNTS
                pending.extend(map(submit, islice(waiting, max(0, SHARDS_AHEAD * max(threads, 1) - len(pending)))))
                if not pending:
                    return
                shard, future = pending[0]
                answer = _answer(future)
                if answer is _KILLED:
                    if (attempt := attempt + 1) == _ATTEMPTS:
                        raise RunError(f"workers keep dying on shard {shard}. Look in their logs, and at their memory.")
                    pending[0] = submit(shard)
                    continue
            if isinstance(answer, str):
                raise RunError(f"a worker {answer}")
            if isinstance(answer, Exception):
                raise answer
            if answer is not None:
                pending.popleft()
                work, attempt = work + answer.work, 0
                yield answer
            report(work)
    finally:
        _best_effort(functools.partial(_release, client, run, [future for _, future in pending]))


_KILLED = object()


def _answer(future: Any) -> Any:
    """What the worker returned; None if it has not yet; _KILLED if the scheduler gave up."""
    from distributed import KilledWorker

    # Not a result with a timeout, which fails inside Dask if the time runs out while the answer is on its way.
    deadline = time.monotonic() + TICK
    while not future.done():
        if time.monotonic() > deadline:
            return None
        time.sleep(TICK / 50)
    try:
        return future.result(timeout=_SECONDS_TO_FETCH)
    except TimeoutError:  # its worker died with the answer, and the shard is being run again
        return None
    except KilledWorker:
        return _KILLED


@contextlib.contextmanager
def _cluster_errors() -> Iterator[None]:
    """Turn any error from Dask, which reports a lost scheduler in many ways, into a RunError.

    A shard's own error comes back as a returned value, and so does not pass through here.
    """
    try:
        yield
    except RunError:
        raise
    except Exception as error:
        raise RunError(f"the cluster failed: {type(error).__name__}: {error}") from error


def _best_effort(action: Callable[[], object]) -> None:
    """Tidy up on a thread, ignoring errors and waiting only briefly.

    A cluster that does not answer must neither hold up Ctrl-C nor hide the error that ended the run.
    """

    def attempt() -> None:
        with contextlib.suppress(Exception):
            action()

    thread = threading.Thread(target=attempt, name="fastrel", daemon=True)
    thread.start()
    thread.join(_SECONDS_TO_RELEASE)


def _release(client: Any, run: str, futures: list[Any]) -> None:
    for future in futures:
        future.release()
    client.run(_on_worker(), "end_run", run, on_error="ignore")


def _on_worker() -> Callable[..., object]:
    """A function that calls one of this module's on a worker, or else returns what is wrong with that worker.

    It is nested so that it travels as code. A scheduler then needs no fastrel, and a worker with none, or with another
    version, can still say so. Every shard comes through it, because workers may join at any time.
    """
    wanted, home = __version__, __name__

    def call(name: str | None, *arguments: object) -> object:
        from importlib import import_module

        try:
            found = f"fastrel {import_module('fastrel.version').__version__}"
        except ImportError:
            found = "no fastrel"
        if found != f"fastrel {wanted}":
            return f"has {found}, and this run has version {wanted}. Install the same version on every worker."
        return name and getattr(import_module(home), name)(*arguments)

    return call


# What follows runs on a worker. A job is unpickled there once, so that its tables serve all its shards.
_tasks: dict[str, ShardTask] = {}
_ended: deque[str] = deque(maxlen=1000)
_loading = threading.Lock()
_RUNS_KEPT = 4  # a client that is killed never ends its run


def run_shard(run: str, pickled: bytes, shard: int) -> ShardResult | Exception | str | None:
    """A shard's result; or its error; or what is wrong with this worker, in words; or None if the run has ended."""

    def stop_if_ended(work: int) -> None:
        if run in _ended:
            raise Stopped

    try:
        with _loading:
            task = _tasks.pop(run, None) or pickle.loads(pickled)
            if run not in _ended:
                _tasks[run] = task
            while len(_tasks) > _RUNS_KEPT:
                del _tasks[next(iter(_tasks))]
        if task.draft_folder and not task.draft_folder.path.is_dir():
            return f"cannot see {task.draft_folder.path}. Put the output on storage that has one path on every machine."
        return task(shard, stop_if_ended)
    except Stopped:
        return None
    except Exception as error:
        return error


def end_run(run: str) -> None:
    with _loading:
        _ended.append(run)
        _tasks.pop(run, None)
