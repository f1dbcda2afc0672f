"""Conditions and objectives in the one shape that the kernels know: keys, in which less is better."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Factored, FactoredSum
from ..model.conditions import Condition
from ..model.metrics import Metric


class Key(NamedTuple):
    """A factored metric times a sign, which is −1 where more is better."""

    factored: Factored
    sign: float = 1.0


class Objective(NamedTuple):
    """A metric, and the direction in which to rank designs by it."""

    metric: Metric
    maximize: bool

    @classmethod
    def better(cls, metric: Metric) -> "Objective":
        """The objective of making a metric better, whichever way that is."""
        return cls(metric, metric.more_is_better)

    @property
    def tails(self) -> tuple[str, str] | None:
        """For a probability: the tail that should be small, and the other."""
        if self.metric.complement is None:
            return None
        names = self.metric.name, self.metric.complement
        return names[::-1] if self.maximize else names

    def key(self, evaluator: Evaluator) -> tuple[Key, float]:
        """The key, and the greatest that it can be. A probability is ranked by its small tail, which has the digits."""
        solution = evaluator.metric(self.tails[0] if self.tails else self.metric.name)
        falling = solution.odds == "up" if self.tails else self.maximize
        return (Key(solution.factored, -1.0), np.inf) if falling else (Key(solution.factored), solution.ceiling)


def limits_of(evaluator: Evaluator, conditions: Iterable[Condition]) -> dict[Key, float]:
    """The most that each key may be in a design that is possible and meets the conditions."""
    limits: dict[Key, float] = {}
    for condition in conditions:
        solution = evaluator.metric(condition.tested.name)
        low, high = solution.bounds(condition.low, condition.high)
        for key, limit in ((Key(solution.factored), high), (Key(solution.factored, -1.0), -low)):
            if limit < np.inf and not (key.sign < 0 and low <= 0):  # a factored metric is never negative
                limits[key] = min(limit, limits.get(key, np.inf))
    if evaluator.feasibility.faults:
        limits[Key(FactoredSum(evaluator.feasibility.faults))] = 0.5
    return limits
