"""What a report is drawn from: a stored run, or a result in memory."""

import os
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from ..errors import InputError, RunError
from ..model.system import System
from ..model.validation.resolve import resolve_document
from ..results import Result
from ..runs.arrow_columns import describe_columns
from ..runs.read import Run, read_run
from ..runs.record import RunRecord, recovery_advice

Reportable: TypeAlias = Result | Run | str | os.PathLike[str]
"""A result, a stored run, or the path of one."""


class ReportData(NamedTuple):
    """A run's record and its system, with the columns of its table of designs, if it has one.

    `record` is as run.json has it. `batches` reads the named columns of the designs. `stored` is the run that they are
    read from, or None for a result in memory.
    """

    record: RunRecord
    system: System
    columns: list[dict[str, str]]
    batches: Callable[[list[str]], Iterator[pa.RecordBatch]]
    stored: Run | None = None


def report_data(run: Reportable) -> ReportData:
    """What to draw for a result or a run. An evaluation and an incomplete run have no report, and raise an error."""
    if isinstance(run, Result):
        if run._record is None:
            raise InputError("an evaluation has no report. Use a sweep, an optimisation or a simulation.")
        record, table = run._record() | {"result": run.to_dict()}, getattr(run, "table", pa.table({}))
        system, columns = resolve_document(record["model"]), describe_columns(table.schema)
        return ReportData(record, system, columns, lambda names: iter(table.select(names).to_batches(2**17)))
    run = run if isinstance(run, Run) else read_run(run)
    if not run.complete:
        raise RunError(f"{run.path}: the run is incomplete. {recovery_advice(run.record)}")
    system, columns = resolve_document(run.record["model"]), run.record["tables"].get("designs", {}).get("columns", [])
    return ReportData(run.record, system, columns, lambda names: run.batches("designs", names), run)
