"""The gamma law, whose density is proportional to t^(shape − 1) · exp(−t / scale)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers
from .distribution import Distribution, Given, Sampler, quietly, times_around
from .tails import Tails


@dataclass(frozen=True)
class Gamma(Distribution):
    scale: Numbers
    shape: Numbers
    name, forms = "gamma", [("shape", "scale"), ("mean", "sd")]

    @classmethod
    def of(cls, given: Given) -> Distribution:
        if "sd" not in given:
            return cls(**given)
        spread = (given["sd"] / given["mean"]) ** 2
        return cls(given["mean"] * spread, 1 / spread)

    @quietly
    def tails(self, t: Numbers) -> Tails:
        from scipy.special import gammainc, gammaincc

        return Tails(gammaincc(self.shape, t / self.scale), gammainc(self.shape, t / self.scale))

    @quietly
    def density(self, t: Numbers) -> Numbers:
        from scipy.special import gammaln, xlogy

        return np.exp(xlogy(self.shape - 1, t / self.scale) - t / self.scale - gammaln(self.shape)) / self.scale

    def mean(self) -> Numbers:
        return self.scale * self.shape

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        from scipy.special import gammainccinv, gammaincinv

        # Past a hazard of 700 the tail would underflow, and the hazard rate is all but constant.
        far = gammainccinv(self.shape, np.exp(-np.minimum(hazard, 700)))
        far += np.maximum(hazard - 700, 0) / np.maximum(1 - (self.shape - 1) / np.maximum(far, 700), 1e-9)
        return self.scale * np.where(hazard < 1, gammaincinv(self.shape, -np.expm1(-hazard)), far)

    def steep_times(self) -> np.ndarray:
        return times_around(self.mean(), self.shape**-0.5)

    def sampler(self, share: float) -> Sampler | None:
        return Sampler("gamma", self.scale, self.shape) if share == 1 else None
