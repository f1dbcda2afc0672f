"""A structure, cut into the few members that depend on a box's inner axes, and the rest, which does not.

A member has a few states. Their chances are inner tables, and given the states, the structure is solved on the outer
axes alone. `factoring.py` makes a form of the two.
"""

import functools
from collections.abc import Callable, Sequence
from math import prod
from typing import Protocol, TypeGuard

import numpy as np

from ..arrays import Numbers
from ..laws.tails import Tails, hazard_share
from ..model.system import Dimension, Time, count_designs
from ..space.box import Box
from ..space.terms import dims_in
from .closed_form.birth_death import copies, exactly, tail_of_copies
from .solver import Independent, Solver, Structure, with_time

LARGE = 2**14  # entries of a table
_MOST_STATES = 16  # of all the members together
_SAVING = 64  # a table must shrink so many times, and be more than the inverse share of the space, to pay for a product

Given = Callable[[Box, Sequence[np.ndarray]], Tails]
"""An item's tails, given an array of states for each member of the cut."""


class Member(Protocol):
    """Its tables depend on `dims`, and take `effort` nanoseconds for each entry, beyond that of its solvers."""

    states: int
    dims: frozenset[Dimension]
    effort: float

    def chances(self, box: Box) -> Callable[[int], Numbers]:
        """A state's chance, which is worked out only when it is asked for."""

    def given(self, box: Box, states: np.ndarray) -> Tails: ...


class _Whole:
    """Solvers that are up, in state 0, or down as one. Several are joined by a series or a parallel."""

    states, effort = 2, 0.0

    def __init__(self, solvers: Sequence[Solver], t: Time, joiner: Structure | None = None) -> None:
        self._solvers, self._t, self._joiner, self.dims = solvers, t, joiner, with_time(dims_in(solvers), t)

    def chances(self, box: Box) -> Callable[[int], Numbers]:
        if self._joiner and len(self._solvers) > 1:
            tails = self._joiner.solve_some(self._solvers, box, self._t)
            return lambda state: tails.q if state else tails.p
        return lambda state: tail_of(self._solvers[0], box, self._t, bool(state))

    def given(self, box: Box, states: np.ndarray) -> Tails:
        return Tails(1.0 - states, 1.0 * states)


class _Copies:
    """Independent copies of a series, some of whose members depend on the inner axes.

    The state says in how many copies all those members work. The group then works as so many copies of the rest.
    """

    def __init__(self, group: Independent, unit: Structure, t: Time, inner: frozenset[Dimension]) -> None:
        self._unit, self._group, self._t, self._most = unit, group, t, group.enough.stop - 1
        self._near = [child for child in unit.children if child.dims & inner]
        self._far = [child for child in unit.children if not child.dims & inner]
        self.states, self.dims = len(group.enough) + 1, with_time(dims_in(self._near) | group.dims, t)
        self.effort = 5.0 * self.states

    def chances(self, box: Box) -> Callable[[int], Numbers]:
        near, units = self._part(self._near, box), self._group.counts(box).units

        def chance(state: int) -> Numbers:
            working = self._most - state
            return exactly(near, working, units) if state < self.states - 1 else copies(near, working + 1, units).q

        return chance

    def given(self, box: Box, states: np.ndarray) -> Tails:
        return copies(self._part(self._far, box), self._group.counts(box).need, self._most - states)

    def _part(self, members: Sequence[Solver], box: Box) -> Tails:
        """The hazards of a series add up, so a share of its hazard is that share of each part's."""
        whole = self._unit.solve_some(members, box, self._t) if members else Tails(1.0, 0.0)
        return whole if np.all((share := self._group.share(box)) == 1) else hazard_share(whole, share)


class Cut:
    """The inner `members` of an item, and the solvers `above` them, which are solved on the outer axes only.

    With none above, the item is not cut: it is its own member, or has none if no inner axis affects it.
    """

    def __init__(self, top: Solver, t: Time, inner: frozenset[Dimension]) -> None:
        self._t, self._inner, self._least_opened = t, inner, max(count_designs(top.dims) / _SAVING, LARGE)
        self.members, self.above = list[Member](), dict[Solver, None]()
        if not with_time(top.dims, t) & inner:
            return
        for self._opening in (True, False) if not with_time(frozenset(), t) & inner else ():
            self.given = self._into(top) if _has_one_large_member(top) else self._visit(top)
            if self.states <= _MOST_STATES:
                return
            self.members, self.above = [], {}
        self._add(_Whole([top], t))

    @property
    def states(self) -> int:
        return prod(member.states for member in self.members)

    def _add(self, member: Member) -> Given:
        place = len(self.members)
        self.members.append(member)
        return lambda box, states: member.given(box, states[place])

    def _visit(self, solver: Solver) -> Given:
        if opened := self._opened(solver):
            self.above |= dict.fromkeys([solver, *solver.children])
            return self._add(opened)
        return self._into(solver) if self._straddles(solver) else self._add(_Whole([solver], self._t))

    def _into(self, solver: Structure) -> Given:
        """The inner children of a series or a parallel act as one member, and so do its outer ones."""
        self.above[solver] = None
        inputs, near, far, t = list[Given](), list[Solver](), list[Solver](), self._t
        for child in solver.children:
            if solver.kind != "other" and not (self._straddles(child) or self._opened(child)):
                (near if child.dims & self._inner else far).append(child)
            else:
                inputs.append(self._visit(child) if child.dims & self._inner else functools.partial(_outer, child, t))
        if len(far) > 1:
            inputs.insert(0, lambda box, _: solver.solve_some(far, box, t))
        elif far:
            inputs.insert(0, functools.partial(_outer, far[0], t))
        if near:
            inputs.append(self._add(_Whole(near, t, solver)))
        return lambda box, states: solver.join([given(box, states) for given in inputs])

    def _straddles(self, solver: Solver) -> TypeGuard[Structure]:
        """Whether cutting into this solver would move some axis out of the inner tables."""
        if not (isinstance(solver, Structure) and solver.dims & self._inner):
            return False
        return any(
            (child.dims and not child.dims & self._inner) or self._straddles(child) or self._opened(child)
            for child in solver.children
        )

    def _opened(self, solver: Solver) -> _Copies | None:
        """A group of copies of a series as a member, if that pays."""
        if not (self._opening and (group := solver.independent) and solver.dims & self._inner):
            return None
        unit, size = solver.children[0], count_designs(solver.dims)
        if not isinstance(unit, Structure) or unit.kind != "series" or size < self._least_opened:
            return None
        member = _Copies(group, unit, self._t, self._inner)
        pays = count_designs(member.dims & solver.dims) * _SAVING <= size and not group.need_dims & self._inner
        return member if pays else None


def tail_of(solver: Solver, box: Box, t: Time, down: bool) -> Numbers:
    """One tail of an item that is not cut."""
    dims = with_time(solver.dims, t)
    if solver.group and box.size(dims) >= LARGE and box.is_alone_in(dims):
        return tail_of_copies(solver.children[0].solve(box, t), solver.group(box), down)
    tails = solver.solve(box, t)
    return tails.q if down else tails.p


def _outer(solver: Solver, t: Time, box: Box, states: Sequence[np.ndarray]) -> Tails:
    return solver.solve(box, t)


def _has_one_large_member(solver: Solver) -> TypeGuard[Structure]:
    """Whether the other members are fixed, so that cutting spares them a pass over a large table."""
    if not isinstance(solver, Structure) or count_designs(solver.dims) < LARGE:
        return False
    return sum(bool(child.dims) for child in solver.children) == 1
