"""Sweeps that keep the best N designs, or a Pareto front."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..analysis.evaluator import Reading
from ..analysis.factoring import Sum
from ..errors import InputError
from ..model.system import System
from ..runs.job import Outcome, Sink, Summary
from ..space.box import Box
from .job import LARGEST_BOX, SweepJob
from .keys import Key
from .plan import ITEM_TIME, time_alone
from .request import MOST_KEPT, Request
from .selection import odds, select
from .self_check import CheckedSheet
from .tile import Sheet

_WITNESSES = 2**13  # points of the front that the kernel knows. Past them it lets more through, and is no less right
_BATCH = 2**16


class Ranking(SweepJob):
    """A shard's summary is its own selection: the designs' numbers, keys and scores."""

    def __init__(self, system: System, request: Request, options: dict[str, Any], profiled: bool = False) -> None:
        super().__init__(system, request, options)
        self._profiled = profiled
        self.schemas: dict[str, pa.Schema] = {}
        self._keys, self._ceilings = zip(*(each.key(self.evaluator) for each in request.objectives), strict=True)
        self._leading = next((place for place, key in enumerate(self._keys) if isinstance(key.signal, Sum)), 0)
        self.divide([key.signal for key in (*self._keys, *self.limits)], LARGEST_BOX)

    def run(self, shard: int, sink: Sink) -> Summary:
        sieve = self.sieve(self._ceilings, self.request.top or _WITNESSES)
        nothing = np.empty((len(self._keys), 0))
        found = [{"numbers": np.empty(0, np.int64), "keys": nothing, "scores": nothing}]
        for sheet in self.sheets(shard, lambda: sink.advance(0)):
            if len(self._keys) > 1:
                sheet.sort_columns(self._keys[self._leading])
            for rows, columns in sheet.sifted([*self._keys, *self.limits], sieve, _BATCH):
                found.append(self._scored(sheet, rows, columns))
                if sum(len(each["numbers"]) for each in found) > _BATCH + 2 * len(found[0]["numbers"]):
                    found = [self.merge(*found)]
            sink.advance(sheet.box.size())
        return self.merge(*found)

    def _scored(self, sheet: Sheet, rows: np.ndarray, columns: np.ndarray) -> Summary:
        keys = np.array([sheet.key_at(key, rows, columns) for key in self._keys])
        scores = keys.copy()
        for small, score, objective, ceiling in zip(keys, scores, self.request.objectives, self._ceilings, strict=True):
            if objective.tails and ceiling == 1:
                large = 1 - small
                if small.max() > 0.99:
                    other = sheet.values_at(self.evaluator.reading(objective.tails[1]), rows, columns)
                    large = np.where(small > 0.99, other, large)
                score[:] = odds(small, large)
        return {"numbers": sheet.numbers(rows, columns), "keys": keys, "scores": scores}

    def merge(self, *parts: Summary) -> Summary:
        joined = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
        chosen = select(joined["scores"], joined["numbers"], self.request.top)
        if len(chosen) > MOST_KEPT:
            raise InputError(f"the front has over {MOST_KEPT:,} designs. Narrow it with --where, or use coarser axes.")
        return {name: array[..., chosen] for name, array in joined.items()}

    def finish(self, total: Summary) -> Outcome:
        self.numbers = total["numbers"]
        result = self.result(len(self.numbers))
        signals = {key.signal: values * key.sign for key, values in zip(self._keys, total["keys"], strict=True)}
        missing = [reading for reading in self.readings if reading.signal not in signals]
        signals |= self._signals_of(self.numbers, missing)
        values = [reading.value(signals[reading.signal]) for reading in self.readings]
        details = {}
        if self._profiled and self.request.top:
            from ..analysis.profile import profile

            details = profile(self.evaluator, self.system.design(int(self.numbers[0])))
        return Outcome(result, {self.main_table: self.maker.numbered(self.numbers, values)}, details)

    def _signals_of(self, numbers: np.ndarray, readings: list[Reading]) -> dict[Any, np.ndarray]:
        """What the selection did not need is worked out for the kept designs alone, unless they crowd a box."""
        signals = {reading.signal: np.empty(len(numbers)) for reading in readings}
        if not signals:
            return signals
        boxes, tiling = self.plan.tiling.number_of(numbers), self.plan.tiling
        order = np.argsort(boxes, kind="stable")
        whole, inner = tiling.box(0), self.plan.inner
        for signal, values in signals.items():
            small = whole.size(signal.tables(inner)[0] | inner) <= 2**20
            crowd = (ITEM_TIME * len(self.system.items) + signal.work(whole, inner)) / time_alone(self.system, signal)
            checked = False
            for places in np.split(order, np.flatnonzero(np.diff(boxes[order])) + 1):
                if small and len(places) > crowd:
                    box = int(boxes[places[0]])
                    sheet = Sheet(self.plan, box) if checked else CheckedSheet(self.check, self.plan, box)
                    checked = True
                    rows, columns = np.divmod(numbers[places] - sheet.start, sheet.columns)
                    values[places] = sheet.key_at(Key(signal), rows.astype(np.int32), columns.astype(np.int32))
                    continue
                for place in places:
                    one = Box.single(self.system.design(int(numbers[place])))
                    values[place] = signal.form(one, frozenset()).dense()
        return signals
