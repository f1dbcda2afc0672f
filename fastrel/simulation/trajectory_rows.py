"""Trajectories and their events as Arrow rows."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ..kernels.simulation import statistics as books
from ..runs.arrow_columns import coded, from_numpy, metric_field
from .simulator import Batch, Engine

_PLAIN = (
    ("failed", books.FAILED, pa.bool_(), ""),
    ("time_to_first_failure", books.FIRST_FAILURE, pa.float64(), "h"),
    ("down_at_end", books.DOWN_AT_END, pa.bool_(), ""),
    ("outages", books.OUTAGES, pa.int64(), ""),
    ("downtime", books.DOWNTIME, pa.float64(), "h"),
    ("loss", books.LOSS, pa.float64(), ""),
    ("events", books.EVENTS, pa.int64(), ""),
)
_EVENTS = pa.schema(
    [
        ("trajectory", pa.int64()),
        pa.field("time", pa.float64(), metadata={"unit": "h"}),
        ("event", pa.string()),
        ("component", pa.string()),
        ("unit", pa.int32()),
        ("block", pa.string()),
        ("system_up", pa.bool_()),
    ]
)


class Tables:
    """Under importance sampling, a row holds weighted sums, whose means are the estimates."""

    def __init__(self, engine: Engine) -> None:
        self._columns = (
            _PLAIN
            if not engine.mode.rare
            else tuple(
                (f"weighted_{name}", column, pa.float64(), unit) if name != "events" else (name, column, kind, unit)
                for name, column, kind, unit in _PLAIN
                if column != books.FIRST_FAILURE
            )
        )
        fields = [metric_field(name, unit, "simulated").with_type(kind) for name, _, kind, unit in self._columns]
        self.schemas = {"trajectories": pa.schema([("trajectory", pa.int64()), *fields])}
        if engine.mode.log:
            self.schemas["events"] = _EVENTS
            names, seen = [part.name for part in engine.blueprint.parts], Counter[str]()
            self._units = np.array([seen.update([name]) or seen[name] for name in names], np.int32)
            self._names, self._blocks = (
                coded(np.array(each, object), pa.string()) for each in (names, engine.blueprint.blocks)
            )

    def rows(self, batch: Batch) -> Iterator[tuple[str, pa.RecordBatch]]:
        numbers = np.arange(batch.first, batch.first + batch.rows.shape[1])
        columns = [from_numpy(batch.rows[column], kind) for _, column, kind, _ in self._columns]
        yield (
            "trajectories",
            pa.RecordBatch.from_arrays([from_numpy(numbers), *columns], schema=self.schemas["trajectories"]),
        )
        if (log := batch.log) is not None:

            def labels(codes: np.ndarray, values: pa.Array) -> pa.Array:
                return pa.DictionaryArray.from_arrays(from_numpy(codes), values, safe=False)

            columns = [
                from_numpy(numbers[log["row"]]),
                from_numpy(log["time"]),
                labels(log["up"], from_numpy(np.array(["failure", "repair"], object), pa.string())),
                labels(self._names[0][log["part"]], self._names[1]),
                from_numpy(self._units[log["part"]]),
                labels(self._blocks[0][log["part"]], self._blocks[1]),
                from_numpy(log["system_up"], pa.bool_()),
            ]
            yield "events", pa.RecordBatch.from_arrays(columns, names=_EVENTS.names)
