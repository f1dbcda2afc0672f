"""What a search is asked for, and what it gives back."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.evaluator import Evaluator
from ..model.conditions import Condition
from ..model.metrics import Metric
from ..model.system import Dimension
from ..sweeps.keys import Objective


class OutOfTime(Exception):
    """The time limit has passed. A search takes this as it takes Ctrl-C."""


STOPS = (OutOfTime, KeyboardInterrupt)


class Clock:
    def __init__(self, seconds: float | None = None) -> None:
        self._end, self.limited = time.monotonic() + (np.inf if seconds is None else seconds), seconds is not None
        self.stopped: BaseException | None = None

    def tick(self) -> None:
        if self.stopped or time.monotonic() > self._end:
            raise OutOfTime

    def stop(self, reason: BaseException) -> None:
        self.stopped = self.stopped or reason


@dataclass(frozen=True)
class Goal:
    """One objective asks for the best design, and two or three for their front."""

    evaluator: Evaluator
    objectives: Sequence[Objective]
    conditions: Sequence[Condition]
    clock: Clock

    @property
    def metrics(self) -> list[Metric]:
        return [each.metric for each in self.objectives] + [each.metric for each in self.conditions]


class Found(NamedTuple):
    """Designs, by their `numbers` in limbs. If the search was stopped, none has a first key below `bound`.

    `key` is that of the one best design, as the search itself worked it out.
    """

    numbers: np.ndarray
    bound: float = -np.inf
    key: float | None = None


class Numbering:
    """A design's number, which may have hundreds of digits, as 64-bit limbs. Its parts add up with no carry."""

    def __init__(self, dims: Sequence[Dimension]) -> None:
        self._places: dict[Dimension, tuple[int, int]] = {}
        limb, stride = -1, 1
        for dim in reversed(dims):
            if stride * dim.size > 2**62:
                limb, stride = limb - 1, 1
            self._places[dim], stride = (limb, stride), stride * dim.size
        self.limbs = -limb

    def numbers(self, positions: dict[Dimension, np.ndarray], count: int) -> np.ndarray:
        numbers = np.zeros((count, self.limbs), np.int64)
        for dim, own in positions.items():
            numbers[:, self._places[dim][0]] += own * self._places[dim][1]
        return numbers

    def positions(self, numbers: np.ndarray) -> dict[Dimension, np.ndarray]:
        return {dim: numbers[:, limb] // stride % dim.size for dim, (limb, stride) in self._places.items()}


def in_order(numbers: np.ndarray) -> np.ndarray:
    """Each design's place among these, by its number."""
    places = np.empty(len(numbers), np.int64)
    places[np.lexsort(numbers.T[::-1])] = np.arange(len(numbers))
    return places
