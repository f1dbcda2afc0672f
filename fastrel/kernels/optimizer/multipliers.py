"""The Lagrange multipliers of a multiple-choice knapsack problem: the λ ≥ 0 that maximise the concave dual function

    L(λ) = Σ over the stages of the least (f + λ·g) among their options, less Σ λ.

`values` is [(f, g₁, g₂, …), option], scaled so that each limit is 1. Stage s has the options from `starts[s]` on. The
maximum is found by the ellipsoid method with deep cuts, which needs only a subgradient, and minds no scale.

Source, for the method: Bland, Goldfarb and Todd (1981), "The ellipsoid method: a survey".
"""

import numpy as np

from ..jit import kernel


@kernel
def _dual(values: np.ndarray, starts: np.ndarray, point: np.ndarray, slope: np.ndarray) -> float:
    """L at the `point`. It sets `slope` to a subgradient."""
    costs, total = values[0], 0.0
    for limit in range(len(values) - 1):
        costs = costs + point[limit] * values[limit + 1]  # whole arrays, which are quick when interpreted too
        total, slope[limit] = total - point[limit], -1.0
    for stage in range(len(starts) - 1):
        own, best, least = costs[starts[stage] : starts[stage + 1]], 0, np.inf
        for option in range(len(own)):
            if own[option] < least:
                best, least = option, own[option]
        total += least
        for limit in range(len(values) - 1):
            slope[limit] += values[limit + 1, starts[stage] + best]
    return total


@kernel
def maximise_dual(values: np.ndarray, starts: np.ndarray, radius: float, best: np.ndarray) -> None:
    """Set `best` to the multipliers. They are looked for within the `radius` of 0."""
    size = max(len(best), 2)
    point, slope, step = np.zeros(size), np.zeros(size), np.zeros(size)
    shape, highest = np.zeros((size, size)), -np.inf
    for i in range(size):
        shape[i, i] = 1.0
    for _ in range(400 * size * size):
        negative = -1
        for i in range(size):
            slope[i], negative = 0.0, i if point[i] < 0 else negative
        if negative >= 0:
            slope[negative], shortfall = 1.0, -point[negative]
        else:
            value = _dual(values, starts, point, slope)
            if value > highest:
                highest = value
                for i in range(len(best)):
                    best[i] = point[i]
            shortfall = highest - value
        reach = 0.0
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                step[i] += shape[i, j] * slope[j]
            reach += slope[i] * step[i]
        if not reach > 0 or (negative < 0 and radius * np.sqrt(reach) < 1e-6 * highest):
            return
        # A deep cut: only points that can make up the shortfall remain. Any shallower one is true too.
        depth = min(shortfall / (radius * np.sqrt(reach)), 0.9)
        move = (1 + size * depth) / (size + 1)
        narrow, widen = 2 * move / (1 + depth), (1 - depth * depth) * size**2 / (size**2 - 1)
        for i in range(size):
            point[i] += move * radius * step[i] / np.sqrt(reach)
            for j in range(size):
                # Grouped so that the shape stays exactly symmetric: any asymmetry grows while the shape shrinks.
                shape[i, j] = (shape[i, j] - narrow / reach * (step[i] * step[j])) * widen
