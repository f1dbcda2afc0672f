"""The log-logistic law, whose odds of having ended by t are (t / scale)^shape. The scale is the median.

Its tail falls only as a power of time, so that its mean is infinite for a shape of 1 or less.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers
from .distribution import Distribution, quietly
from .tails import Tails


@dataclass(frozen=True)
class LogLogistic(Distribution):
    scale: Numbers
    shape: Numbers
    name, forms = "loglogistic", [("scale", "shape")]

    @quietly
    def tails(self, t: Numbers) -> Tails:
        log_odds = self.shape * (np.log(t) - np.log(self.scale))
        return Tails(1 / (1 + np.exp(log_odds)), 1 / (1 + np.exp(-log_odds)))

    @quietly
    def density(self, t: Numbers) -> Numbers:
        p, q, _ = self.tails(t)
        return self.shape * p * q / t

    @quietly
    def mean(self) -> Numbers:
        # sin(π / shape) is the sine of its supplement too, which keeps its digits for a shape just above 1.
        sine = np.sin(np.pi * np.clip(self.shape - 1, 0, 1) / self.shape)
        return self.scale * np.pi / self.shape / sine

    @quietly
    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        return self.scale * np.exp((hazard + np.log(-np.expm1(-hazard))) / self.shape)
