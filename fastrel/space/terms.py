"""Sums of terms, each of which depends on a few axes. Costs, resources and losses all take this form.

A sum is a list of terms, and the empty list is zero. On a box, a term's table has length 1 along every dimension that
it does not follow, so the terms are kept apart for as long as they can be.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Numbers
from ..graphs import clusters
from ..model.system import NO_DIMS, Dimension, Value, Varied, dims_of
from .box import Box

_LOOKED_AT = 2**16  # designs


class Term(NamedTuple):
    """`work` estimates the nanoseconds that `at` takes on a box."""

    dims: frozenset[Dimension]
    at: Callable[[Box], Numbers]
    work: Callable[[Box], float] = lambda box: 0.0

    def table(self, box: Box) -> Numbers:
        if box.solved is None:
            return self.at(box)
        if self.at not in box.solved:
            box.solved[self.at] = self.at(box)
        return box.solved[self.at]


def constant(amount: float) -> list[Term]:
    return [Term(NO_DIMS, lambda box: amount)] if amount else []


def term(at: Callable[[Box], Numbers], *values: object) -> list[Term]:
    """What a function makes of these values. It is worked out at once if none of them varies."""
    dims = dims_of(*values)
    return [Term(dims, at)] if dims else constant(float(at(_NOWHERE)))


def value(amount: Value[float]) -> list[Term]:
    if isinstance(amount, Varied):
        return [Term(frozenset((amount.dim,)), lambda box: box(amount))]
    return constant(float(amount))


def as_constant(terms: Sequence[Term]) -> float | None:
    for entry in terms:
        if entry.dims or entry.work(_NOWHERE):
            return None
    return float(terms[0].at(_NOWHERE) if len(terms) == 1 else total(terms, _NOWHERE))


class Dependent(Protocol):
    """A term, a solver, or anything else that follows some dimensions."""

    @property
    def dims(self) -> frozenset[Dimension]: ...


def dims_in(dependents: Iterable[Dependent]) -> frozenset[Dimension]:
    return NO_DIMS.union(*[each.dims for each in dependents])


def add(*sums: Sequence[Term]) -> list[Term]:
    """The sum, with its constants gathered into one term."""
    varying, fixed = [], 0.0
    for entry in chain(*sums):
        if entry.dims or entry.work(_NOWHERE):
            varying.append(entry)
        else:
            fixed += float(entry.at(_NOWHERE))
    return varying + constant(fixed)


def times(factor: Sequence[Term], terms: Sequence[Term]) -> list[Term]:
    """The product. A constant factor leaves the terms apart, so that they can still be tabulated apart."""
    if not factor or not terms or factor is ONE:
        return list(terms) if factor else []
    scale = as_constant(factor)
    if scale is None:
        return [joined(lambda box: total(factor, box) * total(terms, box), [*factor, *terms])]

    def scaled(entry: Term) -> Term:
        return Term(entry.dims, lambda box: scale * entry.at(box), entry.work)

    return list(terms) if scale == 1 else add([scaled(entry) for entry in terms])


def joined(at: Callable[[Box], Numbers], terms: Sequence[Term]) -> Term:
    """One term that `at` makes out of these."""
    return Term(dims_in(terms), at, lambda box: sum(entry.work(box) for entry in terms))


def total(terms: Iterable[Term], box: Box) -> Numbers:
    tables = [entry.table(box) for entry in terms]
    if len(tables) > 1 and box.live:
        tables.sort(key=inner_first)
    return sum(tables[1:], tables[0]) if tables else 0.0


def inner_first(table: Numbers) -> int:
    """A sort key. Folding tables from the innermost axes outwards keeps NumPy's inner loops long."""
    shape = getattr(table, "shape", ())
    for axis, length in enumerate(shape):
        if length > 1:
            return len(shape) - axis
    return 0


def any_of(terms: Sequence[Term]) -> list[Term]:
    """1 where a sum of counts is above zero, else 0."""
    # A constant ties no axes together, so it pays to look for counts that are never all zero.
    if any(as_constant([entry]) for entry in terms) or any(map(_never_zero, clusters((t, t.dims) for t in terms))):
        return constant(1.0)
    return [joined(lambda box: np.greater(total(terms, box), 0) * 1.0, terms)] if terms else []


def _never_zero(terms: Sequence[Term]) -> bool:
    box = Box.whole(dims_in(terms))
    return box.size() <= _LOOKED_AT and bool(np.all(total(terms, box)))


ONE = constant(1.0)
_NOWHERE = Box({})
