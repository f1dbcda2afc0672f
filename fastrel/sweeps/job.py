"""A sweep as shards, each a run of boxes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Factored
from ..errors import InputError
from ..kernels.simd import WIDTH
from ..kernels.sweeps.filtering import Sieve
from ..model.system import System
from ..rounding import TOLERANCE
from ..runs.job import Summary
from .keys import limits_of
from .plan import plan_sweep, time_alone
from .request import Request
from .rows import RowMaker, metric_fields
from .self_check import CheckedTile, SelfCheck
from .tile import Tile

LARGEST_BOX = 2**26
_SHARDS = 256  # a sweep is cut into this many before any shard gets more than one box
_SHARD_TIME = 1e9  # nanoseconds
_BRIEFEST = 0.14  # of that time: a briefer shard would spend over 2% of its own on its check
_CHECKED_ALONE = 0.002  # the share of a sweep's time for solving single designs again


class NothingKept(Exception):
    """No design met the conditions."""


class SweepJob:
    """What all sweeps have in common. It travels as its arguments, and plans itself again where it arrives."""

    command, main_table = "sweep", "designs"

    def __init__(self, system: System, request: Request, options: dict[str, Any]) -> None:
        if system.size > limits.SWEEP_DESIGNS:
            raise InputError(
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

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.system, self.request, self.options)

    def divide(self, factorings: Sequence[Factored], largest: int, shard_designs: int = limits.SWEEP_DESIGNS) -> None:
        factorings = list(dict.fromkeys(factorings))
        self.plan = plan_sweep(self.system, factorings, largest)
        count = self.plan.tiling.count
        most = min(int(_SHARD_TIME / self.plan.time), shard_designs * count // self.work)
        self._boxes = max(1, min(most, max(count // _SHARDS, round(_BRIEFEST * _SHARD_TIME / self.plan.time))))
        self.shards = -(-count // self._boxes)
        alone = sum(time_alone(self.system, factored) for factored in factorings)
        self._stride = 1 + int(alone / (_CHECKED_ALONE * self.plan.time * self._boxes))

    def tiles(self, shard: int, tick: Callable[[], None]) -> Iterator[Tile]:
        """The boxes of a shard, one of which checks itself."""
        numbers = range(shard * self._boxes, min((shard + 1) * self._boxes, self.plan.tiling.count))
        for number in numbers:
            if number == numbers[shard % len(numbers)]:
                yield CheckedTile(self.check, self.plan, number, tick, alone=(shard + 1) % self._stride == 0)
            else:
                yield Tile(self.plan, number, tick)

    def sieve(self, ceilings: Sequence[float] = (), room: int = 0) -> Sieve:
        """A sieve that has seen nothing, with room for so many points."""
        points = np.empty((1, room) if len(ceilings) == 1 else (3, room + WIDTH))
        # At half the tolerance, so that a design is dropped here only if the final selection would drop it too.
        bounds = np.array(list(self.limits.values()), float)
        witness, size = np.full(3, np.nan), np.zeros(1, np.int64)
        return Sieve(bounds, np.array(ceilings, float), TOLERANCE / 2, witness, points, size, np.empty(0, np.float32))

    def identity(self) -> dict[str, Any]:
        return {"model": self.system.document, "options": self.request.options() | self.options, "seed": None}

    def enough(self, total: Summary) -> bool:
        return False

    def result(self, rows: int) -> dict[str, Any]:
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
