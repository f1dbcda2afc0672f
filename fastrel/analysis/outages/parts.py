"""One repaired part at any time, for the rate of outages: quickly, and with no horizon.

With m(t) = E min(R, t) for the repair R, a part with the constant failure rate λ has the odds λ m(t) of being down.
That is exact in the long run, and to first order in λ m before it. Any other life needs the renewal equation.
"""

from typing import NamedTuple

import numpy as np

from fastrel.arrays import Numbers
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails
from fastrel.model.metrics import POINT

from ..solver import View

ROUGH = View(POINT, frequency=True, curve=True, rough=True)

# The trapezoid rule for a mean over the cumulative hazard e^(z − e^−z), whose weights fall doubly exponentially.
_PLACES = np.arange(-2.4, 3.7, 0.1)
_HAZARDS = np.exp(_PLACES - np.exp(-_PLACES))
_CHANCES = _HAZARDS * (1 + np.exp(-_PLACES)) * np.exp(-_HAZARDS)
_CHANCES /= _CHANCES.sum()
_MOST_SAMPLES = 256
_LONGEST = 1e100


def repair_times(repair: Distribution, ndim: int) -> tuple[np.ndarray, np.ndarray]:
    """Times in ascending order, and their chances, that stand for a law. They lie along an axis before `ndim` more."""
    column = (-1, *[1] * ndim)
    if not repair.discrete:
        return np.minimum(repair.inverse_hazard(_HAZARDS.reshape(column)), _LONGEST), _CHANCES.reshape(column)
    if len(samples := repair.samples()) == 1:
        return samples[0] * np.ones(1).reshape(column), np.ones(1).reshape(column)
    # Many samples are gathered into runs, which are shortest where the times are longest.
    firsts = np.unique((len(samples) * (1 - np.linspace(1, 0, _MOST_SAMPLES, endpoint=False) ** 2)).astype(int))
    counts = np.diff(firsts, append=len(samples))
    return (np.add.reduceat(np.array(samples), firsts) / counts).reshape(column), (counts / len(samples)).reshape(
        column
    )


class Repairs(NamedTuple):
    """The repairs that can be under way at some times: `hours` is min(R, t), with `chances` along a first axis."""

    hours: np.ndarray
    chances: np.ndarray

    @classmethod
    def by(cls, repair: Distribution, times: Numbers, ndim: int) -> "Repairs":
        hours, chances = repair_times(repair, ndim)
        return cls(np.clip(hours, 1e-200, times), chances)

    @property
    def mean(self) -> np.ndarray:
        return (self.chances * self.hours).sum(axis=0)

    def first_of(self, count: Numbers) -> np.ndarray:
        """The mean of the shortest of so many."""
        lasting = np.minimum(np.cumsum(self.chances[::-1], axis=0)[::-1], 1.0)
        return (np.diff(self.hours, axis=0, prepend=0.0) * lasting**count).sum(axis=0)

    @property
    def variation(self) -> np.ndarray:
        """The square of the coefficient of variation."""
        return (self.chances * np.square(self.hours / self.mean - 1)).sum(axis=0)


def from_odds(odds: Numbers, rate: Numbers) -> Tails:
    """An item with these odds of being down, which fails at this rate while it works."""
    return Tails(p := 1 / (1 + odds), odds * p, rate * p)


@np.errstate(invalid="ignore", over="ignore")
def struck_within(expected: Numbers, variation: Numbers) -> Numbers:
    """The chance of a Poisson event in a spell of gamma length, in which so many are `expected`."""
    variation = np.maximum(variation, 1e-6)
    return -np.expm1(-np.log1p(expected * variation) / variation)


def spared_share(expected: Numbers, struck: Numbers) -> Numbers:
    """The share of such a spell that comes before the first event."""
    return np.where(np.greater(expected, 1e-200), struck / np.maximum(expected, 1e-200), 1.0)


def longest_repair(repair: Distribution, hazard: float = _HAZARDS[-1]) -> Numbers:
    """The time by which a repair's cumulative hazard is so much. A discrete law gives its greatest value."""
    return repair.samples()[-1] if repair.discrete else np.minimum(repair.inverse_hazard(np.float64(hazard)), _LONGEST)
