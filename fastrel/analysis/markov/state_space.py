"""The states and transitions of a layout of exponential parts.

They depend on which rates are equal, but not on their values. So a layout is split into a pattern and its rates, and
the designs of a sweep that differ only in rates share one search. This file encodes the pattern as arrays, and
`kernels/markov/state_space.py` searches it.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from fastrel.errors import NoMethodError
from fastrel.kernels.markov import state_space as search
from fastrel.kernels.markov.uniformisation import Chain
from fastrel.model.laws import distribution
from fastrel.model.layout import Gate, Layout, Net, Parity, Part, StandbyGroup
from fastrel.model.system import LawSpec

from ..cache import ChainCache
from .lumping import Lumping, PartRates, inputs_of, with_paths_joined

MOST_STATES = 200_000
MOST_TRANSITIONS = 4_000_000
MOST_SLOTS = 30_000_000
"""States times the slots in each, of which there is one for each part and one for each input of a standby group."""
MOST_PARTS = 5_000

_EXPLORED = ChainCache[tuple[Chain, np.ndarray] | str](
    48 * 2**20, lambda found: 0 if isinstance(found, str) else 16 * len(found[0].rates) + 17 * len(found[0].up)
)


@dataclass(frozen=True)
class Pattern:
    """A layout with each distinct rate replaced by a number. Equal patterns have the same states and transitions."""

    key: tuple[Hashable, ...] = field(repr=False)
    layout: Layout = field(compare=False)
    parts: Mapping[int, PartRates] = field(compare=False)
    shock_rates: list[int] = field(compare=False)

    @property
    def name(self) -> str:
        return self.layout.nodes[self.layout.top].name


def pattern_of(layout: Layout) -> tuple[Pattern, np.ndarray]:
    """A layout's pattern, and the rates that its numbers stand for."""
    layout, numbers = with_paths_joined(layout), dict[tuple[str, float], int]()

    def number(role: str, name: str, law: LawSpec | None, share: float = 1.0) -> int:
        if role == "repair" and law is None:
            return -1
        if law is None or (rate := distribution(law).constant_rate) is None:
            raise NoMethodError(f"{name}: a Markov chain needs an exponential {role}. Use simulate.")
        return numbers.setdefault((role, float(rate) * share), len(numbers)) if rate * share > 0 else -1

    known: dict[tuple[int, float], tuple[int, int]] = {}
    rated: dict[int, tuple[Part, int, int]] = {}
    for n, node in enumerate(layout.nodes):
        if isinstance(node, Part):
            unit = node.component
            if (kind := (id(unit), node.share)) not in known:
                known[kind] = number("life", node.name, unit.life, node.share), number("repair", node.name, unit.repair)
            rated[n] = node, *known[kind]
    clients = Counter(part.pool for part, _, repair in rated.values() if repair >= 0)
    parts = {}
    for n, (part, life, repair) in rated.items():
        waits = repair >= 0 and part.pool >= 0 and clients[part.pool] > layout.pools[part.pool]
        parts[n] = PartRates(life, repair, part.pool, part.priority) if waits else PartRates(life, repair, -1, 0)
    shock_rates = [number("life", shock.name, shock.component.life, shock.share) for shock in layout.shocks]
    nodes = tuple((node.name, parts[n]) if n in parts else node for n, node in enumerate(layout.nodes))
    key = (nodes, layout.top, layout.pools, tuple(shock_rates), tuple(shock.parts for shock in layout.shocks))
    return Pattern(key, layout, parts, shock_rates), np.array([rate for _, rate in numbers], dtype=float)


def check_parts(name: str, count: float) -> None:
    """Refuse an item with more parts than a chain may follow."""
    if count > MOST_PARTS:
        raise NoMethodError(f"{name}: its Markov chain would follow more than {MOST_PARTS:,} parts. Use simulate.")


def most_states(slots: int) -> int:
    return min(MOST_STATES, MOST_SLOTS // slots)


def chain_of(pattern: Pattern, rates: np.ndarray, pause: bool, absorbing: bool) -> Chain:
    """The chain of a pattern with these rates. Raises NoMethodError past the limits."""
    check_parts(pattern.name, len(pattern.parts))
    asked = pattern, pause and not absorbing, absorbing
    found = _EXPLORED.get(asked, lambda: _explored(*asked))
    if isinstance(found, str):
        raise NoMethodError(f"{pattern.name}: {found}. Use simulate.")
    chain, causes = found
    return chain._replace(rates=chain.rates * rates[causes])


def _explored(pattern: Pattern, pause: bool, absorbing: bool) -> tuple[Chain, np.ndarray] | str:
    """A chain whose rates are still factors, and for each transition the number of the rate that it multiplies.

    If there is no chain, it gives the reason, so that a refusal is remembered too.
    """
    encoding = _StateEncoding(pattern)
    arrays = encoding.arrays(pause, absorbing)
    states = most_states(encoding.slots)
    moves = min(MOST_TRANSITIONS, 10 * MOST_SLOTS // encoding.slots)
    space = search.StateSpace(
        states=np.empty((states + 1, encoding.slots), np.int16),
        lookup=np.zeros(2 ** (2 * states).bit_length(), np.int32),
        up=np.empty(states + 1, bool),
        failed=np.empty(states + 1),
        starts=np.zeros(states + 2, np.int64),
        targets=np.empty(moves, np.uint32),
        causes=np.empty(moves, np.int32),
        factors=np.empty(moves),
        counts=np.zeros(3, np.int64),
    )
    places = sum(node.active for node in pattern.layout.nodes if isinstance(node, StandbyGroup))
    pending = np.empty((places + 3, len(arrays.initial)), np.int16)
    while (status := search.explore(arrays, space, pending, 5_000_000 // len(arrays.nodes))) == search.MORE:
        pass
    if status == search.FULL:
        return f"its Markov chain has more than {states:,} states or {moves:,} transitions"
    if status == search.UNFAILABLE:
        return "a spare with an imperfect switch works by shared items alone, so a failed takeover cannot fail it"
    states, _, moves = space.counts
    starts, up, failed = space.starts[: states + 1].copy(), space.up[:states].copy(), space.failed[:states].copy()
    chain = Chain(starts, space.targets[:moves].copy(), space.factors[:moves].copy(), up, failed, absorbing)
    return chain, space.causes[:moves].copy()


class _StateEncoding:
    """Where each part and each input of a standby group has its slot in a state.

    Each tree's slots are together, and interchangeable trees lie side by side, so that the kernel can sort them.
    """

    def __init__(self, pattern: Pattern) -> None:
        self.pattern, self.nodes = pattern, pattern.layout.nodes
        self.lumping = Lumping(pattern.layout, pattern.parts, pattern.shock_rates)
        self.slots = 0
        self.part_slots: dict[int, int] = {}
        self.service_slots: dict[tuple[int, int], int] = {}
        self.copies: list[tuple[int, int, int]] = []
        # Each tree's placing yields the subtrees to place first, since fault trees nest deeper than Python's stack.
        stack: list[Iterator[int]] = [(n for n, owned in enumerate(self.lumping.owned) if not owned)]
        while stack:
            if (child := next(stack[-1], None)) is None:
                stack.pop()
            else:
                stack.append(self._placing(child))
        self.slots = max(self.slots, 1)

    def _placing(self, n: int) -> Iterator[int]:
        node = self.nodes[n]
        if isinstance(node, Part):
            self.part_slots[n] = self.slots
            self.slots += 1
            return
        inputs = inputs_of(node)
        for alike in self.lumping.classes(n):
            start = self.slots
            for position in alike:
                if isinstance(node, StandbyGroup):
                    self.service_slots[n, position] = self.slots
                    self.slots += 1
                if self.lumping.owned[inputs[position]]:
                    yield inputs[position]
            if len(alike) > 1:
                self.copies.append((start, (self.slots - start) // len(alike), len(alike)))

    def arrays(self, pause: bool, absorbing: bool) -> search.LayoutArrays:
        layout = self.pattern.layout
        rows = np.zeros(len(self.nodes), search.NODE)
        rows["pool"] = rows["queue"] = -1
        inputs: list[tuple[int, int, int, int]] = []
        members: list[int] = []
        queues: dict[tuple[int, int], int] = {}
        for n, (node, row) in enumerate(zip(self.nodes, rows, strict=True)):
            row["first"] = len(inputs)
            if isinstance(node, Part):
                part = self.pattern.parts[n]
                row["kind"], row["slot"] = search.PART, self.part_slots[n]
                row["life"], row["repair"], row["priority"] = part.life, part.repair, part.priority
                if part.pool >= 0:
                    queue = queues.setdefault((part.pool, part.priority), len(queues))
                    row["pool"], row["queue"] = self.slots + part.pool, self.slots + len(layout.pools) + queue
            elif isinstance(node, StandbyGroup):
                row["kind"], row["need"], row["active"] = search.STANDBY, node.need, node.active
                row["dormancy"], row["switch"], row["switch_fails"] = node.dormancy, node.switch, node.switch_fails
                for position, (child, own) in enumerate(zip(node.inputs, node.members, strict=True)):
                    inputs.append((child, self.service_slots[n, position], len(members), len(members) + len(own)))
                    members += own
            elif isinstance(node, Net):
                row["kind"], row["need"], row["active"] = search.NET, len(node.vertices), len(set(node.terminals))
                inputs += _network_inputs(node)
            else:
                assert isinstance(node, (Gate, Parity)), "every part must be laid out"
                row["kind"] = search.GATE if isinstance(node, Gate) else search.PARITY
                row["need"] = node.need if isinstance(node, Gate) else node.odd
                inputs += [(child, 0, 0, 0) for child in node.inputs]
            row["last"] = len(inputs)
        shocks = []
        for shock, rate in zip(layout.shocks, self.pattern.shock_rates, strict=True):
            shocks.append((rate, len(members), len(members) + len(shock.parts)))
            members += sorted(shock.parts)
        crews = [min(size, MOST_PARTS) for size in layout.pools]
        initial = np.array([0] * self.slots + crews + [0] * len(queues), np.int16)
        tables = rows, np.array(inputs, search.INPUT), np.array(members, np.int64)
        shock_rows, copies = (np.array(each, np.int64).reshape(-1, 3) for each in (shocks, self.copies))
        return search.LayoutArrays(*tables, shock_rows, copies, initial, layout.top, pause, absorbing)


def _network_inputs(net: Net) -> list[tuple[int, int, int, int]]:
    """A network's rows of inputs: its vertices, with the terminals first, and then its links as one-way links."""
    place = {vertex: i for i, vertex in enumerate(dict.fromkeys([*net.terminals, *range(len(net.vertices))]))}
    links = [(carrier, 0, place[start], place[end]) for start, end, carrier in net.links]
    back = [] if net.directed else [(carrier, 0, end, start) for carrier, _, start, end in links]
    return [(net.vertices[vertex], 0, 0, 0) for vertex in place] + links + back[::-1]
