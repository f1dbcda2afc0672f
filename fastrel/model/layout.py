"""One design laid out as physical things: every copy its own part, every shared item once.

The simulator, the Markov chains and the decision diagrams all read this graph, so they agree on what a model means.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from .. import limits
from ..errors import NoMethodError
from .sizing import copies_held, group_size, idle_pace
from .system import (
    ComponentSpec,
    Design,
    GateSpec,
    GroupSpec,
    ItemSpec,
    MixSpec,
    NetworkSpec,
    RedundancySpec,
    System,
    TreeSpec,
    Value,
    at,
)

_FEW = 20_000  # nodes, past which it pays to count the rest


@dataclass(frozen=True)
class Part:
    """One physical component. `share` of its hazard is its own; the rest comes as shocks.

    `pool` indexes `Layout.pools`, or is -1 where a repair starts at once.
    """

    name: str
    component: ComponentSpec
    pool: int = -1
    priority: int = 0
    share: float = 1.0


@dataclass(frozen=True)
class Whole:
    """One instance of an item that was left unexpanded because it is solved elsewhere."""

    name: str


@dataclass(frozen=True)
class Gate:
    """Works when at least `need` inputs work. `name` is that of its item, or empty for a piece of one."""

    name: str
    need: int
    inputs: tuple[int, ...]


@dataclass(frozen=True)
class StandbyGroup:
    """A gate whose spares are idle or must be switched in.

    The first `active` inputs start in service. When one in service fails, the idle working inputs are tried in order:
    each takes over with chance `switch`, or else all its working private parts fail. A restored input enters service
    without a switch if a place is empty, and otherwise is idle. While an input works and is idle, its private parts
    (`members`, as indices of Part nodes) age at `dormancy` times their pace; the factors of nested groups multiply.
    """

    name: str
    need: int
    inputs: tuple[int, ...]
    active: int
    dormancy: float
    switch: float
    switch_fails: float
    members: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Net:
    """Works when its terminals work and are connected; if directed, when all are reached from the first.

    `vertices[v]` is the node that vertex v fails with. A link is (from vertex, to vertex, node). A node of -1 is
    perfect.
    """

    name: str
    vertices: tuple[int, ...]
    links: tuple[tuple[int, int, int], ...]
    terminals: tuple[int, ...]
    directed: bool

    @property
    def inputs(self) -> tuple[int, ...]:
        return tuple(node for node in (*self.vertices, *(link[2] for link in self.links)) if node >= 0)


@dataclass(frozen=True)
class Parity:
    """Works when an odd number of inputs have failed, if `odd`; else when an even number have. Fault trees only."""

    name: str
    odd: bool
    inputs: tuple[int, ...]


@dataclass(frozen=True)
class Shock:
    """A common cause in the group `name`: it fails those of `parts` that work, idle or not.

    Its hazard is `share` of that of a running `component`, by the time since the last shock.
    """

    name: str
    component: ComponentSpec
    share: float
    parts: tuple[int, ...]


Node: TypeAlias = Part | Whole | Gate | StandbyGroup | Net | Parity


@dataclass(frozen=True)
class Layout:
    """Nodes come after their inputs. `pools` holds the number of crews in each pool, dedicated ones included."""

    nodes: tuple[Node, ...]
    top: int
    pools: tuple[int, ...]
    shocks: tuple[Shock, ...]


def lay_out(
    system: System, design: Design, root: ItemSpec | None = None, whole: Callable[[str], bool] = lambda name: False
) -> Layout:
    """Expand `root` (by default the top item), but not the items beneath it that `whole` accepts.

    The design must fix every dimension that `root` and the expanded blocks follow for their structure.
    """
    builder = _Builder(system, design, at(root or system.items[system.top], design), whole)
    top = builder.expand(builder.root, _Setting())
    return Layout(tuple(builder.nodes), top, tuple(builder.pools), tuple(builder.shocks))


_Copies: TypeAlias = list[tuple[int, tuple[int, ...]]]


class _Setting(NamedTuple):
    """What an item takes from those above it."""

    pool: int = -1
    priority: int = 0
    share: float = 1.0


class _Builder:
    def __init__(self, system: System, design: Design, root: ItemSpec, whole: Callable[[str], bool]) -> None:
        self.system, self.design, self.root, self.whole = system, design, root, whole
        self.nodes: list[Node] = []
        self.pools: list[int] = []
        self.shocks: list[Shock] = []
        self.private: list[int] = []  # the parts made so far beneath the nearest shared item
        self.fixed: dict[str, ItemSpec] = {}
        self.shared: dict[str, int] = {}
        self.named_pools: dict[str, int] = {}

    def add(self, node: Node) -> int:
        if len(self.nodes) >= 2 * limits.UNITS or (len(self.nodes) == _FEW and self.fewest_nodes() > 2 * limits.UNITS):
            raise NoMethodError(
                f"{self.root.name}: this needs every unit laid out, and the design has more than "
                f"{2 * limits.UNITS:,} units and blocks. Describe a large repeated block as one component."
            )
        self.nodes.append(node)
        return len(self.nodes) - 1

    def fewest_nodes(self) -> int:
        """Count the nodes without making them, so that too many are refused at once."""
        counts: dict[str, int] = {}

        def within(item: ItemSpec) -> int:
            held = copies_held(item, lambda value: value)
            lines = held[1][1] if isinstance(item, GroupSpec) and item.output_unit else 0
            return 1 + lines + sum(count * one(str(name)) for name, count in held if count)

        def one(name: str) -> int:
            if name not in counts:
                counts[name] = 1 if self.whole(name) else within(at(self.system.items[name], self.design))
            return 0 if self.system.items[name].shared else counts[name]

        return within(self.root) + sum(count for name, count in counts.items() if self.system.items[name].shared)

    def item(self, held: Value[str], setting: _Setting) -> int:
        name = str(held)
        if name not in self.fixed:
            self.fixed[name] = at(self.system.items[name], self.design)
        item = self.fixed[name]
        if not item.shared:
            return self.instance(item, setting)
        if name not in self.shared:
            # A shared item belongs to none of its users, so it takes no crew, pace or common cause from them.
            outer, self.private = self.private, []
            self.shared[name] = self.instance(item, _Setting())
            self.private = outer
        return self.shared[name]

    def instance(self, item: ItemSpec, setting: _Setting) -> int:
        if setting.share == 1 and self.whole(item.name):
            return self.add(Whole(item.name))
        return self.expand(item, setting)

    def expand(self, item: ItemSpec, setting: _Setting) -> int:
        if item.crew is not None:
            if (crew := str(item.crew)) not in self.named_pools:
                self.named_pools[crew] = self.pool(self.system.pools[crew].size)
            setting = setting._replace(pool=self.named_pools[crew])
        if item.priority is not None:
            setting = setting._replace(priority=at(item.priority, {}))
        if isinstance(item, ComponentSpec):
            self.private.append(self.add(Part(item.name, item, *setting)))
            return self.private[-1]
        if isinstance(item, GateSpec):
            inputs = [self.item(name, setting) for name in item.items]
            return self.add(Gate(item.name, at(item.need, self.design), tuple(inputs)))
        if isinstance(item, NetworkSpec):
            return self.network(item, setting)
        if isinstance(item, TreeSpec):
            return self.tree(item, setting)
        assert isinstance(item, (GroupSpec, MixSpec))
        inner = setting if item.crews is None else setting._replace(pool=self.pool(item.crews))
        if isinstance(item, MixSpec):
            kinds = [kind for kind, count in zip(item.kinds, item.counts, strict=True) for _ in range(at(count, {}))]
            return self.path(item, item.name, at(item.need, {}), at(item.need, {}), self.copies(kinds, inner))
        return self.group(item, inner, setting)

    def pool(self, size: Value[int]) -> int:
        self.pools.append(at(size, self.design))
        return len(self.pools) - 1

    def copies(self, names: Sequence[Value[str]], setting: _Setting) -> _Copies:
        """Each copy's node, with its private parts."""
        made = []
        for name in names:
            start = len(self.private)
            made.append((self.item(name, setting), tuple(self.private[start:])))
        return made

    def path(self, spec: RedundancySpec, name: str, need: int, active: int, copies: _Copies) -> int:
        inputs, pace = tuple(node for node, _ in copies), idle_pace(spec, lambda value: value)
        if len(inputs) <= active or (pace == 1 and spec.switch.q == 0):
            return self.add(Gate(name, need, inputs))
        members = tuple(parts for _, parts in copies)
        return self.add(StandbyGroup(name, need, inputs, active, pace, *spec.switch.pair, members))

    def group(self, group: GroupSpec, setting: _Setting, outside: _Setting) -> int:
        need, active, units, paths = group_size(group, lambda value: value)
        beta = at(group.common_cause, self.design)
        copies = self.copies([group.unit] * (units * paths), setting._replace(share=setting.share * (1 - beta)))
        if beta > 0:
            # One shock for each place in the unit: it strikes the part in that place in every copy.
            for parts in zip(*(members for _, members in copies), strict=True):
                part = self.nodes[parts[0]]
                assert isinstance(part, Part)
                self.shocks.append(Shock(group.name, part.component, setting.share * beta, parts))
        if group.output_unit is not None:
            votes = []
            for _ in range(at(group.outputs, self.design)):
                lines = [self.add(Gate("", 2, (core, self.item(group.output_unit, setting)))) for core, _ in copies]
                votes.append(self.add(Gate("", need, tuple(lines))))
            node = self.add(Gate("", len(votes), tuple(votes)))
        else:
            sides = [self.path(group, "", need, active, copies[i * units : (i + 1) * units]) for i in range(paths)]
            node = sides[0] if paths == 1 else self.add(Gate("", 1, tuple(sides)))
        if group.voter is not None:
            node = self.add(Gate("", 2, (node, self.item(group.voter, outside))))
        self.nodes[node] = replace(self.nodes[node], name=group.name)
        return node

    def network(self, net: NetworkSpec, setting: _Setting) -> int:
        number = {name: vertex for vertex, name in enumerate(net.nodes)}
        vertices = tuple(-1 if name in net.junctions else self.item(name, setting) for name in number)
        links = []
        for start, end, item in net.links:
            carrier = item or net.link_unit
            links.append((number[start], number[end], -1 if carrier is None else self.item(carrier, setting)))
        terminals = tuple(number[name] for name in net.terminals)
        return self.add(Net(net.name, vertices, tuple(links), terminals, bool(net.directed)))

    def tree(self, tree: TreeSpec, setting: _Setting) -> int:
        made = {name: self.item(name, setting) for name, _ in tree.uses()}
        for gate in tree.gates:
            inputs = tuple(made[name] for name in gate.inputs)
            if gate.operator == "atleast":
                made[gate.name] = self.add(Gate(gate.name, len(inputs) - gate.count + 1, inputs))
            else:
                made[gate.name] = self.add(Parity(gate.name, gate.operator == "not", inputs))
        return made[tree.gates[-1].name]
