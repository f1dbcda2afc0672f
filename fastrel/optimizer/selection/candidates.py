"""The designs that are worth simulating: those that meet the conditions which formulas decide, and might still win.

They are found near a given design, for a local search, or else all at once, by a sweep.
"""

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...analysis.evaluator import Evaluator
from ...analysis.factoring import FactoredSum
from ...model.conditions import Condition
from ...model.metrics import METRICS, Metric
from ...model.system import Dimension
from ...runs.execute import execute
from ...runs.job import RunOptions
from ...sweeps.job import NothingKept
from ...sweeps.keys import Objective
from ...sweeps.request import Request
from ...sweeps.shortlist import Shortlist, TooManyKept
from ..design_list import DesignList
from ..goal import Clock, Goal
from ..search import find
from .comparison import Score

MOST_LISTED = 100_000
LISTABLE = 2**34
"""The most designs that are raced at once, and the most that are swept to find those."""

_LONGEST_LISTING = 60e9  # nanoseconds, by the plan's own estimate
_STARTS = 64
_FEW_VALUES = 8  # of an axis, all of which are one step apart
_MOST_SWAPS = 2000


class Candidates:
    """Designs go by their numbers. `bounding` is a metric with a formula that no design's score is below, if any is."""

    def __init__(self, evaluator: Evaluator, score: Score, known: bool, conditions: Sequence[Condition]) -> None:
        self.evaluator, self.system, self.conditions, self._score = evaluator, evaluator.system, conditions, score
        bought = score.metric.with_cost and score.sign > 0
        self.bounding: Metric | None = score.metric if known else METRICS["cost"] if bought else None
        self._strides: dict[Dimension, int] = {}
        stride = 1
        for dim in reversed(self.system.dims):
            self._strides[dim], stride = stride, stride * dim.size

    def design_list(self, numbers: Sequence[int]) -> DesignList:
        whole = np.array(numbers, np.int64 if self.system.size < 2**63 else object)
        positions = {dim: (whole // self._strides[dim] % dim.size).astype(np.int64) for dim in self.system.dims}
        return DesignList(positions, len(numbers))

    def admitted(self, numbers: Iterable[int]) -> tuple[list[int], np.ndarray]:
        """Those of these designs that are possible and meet the conditions, and the least that their scores can be."""
        kept = list(dict.fromkeys(numbers))
        if kept and (faults := self.evaluator.feasibility.faults):
            kept = list(itertools.compress(kept, self.design_list(kept).factored_values(FactoredSum(faults)) == 0))
        for condition in self.conditions:
            kept = list(itertools.compress(kept, condition.holds(self.values(kept, condition.tested.name))))
        if self.bounding is None:
            return kept, np.full(len(kept), 0.0 if self._score.sign > 0 else -np.inf)
        return kept, self._score.sign * self.values(kept, self.bounding.name)

    def values(self, numbers: Sequence[int], name: str) -> np.ndarray:
        return self.design_list(numbers).values(self.evaluator, name) if numbers else np.empty(0)

    def starts(self) -> list[int]:
        """Designs from all over the space. Those with every axis at one share of its range have no weak link."""
        dims, chance = self.system.dims, random.Random(0)
        shares = np.linspace(0, 1, 5).tolist()
        even = [sum(round(share * (dim.size - 1)) * self._strides[dim] for dim in dims) for share in shares]
        return [*even, *(chance.randrange(self.system.size) for _ in range(_STARTS))]

    def cheapest(self, run: RunOptions, clock: Clock) -> list[int]:
        """The cheapest design that meets the conditions, if there is one."""
        found = find(Goal(self.evaluator, [Objective(METRICS["cost"], False)], self.conditions, clock), run)
        return [] if found is None else [self.system.number(found.designs.design())]

    def neighbours(self, number: int, swaps: bool) -> Iterator[int]:
        """The designs that differ in one axis, and with `swaps` those that differ by a step in each of two."""
        design, steps = self.system.design(number), list[list[int]]()
        for dim, place in design.items():
            far = 2 ** np.arange(dim.size.bit_length()) if dim.size > _FEW_VALUES else np.arange(1, dim.size)
            moves = [move for each in far.tolist() for move in (-each, each) if 0 <= place + move < dim.size]
            yield from (number + move * self._strides[dim] for move in moves)
            steps.append([move * self._strides[dim] for move in moves if abs(move) == 1])
        if swaps:
            pairs = [sum(both) for two in itertools.combinations(steps, 2) for both in itertools.product(*two)]
            yield from (number + move for move in random.Random(0).sample(pairs, min(len(pairs), _MOST_SWAPS)))

    def listed(self, most: float, run: RunOptions) -> list[int] | None:
        """Every design that meets the conditions and whose score may be at most so much. None if they are too many."""
        if self.system.size > LISTABLE:
            return None
        conditions = list(self.conditions)
        if self.bounding is not None and most < np.inf:
            low, high = (-np.inf, most) if self._score.sign > 0 else (-most, np.inf)
            conditions.append(Condition("", self.bounding, self.bounding, low, high, abs(most)))
        job = Shortlist(self.system, Request(("cost",), tuple(conditions)), {"head": MOST_LISTED})
        if job.plan.total > _LONGEST_LISTING:
            return None
        try:
            execute(job, run)
        except NothingKept:
            return []
        except TooManyKept:
            return None
        return job.numbers.tolist()
