"""What each kind of event does to the state of a system.

`apply_event` hands an event to the handler of its kind. A handler changes parts, carries each change up through the
blocks, lets standby groups fill their empty places, and schedules what follows. Its work is in proportion to what
changes, and not to the size of the system.

Between events, every block's `up` agrees with its inputs, and no standby group has both an empty place and an idle
input. Every working part has a FAILURE on the calendar, and every failed one has a REPAIR or waits for a crew.
"""

import numpy as np

from ..jit import inline, lean
from ..simd import lowest_bit
from ..types import Record
from ..variates import GAMMA, mix, uniform
from .branches import maximum, minimum, rarely
from .calendar import FAILURE, REPAIR, cancel, schedule, until_failure
from .clock import resolvable, span_of
from .networks import connected
from .priority_queues import pop, push
from .resources import acquire, release
from .samplers import LIVES, REPAIR_TIMES, Streams, next_time
from .state import NET, PARITY, STANDBY, State

_LIKELY, _LIKELIER = 0.3, 0.7  # a takeover's chance of failing, when failures are made likely; and after one has failed
_BY_LENGTH = 0.7  # the share of the biased repairs that are chosen by their length


@inline
def apply_event(state: State, streams: Streams, kind: int, target: int) -> int:
    """Returns how many parts the event has changed. They are listed in `changed_parts`."""
    if kind == FAILURE:
        return _fail(state, streams, target)
    return _end_repair(state, streams, target)


@inline
def _fail(state: State, streams: Streams, target: int) -> int:
    """Fail a part, or the working parts of a shock, and switch in spares. A failed takeover fails more parts."""
    now, clock, failed, done = state.now, state.calendar.clock, state.changed_parts, 0
    failed[0], count = target, np.int64(1)
    if target >= now.parts:
        shock, count = state.shocks[target - now.parts], np.int64(0)
        wait = resolvable(next_time(streams, LIVES, target, now.key), clock.time, clock.resolution)
        schedule(state.calendar, FAILURE, target, wait if shock.repeats else np.inf)
        for place in range(shock.first_member, shock.end_member):
            failed[count] = member = state.lists[place]
            count += state.nodes[member].up
        now.misses, now.steps = now.misses + (count == 0), now.steps + 2 + shock.end_member - shock.first_member
    while done < count or now.unsettled:
        if done == count:
            count = _take_over(state, count)
            continue
        number = failed[done]
        part, done = state.nodes[number], done + 1
        part.failed_at = clock.time
        now.cause = part.cause if state.nodes[now.top].up else now.cause
        cancel(state.calendar, FAILURE, number)
        _propagate(state, number, np.int64(0))
        if part.crew_queue < 0 or acquire(state.queues, state.nodes, part.crew_queue, number):
            _start_repair(state, streams, number)
    now.events, now.down = now.events + count, now.down + count
    return count


@inline
def _end_repair(state: State, streams: Streams, number: int) -> int:
    """Send the part's crew on to the next in line, and put the part back as new."""
    now, clock, part = state.now, state.calendar.clock, state.nodes[number]
    now.events, now.down = now.events + 1, now.down - 1
    if part.crew_queue >= 0:
        waiting = release(state.queues, state.nodes, part.crew_queue)
        now.steps += state.queues[part.crew_queue].end - state.queues[part.crew_queue].first
        if waiting >= 0:
            _start_repair(state, streams, waiting)
    part.pace = _pace(state, part)
    if not part.tries:  # importance sampling has no use for a life, since it chooses failures by their rates
        part.life = resolvable(next_time(streams, LIVES, number, now.key), clock.time, clock.resolution)
        schedule(state.calendar, FAILURE, number, span_of(part.life, part.pace))
    _propagate(state, number, np.int64(1))
    while now.unsettled:
        _take_over(state, np.int64(0))
    state.changed_parts[0] = number
    return 1


@inline
def _start_repair(state: State, streams: Streams, number: int) -> None:
    now, clock, part = state.now, state.calendar.clock, state.nodes[number]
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
    total = minimum(first, now.reach)
    for _ in range(1, part.tries):
        span, counter = next_time(streams, REPAIR_TIMES, number, now.key), counter + GAMMA
        total += minimum(span, now.reach)
        chosen = span if uniform(counter) * total < minimum(span, now.reach) else chosen
    if total > 0:
        chosen = first if uniform(counter + GAMMA) < evenly else chosen
        now.stretch /= evenly + (1 - evenly) * part.tries * minimum(chosen, now.reach) / total
    return chosen


@lean
def _propagate(state: State, number: int, rose: int) -> None:
    """Set a part's state, and carry the change as far up as it goes. The stack holds 2 · node + its new state."""
    now, stack, size, steps = state.now, state.changed_nodes, 0, 0
    state.nodes[number].up = rose
    while True:
        child = state.nodes[number]
        steps += child.end_use - child.first_use
        if rarely(steps > len(state.slots)):
            # Only beneath not and xor can a gate change twice, and then the changes may double at every level.
            _evaluate_gates(state)
            break
        for use in range(child.first_use, child.end_use):
            place = state.lists[use]
            slot = state.slots[place]
            node = state.nodes[slot.owner]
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
            elif node.kind == NET:
                slot.down, node.salt, works = 1 - rose, node.salt ^ slot.key, rose != 0
                if node.up != rose:
                    works, searched = connected(state.networks, state.slots, node.cause, node.salt)
                    now.steps += searched
            else:
                works = node.up == 0
            if works != (node.up != 0):
                node.up, stack[size] = works, 2 * slot.owner + works
                size += 1
        if not size:
            break
        size -= 1
        number, rose = stack[size] >> 1, stack[size] & 1
    now.steps += steps + 2


@lean
def _evaluate_gates(state: State) -> None:
    """Work out every gate of a fault tree from its inputs."""
    for number in range(state.now.parts, len(state.nodes)):
        node, down = state.nodes[number], 0
        for slot in range(node.first_slot, node.end_slot):
            down += 1 - state.nodes[state.slots[slot].child].up
        if node.kind == PARITY:
            node.up = down & 1 == node.cause
        else:
            node.slack = node.cause - down
            node.up = node.slack >= 0


@lean
def _take_over(state: State, count: int) -> int:
    """Give the innermost standby group with an empty place one try at a spare.

    The switch can fail only if the event is a failure, which has failed `count` parts so far. Those that the switch
    fails are added to them, and the new count is returned.
    """
    now, group, before = state.now, state.nodes[state.unsettled[0].target], count
    spare = first_idle(state.idle, group) if group.vacant else -1
    if spare >= 0 and count and group.switch_fails > 0:
        chance = maximum(group.switch_fails, (_LIKELIER if count > 1 else _LIKELY) * now.bias)
        group.salt += GAMMA
        fails = uniform(group.salt + now.key) < chance
        now.weight *= group.switch_fails / chance if fails else (1 - group.switch_fails) / (1 - chance)
        for place in range(state.slots[spare].first_member, state.slots[spare].end_member if fails else 0):
            state.changed_parts[count] = part = state.lists[place]
            count += state.nodes[part].up
    if count == before:
        pop(state.unsettled, now.unsettled)
        now.unsettled -= 1
        if spare >= 0:
            state.slots[spare].serving, group.vacant = 1, group.vacant - 1
            _toggle_idle(state, spare)
    return count


@inline
def first_idle(idle: np.ndarray, group: Record) -> int:
    """The slot of a standby group's first idle input, or -1. A word of 64 slots with none idle is skipped whole."""
    first = group.first_idle
    while first < group.end_slot:
        if idle[first >> 6] >> (first & 63):
            first += lowest_bit(idle[first >> 6] >> (first & 63))
            break
        first = (first | 63) + 1
    group.first_idle = first
    return first if first < group.end_slot else -1


@inline
def flip_idle(idle: np.ndarray, group: Record, slot: int) -> None:
    idle[slot >> 6] ^= 1 << (slot & 63)
    group.first_idle = minimum(group.first_idle, slot)


@lean
def _toggle_idle(state: State, slot: int) -> None:
    """Make an input of a standby group idle or not, and move the failures of the parts whose pace that changes."""
    own = state.slots[slot]
    flip_idle(state.idle, state.nodes[own.owner], slot)
    state.now.steps += own.end_member - own.first_member
    for place in range(own.first_member, own.end_member):
        number = state.lists[place]
        if state.nodes[number].up:
            set_pace(state, number, _pace(state, state.nodes[number]))


@inline
def set_pace(state: State, number: int, pace: float) -> None:
    """Let a working part age at this pace from now on."""
    part = state.nodes[number]
    if pace != part.pace:
        if part.pace > 0:
            part.life = until_failure(state.calendar, number) * part.pace
        part.pace = pace
        schedule(state.calendar, FAILURE, number, span_of(part.life, pace))


@inline
def _pace(state: State, part: Record) -> float:
    """The product of the dormancies of the standby groups in which a part is idle."""
    pace = 1.0
    for place in range(part.first_slot, part.end_slot):
        slot = state.lists[place]
        pace *= state.nodes[state.slots[slot].owner].pace if state.idle[slot >> 6] >> (slot & 63) & 1 else 1.0
    return pace
