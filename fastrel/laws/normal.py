"""The normal law, conditioned on being positive. A model gives its mean and deviation before it is cut off."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers
from .distribution import Distribution, Given, Sampler, quietly, times_around
from .tails import Tails


@dataclass(frozen=True)
class Normal(Distribution):
    mu: Numbers
    sigma: Numbers
    name, forms = "normal", [("mean", "sd")]

    @classmethod
    def of(cls, given: Given) -> Distribution:
        return cls(given["mean"], given["sd"])

    @quietly
    def tails(self, t: Numbers) -> Tails:
        from scipy.special import ndtr

        kept, ended = ndtr(self.mu / self.sigma), _mass(-self.mu / self.sigma, t / self.sigma)
        return Tails(ndtr((self.mu - t) / self.sigma) / kept, np.minimum(ended / kept, 1))

    @quietly
    def density(self, t: Numbers) -> Numbers:
        from scipy.special import ndtr

        mu, sigma = self.mu, self.sigma
        return np.exp(-(((t - mu) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi) * ndtr(mu / sigma))

    @quietly
    def mean(self) -> Numbers:
        from scipy.special import ndtr

        mu, sigma = self.mu, self.sigma
        return mu + sigma * np.exp(-((mu / sigma) ** 2) / 2) / (np.sqrt(2 * np.pi) * ndtr(mu / sigma))

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        from scipy.special import log_ndtr, ndtri_exp

        return self.mu - self.sigma * ndtri_exp(log_ndtr(self.mu / self.sigma) - hazard)

    def steep_times(self) -> np.ndarray:
        return times_around(self.mean(), self.sigma / self.mu)

    def sampler(self, share: float) -> Sampler | None:
        return Sampler("normal", self.mu, self.sigma) if share == 1 else None


def _mass(start: Numbers, width: Numbers) -> np.ndarray:
    """The standard normal's mass from `start`, which is negative, over `width`."""
    from scipy.special import ndtr

    # Over a short stretch the difference of two values of the distribution function cancels, so integrate instead.
    short = np.minimum(width, 0.5 / (1 - start))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    integral = sum(w * np.exp(-((start + short * (x + 1) / 2) ** 2) / 2) for x, w in zip(nodes, weights, strict=True))
    return np.where(width == short, integral * short / np.sqrt(8 * np.pi), ndtr(start + width) - ndtr(start))
