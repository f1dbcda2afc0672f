"""What a command must provide to be run in shards, on threads or on a cluster, and resumed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Protocol, TypeAlias

import numpy as np
import pyarrow as pa

Summary: TypeAlias = dict[str, np.ndarray]
"""What a shard hands back besides its rows: small numeric arrays, which can be stored without pickle."""

Progress: TypeAlias = Callable[[int, int], None]
"""Called with the work done and the work in all."""


class Sink(Protocol):
    """Where a running shard reports. Either call raises when the run is being stopped, so make one often."""

    wants_rows: bool
    """False when rows would be dropped, so that a shard need not make them."""

    def rows(self, table: str, batch: pa.RecordBatch) -> None:
        """Hand over the table's next rows. The sink may keep the batch, so its memory must not be used again.

        A column may be given as a dictionary array, which is much quicker to write.
        """

    def advance(self, work: int) -> None:
        """Report that so many more designs or trajectories are done."""


@dataclass(frozen=True)
class Outcome:
    """What a finished job gives.

    `result` is the command's JSON object. `tables` holds the small tables that only the whole run can give. `details`
    is more plain data for the record, from which reports are drawn.
    """

    result: dict[str, Any]
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)


class Job(Protocol):
    """A picklable description of a run. A shard is a pure function of the job and its number."""

    command: str
    shards: int
    work: int
    """The designs or trajectories in all the shards."""
    schemas: dict[str, pa.Schema]
    """The tables that shards stream rows to. `main_table` is the one that a single output file holds."""
    main_table: str

    def identity(self) -> dict[str, Any]:
        """Plain data under "model", "options" and "seed". A resumed run must have the same."""

    def run(self, shard: int, sink: Sink) -> Summary:
        """Do one shard's work, hand its rows to the sink, and return its summary."""

    def merge(self, total: Summary, part: Summary) -> Summary:
        """The total with the next shard's summary added. Shards are always merged in order, from the first."""

    def enough(self, total: Summary) -> bool:
        """Whether the shards merged so far suffice. The rows of any later shard are then dropped."""
        return False

    def finish(self, total: Summary) -> Outcome:
        """The command's answer, from the summary of all its shards."""


@dataclass(frozen=True)
class RunOptions:
    """Where a job runs and where its output goes. None of this changes its values."""

    out: str | PathLike[str] | None = None
    overwrite: bool = False
    resume: bool = False
    threads: int | None = None
    scheduler: str | None = None
    client: Any = None
    progress: Progress | None = None
