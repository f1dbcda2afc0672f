"""A metric over a box, factored so that the hot loop has one multiply-add for each design.

Cut the box's axes into outer and inner ones. A sum, such as a cost, is its outer terms plus one table of its inner
terms. A probability is linear in the state of each independent member of a structure. So, over the joint states s of
the few members that depend on the inner axes,

    P(tail) = Σ P(tail | s) · P(s),

where the first factor depends on the outer axes alone, and the second is an inner table. Both are a `Form`. Every array
has an axis for each live dimension of the box, of length 1 where it does not depend on that dimension.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..arrays import Numbers
from ..laws.tails import Tails
from ..model.system import Dimension, Time, count_designs
from ..space import terms
from ..space.box import Box
from ..space.forms import Form
from ..space.terms import Term
from .closed_form.birth_death import copies
from .cuts import LARGE, Cut, tail_of
from .solver import Solver, Structure, with_time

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
        self._cut = functools.cache(lambda inner: Cut(solver, t, inner))

    def form(self, box: Box, inner: frozenset[Dimension]) -> Form:
        cut = self._cut(inner)
        if not cut.above:
            values = tail_of(self.solver, box, self.t, self.down)
            return Form(0.0, [(1.0, values)]) if cut.members else Form(values, [])
        chances = [functools.cache(member.chances(box)) for member in cut.members]
        states = np.indices([member.states for member in cut.members]).reshape(len(cut.members), -1)
        given = cut.given(box, list(states.reshape(*states.shape, *[1] * len(box.live))))
        tail = np.array(given.q if self.down else given.p, copy=None, ndmin=1 + len(box.live))
        tail = np.broadcast_to(tail, (cut.states, *tail.shape[1:]))
        # The states' chances add up to 1, so the least value can stand alone. What is taken from each factor is less
        # than its own term, and so costs no relative precision.
        base = tail.min(axis=0)
        noise, products = _ROUNDING * base, list[tuple[Numbers, Numbers]]()
        for joint, factor in zip(states.T.tolist(), tail - base, strict=True):
            if (factor <= noise).all():
                continue
            chance = functools.reduce(np.multiply, [own(state) for own, state in zip(chances, joint, strict=True)])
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
            if solver.group and count_designs(dims) >= LARGE and designs.opens(solver, self.t):
                need, units, active, crews, pace, paused = designs.pick(solver.dims, solver.group)
                return copies(picked(solver.children[0]), need, units, active, crews, pace, bool(np.any(paused)))
            return Tails(*designs.pick(dims, lambda box: solver.solve(box, self.t)[:2]))

        p, q, _ = picked(self.solver)
        return (q, p) if self.down else (p, q)

    def tables(self, inner: frozenset[Dimension]) -> tuple[frozenset[Dimension], int]:
        cut = self._cut(inner)
        return with_time(terms.dims_in(cut.members), self.t), cut.states - 1

    def work(self, box: Box, inner: frozenset[Dimension]) -> float:
        cut, outer = self._cut(inner), frozenset(box.live) - inner
        above = sum(solver.effort * box.size(solver.dims & outer) * cut.states for solver in cut.above)
        whole = sum(solver.effort * box.size(with_time(solver.dims, self.t)) for solver in cut.above)
        members = sum(member.effort * box.size(member.dims) for member in cut.members if member.effort)
        return self.solver.work(box, self.t) + above - whole + members
