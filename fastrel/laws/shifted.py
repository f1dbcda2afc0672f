"""Any continuous law, made to start later: T = origin + E."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers
from .distribution import Distribution
from .tails import Tails


def shifted(origin: Numbers, excess: Distribution) -> Distribution:
    return Shifted(origin, excess) if (origin if isinstance(origin, float) else np.any(origin)) else excess


@dataclass(frozen=True)
class Shifted(Distribution):
    origin: Numbers
    excess: Distribution

    def from_origin(self) -> tuple[Numbers, Distribution]:
        return self.origin, self.excess

    def tails(self, t: Numbers) -> Tails:
        return self.excess.tails(np.maximum(t - self.origin, 0.0))

    def density(self, t: Numbers) -> Numbers:
        return np.where(t > self.origin, self.excess.density(np.where(t > self.origin, t - self.origin, 1.0)), 0.0)

    def mean(self) -> Numbers:
        return self.origin + self.excess.mean()

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        return self.origin + self.excess.inverse_hazard(hazard)

    def corners(self) -> Sequence[Numbers]:
        return [self.origin + corner for corner in (0.0, *self.excess.corners())]

    def support(self) -> tuple[Numbers, Numbers]:
        low, high = self.excess.support()
        return self.origin + low, self.origin + high
