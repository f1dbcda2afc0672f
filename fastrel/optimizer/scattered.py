"""The metrics of designs that lie scattered over a space, from the same small tables that a sweep combines."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np

from ..analysis.box import Box
from ..analysis.evaluator import Evaluator
from ..analysis.signals import Sum, Tail
from ..analysis.solver import Solver, Structure, with_time
from ..analysis.tails import Tails
from ..analysis.terms import Term
from ..model.system import Dim

Positions = dict[Dim, np.ndarray]


def values_of(evaluator: Evaluator, name: str, positions: Positions, count: int) -> np.ndarray:
    reading = evaluator.reading(name)
    if count == 1:
        box = Box.single({dim: int(own[0]) for dim, own in positions.items()})
        return np.array([evaluator.values([name], box)[name]], float)
    signal: Any = reading.signal
    if isinstance(signal, Sum):
        return reading.value(sum((_term(term, positions, count) for term in signal.terms), np.zeros(count)))
    assert isinstance(signal, Tail)
    return reading.value(_tails(signal.solver, signal.t, positions, count)[signal.down])


def _term(term: Term, positions: Positions, count: int) -> np.ndarray:
    return _gathered(term.dims, lambda box: [term.at(box)], positions, count)[0]


def _tails(solver: Solver, t: Any, positions: Positions, count: int) -> Tails:
    dims = with_time(solver.dims, t)
    if isinstance(solver, Structure) and prod(dim.size for dim in dims) > count:
        return solver.join([_tails(child, t, positions, count) for child in solver.children])
    return Tails(*_gathered(dims, lambda box: solver.solve(box, t)[:2], positions, count))


def _gathered(
    dims: frozenset[Dim], solve: Callable[[Box], Sequence[Any]], positions: Positions, count: int
) -> list[Any]:
    live = [dim for dim in positions if dim in dims]
    origin = dict.fromkeys(positions, 0)
    if prod(dim.size for dim in live) <= min(1000 * count, 2**20):
        box = Box({**Box.single(origin).ranges, **Box.whole(live).ranges}, live)
        places = tuple(positions[dim] for dim in live)
        return [np.broadcast_to(np.broadcast_to(table, box.shape())[places], count) for table in solve(box)]
    distinct, inverse = np.unique(np.column_stack([positions[dim] for dim in live]), axis=0, return_inverse=True)
    solved = [solve(Box.single(origin | dict(zip(live, row, strict=True)))) for row in distinct.tolist()]
    return list(np.array(solved, float)[np.ravel(inverse)].T)
