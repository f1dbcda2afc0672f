"""A k-out-of-n group of identical units, for arrays of units and of group sizes that broadcast together.

`kernels/closed_form/birth_death.py` has the equations. This lays the arrays out along the three axes that the kernel
takes, so that the weights of a group are worked out once for many units.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from fastrel.arrays import Numbers
from fastrel.laws.tails import Tails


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
    from fastrel.kernels.closed_form.birth_death import SCRATCH, solve_groups  # planning needs no Numba

    counts = (need, active, units, crews, idle_pace)
    ndim = max(getattr(array, "ndim", 0) for array in (unit.p, unit.q, *counts))
    if not ndim:  # one design, with nothing to lay out
        tails, out = np.array(unit[:2], float).reshape(2, 1, 1), np.empty((3, 1, 1, 1))
        solve_groups(tails[0], tails[1], np.array(counts, float).reshape(-1, 1, 1), paused, np.ones(SCRATCH), out)
        p, q, ratio = out.ravel()
        return Tails(p, q, None if unit.frequency is None else ratio * unit.frequency)
    of_unit, of_group = _shape(ndim, unit.p, unit.q), _shape(ndim, *counts)
    # The kernel wants three axes: what both vary along, what the unit alone does, and what the group alone does.
    role = [2 if ours == 1 else 1 if theirs == 1 else 0 for ours, theirs in zip(of_unit, of_group, strict=True)]
    order = sorted(range(ndim), key=role.__getitem__)
    shape = [max(of_unit[axis], of_group[axis]) for axis in order]
    both = prod(length for axis, length in zip(order, shape, strict=True) if role[axis] == 0)
    tails, groups = _stacked((unit.p, unit.q), of_unit, order, both), _stacked(counts, of_group, order, both)
    out = np.empty((2 if unit.frequency is None else 3, both, tails.shape[2], groups.shape[2]))
    solve_groups(tails[0], tails[1], groups, paused, np.ones(SCRATCH), out)
    results = out.reshape(-1, *shape).transpose(0, *(1 + order.index(axis) for axis in range(ndim)))
    return Tails(results[0], results[1], None if unit.frequency is None else results[2] * unit.frequency)


def _shape(ndim: int, *arrays: Numbers) -> tuple[int, ...]:
    """The shape to which the arrays broadcast, with `ndim` axes."""
    shape = (1,) * ndim
    for array in arrays:
        if own := getattr(array, "shape", ()):
            shape = tuple(map(max, shape, (1,) * (ndim - len(own)) + own))
    return shape


def _stacked(arrays: Sequence[Numbers], shape: tuple[int, ...], order: list[int], rows: int) -> np.ndarray:
    """The arrays broadcast to `shape` and with their axes in this order, as one array [array, row, the rest]."""
    stack = np.empty((len(arrays), *shape))
    for index, array in enumerate(arrays):
        stack[index] = array
    return np.ascontiguousarray(stack.transpose(0, *(1 + axis for axis in order))).reshape(len(arrays), rows, -1)
