"""Sweeps that keep every design that meets the conditions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.system import System
from ..runs.job import Outcome, Sink, Summary
from .job import LARGEST_BOX, SweepJob
from .request import Request
from .tile import Tile

_BATCH = 2**20  # rows at a time
_PART = 2**23  # rows in a shard that keeps every design
_SAMPLES = 24  # tiles from which the rows are estimated


class Listing(SweepJob):
    """A sweep that streams its rows, in the order of the designs."""

    def __init__(self, system: System, request: Request, options: dict[str, Any]) -> None:
        super().__init__(system, request, options)
        self.schemas = {self.main_table: self.maker.schema}
        metrics = [key.factored for key in self.limits] + [solution.factored for solution in self.solutions]
        if request.conditions:
            self.plan_shards(metrics, LARGEST_BOX)
        else:
            self.plan_shards(metrics, _PART, _PART)

    def run(self, shard: int, sink: Sink) -> Summary:
        count = 0
        for tile in self.tiles(shard, sink):
            if self.limits:
                for place in self.kept(tile):
                    values = [tile.values_at(solution, *place) for solution in self.solutions]
                    sink.rows(self.main_table, self.maker.some(tile, *place, values))
                    count += len(place[0])
                sink.advance(tile.box.size())
                continue
            for rows in _row_batches(tile):
                values = [tile.values_in(solution, rows) for solution in self.solutions]
                sink.rows(self.main_table, self.maker.whole_rows(tile, rows, values))
                sink.advance(len(rows) * tile.columns)
            count += tile.box.size()
        return {"rows": np.array(count)}

    def kept(self, tile: Tile) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows and columns of the designs that meet the conditions, a batch at a time."""
        return tile.filtered(list(self.limits), self.new_filter(), _BATCH)

    def merge(self, total: Summary, part: Summary) -> Summary:
        return {"rows": total["rows"] + part["rows"]}

    def finish(self, total: Summary) -> Outcome:
        return Outcome(self.result(int(total["rows"])))

    def estimate_rows(self) -> int:
        """About how many designs meet the conditions, from a sample of the tiles."""
        count, random = self.plan.tiling.count, np.random.default_rng(0)
        numbers = range(count) if count <= _SAMPLES else random.integers(count, size=_SAMPLES).tolist()
        kept = sum(len(rows) for number in numbers for rows, _ in self.kept(Tile(self.plan, number)))
        return self.work * kept // sum(self.plan.tiling.box(number).size() for number in numbers)


class Preview(Listing):
    """A sweep that keeps only its first `options["head"]` rows, and the range of each metric."""

    def __init__(self, system: System, request: Request, options: dict[str, Any]) -> None:
        super().__init__(system, request, options)
        self.schemas, self._head = {}, options["head"]

    def run(self, shard: int, sink: Sink) -> Summary:
        total = self._summary(np.empty(0, np.int64), [np.empty(0)] * len(self.solutions))
        for tile in self.tiles(shard, sink):
            for numbers, values in self._pieces(tile):
                total = self.merge(total, self._summary(numbers, values))
            sink.advance(tile.box.size())
        return total

    def _pieces(self, tile: Tile) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        """A batch at a time: the numbers of its first kept designs, and each metric's values for all that it keeps."""
        if self.limits:
            for rows, columns in self.kept(tile):
                numbers = tile.numbers(rows[: self._head], columns[: self._head])
                yield numbers, [tile.values_at(solution, rows, columns) for solution in self.solutions]
        else:
            for batch in _row_batches(tile):
                numbers = np.arange(min(self._head, len(batch) * tile.columns)) + batch.start * tile.columns
                yield numbers + tile.start, [tile.values_in(solution, batch) for solution in self.solutions]

    def _summary(self, numbers: np.ndarray, values: list[np.ndarray]) -> Summary:
        return {
            "rows": np.array(len(values[0])),
            "numbers": numbers,
            "values": np.array([column[: self._head] for column in values]),
            "least": np.array([column.min(initial=np.inf) for column in values]),
            "most": np.array([column.max(initial=-np.inf) for column in values]),
        }

    def merge(self, total: Summary, part: Summary) -> Summary:
        room = self._head - len(total["numbers"])
        return {
            "rows": total["rows"] + part["rows"],
            "numbers": np.concatenate([total["numbers"], part["numbers"][:room]]),
            "values": np.hstack([total["values"], part["values"][:, :room]]),
            "least": np.minimum(total["least"], part["least"]),
            "most": np.maximum(total["most"], part["most"]),
        }

    def finish(self, total: Summary) -> Outcome:
        self.numbers = total["numbers"]
        ranges = dict(zip(self.request.metrics, np.column_stack([total["least"], total["most"]]).tolist(), strict=True))
        table = self.maker.numbered(total["numbers"], list(total["values"]))
        return Outcome(self.result(int(total["rows"])) | {"ranges": ranges}, {self.main_table: table})


def _row_batches(tile: Tile) -> Iterator[range]:
    """A tile's rows, in runs of about a batch of designs."""
    step = max(1, _BATCH // tile.columns)
    return (range(start, min(start + step, tile.rows)) for start in range(0, tile.rows, step))
