"""A layout, lowered to the arrays of a system in which everything is new. `kernels.simulation.state` describes them."""

from collections import Counter

import numpy as np

from ..graphs import reachable
from ..kernels.simulation import state
from ..kernels.simulation.calendar import Calendar, empty_calendar
from ..kernels.simulation.priority_queues import ENTRY
from ..kernels.simulation.resources import QUEUE
from ..kernels.simulation.state import CURRENT, GATE, INITIAL, NET, PARITY, STANDBY, State
from ..model.layout import Gate, Layout, Net, Parity, Part, StandbyGroup
from .streams import can_tie, salt_of

Fields = dict[str, float]
"""A record in the making. The fields that it lacks are zero."""
Block = Gate | StandbyGroup | Net | Parity


class InitialState:
    """The layout's `parts` come first among the `nodes`, in their order, and `blocks` names the nearest block of each.

    A part's `cause` indexes `causes`, which has the names that its outages are charged to: its own and its blocks'.
    """

    def __init__(self, layout: Layout, pause: bool) -> None:
        self.layout = layout
        order = sorted(range(len(layout.nodes)), key=lambda index: not isinstance(layout.nodes[index], Part))
        self._number = {-1: -1} | {index: place for place, index in enumerate(order)}
        self.parts = [node for node in layout.nodes if isinstance(node, Part)]
        self.components = list({part.component.name: part.component for part in self.parts}.values())
        self._lists, self._slots, self._vertices = list[int](), list[Fields](), list[Fields]()
        nodes: list[Fields] = [{"up": 1, "pace": 1.0, "crew_queue": -1} for _ in order]
        uses, holders = [list[int]() for _ in order], [list[int]() for _ in self.parts]
        for index, node in enumerate(layout.nodes):
            if isinstance(node, Block):
                self._add_block(node, self._number[index], nodes, holders)
        for number, slot in enumerate(self._slots):
            uses[int(slot["child"])].append(number)
        for fields, own in zip(nodes, uses, strict=True):
            fields |= self._listed("use", own)
        for fields, slots in zip(nodes, holders, strict=False):
            fields |= self._listed("slot", slots)
        self._label(nodes)
        shocks = [self._members(each.parts) | {"repeats": bool(each.component.repair)} for each in layout.shocks]
        top = self._number[layout.top]
        now: Fields = {"parts": len(self.parts), "top": top, "weight": 1, "outage_start": -1, "mission_events": -1}
        self.queues, self.shocks = _records(self._crew_queues(nodes), QUEUE), _records(shocks, state.SHOCK)
        self.nodes, self.lists = _records(nodes, state.NODE), np.array(self._lists, np.int32)
        ties = any(can_tie(part, bool(shocks)) for part in self.components)
        self.calendar = empty_calendar(len(self.parts) + len(shocks), pause, ties)
        inputs, vertices = _records(self._slots, state.SLOT), _records(self._vertices, state.VERTEX)
        bits = np.array([slot.get("idle", 0) for slot in self._slots] + [0] * (64 - len(inputs) % 64), bool)
        idle = np.packbits(bits, bitorder="little").view("<i8")
        self._arrays = [_records([now], state.NOW), self.nodes, inputs, self.shocks, vertices, self.queues, idle]
        self._depth = max(len(self._slots), len(self._vertices), len(self.parts)) + 2
        del self._lists, self._slots, self._vertices, self._number

    def new_state(self) -> State:
        """A state for one thread to work in."""
        *changing, tied = self.calendar
        arrays: list[np.ndarray] = [*changing, *self._arrays]
        starts = np.cumsum([0, *(-(-array.nbytes // 8) for array in arrays)])
        memory, views = np.zeros((3, starts[-1]), np.int64), []
        for array, start in zip(arrays, starts.tolist(), strict=False):
            views.append(np.ndarray(array.shape, array.dtype, memory.data, 8 * start))
            views[-1][:] = array
        memory[INITIAL] = memory[CURRENT]
        calendar = Calendar._make([*views[: len(changing)], tied.copy()])
        stacks, unsettled = np.zeros((3, self._depth), np.int32), np.zeros(self._depth, ENTRY)
        return State._make([memory, calendar, *views[len(changing) :], self.lists, stacks, unsettled])

    def _listed(self, what: str, entries: list[int]) -> Fields:
        """Add a list to `lists`, and give the two fields that refer to it."""
        self._lists += entries
        return {"first_" + what: len(self._lists) - len(entries), "end_" + what: len(self._lists)}

    def _members(self, parts: tuple[int, ...]) -> Fields:
        return self._listed("member", [self._number[part] for part in parts])

    def _add_block(self, block: Block, place: int, nodes: list[Fields], holders: list[list[int]]) -> None:
        """Enter its slots. `holders[part]` gets those in which the part may stand idle."""
        node, first, inputs = nodes[place], len(self._slots), [self._number[child] for child in block.inputs]
        self._slots += ({"child": child, "owner": place} for child in inputs)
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
            for slot, members in enumerate(block.members, first):
                idle = slot >= first + block.active
                self._slots[slot].update(self._members(members), serving=not idle, idle=idle)
                for member in members:
                    holders[self._number[member]].append(slot)
                    nodes[self._number[member]]["pace"] *= block.dormancy if idle else 1

    def _network(self, net: Net) -> bool:
        """Enter its vertices, and say whether it works when all is new."""
        arcs: list[list[int]] = [[] for _ in net.vertices]
        base = len(self._vertices)
        for start, end, carrier in net.links:
            for source, target in ((start, end),) if net.directed else ((start, end), (end, start)):
                arcs[source] += (base + target, self._number[carrier])
        for vertex, (node, own) in enumerate(zip(net.vertices, arcs, strict=True)):
            fields: Fields = {"node": self._number[node], "terminal": vertex in net.terminals}
            self._vertices.append(fields | self._listed("arc", own))
        reached = reachable(net.terminals[:1], lambda vertex: (target - base for target in arcs[vertex][::2]))
        return reached.keys() >= set(net.terminals)

    def _label(self, nodes: list[Fields]) -> None:
        """Hand salts and names down from the top.

        A salt depends only on a node's place in the structure, so a unit has the same random numbers in every design.
        """
        layout, self.blocks = self.layout, [""] * len(self.parts)
        salts, nearest, above = {layout.top: 0}, dict[int, str](), dict[int, frozenset[str]]()
        causes: dict[frozenset[str], int] = {}
        for index in reversed(range(len(layout.nodes))):
            node, place = layout.nodes[index], self._number[index]
            names = above.pop(index, frozenset()) | ({node.name} if node.name else set())
            nodes[place]["salt"] = salt = salts[index] if index in salts else salt_of(1, index)
            if isinstance(node, Part):
                nodes[place]["cause"] = causes.setdefault(names, len(causes))
                self.blocks[place] = nearest.get(index, "")
            for position, child in enumerate(getattr(node, "inputs", ())):
                salts[child] = salt_of(salt, position)
                nearest[child] = node.name or nearest.get(index, "")
                above[child] = above[child] | names if child in above else names
        self.causes = list(causes)

    def _crew_queues(self, nodes: list[Fields]) -> list[Fields]:
        """A queue for each priority of each pool that can run out of crews."""
        served = {i: part for i, part in enumerate(self.parts) if part.component.repair and part.pool >= 0}
        users, sizes = Counter(part.pool for part in served.values()), self.layout.pools
        keys = {i: (part.pool, -part.priority) for i, part in served.items() if users[part.pool] > sizes[part.pool]}
        number = {key: place for place, key in enumerate(sorted(set(keys.values())))}
        first = {pool: place for (pool, _), place in reversed(number.items())}
        end = {pool: place + 1 for (pool, _), place in number.items()}
        for i, key in keys.items():
            nodes[i]["crew_queue"] = number[key]
        return [{"head": -1, "first": first[pool], "end": end[pool], "free": sizes[pool]} for pool, _ in number]


def _records(rows: list[Fields], kind: np.dtype) -> np.ndarray:
    array = np.zeros(len(rows), kind)
    for name in set().union(*rows).intersection(kind.names or ()):
        array[name] = np.array([row.get(name, 0) for row in rows], kind[name])
    return array
