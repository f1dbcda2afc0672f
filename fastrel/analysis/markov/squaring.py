"""A stiff Markov chain at late times, by squaring its matrix of transition probabilities: P(2t) = P(t)².

The chances of the states are kept on an even grid of times, as an array [time, state]. Each squaring doubles the grid's
span and its spacing, and rewards between grid points are interpolated. Matrices are dense, [state, state]. Their rows
are rescaled to sum to one, so that a chance of 1 − 1e-20 is never needed.

Sources: Moler and Van Loan (1978), "Nineteen dubious ways to compute the exponential of a matrix", for scaling and
squaring; Berrut and Trefethen (2004), "Barycentric Lagrange interpolation".
"""

from math import comb
from typing import NamedTuple

import numpy as np

from fastrel.kernels.markov.uniformisation import DOWN, FAILING, FREQUENCY, LEAVING, UP, Chain

DENSE_STATES = 2000

_GRID = 1024  # a probability above 1e-100 changes by less than a factor of two from one point to the next
_STENCIL = 16
_WEIGHTS = np.array([(-1.0) ** k * comb(_STENCIL - 1, k) for k in range(_STENCIL)])
_FLUSH = 1e-150  # so that no product is subnormal


class _Grids(NamedTuple):
    """`levels[j]` is [time, reward] on the grid whose spacing is 2**j steps.

    `grid` has the states' chances on the last of these, and `matrix` the transition probabilities over its whole span.
    `settled` says that the chances have stopped changing; in an absorbing chain, their shares of what still works.
    """

    levels: tuple[np.ndarray, ...]
    grid: np.ndarray
    matrix: np.ndarray
    settled: bool


class Squaring:
    """A chain's rewards at late times. `vectors` are those of its uniformisation, and `rate` is the steps per hour.

    This is valid from some thousands of steps on, where no path that matters crowds its jumps into one step.
    """

    def __init__(self, chain: Chain, vectors: np.ndarray, rate: float) -> None:
        self._rate, self._absorbing, self._counted = rate, chain.absorbing, chain.up | (not chain.absorbing)
        self._rewards = np.column_stack([chain.up, ~chain.up, vectors[FAILING], chain.failed])
        matrix = _one_step(chain, vectors[LEAVING], rate)
        grid = np.eye(1, len(matrix))
        while len(grid) < _GRID:
            grid, matrix = np.vstack([grid, _product(grid, matrix)]), _product(matrix, matrix)
        self._grids = _Grids((grid @ self._rewards,), grid, matrix, False)

    @property
    def nbytes(self) -> int:
        levels, grid, matrix, _ = self._grids
        return len(levels) * levels[0].nbytes + grid.nbytes + matrix.nbytes

    @np.errstate(over="ignore")
    def rewards(self, times: np.ndarray) -> np.ndarray:
        """An array [reward, time]. Each time is read from the finest grid that spans it."""
        counts = np.minimum(times * self._rate, 1e300)
        level = np.maximum(np.frexp(counts / (_GRID - _STENCIL))[1], 0)
        grids = self._grids
        while len(grids.levels) <= level.max() and not grids.settled:
            grids = self._grids = self._doubled(grids)
        last = grids.levels[-1][-1]
        rewards = np.repeat(last[:, None], len(times), axis=1)
        if self._absorbing and last[UP] > 0:  # once it has settled, what still works fails at a constant rate
            since = np.maximum(counts - np.ldexp(_GRID - 1.0, len(grids.levels) - 1), 0) / self._rate
            hazard = last[FREQUENCY] / last[UP] * since
            rewards[[UP, FREQUENCY]] *= np.exp(-hazard)
            rewards[DOWN] -= last[UP] * np.expm1(-hazard)
        for j in np.unique(level[level < len(grids.levels)]):
            rewards[:, level == j] = _interpolated(grids.levels[j], np.ldexp(counts[level == j], -j))
        return rewards

    def _doubled(self, grids: _Grids) -> _Grids:
        early = grids.grid[::2].copy()
        late = _product(early, grids.matrix)
        first, last = late[0, self._counted], late[-1, self._counted]
        scale = first.sum() / last.sum() if last.sum() > 1e-10 else 1.0  # lest the states that fail have been flushed
        settled = bool(np.all(np.abs(scale * last - first) <= 1e-12 * first))
        grid = np.vstack([early, late])
        return _Grids((*grids.levels, grid @ self._rewards), grid, _product(grids.matrix, grids.matrix), settled)


def _one_step(chain: Chain, leaving: np.ndarray, rate: float) -> np.ndarray:
    """The transition probabilities over 1 / rate hours, from the exponential series of the uniformised chain."""
    states = len(leaving)
    jump = np.diag(1 - leaving / rate)
    np.add.at(jump, (np.repeat(np.arange(states), np.diff(chain.starts)), chain.targets), chain.rates / rate)
    total = np.eye(states)
    for order in range(12, 0, -1):
        total = _flushed(jump @ total / (16 * order) + np.eye(states))
    for _ in range(4):
        total = _product(total, total)
    return total


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    product = left @ right
    product /= product.sum(axis=1, keepdims=True)
    return _flushed(product)


def _flushed(matrix: np.ndarray) -> np.ndarray:
    matrix[matrix < _FLUSH] = 0
    return matrix


def _interpolated(table: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Barycentric interpolation from the rows on either side of each position."""
    rows = positions.astype(int)[:, None] + np.arange(1 - _STENCIL // 2, 1 + _STENCIL // 2)
    offsets = positions[:, None] - rows
    weights = _WEIGHTS / np.where(offsets == 0, 1e-30, offsets)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.maximum((weights[:, :, None] * table[rows]).sum(axis=1).T, 0)
