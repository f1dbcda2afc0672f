"""Running a job: its shards on threads or a cluster, their summaries merged in order, their rows to the output."""

import contextlib
import logging
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain
from numbers import Integral
from typing import Any

import pyarrow as pa

from ..errors import InputError, RunError
from ..model.inputs import inputs_of
from .executors.threads import on_threads, throttled, usable_cores
from .job import Job, Outcome, Progress, RunOptions, Summary
from .outputs.destination import check_output, write_error
from .outputs.output import Output, is_single_file, output_path
from .record import can_resume
from .shards import RunningTotal, ShardResult, ShardTask

MOST_THREADS = 1024

_log = logging.getLogger("fastrel")


def execute(job: Job, options: RunOptions) -> Outcome:
    """Run the job to its end. If it is stopped, a run folder keeps the shards that were done.

    An earlier output stays until the new one is complete, and no output replaces a file that the model was read from.
    """
    check_options(options)
    check_output(inputs_of(job.identity().get("model")), options)
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(connected(options)).client
        output = Output() if options.out is None else stack.enter_context(_opened(job, options))
        with contextlib.closing(_shard_results(job, output, options, client)) as results:
            for result in results:
                output.accept(result)
                if result.shard == output.merged.shards:  # an earlier shard is a damaged part, made again
                    output.merged.add(job, result)
                    output.save()
                    if output.merged.suffices(job):
                        break
        outcome = _outcome(job, output)
        if output.replaces and outcome.result.get("interrupted"):  # a search answers Ctrl-C with its best so far
            _log.warning("%s is left as it was, because the run was interrupted.", options.out)
        else:
            output.finish(outcome)
    if options.progress:  # a run may have needed less than all its work
        options.progress(*[job.work if output.merged.shards == job.shards else output.merged.work] * 2)
    return outcome


@contextlib.contextmanager
def connected(options: RunOptions) -> Iterator[RunOptions]:
    """The same options, with a client whose workers have been checked if they name a cluster."""
    if options.scheduler is None and options.client is None:
        yield options
        return
    from .executors.cluster import connect

    with connect(options.scheduler, options.client) as client:
        yield replace(options, scheduler=None, client=client)


@contextlib.contextmanager
def summaries(job: Job, options: RunOptions) -> Iterator[Iterator[Summary]]:
    """Each shard's summary in order, for a caller that joins them itself. The options must be `connected`."""
    with contextlib.closing(_shard_results(job, Output(), options, options.client)) as results:
        yield (result.summary for result in results)


def stream(
    job: Job, threads: int | None = None, progress: Progress | None = None
) -> Generator[pa.RecordBatch, None, None]:
    """The rows that the shards give the main table, in order.

    Threads run a bounded way ahead, and stop when this is closed or dropped.
    """
    check_options(RunOptions(threads=threads, progress=progress))
    return _batches(job, threads, progress)


def check_options(options: RunOptions) -> None:
    """Raise InputError for options that are of the wrong type or do not go together."""
    threads, scheduler = options.threads, options.scheduler
    whole = isinstance(threads, Integral) and not isinstance(threads, bool)
    if threads is not None and not (whole and 1 <= threads <= MOST_THREADS):
        raise InputError(f"threads is {threads!r}. Give a whole number from 1 to {MOST_THREADS}.")
    if options.progress is not None and not callable(options.progress):
        raise InputError(f"progress is {options.progress!r}. Give a function of the work done and the work in all.")
    # Dask takes an empty address to mean its configured one, or a new cluster.
    if scheduler is not None and not (isinstance(scheduler, str) and _has_host(scheduler)):
        raise InputError(f"scheduler is {scheduler!r}. Give its address, as tcp://HOST:PORT.")
    if scheduler is not None and options.client is not None:
        raise InputError("both a scheduler and a client are given. Give one.")
    if options.resume and options.out is None:
        raise InputError("--resume needs the run folder. Give it with -o.")
    if options.out is not None:
        output_path(options.out)


def _has_host(address: str) -> bool:
    return address.rpartition("://")[2].strip()[:1] not in ("", ":")


@contextlib.contextmanager
def _opened(job: Job, options: RunOptions) -> Iterator[Output]:
    """The run folder or single file of `options.out`. An error of the file system becomes one with advice."""
    from .outputs.folder import open_folder
    from .outputs.single_file import open_single_file

    out, begun = output_path(options.out), False
    try:
        with (open_single_file if is_single_file(out) else open_folder)(job, out, options) as output:
            begun = True
            yield output
    except OSError as error:
        raise write_error(error, out, begun, can_resume(job.command) and not is_single_file(out)) from error


def _outcome(job: Job, output: Output) -> Outcome:
    """Finish the job, and tell the output if it failed in a way that resuming would only repeat."""
    try:
        return job.finish(output.merged.total)
    except Exception as error:
        # Every shard is done, so unless the machine is at fault a resumed run would end alike: with no design, say.
        if not isinstance(error, (OSError, MemoryError, RunError)):
            output.give_up()
        raise


def _shard_results(job: Job, output: Output, options: RunOptions, client: Any) -> Generator[ShardResult, None, None]:
    """The results, in order, of the shards whose parts must be made again, and then of those still to be run."""
    merged, task = output.merged, ShardTask(job, output.draft_folder)
    rest = range(0) if merged.suffices(job) else range(merged.shards, job.shards)
    shards, count = chain(output.redo, rest), len(output.redo) + len(rest)
    # Parts that are made again are taken to have been of the mean size.
    before = merged.work - merged.work * len(output.redo) // max(merged.shards, 1)

    def save_and_report(work: int) -> None:
        output.save()
        _report(options.progress, job, before + work)

    save_and_report(0)
    report = throttled(save_and_report)
    if client is not None and count:
        from .executors.cluster import on_cluster

        return on_cluster(client, task, shards, report)
    if count <= 1:  # too small to need a thread
        return (task(shard, report) for shard in shards)
    threads = min(count, options.threads or usable_cores())
    return on_threads(lambda running: task(running.shard, running.report), shards, threads, report)


def _batches(job: Job, threads: int | None, progress: Progress | None) -> Generator[pa.RecordBatch, None, None]:
    merged, task = RunningTotal(), ShardTask(job)
    items = on_threads(
        lambda running: task(running.shard, running.report, running.emit),
        range(job.shards),
        min(job.shards, threads or usable_cores()),
        throttled(lambda work: _report(progress, job, work)),
    )
    with contextlib.closing(items):
        for item in items:
            if not isinstance(item, ShardResult):
                yield item
                continue
            merged.add(job, item)
            if merged.suffices(job):
                break
    job.finish(merged.total)
    _report(progress, job, job.work)


def _report(progress: Progress | None, job: Job, work: int) -> None:
    if progress:
        progress(min(work, job.work), job.work)
