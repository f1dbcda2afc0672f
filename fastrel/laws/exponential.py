"""The exponential law: P(T > t) = exp(−λt). A rate of 0 never fails."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers
from .distribution import Distribution, Given, Sampler, quietly
from .tails import Tails, from_hazard, hazard_of


@dataclass(frozen=True)
class Exponential(Distribution):
    rate: Numbers
    name, forms, memoryless = "exponential", [("mean",)], True

    @classmethod
    def of(cls, given: Given) -> Distribution:
        """A component's own keys add three forms: a rate, and a fixed probability on a unit that is repaired."""
        if "rate" in given:
            return cls(given["rate"])
        if "mean" in given:
            return cls(1 / given["mean"])
        if "mission_time" in given:  # a reliability
            return cls(hazard_of(given["p"], given["q"]) / given["mission_time"])
        return cls(given["q"] / (given["p"] * given["mttr"]))  # an availability

    @property
    def constant_rate(self) -> Numbers:
        return self.rate

    @quietly
    def tails(self, t: Numbers) -> Tails:
        return from_hazard(self.rate * t)

    @quietly
    def density(self, t: Numbers) -> Numbers:
        return self.rate * np.exp(-self.rate * t)

    def mean(self) -> Numbers:
        return 1 / self.rate if isinstance(self.rate, float) and self.rate else self.inverse_hazard(1.0)

    @quietly
    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        return np.divide(hazard, self.rate)

    def knots(self) -> np.ndarray:
        return np.empty(0)

    def sampler(self, share: float) -> Sampler:
        return Sampler("exponential", 1 / float(self.rate) / share) if self.rate else Sampler("now_or_never", 1.0)


NEVER = Exponential(0.0)
