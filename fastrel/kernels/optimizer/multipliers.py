"""The Lagrange multipliers of a multiple-choice knapsack problem: the λ ≥ 0 that maximise the concave dual function

    L(λ) = Σ over the stages of the least (f + λ·g) among their options, less Σ λ.

`values` is [(f, g₁, g₂, …), option], scaled so that each limit is 1. Stage s has the options from `starts[s]` on. The
maximum is found by the ellipsoid method, which needs only a subgradient, and minds no scale.

Source, for the method: Bland, Goldfarb and Todd (1981), "The ellipsoid method: a survey".
"""

import numpy as np

from ..jit import inline, kernel


@inline
def _dual(values: np.ndarray, starts: np.ndarray, point: np.ndarray, costs: np.ndarray, slope: np.ndarray) -> float:
    """L at the `point`. It sets `slope` to a subgradient, and works in `costs`."""
    for option in range(len(costs)):
        costs[option] = values[0, option]
    total = 0.0
    for limit in range(len(values) - 1):
        for option in range(len(costs)):
            costs[option] += point[limit] * values[limit + 1, option]
        total, slope[limit] = total - point[limit], -1.0
    for stage in range(len(starts) - 1):
        best, least = starts[stage], np.inf
        for option in range(starts[stage], starts[stage + 1]):
            if costs[np.uint64(option)] < least:
                best, least = option, costs[np.uint64(option)]
        total += least
        for limit in range(len(values) - 1):
            slope[limit] += values[limit + 1, best]
    return total


@kernel
def maximise_dual(values: np.ndarray, starts: np.ndarray, radius: float, best: np.ndarray) -> None:
    """Set `best` to the multipliers. They are looked for within the `radius` of 0."""
    size = max(len(best), 2)
    point, slope, step, costs = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(values.shape[1])
    shape, highest = np.zeros((size, size)), -np.inf
    for i in range(size):
        shape[i, i] = 1.0
    for _ in range(400 * size * size):
        negative = -1
        for i in range(size):
            slope[i], negative = 0.0, i if point[i] < 0 else negative
        if negative >= 0:
            slope[negative] = 1.0
        else:
            value = _dual(values, starts, point, costs, slope)
            if value > highest:
                highest = value
                for i in range(len(best)):
                    best[i] = point[i]
        reach = 0.0
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                step[i] += shape[i, j] * slope[j]
            reach += slope[i] * step[i]
        if not reach > 0 or (negative < 0 and radius * np.sqrt(reach) < 1e-6 * highest):
            return
        for i in range(size):
            point[i] += radius * step[i] / np.sqrt(reach) / (size + 1)
            for j in range(size):
                shape[i, j] = (shape[i, j] - 2 / (size + 1) * step[i] * step[j] / reach) * size**2 / (size**2 - 1)
