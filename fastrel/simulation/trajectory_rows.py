"""Trajectories and their events as Arrow rows."""

from collections import Counter

import numpy as np
import pyarrow as pa

from ..kernels.simulation.statistics import DOWN_AT_END, DOWNTIME, EVENTS, FAILED, FIRST_FAILURE, LOSS, OUTAGES
from ..runs.arrow_columns import coded, from_numpy, metric_field
from ..runs.job import Sink
from .simulator import Batch, Simulator

_COLUMNS = {
    FAILED: ("failed", pa.bool_(), ""),
    FIRST_FAILURE: ("time_to_first_failure", pa.float64(), "h"),
    DOWN_AT_END: ("down_at_end", pa.bool_(), ""),
    OUTAGES: ("outages", pa.int64(), ""),
    DOWNTIME: ("downtime", pa.float64(), "h"),
    LOSS: ("loss", pa.float64(), ""),
    EVENTS: ("events", pa.int64(), ""),
}
_NUMBER = pa.field("trajectory", pa.int64())
_EVENT_FIELDS = [
    pa.field("time", pa.float64(), metadata={"unit": "h"}),
    ("event", pa.string()),
    ("component", pa.string()),
    ("unit", pa.int32()),
    ("block", pa.string()),
    ("system_up", pa.bool_()),
]


class TrajectoryTables:
    """Under importance sampling, a row holds weighted sums, whose means are the estimates."""

    def __init__(self, simulator: Simulator) -> None:
        self._fields = {}
        for statistic, (name, kind, unit) in _COLUMNS.items():
            if not simulator.rare or statistic == EVENTS:
                self._fields[statistic] = metric_field(name, unit, "simulated").with_type(kind)
            elif statistic != FIRST_FAILURE:
                self._fields[statistic] = metric_field(f"weighted_{name}", unit, "simulated")
        self.schemas = {"trajectories": pa.schema([_NUMBER, *self._fields.values()])}
        if simulator.log:
            self.schemas["events"] = pa.schema([_NUMBER, *_EVENT_FIELDS])
            names, seen = [part.name for part in simulator.initial.parts], Counter[str]()
            self._units = np.array([seen.update([name]) or seen[name] for name in names], np.int32)
            self._labels = [coded(np.array(each, object), pa.string()) for each in (names, simulator.initial.blocks)]

    def write(self, batch: Batch, sink: Sink) -> None:
        numbers, log = np.arange(batch.first, batch.first + batch.rows.shape[1]), batch.log
        columns = [from_numpy(batch.rows[statistic], field.type) for statistic, field in self._fields.items()]
        schema = self.schemas["trajectories"]
        sink.rows("trajectories", pa.RecordBatch.from_arrays([from_numpy(numbers), *columns], schema=schema))
        if "events" in self.schemas:
            event = _labelled(log["up"], from_numpy(np.array(["failure", "repair"], object), pa.string()))
            component, block = (_labelled(codes[log["part"]], labels) for codes, labels in self._labels)
            trajectory, time, unit = map(from_numpy, (numbers[log["row"]], log["time"], self._units[log["part"]]))
            columns = [trajectory, time, event, component, unit, block, from_numpy(log["system_up"], pa.bool_())]
            sink.rows("events", pa.RecordBatch.from_arrays(columns, names=self.schemas["events"].names))


def _labelled(codes: np.ndarray, labels: pa.Array) -> pa.Array:
    return pa.DictionaryArray.from_arrays(from_numpy(codes), labels, safe=False)
