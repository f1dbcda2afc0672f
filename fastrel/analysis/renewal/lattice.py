"""Laws on equally spaced times, where a sum of independent times is a product of Fourier transforms.

An atom is shared among the four nearest points so that its first three moments are kept, and sums keep them too. So the
result is accurate wherever it is smooth over a few points, and its fourth differences show where it is not. Masses are
damped exponentially, lest late times wrap round onto early ones (Grübel and Hermesmeier, 1999, "Computation of compound
distributions I: aliasing errors and exponential tilting").

An array has one entry for each point of the transform, and its last few stand for the points before zero. A function of
time, such as a tail, is held halfway between each point and the next.
"""

import threading
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from fastrel.laws.distribution import Distribution
from fastrel.rounding import just_after

from ..solver import Memo
from .atoms import Atoms

TABLES = Memo(64 * 2**20)
"""What has been solved on lattices, which is too large to keep for every design of a sweep."""

ROUGHEST = 5e-6
"""The most roughness that a value may have, relatively."""

_MEAN_SQUARE = 1e-6
_LARGE = threading.Lock()
_BEFORE = 4  # points before zero
_MARGIN = 64  # points past the end
_WRAPPED = 30.0  # the logarithm of the damping over the whole transform


class Lattice:
    """Points from 0 to past the `end`. If it is `exact`, every atom is on one. `tilt` is more damping, by the hour."""

    def __init__(self, step: float, end: float, exact: bool = False, tilt: float = 0.0) -> None:
        self.step, self.exact, self.size = step, exact, int(end / step) + _MARGIN
        self._length = min(odd << (3 * self.size // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75))
        self.last = (self.size - 4) * step  # the latest time of an atom
        self.decay = _WRAPPED / self._length + tilt * step

    @property
    def points(self) -> np.ndarray:
        return np.arange(-_BEFORE, self.size)

    def masses(self, atoms: Atoms) -> np.ndarray:
        """The chance at each of the `points`. Atoms past them are left out."""
        kept = atoms[0] <= just_after(self.last)
        places, chances = atoms[0][kept] / self.step + _BEFORE, atoms[1][kept]
        if self.exact:
            return np.bincount(np.rint(places).astype(int), chances, _BEFORE + self.size)
        left = places.astype(int)
        x = places - left
        shares = [x * (x - 1) * (2 - x), 3 * (x * x - 1) * (x - 2), 3 * x * (x + 1) * (2 - x), x * (x * x - 1)]
        return np.bincount(
            (left + np.arange(-1, 3)[:, None]).ravel(), np.ravel(shares * chances) / 6, _BEFORE + self.size
        )

    def atoms_of(self, law: Distribution) -> Atoms:
        """A law's own atoms, or else those of a Gauss rule for its density, up to the last point."""
        if law.discrete:
            return law.atoms()
        (origin, excess), odds = law.from_origin(), np.exp(np.arange(-28, 46, 0.125))
        origin = float(origin)
        early, late = excess.time_by(odds[odds < 1] / 2), excess.time_by(0.5 / odds[odds >= 1], late=True)
        end = max(min(float(late[-1]), self.last - origin), 0.0)
        cells = np.arange(np.ceil(origin / self.step), (origin + end) / self.step) * self.step - origin
        graded = end * np.exp(np.arange(-40, 0, 0.125))
        edges = np.unique(
            np.concatenate([[0.0, end], early, late, cells, graded, np.array(excess.corners())]).clip(0, end)
        )
        lasting, ended = map(np.asarray, excess.tails(edges)[:2])
        totals = np.where(ended[1:] < 0.5, np.diff(ended), -np.diff(lasting))
        nodes, weights = np.polynomial.legendre.leggauss(3)
        times = edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2
        weights = weights * np.nan_to_num(excess.density(times), posinf=0.0) + 1e-300
        return origin + times.ravel(), (weights / weights.sum(axis=1, keepdims=True) * totals[:, None]).ravel()

    def transform(self, values: np.ndarray) -> np.ndarray:
        """The damped transform of values at the `points`."""
        padded = np.zeros(self._length)
        padded[self.points] = values * np.exp(-self.decay * self.points)
        return np.fft.rfft(padded)

    def invert(self, transform: np.ndarray, damped: bool = False) -> np.ndarray:
        """The values at the `points`."""
        values = np.fft.irfft(transform, self._length)[self.points]
        return values if damped else values * np.exp(self.decay * self.points)

    def room(self) -> AbstractContextManager[object]:
        """To be held while transforms are, so that threads do not all have large ones at once."""
        return _LARGE if self.size > 2**18 else nullcontext()

    def summing(self) -> np.ndarray:
        """The factor of a transform that turns masses into their running sums."""
        return -1 / np.expm1(-self.decay - 2j * np.pi / self._length * np.arange(self._length // 2 + 1))

    def as_tail(self, sums: np.ndarray) -> np.ndarray:
        """A tail from running sums of masses, which are a midpoint rule, and so fall short by a known amount."""
        return sums if self.exact else sums + np.pad(np.diff(sums, 2), 1) / 24

    def at(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """A function between the places where it is held."""
        if self.exact:
            return values[(times / self.step).astype(int) + _BEFORE]
        places = times / self.step + (_BEFORE - 0.5)
        left = places.astype(int)
        x, (a, b, c, d) = places - left, (values[left + i] for i in range(-1, 3))
        return b + x * (c - b + (x - 1) * ((2 - x) * (a - 2 * b + c) + (x + 1) * (b - 2 * c + d)) / 6)

    def roughness(self, values: np.ndarray, stride: int = 2) -> np.ndarray:
        """A quarter of the fourth differences: about the error near a jump, and far more where there is none."""
        for _ in range(4):
            values = values[stride:] - values[:-stride]
        return np.pad(np.abs(values) / 4, 2 * stride) * (not self.exact)

    def error_at(self, roughness: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The greatest roughness near each time."""
        return roughness[(times / self.step).astype(int)[:, None] + np.arange(2 * _BEFORE + 1)].max(axis=1)


def keeps_integrals(roughness: np.ndarray, areas: np.ndarray, squares: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """Whether an integral may end at each point, given the running sums of a function and of its square.

    Blurring keeps areas. It is felt only at the end, and in a product of two such functions, as for two units.
    """
    return (roughness <= ROUGHEST * areas + floor) & (np.cumsum(roughness**2) <= _MEAN_SQUARE * squares + floor**2)
