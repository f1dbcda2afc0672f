"""The uniform law between two times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Mask, Numbers
from .distribution import Distribution, Given, Sampler, quietly
from .tails import Tails


@dataclass(frozen=True)
class Uniform(Distribution):
    low: Numbers
    high: Numbers
    name, forms = "uniform", [("low", "high"), ("mean", "sd")]
    rules: ClassVar[Mapping[str, str]] = {
        "low": "low must be below high",
        "mean": "sd may be at most mean / √3, or times go below zero",
    }

    @classmethod
    def of(cls, given: Given) -> Distribution:
        (low, high), improper = _ends(given), cls.improper(given)
        return cls(np.where(improper, 0.0, low)[()], np.where(improper, 1.0, high)[()])

    @classmethod
    def improper(cls, given: Given) -> Mask:
        low, high = _ends(given)
        return (low < 0) | (low >= high)

    @quietly
    def tails(self, t: Numbers) -> Tails:
        width = self.high - self.low
        return Tails(np.clip((self.high - t) / width, 0, 1), np.clip((t - self.low) / width, 0, 1))

    def density(self, t: Numbers) -> Numbers:
        return (np.less_equal(self.low, t) & np.less(t, self.high)) / (self.high - self.low)

    def mean(self) -> Numbers:
        return (self.low + self.high) / 2

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        return self.low - (self.high - self.low) * np.expm1(-hazard)

    def support(self) -> tuple[Numbers, Numbers]:
        return self.low, self.high

    corners = support

    def sampler(self, share: float) -> Sampler:
        return Sampler("uniform", self.low, self.high)

    def sum_of(self, count: int, t: np.ndarray) -> Tails:
        """The Irwin-Hall law, by de Boor's recursion of B-splines, which adds only positive terms."""
        width = self.high - self.low
        x = (t - count * self.low) / width - np.arange(count + 1)[:, None]
        tails = np.array([x < 0, x >= 0], float)
        for order in range(1, count + 1):
            density = np.where(tails[1, 0] < 0.5, tails[1, 0] - tails[1, 1], tails[0, 1] - tails[0, 0]) / width
            share = np.clip(x[: count + 1 - order] / order, 0, 1)
            tails = share * tails[:, :-1] + (1 - share) * tails[:, 1:]
        return Tails(tails[0, 0], tails[1, 0], density)


def _ends(given: Given) -> tuple[Numbers, Numbers]:
    if "sd" not in given:
        return given["low"], given["high"]
    return given["mean"] - np.sqrt(3) * given["sd"], given["mean"] + np.sqrt(3) * given["sd"]
