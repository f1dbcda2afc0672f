"""What a search is asked for, and what it gives back."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.evaluator import Evaluator
from ..errors import NoMethodError
from ..model.conditions import Condition
from ..model.metrics import Metric, amounts
from ..rounding import TOLERANCE
from ..sweeps.keys import Objective
from ..sweeps.request import Names, columns_of


class OutOfTime(Exception):
    """The time limit has passed. A search takes this as it takes Ctrl-C."""


class TooLargeToSweep(NoMethodError):
    """Formulas answer the question, but no search of them would end."""


class Clock:
    """The time limit. `stopped` is what first ended a search early, if anything has."""

    def __init__(self, seconds: float | None = None) -> None:
        self._start, self.limited = time.monotonic(), seconds is not None
        self._seconds = np.inf if seconds is None else seconds
        self.stopped: BaseException | None = None

    def has_run(self, share: float = 1.0) -> bool:
        """Whether this share of the time is used."""
        return time.monotonic() - self._start > share * self._seconds

    def tick(self, share: float = 1.0) -> None:
        if self.stopped or self.has_run(share):
            raise OutOfTime

    @contextlib.contextmanager
    def stoppable(self) -> Iterator[None]:
        """A block that the time limit or Ctrl-C may end. The code after it goes on with what was found by then."""
        try:
            yield
        except (OutOfTime, KeyboardInterrupt) as reason:
            self.stopped = self.stopped or reason


class Goal(NamedTuple):
    """One objective asks for the best design, and two or three for their front."""

    evaluator: Evaluator
    objectives: Sequence[Objective]
    conditions: Sequence[Condition]
    clock: Clock

    @property
    def metrics(self) -> list[Metric]:
        return [each.metric for each in self.objectives] + [each.metric for each in self.conditions]

    def shown(self, metrics: Names, front: Sequence[Objective], usual: Callable[[], list[str]]) -> list[str]:
        """The metrics to show. By default: the amounts, the goal's, and if none is a probability, the `usual`."""
        system, asked = self.evaluator.system, [*(each.metric for each in front), *self.metrics]
        if metrics is not None:
            return list(columns_of(system, metrics, (), [*self.objectives, *front]))
        names = [name for metric in asked for name in (metric.name, metric.complement) if name]
        if not any(metric.complement for metric in asked):
            names += usual()
        return list(dict.fromkeys([*amounts(system), *names]))


class Found(NamedTuple):
    """Some designs, by their `numbers` [design, limb], and what the search knows of the first objective."""

    numbers: np.ndarray
    bound: float = -np.inf
    """If the search was stopped, no design that it covers is better than this."""
    best: float | None = None
    """The value of the one best design, by the search's own arithmetic. The self-check compares it."""


def just_below(score: float) -> float:
    """The next limit of the ε-constraint method, which traces a front by asking each design to beat the last."""
    return score - TOLERANCE * abs(score) - 5e-324
