"""The reliability of a group with warm spares of any law, without repair.

A spare that is tried at the time s has aged d · s, where d is the dormancy. With the life L, it has either failed
already, or serves until L + (1 − d) s. So the time by which one place in service has used up j units obeys

    T₁ = L,   Tⱼ₊₁ = max(Tⱼ, L + (1 − d) Tⱼ).

A spare's life is unknown until it is tried, so the places are independent, and are joined just as for cold spares.
With F and f the law of life, and φ either tail of Tⱼ, that of Tⱼ₊₁ is

    F(d t) φ(t) + ∫ f(u) φ((t − u) / (1 − d)) du, over d t < u < t,

plus 1 − F(t) for the chance of lasting. The density obeys the same, with the integral divided by 1 − d. Each Tⱼ is
tabulated from the one before, as in `sums`, over its excess above the least that it can be.
"""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from fastrel.arrays import Numbers
from fastrel.errors import LimitError
from fastrel.kernels.renewal.chebyshev import Panels
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails
from fastrel.laws.uniform import Uniform

from ..solver import View
from .atoms import Atoms, merged
from .convolution import ColdStandby
from .sums import FLOOR, ListedSums, Sums, unlogged
from .tabulation import tabulate

_ROUGH = 4  # the order of a corner, past which it is too slight to need a cut
_MOST_CORNERS = 24
_SPAN = 4.25  # of the tanh-sinh rule, whose outermost nodes are then within 1e-47 of the ends
_TOLERANCE = 1e-7  # on the difference of two rules, of which the finer is far better
_FINEST = 2.0**-10
_REACH = 90  # how far a table goes past the median, in the logarithm of time
_LAST_DIGITS = 13  # how near it goes to the end of a law that has one, in the same measure
_MOST_TIMES = 1200  # in one round of a table, past which its panels only multiply
_FEW_TIMES = 200  # which are quicker to integrate than to tabulate


class WarmStandby(ColdStandby):
    """As `ColdStandby`, with spares that age at `dormancy` times the pace."""

    def __init__(
        self, life: Distribution, dormancy: float, need: int, spares: int, switch: float, fails: float, view: View
    ) -> None:
        super().__init__(life, need, spares, switch, fails)
        self._dormancy, self._view = dormancy, view

    @functools.cached_property
    def _sums(self) -> Sums:
        if self._life.discrete:
            return _listed(self._life, self._dormancy)
        last = None if self._view.curve else self._spares + 1
        return _WarmSums(self._life, _first_unit(self._life, self._dormancy, self._view.frequency), last)

    def mttf(self) -> float:
        """Of the whole group, for a fixed or empirical life, whose curve is level between its knots."""
        edges = np.append(0.0, self.knots)
        return float(np.diff(edges) @ self.at((edges[:-1] + edges[1:]) / 2).p)


class _ListedWarmSums(ListedSums):
    def __init__(self, life: Distribution, dormancy: float) -> None:
        super().__init__(life)
        self._dormancy = dormancy

    def _one_more(self, atoms: Atoms) -> Atoms:
        (times, chances), (lives, shares) = atoms, self.life.atoms()
        ends = np.maximum(times, lives[:, None] + (1 - self._dormancy) * times)
        return merged(ends.ravel(), np.outer(shares, chances).ravel())


_listed = functools.lru_cache(maxsize=16)(_ListedWarmSums)


class _WarmSums(Sums):
    """The `last` of them, which no other rests on, needs no table for a few times."""

    def __init__(self, life: Distribution, first: "_Exhaustion", last: int | None) -> None:
        super().__init__(life)
        self._times, self._last = [first], last

    def _after(self, count: int) -> "_Exhaustion":
        with self._lock:
            while len(self._times) < count:
                self._times.append(self._times[-1].following())
        return self._times[count - 1]

    def knots(self, count: int) -> np.ndarray:
        time = self._after(count)
        return np.append(time.origin + np.array(list(time.corners)), time.stretch * self.life.steep_times())

    def tails(self, count: int, times: np.ndarray) -> Tails:
        if count < 2:
            return super().tails(count, times)
        time = self._after(count)
        direct = count == self._last and len(times) <= _FEW_TIMES
        rows = time.at(times - time.origin, direct)
        return Tails(rows[1], rows[0], rows[2] if len(rows) > 2 else 0 * times)


class _Exhaustion:
    """The law of one Tⱼ: its `origin`, plus an excess of at most `width`. That of T₁ has none `before` it.

    Its rows are the chances of having ended and of lasting, and the density if that is asked for. `corners` has the
    order of each excess at which they are not smooth. Tⱼ is about `stretch` times a life.
    """

    def __init__(self, life: Distribution, dormancy: float, density: bool, before: "_Exhaustion | None" = None) -> None:
        self._life, self._dormancy, self._density, self._before = life, dormancy, density, before
        self._next: _Exhaustion | None = None
        self._lock = threading.Lock()
        origin, self._excess = _from_least(life)
        self.origin, self.width, self.stretch = float(origin), float(self._excess.support()[1]), 1.0
        self._own = [0.0, *map(float, self._excess.corners()), *[self.width] * (self.width < np.inf)]
        self.corners = dict.fromkeys(self._own, 1)
        # What a table may drop below its floor is noise in the next, whose own floor is therefore higher.
        self._floor: float = 4 * before._floor if before else FLOOR
        self._gap = self.origin
        if before is None:
            self._quartiles = self._excess.time_by(np.array([0.25, 0.5, 0.75]))
            return
        # The origin moves on by the gap, and a spare that is tried at the excess y has aged d · y − gap past its own.
        self._quartiles, self._gap = before._quartiles, before._gap * (1 - dormancy)
        self.origin, self.stretch = before.origin + self._gap, 1 + (1 - dormancy) * before.stretch
        self.width += (1 - dormancy) * before.width if dormancy < 1 else 0.0
        self.corners = self._corners_after(before)

    def following(self) -> "_Exhaustion":
        with self._lock:
            self._next = self._next or _Exhaustion(self._life, self._dormancy, self._density, self)
        return self._next

    def _corners_after(self, before: "_Exhaustion") -> dict[float, int]:
        pace, gap = self._dormancy, self._gap
        found = [(1, 0.0), *[(1, self.width)] * (self.width < np.inf)]
        found += [(2, (own + gap) / pace - gap) for own in self._own]
        for corner, order in before.corners.items():
            found += [(order, corner - gap)] * (pace * corner > gap)
            found += [(order + 1, own + (1 - pace) * corner) for own in self._own if own >= pace * corner - gap]
        corners: dict[float, int] = {}
        for order, corner in sorted(found):
            is_new = not any(math.isclose(corner, other, rel_tol=1e-9) for other in corners)
            if is_new and 0 <= corner <= self.width and order <= _ROUGH and len(corners) < _MOST_CORNERS:
                corners[corner] = order
        return corners

    def at(self, excess: np.ndarray, direct: bool = False) -> np.ndarray:
        """The rows at these excesses, from the table unless `direct`."""
        inside = (excess > 0) & (excess < self.width)
        rows = np.array([excess > 0, excess <= 0, 0 * inside][: 2 + self._density], float)
        times = excess[inside]
        if self._before is None:
            lasting, ended, _ = self._excess.tails(times)
            rows[:, inside] = [ended, lasting, self._excess.density(times)] if self._density else [ended, lasting]
        elif direct:
            rows[:, inside] = self._integrals(times)
        elif len(times):
            rows[:, inside] = unlogged(self._table, self._place(times), len(rows), both_ends=True)
        return rows

    def _place(self, excess: np.ndarray) -> np.ndarray:
        """The table's coordinate, in which the rows are nearly powers towards both ends."""
        return np.log(excess) - (np.log(self.width - excess) if self.width < np.inf else 0.0)

    @functools.cached_property
    def _table(self) -> Panels:
        low, median, high = np.log(self._quartiles)
        if self.width < np.inf:
            marks = np.array([-60, -8, -2, 0, 2, 6, _LAST_DIGITS])
        else:
            first = max(math.log(self._excess.time_by(FLOOR / 1e10)), median - 240)
            last = min(math.log(self._excess.time_by(FLOOR / 1e10, late=True) * self.stretch), median + _REACH)
            marks = median + math.log(self.stretch) + min(high - low, 1.0) * np.sinh(np.arange(-9.0, 10))
            marks = np.append(marks.clip(first, last), [first, last])
        corners = self._place(np.array([corner for corner in self.corners if 0 < corner < self.width]))
        edges = np.unique(np.append(marks, corners.clip(marks.min(), marks.max())))

        def rows(odds: np.ndarray) -> np.ndarray:
            if len(odds) > _MOST_TIMES:
                raise LimitError("the life of so many warm spares is too sharp to tabulate. Use simulate.")
            return self._integrals(odds if self.width == np.inf else self.width * odds / (1 + odds))

        return tabulate(rows, edges[np.diff(edges, prepend=-np.inf) > 1e-9], self._floor)

    def _integrals(self, excess: np.ndarray) -> np.ndarray:
        before, life, slack = self._before, self._excess, 1 - self._dormancy
        assert before
        aged = np.maximum(self._dormancy * excess - slack * self._gap, 0.0)
        rows = life.tails(aged).q * before.at(excess + self._gap)
        rows[1] += life.tails(excess).p
        if not slack:  # every unit ages alike, so the integral has shrunk to a point
            rows[2:] += life.density(excess) * before.at(excess)[0]
            return rows
        # The last life takes u, and the earlier ones the rest. Both are cut at their corners and about their medians.
        low, median, high = self._quartiles
        marks = [median] if high > 1.2 * low else [median - 4 * (high - low), median, median + 4 * (high - low)]
        own = np.array([*self._own, *marks])
        earlier = slack * np.array([*before.corners, *(before.stretch * mark for mark in marks)])
        y, latest = excess[:, None], np.minimum(excess, life.support()[1])[:, None]
        # Each cut is held as u and as the rest, since either may be too small to get from the other.
        u = np.hstack([aged[:, None], own + 0 * y, y - earlier])
        rest = np.hstack([np.minimum(slack * (y + self._gap), y), y - own, earlier + 0 * y])
        u, rest = (
            u.clip(np.minimum(u[:, :1], latest), latest),
            rest.clip(y - latest, np.maximum(rest[:, :1], y - latest)),
        )
        order = np.lexsort((-rest, u))
        u, rest = np.take_along_axis(u, order, 1), np.take_along_axis(rest, order, 1)
        widths = np.where(u[:, 1:] < rest[:, :-1], np.diff(u), -np.diff(rest))
        time, piece = np.nonzero(widths > 0)
        starts, ends, widths = u[time, piece, None], rest[time, piece + 1, None], widths[time, piece, None]

        def weighed(pieces: np.ndarray, share: np.ndarray, weights: np.ndarray) -> np.ndarray:
            width = widths[pieces]
            density = life.density(np.maximum(starts[pieces] + width * share, 1e-300)) * width
            found = (before.at((ends[pieces] + width * share[::-1]) / slack) * density) @ weights
            found[2:] /= slack
            return found

        return _tanh_sinh(weighed, time, rows, self._floor)


_first_unit = functools.lru_cache(maxsize=64)(_Exhaustion)


def _from_least(life: Distribution) -> tuple[Numbers, Distribution]:
    """The least that a life can be, and the law of its excess. A uniform law gives no origin by itself."""
    return (life.low, Uniform(0.0, life.high - life.low)) if isinstance(life, Uniform) else life.from_origin()


def _tanh_sinh(
    weighed: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
    time: np.ndarray,
    known: np.ndarray,
    floor: float,
) -> np.ndarray:
    """`known[row, time]` plus integrals over pieces, each of which belongs to one `time`.

    `weighed(pieces, shares, weights)` sums some nodes, which lie at these shares of each piece, symmetrically.
    """
    sums, pending, step = np.zeros((len(known), len(time))), np.arange(len(time)), 0.25
    places, totals = np.arange(-_SPAN, _SPAN + step / 2, step), known
    while len(pending):
        if step < _FINEST:
            raise LimitError("a convolution did not converge. Use simulate.")
        share = 1 / (1 + np.exp(-np.pi * np.sinh(places)))
        weights = share * share[::-1] * step * np.pi * np.cosh(places)
        batches, coarse = np.array_split(pending, len(pending) * len(places) // 2**15 + 1), sums[:, pending]
        sums[:, pending] = coarse / 2 + np.hstack([weighed(batch, share, weights) for batch in batches])
        totals = known + np.array([np.bincount(time, row, known.shape[1]) for row in sums])
        if step < 0.1:
            # An earlier table drops to nothing below the floor, and no step is fine enough for that jump.
            allowed = _TOLERANCE * totals[:, time[pending]] + floor * (1e-3 if step > 0.01 else 10)
            pending = pending[(np.abs(sums[:, pending] - coarse) > allowed).any(axis=0)]
        places, step = np.arange(-_SPAN + step / 2, _SPAN, step), step / 2
    return totals
