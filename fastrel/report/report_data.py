"""What a report is drawn from: a stored run, or a result in memory."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from ..errors import InputError, RunError
from ..model.system import System
from ..model.validation.resolve import resolve_document
from ..results import Result
from ..runs.arrow_columns import describe_columns
from ..runs.read import Run, read_run
from ..runs.record import recovery_advice


class Source(NamedTuple):
    """`record` is as run.json has it. `columns` and `batches` are those of the designs, if there are any.

    `stored` is the run that they are read from, unless they are in memory.
    """

    record: dict[str, Any]
    system: System
    columns: list[dict[str, Any]]
    batches: Callable[[list[str]], Iterator[pa.RecordBatch]]
    stored: Run | None = None


def source_of(run: Any) -> Source:
    if isinstance(run, Result):
        if run._record is None:
            raise InputError("an evaluation has no report. Use a sweep, an optimisation or a simulation.")
        record, table = run._record() | {"result": run.to_dict()}, getattr(run, "table", pa.table({}))
        columns = describe_columns(table.schema)
        return Source(
            record,
            resolve_document(record["model"]),
            columns,
            lambda names: iter(table.select(names).to_batches(2**17)),
        )
    run = run if isinstance(run, Run) else read_run(run)
    if not run.complete:
        raise RunError(f"{run.path}: the run is incomplete. {recovery_advice(run.record)}")
    columns = run.record["tables"].get("designs", {}).get("columns", [])
    return Source(
        run.record, resolve_document(run.record["model"]), columns, lambda names: run.batches("designs", names), run
    )
