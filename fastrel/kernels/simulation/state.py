"""The state of a simulated system, and what a failure or a repair does to it.

Parts are the first nodes. A *slot* is one input of one node. All the arrays but `lists`, `stacks` and `banks` are
views of `memory`, so that one copy resets or saves a world.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from ..variates import GAMMA, mix, uniform
from .clock import lasting, later
from .priority_queues import pop, push, set_due
from .samplers import Draws, next_time

PART, GATE, STANDBY, NET, PARITY = range(5)


def record(reals: str, wholes: str, keys: str = "") -> np.dtype:
    kinds = ((reals, "f8"), (keys, "u8"), (wholes, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


NODE = record(
    "pace life failed_at rate switch_fails",
    "kind up slack first_use end_use first_slot end_slot cause pool queue behind vacant first_idle tries",
    "salt",
)
"""A part ages at `pace`; its `life` is what was left when that fell to 0. It has `first_slot` to `end_slot` in `lists`:
the slots of the banks that hold it. A bank's `pace` is that of its idle inputs, of which none is before `first_idle`. A
gate's `slack` is how many more inputs it can lose, and its `cause` is how many it can lose in all. A parity gate works
when the number of its failed inputs has the parity of its `cause`. A network's `slack` is its number of terminals, and
its `cause` is the first of them.
"""
SLOT = record("", "child owner serving first_member end_member")
SHOCK = record("rate", "first_member end_member repeats")
"""A shock `repeats` if its parts are repaired. Otherwise the first leaves nothing to strike."""
VERTEX = record("", "node terminal seen first_arc end_arc")
"""An arc is two entries of `lists`: the vertex that it leads to, and the node that it fails with or -1."""
QUEUE = record("", "head tail free end")
"""A pool's queues lie together, the highest priority first. The first counts its `free` crews, and has their `end`."""
CLOCK = record("due", "who")
NOW = record(
    "time time_carry age age_carry resolution weight bias stretch reach",
    "parts top pause jumps repairs unsettled searches down events misses steps cause",
    "key",
)
"""`age` stands still while the system is paused. With `jumps`, fixed times let events coincide.

`misses` counts the shocks that found nothing working, and `steps` the work done. `bias`, from 0 to 1, is how far
failures are made likely, and `weight` is the likelihood ratio that pays for it. A biased repair is then chosen from its
part's `tries` draws, the longer the likelier up to `reach` hours, and `stretch` is the ratio for that.
"""
LOGGED = record("time", "row part up system_up")

_LIKELY = 0.3  # a takeover's chance of failing, when failures are made likely
_BY_LENGTH = 0.7  # the share of the biased repairs that are chosen by their length


class World(NamedTuple):
    """`failures` is a tournament of the ages at which parts and shocks are due. `repairs` is a heap of times.

    `carries` has the rounding error of whatever each part or shock is due for.
    """

    memory: np.ndarray
    now: np.ndarray
    nodes: np.ndarray
    slots: np.ndarray
    shocks: np.ndarray
    vertices: np.ndarray
    queues: np.ndarray
    failures: np.ndarray
    repairs: np.ndarray
    carries: np.ndarray
    idle: np.ndarray  # a bit for each slot
    lists: np.ndarray
    stacks: np.ndarray  # room to work in: changed nodes, tied repairs, reached vertices, changed parts
    banks: np.ndarray  # a heap of the unsettled banks, by their numbers


@lean
def copy_memory(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def span_of(life: float, pace: float) -> float:
    """How long a life takes at a pace. One that is spent ends at once, even in a part that does not age."""
    return life if pace == 1 or life <= 0 else life / pace


@inline
def _fail_after(world: World, who: int, span: float) -> None:
    now = world.now[0]
    due, world.carries[np.uint64(who)] = later(now.age, now.age_carry, span, now.jumps)
    set_due(world.failures, who, due)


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
    now, own = world.now[0], world.slots[slot]
    bank = world.nodes[np.uint32(own.owner)]
    bank.first_idle = min(bank.first_idle, slot)
    now.steps += own.end_member - own.first_member
    for number in world.lists[own.first_member : own.end_member]:
        part = world.nodes[number]
        pace = _pace(world, part)
        if part.up and pace != part.pace:
            if part.pace > 0:
                left = world.failures[(len(world.failures) >> 1) + number].due - now.age
                left += world.carries[number] - now.age_carry
                part.life = left * part.pace if left > now.time * now.resolution else 0.0
            part.pace = pace
            _fail_after(world, np.int64(number), span_of(part.life, pace))


@lean
def _connected(
    nodes: np.ndarray, vertices: np.ndarray, lists: np.ndarray, stack: np.ndarray, net: Any, now: Any
) -> bool:
    now.searches += 1
    stack[0], size, missing, mark = net.cause, 1, net.slack, now.searches
    vertices[net.cause].seen = mark
    while size and missing:
        size -= 1
        vertex = vertices[stack[size]]
        if vertex.node < 0 or nodes[vertex.node].up:
            missing -= vertex.terminal
            now.steps += vertex.end_arc - vertex.first_arc
            for arc in range(vertex.first_arc, vertex.end_arc, 2):
                if vertices[lists[arc]].seen != mark and (lists[arc + 1] < 0 or nodes[lists[arc + 1]].up):
                    vertices[lists[arc]].seen, stack[size] = mark, lists[arc]
                    size += 1
    return missing == 0


@lean
def _judge_afresh(nodes: np.ndarray, slots: np.ndarray, parts: int) -> None:
    """Work out every gate of a fault tree from its inputs."""
    for node in nodes[parts:]:
        down = 0
        for slot in slots[node.first_slot : node.end_slot]:
            down += not nodes[slot.child].up
        if node.kind == PARITY:
            node.up = down & 1 == node.cause
        else:
            node.slack = node.cause - down
            node.up = node.slack >= 0


@inline
def _spread(world: World, part: int, up: int) -> None:
    """Set a part's state, and carry the change as far up as it goes."""
    now, stack, size, steps = world.now[0], world.stacks[0], 1, 0
    world.nodes[np.uint64(part)].up, stack[0] = up, 2 * part + up
    while size:
        size -= 1
        child, rose = world.nodes[np.uint32(stack[np.uint64(size)] >> 1)], stack[np.uint64(size)] & 1
        steps += child.end_use - child.first_use
        if steps > len(world.slots):
            # Only beneath not and xor can a gate change twice, and then the changes may double at every level.
            _judge_afresh(world.nodes, world.slots, np.int64(now.parts))
            break
        for use in range(child.first_use, child.end_use):
            place = np.int64(world.lists[np.uint32(use)])
            slot = world.slots[np.uint64(place)]
            node = world.nodes[np.uint32(slot.owner)]
            if node.kind <= STANDBY:
                node.slack += 2 * rose - 1
                works = node.slack >= 0
                if node.kind == STANDBY:
                    if slot.serving or (rose and node.vacant):
                        push(world.banks, now.unsettled, np.float64(slot.owner), slot.owner)
                        now.unsettled += 1
                    if slot.serving:
                        slot.serving, node.vacant = 0, node.vacant + 1
                    else:
                        _toggle_idle(world, place)
            elif node.kind == NET and node.up != rose:
                works = _connected(world.nodes, world.vertices, world.lists, world.stacks[2], node, now)
            else:
                works = (node.up != 0) != (node.kind == PARITY)
            if works != (node.up != 0):
                node.up, stack[np.uint64(size)] = works, 2 * slot.owner + works
                size += 1
    now.steps += steps + 2


@lean
def _long_repair(node: Any, now: Any, draws: Draws, stream: int) -> float:
    """One of several draws, chosen mostly by its length, since a long repair is what lets other failures join it.

    This is sampling importance resampling (Rubin, 1987), which needs no density. The choice is made in one pass.
    """
    node.salt += GAMMA
    state, evenly = mix(node.salt + now.key), 1 - _BY_LENGTH * now.bias
    first = chosen = next_time(draws, stream, now.key)
    total = min(first, now.reach)
    for _ in range(1, node.tries):
        span, state = next_time(draws, stream, now.key), state + GAMMA
        total += min(span, now.reach)
        chosen = span if uniform(state) * total < min(span, now.reach) else chosen
    if total > 0:
        chosen = first if uniform(state + GAMMA) < evenly else chosen
        now.stretch /= evenly + (1 - evenly) * node.tries * min(chosen, now.reach) / total
    return chosen


@inline
def _start_repair(world: World, draws: Draws, part: int) -> None:
    now, node = world.now[0], world.nodes[np.uint64(part)]
    if now.bias and node.tries > 1:
        span = _long_repair(node, now, draws, 2 * part + 1)
    else:
        span = next_time(draws, 2 * part + 1, now.key)
    span = lasting(span, now.time, now.resolution)
    due, world.carries[np.uint64(part)] = later(now.time, now.time_carry, span, now.jumps)
    push(world.repairs, now.repairs, due, part)
    now.repairs += 1


@inline
def _first_idle(idle: np.ndarray, bank: Any) -> int:
    first, end = np.int64(bank.first_idle), np.int64(bank.end_slot)
    while first < end and not _is_idle(idle, first):
        first = first + 1 if idle[first >> 6] >> (first & 63) else (first | 63) + 1
    bank.first_idle = first
    return first if first < end else -1


@lean
def _take_over(world: World, struck: int, switched: bool) -> int:
    """Give the innermost bank with an empty place one try at a spare. Parts that this fails join the struck."""
    now, bank, before = world.now[0], world.nodes[world.banks[0].who], struck
    spare = _first_idle(world.idle, bank) if bank.vacant else -1
    if spare >= 0 and switched and bank.switch_fails > 0:
        chance = max(bank.switch_fails, _LIKELY * now.bias)
        bank.salt += GAMMA
        fails = uniform(bank.salt + now.key) < chance
        now.weight *= bank.switch_fails / chance if fails else (1 - bank.switch_fails) / (1 - chance)
        for part in world.lists[world.slots[spare].first_member : world.slots[spare].end_member]:
            if fails and world.nodes[part].up:
                world.stacks[3, struck] = part
                struck += 1
    if struck == before:
        pop(world.banks, now.unsettled)
        now.unsettled -= 1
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
        wait = lasting(next_time(draws, who + now.parts, now.key), now.time, now.resolution)
        _fail_after(world, who, wait if shock.repeats else np.inf)
        for member in world.lists[shock.first_member : shock.end_member]:
            struck[count] = member
            count += world.nodes[member].up
        now.misses, now.steps = now.misses + (count == 0), now.steps + 2 + shock.end_member - shock.first_member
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
    now = world.now[0]
    number = pop(world.repairs, now.repairs)
    now.repairs, now.events, now.down = now.repairs - 1, now.events + 1, now.down - 1
    part = world.nodes[np.uint64(number)]
    if part.pool >= 0:
        pool = world.queues[part.pool]
        pool.free, now.steps = pool.free + 1, now.steps + pool.end - part.pool
        for queue in world.queues[part.pool : pool.end]:
            if queue.head >= 0:
                _start_repair(world, draws, np.int64(queue.head))
                queue.head, pool.free = world.nodes[queue.head].behind, pool.free - 1
                break
    part.life = lasting(next_time(draws, 2 * number, now.key), now.time, now.resolution)
    part.pace = _pace(world, part)
    _fail_after(world, number, span_of(part.life, part.pace))
    _spread(world, number, np.int64(1))
    while now.unsettled:
        _take_over(world, np.int64(0), np.bool_(False))
    return number
