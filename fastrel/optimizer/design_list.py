"""Designs from anywhere in a space: their numbers, and their metrics from the small tables that a sweep combines."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Factored
from ..analysis.solver import Solver, with_time
from ..arrays import Numbers
from ..model.system import Dimension, Time, count_designs
from ..space.box import Box
from ..sweeps.keys import Objective
from ..sweeps.selection import odds


class DesignList(NamedTuple):
    """`positions[dim][i]` is where design i lies along a dimension. `opens` and `pick` make this a `Sample`."""

    positions: dict[Dimension, np.ndarray]
    size: int

    def design(self, place: int = 0) -> dict[Dimension, int]:
        return {dim: own.item(place) for dim, own in self.positions.items()}

    def take(self, places: np.ndarray) -> "DesignList":
        return DesignList({dim: own[places] for dim, own in self.positions.items()}, len(places))

    def values(self, evaluator: Evaluator, name: str) -> np.ndarray:
        solution = evaluator.metric(name)
        return solution.value(self.factored_values(solution.factored))

    def scores(self, evaluator: Evaluator, objective: Objective) -> np.ndarray:
        """What a sweep ranks designs by. Less is better."""
        if objective.tails:
            return odds(*(self.values(evaluator, name) for name in objective.tails))
        return self.values(evaluator, objective.metric.name) * (-1 if objective.maximize else 1)

    def factored_values(self, factored: Factored) -> np.ndarray:
        if self.size == 1:
            return np.array([factored.form(Box.single(self.design()), frozenset()).dense()], float)
        return np.zeros(self.size) + factored.sample(self)[0]

    def opens(self, solver: Solver, t: Time) -> bool:
        return count_designs(with_time(solver.dims, t)) > self.size

    def pick(self, dims: frozenset[Dimension], tables: Callable[[Box], Sequence[Numbers]]) -> list[Numbers]:
        live = [dim for dim in self.positions if dim in dims]
        origin, places = dict.fromkeys(self.positions, 0), tuple(self.positions[dim] for dim in live)
        if count_designs(live) <= min(1000 * self.size, 2**20):
            box = Box({**Box.single(origin).ranges, **Box.whole(live).ranges}, live)
            return [np.broadcast_to(np.broadcast_to(table, box.shape())[places], self.size) for table in tables(box)]
        distinct, inverse = np.unique(np.column_stack(places), axis=0, return_inverse=True)
        solved = [tables(Box.single(origin | dict(zip(live, row, strict=True)))) for row in distinct.tolist()]
        return list(np.array(solved, float)[np.ravel(inverse)].T)


class Numbering:
    """A design's number, which may have hundreds of digits, as 64-bit limbs with the most significant first.

    No dimension straddles two limbs, so the numbers of a design's parts add up to its own with no carry.
    """

    def __init__(self, dims: Sequence[Dimension]) -> None:
        self._places: dict[Dimension, tuple[int, int]] = {}
        limb, stride = -1, 1
        for dim in reversed(dims):
            if stride * dim.size > 2**62:
                limb, stride = limb - 1, 1
            self._places[dim], stride = (limb, stride), stride * dim.size
        self.limbs = -limb

    def numbers(self, box: Box, dims: Iterable[Dimension]) -> np.ndarray:
        """[design, limb]: what these dimensions add to the number of each design of a box."""
        numbers = np.zeros((*box.shape(), self.limbs), np.int64)
        for dim in dims:
            (limb, stride), span = self._places[dim], box.ranges[dim]
            numbers[..., limb] += stride * np.arange(span.start, span.stop).reshape(box.shape([dim]))
        return numbers.reshape(-1, self.limbs)

    def design(self, number: np.ndarray) -> dict[Dimension, int]:
        limbs = number.tolist()
        return {dim: limbs[limb] // stride % dim.size for dim, (limb, stride) in self._places.items()}

    def designs(self, numbers: np.ndarray) -> DesignList:
        places = [(limb, stride, dim.size) for dim, (limb, stride) in self._places.items()]
        limbs, strides, sizes = np.array(places, np.int64).reshape(-1, 3).T
        positions = numbers.T[limbs]
        positions //= strides[:, None]
        positions %= sizes[:, None]
        return DesignList(dict(zip(self._places, positions, strict=True)), len(numbers))
