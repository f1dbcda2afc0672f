"""The laws of the sums S₁, S₂, … of independent lives: Sⱼ = Sⱼ₋₁ + T, so that fⱼ(t) = ∫ fⱼ₋₁(t − u) f(u) du.

A law with a formula for its sums gives them itself, and those of a discrete law are listed. Any other sum is tabulated
from the one before, in logarithms, so that both tails keep their relative precision down to `FLOOR`. Integrals are
taken by the trapezoid rule on a stretched axis, which converges faster than any power of its step (Takahasi and Mori,
1974, "Double exponential formulas for numerical integration"), so that halving the step bounds the error.

Times are vectors. A table has three functions: the density, the chance of having ended, and the chance of lasting.
"""

import functools
import math
import threading
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from fastrel.errors import LimitError
from fastrel.kernels.renewal.chebyshev import Panels
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails
from fastrel.rounding import just_after

from .atoms import NO_TIME, Atoms, add_atoms
from .tabulation import tabulate, values_at

FLOOR = 1e-200
_MOST_ATOMS = 20_000_000
_WIDEST = 417  # the range of a table, in the logarithm of time
_ROUGH = 4  # lives, past whose sum the corners are too slight to need a panel's edge


@functools.lru_cache(maxsize=64)
def sums_of(life: Distribution) -> "Sums":
    if life.discrete:
        return ListedSums(life)
    if life.from_origin()[1].sum_of(1, np.ones(1)):
        return Sums(life)
    return _BoundedSums(life) if life.support()[1] < np.inf else _SmoothSums(life)


class Sums:
    """Those of a law that has a formula for them. Each life is the `origin` and an `excess`, which alone is summed."""

    def __init__(self, life: Distribution) -> None:
        self.life, (self.origin, self.excess) = life, life.from_origin()
        self._lock = threading.RLock()

    def knots(self, count: int) -> np.ndarray:
        """Where the law of the sum of so many lives is not smooth."""
        low, high = self.life.support()
        return count * self.life.knots() if high == np.inf else count * low + (high - low) * np.arange(count + 1)

    def at(self, count: int, times: np.ndarray) -> np.ndarray:
        """Rows: the chance that life number `count` is in progress, that it has ended, and the density of its end."""
        earlier, later = self.tails(count - 1, times), self.tails(count, times)
        running = np.where(earlier.q < 0.5, earlier.q - later.q, later.p - earlier.p)
        return np.array([np.maximum(running, 0), later.q, later.frequency])

    def tails(self, count: int, times: np.ndarray) -> Tails:
        if count < 2:
            return self.life.tails(times)._replace(frequency=self.life.density(times)) if count else Tails(0.0, 1.0)
        return self._of_excess(count, np.maximum(times - count * self.origin, 0.0))

    def _of_excess(self, count: int, times: np.ndarray) -> Tails:
        found = self.excess.sum_of(count, times)
        assert found
        return found


class ListedSums(Sums):
    def __init__(self, life: Distribution) -> None:
        super().__init__(life)
        self._atoms = [NO_TIME]

    def knots(self, count: int) -> np.ndarray:
        with self._lock:
            while len(self._atoms) <= count:
                self._atoms.append(self._one_more(self._atoms[-1]))
        return self._atoms[count][0]

    def _one_more(self, atoms: Atoms) -> Atoms:
        return add_atoms(atoms, self.life.atoms(), _MOST_ATOMS)

    def tails(self, count: int, times: np.ndarray) -> Tails:
        places, chances = np.searchsorted(self.knots(count), just_after(times), side="right"), self._atoms[count][1]
        lasting, ended = np.append(np.cumsum(chances[::-1])[::-1], 0), np.append(0, np.cumsum(chances))
        return Tails(lasting[places], ended[places], 0 * times)


class _TabulatedSums(Sums):
    """Each table is made from the one before, when it is first needed."""

    def __init__(self, life: Distribution) -> None:
        super().__init__(life)
        self._tables: list[Panels] = []

    def table(self, count: int) -> Panels:
        with self._lock:
            while len(self._tables) < count - 1:
                self._tables.append(self._tabulated(len(self._tables) + 2))
        return self._tables[count - 2]

    def _tabulated(self, count: int) -> Panels:
        raise NotImplementedError


class _SmoothSums(_TabulatedSums):
    """For a law with no end, tabulated over ln t. The density is held as t · f(t).

    With no origin, the third function is the chance that the last life is in progress, which spares a subtraction.
    """

    @functools.cached_property
    def _range(self) -> np.ndarray:
        """The logarithms of the earliest time that matters, of the quartiles, and of the latest."""
        early = np.log(self.excess.time_by(np.array([1e-14, 0.25, 0.5, 0.75])))
        return np.append(early, math.log(self.excess.time_by(FLOOR / 1e10, late=True)))

    @functools.cached_property
    def _reach(self) -> float:
        """How far a table may go. That of a heavy tail must stop before its density underflows."""
        first, *_, quartile, last = self._range
        logs = np.arange(quartile + 100, min(last, first + _WIDEST))
        return float(logs[self.excess.density(np.exp(logs)) < 1e-280].min(initial=first + _WIDEST))

    def at(self, count: int, times: np.ndarray) -> np.ndarray:
        *_, quartile, last = self._range
        # A heavy tail is tabulated as far as there is room, which must be well past any time that is asked for.
        if count > 1 and last > self._reach and max(np.log(times.max()), quartile + 100) > self._reach:
            raise LimitError("a life is spread over too many powers of ten to convolve. Use simulate.")
        if self.origin or count == 1:
            return super().at(count, times)
        return np.array(self._of_excess(count, times))

    def _of_excess(self, count: int, times: np.ndarray) -> Tails:
        density, ended, lasting = unlogged(self.table(count), np.log(positive := np.maximum(times, 1e-300)), 3)
        inside = (times > 0) & (np.log(positive) <= self.table(count).edges[-1])
        return Tails(np.where(inside, lasting, times <= 0), ended * (times > 0), density / positive * inside)

    def _tabulated(self, count: int) -> Panels:
        life, (first, *quartiles, last) = self.excess, self._range
        last = min(last, self._reach)
        start = max(math.log(life.time_by(FLOOR / 1e10)), quartiles[1] - 240)
        centre, narrow = quartiles[1] + math.log(count), min(quartiles[2] - quartiles[0], 1.0)
        marks = np.append(centre + narrow * np.sinh(np.arange(-9.0, 10)), quartiles[1] + math.log(count - 1))
        edges = np.unique(np.append(marks, [-np.inf, np.inf]).clip(start, last + math.log(count)))

        def weighed(times: np.ndarray, places: np.ndarray, step: float) -> np.ndarray:
            # The earlier lives take the share 1 / (1 + e^−z) of the time.
            z = math.log(count - 1) + narrow * np.sinh(places)
            share, rest = 1 / (1 + np.exp(-z)), 1 / (1 + np.exp(z))
            earlier, own = np.maximum(times[:, None] * share, 1e-300), np.maximum(times[:, None] * rest, 1e-300)
            if count == 2:
                before = earlier * life.density(earlier)
            else:
                before = unlogged(self.table(count - 1), np.log(earlier), 1)[0]
            lasting, ended, _ = life.tails(own)
            integrands = before * np.array([own * life.density(own), ended * rest, lasting * rest])
            return integrands @ (step * narrow * np.cosh(places))

        def integrals(times: np.ndarray) -> np.ndarray:
            sums = _trapezoid(weighed, times, math.asinh((33 + last - first) / narrow))
            if self.origin:
                sums[2] += (life.tails(times) if count == 2 else self._of_excess(count - 1, times)).p
            return sums

        return tabulate(integrals, edges, FLOOR)


class _BoundedSums(_TabulatedSums):
    """For a law that ends, at the excess W. A sum of n is tabulated over ln x, where x = t / (nW − t).

    Each integral is cut at the corners of its two factors. Past the middle, the sum is that of the lives' shortfalls
    from W, so that both ends keep their digits.
    """

    def knots(self, count: int) -> np.ndarray:
        return np.append(super().knots(count), _corners(self.excess, count) + count * self.origin)

    def _of_excess(self, count: int, times: np.ndarray) -> Tails:
        rest = count * self.excess.support()[1] - times
        inside = (times > 0) & (rest > 0)
        density, ended, lasting = self._within(count, np.where(inside, times, 1.0), np.where(inside, rest, 1.0))
        return Tails(np.where(inside, lasting, rest > 0), np.where(inside, ended, times > 0), density * inside)

    def _within(self, count: int, times: np.ndarray, rest: np.ndarray) -> np.ndarray:
        """The three functions of a sum of two or more, at times that are `rest` short of the end."""
        values = unlogged(self.table(count), np.log(times) - np.log(rest), 3, both_ends=True)
        values[0] /= self.excess.support()[1]
        return values

    def _tabulated(self, count: int) -> Panels:
        def integrals(x: np.ndarray) -> np.ndarray:
            sums, late = np.empty((3, len(x))), x > 1
            sums[:, ~late] = self._first_half(count, x[~late], from_end=False)
            sums[:, late] = self._first_half(count, 1 / x[late], from_end=True)[[0, 2, 1]]
            return sums

        end, marks = count * self.excess.support()[1], [np.array([-40, -8, -2, 0, 2, 8, 40])]
        for sign, law in ((1, self.excess), (-1, self.excess.from_end())):
            early = np.array([corner for corner in _corners(law, count) if 0 < corner < end / 2])
            marks.append(sign * np.log(early / (end - early)).clip(-40))
        return tabulate(integrals, np.unique(np.concatenate(marks)), FLOOR)

    def _first_half(self, count: int, x: np.ndarray, from_end: bool) -> np.ndarray:
        """The three functions where x ≤ 1, for the sum of the lives or else of their shortfalls."""
        life, end = self.excess.from_end() if from_end else self.excess, self.excess.support()[1]
        own, before = _corners(life, 1), _corners(life, count - 1)

        def earlier(times: np.ndarray) -> np.ndarray:
            if count == 2:
                return np.array([life.density(times), *life.tails(times)[1::-1]])
            rest = np.maximum((count - 1) * end - times, 1e-300)
            return self._within(count - 1, rest, times)[[0, 2, 1]] if from_end else self._within(count - 1, times, rest)

        def weighed(times: np.ndarray, places: np.ndarray, step: float) -> np.ndarray:
            # The last life takes u hours. Axes: time, stretch between two cuts, node.
            t = times[:, None]
            cuts = np.sort(np.hstack([own + 0 * t, t - before]).clip(0, np.minimum(t, end)))
            share, spare = (1 / (1 + np.exp(sign * np.pi * np.sinh(places))) for sign in (-1, 1))
            low, high = cuts[:, :-1, None], cuts[:, 1:, None]
            u, weights = low + (high - low) * share, (high - low) * share * spare * step * np.pi * np.cosh(places)
            found = earlier(np.maximum(t[..., None] - high + (high - low) * spare, 1e-300))
            return (found * life.density(np.maximum(u, 1e-300)) * weights).sum(axis=(2, 3))

        times = count * end * x / (1 + x)
        density, ended, lasting = _trapezoid(weighed, times, 3.0)
        return np.array([density * end, ended, lasting + life.tails(times).p])  # the last life may outlast t by itself


def _corners(life: Distribution, count: int) -> np.ndarray:
    """The sums of the corners of so many lives that end, as far as those must be marked."""
    own = np.unique([0.0, life.support()[1], *life.corners()])
    sums = combinations_with_replacement(own, count) if count <= _ROUGH else [(0.0,), (count * own[-1],)]
    return np.unique(list(map(sum, sums)))


def _trapezoid(
    weighed: Callable[[np.ndarray, np.ndarray, float], np.ndarray], times: np.ndarray, span: float
) -> np.ndarray:
    """Three integrals at each time, over places from −span to span. `weighed(times, places, step)` sums some nodes."""
    step, sums = 0.1, np.zeros((3, len(times)))
    places, pending = np.arange(-span, span, step), np.arange(len(times))
    grid = places
    while len(pending):
        if len(grid) > 2**17:
            raise LimitError("a convolution did not converge. Use simulate.")
        pieces = np.array_split(times[pending], len(pending) * len(places) // 2**16 + 1)
        before = sums[:, pending]
        sums[:, pending] = before / 2 + np.hstack([weighed(piece, places, step) for piece in pieces])
        if len(grid) > 100 * span:
            # An earlier table drops to nothing below the floor, and no step is fine enough for that jump.
            noise = FLOOR / 1e3 if len(grid) < 2**13 else 10 * FLOOR
            pending = pending[(np.abs(sums[:, pending] - before) > 1e-7 * before + noise).any(axis=0)]
        step /= 2
        places = grid + step
        grid = np.append(grid, places)
    return sums


def unlogged(table: Panels, logs: np.ndarray, functions: int, both_ends: bool = False) -> np.ndarray:
    """The first few functions. Before the table's start, and perhaps past its end, each goes on as a power."""
    values = values_at(table, logs, functions)
    for edge, inner in [table.edges[:2], table.edges[:-3:-1]][: 1 + both_ends]:
        step = (inner - edge) / 4
        slopes = np.diff(values_at(table, np.array([edge, edge + step]), functions)).ravel() / step
        values = values + np.multiply.outer(slopes, np.where((logs - edge) * step < 0, logs - edge, 0))
    return np.exp(values)
