"""The interval engine: trajectories found as lists of down intervals, and not event by event.

Each part's life is a list of intervals in which it is down. Blocks are merged from the bottom up, as `interval_lists`
describes, and the top's list is that of the outages. A module whose parts affect one another comes as a list already,
from the general engine. The times come from the same streams as in that engine, and so the trajectories are the same.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .branches import maximum, minimum, rarely
from .calls import FILLED, NO_ROOM, PAUSED, TOO_MANY
from .clock import NEVER, SAME, add_span, resolvable
from .interval_lists import (
    MOST_STEPS,
    Intervals,
    gate_intervals,
    merge_runs,
    network_intervals,
)
from .networks import connected
from .priority_queues import first_due_by, make_way, play_all, set_time
from .records import by_reference, record
from .samplers import (
    LIVES,
    REPAIR_TIMES,
    Streams,
    begin_streams,
    next_time,
    rewind,
    stream_of,
    trajectory_key,
)
from .sieve import LANES, MOST_SIFTED, Sieve, find_overlaps
from .standby_lists import standby_intervals
from .state import NET, STANDBY, State
from .statistics import EVENTS, Statistics, add_device_loss, add_outage, close_row, open_row

_FEW = 6  # intervals, which are merged sooner than sifted
_REST = 15  # turns without sifting, after one in which it did not pay

POOL = record("", "first_member end_member first_crew end_crew leaves buckets")
"""Parts that share crews. If the crews are seldom all busy, the mission is cut into so many `buckets` to check that."""
MEMBER = record("", "part cause first end")
"""A part that shares crews, whose list has the room from `first` to `end`. Its `cause` is kept here, near at hand."""


class IntervalWork(NamedTuple):
    """`lists[node]` is a node's LIST. The `order` lists the nodes, but for pooled parts and the insides of modules.

    Those that are tops of modules are marked there as ~node, and take their lists from `outages`, which ends with an
    entry of no row. `crews` has a heap for each pool, of the times at which its crews are free, and then an infinity.

    Shocks are numbered after the nodes here, and their lists have only starts. `struck[part]` is its shock, or -1.
    """

    spells: Intervals
    lists: np.ndarray
    order: np.ndarray
    outages: np.ndarray
    pools: np.ndarray
    members: np.ndarray
    crews: np.ndarray
    busy: np.ndarray
    struck: np.ndarray
    units: np.ndarray
    sieve: Sieve


@inline
def _list_shock(state: State, streams: Streams, spells: Intervals, shock: int, first: int, until: float) -> int:
    """Write from `first` on the times of a common cause. Gives their number, or minus NO_ROOM."""
    now, place, time = state.now, first, 0.0
    while place == first or state.shocks[shock].repeats:
        time += resolvable(next_time(streams, LIVES, now.parts + shock, now.key), time, state.calendar.clock.resolution)
        if time > until:
            break
        if place + 2 > len(spells.starts):
            return -NO_ROOM
        spells.starts[place], place, now.steps = time, place + 1, now.steps + 1
    return place - first


@lean
def _list_part(
    state: State, streams: Streams, work: IntervalWork, part: int, first: int, end: int, until: float
) -> int:
    """Write from `first` on the intervals of a part that waits for no crew. Gives their number, or -1 without room."""
    spells, clock, key, cause = work.spells, state.calendar.clock, state.now.key, state.nodes[part].cause
    lives, repairs = stream_of(streams, LIVES, part), stream_of(streams, REPAIR_TIMES, part)
    resolution, ties, place, time, carry = clock.resolution, clock.ties, first, 0.0, 0.0
    shock = work.lists[work.struck[part]].first if work.struck[part] >= 0 else 0  # place 0 is an empty list
    if not (ties or shock):
        # A tight loop takes the times that were drawn ahead, until one is too short or too long to be simply added.
        least, life, repair = until * (2 * resolution), lives.next, repairs.next
        for i in range(minimum(minimum(lives.end - life, repairs.end - repair), end - first - 1)):
            up, down = streams.times[life + i], streams.times[repair + i]
            if time + up > until:
                return i
            if rarely(minimum(up, down) < least or down > NEVER):
                break
            spells.starts[place], spells.start_tags[place] = time + up, cause
            time = spells.ends[place] = time + up + down
            place += 1
        lives.next, repairs.next = life + place - first, repair + place - first
    while time <= until:
        while spells.starts[shock] < time:
            shock += 1
        span = resolvable(next_time(streams, LIVES, part, key), time, resolution)
        time, carry = add_span(time, carry, span) if ties else (time + span, 0.0)
        time = minimum(time, spells.starts[shock])
        if time > until:
            break
        if rarely(place + 2 > end):
            return -1
        span = resolvable(minimum(next_time(streams, REPAIR_TIMES, part, key), NEVER), time, resolution)
        spells.starts[place], spells.start_tags[place] = time, cause
        time, carry = add_span(time, carry, span) if ties else (time + span, 0.0)
        spells.ends[place], place = time, place + 1
    return place - first


@inline
def _never_short(work: IntervalWork, pool: Record, horizon: float) -> bool:
    """Whether the pool has a crew for each of its listed intervals that meet in any one bucket."""
    spells, busy, scale = work.spells, work.busy, pool.buckets / horizon
    for bucket in range(pool.buckets + 2):
        busy[bucket] = 0
    for member in range(pool.first_member, pool.end_member):
        own = work.lists[work.members[member].part]
        for place in range(own.first, own.first + own.size):
            busy[int(spells.starts[place] * scale)] += 1
            busy[int(minimum(spells.ends[place], horizon) * scale) + 1] -= 1
    level = most = 0
    for bucket in range(pool.buckets + 1):
        level += busy[bucket]
        most = maximum(most, level)
    return most < pool.end_crew - pool.first_crew


@lean
def _queue_for_crews(state: State, streams: Streams, work: IntervalWork, pool: Record, horizon: float) -> bool:
    """List the intervals of the parts that share a pool of crews, and say whether they had room.

    Where the first to come is served first, a repair's end is known as soon as its part fails. So only failures are
    put in order.
    """
    spells, crews, failures, clock = work.spells, work.crews, state.calendar.failures, state.calendar.clock
    key, resolution, members = state.now.key, clock.resolution, pool.end_member - pool.first_member
    for crew in range(pool.first_crew, pool.end_crew - 1):
        crews[crew].time = 0.0
    for place in range(pool.leaves):
        leaf = failures[pool.leaves + place]
        leaf.time, leaf.target = np.inf, place
        if place < members:
            part = work.members[pool.first_member + place].part
            leaf.time, work.lists[part].size = next_time(streams, LIVES, part, key), 0
    play_all(failures, pool.leaves)
    while failures[1].time <= horizon:
        time = failures[1].time
        target = first_due_by(failures, pool.leaves, time * (1 + resolution)) if clock.ties else failures[1].target
        member = work.members[pool.first_member + target]
        own = work.lists[member.part]
        place = member.first + own.size
        if place + 2 > member.end:
            return False
        start = maximum(time, crews[pool.first_crew].time)
        end = minimum(start + resolvable(next_time(streams, REPAIR_TIMES, member.part, key), start, resolution), NEVER)
        life = resolvable(next_time(streams, LIVES, member.part, key), end, resolution)
        set_time(failures, pool.leaves + target, target, end + life)
        # The crew that is free first is busy until then.
        crews[make_way(crews, pool.first_crew, pool.end_crew - pool.first_crew, end)].time = end
        spells.starts[place], spells.ends[place], spells.start_tags[place] = time, end, member.cause
        own.size += 1
    return True


@inline
def _close(spells: Intervals, own: Record, horizon: float) -> int:
    """End a list with an infinity. Gives the number of its starts and ends that lie within the mission."""
    end = own.first + own.size
    spells.starts[end] = spells.ends[end] = np.inf
    return 2 * own.size - ((spells.ends[end - 1] > horizon) & (own.size > 0))


@lean
def _list_pool(state: State, streams: Streams, work: IntervalWork, pool: Record, horizon: float) -> int:
    """List the parts of a pool, and give their events, or -1 without room.

    If the crews are many, the parts are first listed as if none had to wait, which is much quicker and usually true.
    """
    for place in range(pool.first_member, pool.end_member):
        member = work.members[place]
        own = work.lists[member.part]
        own.first = member.first
        if pool.buckets:
            own.size = _list_part(state, streams, work, member.part, member.first, member.end, horizon)
            if own.size < 0:
                return -1
            rewind(streams, member.part)
    if not (
        (pool.buckets and _never_short(work, pool, horizon)) or _queue_for_crews(state, streams, work, pool, horizon)
    ):
        return -1
    events = 0
    for place in range(pool.first_member, pool.end_member):
        events += _close(work.spells, work.lists[work.members[place].part], horizon)
    return events


@inline
def _is_vital(state: State, net: Record, slot: Record) -> bool:
    """Whether a network is down if this input alone is."""
    slot.down = 1
    works, steps = connected(state.networks, state.slots, net.cause, net.salt ^ slot.key)
    slot.down, state.now.steps = 0, state.now.steps + steps
    return not works


@inline
def _copy_runs(state: State, work: IntervalWork, block: Record, count: int, sifted: bool, out: int) -> int:
    """Move the runs to `out`, with tags that name their slots, and give how many are left. The lists themselves stay.

    If they were `sifted`, a run has only the intervals that were kept, unless the block cannot do without its input.
    """
    spells, kept, left, before, taken = work.spells, work.sieve.kept, 0, 0, 0
    for number in range(count):
        first, size, slot = spells.runs[number].first, spells.runs[number].size, spells.runs[number].slot
        whole = not sifted or (block.kind == NET and _is_vital(state, block, state.slots[slot]))
        own = taken
        while sifted and kept[taken] < before + size:
            taken += 1
        length = size if whole else taken - own
        for i in range(length):
            source = first + (i if whole else kept[own + i] - before)
            spells.starts[out + i], spells.ends[out + i] = spells.starts[source], spells.ends[source]
            spells.start_tags[out + i], spells.end_tags[out + i] = spells.start_tags[source] | slot << 32, slot
        spells.starts[out + length] = spells.ends[out + length] = np.inf
        spells.runs[left].first, spells.runs[left].size = out, length
        left, before, out = left + (length > 0), before + size, out + length + (length > 0)
    return left


@lean
def _list_block(state: State, work: IntervalWork, number: int, free: int, horizon: float) -> int:
    """Write a block's intervals at `free`. Gives their number, or minus the reason for which the kernel must return."""
    spells, now, block, rests = work.spells, state.now, state.nodes[number], work.sieve.rests
    resolution, is_net = state.calendar.clock.resolution, block.kind == NET
    count = total = np.int64(0)
    for slot in range(block.first_slot, block.end_slot):
        own, run = work.lists[state.slots[slot].child], spells.runs[count]
        run.first, run.size, run.slot = own.first, own.size, slot
        count, total = count + (own.size > 0), total + own.size
    if count <= block.slack:
        return 0
    room, now.steps, found = free, now.steps + total, -1
    if now.steps > MOST_STEPS:
        return -TOO_MANY
    if free + 3 * (total + count) + LANES > len(spells.starts):
        return -NO_ROOM
    if rests[number]:
        rests[number] -= 1
    elif (is_net or block.slack > 0) and _FEW < total <= MOST_SIFTED:
        found = find_overlaps(spells, work.sieve, count, horizon)
        if not is_net and found <= block.slack:
            return 0
        rests[number] = _REST * (2 * found > total + _FEW)
    if found >= 0 or is_net:
        count, total = _copy_runs(state, work, block, count, found >= 0, free), np.int64(0)
        if count <= block.slack:
            return 0
        room = spells.runs[count - 1].first + spells.runs[count - 1].size + 1
        total = room - free - count
    first = merge_runs(spells, count, total, room, resolution, is_net)
    if not is_net:
        return gate_intervals(spells, first, total, block.slack + 1, free, 1 + resolution)
    size = network_intervals(state, spells, block, first, total, free)
    return size if size >= 0 else -TOO_MANY


@inline
def _list_all(state: State, streams: Streams, work: IntervalWork, call: Record, horizon: float) -> int:
    """List every node. Gives the parts' events, or minus the reason for which the kernel must return."""
    spells, events, taken = work.spells, 0, call.logged
    free = work.members[len(work.members) - 1].end if len(work.members) else 1
    for pool in range(len(work.pools)):
        pooled = _list_pool(state, streams, work, work.pools[pool], horizon)
        if pooled < 0:
            return -NO_ROOM
        events += pooled
    for place in range(len(work.order)):
        number, size = work.order[place], 0
        if number < 0:
            number = ~number
            while work.outages[taken].row == call.row and work.outages[taken].node == number:
                if free + size + 2 > len(spells.starts):
                    return -NO_ROOM
                outage = work.outages[taken]
                spells.starts[free + size], spells.ends[free + size] = outage.start, outage.end
                spells.start_tags[free + size], size, taken = outage.cause, size + 1, taken + 1
        elif number < state.now.parts:
            size = _list_part(state, streams, work, number, free, len(spells.starts), horizon)
            size = size if size >= 0 else -NO_ROOM
        elif number >= len(state.nodes):
            size = _list_shock(state, streams, spells, number - len(state.nodes), free, horizon)
        elif state.nodes[number].kind == STANDBY:
            size = standby_intervals(state, streams, spells, work.units, state.nodes[number], free, horizon)
        else:
            size = _list_block(state, work, number, free, horizon)
        if size < 0 or free + size + 2 > len(spells.starts):
            return size if size < 0 else -NO_ROOM
        own = work.lists[number]
        own.first, own.size, free = free, size, free + size + 1
        events += _close(spells, own, horizon) * (0 <= work.order[place] < state.now.parts)
    call.logged = taken
    return events + state.now.events


@inline
def _fill_rows(state: State, streams: Streams, work: IntervalWork, stats: Statistics, call: Record) -> int:
    spells, now, horizon, budget = work.spells, state.now, stats.terms.horizon * SAME, call.budget
    spells.starts[0] = spells.ends[0] = np.inf
    for row in range(call.row, call.rows):
        call.row, now.key, now.steps, now.events = row, trajectory_key(call, row), 0, 0
        if budget <= 0:
            return PAUSED
        begin_streams(streams, now.key)
        events = _list_all(state, streams, work, call, horizon)
        if events < 0:
            return -events
        in_modules = stats.rows[EVENTS, row]
        open_row(stats, row)
        top = work.lists[now.top]
        for i in range(top.first, top.first + top.size):
            add_outage(stats, row, now.key, spells.starts[i], spells.ends[i], spells.start_tags[i])
        for part in range(now.parts if stats.terms.by_device else 0):
            own = work.lists[part]
            for i in range(own.first, own.first + own.size):
                add_device_loss(stats, row, now.key + state.nodes[part].salt, spells.starts[i], spells.ends[i])
        stats.rows[EVENTS, row] = in_modules + events
        close_row(stats, row)
        budget -= events + now.steps + len(state.slots) + len(streams.times)
    return FILLED


@lean
def run_intervals(state: State, streams: Streams, work: IntervalWork, stats: Statistics, call: Record) -> int:
    """Fill rows, as `calls` describes. It pauses only between trajectories, and finds TOO_MANY in a long one.

    A row comes with the events of its modules, and `call.logged` counts their outages that have been used.
    """
    return _fill_rows(
        by_reference(state), by_reference(streams), by_reference(work), by_reference(stats), by_reference(call)
    )
