"""What the searches by bounds have in common: the incumbent, and the queue of the sets of designs that are left."""

import heapq
from collections.abc import Callable, Iterable
from itertools import count
from typing import TypeVar

import numpy as np

from ..rounding import TOLERANCE
from .goal import Clock
from .options import Options

T = TypeVar("T")


class Incumbent:
    """The `best` design so far, as one row or none. `limits[0]` falls to the most that a design may score and tie."""

    def __init__(self, like: Options, limits: np.ndarray, scale: float) -> None:
        self.best, self.limits, self.scale = like.take(slice(0)), limits.copy(), scale

    @property
    def score(self) -> float:
        return float(self.best.scores[:, 0].min(initial=np.inf))

    def margin(self, score: float) -> float:
        """How far above this score another still equals it."""
        return TOLERANCE * min(abs(score), self.scale)

    def offer(self, designs: Options) -> None:
        """Pruning allows for rounding, and so lets too much through. Here the limits hold exactly."""
        if len(fits := np.flatnonzero((designs.scores <= self.limits).all(axis=1))):
            designs = self.best.joined(designs.take(fits))
            least = float(designs.scores[:, 0].min())
            self.limits[0] = min(self.limits[0], least + self.margin(least))
            self.best = designs.take(np.lexsort((*designs.numbers.T[::-1], designs.scores[:, 0] > self.limits[0]))[:1])


def best_first(
    root: T, split: Callable[[float, T], Iterable[tuple[float, T]]], cutoff: Callable[[], float], clock: Clock
) -> float:
    """Split the set with the least bound, until every set is settled or past the cutoff. Give the least bound left.

    `split` takes a set with its bound, and gives its parts with theirs. It gives none for a set that it has settled.
    """
    order, pending = count(1), [(-np.inf, 0, root)]
    with clock.stoppable():
        while pending and pending[0][0] <= cutoff():
            parts = split(pending[0][0], pending[0][2])
            heapq.heappop(pending)  # only now, so that the bound of a set that is interrupted still counts
            for bound, part in parts:
                heapq.heappush(pending, (bound, next(order), part))
            if pending:
                clock.tick()
    return pending[0][0] if pending else np.inf
