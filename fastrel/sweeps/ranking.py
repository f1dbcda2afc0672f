"""Sweeps that keep the best N designs, or a Pareto front."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..analysis.evaluator import Solution
from ..analysis.factoring import FactoredSum
from ..errors import InputError
from ..model.system import System
from ..runs.job import Outcome, Sink, Summary
from ..space.box import Box
from .job import LARGEST_BOX, SweepJob
from .keys import Key
from .plan import ITEM_TIME, time_alone
from .request import MOST_KEPT, Request
from .selection import odds, select
from .self_check import CheckedTile
from .tile import Tile

_WITNESSES = 2**13  # points of the front that the kernel knows. Past them it lets more through, and is no less right
_BATCH = 2**16


class Ranking(SweepJob):
    """A shard's summary is its own selection: the designs' numbers, keys and scores."""

    def __init__(self, system: System, request: Request, options: dict[str, Any], profiled: bool = False) -> None:
        super().__init__(system, request, options)
        self._profiled = profiled
        self.schemas: dict[str, pa.Schema] = {}
        self._keys, self._ceilings = zip(*(each.key(self.evaluator) for each in request.objectives), strict=True)
        self._leading = next(
            (place for place, key in enumerate(self._keys) if isinstance(key.factored, FactoredSum)), 0
        )
        self.divide([key.factored for key in (*self._keys, *self.limits)], LARGEST_BOX)

    def run(self, shard: int, sink: Sink) -> Summary:
        sieve = self.sieve(self._ceilings, self.request.top or _WITNESSES)
        nothing = np.empty((len(self._keys), 0))
        found = [{"numbers": np.empty(0, np.int64), "keys": nothing, "scores": nothing}]
        for tile in self.tiles(shard, lambda: sink.advance(0)):
            if len(self._keys) > 1:
                tile.sort_columns(self._keys[self._leading])
            for rows, columns in tile.sifted([*self._keys, *self.limits], sieve, _BATCH):
                found.append(self._scored(tile, rows, columns))
                if sum(len(each["numbers"]) for each in found) > _BATCH + 2 * len(found[0]["numbers"]):
                    found = [self.merge(*found)]
            sink.advance(tile.box.size())
        return self.merge(*found)

    def _scored(self, tile: Tile, rows: np.ndarray, columns: np.ndarray) -> Summary:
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
        factorings = {key.factored: values * key.sign for key, values in zip(self._keys, total["keys"], strict=True)}
        missing = [solution for solution in self.solutions if solution.factored not in factorings]
        factorings |= self._factored_values(self.numbers, missing)
        values = [solution.value(factorings[solution.factored]) for solution in self.solutions]
        details = {}
        if self._profiled and self.request.top:
            from ..analysis.profile import profile

            details = profile(self.evaluator, self.system.design(int(self.numbers[0])))
        return Outcome(result, {self.main_table: self.maker.numbered(self.numbers, values)}, details)

    def _factored_values(self, numbers: np.ndarray, solutions: list[Solution]) -> dict[Any, np.ndarray]:
        """What the selection did not need is worked out for the kept designs alone, unless they crowd a box."""
        factorings = {solution.factored: np.empty(len(numbers)) for solution in solutions}
        if not factorings:
            return factorings
        boxes, tiling = self.plan.tiling.number_of(numbers), self.plan.tiling
        order = np.argsort(boxes, kind="stable")
        whole, inner = tiling.box(0), self.plan.inner
        for factored, values in factorings.items():
            small = whole.size(factored.tables(inner)[0] | inner) <= 2**20
            crowd = (ITEM_TIME * len(self.system.items) + factored.work(whole, inner)) / time_alone(
                self.system, factored
            )
            checked = False
            for places in np.split(order, np.flatnonzero(np.diff(boxes[order])) + 1):
                if small and len(places) > crowd:
                    box = int(boxes[places[0]])
                    tile = Tile(self.plan, box) if checked else CheckedTile(self.check, self.plan, box)
                    checked = True
                    rows, columns = np.divmod(numbers[places] - tile.start, tile.columns)
                    values[places] = tile.key_at(Key(factored), rows.astype(np.int32), columns.astype(np.int32))
                    continue
                for place in places:
                    one = Box.single(self.system.design(int(numbers[place])))
                    values[place] = factored.form(one, frozenset()).dense()
        return factorings
