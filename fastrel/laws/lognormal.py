"""The lognormal law: ln T is normal, with the mean `mu` and the standard deviation `sigma`."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers
from .distribution import Distribution, Given, Sampler, quietly, times_around
from .tails import Tails


@dataclass(frozen=True)
class Lognormal(Distribution):
    mu: Numbers
    sigma: Numbers
    name, forms = "lognormal", [("mu", "sigma"), ("mean", "sd")]

    @classmethod
    def of(cls, given: Given) -> Distribution:
        if "sd" not in given:
            return cls(**given)
        variance = np.log1p((given["sd"] / given["mean"]) ** 2)
        return cls(np.log(given["mean"]) - variance / 2, np.sqrt(variance))

    @quietly
    def tails(self, t: Numbers) -> Tails:
        from scipy.special import ndtr

        z = (np.log(t) - self.mu) / self.sigma
        return Tails(ndtr(-z), ndtr(z))

    @quietly
    def density(self, t: Numbers) -> Numbers:
        return np.exp(-(((np.log(t) - self.mu) / self.sigma) ** 2) / 2) / (t * self.sigma * np.sqrt(2 * np.pi))

    @quietly
    def mean(self) -> Numbers:
        return np.exp(self.mu + self.sigma * self.sigma / 2)

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        from scipy.special import ndtri_exp

        return np.exp(np.minimum(self.mu - self.sigma * ndtri_exp(-hazard), 700))

    def steep_times(self) -> np.ndarray:
        return times_around(self.mean(), self.sigma)

    def sampler(self, share: float) -> Sampler | None:
        return Sampler("exp_normal", self.mu, self.sigma) if share == 1 else None
