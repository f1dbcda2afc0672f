"""A sweep as a job: the space is cut into tiles, and each shard is a run of consecutive tiles."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Factored
from ..arrays import keep_freed_memory
from ..errors import OutOfReach
from ..kernels.simd import WIDTH
from ..kernels.sweeps.arguments import FilterState
from ..model.system import System
from ..rounding import TOLERANCE
from ..runs.job import Job, Sink
from .keys import limits_of
from .plan import plan_sweep, time_alone
from .request import Request
from .rows import RowMaker, metric_fields
from .self_check import CheckedTile, SelfCheck
from .tile import Tile

LARGEST_BOX = 2**26
_SHARDS = 256  # a sweep is cut into this many before any shard gets more than one tile
_SHARD_TIME = 1e9  # nanoseconds
_ROW_TIME = 10  # nanoseconds, in which the filter starts a row
_FRONT_ROW_TIME = 150  # the same, where it looks up the points of a front that beat the row
_BRIEFEST = 0.14  # of that time: a briefer shard would spend over 2% of its own on its check
_CHECKED_ALONE = 0.002  # the share of a sweep's time for solving single designs again


class NothingKept(Exception):
    """No design met the conditions."""


class SweepJob(Job):
    """What all sweeps have in common. It is pickled as its arguments, and makes its plan again when it is loaded."""

    command, main_table = "sweep", "designs"

    def __init__(self, system: System, request: Request, options: dict[str, Any]) -> None:
        if system.size > limits.SWEEP_DESIGNS:
            raise OutOfReach(
                f"the space has about 10^{len(hex(system.size)) * 1.2041 - 3:.0f} designs, and a sweep numbers at "
                "most 2⁶². Fix some axes with --set, or use optimize."
            )
        self.system, self.request, self.options = system, request, options
        self.evaluator = Evaluator(system)
        self.solutions = [self.evaluator.metric(name) for name in request.metrics]
        self.limits = limits_of(self.evaluator, request.conditions)
        self.maker = RowMaker(system, metric_fields(self.evaluator, request.metrics))
        self.work = system.size
        tested = [condition.tested.name for condition in request.conditions]
        ranked = [name for objective in request.objectives for name in objective.tails or ()]
        self.check = SelfCheck(self.evaluator, [*tested, *ranked, *request.names])

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.system, self.request, self.options)

    def plan_shards(self, metrics: Sequence[Factored], largest: int, shard_designs: int = limits.SWEEP_DESIGNS) -> None:
        """Plan tiles of at most `largest` designs for these metrics, and gather them into shards."""
        metrics = list(dict.fromkeys(metrics))
        row_time = _FRONT_ROW_TIME if len(self.request.objectives) > 1 else _ROW_TIME
        self.plan = plan_sweep(self.system, metrics, largest, row_time)
        count = self.plan.tiling.count
        most = min(int(_SHARD_TIME / self.plan.time), shard_designs * count // self.work)
        self._per_shard = max(1, min(most, max(count // _SHARDS, round(_BRIEFEST * _SHARD_TIME / self.plan.time))))
        self.shards = -(-count // self._per_shard)
        alone = sum(time_alone(self.system, metric) for metric in metrics)
        # One shard in so many also solves a design alone.
        self._stride = 1 + int(alone / (_CHECKED_ALONE * self.plan.time * self._per_shard))

    def tiles(self, shard: int, sink: Sink) -> Iterator[Tile]:
        """The tiles of a shard, one of which checks itself. Their slow loops let the sink stop the run."""
        keep_freed_memory()
        tick = functools.partial(sink.advance, 0)
        numbers = range(shard * self._per_shard, min((shard + 1) * self._per_shard, self.plan.tiling.count))
        for number in numbers:
            if number == numbers[shard % len(numbers)]:
                yield CheckedTile(self.check, self.plan, number, tick, alone=(shard + 1) % self._stride == 0)
            else:
                yield Tile(self.plan, number, tick)

    def new_filter(self, ceilings: Sequence[float] = (), room: int = 0) -> FilterState:
        """A filter that has seen no design, for objectives with these ceilings, and with room for so many points."""
        points = np.empty((1, room) if len(ceilings) == 1 else (3, room + WIDTH))
        bounds, terms = np.array(list(self.limits.values()), float), np.empty(0, np.float32)
        incumbent, size = np.full(3, np.nan), np.zeros(1, np.int64)
        # At half the tolerance, so that a design is dropped here only if the final selection would drop it too.
        return FilterState(bounds, np.array(ceilings, float), TOLERANCE / 2, incumbent, points, size, terms)

    def identity(self) -> dict[str, Any]:
        return {"model": self.system.document, "options": self.request.options() | self.options, "seed": None}

    def result(self, rows: int) -> dict[str, Any]:
        """The JSON object of a sweep that kept so many rows. Raises NothingKept if that is none."""
        if not rows:
            raise NothingKept
        possible = self.evaluator.feasibility.possible
        return {
            "designs": possible,
            "impossible": self.system.size - possible,
            "rows": rows,
            "methods": self.evaluator.methods(self.request.names),
            "warnings": self.evaluator.warnings(self.request.names),
        }
