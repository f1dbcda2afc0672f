"""A metric over a box, factored so that the hot loop has one multiply-add for each design.

Cut the box's axes into outer and inner ones. A sum is its outer terms plus a table of its inner terms. A probability
is linear in the state of each independent member, so it is Σ P(inner state) · P(tail | that state): the first factor
is an inner table, and the second depends on the outer axes alone.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, Protocol

import numpy as np

from ..laws.tails import Tails
from ..model.system import Dimension
from ..space import terms
from ..space.box import Box
from ..space.forms import Form
from ..space.terms import Term
from .solver import Solver, Structure, with_time

_MOST_MEMBERS = 4  # whose joint states are told apart
_ROUNDING = 4e-15  # a factor that is nowhere above this share of the base is only rounding


class Sample(Protocol):
    """Some designs that make no box, such as a front."""

    def opens(self, structure: Structure, t: Any) -> bool:
        """Whether a structure is to be joined from its members' values, in place of being tabulated whole."""

    def pick(self, dims: frozenset[Dimension], tables: Callable[[Box], Sequence[Any]]) -> list[Any]:
        """Each design's entry in each of these tables, which depend on `dims` alone."""


class Factored(Protocol):
    def form(self, box: Box, inner: frozenset[Dimension]) -> Form: ...

    def sample(self, designs: Sample) -> tuple[Any, Any]:
        """The values of some designs, with no factoring; and their other tails where those come free, or None."""

    def tables(self, inner: frozenset[Dimension]) -> tuple[frozenset[Dimension], int]:
        """The dimensions of the form's tables, and how many it is expected to have."""

    def work(self, box: Box, inner: frozenset[Dimension]) -> float:
        """Roughly the nanoseconds that making the form takes."""


class FactoredSum:
    def __init__(self, addends: Sequence[Term]) -> None:
        self.terms = addends

    def form(self, box: Box, inner: frozenset[Dimension]) -> Form:
        near = [term for term in self.terms if term.dims & inner]
        base = terms.total((term for term in self.terms if not term.dims & inner), box)
        return Form(base, [(1.0, terms.total(near, box))] if near else [])

    def sample(self, designs: Sample) -> tuple[Any, None]:
        def picked(term: Term) -> Any:
            return designs.pick(term.dims, lambda box: [term.table(box)])[0]

        return sum(map(picked, self.terms), 0.0), None

    def tables(self, inner: frozenset[Dimension]) -> tuple[frozenset[Dimension], int]:
        return terms.dims_in(term for term in self.terms if term.dims & inner), 1

    def work(self, box: Box, inner: frozenset[Dimension]) -> float:
        return sum(term.work(box) for term in self.terms)


class FactoredTail:
    """The chance that a solver's item works, or if `down` that it does not, at the time `t`."""

    def __init__(self, solver: Solver, t: Any, down: bool) -> None:
        self.solver, self.t, self.down = solver, t, down

    def form(self, box: Box, inner: frozenset[Dimension]) -> Form:
        members, outside = _cut(self.solver, self.t, inner)
        if not members or not outside:
            tails = self.solver.solve(box, self.t)
            values = tails.q if self.down else tails.p
            return Form(0.0, [(1.0, values)]) if members else Form(values, [])
        chances = [_joined(member, box, self.t) for member in members]
        given = _given(self.solver, box, self.t, inner, iter(_states(len(members), len(box.live))))
        tail = np.array(given.q if self.down else given.p, copy=None, ndmin=1 + len(box.live))
        tail = np.broadcast_to(tail, (2 ** len(members), *tail.shape[1:]))
        # The states' chances add up to 1, so the least value can stand alone. What is taken from each factor is less
        # than its own term, and so costs no relative precision.
        base = tail.min(axis=0)
        noise, products = _ROUNDING * base, list[tuple[Any, Any]]()
        for state, factor in enumerate(tail - base):
            if (factor <= noise).all():
                continue
            chance = prod(member.q if state >> i & 1 else member.p for i, member in enumerate(chances))
            twin = next((i for i, (other, _) in enumerate(products) if np.array_equal(factor, other)), None)
            if twin is None:
                products.append((factor, chance))
            else:
                products[twin] = factor, products[twin][1] + chance
        return Form(base, products)

    def sample(self, designs: Sample) -> tuple[Any, Any]:
        def picked(solver: Solver) -> Tails:
            if isinstance(solver, Structure) and designs.opens(solver, self.t):
                return solver.join([picked(child) for child in solver.children])
            return Tails(*designs.pick(with_time(solver.dims, self.t), lambda box: solver.solve(box, self.t)[:2]))

        p, q, _ = picked(self.solver)
        return (q, p) if self.down else (p, q)

    def tables(self, inner: frozenset[Dimension]) -> tuple[frozenset[Dimension], int]:
        members, _ = _cut(self.solver, self.t, inner)
        dims = frozenset().union(*(solver.dims for _, solvers in members for solver in solvers))
        return with_time(dims, self.t), 2 ** len(members) - 1

    def work(self, box: Box, inner: frozenset[Dimension]) -> float:
        # The structures that are cut are solved on the outer axes only.
        members, outside = _cut(self.solver, self.t, inner)
        outer = frozenset(box.live) - inner
        cut = sum(solver.effort * box.size(solver.dims & outer) * 2 ** len(members) for solver in outside)
        return (
            self.solver.work(box, self.t) + cut - sum(s.effort * box.size(with_time(s.dims, self.t)) for s in outside)
        )


_Member = tuple[Structure | None, list[Solver]]
"""Solvers that count as one inner member, with the series or parallel that joins them if they are several."""


def _cut(top: Solver, t: Any, inner: frozenset[Dimension]) -> tuple[list[_Member], list[Structure]]:
    """The inner members in the order that `_given` meets them, and the structures above them."""
    if not with_time(top.dims, t) & inner:
        return [], []
    members: list[_Member] = []
    above: list[Structure] = []

    def visit(solver: Any) -> None:
        above.append(solver)
        for kind, children in _sides(solver, inner):
            if kind == "inner":
                members.append((solver if len(children) > 1 else None, children))
            elif kind == "both":
                visit(children[0])

    if not with_time(frozenset(), t) & inner and _straddles(top, inner):
        visit(top)
        if len(members) <= _MOST_MEMBERS:
            return members, above
    return [(None, [top])], []


def _straddles(solver: Solver, inner: frozenset[Dimension]) -> bool:
    """Whether cutting into this solver would move some axis out of the inner table."""
    return isinstance(solver, Structure) and any(
        (child.dims and not child.dims & inner) or _straddles(child, inner) for child in solver.children
    )


def _sides(solver: Structure, inner: frozenset[Dimension]) -> list[tuple[str, list[Solver]]]:
    sides = [
        ("outer" if not child.dims & inner else "both" if _straddles(child, inner) else "inner", [child])
        for child in solver.children
    ]
    if solver.kind == "other" or not (near := [children[0] for side, children in sides if side == "inner"]):
        return sides
    return [entry for entry in sides if entry[0] != "inner"] + [("inner", near)]


def _joined(member: _Member, box: Box, t: Any) -> Tails:
    joiner, solvers = member
    if joiner is None:
        return solvers[0].solve(box, t)
    return joiner.solve_some(solvers, box, t)


def _states(members: int, ndim: int) -> list[Tails]:
    """Each member's tails in every joint state, along a new first axis."""
    states = np.arange(2**members).reshape(-1, *[1] * ndim)
    return [Tails(1.0 - (states >> i & 1), 1.0 * (states >> i & 1)) for i in range(members)]


def _given(solver: Any, box: Box, t: Any, inner: frozenset[Dimension], states: Any) -> Tails:
    inputs, sides = [], _sides(solver, inner)
    if solver.kind != "other" and len(far := [children[0] for side, children in sides if side == "outer"]) > 1:
        inputs, sides = [solver.solve_some(far, box, t)], [entry for entry in sides if entry[0] != "outer"]
    for side, children in sides:
        if side == "outer":
            inputs.append(children[0].solve(box, t))
        else:
            inputs.append(next(states) if side == "inner" else _given(children[0], box, t, inner, states))
    return solver.join(inputs)
