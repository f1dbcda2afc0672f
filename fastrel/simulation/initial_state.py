"""A layout, lowered to the arrays of a system in which everything is new. `kernels.simulation.state` describes them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..kernels.simulation import state
from ..kernels.simulation.calendar import Calendar, empty_calendar, leaves_for
from ..kernels.simulation.lone_failures import NEEDS_HANDLERS
from ..kernels.simulation.priority_queues import ENTRY
from ..kernels.simulation.resources import QUEUE
from ..kernels.simulation.state import CURRENT, GATE, INITIAL, NET, PARITY, STANDBY, State
from ..model.layout import Gate, Layout, Net, Parity, Part, StandbyGroup
from .network_tables import NetworkTables
from .streams import can_tie, salt_of

Block = Gate | StandbyGroup | Net | Parity
_KINDS = {Gate: GATE, StandbyGroup: STANDBY, Net: NET, Parity: PARITY}
_MOST_PASSED = 6


class InitialState:
    """The layout's `parts` come first among the `nodes`, in their order, and `blocks` names the nearest block of each.

    `numbers[index]` is the node that stands for the layout's node of that index. A part's `cause` indexes `causes`,
    which has the names that its outages are charged to: its own and its blocks'. `duties` has the share of a running
    part's wear that each can expect.
    """

    def __init__(self, layout: Layout, pause: bool) -> None:
        self.layout = layout
        self.parts = [node for node in layout.nodes if isinstance(node, Part)]
        self.components = list({part.component.name: part.component for part in self.parts}.values())
        order = np.argsort([not isinstance(node, Part) for node in layout.nodes], kind="stable")
        self.numbers: list[int] = np.argsort(order).tolist()
        self.nodes, self.duties = np.zeros(len(order), state.NODE), np.ones(len(self.parts))
        self.nodes["pace"], self.nodes["crew_queue"], self.nodes["alone"] = 1.0, -1, NEEDS_HANDLERS
        self._lists = list[int]()
        blocks = [node for node in layout.nodes if isinstance(node, Block)]
        self._connect(blocks)
        self.networks = NetworkTables()
        self._judge(blocks)
        idle = self._hold_spares(blocks)
        self._label()
        self.queues, self.shocks = self._crew_queues(), np.zeros(len(layout.shocks), state.SHOCK)
        self._list(self.shocks, "member", [[self.numbers[part] for part in each.parts] for each in layout.shocks])
        self.shocks["repeats"] = [bool(each.component.repair) for each in layout.shocks]
        self.lists, self.top = np.array(self._lists, np.int32), self.numbers[layout.top]
        ties = any(can_tie(part, bool(layout.shocks)) for part in self.components)
        self.calendar = empty_calendar(len(self.parts) + len(self.shocks), pause, ties)
        now = np.zeros(1, state.NOW)
        now["parts"], now["top"], now["weight"] = len(self.parts), self.top, 1
        self._changing = [now, self.nodes, self.slots, self.shocks, self.queues, idle]
        del self._lists

    def new_state(self, modules: np.ndarray | None = None) -> State:
        """A state for one thread to work in. It follows these MODULEs, or else the whole system."""
        clock, failures, heap, carries, leaves, tied = self.calendar
        if modules is None:
            whole = (self.top, 0, len(self.parts), len(self.parts), len(leaves), leaves_for(len(leaves)))
            modules = np.array([whole], state.MODULE)
        else:
            leaves, failures = leaves.copy(), failures[: 2 * modules["leaves"].max()]
            for _, first, end, first_shock, end_shock, size in modules.tolist():
                leaves[first:end] = range(size, size + end - first)
                leaves[first_shock:end_shock] = range(size + end - first, size + end - first + end_shock - first_shock)
        arrays: list[np.ndarray] = [np.array([clock]), failures, heap, carries, *self._changing]
        starts = np.cumsum([0, *(-(-array.nbytes // 8) for array in arrays)])
        memory, views = np.zeros((3, starts[-1]), np.int64), []
        for array, start in zip(arrays, starts.tolist(), strict=False):
            memory[CURRENT].view(np.uint8)[8 * start : 8 * start + array.nbytes] = array.ravel().view(np.uint8)
            views.append(np.ndarray(array.shape, array.dtype, memory.data, 8 * start))
        memory[INITIAL] = memory[CURRENT]
        calendar = Calendar._make([views[0][0], *views[1:4], leaves, np.zeros(len(tied), ENTRY)])
        depth = max(len(self.slots), len(self.parts)) + 2
        room = [np.zeros(depth, np.int32), np.zeros(depth, np.int32), np.zeros(depth, ENTRY)]
        room.append(np.zeros(max(self.queues["free"].min(initial=_MOST_PASSED), 1), state.PASSED))
        fixed = [self.lists, modules, self.networks.new_arrays(len(self.slots))]
        return State._make([memory, calendar, views[4][0], *views[5:], *fixed, *room])

    def _list(self, records: np.ndarray, what: str, entries: Sequence[Sequence[int]]) -> None:
        """Add a list to `lists` for each record, and set the two fields that refer to it."""
        sizes = np.fromiter(map(len, entries), np.int64, len(entries))
        records["end_" + what] = len(self._lists) + np.cumsum(sizes)
        records["first_" + what] = records["end_" + what] - sizes
        self._lists += [entry for own in entries for entry in own]

    def _connect(self, blocks: list[Block]) -> None:
        """Make the slots of the blocks, and list the uses of every node."""
        inputs, own = [block.inputs for block in blocks], self.nodes[len(self.parts) :]
        sizes = np.fromiter(map(len, inputs), np.int64, len(inputs))
        own["kind"], own["end_slot"] = [_KINDS[type(block)] for block in blocks], np.cumsum(sizes)
        own["first_slot"] = own["end_slot"] - sizes
        self.slots = np.zeros(sizes.sum(), state.SLOT)
        self.slots["child"] = [self.numbers[child] for children in inputs for child in children]
        self.slots["owner"] = np.repeat(np.arange(len(self.parts), len(self.nodes)), sizes)
        uses = np.bincount(self.slots["child"], minlength=len(self.nodes))
        self.nodes["end_use"] = len(self._lists) + np.cumsum(uses)
        self.nodes["first_use"] = self.nodes["end_use"] - uses
        self._lists += np.argsort(self.slots["child"], kind="stable").tolist()

    def _judge(self, blocks: list[Block]) -> None:
        """Find which blocks work when all is new, and by how much."""
        parts, down, slacks, causes = len(self.parts), set[int](), [], []
        for number, block in enumerate(blocks, parts):
            failed = [place for place, child in enumerate(block.inputs) if self.numbers[child] in down] if down else []
            if isinstance(block, Parity):
                slack, cause, works = 0, int(block.odd), len(failed) % 2 == block.odd
            elif isinstance(block, Net):
                node = self.nodes[number]
                slack, cause = 0, len(self.networks.shapes)
                node["salt"], works = self.networks.add(block, self.slots, int(node["first_slot"]), failed)
            else:
                cause = len(block.inputs) - block.need
                slack, works = cause - len(failed), cause >= len(failed)
            slacks.append(slack)
            causes.append(cause)
            if not works:
                down.add(number)
        self.nodes["slack"][parts:], self.nodes["cause"][parts:], self.nodes["up"] = slacks, causes, 1
        self.nodes["up"][list(down)] = 0

    def _hold_spares(self, blocks: list[Block]) -> np.ndarray:
        """Enter the standby groups, and give the bits of their idle slots."""
        parts, idle = len(self.parts), np.zeros(len(self.slots) + 64 - len(self.slots) % 64, bool)
        groups = {number: block for number, block in enumerate(blocks, parts) if isinstance(block, StandbyGroup)}
        if groups:
            own, paces, duties = self.nodes[list(groups)], [1.0] * parts, [1.0] * parts
            members, holders = [list[int]() for _ in self.slots], [list[int]() for _ in self.parts]
            for first, group in zip(own["first_slot"].tolist(), groups.values(), strict=True):
                idle[first + group.active : first + len(group.inputs)] = True
                # The first spare takes turns with the units in service, and the others are seldom called.
                in_turn = (group.active + group.dormancy) / (group.active + 1)
                for place, unit in enumerate(group.members):
                    members[first + place] = [self.numbers[part] for part in unit]
                    for part in members[first + place]:
                        holders[part].append(first + place)
                        paces[part] *= group.dormancy if place >= group.active else 1
                        duties[part] *= in_turn if place <= group.active else max(group.dormancy, 0.2)
            own["pace"] = [group.dormancy for group in groups.values()]
            own["switch_fails"] = [group.switch_fails for group in groups.values()]
            own["first_idle"] = own["first_slot"] + [group.active for group in groups.values()]
            self.nodes[list(groups)], self.nodes["pace"][:parts], self.duties[:] = own, paces, duties
            self.slots["serving"] = (self.nodes["kind"][self.slots["owner"]] == STANDBY) & ~idle[: len(self.slots)]
            self._list(self.slots, "member", members)
            self._list(self.nodes[:parts], "slot", holders)
        return np.packbits(idle, bitorder="little").view("<i8")

    def _label(self) -> None:
        """Hand salts and names down from the top.

        A salt depends only on a node's place in the structure, so a unit has the same random numbers in every design.
        """
        layout, count = self.layout, len(self.layout.nodes)
        places, nearest, above = dict[int, tuple[int, int]](), [""] * count, dict[int, frozenset[str]]()
        salts, causes, charged, self.blocks = [0] * count, dict[frozenset[str], int](), list[int](), list[str]()
        joined: dict[tuple[frozenset[str], str], frozenset[str]] = {}
        for index in reversed(range(count)):
            node, outer = layout.nodes[index], above.get(index, frozenset())
            if (names := joined.get((outer, node.name))) is None:
                names = joined[outer, node.name] = outer | {node.name} if node.name else outer
            salt = salts[self.numbers[index]] = salt_of(*places.get(index, (1, index))) if index != layout.top else 0
            if isinstance(node, Part):
                charged.append(causes.setdefault(names, len(causes)))
                self.blocks.append(nearest[index])
            for position, child in enumerate(getattr(node, "inputs", ())):
                places[child], nearest[child] = (salt, position), node.name or nearest[index]
                above[child] = above[child] | names if child in above else names
        self.nodes["salt"] = np.where(self.nodes["kind"] == NET, self.nodes["salt"], np.array(salts, np.uint64))
        self.nodes["cause"][: len(self.parts)], self.causes = charged[::-1], list(causes)
        self.blocks.reverse()

    def _crew_queues(self) -> np.ndarray:
        """A queue for each priority of each pool that can run out of crews."""
        served = {i: part for i, part in enumerate(self.parts) if part.pool >= 0 and part.component.repair}
        users, sizes = Counter(part.pool for part in served.values()), self.layout.pools
        keys = {i: (part.pool, -part.priority) for i, part in served.items() if users[part.pool] > sizes[part.pool]}
        number = {key: place for place, key in enumerate(sorted(set(keys.values())))}
        first = {pool: place for (pool, _), place in reversed(number.items())}
        end = {pool: place + 1 for (pool, _), place in number.items()}
        self.nodes["crew_queue"][list(keys)] = [number[key] for key in keys.values()]
        return np.array([(-1, 0, first[pool], end[pool], sizes[pool]) for pool, _ in number], QUEUE)
