"""The state of a simulated system, and what a failure or a repair does to it.

Parts are the first nodes. A *slot* is one input of one node. All the arrays but `lists` and `log` are views of
`memory`, so that one copy resets or saves a world.
"""

from typing import Any, NamedTuple

import numpy as np

from .jit import inline, lean
from .samplers import Draws, next_time
from .variates import GAMMA, uniform

PART, GATE, BANK, NET, PARITY = range(5)


def _record(reals: str, wholes: str, keys: str = "") -> np.dtype:
    kinds = ((reals, "f8"), (keys, "u8"), (wholes, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


NODE = _record(
    "pace life failed_at rate switch_fails",
    "kind up slack first_use end_use first_slot end_slot cause pool queue behind vacant",
    "salt",
)
"""A part ages at `pace`; its `life` is what was left when that fell to 0. It has `first_slot` to `end_slot` in `lists`:
the slots of the banks that hold it. A bank's `pace` is that of its idle inputs. A gate's `slack` is how many more
inputs it can lose. A network's is its number of terminals, and its `cause` is the first of them.
"""
SLOT = _record("", "child owner serving first_member end_member")
SHOCK = _record("rate", "first_member end_member")
VERTEX = _record("", "node terminal seen first_arc end_arc")
"""An arc is two entries of `lists`: the vertex that it leads to, and the node that it fails with or -1."""
QUEUE = _record("", "head tail free end")
"""A pool's queues lie together, the highest priority first. The first counts its `free` crews, and has their `end`."""
CLOCK = _record("due", "who")
NOW = _record("time age lag weight", "parts top pause repairs unsettled searches down events cause biased", "key")
"""`age` stands still while the system is paused, and `lag` is how long it has done so."""
LOGGED = _record("time", "row part up system_up")

_LIKELY = 0.3  # a takeover's chance of failing, when failures are made likely


class World(NamedTuple):
    """`failures` is a tournament of the ages at which parts and shocks are due. `repairs` is a heap of times."""

    memory: np.ndarray
    now: np.ndarray
    nodes: np.ndarray
    slots: np.ndarray
    shocks: np.ndarray
    vertices: np.ndarray
    queues: np.ndarray
    failures: np.ndarray
    repairs: np.ndarray
    idle: np.ndarray  # a bit for each slot
    lists: np.ndarray
    stacks: np.ndarray  # room to work in: changed nodes, unsettled banks, reached vertices, changed parts


@lean
def copy_memory(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def hold_tournament(clocks: np.ndarray) -> None:
    """Play every match, once the leaves are set."""
    for place in range((len(clocks) >> 1) - 1, 0, -1):
        clocks[place] = clocks[2 * place + (clocks[2 * place + 1].due < clocks[2 * place].due)]


@inline
def set_due(failures: np.ndarray, who: int, due: float) -> None:
    """Times are compared by their bits, and chosen by masks: who wins a match is too random for a branch."""
    place, one, bits = np.uint64((len(failures) >> 1) + who), np.uint64(1), np.float64(due).view(np.int64)
    while place > one:
        failures[place].due, failures[place].who = np.int64(bits).view(np.float64), who
        rival = failures[place ^ one]
        gap = np.float64(rival.due).view(np.int64) - bits
        beaten = (gap - np.int64(place & one)) >> 63  # a tie goes to the lower number
        bits, who, place = bits + (gap & beaten), who + ((rival.who - who) & beaten), place >> one
    failures[1].due, failures[1].who = np.int64(bits).view(np.float64), who


@inline
def due_age(age: float, life: float, pace: float) -> float:
    return age + life if pace == 1 or life <= 0 else age + life / pace


@inline
def _is_idle(idle: np.ndarray, slot: int) -> bool:
    return idle[slot >> 6] >> (slot & 63) & 1 != 0


@inline
def _pace(world: World, part: Any) -> float:
    pace = 1.0
    for slot in world.lists[part.first_slot : part.end_slot]:
        pace *= world.nodes[world.slots[slot].owner].pace if _is_idle(world.idle, slot) else 1.0
    return pace


@lean
def _toggle_idle(world: World, slot: int) -> None:
    world.idle[slot >> 6] ^= 1 << (slot & 63)
    age = world.now[0].age
    for number in world.lists[world.slots[slot].first_member : world.slots[slot].end_member]:
        part = world.nodes[number]
        pace = _pace(world, part)
        if part.up and pace != part.pace:
            if part.pace > 0:
                part.life = max(world.failures[(len(world.failures) >> 1) + number].due - age, 0.0) * part.pace
            part.pace = pace
            set_due(world.failures, np.int64(number), due_age(age, part.life, pace))


@lean
def _connected(
    nodes: np.ndarray, vertices: np.ndarray, lists: np.ndarray, stack: np.ndarray, net: Any, mark: int
) -> bool:
    stack[0], size, missing = net.cause, 1, net.slack
    vertices[net.cause].seen = mark
    while size and missing:
        size -= 1
        vertex = vertices[stack[size]]
        if vertex.node < 0 or nodes[vertex.node].up:
            missing -= vertex.terminal
            for arc in range(vertex.first_arc, vertex.end_arc, 2):
                if vertices[lists[arc]].seen != mark and (lists[arc + 1] < 0 or nodes[lists[arc + 1]].up):
                    vertices[lists[arc]].seen, stack[size] = mark, lists[arc]
                    size += 1
    return missing == 0


@inline
def _spread(world: World, part: int, up: int) -> None:
    """Set a part's state, and carry the change as far up as it goes."""
    now, stack, size = world.now[0], world.stacks[0], 1
    world.nodes[np.uint64(part)].up, stack[0] = up, 2 * part + up
    while size:
        size -= 1
        child, rose = world.nodes[np.uint32(stack[np.uint64(size)] >> 1)], stack[np.uint64(size)] & 1
        for use in range(child.first_use, child.end_use):
            place = np.int64(world.lists[np.uint32(use)])
            slot = world.slots[np.uint64(place)]
            node = world.nodes[np.uint32(slot.owner)]
            if node.kind <= BANK:
                node.slack += 2 * rose - 1
                works = node.slack >= 0
                if node.kind == BANK:
                    if slot.serving or (rose and node.vacant):
                        world.stacks[1, now.unsettled] = slot.owner
                        now.unsettled += 1
                    if slot.serving:
                        slot.serving, node.vacant = 0, node.vacant + 1
                    else:
                        _toggle_idle(world, place)
            elif node.kind == NET and node.up != rose:
                now.searches += 1
                works = _connected(world.nodes, world.vertices, world.lists, world.stacks[2], node, now.searches)
            else:
                works = (node.up != 0) != (node.kind == PARITY)
            if works != (node.up != 0):
                node.up, stack[np.uint64(size)] = works, 2 * slot.owner + works
                size += 1


@inline
def _start_repair(world: World, draws: Draws, part: int) -> None:
    now, heap = world.now[0], world.repairs
    due, place = now.time + next_time(draws, 2 * part + 1, now.key), np.int64(now.repairs)
    while place and heap[(place - 1) >> 1].due > due:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    heap[place].due, heap[place].who = due, part
    now.repairs += 1


@inline
def _first_idle(idle: np.ndarray, first: int, end: int) -> int:
    while first < end and not _is_idle(idle, first):
        first = first + 1 if idle[first >> 6] >> (first & 63) else (first | 63) + 1
    return first if first < end else -1


@lean
def _take_over(world: World, struck: int, switched: bool) -> int:
    """Give the innermost bank with an empty place one try at a spare. Parts that this fails join the struck."""
    now, banks = world.now[0], world.stacks[1]
    place = 0
    for other in range(now.unsettled):
        place = other if banks[other] < banks[place] else place
    bank, before = world.nodes[banks[place]], struck
    spare = _first_idle(world.idle, np.int64(bank.first_slot), np.int64(bank.end_slot)) if bank.vacant else -1
    if spare >= 0 and switched and bank.switch_fails > 0:
        chance = max(bank.switch_fails, _LIKELY * now.biased)
        bank.salt += GAMMA
        fails = uniform(bank.salt + now.key) < chance
        now.weight *= bank.switch_fails / chance if fails else (1 - bank.switch_fails) / (1 - chance)
        for part in world.lists[world.slots[spare].first_member : world.slots[spare].end_member]:
            if fails and world.nodes[part].up:
                world.stacks[3, struck] = part
                struck += 1
    if struck == before:
        now.unsettled -= 1
        banks[place] = banks[now.unsettled]
        if spare >= 0:
            world.slots[spare].serving, bank.vacant = 1, bank.vacant - 1
            _toggle_idle(world, spare)
    return struck


@inline
def strike(world: World, draws: Draws, who: int) -> int:
    """Fail a part, or the parts of a shock, and switch in spares. `stacks[3]` then lists the parts that have failed."""
    now, struck, done = world.now[0], world.stacks[3], 0
    struck[0], count = who, 1
    if who >= now.parts:
        shock, count = world.shocks[who - now.parts], 0
        set_due(world.failures, who, now.age + next_time(draws, who + now.parts, now.key))
        for member in world.lists[shock.first_member : shock.end_member]:
            struck[count] = member
            count += world.nodes[member].up
    while done < count or now.unsettled:
        if done == count:
            count = _take_over(world, count, np.bool_(True))
            continue
        number = np.int64(struck[done])
        part, done = world.nodes[np.uint64(number)], done + 1
        part.failed_at = now.time
        now.cause = part.cause if world.nodes[np.uint32(now.top)].up else now.cause
        set_due(world.failures, number, np.inf)
        _spread(world, number, np.int64(0))
        if part.pool >= 0 and not world.queues[part.pool].free:
            queue, part.behind = world.queues[part.queue], -1
            if queue.head < 0:
                queue.head = number
            else:
                world.nodes[queue.tail].behind = number
            queue.tail = number
        else:
            if part.pool >= 0:
                world.queues[part.pool].free -= 1
            _start_repair(world, draws, number)
    now.events, now.down = now.events + count, now.down + count
    return count


@inline
def restore(world: World, draws: Draws) -> int:
    """End the earliest repair, send its crew on, and give the part."""
    now, heap = world.now[0], world.repairs
    number, place = np.int64(heap[0].who), 0
    now.repairs, now.events, now.down = now.repairs - 1, now.events + 1, now.down - 1
    last = heap[np.uint32(now.repairs)]
    while 2 * place + 1 < now.repairs:
        child = 2 * place + 1 + (heap[2 * place + 2].due < heap[2 * place + 1].due)
        if heap[child].due >= last.due:
            break
        heap[place], place = heap[child], child
    heap[place] = last
    last.due = np.inf
    part = world.nodes[np.uint64(number)]
    if part.pool >= 0:
        pool = world.queues[part.pool]
        pool.free += 1
        for queue in world.queues[part.pool : pool.end]:
            if queue.head >= 0:
                _start_repair(world, draws, np.int64(queue.head))
                queue.head, pool.free = world.nodes[queue.head].behind, pool.free - 1
                break
    part.life, part.pace = next_time(draws, 2 * number, now.key), _pace(world, part)
    set_due(world.failures, number, due_age(now.age, part.life, part.pace))
    _spread(world, number, np.int64(1))
    while now.unsettled:
        _take_over(world, np.int64(0), np.bool_(False))
    return number
