"""95% confidence intervals for a proportion and for a mean."""

import math
from typing import NamedTuple

import numpy as np

from .moments import COUNT, CUBES, MEAN, MOST, SQUARES

_TAIL = 0.025


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def proportion(seen: int, count: int) -> Estimate:
    """The exact interval of Clopper and Pearson."""
    from scipy.special import betaincinv

    low = betaincinv(seen, count - seen + 1, _TAIL) if seen else 0.0
    high = betaincinv(seen + 1, count - seen, 1 - _TAIL) if seen < count else 1.0
    return Estimate(seen / count, float(low), float(high))


def bounded_mean(column: np.ndarray, floor: float, ceiling: float) -> Estimate:
    """The interval of Gaffke (2005), from the moments of values that lie between a floor and a ceiling.

    For each end, the values are joined by one more at that extreme, and given random weights that add up to 1. The end
    is a quantile of their weighted mean. Of values that are all 0 or 1, this is the interval of Clopper and Pearson,
    and with many values it is the usual normal one. It holds however skewed they are, in either direction.
    """
    mean = float(column[MEAN])
    low, high = _quantile(column, floor, _TAIL), _quantile(column, ceiling, 1 - _TAIL)
    return Estimate(mean, min(max(low, floor), mean), max(min(high, ceiling), mean))


def _quantile(column: np.ndarray, extreme: float, level: float) -> float:
    """Of the weighted mean, by the shifted gamma law that has its first three moments."""
    from scipy.special import gammaincinv, ndtri

    count, mean, most = column[[COUNT, MEAN, MOST]].tolist()
    if not (unit := max(most, extreme)):
        return 0.0
    gap, size = (extreme - mean) / unit, count + 1
    squares, cubes = float(column[SQUARES]) * (most / unit) ** 2, float(column[CUBES]) * (most / unit) ** 3
    cubes += gap**3 * count * (count - 1) / size**2 - 3 * gap * squares / size
    squares += gap**2 * count / size
    deviation = math.sqrt(squares / size / (size + 1))
    skew = 2 * cubes / size / (size + 1) / (size + 2) / deviation**3 if deviation**3 else 0.0
    if abs(skew) < 1e-3:
        score = ndtri(level)
    else:
        shape = 4 / skew**2
        score = (gammaincinv(shape, level if skew > 0 else 1 - level) - shape) * skew / 2
    return mean + unit * (gap / size + deviation * float(score))
