"""Which inputs of a layout's gates can trade places without changing how the system behaves."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from fastrel.model.layout import Gate, Layout, Net, Node, Parity, Part, StandbyGroup


class Behaviour(NamedTuple):
    """What tells parts apart. `life` and `repair` number the rates; `pool` is -1 for a part that never waits."""

    life: int
    repair: int
    pool: int
    priority: int


def inputs_of(node: Node) -> tuple[int, ...]:
    return getattr(node, "inputs", ())


class Symmetry:
    """A node with one user belongs to that user, which makes the layout a forest. Its trees are compared."""

    def __init__(self, layout: Layout, parts: Mapping[int, Behaviour], shock_rates: list[int]) -> None:
        self._nodes, self._pools, self._parts = layout.nodes, layout.pools, parts
        uses = Counter(child for node in layout.nodes for child in inputs_of(node))
        self.owned = [uses[n] == 1 and n != layout.top for n in range(len(layout.nodes))]
        # A tie is whatever links parts other than the structure: a pool, a shock, or a takeover that fails them all.
        self._ties: dict[int, list[tuple[str, Any, Any]]] = {n: [] for n in parts}
        for n, part in parts.items():
            if part.pool >= 0:
                self._ties[n].append(("pool", part.pool, layout.pools[part.pool]))
        for number, (shock, rate) in enumerate(zip(layout.shocks, shock_rates, strict=True)):
            for n in shock.parts:
                self._ties[n].append(("shock", number, rate))
        for number, node in enumerate(layout.nodes):
            if isinstance(node, StandbyGroup) and node.switch_fails > 0:
                for members in node.members:
                    for n in members if len(members) > 1 else ():
                        self._ties[n].append(("takeover", (number, members[0]), None))
        self._tie_sizes = Counter(tie for ties in self._ties.values() for tie in ties)

    def classes(self, number: int) -> list[list[int]]:
        """The positions of a node's inputs, gathered into lists that are interchangeable."""
        node = self._nodes[number]
        gathered: dict[Any, list[int]] = {}
        for position, child in enumerate(inputs_of(node)):
            alike = self.owned[child] and not isinstance(node, Net) and len(inputs_of(node)) > 1
            gathered.setdefault((alike and self._signature(child)) or position, []).append(position)
        classes = list(gathered.values())
        if isinstance(node, StandbyGroup) and not self._order_is_idle(node, classes):
            return [[position] for position in range(len(node.inputs))]
        return classes

    def _order_is_idle(self, bank: StandbyGroup, classes: list[list[int]]) -> bool:
        """A bank tries its inputs in order, which is harmless if it never has a choice between unlike ones."""
        trees = [self._tree(child) for child in bank.inputs]
        if len(bank.inputs) == bank.active + 1:
            private = all(self.owned[child] for tree in trees for n in tree for child in inputs_of(self._nodes[n]))
            if private and all(self.owned[child] for child in bank.inputs):
                return True
        return len(classes) == 1 and all(_needs_all(self._nodes[n]) for n in trees[0])

    def _tree(self, root: int) -> list[int]:
        tree = [root]
        for n in tree:
            tree.extend(child for child in inputs_of(self._nodes[n]) if self.owned[child])
        return tree

    def _signature(self, root: int) -> tuple[Any, ...] | None:
        """Equal for interchangeable trees; None for one that must keep its place."""
        tree = self._tree(root)
        place = {n: i for i, n in enumerate(tree)}
        inside = Counter(tie for n in tree for tie in self._ties.get(n, ()))
        # Ties that lie wholly within the tree move with it, so only their pattern counts. The rest count by identity.
        local = {tie: (tie[0], i, tie[2], "own") for i, tie in enumerate(inside) if inside[tie] == self._tie_sizes[tie]}
        signature: list[Any] = []
        for n in tree:
            node = self._nodes[n]
            if isinstance(node, Part):
                part, ties = self._parts[n], self._ties[n]
                struck = [tie for tie in ties if tie[0] != "pool"]
                if part.pool >= 0 and n != root and any(tie not in local for tie in struck):
                    return None  # parts that fail together queue by position, so the positions differ
                order = (node.name, n - root) if part.pool >= 0 and struck else None
                signature.append((part._replace(pool=0), order, *(local.get(tie, tie) for tie in ties)))
            else:
                children = tuple(place.get(child, (child,)) for child in inputs_of(node))
                signature.append((_form(node), children))
        return tuple(signature)


def _needs_all(node: Node) -> bool:
    return isinstance(node, Part) or (isinstance(node, Gate) and node.need == len(node.inputs))


def _form(node: Node) -> tuple[Any, ...]:
    """A block apart from its name and the identity of its inputs."""
    if isinstance(node, StandbyGroup):
        return "bank", node.need, node.active, node.dormancy, node.switch_fails, tuple(map(len, node.members))
    if isinstance(node, Net):
        links = tuple((start, end, carrier < 0) for start, end, carrier in node.links)
        return "net", tuple(vertex < 0 for vertex in node.vertices), links, node.terminals, node.directed
    assert isinstance(node, (Gate, Parity))
    return ("gate", node.need) if isinstance(node, Gate) else ("parity", node.odd)
