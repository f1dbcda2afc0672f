"""Dominance in any number of scores, by comparing each point with the latest that were kept."""

import numpy as np

from ..jit import lean


@lean
def keep_undominated(points: np.ndarray, kept: np.ndarray, tolerance: float, keep: np.ndarray) -> None:
    """Keep each of the `points` [point, score] that is below every earlier kept one in some score.

    `kept` is a ring of those that are compared. Its length is a power of two.
    """
    count, last = 0, len(kept) - 1
    for i in range(len(points)):
        keep[i], first = True, points[i, 0] + tolerance * abs(points[i, 0])
        for back in range(min(count, len(kept))):
            other = (count - 1 - back) & last
            if not kept[other, 0] <= first:
                continue
            covered = True
            for column in range(1, points.shape[1]):
                covered &= kept[other, column] <= points[i, column] + tolerance * abs(points[i, column])
            if covered:
                keep[i] = False
                break
        if keep[i]:
            for column in range(points.shape[1]):
                kept[count & last, column] = points[i, column]
            count += 1
