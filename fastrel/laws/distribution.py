"""What every law of life or repair provides. Solvers and engines know a law through this interface alone.

A law is a frozen dataclass of its parameters, in hours. Each parameter is a number, or an array over designs, and the
methods broadcast over them. `registry` finds the laws in this package, so a new one needs only a file of its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ..arrays import Mask, Numbers
from .tails import Tails

Given = Mapping[str, Numbers]
"""Parameters by their names in a model."""
Domain = Literal["duration", "moment", "shape", "positive", "logarithm", "samples"]
"""What a parameter may be: a time above zero, a time from zero on, three kinds of plain number, or a list of times."""

quietly = np.errstate(over="ignore", divide="ignore")
"""For methods in whose far tails an overflow, or the logarithm of zero, gives the right limit."""

_MARKED_HAZARDS = (1e-13, 1e-6, 2.5e-3, 0.3, 1.4, 6.0, 14.0, 36.0)


class Sampler(NamedTuple):
    """A direct way to draw, by its name in `kernels.simulation.samplers`, with the arguments that it takes there."""

    name: str
    a: Numbers = 0.0
    b: Numbers = 0.0
    values: Sequence[float] | np.ndarray = ()


@dataclass(frozen=True)
class Distribution(ABC):
    """A law of a positive time T. The abstract methods define it, and the others have defaults for a smooth law."""

    name: ClassVar[str]
    """The law's name in a model. A class that sets none is not registered."""
    forms: ClassVar[Sequence[tuple[str, ...]]]
    """The sets of parameters by which it may be given."""
    optional: ClassVar[tuple[str, ...]] = ()
    """Parameters that may be added to any form."""
    domains: ClassVar[Mapping[str, Domain]] = {}
    """Those of its parameters that `registry` does not list."""
    rules: ClassVar[Mapping[str, str]] = {}
    """If `improper` can hold: what to tell the user, by the first parameter of the form."""
    memoryless: ClassVar[bool] = False
    discrete: ClassVar[bool] = False

    @classmethod
    def of(cls, given: Given) -> "Distribution":
        """The law with the parameters of one form. Where they are improper, it may be any law at all."""
        return cls(**given)

    @classmethod
    def improper(cls, given: Given) -> Mask:
        """Where the parameters, each valid alone, make no law together."""
        return False

    @abstractmethod
    def tails(self, t: Numbers) -> Tails:
        """P(T > t) and P(T ≤ t), each to full relative precision."""

    @abstractmethod
    def density(self, t: Numbers) -> Numbers:
        """The density at t > 0. Atoms have none."""

    @abstractmethod
    def mean(self) -> Numbers:
        """The mean, which may be infinite."""

    @abstractmethod
    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        """The time by which the cumulative hazard, −ln P(T > t), is so much."""

    def corners(self) -> Sequence[Numbers]:
        """The times at which the tails jump, or the density jumps or bends."""
        return ()

    def support(self) -> tuple[Numbers, Numbers]:
        """The least and the greatest that T can be."""
        return 0.0, np.inf

    def samples(self) -> Sequence[Numbers]:
        """The values of a discrete law, which are equally likely and may repeat."""
        return ()

    def sampler(self, share: float) -> Sampler | None:
        """A direct way to draw with this share of the hazard. With none, draws come from `inverse_hazard`."""
        return None

    def sum_of(self, count: int, t: np.ndarray) -> Tails | None:
        """The tails and the density of a sum of so many times, if there is a formula. Otherwise they are convolved."""
        return None

    @property
    def constant_rate(self) -> Numbers | None:
        """The hazard rate of a memoryless law."""
        return None

    def from_origin(self) -> tuple[Numbers, "Distribution"]:
        """T as a fixed time and the law of the excess, on which numerical methods keep all their digits."""
        return 0.0, self

    def from_end(self) -> "Distribution":
        """The law of how far T falls short of its greatest value. One that ends must have this, or `sum_of`."""
        raise NotImplementedError

    def steep_times(self) -> np.ndarray:
        """Times that span a law with no end, where it is so narrow that a quadrature could step over it."""
        times = np.array(np.broadcast_arrays(*map(self.inverse_hazard, _MARKED_HAZARDS)))
        return times[:, (times[4] < 1.05 * times[3]) & np.isinf(self.support()[1])].ravel()

    def knots(self) -> np.ndarray:
        """The times, over all designs, at which a panel of a quadrature must end."""
        return np.unique(np.concatenate([self.steep_times(), *map(np.ravel, self.corners())]))

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values of a discrete law, and their chances."""
        values, counts = np.unique(np.array(self.samples(), float), return_counts=True)
        return values, counts / max(counts.sum(), 1)

    def time_by(self, chances: Numbers, late: bool = False) -> np.ndarray:
        """The times by which T has ended with these chances, or if `late`, beyond which it lasts with them.

        Bisection on the tails holds for chances so small that `inverse_hazard` would cancel.
        """
        low, high = np.full(np.shape(chances), -650.0), np.full(np.shape(chances), 650.0)
        for _ in range(45):
            middle = (low + high) / 2
            p, q, _ = self.tails(np.exp(middle))
            early = p > chances if late else q < chances
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.exp(high)


def times_around(centre: Numbers, width: Numbers) -> np.ndarray:
    """`steep_times` for a law whose logarithm has about this standard deviation."""
    centre, width = np.broadcast_arrays(centre, width)
    narrow = width < 0.02
    return (centre[narrow, None] * np.exp(width[narrow, None] * np.array([-30, -6, 0, 6]))).ravel()
