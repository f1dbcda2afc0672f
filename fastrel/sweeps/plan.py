"""How a space is cut into tiles, and each tile into rows and columns, so that its tables are small and quick.

A tile is a box of consecutive designs. Its last few dimensions are the inner ones, which run along its columns. Larger
tiles spend less time in Python, and smaller ones have tables that stay in the cache. So the sizes are tried from the
largest down, each with its best split, against a rough model of the time. The model has fixed constants, so that the
plan, and with it the shards, is the same on every machine.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.factoring import Factored
from ..kernels.simd import WIDTH
from ..model.system import Dimension, System
from ..space.box import Box
from ..space.tiling import Tiling

ITEM_TIME = 1e4
"""Roughly the nanoseconds that Python spends on each item, whenever a metric is factored on a tile."""

_ROWS = 2**17  # the most in one tile
_NEAR_COLUMNS = 2**12  # whose tables stay in the nearest cache
_ENTRIES = 2**20  # in the tables of one metric
_TABLE_TIME = 30  # the most nanoseconds, for each entry, that tables lose by falling out of the cache
_BRIEF = 5e7  # nanoseconds: a longer tile is split if that costs little


class Plan(NamedTuple):
    """A space's tiles, the `inner` dimensions that run along their columns, and roughly the nanoseconds of each."""

    tiling: Tiling
    inner: frozenset[Dimension]
    time: float

    @property
    def total(self) -> float:
        return self.time * self.tiling.count


def plan_sweep(system: System, metrics: Sequence[Factored], largest: int, row_time: float) -> Plan:
    """The quickest plan whose tiles hold at most `largest` designs, if the filter takes `row_time` to start a row."""
    best: Plan | None = None
    size = min(largest, system.size)
    while True:
        tiling = Tiling(system.dims, size)
        box = tiling.box(0)
        plans = [Plan(tiling, inner, _time(system, metrics, box, inner, row_time)) for inner in _splits(box)]
        plan = min(plans, key=lambda each: each.time)
        if best is not None and plan.total > best.total * (1.1 if best.time > _BRIEF else 1):
            return best
        best = plan if plan.time < float("inf") else None
        size = box.size() // 4
        if size < 1 or plan.time < _BRIEF / 100:
            return plan


def time_alone(system: System, metric: Factored) -> float:
    """Roughly the nanoseconds of solving one design by itself."""
    return ITEM_TIME * len(system.items) + metric.work(Box.single(system.design(0)), frozenset())


def _splits(box: Box) -> list[frozenset[Dimension]]:
    """The sets of inner dimensions that are worth trying: those that make rows neither very short nor very long."""
    splits = [frozenset(box.live[cut:]) for cut in reversed(range(len(box.live)))]
    long = [inner for inner in splits if box.size(inner) >= 4 * WIDTH or inner is splits[-1]]
    first = splits.index(long[0]) if long else 0
    short = [inner for inner in splits[max(first - 1, 0) :] if box.size(inner) <= 2**14 or inner in long[:1]]
    return short or [frozenset()]


def _time(system: System, metrics: Sequence[Factored], box: Box, inner: frozenset[Dimension], row_time: float) -> float:
    """Roughly the nanoseconds of one tile, or infinity if its tables would be too large."""
    columns = box.size(inner)
    rows = box.size() // columns
    if rows > _ROWS:
        return float("inf")
    time = 2e5 + row_time * rows
    for metric in metrics:
        dims, count = metric.tables(inner)
        entries = box.size(dims | inner)
        if entries * count > _ENTRIES:
            return float("inf")
        work = metric.work(box, inner)
        uncached = 0 if entries <= 2**16 else min(work, _TABLE_TIME * entries) + 2 * entries * count
        time += ITEM_TIME * len(system.items) + work + 2 * entries * count + uncached + 8 * rows * (1 + count)
        time += rows * -(-columns // WIDTH) * (1 + 2 * count) * (1 if columns <= _NEAR_COLUMNS else 1.5)
    return time
