"""A group of identical units, from the weights of a birth-death process."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from fastrel.kernels.closed_form.birth_death import SCRATCH, weigh_groups
from fastrel.laws.tails import Tails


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
    out = np.empty((2 if unit.frequency is None else 3, both, tails.shape[2], groups.shape[2]))
    weigh_groups(tails[0], tails[1], groups, paused, np.ones(SCRATCH), out)
    results = out.reshape(-1, *shape).transpose(0, *(1 + order.index(axis) for axis in range(ndim)))
    return Tails(results[0], results[1], None if unit.frequency is None else results[2] * unit.frequency)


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
