"""What a design buys: its cost, the part of that which is redundancy, and its resources."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Numbers
from ..model.features import BLOCKS, LOSSES, MODES, PARTS, Method, features_of
from ..model.metrics import METRICS, Purchase, find_metric
from ..model.system import ComponentSpec, Design, GroupSpec, ItemSpec, MixSpec, RedundancySpec, System, options
from ..space import terms
from ..space.box import Box
from ..space.feasibility import check_possible
from ..space.tally import Tally, chosen, group_count
from ..space.terms import ONE, Term, add, times, value

PURCHASES = Method("the sum of purchases", PARTS | BLOCKS | MODES | LOSSES)


class Purchases:
    """The additive metrics of a system, each as a sum of terms."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.names = (*(name for name, metric in METRICS.items() if metric.is_purchase), *system.resources)
        self.costs = Tally(system, lambda item: None if item.cost is None else value(item.cost), _crews)
        self.amount = functools.cache(self._amount)

    def _amount(self, name: str) -> list[Term]:
        PURCHASES.require(features_of(self.system))
        if (solved := find_metric(name, self.system.resources).solved) == Purchase("resource"):
            tally = Tally(self.system, lambda item: value(item.resources[name]) if name in item.resources else None)
            return tally.total()
        pools = self.system.pools.items()
        crews = (times(self.hired[pool], times(value(each.size), value(each.cost))) for pool, each in pools)
        return add(self.costs.total() if solved == Purchase("cost") else self._redundancy(), *crews)

    @functools.cached_property
    def hired(self) -> dict[str, list[Term]]:
        """For each pool of crews: 1 in the designs that hold an item which joins it, within a priced block too."""
        joiners: dict[str, list[Term]] = {name: [] for name in self.system.pools}
        for name, held in Tally(self.system, lambda item: None).presence().items() if joiners else ():
            if (crew := self.system.items[name].crew) is not None:
                for pool in options(crew):
                    joiners[pool] += times(held, chosen(crew, pool))
        return {name: terms.any_of(counts) for name, counts in joiners.items()}

    def _redundancy(self) -> list[Term]:
        """A spare counts in full. A needed unit counts for the spares and crews within it."""

        def price(item: ItemSpec) -> list[Term] | None:
            if item.cost is not None or isinstance(item, ComponentSpec):
                return []
            if isinstance(item, MixSpec):
                return self._of_mix(item, tally)
            if not isinstance(item, GroupSpec):
                return None
            spares = group_count(item, lambda size: np.maximum(size.units * size.paths - size.active, 0))
            needed = group_count(item, lambda size: size.active)
            amount = [] if item.voter is None else tally.private(item.voter)
            for held, each in ((item.unit, ONE), (item.output_unit, value(item.outputs))):
                if held is not None:
                    spare, within = times(each, self.costs.private(held)), times(each, tally.private(held))
                    amount = add(amount, times(spares, spare), times(needed, within))
            return amount

        tally, items = Tally(self.system, price, _crews), self.system.items
        present = self.costs.presence().items() if any(item.shared for item in items.values()) else ()
        shared = (times(held, tally.own(name)) for name, held in present if items[name].shared)
        return add(tally.private(self.system.top), *shared)

    def _of_mix(self, mix: MixSpec, within: Tally) -> list[Term]:
        prices, spent = self.costs.fixed(mix.kinds), within.fixed(mix.kinds)
        if prices is not None and spent is not None:
            return terms.term(lambda box: _mix_redundancy(mix, prices, spent, box), mix.need, *mix.counts)
        costs, inner = ([tally.private(kind) for kind in mix.kinds] for tally in (self.costs, within))

        def at(box: Box) -> Numbers:
            each, own = ([terms.total(amount, box) for amount in amounts] for amounts in (costs, inner))
            return _mix_redundancy(mix, each, own, box)

        return [terms.joined(at, add(*costs, *inner, value(mix.need), value(mix.counts[0])))]


def _mix_redundancy(mix: MixSpec, each: Sequence[Numbers], within: Sequence[Numbers], box: Box) -> Numbers:
    """From the price of `each` kind, and the redundancy `within` one unit of it."""
    amount: Numbers = 0.0
    for count, needed, price, inner in zip(mix.counts, needed_units(mix, each, box), each, within, strict=True):
        amount = amount + (box(count) - needed) * price + needed * inner
    return amount


def needed_units(mix: MixSpec, each: Sequence[Numbers], box: Box) -> list[Numbers]:
    """How many units of each kind are needed, and so are no spares: the cheapest by the prices in `each`."""
    need, counts = box(mix.need), [box(count) for count in mix.counts]
    if all(isinstance(price, float) for price in each):  # the kinds have one order in all the designs
        least: Any = np.minimum if box.live else min
        for i in sorted(range(len(each)), key=each.__getitem__):
            counts[i] = least(need, counts[i])
            need = need - counts[i]
        return counts
    before = (
        sum(counts[j] * (each[j] <= each[i] if j < i else each[j] < each[i]) for j in range(len(each)))
        for i in range(len(each))
    )
    return [np.minimum(np.maximum(need - taken, 0), count) for taken, count in zip(before, counts, strict=True)]


purchases_of = functools.lru_cache(maxsize=8)(Purchases)


def amounts_of(system: System, design: Design) -> dict[str, float]:
    """The cost, the redundancy cost and the resources of one design, which must be possible."""
    check_possible(system, design)
    purchases, box = purchases_of(system), Box.single(design)
    return {name: float(terms.total(purchases.amount(name), box)) for name in purchases.names}


def _crews(item: ItemSpec) -> list[Term]:
    if isinstance(item, RedundancySpec) and item.crews is not None:
        return times(value(item.crews), value(item.crew_cost))
    return []
