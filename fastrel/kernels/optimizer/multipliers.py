"""Prices for the limits of a choice of one option from each stage, and the options that others make needless."""

import numpy as np

from ..jit import inline, kernel, lean


@inline
def _dual(values: np.ndarray, starts: np.ndarray, prices: np.ndarray, priced: np.ndarray, slope: np.ndarray) -> float:
    for option in range(len(priced)):
        priced[option] = values[0, option]
    total = 0.0
    for limit in range(len(values) - 1):
        for option in range(len(priced)):
            priced[option] += prices[limit] * values[limit + 1, option]
        total, slope[limit] = total - prices[limit], -1.0
    for stage in range(len(starts) - 1):
        best, least = starts[stage], np.inf
        for option in range(starts[stage], starts[stage + 1]):
            if priced[np.uint64(option)] < least:
                best, least = option, priced[np.uint64(option)]
        total += least
        for limit in range(len(values) - 1):
            slope[limit] += values[limit + 1, best]
    return total


@kernel
def best_prices(values: np.ndarray, starts: np.ndarray, radius: float, best: np.ndarray) -> None:
    """The prices that give the highest Lagrangian bound, by the ellipsoid method, which minds no scale.

    `values[0]` is the objective, and each other row may add up to 1. Stage s has the options from `starts[s]` on.
    """
    size = max(len(best), 2)
    prices, slope, step, priced = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(values.shape[1])
    shape, highest = np.zeros((size, size)), -np.inf
    for i in range(size):
        shape[i, i] = 1.0
    for _ in range(400 * size * size):
        negative = -1
        for i in range(size):
            slope[i], negative = 0.0, i if prices[i] < 0 else negative
        if negative >= 0:
            slope[negative] = 1.0
        else:
            value = _dual(values, starts, prices, priced, slope)
            if value > highest:
                highest = value
                for i in range(len(best)):
                    best[i] = prices[i]
        reach = 0.0
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                step[i] += shape[i, j] * slope[j]
            reach += slope[i] * step[i]
        if not reach > 0 or (negative < 0 and radius * np.sqrt(reach) < 1e-6 * highest):
            return
        for i in range(size):
            prices[i] += radius * step[i] / np.sqrt(reach) / (size + 1)
            for j in range(size):
                shape[i, j] = (shape[i, j] - 2 / (size + 1) * step[i] * step[j] / reach) * size**2 / (size**2 - 1)


@lean
def keep_undominated(points: np.ndarray, kept: np.ndarray, tolerance: float, keep: np.ndarray) -> None:
    """Keep each point that is below every earlier kept one in some column. `kept` holds those that are compared."""
    count = 0
    for i in range(len(points)):
        keep[i] = True
        for back in range(min(count, len(kept))):
            other, covered = kept[(count - 1 - back) & (len(kept) - 1)], True
            for column in range(points.shape[1]):
                covered &= other[column] <= points[i, column] + tolerance * abs(points[i, column])
            if covered:
                keep[i] = False
                break
        if keep[i]:
            for column in range(points.shape[1]):
                kept[count & (len(kept) - 1), column] = points[i, column]
            count += 1
