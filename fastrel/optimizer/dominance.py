"""Which partial designs can be dropped because another does at least as well in everything."""

from collections.abc import Sequence

import numpy as np

from ..kernels.optimizer.multipliers import keep_undominated
from ..kernels.sweeps.pareto import keep_unbeaten
from ..rounding import TOLERANCE
from ..sweeps.selection import ranks_of

_ROUNDING = 4e-16  # no more, since even of the greatest hazard it must be less than the tolerance
_COMPARED = 256  # with over three scores, a point meets only the latest kept ones: more survive, and none is lost


def undominated(scores: np.ndarray, numbers: np.ndarray, scales: Sequence[float], margin: float = 0.0) -> np.ndarray:
    """The rows to keep, best in the first score first.

    The first columns are objectives, one for each of the `scales` (see `Column`), and the rest are limited.
    A row that only ties in the objectives never removes one with a lower number, since the first of equals wins.
    Values of the first objective that are within the margin tie too.
    """
    ranks = [ranks_of(scores[:, i], TOLERANCE / 2, scale, margin * (i == 0)) for i, scale in enumerate(scales)]
    order = np.argsort(ranks[0], kind="stable")
    if len(order) and ranks[0][order[-1]] < len(order) - 1:
        order = np.lexsort((*numbers.T[::-1], *ranks[::-1]))
    rest, keep = scores[order, 1:], np.empty(len(order), bool)
    if rest.shape[1] > 2:
        keep_undominated(np.ascontiguousarray(rest), np.empty((_COMPARED, rest.shape[1])), _ROUNDING, keep)
    else:
        columns = np.zeros((2, len(order)))
        columns[: rest.shape[1]] = rest.T
        keep_unbeaten(columns[0], columns[1], _ROUNDING, keep)
    return order[keep]
