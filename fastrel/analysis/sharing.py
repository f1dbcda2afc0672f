"""Which items are independent of all the rest, so that they can be solved alone.

A *tie* is something that several items use: a shared item, or a pool of crews. An item is a module of the system when
every use of each tie within it lies within it too. Its *loose ends* are the ties for which that does not hold.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Set
from typing import Any

from ..graphs import reachable
from ..model.features import BLOCKS, Features, keys_in_force, keys_of_items
from ..model.sizing import largest_size
from ..model.structure import used_names
from ..model.system import ComponentSpec, GateSpec, GroupSpec, ItemSpec, RedundancySpec, System, options, span

Tie = tuple[str, str]
"""("item", name) for a shared item, or ("pool", name) for a pool of crews."""
_NOTHING: frozenset[Any] = frozenset()


class Sharing:
    """Facts about the items that hold in every design."""

    def __init__(self, system: System) -> None:
        self.items, self._keys = system.items, keys_of_items(system)
        self.repaired: set[str] = set()  # something within it is repaired
        self._private: dict[str, dict[Tie, int]] = {}  # the ties made within it, not looking into shared items
        self._shared: dict[str, Set[str]] = {}  # the shared items at any depth within it
        self.contents: dict[str, Features] = {}
        """The features at or beneath each item that its users must support too: all but the keys of blocks."""
        for name, item in system.items.items():
            contents, children = self._keys[name], used_names(item)
            if children or not contents.isdisjoint(BLOCKS):
                contents = (contents - BLOCKS).union(*[self.contents[child] for child, _ in children])
            ties: dict[Tie, int] = {}
            shared: set[str] = set()
            if "repair" in contents:
                self.repaired.add(name)
                if item.crew is not None:
                    ties = {("pool", pool): 1 for pool in options(item.crew)}
            for child, copies in children:
                made = self._private[child]
                shared |= self._shared[child]
                if system.items[child].shared:
                    made = {("item", child): 1}
                    shared.add(child)
                for tie, count in made.items():
                    ties[tie] = ties.get(tie, 0) + count * (2 if copies else 1)  # two stands for any number of copies
            self.contents[name], self._private[name], self._shared[name] = contents, ties, shared or _NOTHING
        self._everywhere = self._ties(system.top)
        self._loose: dict[str, frozenset[Tie]] = {}

    def _ties(self, name: str) -> Counter[Tie]:
        ties = Counter(self._private[name])
        for shared in self._shared[name]:
            ties.update(self._private[shared])
        return ties

    def loose_ends(self, name: str) -> frozenset[Tie]:
        """What the item's contents have in common with anything outside it."""
        if not (self._private[name] or self._shared[name]):
            return _NOTHING
        if name not in self._loose:
            ties = self._ties(name)
            self._loose[name] = frozenset(tie for tie, count in ties.items() if count < self._everywhere[tie])
        return self._loose[name]

    def ties_of_use(self, name: str) -> frozenset[Tie]:
        """What one use of the item has in common with any other use of anything."""
        elsewhere = self._everywhere.get(("item", name), 0) > 1
        return self.loose_ends(name) | {("item", name)} if elsewhere else self.loose_ends(name)

    def keys(self, item: ItemSpec) -> Features:
        """Those in force on an item, which need not be one of the system's own."""
        return self._keys[item.name] if self.items[item.name] is item else keys_in_force(item)

    def interior(self, item: ItemSpec) -> tuple[list[ItemSpec], list[str]]:
        """The blocks that must be expanded together with this one, and the items at which expansion stops."""
        blocks: dict[tuple[str, bool], ItemSpec] = {}
        leaves: dict[str, None] = {}
        pending = [(item, False)]
        while pending:
            block, struck = pending.pop()
            blocks[block.name, struck] = block
            for name, _ in used_names(block):
                child = self.items[name]
                opened = (struck or has_common_cause(block)) and not child.shared
                expanded = self.loose_ends(name) or (opened and not isinstance(child, ComponentSpec))
                if expanded and (name, opened) not in blocks:
                    pending.append((child, opened))
                if not self.loose_ends(name):
                    leaves[name] = None
        return list(blocks.values()), list(leaves)

    def within(self, names: Iterable[str]) -> list[ItemSpec]:
        """These items and all beneath them."""
        return [self.items[name] for name in reachable(names, lambda name: dict(used_names(self.items[name])))]

    def beneath(self, item: ItemSpec) -> list[ItemSpec]:
        """An item, which need not be one of the system's own, and all beneath it."""
        return [item, *self.within(child for child, _ in used_names(item))]

    def is_repaired(self, item: ItemSpec) -> bool:
        if self.items[item.name] is item:
            return item.name in self.repaired
        return bool(getattr(item, "repair", None)) or any(child in self.repaired for child, _ in used_names(item))

    def is_rigid(self, item: ItemSpec) -> bool:
        """Whether the failure of any one part fails the item."""
        return all(map(needs_all, self.beneath(item)))

    def couples(self, item: ItemSpec) -> bool:
        """Whether this item's own keys make what happens to one of its parts depend on the others."""
        if isinstance(item, RedundancySpec) and has_standby(item):
            return True
        if not self.is_repaired(item):
            return False
        return item.crew is not None or self.lacks_crews(item) or has_common_cause(item)

    def lacks_crews(self, item: ItemSpec) -> bool:
        """Whether a unit may have to wait for one of the item's own crews."""
        if not isinstance(item, RedundancySpec) or item.crews is None:
            return False
        if not isinstance(item, GroupSpec) or item.output_unit is not None:
            return True
        plain = all(isinstance(self.items[name], ComponentSpec) for name in options(item.unit))
        size = largest_size(item)
        return not plain or bool(span(item.crews)[0] < size.units * size.paths)


sharing_of = functools.lru_cache(maxsize=8)(Sharing)


def has_standby(group: RedundancySpec) -> bool:
    """Whether there may be a spare that is idle, or that may fail to take over."""
    if options(group.standby) == ["hot"] and span(group.switch.q)[1] == 0:
        return False
    return not isinstance(group, GroupSpec) or _has_spares(group)


def has_common_cause(item: ItemSpec) -> bool:
    return isinstance(item, GroupSpec) and span(item.common_cause)[1] > 0


def _has_spares(group: GroupSpec) -> bool:
    if group.scheme is not None:
        return not {"N", "2N"}.issuperset(options(group.scheme))
    if group.units is None:
        return span(group.spares)[1] > 0
    return span(group.units)[1] > span(group.need if group.vote is None else group.vote)[0]


def needs_all(item: ItemSpec) -> bool:
    """Whether the item has no redundancy of its own."""
    if isinstance(item, GateSpec):
        return span(item.need)[0] >= len(item.items)
    if isinstance(item, GroupSpec):
        return options(item.vote) in ([None], [1], [2]) and not _has_spares(item) and "2N" not in options(item.scheme)
    return isinstance(item, ComponentSpec)
