"""The Weibull law, P(T > t) = exp(−(t / scale)^shape), and the Rayleigh law, which is that of shape 2.

A `location` is added to the time, also where the law is given by the mean and the deviation that it has without one.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Numbers
from .distribution import Distribution, Domain, Given, Sampler, quietly, times_around
from .shifted import shifted
from .tails import Tails, from_hazard


@dataclass(frozen=True)
class Weibull(Distribution):
    scale: Numbers
    shape: Numbers
    name = "weibull"
    forms: ClassVar[Sequence[tuple[str, ...]]] = [("scale", "shape"), ("mean", "sd")]
    optional: ClassVar[tuple[str, ...]] = ("location",)
    domains: ClassVar[Mapping[str, Domain]] = {"location": "moment"}

    @classmethod
    def of(cls, given: Given) -> Distribution:
        scale, shape = _from_moments(given["mean"], given["sd"]) if "sd" in given else (given["scale"], given["shape"])
        return shifted(given.get("location", 0.0), cls(scale, shape))

    @quietly
    def tails(self, t: Numbers) -> Tails:
        return from_hazard(np.power(t / self.scale, self.shape))

    @quietly
    def density(self, t: Numbers) -> Numbers:
        power = self.shape * np.log(t / self.scale)
        return self.shape / t * np.exp(power - np.exp(power))

    @quietly
    def mean(self) -> Numbers:
        from scipy.special import gamma

        return self.scale * gamma(1 + 1 / self.shape)

    @quietly
    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        return self.scale * np.power(hazard, 1 / self.shape)

    def steep_times(self) -> np.ndarray:
        return times_around(self.mean(), 1 / self.shape)

    def sampler(self, share: float) -> Sampler:
        return Sampler("power", math.log(self.scale) - math.log(share) / float(self.shape), 1 / float(self.shape))


class Rayleigh(Weibull):
    name, forms, optional = "rayleigh", [("mean",)], ()

    @classmethod
    def of(cls, given: Given) -> Distribution:
        return Weibull(given["mean"] * 2 / np.sqrt(np.pi), 2.0)


def _from_moments(mean: Numbers, sd: Numbers) -> tuple[Numbers, Numbers]:
    """The scale and the shape. The spread falls as the shape grows, so bisect on the logarithm of 1 / shape."""
    from scipy.special import gammaln

    spread = (sd / mean) ** 2
    low, high = np.full(np.shape(spread), -20.0), np.full(np.shape(spread), 5.0)
    for _ in range(60):
        middle = (low + high) / 2
        wide = gammaln(1 + 2 * np.exp(middle)) - 2 * gammaln(1 + np.exp(middle)) > np.log1p(spread)
        low, high = np.where(wide, low, middle), np.where(wide, middle, high)
    return mean * np.exp(-gammaln(1 + np.exp(low))), np.exp(-low)
