"""The triangular law, whose density rises in a straight line from `low` to `mode`, and falls in one to `high`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Mask, Numbers
from .distribution import Distribution, Domain, Given
from .shifted import shifted
from .tails import Tails


@dataclass(frozen=True)
class Triangular(Distribution):
    """The law from zero, which `of` shifts to `low`."""

    mode: Numbers
    end: Numbers
    name, forms = "triangular", [("low", "mode", "high")]
    domains: ClassVar[Mapping[str, Domain]] = {"mode": "moment"}
    rules: ClassVar[Mapping[str, str]] = {"low": "low must be below high, and mode between them or at either"}

    @classmethod
    def of(cls, given: Given) -> Distribution:
        mode, end = (np.where(cls.improper(given), 1.0, given[name] - given["low"])[()] for name in ("mode", "high"))
        return shifted(given["low"], cls(mode, end))

    @classmethod
    def improper(cls, given: Given) -> Mask:
        return (given["low"] >= given["high"]) | (given["mode"] < given["low"]) | (given["mode"] > given["high"])

    def tails(self, t: Numbers) -> Tails:
        """Each tail is a triangle and a trapezium, so that nothing cancels."""
        mode, end = self.mode, self.end
        early, late = np.clip(t, 0, mode), np.clip(t, mode, end)
        rising, falling = _ratio(early, mode), _ratio(end - late, end - mode)
        lasting, ended = (mode - early) * (1 + rising) + (end - late) * falling, early * rising
        ended = ended + (late - mode) * (1 + falling)
        return Tails(lasting / (lasting + ended), ended / (lasting + ended))

    def density(self, t: Numbers) -> Numbers:
        falling = _ratio(np.maximum(self.end - t, 0), self.end - self.mode)
        return 2 / self.end * np.where(t < self.mode, _ratio(np.minimum(t, self.mode), self.mode), falling)

    def mean(self) -> Numbers:
        return (self.mode + self.end) / 3

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        p, q, peak = np.exp(-hazard), -np.expm1(-hazard), self.mode / self.end
        return self.end * np.where(q < peak, np.sqrt(q * peak), (q + p * peak) / (1 + np.sqrt(p * (1 - peak))))

    def support(self) -> tuple[Numbers, Numbers]:
        return 0.0, self.end

    def from_end(self) -> Distribution:
        return Triangular(self.end - self.mode, self.end)

    def corners(self) -> Sequence[Numbers]:
        return 0.0, self.mode, self.end


def _ratio(part: Numbers, whole: Numbers) -> Numbers:
    """A side of no width has no area, whatever this gives for it."""
    return part / np.where(whole > 0, whole, 1.0)
