"""Sweeps that keep the best N designs, or a Pareto front.

The kernel's filter lets through the few designs of a tile that may be kept, and `select` chooses among them. The best
of a union are among the best of its parts, so each shard makes its own selection, and these are merged in the same way.
Metrics that the selection does not need are worked out at the end, for the kept designs alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..analysis.factoring import Factored, FactoredSum
from ..errors import InfeasibleError, InputError
from ..model.conditions import Condition
from ..model.system import System
from ..runs.execute import execute
from ..runs.job import Outcome, RunOptions, Sink, Summary
from ..space.box import Box
from .infeasibility import explain
from .job import LARGEST_BOX, NothingKept, SweepJob
from .keys import Key, Objective
from .plan import ITEM_TIME, time_alone
from .request import MOST_KEPT, Request
from .selection import odds, select
from .self_check import CheckedTile
from .tile import Tile

_MOST_POINTS = 2**13  # of the front, that the kernel knows. Past them it lets more through, and is no less right
_BATCH = 2**16


class Ranking(SweepJob):
    """A sweep with objectives.

    A shard's summary is its own selection: "numbers" [design], and "keys" and "scores" [objective, design].
    If `profiled`, the details of the outcome describe the best design.
    """

    def __init__(self, system: System, request: Request, options: dict[str, Any], profiled: bool = False) -> None:
        super().__init__(system, request, options)
        self._profiled = profiled
        self.schemas: dict[str, pa.Schema] = {}
        self._keys, self._ceilings = zip(*(each.key(self.evaluator) for each in request.objectives), strict=True)
        # The filter takes first the key that the columns are sorted by, which is a price if there is one.
        self._filter_order = sorted(
            range(len(self._keys)),
            key=lambda i: (
                not request.objectives[i].metric.is_purchase,
                not isinstance(self._keys[i].factored, FactoredSum),
            ),
        )
        self.plan_shards([key.factored for key in (*self._keys, *self.limits)], LARGEST_BOX)

    def run(self, shard: int, sink: Sink) -> Summary:
        keys, ceilings = ([each[i] for i in self._filter_order] for each in (self._keys, self._ceilings))
        state = self.new_filter(ceilings, self.request.top or _MOST_POINTS)
        nothing = np.empty((len(self._keys), 0))
        found = [{"numbers": np.empty(0, np.int64), "keys": nothing, "scores": nothing}]
        order = None
        for tile in self.tiles(shard, sink):
            if len(self._keys) > 1:
                order = tile.sort_columns(keys[0], order)
            for rows, columns in tile.filtered([*keys, *self.limits], state, _BATCH):
                found.append(self._scored(tile, rows, columns))
                if sum(len(each["numbers"]) for each in found) > _BATCH + 2 * len(found[0]["numbers"]):
                    found = [self.merge(*found)]
            sink.advance(tile.box.size())
        return self.merge(*found)

    def _scored(self, tile: Tile, rows: np.ndarray, columns: np.ndarray) -> Summary:
        """The summary of some designs. A score is the key, but for a probability it is the odds (see `odds`)."""
        keys = np.array([tile.key_at(key, rows, columns) for key in self._keys])
        scores = keys.copy()
        for small, score, objective, ceiling in zip(keys, scores, self.request.objectives, self._ceilings, strict=True):
            if objective.tails and ceiling == 1:
                large = 1 - small
                if small.max() > 0.99:
                    other = tile.values_at(self.evaluator.metric(objective.tails[1]), rows, columns)
                    large = np.where(small > 0.99, other, large)
                score[:] = odds(small, large)
        return {"numbers": tile.numbers(rows, columns), "keys": keys, "scores": scores}

    def merge(self, *parts: Summary) -> Summary:
        joined = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
        chosen = select(joined["scores"], joined["numbers"], self.request.top)
        if len(chosen) > MOST_KEPT:
            raise InputError(f"the front has over {MOST_KEPT:,} designs. Narrow it with --where, or use coarser axes.")
        return {name: array[..., chosen] for name, array in joined.items()}

    def finish(self, total: Summary) -> Outcome:
        self.numbers = total["numbers"]
        result = self.result(len(self.numbers))
        known = {key.factored: values * key.sign for key, values in zip(self._keys, total["keys"], strict=True)}
        missing = dict.fromkeys(solution.factored for solution in self.solutions if solution.factored not in known)
        known |= {metric: self._values_of(metric, self.numbers) for metric in missing}
        values = [solution.value(known[solution.factored]) for solution in self.solutions]
        details = {}
        if self._profiled and self.request.top:
            from ..analysis.profile import profile

            details = profile(self.evaluator, self.system.design(int(self.numbers[0])))
        return Outcome(result, {self.main_table: self.maker.numbered(self.numbers, values)}, details)

    def _values_of(self, metric: Factored, numbers: np.ndarray) -> np.ndarray:
        """A further metric of the kept designs: a design at a time, or a tile at a time where that is quicker."""
        whole, inner, tiles = self.plan.tiling.box(0), self.plan.inner, self.plan.tiling.number_of(numbers)
        small = whole.size(metric.tables(inner)[0] | inner) <= 2**20
        break_even = (ITEM_TIME * len(self.system.items) + metric.work(whole, inner)) / time_alone(self.system, metric)
        values, order, checked = np.empty(len(numbers)), np.argsort(tiles, kind="stable"), False
        for places in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
            if small and len(places) > break_even:
                number = int(tiles[places[0]])
                tile = Tile(self.plan, number) if checked else CheckedTile(self.check, self.plan, number)
                checked = True
                rows, columns = np.divmod(numbers[places] - tile.start, tile.columns)
                values[places] = tile.key_at(Key(metric), rows.astype(np.int32), columns.astype(np.int32))
                continue
            for place in places:
                values[place] = metric.form(Box.single(self.system.design(int(numbers[place]))), frozenset()).dense()
        return values


def why_nothing_is_kept(system: System, conditions: Sequence[Condition], run: RunOptions) -> InfeasibleError:
    """The error for conditions that no design meets, with the nearest values that further sweeps find."""

    def best(objective: Objective, others: Sequence[Condition], names: list[str]) -> dict[str, float] | None:
        job = Ranking(system, Request(tuple(names), tuple(others), (objective,), 1), {})
        try:
            return execute(job, replace(run, out=None, resume=False)).tables["designs"].select(names).to_pylist()[0]
        except NothingKept:
            return None

    return explain(conditions, best)
