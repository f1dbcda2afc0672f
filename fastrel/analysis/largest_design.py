"""The largest design of a block, by which a model that is past a method's limit is refused before any work."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Numbers
from ..model.sizing import GroupSize, group_size
from ..model.system import GroupSpec, System
from ..space import terms
from ..space.box import Box
from ..space.terms import Term


def peak(system: System, amount: Sequence[Term]) -> Box:
    """The design with the most of an amount, found one axis at a time. That is exact if the axes do not interact."""
    design, dims = {dim: dim.size - 1 for dim in system.dims}, terms.dims_in(amount)
    for dim in (dim for dim in system.dims if dim in dims and dim.size > 1):
        values = terms.total((term for term in amount if dim in term.dims), Box.single(design).along(dim))
        design[dim] = int(np.argmax(values))
    return Box.single(design)


def largest_group(system: System, group: GroupSpec, size: Callable[[GroupSize, Box], Numbers], *more: object) -> Box:
    """The `peak` of a function of a group's counts, and of `more` of its values."""
    keys = (group.need, group.vote, group.spares, group.units, group.scheme, *more)
    return peak(system, terms.term(lambda box: size(group_size(group, box), box), *keys))
