"""A Markov chain after steps of random length, each exponential with the mean h: π ← π · (I − hQ)⁻¹.

Unlike a step of uniformisation, such a step may be far longer than the chain's fastest transitions. The matrix is
factored once, by the elimination of Grassmann, Taksar and Heyman (see `steady_state.py`), so nothing is subtracted.

States are numbered breadth first, so each has transitions only to states with nearby numbers. Elimination from the last
state to the first stays within that envelope, and only the envelope is stored.
"""

from typing import NamedTuple

import numpy as np

from ..jit import lean

_FLUSH = 1e-290  # below this, products would be subnormal and slow


class Envelope(NamedTuple):
    """Row i has the columns `low[i]:high[i]`, both of which rise with i. Column j of it is at `offsets[i] + j`."""

    low: np.ndarray
    high: np.ndarray
    offsets: np.ndarray


@lean
def _add_multiple(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for j in range(len(source)):
        target[j] += factor * source[j]


@lean
def factor_rows(envelope: Envelope, matrix: np.ndarray, totals: np.ndarray, first: int, end: int) -> None:
    """Eliminate the states from `end` − 1 down to `first`. The later ones must have been.

    `matrix` begins as the rates times h, and `totals` as 1 plus what leaves the matrix from each state. They end as
    the factors, each divided by the pivot of its later state, and the pivots.
    """
    low, _, offsets = envelope
    for k in range(end - 1, first - 1, -1):
        row, exits = matrix[offsets[k] + low[k] : offsets[k] + k], totals[k]
        for j in range(len(row)):
            totals[k] += row[j]
        for j in range(len(row)):
            row[j] = row[j] / totals[k] if row[j] > _FLUSH * totals[k] else 0.0
        for i in range(low[k], k):
            rate = matrix[offsets[i] + k]
            if rate > 0:
                totals[i] += rate * (exits / totals[k])
                _add_multiple(matrix[offsets[i] + low[k] : offsets[i] + k], rate, row)
                matrix[offsets[i] + k] = rate / totals[k]


@lean
def take_steps(envelope: Envelope, matrix: np.ndarray, totals: np.ndarray, chances: np.ndarray) -> None:
    """Fill each row of `chances[step, state]` but the first from the one before it."""
    low, high, offsets = envelope
    for step in range(1, len(chances)):
        now = chances[step]
        for k in range(len(now)):
            now[k] = chances[step - 1, k]
        for k in range(len(now) - 1, -1, -1):
            if now[k] > _FLUSH:
                _add_multiple(now[low[k] : k], now[k], matrix[offsets[k] + low[k] : offsets[k] + k])
            now[k] /= totals[k]
        for i in range(len(now)):
            if now[i] > _FLUSH:
                _add_multiple(now[i + 1 : high[i]], now[i], matrix[offsets[i] + i + 1 : offsets[i] + high[i]])
            else:
                now[i] = 0.0
