"""Laws that take only certain values: one fixed time, or each of some recorded times with the same chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers
from ..rounding import just_after
from .distribution import Distribution, Given, Sampler
from .tails import Tails


class _Discrete(Distribution):
    discrete = True

    def density(self, t: Numbers) -> Numbers:
        return 0 * t

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        times = np.array(self.samples())
        return times[np.minimum(-np.expm1(-hazard) * len(times), len(times) - 1).astype(int)]

    def corners(self) -> Sequence[Numbers]:
        return self.samples()

    def knots(self) -> np.ndarray:
        return np.unique(np.array(self.samples()))


@dataclass(frozen=True)
class Fixed(_Discrete):
    value: Numbers
    name, forms = "fixed", [("value",)]

    def tails(self, t: Numbers) -> Tails:
        return Tails(np.less(just_after(t), self.value) * 1.0, np.greater_equal(just_after(t), self.value) * 1.0)

    def mean(self) -> Numbers:
        return self.value

    def samples(self) -> Sequence[Numbers]:
        return [self.value]

    def sampler(self, share: float) -> Sampler:
        return Sampler("uniform", self.value, self.value)


@dataclass(frozen=True)
class Empirical(_Discrete):
    times: tuple[float, ...]
    """In ascending order."""
    name, forms = "empirical", [("samples",)]

    @classmethod
    def of(cls, given: Given) -> Distribution:
        return cls(tuple(np.ravel(given["samples"]).tolist()))

    def tails(self, t: Numbers) -> Tails:
        failed = np.searchsorted(self.times, just_after(t), side="right")
        return Tails((len(self.times) - failed) / len(self.times), failed / len(self.times))

    def mean(self) -> Numbers:
        return float(np.mean(self.times))

    def samples(self) -> Sequence[Numbers]:
        return self.times

    def sampler(self, share: float) -> Sampler:
        return Sampler("choice", values=self.times)
