"""What a design buys: its cost and resources, and whether it can be built at all."""

import functools
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.laws import distribution, is_improper
from ..model.sizing import group_size
from ..model.structure import used_names
from ..model.system import (
    BankSpec,
    ComponentSpec,
    Design,
    GateSpec,
    GroupSpec,
    ItemSpec,
    LawSpec,
    MixSpec,
    NetworkSpec,
    System,
    Varied,
    options,
    span,
)
from ..space import terms
from ..space.box import Box, Tiling, clusters
from ..space.terms import Term, add, constant, term, times, value

Price = Callable[[Any], list[Term] | None]


class Tally:
    """Adds up an amount over everything that a design holds, a shared item once.

    `price` gives an item's amount in place of that of its contents, or None. `extra` gives what it adds to them.
    """

    def __init__(self, system: System, price: Price, extra: Callable[[Any], list[Term]] = lambda item: []) -> None:
        self.system, self.price, self.extra = system, functools.cache(lambda name: price(system.items[name])), extra
        self._own: dict[str, list[Term]] = {}

    def own(self, name: str) -> list[Term]:
        """The amount in one instance of an item, apart from the shared items beneath it."""
        if name not in self._own:
            item, amount = self.system.items[name], self.price(name)
            if amount is None:
                amount = add(*(times(count, self.private(held)) for held, count in holdings(item)))
            self._own[name] = add(amount, self.extra(item))
        return self._own[name]

    def private(self, held: Any) -> list[Term]:
        """The amount in one of the item that a value names, unless that item is shared."""
        if not isinstance(held, Varied):
            return [] if self.system.items[held].shared else self.own(held)
        amounts = [self.private(name) for name in held.values]
        fixed = [terms.as_constant(amount) for amount in amounts]
        if None not in fixed:
            return value(Varied(held.dim, np.array(fixed))) if any(fixed) else []
        return add(*(times(_chosen(held, name), amount) for name, amount in zip(held.values, amounts, strict=True)))

    def presence(self) -> dict[str, list[Term]]:
        """For each item that is not within a priced block: 1 in the designs that hold it."""
        wanted = {name for name, item in self.system.items.items() if item.shared or item.crew is not None}
        for name, item in self.system.items.items():
            if any(child in wanted for child, _ in used_names(item)):
                wanted.add(name)
        counts = {self.system.top: constant(1.0)}
        for name in reversed(list(self.system.items)):
            if name in counts:
                counts[name] = terms.any_of(counts[name])
                if name in wanted and self.price(name) is None:
                    for held, count in holdings(self.system.items[name]):
                        for child in wanted.intersection(options(held)):
                            counts.setdefault(child, []).extend(times(counts[name], times(_chosen(held, child), count)))
        return counts

    def total(self) -> list[Term]:
        items, top = self.system.items, self.system.top
        if not any(item.shared for item in items.values()):
            return self.own(top)
        return add(
            *(
                times(held, self.own(name))
                for name, held in self.presence().items()
                if items[name].shared or name == top
            )
        )


def holdings(item: ItemSpec) -> list[tuple[Any, list[Term]]]:
    """The items directly within this one, each with how many of it."""
    if isinstance(item, GroupSpec):
        units = _count(item, lambda size: size.units * size.paths)
        held = [(item.unit, units), (item.output_unit, times(units, value(item.outputs))), (item.voter, _ONE)]
        return [(name, count) for name, count in held if name is not None]
    if isinstance(item, MixSpec):
        return [(kind, value(count)) for kind, count in zip(item.kinds, item.counts, strict=True)]
    bare_links = sum(link[2] is None for link in item.links) if isinstance(item, NetworkSpec) else 0
    return [(name, constant(bare_links) if copies else _ONE) for name, copies in item.uses()]


class Ledger:
    """The additive metrics of a system, each as a sum of terms."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.names = ("cost", "redundancy_cost", *system.resources)
        self.costs = Tally(system, lambda item: None if item.cost is None else value(item.cost), _crews)
        self._amounts: dict[str, list[Term]] = {}

    def amount(self, name: str) -> list[Term]:
        if name not in self._amounts:
            if name == "cost":
                self._amounts[name] = add(self.costs.total(), *self.pools().values())
            elif name == "redundancy_cost":
                self._amounts[name] = add(self._redundancy(), *self.pools().values())
            else:
                tally = Tally(self.system, lambda item: value(item.resources[name]) if name in item.resources else None)
                self._amounts[name] = tally.total()
        return self._amounts[name]

    @functools.cached_property
    def hired(self) -> dict[str, list[Term]]:
        """For each pool of crews: 1 in the designs that hold an item which joins it, within a priced block too."""
        joiners: dict[str, list[Term]] = {name: [] for name in self.system.pools}
        for name, held in Tally(self.system, lambda item: None).presence().items() if joiners else ():
            if (crew := self.system.items[name].crew) is not None:
                for pool in options(crew):
                    joiners[pool] += times(held, _chosen(crew, pool))
        return {name: terms.any_of(counts) for name, counts in joiners.items()}

    def pools(self) -> dict[str, list[Term]]:
        return {
            name: times(self.hired[name], times(value(pool.size), value(pool.cost)))
            for name, pool in self.system.pools.items()
        }

    def _redundancy(self) -> list[Term]:
        """A spare counts in full. A needed unit counts for the spares and crews within it."""

        def price(item: Any) -> list[Term] | None:
            if item.cost is not None:
                return []
            if isinstance(item, MixSpec):
                return self._mix_redundancy(item, tally)
            if not isinstance(item, GroupSpec):
                return None
            spares = _count(item, lambda size: np.maximum(size.units * size.paths - size.active, 0))
            needed = _count(item, lambda size: size.active)
            amount = [] if item.voter is None else tally.private(item.voter)
            for held, each in ((item.unit, _ONE), (item.output_unit, value(item.outputs))):
                if held is not None:
                    spare, within = times(each, self.costs.private(held)), times(each, tally.private(held))
                    amount = add(amount, times(spares, spare), times(needed, within))
            return amount

        tally = Tally(self.system, price, _crews)
        shared = ((name, held) for name, held in self.costs.presence().items() if self.system.items[name].shared)
        return add(tally.private(self.system.top), *(times(held, tally.own(name)) for name, held in shared))

    def _mix_redundancy(self, mix: MixSpec, within: Tally) -> list[Term]:
        """The needed units of a mix are its cheapest."""
        costs, inner = ([tally.private(kind) for kind in mix.kinds] for tally in (self.costs, within))

        def at(box: Box) -> Any:
            each, counts = [terms.total(cost, box) for cost in costs], [box(count) for count in mix.counts]
            amount = 0.0
            for i, count in enumerate(counts):
                before = sum(counts[j] * (each[j] <= each[i] if j < i else each[j] < each[i]) for j in range(len(each)))
                needed = np.clip(box(mix.need) - before, 0, count)
                amount = amount + (count - needed) * each[i] + needed * terms.total(inner[i], box)
            return amount

        return [terms.joined(at, add(*costs, *inner, value(mix.need), value(mix.counts[0])))]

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
            if (size := prod(dim.size for dim in dims)) > 2**32:
                names = ", ".join(dim.axes[0].name for dim in dims)
                raise InputError(f"{names}: over 2³² combinations to check for impossible ones. Shorten these axes.")
            boxes = Tiling(dims, 2**20)
            fine = sum(
                int(np.count_nonzero(np.broadcast_to(terms.total(group, box) == 0, box.shape()))) for box in boxes
            )
            count = count // size * fine
        return count


@functools.lru_cache(maxsize=8)
def ledger_of(system: System) -> Ledger:
    return Ledger(system)


def check_possible(system: System, design: Design) -> None:
    box = Box.single(design)
    if terms.total(ledger_of(system).faults, box):
        name = next(name for name, item in system.items.items() if terms.total(_fault(item), box))
        raise InputError(
            f'this design is impossible: "{name}" has fewer units than it needs, a blend of the wrong size, or a '
            "uniform law with no valid range. Change the values that were set."
        )


def amounts_of(system: System, design: Design) -> dict[str, float]:
    """The cost, the redundancy cost and the resources of one design, which must be possible."""
    check_possible(system, design)
    ledger, box = ledger_of(system), Box.single(design)
    return {name: float(terms.total(ledger.amount(name), box)) for name in ledger.names}


def _count(group: GroupSpec, of: Callable[[Any], Any]) -> list[Term]:
    keys = (group.need, group.vote, group.spares, group.units, group.scheme)
    return term(lambda box: of(group_size(group, box)) * 1.0, *keys)


def _chosen(held: Any, name: str) -> list[Term]:
    return value(Varied(held.dim, (held.values == name) * 1.0)) if isinstance(held, Varied) else _ONE


def _crews(item: ItemSpec) -> list[Term]:
    if isinstance(item, BankSpec) and item.crews is not None:
        return times(value(item.crews), value(item.crew_cost))
    return []


def _fault(item: ItemSpec) -> list[Term]:
    if isinstance(item, ComponentSpec):
        return add(*(_improper(law) for law in (item.life, item.repair) if law and "uniform" in options(law.kind)))
    if isinstance(item, GateSpec) and span(item.need)[1] > len(item.items):
        return term(lambda box: (box(item.need) > len(item.items)) * 1.0, item.need)
    if isinstance(item, GroupSpec) and item.units is not None:
        active = item.need if item.vote is None else item.vote
        if span(item.units)[0] < span(active)[1]:
            return term(lambda box: (box(item.units) < box(active)) * 1.0, item.units, active)
    if isinstance(item, MixSpec) and (isinstance(item.need, Varied) or (item.units, item.spares) != (None, None)):
        return term(lambda box: _wrong_blend(item, box) * 1.0, item.need, item.counts, item.units, item.spares)
    return []


def _wrong_blend(mix: MixSpec, box: Box) -> Any:
    units, need = sum(box(count) for count in mix.counts), box(mix.need)
    size = box(mix.units) if mix.spares is None else need + box(mix.spares)
    return np.logical_or(units < need, size is not None and units != size)


def _improper(law: LawSpec) -> list[Term]:
    uniform = LawSpec("uniform", law.given)
    return term(lambda box: (box(law.kind) == "uniform") * is_improper(distribution(uniform, box)) * 1.0, law)


_ONE = constant(1.0)
