"""Which designs of a space are impossible: too few units, a blend of the wrong size, or parameters that make no law."""

import functools

import numpy as np

from ..arrays import Mask
from ..errors import InputError
from ..graphs import clusters
from ..model.laws import improper, kinds_of
from ..model.system import (
    ComponentSpec,
    Design,
    GateSpec,
    GroupSpec,
    ItemSpec,
    LawSpec,
    MixSpec,
    System,
    Varied,
    count_designs,
    span,
)
from . import terms
from .box import Box
from .tally import Tally
from .terms import Term, add, term
from .tiling import Tiling


class Feasibility:
    def __init__(self, system: System) -> None:
        self.system = system

    @functools.cached_property
    def faults(self) -> list[Term]:
        """Above zero in the designs that are impossible."""
        if not any(map(_fault, self.system.items.values())):
            return []
        return Tally(self.system, lambda item: None, _fault).total()

    @functools.cached_property
    def possible(self) -> int:
        """The number of designs that are possible."""
        count = self.system.size
        for group in clusters((entry, entry.dims) for entry in self.faults):
            dims = [dim for dim in self.system.dims if dim in terms.dims_in(group)]
            if (size := count_designs(dims)) > 2**32:
                names = ", ".join(dim.axes[0].name for dim in dims)
                raise InputError(f"{names}: over 2³² combinations to check for impossible ones. Shorten these axes.")
            sound = (np.broadcast_to(terms.total(group, box) == 0, box.shape()) for box in Tiling(dims, 2**20))
            count = count // size * sum(int(np.count_nonzero(each)) for each in sound)
        return count


feasibility_of = functools.lru_cache(maxsize=8)(Feasibility)


def check_possible(system: System, design: Design) -> None:
    box = Box.single(design)
    if terms.total(feasibility_of(system).faults, box):
        name = next(name for name, item in system.items.items() if terms.total(_fault(item), box))
        raise InputError(
            f'this design is impossible: "{name}" has fewer units than it needs, a blend of the wrong size, or a '
            "law with no valid range. Change the values that were set."
        )


def _fault(item: ItemSpec) -> list[Term]:
    if isinstance(item, ComponentSpec):
        ruled = (law for law in (item.life, item.repair) if law and any(kind.rules for kind in kinds_of(law)))
        return add(*map(_improper, ruled))
    if isinstance(item, GateSpec) and span(item.need)[1] > len(item.items):
        return term(lambda box: (box(item.need) > len(item.items)) * 1.0, item.need)
    if isinstance(item, GroupSpec) and item.units is not None:
        active = item.need if item.vote is None else item.vote
        if span(item.units)[0] < span(active)[1]:
            return term(lambda box: (box(item.units) < box(active)) * 1.0, item.units, active)
    if isinstance(item, MixSpec) and (isinstance(item.need, Varied) or (item.units, item.spares) != (None, None)):
        return term(lambda box: _wrong_blend(item, box) * 1.0, item.need, item.counts, item.units, item.spares)
    return []


def _wrong_blend(mix: MixSpec, box: Box) -> Mask:
    units, need = sum(box(count) for count in mix.counts), box(mix.need)
    size = box(mix.units) if mix.spares is None else need + box(mix.spares)
    return np.logical_or(units < need, size is not None and units != size)


def _improper(law: LawSpec) -> list[Term]:
    return term(lambda box: improper(law, box) * 1.0, law)
