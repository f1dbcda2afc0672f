"""A sweep's check on itself: some designs of a tile are worked out again, without the factoring and the kernels.

The two values of each must agree, and so must the two tails of a probability add up to 1. A failure stops the sweep.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..analysis.agreement import GOLDEN, agree, failed_check
from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Factored
from ..analysis.solver import Solver
from ..arrays import Numbers
from ..kernels.sweeps.arguments import Forms
from ..model.metrics import METRICS
from ..model.system import Dimension, Time
from ..space import terms
from ..space.box import Box, carry_on
from .keys import Key
from .plan import Plan
from .tile import Tick, Tile

SAMPLE = 64


class SelfCheck:
    """What the checks of one sweep have in common: the name of each factored metric."""

    def __init__(self, evaluator: Evaluator, names: Iterable[str]) -> None:
        self.evaluator = evaluator
        self.names = {evaluator.metric(name).factored: name for name in names}

    def complement(self, factored: Factored) -> Factored | None:
        """The factored metric that makes 1 with this one, if it is a probability."""
        metric, solution = METRICS.get(self.names[factored]), self.evaluator.metric(self.names[factored])
        if metric is None or metric.complement is None or solution.odds:
            return None
        return self.evaluator.metric(metric.complement).factored


class CheckedTile(Tile):
    """A tile that compares every key with a sample of its designs, before anything can read that key.

    The sample joins the tables of the blocks design by design. With `alone`, one of its designs is also solved from
    the start, as `evaluate` would.
    """

    def __init__(self, check: SelfCheck, plan: Plan, number: int, tick: Tick = carry_on, alone: bool = False) -> None:
        super().__init__(plan, number, tick)
        self.box.solved = {}
        self._check, self._alone, self._sampled = check, alone, False
        self._indices: dict[tuple[int, ...], np.intp | np.ndarray] = {}

    def _choose_sample(self) -> None:
        """Choose the designs to check. This waits for the first key, since the columns may be sorted until then."""
        size = self.box.size()
        steps = np.arange(SAMPLE) + self.start % 9973
        spread = np.arange(size) if size <= SAMPLE else steps * GOLDEN % 1 * size
        self._rows, self._columns = np.divmod(spread.astype(np.int32), np.int32(self.columns))
        self._numbers, self._sampled = self.numbers(self._rows, self._columns), True
        self._positions = np.unravel_index(self._numbers - self.start, self.box.shape() or 1)

    def pack(self, keys: Sequence[Key], single: bool = False) -> Forms:
        packed = super().pack(keys, single)
        if not self._sampled:
            self._choose_sample()
        for key in keys:
            if key.factored in self._check.names:
                self._compare(key)
        return packed

    def opens(self, solver: Solver, t: Time) -> bool:
        # What was not factored has a table of both tails, which is the direct route already.
        return (solver, t) not in (self.box.solved or ())

    def pick(self, dims: frozenset[Dimension], tables: Callable[[Box], Sequence[Numbers]]) -> list[Numbers]:
        return [self._picked(table) for table in tables(self.box)]

    def _picked(self, table: Numbers) -> Numbers:
        if not isinstance(table, np.ndarray) or table.size == 1:
            return table.item() if isinstance(table, np.ndarray) else table
        if table.shape not in self._indices:
            # Clipping takes every position along an axis of length 1 to 0, as broadcasting does.
            self._indices[table.shape] = np.ravel_multi_index(self._positions[-table.ndim :], table.shape, "clip")
        return table.flat[self._indices[table.shape]]

    def _compare(self, key: Key) -> None:
        metric, values = key.factored, key.sign * self.key_at(key, self._rows, self._columns)
        again, rest = metric.sample(self)
        if rest is None and (complement := self._check.complement(metric)):
            rest = complement.sample(self)[0]
        self._require(metric, values, again, "the sweep has {name} {0}, and its blocks' tables give {1}")
        if rest is not None:
            self._require(metric, values + rest, 1.0, "the two tails of {name} add up to {0}, and not to {1}", False)
        if self._alone:
            alone = metric.form(self._single(0), frozenset()).dense()
            self._require(metric, values[:1], alone, "the sweep has {name} {0}, and that design alone gives {1}")

    def _require(self, metric: Factored, found: np.ndarray, right: Numbers, finding: str, scaled: bool = True) -> None:
        """Raise unless the sample's values are right. With `scaled`, the message gives them in the metric's unit."""
        evaluator, name = self._check.evaluator, self._check.names[metric]
        solution = evaluator.metric(name)
        for place in np.flatnonzero(~agree(found, right, solution.accuracy)).tolist():
            if terms.total(evaluator.feasibility.faults, self._single(place)):
                continue  # an impossible design's values mean nothing, and are left out
            pair = np.array([found[place], np.broadcast_to(right, found.shape)[place]])
            design = evaluator.system.describe(evaluator.system.design(int(self._numbers[place])))
            raise failed_check(design, finding.format(*solution.value(pair) if scaled else pair, name=name))

    def _single(self, place: int) -> Box:
        box = Box.single(self._check.evaluator.system.design(int(self._numbers[place])))
        box.tick = self.box.tick
        return box
