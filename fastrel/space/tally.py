"""An amount added up over all that a design holds, as a sum of terms.

The amount in an item is its own price, or else Σ copies × the amount in each item within it. A shared item is left out
of those sums, and added once in the designs that hold it.
"""

import operator
from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np

from ..arrays import Numbers
from ..model.sizing import GroupSize, copies_held, group_size
from ..model.structure import used_names
from ..model.system import ComponentSpec, GroupSpec, ItemSpec, MixSpec, System, Value, Varied, options
from . import terms
from .terms import ONE, Term, add, constant, term, times, value

Price = Callable[[ItemSpec], list[Term] | None]


class Tally:
    """Adds up an amount over everything that a design holds, a shared item once.

    `price` gives an item's amount in place of that of its contents, or None. `extra` gives what it adds to them.
    """

    def __init__(self, system: System, price: Price, extra: Price = lambda item: None) -> None:
        self.system, self.price, self.extra = system, price, extra
        self._own: dict[str, list[Term]] = {}

    def own(self, name: str) -> list[Term]:
        """The amount in one instance of an item, apart from the shared items beneath it."""
        if name not in self._own:
            if (amount := self.price(item := self.system.items[name])) is None:
                amount = self._of_contents(item)
            self._own[name] = add(amount, extra) if (extra := self.extra(item)) else amount
        return self._own[name]

    def _of_contents(self, item: ItemSpec) -> list[Term]:
        if isinstance(item, ComponentSpec):
            return []
        if isinstance(item, MixSpec) and (amounts := self.fixed(item.kinds)) is not None and any(amounts):
            held = [(count, amount) for count, amount in zip(item.counts, amounts, strict=True) if amount]
            return term(lambda box: reduce(operator.add, [box(count) * each for count, each in held]), *item.counts)
        return add(*[times(count, self.private(held)) for held, count in holdings(item)])

    def fixed(self, names: Iterable[str]) -> list[float] | None:
        """The `private` amount in each of these items, if all are the same in every design."""
        amounts = []
        for name in names:
            if (amount := terms.as_constant(self.private(name))) is None:
                return None
            amounts.append(amount)
        return amounts

    def private(self, held: Value[str]) -> list[Term]:
        """The amount in one of the item that a value names, unless that item is shared."""
        if not isinstance(held, Varied):
            return [] if self.system.items[held].shared else self.own(held)
        if (fixed := self.fixed(names := held.values.tolist())) is not None:
            return value(Varied(held.dim, np.array(fixed))) if any(fixed) else []
        return add(*(times(chosen(held, name), self.private(name)) for name in names))

    def presence(self) -> dict[str, list[Term]]:
        """For each item that is not within a priced block: 1 in the designs that hold it."""
        wanted = {name for name, item in self.system.items.items() if item.shared or item.crew is not None}
        for name, item in self.system.items.items():
            if wanted and any(child in wanted for child, _ in used_names(item)):
                wanted.add(name)
        counts = {self.system.top: constant(1.0)}
        for name in reversed(list(self.system.items)):
            if name in counts:
                counts[name] = terms.any_of(counts[name])
                if name in wanted and self.price(self.system.items[name]) is None:
                    for held, count in holdings(self.system.items[name]):
                        for child in wanted.intersection(options(held)):
                            counts.setdefault(child, []).extend(times(counts[name], times(chosen(held, child), count)))
        return counts

    def total(self) -> list[Term]:
        items, top = self.system.items, self.system.top
        if not any(item.shared for item in items.values()):
            return self.own(top)
        present = self.presence().items()
        return add(*(times(held, self.own(name)) for name, held in present if items[name].shared or name == top))


def holdings(item: ItemSpec) -> list[tuple[Value[str], list[Term]]]:
    """The items directly within this one, each with how many of it."""
    if isinstance(item, GroupSpec):
        units = group_count(item, lambda size: size.units * size.paths)
        held = [(item.unit, units)]
        if item.output_unit is not None:
            held.append((item.output_unit, times(units, value(item.outputs))))
        return held if item.voter is None else [*held, (item.voter, ONE)]
    if isinstance(item, MixSpec):
        return [(kind, value(count)) for kind, count in zip(item.kinds, item.counts, strict=True)]
    return [(name, ONE if count == 1 else constant(count)) for name, count in copies_held(item, lambda value: value)]


def group_count(group: GroupSpec, of: Callable[[GroupSize], Numbers]) -> list[Term]:
    keys = (group.need, group.vote, group.spares, group.units, group.scheme)
    return term(lambda box: of(group_size(group, box)) * 1.0, *keys)


def chosen(held: Value[str], name: str) -> list[Term]:
    return value(Varied(held.dim, (held.values == name) * 1.0)) if isinstance(held, Varied) else ONE
