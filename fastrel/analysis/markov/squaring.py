"""A stiff Markov chain at late times, by squaring its matrix of transition probabilities.

The state is kept on an even grid of times. Each squaring doubles the grid's span and its spacing, and values between
grid points are interpolated. Rows are rescaled to sum to one, so that a chance of 1 - 1e-20 is never needed.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from fastrel.kernels.markov.uniformisation import FAILING, LEAVING, Chain

DENSE_STATES = 2000

_GRID = 1024  # a probability above 1e-100 changes by less than a factor of two from one point to the next
_STENCIL = 16
_WEIGHTS = np.array([(-1.0) ** k * comb(_STENCIL - 1, k) for k in range(_STENCIL)])
_FLUSH = 1e-150  # so that no product is subnormal


class _Ladder(NamedTuple):
    """`levels[j]` holds the rewards at spacing 2**j steps. `leap` spans the last grid, whose states are `grid`."""

    levels: tuple[np.ndarray, ...]
    grid: np.ndarray
    leap: np.ndarray
    settled: bool


class Squaring:
    """Valid from some thousands of steps on, where no path that matters crowds its jumps into one step."""

    def __init__(self, chain: Chain, vectors: np.ndarray, pace: float) -> None:
        self._pace = pace
        self._rewards = np.column_stack([chain.up, ~chain.up, vectors[FAILING], chain.failed])
        leap = _one_step(chain, vectors[LEAVING], pace)
        grid = np.eye(1, len(leap))
        while len(grid) < _GRID:
            grid, leap = np.vstack([grid, _product(grid, leap)]), _product(leap, leap)
        self._ladder = _Ladder((grid @ self._rewards,), grid, leap, False)

    def rewards(self, times: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            counts = np.minimum(times * self._pace, 1e300)
        level = np.maximum(np.frexp(counts / (_GRID - _STENCIL))[1], 0)
        ladder = self._ladder
        while len(ladder.levels) <= level.max() and not ladder.settled:
            ladder = self._ladder = self._doubled(ladder)
        rewards = np.repeat(ladder.levels[-1][-1][:, None], len(times), axis=1)
        for j in np.unique(level[level < len(ladder.levels)]):
            rewards[:, level == j] = _interpolated(ladder.levels[j], np.ldexp(counts[level == j], -j))
        return rewards

    def _doubled(self, ladder: _Ladder) -> _Ladder:
        early = ladder.grid[::2].copy()
        late = _product(early, ladder.leap)
        settled = bool(np.all(np.abs(late[-1] - late[0]) <= 1e-12 * late[0]))
        grid = np.vstack([early, late])
        return _Ladder((*ladder.levels, grid @ self._rewards), grid, _product(ladder.leap, ladder.leap), settled)


def _one_step(chain: Chain, leaving: np.ndarray, pace: float) -> np.ndarray:
    """The transition probabilities over 1 / pace hours, from the exponential series of the uniformised chain."""
    states = len(leaving)
    jump = np.diag(1 - leaving / pace)
    np.add.at(jump, (np.repeat(np.arange(states), np.diff(chain.starts)), chain.targets), chain.rates / pace)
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
