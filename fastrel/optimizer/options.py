"""The options of a stage, and the two tests that discard options which no best design needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.optimizer.dominance import keep_undominated
from ..kernels.sweeps.pareto import keep_unbeaten
from ..rounding import TOLERANCE
from ..sweeps.selection import ranks_of

_ROUNDING = 4e-16  # no more, since even of the greatest hazard it must be less than the tolerance
_COMPARED = 256  # with over three scores, a point meets only the latest kept ones: more survive, and none is lost


class Options(NamedTuple):
    """Options of one stage, or partial designs. Both arrays add up over the stages of a design."""

    scores: np.ndarray  # option, score: the objectives, and then what is only limited
    numbers: np.ndarray  # option, limb

    def take(self, rows: np.ndarray | slice) -> "Options":
        return Options(self.scores[rows], self.numbers[rows])

    def plus(self, other: "Options", rows: np.ndarray, others: np.ndarray) -> "Options":
        """Each of these `rows` combined with the matching row of the `others`."""
        return Options(self.scores[rows] + other.scores[others], self.numbers[rows] + other.numbers[others])

    def joined(self, other: "Options") -> "Options":
        return Options(*map(np.concatenate, zip(self, other, strict=True)))

    def zero(self) -> "Options":
        """The partial design in which nothing is chosen yet."""
        return Options(np.zeros_like(self.scores[:1]), np.zeros_like(self.numbers[:1]))


def affordable(tables: list[np.ndarray], limits: np.ndarray) -> list[np.ndarray] | None:
    """The rows of each stage's scores that leave room for the least of all the others. None if a stage has none."""
    kept = [np.arange(len(table)) for table in tables]
    while True:
        least = np.array([table.min(axis=0) for table in tables])
        room = limits - least.sum(axis=0) + 1e-14 * np.abs(least).sum(axis=0)
        fits = [(table - own <= room).all(axis=1) for table, own in zip(tables, least, strict=True)]
        if not all(each.any() for each in fits):
            return None
        if all(each.all() for each in fits):
            return kept
        kept, tables = ([array[each] for array, each in zip(arrays, fits, strict=True)] for arrays in (kept, tables))


def undominated(scores: np.ndarray, numbers: np.ndarray, scales: Sequence[float], margin: float = 0.0) -> np.ndarray:
    """The rows that no other matches or beats in every score, best in the first score first.

    There is one of the `scales` for each objective (see `SeparableScore`). A row that only ties in the objectives never
    removes one with a lower number, since the first of equals wins. First scores within the `margin` tie too.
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
