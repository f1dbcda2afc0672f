"""A k-out-of-n group of identical units, for arrays of units and of group sizes that broadcast together.

`kernels/closed_form/birth_death.py` has the equations. This lays the arrays out along the three axes that the kernel
takes, so that the weights of a group are worked out once for many units.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from fastrel.arrays import Numbers, aligned
from fastrel.laws.tails import Tails


class Group(NamedTuple):
    """All that `copies` takes but the unit."""

    need: Numbers
    units: Numbers
    active: Numbers = 1
    crews: Numbers = np.inf
    idle_pace: Numbers = 1.0
    paused: bool = False


def copies(
    unit: Tails,
    need: Numbers,
    units: Numbers,
    active: Numbers = 1,
    crews: Numbers = np.inf,
    idle_pace: Numbers = 1.0,
    paused: bool = False,
) -> Tails:
    """At least `need` of `units` copies work. By default they are independent.

    Otherwise the result is the steady state when `active` units run, the others age at `idle_pace` times their rate,
    and `crews` repair them. If `paused`, nothing more fails while the group is down.
    """
    group = Group(need, units, active, crews, idle_pace, paused)
    results = _results(unit, group, 0, 2 if unit.frequency is None else 3)
    return Tails(results[0], results[1], None if unit.frequency is None else results[2] * unit.frequency)


def exactly(unit: Tails, working: int, units: Numbers) -> Numbers:
    """The chance that just so many independent copies work, from the frequency with which they become too few."""
    return _results(unit, Group(working, units), 2, 1)[0] * unit.p / working


def tail_of_copies(unit: Tails, group: Group, down: bool) -> Numbers:
    """One tail alone. For a large table, storing the other would take longer than working out both."""
    return _results(unit, group, int(down), 1)[0]


def _results(unit: Tails, group: Group, first: int, count: int) -> np.ndarray:
    """So many of the kernel's results, along a new first axis."""
    from fastrel.kernels.closed_form.birth_death import SCRATCH, solve_groups  # planning needs no Numba

    counts = (group.need, group.active, group.units, group.crews, group.idle_pace)
    ndim = max(getattr(array, "ndim", 0) for array in (unit.p, unit.q, *counts))
    if not ndim:  # one design, with nothing to lay out
        p, q = np.array(unit[:2], float).reshape(2, 1, 1)
        out = np.empty((count, 1, 1))
        solve_groups(p, q, np.array(counts, float).reshape(-1, 1, 1), group.paused, 1, first, np.ones(SCRATCH), out)
        return out.ravel()
    of_unit, of_group = _shape(ndim, unit.p, unit.q), _shape(ndim, *counts)
    lengths = list(map(max, of_unit, of_group))
    # The kernel's axes are what both vary along, what the unit alone does, and what the group alone does. The unit's
    # last few may follow the group's in the results, so that these are mostly in the order in which they were given.
    last = max((axis for axis in range(ndim) if of_group[axis] > 1 == of_unit[axis]), default=-1)
    role = [2 if of_unit[axis] == 1 else 0 if of_group[axis] > 1 else 1 if axis < last else 3 for axis in range(ndim)]
    order = sorted(range(ndim), key=role.__getitem__)
    both, run = (prod(length for length, own in zip(lengths, role, strict=True) if own == kind) for kind in (0, 3))
    p, q = (_laid_out(tail, of_unit, order).reshape(both, -1) for tail in unit[:2])
    groups = np.empty((len(counts), *of_group))
    for place, values in enumerate(counts):
        groups[place] = values
    groups = _laid_out(groups, groups.shape, [0, *(1 + axis for axis in order)]).reshape(len(counts), both, -1)
    out, scratch = aligned(count * prod(lengths)).reshape(count, both, -1), aligned(prod(SCRATCH)).reshape(SCRATCH)
    scratch.fill(1.0)
    solve_groups(p, q, groups, group.paused, run, first, scratch, out)
    return out.reshape(-1, *map(lengths.__getitem__, order)).transpose(0, *(1 + order.index(i) for i in range(ndim)))


def _shape(ndim: int, *arrays: Numbers) -> tuple[int, ...]:
    """The shape to which the arrays broadcast, with `ndim` axes."""
    shape = (1,) * ndim
    for array in arrays:
        if own := getattr(array, "shape", ()):
            shape = tuple(map(max, shape, (1,) * (ndim - len(own)) + own))
    return shape


def _laid_out(array: Numbers, shape: tuple[int, ...], order: list[int]) -> np.ndarray:
    """An array broadcast to `shape` and with its axes in this order, which is copied only if it must be."""
    if not (isinstance(array, np.ndarray) and array.shape == shape and array.flags.writeable):
        array = np.full(shape, array, float)
    return np.ascontiguousarray(array.transpose(order), float)
