"""The sum of some lives that are each one of so many samples that the sum's values cannot be listed.

The smaller tail is found, as the chance that the lives' excesses over the least sample add up to little, or that their
shortfalls from the greatest do. Where few sums are that small, they are listed. Where many are, they blur, and the tail
comes from a `Lattice` that is tilted so that such sums are typical, which keeps its digits.
"""

import contextlib
import functools
import math

import numpy as np

from fastrel.arrays import Numbers
from fastrel.errors import LimitError
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails
from fastrel.rounding import just_after

from .atoms import NO_TIME, TOO_MANY, Atoms, add_atoms, chance_by, common_step, running_sums
from .lattice import ROUGHEST, TABLES, Lattice, keeps_integrals
from .sums import Sums

_MOST_TERMS = 2_100_000  # in one list of sums
_FEW_TERMS = 20_000  # in a list for an integral, which must then close in on each jump
_FEW_POINTS = 2**13  # in the first lattice for an integral
_JUMP = 2e-3  # the least share of a tail at which a panel of an integral ends


class _Side:
    """The lower tails of sums of some `atoms`, the first of which is zero."""

    def __init__(self, atoms: Atoms, tick: float) -> None:
        self.atoms, self.mean, self._tick = atoms, float(atoms[0] @ atoms[1]), tick

    def listed(self, count: int, most: int, end: float) -> Atoms:
        sums = NO_TIME
        for _ in range(count):
            sums = add_atoms(sums, self.atoms, most, end)
        return sums

    def at_points(self, count: int, times: np.ndarray) -> np.ndarray:
        """The chance that the sum is at most each time, to the full tolerance."""
        if count <= 4:
            with contextlib.suppress(LimitError):
                return self._from_halves(count, times)
        return np.array([self._at_point(count, t) for t in times.tolist()])

    def _from_halves(self, count: int, times: np.ndarray) -> np.ndarray:
        half = self.listed(count // 2, _MOST_TERMS, times.max())
        return chance_by(half, add_atoms(half, self.atoms, _MOST_TERMS, times.max()) if count % 2 else half, times)

    def _at_point(self, count: int, t: float) -> float:
        times = np.array([t])
        for points in (2**17, 2**19, 2**20):
            if t > 0:
                lattice, tail, noise = self._blurred(count, t, points)
                # A blurred staircase is right halfway along each stair.
                [value] = lattice.at(tail, (np.floor(times / self._tick) + 0.5) * self._tick)
                if lattice.error_at(lattice.roughness(tail) * max(count / 100, 1) + noise, times) <= ROUGHEST * value:
                    return float(value)
            with contextlib.suppress(LimitError):
                return float(self._from_halves(count, times)[0])
        raise LimitError(TOO_MANY)

    def _blurred(self, count: int, end: float, points: int) -> tuple[Lattice, np.ndarray, np.ndarray]:
        """A lattice, the tail on it, and the rounding error of that."""
        values, chances = self.atoms
        low, high = 0.0, 2 * count / end * (1 - math.log(chances[0]))
        for _ in range(20):
            weights = chances * np.exp(-(tilt := (low + high) / 2) * values)
            low, high = (tilt, high) if count * (weights @ values) > end * weights.sum() else (low, tilt)
        exact = self._tick < end <= points * self._tick
        lattice = Lattice(self._tick if exact else end / points, end, exact, low)
        life = lattice.transform(lattice.masses(self.atoms))
        damped = lattice.invert((life / life[0].real) ** count * lattice.summing(), damped=True)
        scale = np.exp(np.minimum(lattice.decay * lattice.points + count * math.log(life[0].real), 600))
        return lattice, lattice.as_tail(damped * scale), 1e-15 * count * damped.max() * scale

    def along(self, count: int, times: np.ndarray, cuts: tuple[float, float]) -> np.ndarray:
        """The same for integrals that end between the `cuts`. A table runs up to each rung of a ladder."""
        found, rungs = np.full(len(times), np.nan), 1
        for _ in range(6):
            pending = np.flatnonzero(np.isnan(found))
            depths = np.log2(count * self.mean / np.maximum(times[pending], self.atoms[0][1] / 2)).clip(0)
            ends = count * self.mean * 2 ** (-np.floor(depths * rungs) / rungs) * (1 + 1e-9)
            for end in np.unique(ends).tolist():
                own, within = pending[ends == end], (max(cuts[0], end / 2 ** (1 / rungs)), min(cuts[1], end))
                make = functools.partial(self._tabulated, count, end, within)
                places, tail = map(np.asarray, TABLES.get((self, count, end, within), make))
                if places.ndim:
                    found[own] = tail[np.searchsorted(places, times[own], side="right")]
                else:
                    found[own] = Lattice(float(places), end, bool(places == self._tick)).at(tail, times[own])
            if not np.isnan(found).any():
                return found
            rungs *= 4
        raise LimitError(TOO_MANY)

    def _tabulated(self, count: int, end: float, cuts: tuple[float, float]) -> tuple[Numbers, np.ndarray]:
        """The values of the sum, or else the step of a lattice, and the tail: NaN if rounding spoils a cut."""
        with contextlib.suppress(LimitError):
            values, chances = self.listed(count, _FEW_TERMS, end)
            return values, running_sums(chances)
        for points in (_FEW_POINTS * 4**i for i in range(4)):
            lattice, tail, noise = self._blurred(count, end, points)
            times, clear = lattice.points * lattice.step, tail > 1e7 * noise
            scale = tail[times <= end].max(initial=1e-300)
            rough, smooth = (each * (clear & (times <= end)) / scale for each in (lattice.roughness(tail, 1), tail))
            fine = keeps_integrals(rough, np.cumsum(smooth), np.cumsum(smooth**2))
            cut = (times >= cuts[0] - 2 * lattice.step) & (times <= cuts[1] + 2 * lattice.step) & (cuts[0] <= cuts[1])
            if fine[cut].all() and fine[-1]:
                return lattice.step, np.where((cut & ~clear & (noise > 1e-200)).any(), np.nan, tail)
        raise LimitError(TOO_MANY)

    def jumps(self, count: int, cuts: tuple[float, float]) -> np.ndarray:
        """Where the tail may rise by enough for an integral to feel: at the least sums, and at a few common steps."""
        end = count * self.mean
        least = self.along(count, np.clip([cuts[0]], 0, end), cuts)[0] / 10
        while True:
            try:
                values, chances = self.listed(count, _FEW_TERMS, end)
            except LimitError:
                end /= 1.5
                continue
            ticks = np.arange(1, min(count * self.atoms[0][-1] / self._tick, _FEW_POINTS)) * self._tick
            return np.append(values[chances > _JUMP * np.cumsum(chances).clip(least)], ticks[ticks > end])


class SampledSums(Sums):
    """With `missions`, the shortest and the longest, detail too fine to matter in an integral over time is blurred."""

    def __init__(self, life: Distribution, missions: tuple[float, float] | None) -> None:
        super().__init__(life)
        values, chances = life.atoms()
        self._least, self._greatest, self._missions, tick = values[0], values[-1], missions, common_step(values)
        self._early = _Side((values - values[0], chances), tick)
        self._late = _Side((values[-1] - values[::-1], chances[::-1]), tick)
        self._last: tuple[int, bytes, Tails] | None = None  # which the next count asks for again

    def knots(self, count: int) -> np.ndarray:
        if count == 1:
            return self.life.knots()
        return np.append(count * self._least + self._early.jumps(count, self._cuts(count)), count * self._greatest)

    def tails(self, count: int, times: np.ndarray) -> Tails:
        if count < 2:
            return super().tails(count, times)
        if (last := self._last) and last[:2] == (count, times.tobytes()):
            return last[2]
        excess, shortfall = just_after(times) - count * self._least, count * self._greatest - just_after(times)
        early, small = excess < count * self._early.mean, np.zeros(len(times))
        for side, own, hours in (
            (self._early, early & (excess >= 0), excess),
            (self._late, ~early & (shortfall > 0), shortfall),
        ):
            if own.any() and self._missions:
                cuts = self._cuts(count) if side is self._early else (0.0, -1.0)
                small[own] = side.along(count, hours[own], cuts).clip(0, 1)
            elif own.any():
                small[own] = side.at_points(count, hours[own])
        found = Tails(np.where(early, 1 - small, small), np.where(early, small, 1 - small), 0 * times)
        self._last = count, times.tobytes(), found
        return found

    def _cuts(self, count: int) -> tuple[float, float]:
        """The excesses of the sum at which the missions end."""
        shortest, longest = self._missions or (0.0, np.inf)
        return shortest - count * self._least, longest - count * self._least
