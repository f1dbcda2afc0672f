"""The best N designs, or the Pareto front, from scores of which less is better.

Scores within the tolerance are equal, and among equals the first design wins.
"""

import numpy as np

from ..kernels.sweeps.pareto import keep_unbeaten, rank_sorted
from ..rounding import TOLERANCE


def select(scores: np.ndarray, order: np.ndarray, top: int | None) -> np.ndarray:
    """The places of the chosen designs, best in the first score first.

    `scores` has a row for each objective, and `order` tells the earlier of any two designs.
    """
    near = _near_the_front(*scores) if top is None and len(scores) == 2 else np.arange(len(order))
    places = near[np.lexsort((order[near], *map(ranks_of, scores[::-1, near])))]
    if top is not None:
        return places[:top]
    keep = np.empty(len(places), bool)
    keep_unbeaten(scores[1, places], scores[2, places] if len(scores) > 2 else np.zeros(len(places)), TOLERANCE, keep)
    return places[keep]


@np.errstate(invalid="ignore", over="ignore")
def _near_the_front(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """The places of the points that no other plainly beats, which one sort finds."""
    places = np.argsort(xs)
    least = np.fmin.accumulate(ys[places])
    return places[~(ys[places] > least + 8 * TOLERANCE * np.abs(least))]


def odds(small: np.ndarray, large: np.ndarray) -> np.ndarray:
    """The score of a probability. Its relative changes are those of whichever tail is the smaller."""
    with np.errstate(divide="ignore", over="ignore"):
        return small / large


def ranks_of(
    scores: np.ndarray, tolerance: float = TOLERANCE, scale: float = np.inf, margin: float = 0.0
) -> np.ndarray:
    """The same rank for scores that are equal within a share of their size, or of `scale` if less, plus a margin."""
    places = np.argsort(scores)
    in_order, ranks = np.empty((2, len(scores)), np.int64)
    rank_sorted(scores[places], tolerance, scale, margin, in_order)
    ranks[places] = in_order
    return ranks
