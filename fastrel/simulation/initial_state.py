"""A layout as the arrays of a new world."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..kernels.simulation import state as world
from ..kernels.simulation.clock import COARSE, FINE
from ..kernels.simulation.state import GATE, NET, PARITY, STANDBY, World
from ..model.layout import Gate, Layout, Net, Parity, Part, StandbyGroup
from .streams import has_jumps


class Blueprint:
    """`parts` are the layout's, in order. Part p's `cause` indexes `lineages`: its own name, and those of its blocks.

    A salt depends on where a thing stands in the structure, so a unit has the same luck in every design that has it.
    """

    def __init__(self, layout: Layout, pause: bool) -> None:
        self.layout = layout
        order = sorted(range(len(layout.nodes)), key=lambda index: not isinstance(layout.nodes[index], Part))
        self._number = {-1: -1} | {index: place for place, index in enumerate(order)}
        self.parts = [node for node in layout.nodes if isinstance(node, Part)]
        self.components = list({part.component.name: part.component for part in self.parts}.values())
        self._lists: list[int] = []
        self._vertices: list[dict[str, int]] = []
        self._slots: list[dict[str, int]] = []
        self._idle: list[int] = []
        nodes: list[dict[str, Any]] = [{"up": 1, "pace": 1.0, "pool": -1} for _ in order]
        uses: list[list[int]] = [[] for _ in order]
        holders: list[list[int]] = [[] for _ in self.parts]
        for place in range(len(self.parts), len(order)):
            self._block(layout.nodes[order[place]], place, nodes, uses, holders)
        for node, own in zip(nodes, uses, strict=True):
            node["first_use"], node["end_use"] = self._listed(own)
        idle = set(self._idle)
        for node, slots in zip(nodes, holders, strict=False):
            node["first_slot"], node["end_slot"] = self._listed(slots)
            for slot in idle.intersection(slots):
                node["pace"] *= nodes[self._slots[slot]["owner"]]["pace"]
        self._trace(nodes)
        shocks = [self._members(each.parts) | {"repeats": self._any_repaired(each.parts)} for each in layout.shocks]
        queues = self._queues(nodes)
        plain = all(node.get("kind", GATE) == GATE and node["up"] for node in nodes)
        first_come = all(queue["end"] == place + 1 for place, queue in enumerate(queues))
        self.mergeable = plain and first_come and not (pause or shocks)
        now = {"parts": len(self.parts), "top": self._number[layout.top], "pause": pause, "weight": 1.0}
        now["jumps"] = jumps = any(has_jumps(part, bool(shocks)) for part in self.components)
        now["resolution"] = self.resolution = COARSE if jumps else FINE
        leaves = 1 << (len(self.parts) + len(shocks) - 1).bit_length()
        failures, repairs = np.zeros(2 * leaves, world.CLOCK), np.zeros(len(self.parts) + 2, world.CLOCK)
        failures["due"], failures["who"][leaves:], repairs["due"] = np.inf, np.arange(leaves), np.inf
        bits = np.zeros(64 * (len(self._slots) // 64 + 1), np.uint8)
        bits[self._idle] = 1
        self.arrays = {
            "now": _records([now], world.NOW),
            "nodes": _records(nodes, world.NODE),
            "slots": _records(self._slots, world.SLOT),
            "shocks": _records(shocks, world.SHOCK),
            "vertices": _records(self._vertices, world.VERTEX),
            "queues": _records(queues, world.QUEUE),
            "failures": failures,
            "repairs": repairs,
            "carries": np.zeros(leaves),
            "idle": np.packbits(bits, bitorder="little").view("<i8"),
        }
        self._depth = max(len(self._slots), len(self._vertices), len(self.parts)) + 2
        self.lists = np.array(self._lists, np.int32)
        del self._lists, self._slots, self._vertices, self._number

    def new_world(self) -> World:
        memory = np.zeros(sum(-(-array.nbytes // 8) for array in self.arrays.values()), np.int64)
        views, start = {}, 0
        for name, array in self.arrays.items():
            views[name] = np.ndarray(array.shape, array.dtype, memory.data, 8 * start)
            views[name][:] = array
            start += -(-array.nbytes // 8)
        stacks, banks = np.zeros((4, self._depth), np.int32), np.zeros(self._depth, world.CLOCK)
        return World(memory=memory, lists=self.lists, stacks=stacks, banks=banks, **views)

    def _any_repaired(self, parts: Iterable[int]) -> bool:
        return any(self.parts[self._number[part]].component.repair for part in parts)

    def _listed(self, entries: Iterable[int]) -> tuple[int, int]:
        first = len(self._lists)
        self._lists += entries
        return first, len(self._lists)

    def _members(self, parts: Iterable[int]) -> dict[str, int]:
        return dict(
            zip(("first_member", "end_member"), self._listed(map(self._number.__getitem__, parts)), strict=True)
        )

    def _block(self, block: Any, place: int, nodes: list[Any], uses: list[list[int]], holders: list[list[int]]) -> None:
        node, first = nodes[place], len(self._slots)
        inputs = [self._number[child] for child in block.inputs]
        for child in inputs:
            uses[child].append(len(self._slots))
            self._slots.append({"child": child, "owner": place})
        node.update(first_slot=first, end_slot=len(self._slots))
        working = sum(nodes[child]["up"] for child in inputs)
        if isinstance(block, Parity):
            node.update(kind=PARITY, cause=block.odd, up=(len(inputs) - working) % 2 == block.odd)
        elif isinstance(block, Net):
            node.update(kind=NET, slack=len(block.terminals), cause=len(self._vertices) + block.terminals[0])
            node["up"] = self._network(block)
        else:
            kind = GATE if isinstance(block, Gate) else STANDBY
            node.update(kind=kind, slack=working - block.need, cause=len(inputs) - block.need, up=working >= block.need)
        if isinstance(block, StandbyGroup):
            node.update(pace=block.dormancy, switch_fails=block.switch_fails, first_idle=first + block.active)
            self._idle += range(first + block.active, len(self._slots))
            for slot, members in enumerate(block.members, first):
                self._slots[slot].update(self._members(members), serving=slot < first + block.active)
                for member in members:
                    holders[self._number[member]].append(slot)

    def _network(self, net: Net) -> bool:
        """Enter its vertices, and say whether it works when all is new."""
        arcs: list[list[int]] = [[] for _ in net.vertices]
        base = len(self._vertices)
        for start, end, carrier in net.links:
            for source, target in ((start, end),) if net.directed else ((start, end), (end, start)):
                arcs[source] += (base + target, self._number[carrier])
        for vertex, (node, own) in enumerate(zip(net.vertices, arcs, strict=True)):
            first, end = self._listed(own)
            terminal = vertex in net.terminals
            self._vertices.append(
                {"node": self._number[node], "terminal": terminal, "first_arc": first, "end_arc": end}
            )
        reached, pending = {net.terminals[0]}, [net.terminals[0]]
        while pending:
            fresh = {target - base for target in arcs[pending.pop()][::2]} - reached
            reached |= fresh
            pending += fresh
        return reached.issuperset(net.terminals)

    def _trace(self, nodes: list[dict[str, Any]]) -> None:
        """Hand salts and names down from the top."""
        layout = self.layout
        salts: dict[int, int] = {layout.top: 0}
        above: dict[int, frozenset[str]] = {}
        lineages: dict[frozenset[str], int] = {}
        self.blocks = [""] * len(self.parts)
        nearest: dict[int, str] = {}
        for index in reversed(range(len(layout.nodes))):
            node, place = layout.nodes[index], self._number[index]
            names = above.pop(index, frozenset())
            names = names | {node.name} if node.name else names
            nodes[place]["salt"] = salt = salts.get(index, salt_of(1, index))
            if isinstance(node, Part):
                nodes[place]["cause"] = lineages.setdefault(names, len(lineages))
                self.blocks[place] = nearest.get(index, "")
            for position, child in enumerate(getattr(node, "inputs", ())):
                salts[child] = salt_of(salt, position)
                nearest[child] = node.name or nearest.get(index, "")
                above[child] = above[child] | names if child in above else names
        self.lineages = list(lineages)

    def _queues(self, nodes: list[dict[str, Any]]) -> list[dict[str, int]]:
        """A queue for each priority of each pool that can run out of crews."""
        members = Counter(part.pool for part in self.parts if part.component.repair and part.pool >= 0)
        waiting = [
            (node, (part.pool, -part.priority))
            for node, part in zip(nodes, self.parts, strict=False)
            if part.component.repair and part.pool >= 0 and members[part.pool] > self.layout.pools[part.pool]
        ]
        number = {key: place for place, key in enumerate(sorted({key for _, key in waiting}))}
        first = {pool: place for (pool, _), place in reversed(number.items())}
        last = {pool: place for (pool, _), place in number.items()}
        for node, key in waiting:
            node["pool"], node["queue"] = first[key[0]], number[key]
        return [{"head": -1, "free": self.layout.pools[pool], "end": last[pool] + 1} for pool, _ in number]


def salt_of(parent: int, position: int) -> int:
    digest = hashlib.blake2b((parent << 64 | position).to_bytes(16, "little"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def _records(rows: list[dict[str, Any]], kind: np.dtype) -> np.ndarray:
    array = np.zeros(len(rows), kind)
    for name in kind.names or ():
        array[name] = np.array([row.get(name, 0) for row in rows], kind[name])
    return array
