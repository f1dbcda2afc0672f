"""What each kind of event does to the state of a system.

`apply_event` hands an event to the handler of its kind. A handler changes parts, carries each change up through the
blocks, lets standby groups fill their empty places, and schedules what follows. Its work is in proportion to what
changes, and not to the size of the system.

Between events, every block's `up` agrees with its inputs, and no standby group has both an empty place and an idle
input. Every working part has a FAILURE on the calendar, and every failed one has a REPAIR or waits for a crew.
"""

import numpy as np

from ..jit import inline, lean
from ..types import Record
from ..variates import GAMMA, mix, uniform
from .calendar import FAILURE, REPAIR, cancel, schedule, until_failure
from .clock import resolvable
from .priority_queues import pop, push
from .resources import acquire, release
from .samplers import LIVES, REPAIR_TIMES, Streams, next_time
from .state import CHANGED_NODES, CHANGED_PARTS, NET, PARITY, REACHED_VERTICES, STANDBY, State

_LIKELY = 0.3  # a takeover's chance of failing, when failures are made likely
_BY_LENGTH = 0.7  # the share of the biased repairs that are chosen by their length


@inline
def apply_event(state: State, streams: Streams, kind: int, target: int) -> int:
    """Returns how many parts the event has changed. They are listed in `stacks[CHANGED_PARTS]`."""
    if kind == FAILURE:
        return _fail(state, streams, target)
    return _end_repair(state, streams, target)


@inline
def _fail(state: State, streams: Streams, target: int) -> int:
    """Fail a part, or the working parts of a shock, and switch in spares. A failed takeover fails more parts."""
    now, clock, failed, done = state.now[0], state.calendar.clock[0], state.stacks[CHANGED_PARTS], 0
    failed[0], count = target, 1
    if target >= now.parts:
        shock, count = state.shocks[target - now.parts], 0
        wait = resolvable(next_time(streams, LIVES, target, now.key), clock.time, clock.resolution)
        schedule(state.calendar, FAILURE, target, wait if shock.repeats else np.inf)
        for member in state.lists[shock.first_member : shock.end_member]:
            failed[count] = member
            count += state.nodes[member].up
        now.misses, now.steps = now.misses + (count == 0), now.steps + 2 + shock.end_member - shock.first_member
    while done < count or now.unsettled:
        if done == count:
            count = _take_over(state, count)
            continue
        number = np.int64(failed[done])
        part, done = state.nodes[np.uint64(number)], done + 1
        part.failed_at = clock.time
        now.cause = part.cause if state.nodes[np.uint32(now.top)].up else now.cause
        cancel(state.calendar, FAILURE, number)
        _propagate(state, number, np.int64(0))
        if part.crew_queue < 0 or acquire(state.queues, state.nodes, part.crew_queue, number):
            _start_repair(state, streams, number)
    now.events, now.down = now.events + count, now.down + count
    return count


@inline
def _end_repair(state: State, streams: Streams, number: int) -> int:
    """Send the part's crew on to the next in line, and put the part back as new."""
    now, clock, part = state.now[0], state.calendar.clock[0], state.nodes[np.uint64(number)]
    now.events, now.down = now.events + 1, now.down - 1
    if part.crew_queue >= 0:
        waiting = release(state.queues, state.nodes, part.crew_queue)
        now.steps += state.queues[np.uint32(part.crew_queue)].end - state.queues[np.uint32(part.crew_queue)].first
        if waiting >= 0:
            _start_repair(state, streams, waiting)
    part.pace = _pace(state, part)
    if not part.tries:  # importance sampling has no use for a life, since it chooses failures by their rates
        part.life = resolvable(next_time(streams, LIVES, number, now.key), clock.time, clock.resolution)
        schedule(state.calendar, FAILURE, number, span_of(part.life, part.pace))
    _propagate(state, number, np.int64(1))
    while now.unsettled:
        _take_over(state, np.int64(0))
    state.stacks[CHANGED_PARTS, 0] = number
    return 1


@inline
def _start_repair(state: State, streams: Streams, number: int) -> None:
    now, clock, part = state.now[0], state.calendar.clock[0], state.nodes[np.uint64(number)]
    biased = now.bias != 0 and part.tries > 1
    span = _long_repair(part, now, streams, number) if biased else next_time(streams, REPAIR_TIMES, number, now.key)
    schedule(state.calendar, REPAIR, number, resolvable(span, clock.time, clock.resolution))


@lean
def _long_repair(part: Record, now: Record, streams: Streams, number: int) -> float:
    """One of several draws, chosen mostly by its length, since a long repair is what lets other failures join it.

    This is sampling importance resampling (Rubin, 1987), which needs no density. The choice is made in one pass.
    """
    part.salt += GAMMA
    counter, evenly = mix(part.salt + now.key), 1 - _BY_LENGTH * now.bias
    first = chosen = next_time(streams, REPAIR_TIMES, number, now.key)
    total = min(first, now.reach)
    for _ in range(1, part.tries):
        span, counter = next_time(streams, REPAIR_TIMES, number, now.key), counter + GAMMA
        total += min(span, now.reach)
        chosen = span if uniform(counter) * total < min(span, now.reach) else chosen
    if total > 0:
        chosen = first if uniform(counter + GAMMA) < evenly else chosen
        now.stretch /= evenly + (1 - evenly) * part.tries * min(chosen, now.reach) / total
    return chosen


@inline
def _propagate(state: State, part: int, up: int) -> None:
    """Set a part's state, and carry the change as far up as it goes. The stack holds 2 · node + its new state."""
    now, stack, size, steps = state.now[0], state.stacks[CHANGED_NODES], 1, 0
    state.nodes[np.uint64(part)].up, stack[0] = up, 2 * part + up
    while size:
        size -= 1
        child, rose = state.nodes[np.uint32(stack[np.uint64(size)] >> 1)], stack[np.uint64(size)] & 1
        steps += child.end_use - child.first_use
        if steps > len(state.slots):
            # Only beneath not and xor can a gate change twice, and then the changes may double at every level.
            _evaluate_gates(state.nodes, state.slots, np.int64(now.parts))
            break
        for use in range(child.first_use, child.end_use):
            place = np.int64(state.lists[np.uint32(use)])
            slot = state.slots[np.uint64(place)]
            node = state.nodes[np.uint32(slot.owner)]
            if node.kind <= STANDBY:
                node.slack += 2 * rose - 1
                works = node.slack >= 0
                if node.kind == STANDBY:
                    if slot.serving or (rose and node.vacant):
                        push(state.unsettled, now.unsettled, np.float64(slot.owner), FAILURE, slot.owner)
                        now.unsettled += 1
                    if slot.serving:
                        slot.serving, node.vacant = 0, node.vacant + 1
                    else:
                        _toggle_idle(state, place)
            elif node.kind == NET and node.up != rose:
                works = _connected(state.nodes, state.vertices, state.lists, state.stacks[REACHED_VERTICES], node, now)
            else:
                works = (node.up != 0) != (node.kind == PARITY)
            if works != (node.up != 0):
                node.up, stack[np.uint64(size)] = works, 2 * slot.owner + works
                size += 1
    now.steps += steps + 2


@lean
def _evaluate_gates(nodes: np.ndarray, slots: np.ndarray, parts: int) -> None:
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


@lean
def _connected(
    nodes: np.ndarray, vertices: np.ndarray, lists: np.ndarray, stack: np.ndarray, net: Record, now: Record
) -> bool:
    """Whether a depth-first search from the first terminal reaches all the others."""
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
def _take_over(state: State, count: int) -> int:
    """Give the innermost standby group with an empty place one try at a spare.

    The switch can fail only if the event is a failure, which has failed `count` parts so far. Those that the switch
    fails are added to them, and the new count is returned.
    """
    now, group, before = state.now[0], state.nodes[state.unsettled[0].target], count
    spare = _first_idle(state.idle, group) if group.vacant else -1
    if spare >= 0 and count and group.switch_fails > 0:
        chance = max(group.switch_fails, _LIKELY * now.bias)
        group.salt += GAMMA
        fails = uniform(group.salt + now.key) < chance
        now.weight *= group.switch_fails / chance if fails else (1 - group.switch_fails) / (1 - chance)
        for part in state.lists[state.slots[spare].first_member : state.slots[spare].end_member]:
            if fails and state.nodes[part].up:
                state.stacks[CHANGED_PARTS, count] = part
                count += 1
    if count == before:
        pop(state.unsettled, now.unsettled)
        now.unsettled -= 1
        if spare >= 0:
            state.slots[spare].serving, group.vacant = 1, group.vacant - 1
            _toggle_idle(state, spare)
    return count


@inline
def _first_idle(idle: np.ndarray, group: Record) -> int:
    """The slot of a standby group's first idle input, or -1. A word of 64 slots with none idle is skipped whole."""
    first, end = np.int64(group.first_idle), np.int64(group.end_slot)
    while first < end and not _is_idle(idle, first):
        first = first + 1 if idle[first >> 6] >> (first & 63) else (first | 63) + 1
    group.first_idle = first
    return first if first < end else -1


@inline
def _is_idle(idle: np.ndarray, slot: int) -> bool:
    return idle[slot >> 6] >> (slot & 63) & 1 != 0


@lean
def _toggle_idle(state: State, slot: int) -> None:
    """Make an input of a standby group idle or not, and move the failures of the parts whose pace that changes."""
    state.idle[slot >> 6] ^= 1 << (slot & 63)
    own = state.slots[slot]
    group = state.nodes[np.uint32(own.owner)]
    group.first_idle = min(group.first_idle, slot)
    state.now[0].steps += own.end_member - own.first_member
    for place in range(own.first_member, own.end_member):
        number = np.int64(np.uint32(state.lists[np.uint32(place)]))
        part = state.nodes[number]
        pace = _pace(state, part)
        if part.up and pace != part.pace:
            if part.pace > 0:
                part.life = until_failure(state.calendar, number) * part.pace
            part.pace = pace
            schedule(state.calendar, FAILURE, number, span_of(part.life, pace))


@inline
def _pace(state: State, part: Record) -> float:
    """The product of the dormancies of the standby groups in which a part is idle."""
    pace = 1.0
    for place in range(part.first_slot, part.end_slot):  # a slice would cost more than the usual empty loop
        slot = np.int64(state.lists[np.uint32(place)])
        pace *= state.nodes[state.slots[slot].owner].pace if _is_idle(state.idle, slot) else 1.0
    return pace


@inline
def span_of(life: float, pace: float) -> float:
    """How long a life takes at a pace. One that is spent ends at once, even in a part that does not age."""
    return life if pace == 1 or life <= 0 else life / pace
