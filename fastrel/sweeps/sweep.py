"""Evaluating every design in a space, and keeping all of them, the best, or the front."""

import contextlib
import functools
import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from ..analysis.evaluator import Evaluator
from ..errors import InputError, NoMethodError
from ..model.loading import ModelOrPath, system_of
from ..model.metrics import METRICS, find_metric, headline, in_simulation
from ..model.quantities.parsing import whole_number
from ..model.system import System
from ..results import TableResult
from ..runs.execute import check_options, execute, stream
from ..runs.job import Outcome, Progress, RunOptions
from ..runs.outputs.destination import check_output
from ..runs.record import record_in_memory
from .job import NothingKept
from .listing import Listing, Preview
from .ranking import Ranking, why_nothing_is_kept
from .request import MOST_KEPT, Names, Request, request_of

_IN_MEMORY = 4e9  # bytes of a table that is returned whole


@dataclass(frozen=True, kw_only=True)
class Sweep(TableResult):
    """`designs` were evaluated, `impossible` ones were left out, and `rows` were kept.

    With `head`, `ranges` has the least and the greatest kept value of each metric. Where estimates chose the designs,
    so many were `simulated`, and so many `rivals` were left out that, within their intervals, might have been kept.
    """

    designs: int
    impossible: int
    rows: int
    ranges: dict[str, list[float]] | None = None
    seed: int | None = None
    simulated: int | None = None
    rivals: int | None = None


def sweep(
    model: ModelOrPath,
    *,
    where: Names = None,
    top: int | None = None,
    by: str | None = None,
    pareto: Names = None,
    metrics: Names = None,
    set: Mapping[str, Any] | None = None,
    repair: bool = True,
    simulate: int | None = None,
    rare: bool = False,
    seed: int | None = None,
    head: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Sweep:
    """Evaluate every design of a model, or of the file at a path.

    It keeps those that meet every condition in `where`; and of these the `top` N `by` a metric, or the `pareto` front
    of two or three. `simulate` runs so many trajectories of each, by importance sampling if `rare`, and chooses by
    the estimates where formulas cannot. With no `out`, the rows are held in memory: all of them, or the first `head`.
    Raises `InfeasibleError` if nothing is kept.
    """
    run = RunOptions(out, overwrite, resume, threads, scheduler, client, progress)
    check_options(run)
    system = system_of(model, set, repair)
    if simulate is not None and top is not None and by is None and metrics is None:
        by = _usual_ranking(system)
    request, options = request_of(system, metrics, where, top, by, pareto), {"repair": bool(repair)}
    if metrics is None and simulate is None and request.deciding:
        request = _without_unsolved_columns(system, request)
    if head is not None and out is not None:
        raise InputError("head keeps rows in memory, and out writes them all. Give one.")
    if (seed is not None or rare) and simulate is None:
        raise InputError(f"{'--rare' if rare else '--seed'} is for simulation. Add --simulate N, or leave it out.")
    check_output(system.inputs, run)
    with _explained(system, request, run):
        if simulate is not None:
            from ..simulation.simulate import MOST, choose_seed
            from .simulated import simulate_kept
            from .simulated_job import Missions

            missions = Missions(whole_number("--simulate", simulate, MOST), choose_seed(seed, run), bool(rare))
            outcome = simulate_kept(system, request, options, metrics is None, missions, run)
        elif request.objectives:
            outcome = execute(Ranking(system, request, options, profiled=out is not None), run)
        elif head is not None:
            outcome = execute(Preview(system, request, options | {"head": whole_number("head", head, MOST_KEPT)}), run)
        elif out is None:
            outcome = _collected(Listing(system, request, options), run)
        else:
            outcome = execute(_with_room(Listing(system, request, options), out, resume), run)
    identity = {"model": system.document, "options": request.options() | options}
    record = functools.partial(record_in_memory, "sweep", identity, outcome.details)
    if (table := outcome.tables.get("designs")) is not None:
        return Sweep(**outcome.result, _record=record, _table=lambda: table)
    path = os.path.abspath(os.path.expanduser(out or ""))
    return Sweep(**outcome.result, _record=record, _table=functools.partial(_read_back, path))


def sweep_batches(
    model: ModelOrPath,
    *,
    where: Names = None,
    metrics: Names = None,
    set: Mapping[str, Any] | None = None,
    repair: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> pa.RecordBatchReader:
    """The designs that meet the conditions, in order and in bounded memory. There may be none."""
    system = system_of(model, set, repair)
    job = Listing(system, request_of(system, metrics, where, None, None, None), {})
    batches = stream(job, threads, progress)

    def until_the_end() -> Iterator[pa.RecordBatch]:
        with contextlib.suppress(NothingKept):
            yield from batches

    return pa.RecordBatchReader.from_batches(job.maker.schema, until_the_end())


def _without_unsolved_columns(system: System, request: Request) -> Request:
    """The usual probabilities are shown only if they have a formula, where other metrics choose the designs."""
    usual = headline(system)
    if not system.repairable or set(usual) & set(request.deciding) or Evaluator(system, dry=True).accuracy(usual[1]):
        return request
    return replace(request, metrics=tuple(name for name in request.metrics if name not in usual))


def _usual_ranking(system: System) -> str:
    """The chance of failure, over the mission if the long run has no formula."""
    usual = METRICS[headline(system)[1]]
    return usual.name if usual.estimated or Evaluator(system).accuracy(usual.name) else str(usual.over_mission)


@contextlib.contextmanager
def _explained(system: System, request: Request, run: RunOptions) -> Iterator[None]:
    """Say why nothing was kept, and fit the advice of a refusal to a sweep."""
    try:
        yield
    except NothingKept:
        raise why_nothing_is_kept(system, request.conditions, run) from None
    except NoMethodError as error:
        metrics = (find_metric(name, system.resources) for name in request.names)
        raise error.advising(f"Sweep with --simulate N{in_simulation(metrics)}.") from None


def _with_room(job: Listing, out: str | os.PathLike[str], resume: bool) -> Listing:
    """State the size of the output, and refuse it if it cannot fit."""
    from ..runs.outputs.disk_space import check_space, show_bytes

    rows, qualifier = job.evaluator.feasibility.possible, "at most " if job.request.conditions else ""
    try:
        size = check_space(out, rows, job.maker.schema, afresh=not resume)
    except InputError:
        if not job.request.conditions:
            raise
        rows, qualifier = job.estimate_rows(), "about "
        size = check_space(out, rows, job.maker.schema, afresh=not resume)
    logging.getLogger("fastrel").info("Writing %s%s rows, about %s.", qualifier, f"{rows:,}", show_bytes(size))
    return job


def _collected(job: Listing, run: RunOptions) -> Outcome:
    """Run a listing, and hold all its rows in one table."""
    if run.scheduler is not None or run.client is not None:
        raise InputError("rows do not travel back from a cluster. Give out, or keep a few with top, pareto or head.")
    most = int(_IN_MEMORY / (8 * len(job.maker.schema)))
    too_many = InputError(
        f"over {most:,} rows are too many to hold in memory. Give out, read them from sweep_batches, or keep fewer "
        "with where, top, pareto or head."
    )
    if not job.request.conditions and job.evaluator.feasibility.possible > most:
        raise too_many
    batches, rows = [], 0
    with contextlib.closing(stream(job, run.threads, run.progress)) as streamed:
        for batch in streamed:
            batches.append(batch)
            if (rows := rows + batch.num_rows) > most:
                raise too_many
    return Outcome(job.result(rows), {job.main_table: pa.Table.from_batches(batches, job.maker.schema)})


def _read_back(path: str) -> pa.Table:
    from ..runs.read import read_run

    return read_run(path).table()
