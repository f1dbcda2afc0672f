"""Conditions and objectives in the one shape that kernels know: a signed signal, of which less is better."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Signal, Sum
from ..model.conditions import Condition
from ..model.metrics import Metric


class Key(NamedTuple):
    signal: Signal
    sign: float = 1.0


class Objective(NamedTuple):
    metric: Metric
    maximize: bool

    @classmethod
    def better(cls, metric: Metric) -> "Objective":
        return cls(metric, metric.more_is_better)

    @property
    def tails(self) -> tuple[str, str] | None:
        """For a probability: the tail that should be small, and the other."""
        if self.metric.complement is None:
            return None
        names = self.metric.name, self.metric.complement
        return names[::-1] if self.maximize else names

    def key(self, evaluator: Evaluator) -> tuple[Key, float]:
        """The key, and the greatest that it can be."""
        reading = evaluator.reading(self.tails[0] if self.tails else self.metric.name)
        falling = reading.odds == "up" if self.tails else self.maximize
        return (Key(reading.signal, -1.0), np.inf) if falling else (Key(reading.signal), reading.ceiling)


def limits_of(evaluator: Evaluator, conditions: Iterable[Condition]) -> dict[Key, float]:
    """The most that each key may be in a design that is possible and meets the conditions."""
    limits: dict[Key, float] = {}
    for condition in conditions:
        reading = evaluator.reading(condition.tested.name)
        low, high = reading.bounds(condition.low, condition.high)
        for key, limit in ((Key(reading.signal), high), (Key(reading.signal, -1.0), -low)):
            if limit < np.inf and not (key.sign < 0 and low <= 0):  # no signal is negative
                limits[key] = min(limit, limits.get(key, np.inf))
    if evaluator.feasibility.faults:
        limits[Key(Sum(evaluator.feasibility.faults))] = 0.5
    return limits
