"""A curve over time as a short sum of products of an outer table and an inner table.

The members of a structure are independent. So, over the joint states s of the members that follow the inner axes,

    q = Σ q(s) · P(s),     w = Σ w(s) · P(s) + Σ [q(s′) − q(s)] · f(s → s′),

where q(s) and the failure frequency w(s) are those of the structure given s, and follow the outer axes alone. P(s) is
the chance of the state, and f(s → s′) is how often an inner member's failure changes it. No term is negative, so the
sums keep their relative precision. States are joined from the leaves upwards, and those that leave a structure the same
are merged, so a series has two, and k-out-of-n has one for each count of failed members that matters.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import ceil, comb, log, prod
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fastrel.arrays import Numbers
from fastrel.laws.tails import Tails, hazard_rate
from fastrel.model.system import Dimension, Time
from fastrel.space.box import Box

from ..closed_form.birth_death import copies
from ..closed_form.k_of_n import at_least
from ..closed_form.pause import Paused, from_odds, odds_of
from ..solver import Solver, Structure


class LossCurve(NamedTuple):
    """The curve of a loss for each hour down and for each outage."""

    per_hour: float
    per_outage: float


CurveName: TypeAlias = Literal["p", "q", "frequency"] | LossCurve
Products: TypeAlias = list[tuple[Numbers, Numbers]]
"""Pairs of an outer and an inner table. An inner table may follow outer axes too, where a member follows both."""

_State: TypeAlias = tuple[int, ...]
"""A label for each input of a structure, which says what tails it has."""
_UP, _DOWN = 0, 1
_ROUNDING = 2e-15
_MOST_POWERS = 24  # of the geometric series under a pause


class Inseparable(Exception):
    """These designs must be integrated one by one."""


class Sides(NamedTuple):
    """The dimensions along which a box has several designs, in two sets."""

    outer: frozenset[Dimension]
    inner: frozenset[Dimension]

    def straddled_by(self, solver: Solver) -> bool:
        """Whether a solver that follows inner axes can be cut into, so as to leave out some outer axis."""
        return isinstance(solver, Structure) and any(
            self.straddled_by(child) if child.dims & self.inner else child.dims & self.outer
            for child in dict.fromkeys(solver.children)
        )

    def sort(self, children: Sequence[Solver]) -> tuple[list[Solver], list[Solver], list[Solver]]:
        """Those that are outer, those that are inner, and those that are to be cut into."""
        near = [child for child in children if child.dims & self.inner]
        both = {child for child in dict.fromkeys(near) if self.straddled_by(child)}
        far = [child for child in children if not child.dims & self.inner]
        return far, [child for child in near if child not in both], [child for child in near if child in both]

    def most_states(self, solver: Solver) -> int:
        """No fewer than the joint states that separating this solver tells apart."""
        if not (isinstance(solver, Structure) and self.straddled_by(solver)):
            return 2
        _, near, both = self.sort(solver.children)
        states = {child: self.most_states(child) for child in dict.fromkeys(both)}
        if solver.need is None:
            return 2 ** len(near) * prod(map(states.__getitem__, both))
        counts = min(len(near), solver.need, len(solver.children) - solver.need + 1) + 1
        return counts * prod(comb(n + states[child] - 1, n) for child, n in Counter(both).items())


def curve_of(tails: Tails, curve: CurveName) -> Numbers:
    if isinstance(curve, LossCurve):
        return curve.per_hour * tails.q + curve.per_outage * curve_of(tails, "frequency")
    return getattr(tails, curve)


def separate(solver: Solver, curve: CurveName, box: Box, t: Time, sides: Sides) -> Products:
    """The products whose sum is a curve of the solver on this box. Raises Inseparable if they would be too many."""
    weights = {"q": curve.per_hour, "frequency": curve.per_outage} if isinstance(curve, LossCurve) else {curve: 1.0}
    if isinstance(solver, Paused):
        halves = ((weight, _under_a_pause(solver, name, box, t, sides)) for name, weight in weights.items())
        products = [(weight * outer, inner) for weight, own in halves for outer, inner in own]
    else:
        item = _Conditioning(box, t, sides, "frequency" in weights).on_inner_members(solver)
        products = [(curve_of(given, curve), chance) for given, chance in zip(item.given, item.chances, strict=True)]
        for (a, b), flow in item.flows.items():
            products.append((weights["frequency"] * _worsening(item.given[a], item.given[b]), flow))
    return [pair for pair in products if all(map(_is_anywhere, pair))]


def _is_anywhere(table: Numbers) -> bool:
    return bool(np.ravel(table)[-1]) or bool(np.any(table))


def _worsening(before: Tails, after: Tails) -> Numbers:
    """How much likelier a failure is after a change, from whichever tails hold the digits."""
    if np.ndim(after.p) == 0 and after.p == 0:
        return before.p
    return np.maximum(np.where(np.less(before.q, 0.5), after.q - before.q, before.p - after.p), 0.0)


class _Conditional(NamedTuple):
    """An item's tails `given` each state, the `chances` of the states, and the `flows` from one to another."""

    given: list[Tails]
    chances: list[Numbers]
    flows: dict[tuple[int, int], Numbers]


class _Conditioning:
    """Conditions items on the states of their inner members. It keeps failure frequencies only if it is `timed`."""

    def __init__(self, box: Box, t: Time, sides: Sides, timed: bool) -> None:
        self.box, self.t, self.sides, self.timed = box, t, sides, timed
        self.up, self.down = (Tails(p, 1 - p, 0.0 if timed else None) for p in (1.0, 0.0))

    def on_inner_members(self, solver: Solver) -> _Conditional:
        if not solver.dims & self.sides.inner:
            return self._outer(solver.solve(self.box, self.t))
        if not (isinstance(solver, Structure) and self.sides.straddled_by(solver)):
            return self._inner(solver.solve(self.box, self.t))
        far, near, both = self.sides.sort(solver.children)
        apart = solver.children if solver.kind == "other" else both
        solved = {child: self.on_inner_members(child) for child in dict.fromkeys(apart)}
        members = [solved[child] for child in apart]
        if solver.kind == "other":
            return self._joined(solver, members, solver.need)
        members += [
            side(solver.solve_some(children, self.box, self.t))
            for side, children in ((self._outer, far), (self._inner, near))
            if children
        ]
        return self._joined(solver, members, len(members) if solver.kind == "series" else 1)

    def _outer(self, tails: Tails) -> _Conditional:
        return _Conditional([tails if self.timed else Tails(tails.p, tails.q)], [1.0], {})

    def _inner(self, tails: Tails) -> _Conditional:
        return _Conditional([self.up, self.down], [tails.p, tails.q], {(0, 1): tails.frequency} if self.timed else {})

    def _joined(self, structure: Structure, members: list[_Conditional], need: int | None) -> _Conditional:
        """The joint states of a structure's members, one member at a time. With a `need`, their order is forgotten."""
        inputs = {id(tails): tails for tails in (self.up, self.down, *(each for m in members for each in m.given))}
        label_of, tails_of = {key: label for label, key in enumerate(inputs)}, list(inputs.values())

        def then(state: _State, label: int) -> _State:
            return (*state, label) if need is None else _counted((*state, label), need, len(members))

        chances, flows = dict[_State, Numbers]({(): 1.0}), dict[tuple[_State, _State], Numbers]()
        for member in members:
            labels = [label_of[id(tails)] for tails in member.given]
            own = list(zip(labels, member.chances, strict=True))
            changes = [
                ((then(a, label), then(b, label)), flow, chance)
                for (a, b), flow in flows.items()
                for label, chance in own
            ]
            changes += [
                ((then(state, labels[a]), then(state, labels[b])), chance, flow)
                for state, chance in chances.items()
                for (a, b), flow in member.flows.items()
            ]
            flows = _added(change for change in changes if change[0][0] != change[0][1])
            chances = _added(
                (then(state, label), so_far, chance) for state, so_far in chances.items() for label, chance in own
            )
        given = {
            state: structure.join([tails_of[label] for label in state])
            if need is None
            else self._gate(state, need, tails_of)
            for state in chances
        }
        return _merged(given, chances, flows)

    def _gate(self, state: _State, need: int, tails_of: list[Tails]) -> Tails:
        need, others = need - state.count(_UP), [label for label in state if label > _DOWN]
        if need <= 0 or need > len(others):
            return self.up if need <= 0 else self.down
        if len(others) > 2 and others[0] == others[-1]:
            return copies(tails_of[others[0]], need, len(others))
        return at_least(need, [tails_of[label] for label in others])


def _counted(state: _State, need: int, members: int) -> _State:
    """A state of a gate's inputs, in order. All in which it is sure to work, or sure to fail, are the same."""
    if state.count(_UP) >= need:
        return (_UP,) * need
    return (_DOWN,) * (members - need + 1) if state.count(_DOWN) > members - need else tuple(sorted(state))


def _added(entries: Iterator[tuple[tuple, Numbers, Numbers]]) -> dict:
    """For each key, the sum of the products of its entries' two factors."""
    sums: dict[tuple, Numbers] = {}
    for key, first, second in entries:
        product = second if _is_one(first) else first if _is_one(second) else first * second
        sums[key] = sums[key] + product if key in sums else product
    return sums


def _is_one(factor: Numbers) -> bool:
    return isinstance(factor, float) and factor == 1


def _merged(
    given: dict[_State, Tails], chances: dict[_State, Numbers], flows: dict[tuple[_State, _State], Numbers]
) -> _Conditional:
    """One state for all that leave the structure with the same tails."""
    distinct, place = list[Tails](), dict[_State, int]()
    for state, tails in given.items():
        place[state] = next((i for i, other in enumerate(distinct) if _are_alike(tails, other)), len(distinct))
        if place[state] == len(distinct):
            distinct.append(tails)
    together = _added(((place[state],), 1.0, chance) for state, chance in chances.items())
    between = _added(((place[a], place[b]), 1.0, flow) for (a, b), flow in flows.items() if place[a] != place[b])
    return _Conditional(distinct, list(together.values()), between)


def _are_alike(first: Tails, second: Tails) -> bool:
    def same(a: Numbers, b: Numbers) -> bool:
        return bool(np.all(np.abs(a - b) <= _ROUNDING * a))

    pairs = [(a, b) for a, b in zip(first, second, strict=True) if a is not b]
    # One entry tells most of them apart.
    return all(same(np.ravel(a)[-1], np.ravel(b)[-1]) for a, b in pairs) and all(same(a, b) for a, b in pairs)


def _under_a_pause(solver: Paused, curve: str, box: Box, t: Time, sides: Sides) -> Products:
    """The odds of two halves add up, which gives p = p₁ p₂ / (1 − q₁ q₂) and q = q₁ + p₁² q₂ / (1 − q₁ q₂).

    The quotient is a geometric series in q₁ q₂, which is small in any system that is mostly up.
    """
    halves = []
    for inner in (False, True):
        members = [member.solve(box, t) for member in solver.children if bool(member.dims & sides.inner) == inner]
        rate = sum(map(hazard_rate, members)) if curve == "frequency" else 0.0
        halves.append((*from_odds(sum(map(odds_of, members), np.zeros(()))), rate))
    (p1, q1, rate1), (p2, q2, rate2) = halves
    ratio = float(np.max(q1 * (p1 > 0)) * np.max(q2))  # where p₁ is 0, so is every term
    powers = ceil(log(1e-16) / log(ratio)) if 0 < ratio < 1 else 1
    if ratio >= 1 or powers > _MOST_POWERS:
        raise Inseparable
    first = {"p": [(p1, p2)], "q": [(p1 * p1, q2)], "frequency": [(p1 * rate1, p2), (p1, p2 * rate2)]}[curve]
    products = first
    for _ in range(powers - 1):
        products = [*products, *((outer * q1, inner * q2) for outer, inner in products[-len(first) :])]
    return [*products, (q1, 1.0)] if curve == "q" else products
