"""The metrics of designs that lie scattered over a space, from the same small tables that a sweep combines."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Factored
from ..analysis.solver import Structure, with_time
from ..model.system import Dimension
from ..space.box import Box

Positions = dict[Dimension, np.ndarray]


def values_of(evaluator: Evaluator, name: str, positions: Positions, count: int) -> np.ndarray:
    solution = evaluator.metric(name)
    return solution.value(factored_values(solution.factored, positions, count))


def factored_values(factored: Factored, positions: Positions, count: int) -> np.ndarray:
    if count == 1:
        box = Box.single({dim: int(own[0]) for dim, own in positions.items()})
        return np.array([factored.form(box, frozenset()).dense()], float)
    return np.zeros(count) + factored.sample(_Scattered(positions, count))[0]


class _Scattered(NamedTuple):
    """A `Sample` of designs from anywhere in the space."""

    positions: Positions
    size: int

    def opens(self, structure: Structure, t: Any) -> bool:
        return prod(dim.size for dim in with_time(structure.dims, t)) > self.size

    def pick(self, dims: frozenset[Dimension], tables: Callable[[Box], Sequence[Any]]) -> list[Any]:
        live = [dim for dim in self.positions if dim in dims]
        origin, places = dict.fromkeys(self.positions, 0), tuple(self.positions[dim] for dim in live)
        if prod(dim.size for dim in live) <= min(1000 * self.size, 2**20):
            box = Box({**Box.single(origin).ranges, **Box.whole(live).ranges}, live)
            return [np.broadcast_to(np.broadcast_to(table, box.shape())[places], self.size) for table in tables(box)]
        distinct, inverse = np.unique(np.column_stack(places), axis=0, return_inverse=True)
        solved = [tables(Box.single(origin | dict(zip(live, row, strict=True)))) for row in distinct.tolist()]
        return list(np.array(solved, float)[np.ravel(inverse)].T)
