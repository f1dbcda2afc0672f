"""Confidence intervals for a proportion and for a mean. Each end is wrong with the chance `tail`."""

import math
from typing import NamedTuple

import numpy as np

from .moments import COUNT, CUBES, MEAN, MOST, SQUARES

TAIL = 0.025


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def proportion(seen: int, count: int, tail: float = TAIL) -> Estimate:
    """The exact interval of Clopper and Pearson."""
    from scipy.special import betainccinv, betaincinv

    low = betaincinv(seen, count - seen + 1, tail) if seen else 0.0
    high = betainccinv(seen + 1, count - seen, tail) if seen < count else 1.0
    return Estimate(seen / count, float(low), float(high))


def bounded_mean(column: np.ndarray, floor: float, ceiling: float, tail: float = TAIL) -> Estimate:
    """The interval of Gaffke (2005), from the moments of values that lie between a floor and a ceiling.

    For each end, the values are joined by one more at that extreme, and given random weights that add up to 1. The end
    is a quantile of their weighted mean. Of values that are all 0 or 1, this is the interval of Clopper and Pearson,
    and with many values it is the usual normal one. It holds however skewed they are, in either direction.
    """
    mean = float(column[MEAN])
    low, high = end_of_interval(column, floor, tail, False), end_of_interval(column, ceiling, tail, True)
    return Estimate(mean, min(max(low, floor), mean), max(min(high, ceiling), mean))


def end_of_interval(column: np.ndarray, extreme: float, tail: float, upper: bool) -> float:
    """A quantile of the weighted mean, by the shifted gamma law that has its first three moments."""
    from scipy.special import gammainccinv, gammaincinv, ndtri

    count, mean, most = column[[COUNT, MEAN, MOST]].tolist()
    if not (unit := max(most, abs(extreme), abs(mean))):
        return 0.0
    gap, size = (extreme - mean) / unit, count + 1
    squares, cubes = float(column[SQUARES]) * (most / unit) ** 2, float(column[CUBES]) * (most / unit) ** 3
    cubes += gap**3 * count * (count - 1) / size**2 - 3 * gap * squares / size
    squares += gap**2 * count / size
    deviation = math.sqrt(squares / size / (size + 1))
    skew = 2 * cubes / size / (size + 1) / (size + 2) / deviation**3 if deviation**3 else 0.0
    if abs(skew) < 1e-3:
        score = -ndtri(tail) if upper else ndtri(tail)
    else:
        shape = 4 / skew**2
        score = ((gammainccinv if upper == (skew > 0) else gammaincinv)(shape, tail) - shape) * skew / 2
    return mean + unit * (gap / size + deviation * float(score))
