"""A stiff Markov chain at late times, from a few hundred long steps of random length (Erlangisation).

After k steps of `kernels/markov/resolvent.py`, a reward f has the mean aₖ = E f(Tₖ), where Tₖ is a sum of k exponential
times with the mean h. That is f near k · h, slightly blurred. The blur is undone by a weighted sum of some aₖ around
k = t / h, whose weights are exact where f is a polynomial. This extrapolates the inversion formula of Post and Widder
(Widder, 1941, "The Laplace Transform"). A second sum, of a lower order, checks it.

A reward that falls as e^−θt is far from a polynomial, but aₖ · (1 + θh)ᵏ are the same means for f(t) · e^θt, with steps
of the mean h / (1 + θh). So each time takes the θ that makes its reward level, and far tails keep their digits.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fastrel.kernels.markov.resolvent import Envelope, factor_rows, take_steps
from fastrel.kernels.markov.uniformisation import DOWN, UP, Chain

_STEPS = 128  # a time is reached in from so many steps to twice as many
_FEWEST, _MOST = 96, 1100  # steps, at the middle of a sum
_SIDE = 10  # terms on either side of the middle
_TOLERANCE = 1e-8  # on the sum of the lower order
_MASS = 1e290  # stands for a chance of 1, since the steps pass through chances far below those that they give
_MOST_OPERATIONS = 3e9
_MOST_ENTRIES = 2e7
_WORK_PER_CALL = 2e8


class _Series(NamedTuple):
    """`means[step, reward]` for one length of step, and the states' `chances` after the last."""

    means: np.ndarray
    chances: np.ndarray


class Resolvent:
    """A chain's rewards at late times. `failing` is the rate of system failure in each state.

    `cost` is roughly that of each octave of time, in transitions of uniformisation, or infinity if it is too much.
    """

    def __init__(self, chain: Chain, failing: np.ndarray) -> None:
        # The states that absorb are left out of the matrix, since every other may lead to them.
        kept = chain.up if chain.absorbing else np.ones(len(chain.up), bool)
        sources, place = np.repeat(np.arange(len(kept)), np.diff(chain.starts)), np.cumsum(kept) - 1
        within, size = kept[chain.targets], int(kept.sum())
        rows, columns = place[sources[within]], place[chain.targets[within]]
        high = np.arange(1, size + 1)
        np.maximum.at(high, np.minimum(rows, columns), np.maximum(rows, columns) + 1)
        high = np.maximum.accumulate(high)
        low = np.searchsorted(high, np.arange(size), side="right")
        self._envelope = Envelope(low, high, np.cumsum(high - low) - high)
        self._places, self._rates = self._envelope.offsets[rows] + columns, chain.rates[within]
        self._entries, self._operations = int((high - low).sum()), np.cumsum((np.arange(size) - low) ** 2.0)
        self._absorbed = failing[kept] * chain.absorbing
        self._units = np.array([1.0, 1.0, failing.max() or 1.0, 1.0])
        self._rewards = np.column_stack([chain.up, ~chain.up, failing, chain.failed])[kept] / self._units
        self._series: dict[int, _Series] = {}
        self.cost = math.inf
        if size and self._operations[-1] <= _MOST_OPERATIONS and self._entries <= _MOST_ENTRIES:
            self.cost = 3e5 + (self._operations[-1] + 2 * _STEPS * (self._entries + 100 * size)) / 10

    @property
    def nbytes(self) -> int:
        series = [array for each in self._series.copy().values() for array in each]
        return sum(array.nbytes for array in (self._places, self._rates, self._rewards, *series))

    def rewards(self, times: np.ndarray) -> np.ndarray:
        """An array [reward, time], with NaN at a time whose sums have not converged."""
        shares, octaves = np.frexp(times)
        rewards = np.full((4, len(times)), np.nan)
        pending = times < 1e200 / max(self._rates.max(initial=0), self._units.max())
        for halved in (0, 1):  # shorter steps blur less, and pass through chances that are less small
            for octave in np.unique(octaves[pending]).tolist():
                own = pending & (octaves == octave)
                rewards[:, own] = self._in_octave(octave - halved, (2 << halved) * _STEPS * shares[own])
            pending &= np.isnan(rewards).any(axis=0)
        return rewards * self._units[:, None] / (rewards[UP] + rewards[DOWN])

    def _in_octave(self, octave: int, counts: np.ndarray) -> np.ndarray:
        """The rewards at the times that are so many of this octave's mean steps."""
        step, factors, wanted = math.ldexp(0.5 / _STEPS, octave), None, _reach(int(counts.max()) + 8)
        series = self._series.get(octave, _Series(_MASS * self._rewards[:1], _MASS * np.eye(1, len(self._rewards))))
        while True:
            while len(series.means) < wanted:
                factors = factors or self._factored(step)
                series = self._series[octave] = self._extended(series, step, factors, wanted)
            middles = [_middles(means, counts) for means in series.means.T]
            wanted = min(_reach(int(np.max(middles))), len(series.means) + 2 * _STEPS)
            if wanted <= len(series.means):
                return np.array([_unblurred(*each, counts) for each in zip(series.means.T, middles, strict=True)])

    def _factored(self, step: float) -> tuple[np.ndarray, np.ndarray]:
        matrix = np.bincount(self._places, self._rates * step, self._entries).astype(float, copy=False)
        totals = 1 + self._absorbed * step
        end = len(totals)
        while end:
            first = int(np.searchsorted(self._operations, self._operations[end - 1] - _WORK_PER_CALL))
            factor_rows(self._envelope, matrix, totals, first, end)
            end = first
        return matrix, totals

    def _extended(self, series: _Series, step: float, factors: tuple[np.ndarray, np.ndarray], wanted: int) -> _Series:
        count = min(wanted - len(series.means), int(_WORK_PER_CALL / (self._entries + 100 * len(self._rewards))) + 1)
        chances = np.repeat(series.chances, count + 1, axis=0)
        take_steps(self._envelope, *factors, chances)
        # Sums along rows, unlike a matrix product, round alike however the steps were cut up.
        means = np.column_stack([(chances[1:] * reward).sum(axis=1) for reward in self._rewards.T])
        if self._absorbed.any():
            lost = (chances[1:] * (self._absorbed * step)).sum(axis=1)
            means[:, DOWN] = np.cumsum(np.append(series.means[-1, DOWN], lost))[1:]
        return _Series(np.concatenate([series.means, means]), chances[-1:].copy())


def _spacing(middles: np.ndarray) -> np.ndarray:
    """The steps between the terms of a sum. Closer terms would cancel more, and wider ones fit worse."""
    return np.rint(0.55 * np.sqrt(middles)).astype(int)


def _reach(middle: int) -> int:
    """The length of series that a sum needs."""
    return middle + _SIDE * int(_spacing(np.array(middle))) + 2


def _middles(means: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each count t / h, the first k at which θ = k / t − 1 / h levels the means, or at which they have run out."""
    means = means[_FEWEST : _MOST + 1]
    steps = np.arange(_FEWEST, _FEWEST + len(means) - 1)
    levelled = np.divide(means[1:], means[:-1], out=np.full(len(steps), np.inf), where=means[1:] > 1e-280) * steps
    return _FEWEST + np.searchsorted(np.maximum.accumulate(levelled), counts)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _unblurred(means: np.ndarray, middles: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """One reward at each count, or NaN where the two sums disagree."""
    offsets, growth = _spacing(middles)[:, None] * np.arange(-_SIDE, _SIDE + 1), middles / counts
    terms = means[middles[:, None] + offsets] / means[middles, None] * growth[:, None] ** offsets
    fine, coarse = ((terms * _weights(side)[middles - _FEWEST]).sum(axis=1) for side in (_SIDE, _SIDE - 2))
    blurred = np.exp(np.log(means[middles]) - math.log(_MASS) + middles * np.log(growth) - (middles - counts))
    return np.where(blurred < 1e-280, 0.0, np.where(np.abs(fine - coarse) <= _TOLERANCE * fine, fine * blurred, np.nan))


@functools.cache
def _weights(side: int) -> np.ndarray:
    """[middle, term]: the weights that are exact for polynomials, with so many terms on either side of the middle.

    The mean of tʲ after k steps is hʲ · k(k + 1)…(k + j − 1). So around a middle m, the weights must have the moments
    of a law whose cumulants are m, −m, m, −m, ….
    """
    middles, places = np.arange(_FEWEST, _MOST + 1), np.arange(-side, side + 1.0)
    cumulants = [-middles * (-1.0 / _spacing(middles)) ** j for j in range(len(places))]
    moments = [np.ones(len(middles))]
    for n in range(1, len(places)):
        terms = (math.comb(n - 1, j - 1) * cumulants[j] * moments[n - j] for j in range(2, n + 1))
        moments.append(sum(terms, np.zeros(len(middles))))
    others = [places[places != place] for place in places]
    lagrange = np.array([np.poly(rest)[::-1] / np.prod(own - rest) for own, rest in zip(places, others, strict=True)])
    return np.pad((lagrange @ np.array(moments)).T, [(0, 0), (_SIDE - side,) * 2])
