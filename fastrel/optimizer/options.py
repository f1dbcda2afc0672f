"""The options of a stage, and the two tests that discard options which no best design needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.optimizer.dominance import keep_undominated
from ..kernels.sweeps.pareto import keep_unbeaten, rank_sorted
from ..rounding import TOLERANCE
from ..sweeps.selection import ranks_of

_ROUNDING = 4e-16  # no more, since even of the greatest hazard it must be less than the tolerance
_COMPARED = 256  # with over three scores, a point meets only the latest kept ones: more survive, and none is lost


class Options(NamedTuple):
    """Options of one stage, or partial designs. Both arrays add up over the stages of a design."""

    scores: np.ndarray  # option, score: the objectives, and then what is only limited
    numbers: np.ndarray  # option, limb

    def take(self, rows: np.ndarray | slice) -> "Options":
        if isinstance(rows, slice) or rows.dtype == bool:
            return Options(self.scores[rows], self.numbers[rows])
        return Options(taken(self.scores, rows), self.numbers.take(rows, axis=0))

    def plus(self, other: "Options", rows: np.ndarray, others: np.ndarray) -> "Options":
        """Each of these `rows` combined with the matching row of the `others`."""
        scores = taken(self.scores, rows) + taken(other.scores, others)
        return Options(scores, self.numbers.take(rows, axis=0) + other.numbers.take(others, axis=0))

    def joined(self, other: "Options") -> "Options":
        return Options(*map(np.concatenate, zip(self, other, strict=True)))

    def zero(self) -> "Options":
        """The partial design in which nothing is chosen yet."""
        return Options(np.zeros_like(self.scores[:1]), np.zeros_like(self.numbers[:1]))


def taken(table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Far quicker than indexing. A table whose columns are contiguous stays so."""
    return table.T.take(rows, axis=1).T if table.flags.f_contiguous else table.take(rows, axis=0)


def affordable(tables: list[np.ndarray], limits: np.ndarray) -> list[np.ndarray] | None:
    """The rows of each stage's scores that leave room for the least of all the others. None if a stage has none."""
    kept, tables = [np.arange(len(table)) for table in tables], list(tables)
    least = np.array([table.min(axis=0) for table in tables])
    while True:
        room, before = limits - least.sum(axis=0) + 1e-14 * np.abs(least).sum(axis=0), least.copy()
        for stage, table in enumerate(tables):
            (rows,) = (table - least[stage] <= room).all(axis=1).nonzero()
            if not len(rows):
                return None
            if len(rows) < len(table):
                kept[stage], tables[stage] = kept[stage].take(rows), taken(table, rows)
                least[stage] = tables[stage].min(axis=0)
        if (least == before).all():
            return kept


def undominated(
    scores: np.ndarray, numbers: np.ndarray | None, scales: Sequence[float], margin: float = 0.0
) -> np.ndarray:
    """The rows that no other matches or beats in every score, best in the first score first.

    There is one of the `scales` for each objective (see `SeparableScore`). A row that only ties in the objectives never
    removes one with a lower number, since the first of equals wins. First scores within the `margin` tie too. Rows
    that are in the order of their `numbers` need none.
    """
    count, others = len(scores), scores.T[1:]
    order, ranks, keep = scores[:, 0].argsort(), np.empty(count, np.int64), np.empty(count, bool)
    rank_sorted(scores[:, 0].take(order), TOLERANCE / 2, scales[0], margin, ranks)
    if count and ranks[-1] < count - 1:
        if numbers is None and len(scales) == 1:
            order = order.take((ranks * count + order).argsort())
        else:
            ties = [order] if numbers is None else numbers.take(order, axis=0).T[::-1]
            later = [ranks_of(others[i], TOLERANCE / 2, scale).take(order) for i, scale in enumerate(scales[1:])]
            order = order.take(np.lexsort((*ties, *later[::-1], ranks)))
    if len(others) > 2:
        points = np.ascontiguousarray(others.take(order, axis=1).T)
        keep_undominated(points, np.empty((_COMPARED, len(others))), _ROUNDING, keep)
    else:
        columns = [others[i].take(order) if i < len(others) else np.zeros(count) for i in range(2)]
        keep_unbeaten(columns[0], columns[1], _ROUNDING, keep)
    return order[keep]
