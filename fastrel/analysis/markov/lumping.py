"""Which inputs of a layout's gates are interchangeable, so that the states of its Markov chain can be lumped.

If two inputs can trade places without changing any rate, or whether the system works, then states that differ only by
that trade have the same future. Keeping one of them is exact, and n identical parts then make n + 1 states in place of
2ⁿ. Two inputs are interchangeable if the trees beneath them have the same form and rates, and the same dependencies on
crews, shocks and shared items.

Source, for when a chain can be lumped: Kemeny and Snell (1960), "Finite Markov Chains".
"""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

from fastrel.model.layout import Gate, Layout, Net, Node, Parity, Part, StandbyGroup


class PartRates(NamedTuple):
    """What tells parts apart. `life` and `repair` number the rates; `pool` is -1 for a part that never waits."""

    life: int
    repair: int
    pool: int
    priority: int


def inputs_of(node: Node) -> tuple[int, ...]:
    return getattr(node, "inputs", ())


def with_paths_joined(layout: Layout) -> Layout:
    """Where each path of a group needs only one unit, the paths become one parallel, whose units can all trade places.

    Other gates are left nested, since a block with crews or shocks of its own can trade places only as a whole.
    """
    nodes, uses = list(layout.nodes), Counter(child for node in layout.nodes for child in inputs_of(node))
    for n, node in enumerate(nodes):
        if isinstance(node, Gate) and node.need == 1:
            inputs = list[int]()
            for child in node.inputs:
                path = nodes[child]
                if isinstance(path, Gate) and path.need == 1 and not path.name and uses[child] == 1:
                    inputs += path.inputs
                    nodes[child] = Gate("", 0, ())
                else:
                    inputs.append(child)
            nodes[n] = replace(node, inputs=tuple(inputs))
    return replace(layout, nodes=tuple(nodes))


class Lumping:
    """Finds the interchangeable inputs of each node.

    A node with only one user is `owned` by that user, which makes the layout a forest. Its trees are compared.
    """

    def __init__(self, layout: Layout, parts: Mapping[int, PartRates], shock_rates: list[int]) -> None:
        self._nodes, self._parts = layout.nodes, parts
        uses = Counter(child for node in layout.nodes for child in inputs_of(node))
        self.owned = [uses[n] == 1 and n != layout.top for n in range(len(layout.nodes))]
        # A coupling makes parts depend on one another: a pool, a shock, or a takeover that fails them all.
        # Each is its kind, which one of that kind it is, and its size or rate.
        self._couplings: dict[int, list[tuple[str, Hashable, int | None]]] = {n: [] for n in parts}
        for n, part in parts.items():
            if part.pool >= 0:
                self._couplings[n].append(("pool", part.pool, layout.pools[part.pool]))
        for number, (shock, rate) in enumerate(zip(layout.shocks, shock_rates, strict=True)):
            for n in shock.parts:
                self._couplings[n].append(("shock", number, rate))
        for number, node in enumerate(layout.nodes):
            if isinstance(node, StandbyGroup) and node.switch_fails > 0:
                for members in node.members:
                    for n in members if len(members) > 1 else ():
                        self._couplings[n].append(("takeover", (number, members[0]), None))
        self._coupled = Counter(each for couplings in self._couplings.values() for each in couplings)

    def classes(self, number: int) -> list[list[int]]:
        """The positions of a node's inputs, gathered into lists that are interchangeable."""
        node = self._nodes[number]
        gathered: dict[Hashable, list[int]] = {}
        for position, child in enumerate(inputs_of(node)):
            alike = self.owned[child] and not isinstance(node, Net) and len(inputs_of(node)) > 1
            gathered.setdefault((alike and self._signature(child)) or position, []).append(position)
        classes = list(gathered.values())
        if isinstance(node, StandbyGroup) and not self._order_is_harmless(node, classes):
            return [[position] for position in range(len(node.inputs))]
        return classes

    def _order_is_harmless(self, group: StandbyGroup, classes: list[list[int]]) -> bool:
        """A standby group tries its inputs in order, which is harmless if it never has a choice between unlike ones."""
        trees = [self._tree(child) for child in group.inputs]
        if len(group.inputs) == group.active + 1:
            private = all(self.owned[child] for tree in trees for n in tree for child in inputs_of(self._nodes[n]))
            if private and all(self.owned[child] for child in group.inputs):
                return True
        return len(classes) == 1 and all(_needs_all(self._nodes[n]) for n in trees[0])

    def _tree(self, root: int) -> list[int]:
        tree = [root]
        for n in tree:
            tree.extend(child for child in inputs_of(self._nodes[n]) if self.owned[child])
        return tree

    def _signature(self, root: int) -> tuple[Hashable, ...] | None:
        """Equal for interchangeable trees; None for one that must keep its place."""
        tree = self._tree(root)
        place, rank = ({n: i for i, n in enumerate(nodes)} for nodes in (tree, sorted(tree)))
        inside = Counter(each for n in tree for each in self._couplings.get(n, ()))
        # A coupling wholly within the tree moves with it, so only its pattern counts. The rest count by identity.
        local = {c: (c[0], i, c[2], "own") for i, c in enumerate(inside) if inside[c] == self._coupled[c]}
        signature: list[Hashable] = []
        for n in tree:
            node = self._nodes[n]
            if isinstance(node, Part):
                part, couplings = self._parts[n], self._couplings[n]
                struck = [each for each in couplings if each[0] != "pool"]
                if part.pool >= 0 and n != root and couplings[0] not in local and not local.keys() >= set(struck):
                    return None  # parts of several trees that fail together queue by position, so the positions differ
                order = (node.name, rank[n]) if part.pool >= 0 and struck else None
                signature.append((part._replace(pool=0), order, *(local.get(each, each) for each in couplings)))
            else:
                children = tuple(place.get(child, (child,)) for child in inputs_of(node))
                signature.append((_form(node), children))
        return tuple(signature)


def _needs_all(node: Node) -> bool:
    return isinstance(node, Part) or (isinstance(node, Gate) and node.need == len(node.inputs))


def _form(node: Node) -> tuple[Hashable, ...]:
    """A block apart from its name and the identity of its inputs."""
    if isinstance(node, StandbyGroup):
        return "standby", node.need, node.active, node.dormancy, node.switch_fails, tuple(map(len, node.members))
    if isinstance(node, Net):
        links = tuple((start, end, carrier < 0) for start, end, carrier in node.links)
        return "net", tuple(vertex < 0 for vertex in node.vertices), links, node.terminals, node.directed
    assert isinstance(node, (Gate, Parity))
    return ("gate", node.need) if isinstance(node, Gate) else ("parity", node.odd)
