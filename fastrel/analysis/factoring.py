"""A metric over a box, factored so that the hot loop has one multiply-add for each design.

Cut the box's axes into outer and inner ones. A sum, such as a cost, is its outer terms plus one table of its inner
terms. A probability is linear in the state of each independent member of a structure. So, over the joint states s of
the few members that depend on the inner axes,

    P(tail) = Σ P(tail | s) · P(s),

where the first factor depends on the outer axes alone, and the second is an inner table. Both are a `Form`. Every array
has an axis for each live dimension of the box, of length 1 where it does not depend on that dimension.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import Protocol, TypeGuard

import numpy as np

from ..arrays import Numbers
from ..laws.tails import Tails
from ..model.system import Dimension, Time
from ..space import terms
from ..space.box import Box
from ..space.forms import Form
from ..space.terms import Term
from .closed_form.birth_death import copies, tail_of_copies
from .solver import Solver, Structure, with_time

_MOST_MEMBERS = 4  # whose joint states are told apart
_LARGE = 2**14  # entries of a table
_ROUNDING = 4e-15  # a factor that is nowhere above this share of the base is only rounding


class Sample(Protocol):
    """Some designs that make no box, such as a front."""

    def opens(self, solver: Solver, t: Time) -> bool:
        """Whether a structure or a group is to be joined from its members' values, in place of being tabulated."""

    def pick(self, dims: frozenset[Dimension], tables: Callable[[Box], Sequence[Numbers]]) -> list[Numbers]:
        """Each design's entry in each of these tables, which depend on `dims` alone."""


class Factored(Protocol):
    """A factored metric: a quantity, never negative, that can be written as a `Form` on any box."""

    def form(self, box: Box, inner: frozenset[Dimension]) -> Form:
        """Its values on a box, with only the tables depending on the `inner` dimensions."""

    def sample(self, designs: Sample) -> tuple[Numbers, Numbers | None]:
        """The values of some designs, with no factoring; and their other tails where those come free, or None."""

    def tables(self, inner: frozenset[Dimension]) -> tuple[frozenset[Dimension], int]:
        """The dimensions of the form's tables, and how many it is expected to have."""

    def work(self, box: Box, inner: frozenset[Dimension]) -> float:
        """Roughly the nanoseconds that making the form takes."""


class FactoredSum:
    """A sum of terms, each of which depends on a few dimensions."""

    def __init__(self, addends: Sequence[Term]) -> None:
        self.terms = addends

    def form(self, box: Box, inner: frozenset[Dimension]) -> Form:
        near = [term for term in self.terms if term.dims & inner]
        base = terms.total((term for term in self.terms if not term.dims & inner), box)
        return Form(base, [(1.0, terms.total(near, box))] if near else [])

    def sample(self, designs: Sample) -> tuple[Numbers, None]:
        def picked(term: Term) -> Numbers:
            return designs.pick(term.dims, lambda box: [term.table(box)])[0]

        return sum(map(picked, self.terms), 0.0), None

    def tables(self, inner: frozenset[Dimension]) -> tuple[frozenset[Dimension], int]:
        return terms.dims_in(term for term in self.terms if term.dims & inner), 1

    def work(self, box: Box, inner: frozenset[Dimension]) -> float:
        return sum(term.work(box) for term in self.terms)


class FactoredTail:
    """The chance that a solver's item works, or if `down` that it does not, at the time `t`."""

    def __init__(self, solver: Solver, t: Time, down: bool) -> None:
        self.solver, self.t, self.down = solver, t, down

    def form(self, box: Box, inner: frozenset[Dimension]) -> Form:
        members, above = _cut(self.solver, self.t, inner)
        if not members or not above:
            values = _tail((None, [self.solver]), box, self.t, self.down)
            return Form(0.0, [(1.0, values)]) if members else Form(values, [])
        chance_of = functools.cache(lambda place, down: _tail(members[place], box, self.t, down))
        given = _given(above[0], box, self.t, inner, iter(_states(len(members), len(box.live))))
        tail = np.array(given.q if self.down else given.p, copy=None, ndmin=1 + len(box.live))
        tail = np.broadcast_to(tail, (2 ** len(members), *tail.shape[1:]))
        # The states' chances add up to 1, so the least value can stand alone. What is taken from each factor is less
        # than its own term, and so costs no relative precision.
        base = tail.min(axis=0)
        noise, products = _ROUNDING * base, list[tuple[Numbers, Numbers]]()
        for state, factor in enumerate(tail - base):
            if (factor <= noise).all():
                continue
            chance = functools.reduce(np.multiply, [chance_of(i, state >> i & 1) for i in range(len(members))])
            same = next((i for i, (other, _) in enumerate(products) if np.array_equal(factor, other)), None)
            if same is None:
                products.append((factor, chance))
            else:
                products[same] = factor, products[same][1] + chance
        return Form(base, products)

    def sample(self, designs: Sample) -> tuple[Numbers, Numbers]:
        def picked(solver: Solver) -> Tails:
            if isinstance(solver, Structure) and designs.opens(solver, self.t):
                return solver.join([picked(child) for child in solver.children])
            dims = with_time(solver.dims, self.t)
            if solver.group and prod(dim.size for dim in dims) >= _LARGE and designs.opens(solver, self.t):
                need, units, active, crews, pace, paused = designs.pick(solver.dims, solver.group)
                return copies(picked(solver.children[0]), need, units, active, crews, pace, bool(np.any(paused)))
            return Tails(*designs.pick(dims, lambda box: solver.solve(box, self.t)[:2]))

        p, q, _ = picked(self.solver)
        return (q, p) if self.down else (p, q)

    def tables(self, inner: frozenset[Dimension]) -> tuple[frozenset[Dimension], int]:
        members, _ = _cut(self.solver, self.t, inner)
        dims = frozenset().union(*(solver.dims for _, solvers in members for solver in solvers))
        return with_time(dims, self.t), 2 ** len(members) - 1

    def work(self, box: Box, inner: frozenset[Dimension]) -> float:
        # The structures that are cut are solved on the outer axes only.
        members, above = _cut(self.solver, self.t, inner)
        outer = frozenset(box.live) - inner
        cut = sum(solver.effort * box.size(solver.dims & outer) * 2 ** len(members) for solver in above)
        whole = sum(solver.effort * box.size(with_time(solver.dims, self.t)) for solver in above)
        return self.solver.work(box, self.t) + cut - whole


_Member = tuple[Structure | None, list[Solver]]
"""Solvers that count as one inner member, with the series or parallel that joins them if they are several."""


def _cut(top: Solver, t: Time, inner: frozenset[Dimension]) -> tuple[list[_Member], list[Structure]]:
    """The inner members in the order that `_given` meets them, and the structures above them."""
    if not with_time(top.dims, t) & inner:
        return [], []
    members: list[_Member] = []
    above: list[Structure] = []

    def visit(solver: Structure) -> None:
        above.append(solver)
        for kind, children in _sides(solver, inner):
            if kind == "inner":
                members.append((solver if len(children) > 1 else None, children))
            elif kind == "both" and isinstance(children[0], Structure):
                visit(children[0])

    if not with_time(frozenset(), t) & inner and (_straddles(top, inner) or _has_one_large_member(top)):
        visit(top)
        if len(members) <= _MOST_MEMBERS:
            return members, above
    return [(None, [top])], []


def _straddles(solver: Solver, inner: frozenset[Dimension]) -> TypeGuard[Structure]:
    """Whether cutting into this solver would move some axis out of the inner table."""
    return isinstance(solver, Structure) and any(
        (child.dims and not child.dims & inner) or _straddles(child, inner) for child in solver.children
    )


def _has_one_large_member(solver: Solver) -> TypeGuard[Structure]:
    """Whether the other members are fixed, so that cutting spares them a pass over a large table."""
    if not isinstance(solver, Structure) or prod(dim.size for dim in solver.dims) < _LARGE:
        return False
    return sum(bool(child.dims) for child in solver.children) == 1


def _sides(solver: Structure, inner: frozenset[Dimension]) -> list[tuple[str, list[Solver]]]:
    """A structure's children, each marked "outer", "inner", or "both" if it is to be cut into.

    The inner children of a series or a parallel are gathered into one entry, since they can act as one member.
    """
    sides = [
        ("outer" if not child.dims & inner else "both" if _straddles(child, inner) else "inner", [child])
        for child in solver.children
    ]
    if solver.kind == "other" or not (near := [children[0] for side, children in sides if side == "inner"]):
        return sides
    return [entry for entry in sides if entry[0] != "inner"] + [("inner", near)]


def _tail(member: _Member, box: Box, t: Time, down: bool) -> Numbers:
    joiner, solvers = member
    solver, dims = solvers[0], with_time(solvers[0].dims, t)
    if joiner is None and solver.group and box.size(dims) >= _LARGE and box.is_alone_in(dims):
        return tail_of_copies(solver.children[0].solve(box, t), solver.group(box), down)
    tails = solver.solve(box, t) if joiner is None else joiner.solve_some(solvers, box, t)
    return tails.q if down else tails.p


def _states(members: int, ndim: int) -> list[Tails]:
    """Each member's tails in every joint state, along a new first axis."""
    states = np.arange(2**members).reshape(-1, *[1] * ndim)
    return [Tails(1.0 - (states >> i & 1), 1.0 * (states >> i & 1)) for i in range(members)]


def _given(solver: Structure, box: Box, t: Time, inner: frozenset[Dimension], states: Iterator[Tails]) -> Tails:
    """A structure's tails, with the next of the `states` in the place of each inner member."""
    inputs, sides = [], _sides(solver, inner)
    if solver.kind != "other" and len(far := [children[0] for side, children in sides if side == "outer"]) > 1:
        inputs, sides = [solver.solve_some(far, box, t)], [entry for entry in sides if entry[0] != "outer"]
    for side, children in sides:
        if side == "outer":
            inputs.append(children[0].solve(box, t))
        elif side == "both" and isinstance(children[0], Structure):
            inputs.append(_given(children[0], box, t, inner, states))
        else:
            inputs.append(next(states))
    return solver.join(inputs)
