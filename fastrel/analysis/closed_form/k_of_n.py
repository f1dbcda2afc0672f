"""The tails of a structure from those of its independent members."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from fastrel.kernels.closed_form.birth_death import SCRATCH, weigh_groups
from fastrel.laws.distribution import from_hazard
from fastrel.laws.tails import Tails
from fastrel.model.laws import hazard_of
from fastrel.space.terms import inner_first

from ..progress import Progress


def flipped(tails: Tails) -> Tails:
    return Tails(tails.q, tails.p, tails.flux)


def series(members: Sequence[Tails]) -> Tails:
    (p, q, flux), *others = sorted(members, key=lambda member: inner_first(member.q))
    for other in others:
        if flux is not None:
            flux = other.p * flux + other.flux * p
        p, q = other.p * p, other.p * q + other.q
    return Tails(p, q, flux)


def parallel(members: Sequence[Tails]) -> Tails:
    return flipped(series([flipped(member) for member in members]))


def at_least(need: int, members: Sequence[Tails]) -> Tails:
    """At least `need` of unequal members work."""
    spare = len(members) - need
    if spare < 0:
        return Tails(0.0, 1.0, None if members[0].flux is None else 0.0)
    if spare == 0:
        return series(members)
    if need <= spare:  # count the working members instead: there are fewer cases
        return flipped(at_least(spare + 1, [flipped(member) for member in members]))
    # failed[i] is the chance that just i have failed; critical[i] is the failure flux that finds i others failed.
    ndim = max(np.ndim(array) for member in members for array in member)
    failed = np.eye(spare + 1, 1).reshape(-1, *[1] * ndim)
    critical, q = None if members[0].flux is None else 0 * failed, 0.0
    for member in sorted(members, key=lambda member: inner_first(member.q)):
        q = q + failed[-1] * member.q
        if critical is not None:
            critical = _with_one_more(critical, member) + failed * member.flux
        failed = _with_one_more(failed, member)
    return Tails(failed.sum(axis=0), q, None if critical is None else critical[-1])


def _with_one_more(counts: np.ndarray, member: Tails) -> np.ndarray:
    p, q = np.broadcast_arrays(member.p, member.q)
    result = counts * p
    result[1:] += counts[:-1] * q
    return result


def copies(
    unit: Tails, need: Any, units: Any, active: Any = 1, crews: Any = np.inf, idle_pace: Any = 1.0, paused: bool = False
) -> Tails:
    """At least `need` of `units` copies work. By default they are independent; see `kernels.weights` for the rest."""
    counts = (need, active, units, crews, idle_pace)
    ndim = max(getattr(array, "ndim", 0) for array in (unit.p, unit.q, *counts))
    of_unit, of_group = _shape(ndim, unit.p, unit.q), _shape(ndim, *counts)
    # The kernel wants three axes: what both vary along, what the unit alone does, and what the group alone does.
    role = [2 if ours == 1 else 1 if theirs == 1 else 0 for ours, theirs in zip(of_unit, of_group, strict=True)]
    order = sorted(range(ndim), key=role.__getitem__)
    shape = [max(of_unit[axis], of_group[axis]) for axis in order]
    both = prod(length for axis, length in zip(order, shape, strict=True) if role[axis] == 0)
    tails, groups = _stacked((unit.p, unit.q), of_unit, order, both), _stacked(counts, of_group, order, both)
    out = np.empty((2 if unit.flux is None else 3, both, tails.shape[2], groups.shape[2]))
    weigh_groups(tails[0], tails[1], groups, paused, np.ones(SCRATCH), out)
    results = out.reshape(-1, *shape).transpose(0, *(1 + order.index(axis) for axis in range(ndim)))
    return Tails(results[0], results[1], None if unit.flux is None else results[2] * unit.flux)


def _shape(ndim: int, *arrays: Any) -> tuple[int, ...]:
    shape = (1,) * ndim
    for array in arrays:
        if own := getattr(array, "shape", ()):
            shape = tuple(map(max, shape, (1,) * (ndim - len(own)) + own))
    return shape


def _stacked(arrays: Sequence[Any], shape: tuple[int, ...], order: list[int], rows: int) -> np.ndarray:
    stack = np.empty((len(arrays), *shape))
    for index, array in enumerate(arrays):
        stack[index] = array
    return np.ascontiguousarray(stack.transpose(0, *(1 + axis for axis in order))).reshape(len(arrays), rows, -1)


def blend(need: int, kinds: Sequence[Tails], counts: Sequence[Any]) -> Tails:
    """At least `need` work among `counts[i]` independent copies of each `kinds[i]`."""
    if need == 1:
        held = [copies(kind, 1, count) for kind, count in zip(kinds, counts, strict=True) if np.ndim(count) or count]
        return parallel(held) if held else copies(kinds[0], 1, 0)
    places = []
    for kind, count in zip(kinds, counts, strict=True):
        for place in range(np.max(count)):
            filled = np.greater(count, place)  # an empty place is a unit that has always failed
            flux = None if kind.flux is None else kind.flux * filled
            places.append(Tails(kind.p * filled, np.where(filled, kind.q, 1.0), flux))
    return at_least(need, places) if places else copies(kinds[0], need, 0)


def hazard_share(unit: Tails, share: Any) -> Tails:
    """What a unit would be with only this share of its hazard."""
    with np.errstate(invalid="ignore", divide="ignore"):
        p, q, _ = from_hazard(np.where(np.greater(share, 0), share * hazard_of(unit.p, unit.q), 0.0))
    return Tails(p, q, None if unit.flux is None else share * p * hazard_rate(unit))


def hazard_rate(unit: Tails) -> Any:
    """Failures per hour of working, and 0 where the unit never works."""
    return unit.flux / np.where(np.greater(unit.p, 0), unit.p, 1.0)


def voted_outputs(core: Tails, stage: Tails, need: Any, units: Any, outputs: Any) -> Tails:
    """Each output needs `need` channels whose core and whose own stage work.

    Given how many cores work, the outputs are independent.
    """
    timed = core.flux is not None
    p, q, flux = 0.0, copies(core, 1, units).q, 0.0
    fewer = Tails(0.0, 1.0)
    for working in Progress("Adding up voted outputs", "channels").counting(int(np.max(units))):
        critical = copies(Tails(core.p, core.q, 1.0), working, units).flux
        chance = critical * core.p / working
        given = copies(copies(stage, need, working), outputs, outputs)
        p, q = p + chance * given.p, q + chance * given.q
        if timed:
            lost = np.where(given.q < 0.5, fewer.q - given.q, given.p - fewer.p)
            flux = flux + chance * given.flux + critical * core.flux * lost
        fewer = given
    return Tails(p, q, flux if timed else None)
