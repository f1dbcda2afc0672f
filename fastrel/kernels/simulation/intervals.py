"""The interval engine: trajectories of hot units under gates, found as lists of down intervals and not event by event.

Each unit's life is a list of intervals in which it is down. Sort all the starts of a gate's inputs, and apart from them
all the ends: then at least m inputs are down from start i + m − 1 to end i. The gates are merged from the bottom up,
and the top gate's list is that of the outages. The times come from the same streams as in the general engine, and so
the trajectories are the same.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .calls import FILLED, NO_ROOM, PAUSED, TOO_MANY
from .clock import NEVER, SAME, add_span, resolvable
from .priority_queues import first_due_by, leaf, make_way, play_all, set_time
from .samplers import LIVES, REPAIR_TIMES, Streams, begin_streams, next_time, trajectory_key
from .state import State
from .statistics import Statistics, add_device_loss, add_outage, close_row, open_row

_MOST_MERGED = 10**7  # intervals, in one trajectory, which cannot be paused


class IntervalLists(NamedTuple):
    """Node n's intervals are `lists[n]`, as (first, length), of `starts`, `ends` and `causes`. An infinity follows.

    `runs` has room for the lists that one gate merges. A part that waits for a crew has its list from `rooms[part]` on.
    `crews` has, from `pools[p]` on, a heap of the times at which the crews of pool p are free, and then an infinity.
    """

    starts: np.ndarray
    ends: np.ndarray
    causes: np.ndarray
    lists: np.ndarray
    runs: np.ndarray
    rooms: np.ndarray
    crews: np.ndarray
    pools: np.ndarray


@inline
def _merge(work: IntervalLists, left: int, right: int, size: int, out: int, tie: int) -> None:
    """Merge the lists at `left` and `right` into one of `size` intervals at `out`.

    Starts whose bits are within `tie` are one instant, and keep the order of the structure.
    """
    starts, ends, causes, one = work.starts, work.ends, work.causes, np.uint64(1)
    i = k = np.uint64(left)
    j = m = np.uint64(right)
    for place in range(np.uint64(out), np.uint64(out + size)):  # which side is next is unpredictable, so no branch
        second = np.uint64(np.float64(starts[j]).view(np.int64) + tie < np.float64(starts[i]).view(np.int64))
        source = i + (j - i) * second
        starts[place], causes[place] = starts[source], causes[source]
        i, j = i + one - second, j + second
        second = np.uint64(ends[m] < ends[k])
        ends[place] = ends[k + (m - k) * second]
        k, m = k + one - second, m + second
    starts[out + size] = ends[out + size] = np.inf


@inline
def _gate(work: IntervalLists, count: int, total: int, fatal: int, free: int, resolution: float) -> int:
    """Write at `free` the intervals in which at least `fatal` inputs are down, and give their number.

    The inputs are the first `count` runs, with `total` intervals. They are merged in pairs, between two halves of the
    room from `free` on.
    """
    starts, ends, runs, room, side = work.starts, work.ends, work.runs, total + count, 1
    while count > 1:
        out, runs[count, 0], runs[count, 1] = free + side * room, 0, 0  # place 0 is an empty list
        for pair in range((count + 1) >> 1):
            size = runs[2 * pair, 1] + runs[2 * pair + 1, 1]
            _merge(work, runs[2 * pair, 0], runs[2 * pair + 1, 0], size, out, np.int64(resolution * 2.0**52))
            runs[pair, 0], runs[pair, 1] = out, size
            out += size + 1
        count, side = (count + 1) >> 1, 1 - side
    out, lag = np.uint64(free), np.uint64(fatal - 1)
    last, same = -1.0, 1 + resolution
    for i in range(np.uint64(runs[0, 0]), np.uint64(runs[0, 0] + total - fatal + 1)):
        start, end = starts[np.uint64(i) + lag], ends[i]
        if start * same < end:
            if start > last * same:
                starts[out], work.causes[out] = start, work.causes[np.uint64(i) + lag]
                out += np.uint64(1)
            ends[out - np.uint64(1)] = last = end
    return np.int64(out) - free


@lean
def _queue_for_crews(state: State, streams: Streams, work: IntervalLists, key: np.uint64, horizon: float) -> int:
    """List the intervals of the parts that share crews, and give their events, or -1 if a list has no room.

    Where the first to come is served first, a repair's end is known as soon as its part fails. So only failures are
    put in order.
    """
    starts, ends, causes, lists, _, rooms, crews, pools = work
    failures, clock = state.calendar.failures, state.calendar.clock[0]
    events, resolution, same = 0, clock.resolution, 1 + clock.resolution
    for pool in range(len(pools) - 1):
        for crew in crews[pools[pool] : pools[pool + 1] - 1]:
            crew.time = 0.0
    for part in range(np.int64(state.now[0].parts)):
        pooled = state.nodes[part].crew_queue >= 0
        leaf(failures, part).time = next_time(streams, LIVES, part, key) if pooled else np.inf
        lists[part, 0], lists[part, 1] = rooms[part], 0
    play_all(failures)
    while failures[1].time <= horizon:
        time = failures[1].time
        part = np.int64(np.uint32(first_due_by(failures, time * same) if clock.ties else failures[1].target))
        node, place = state.nodes[part], np.uint64(lists[part, 0] + lists[part, 1])
        if place + 2 > rooms[part + 1]:
            return -1
        heap = crews[pools[np.uint32(node.crew_queue)] : pools[np.uint32(node.crew_queue + 1)]]
        start = max(time, heap[0].time)
        end = min(start + resolvable(next_time(streams, REPAIR_TIMES, part, key), start, resolution), NEVER)
        set_time(failures, part, end + resolvable(next_time(streams, LIVES, part, key), end, resolution))
        heap[make_way(heap, len(heap), end)].time = end  # the crew that is free first is busy until then
        starts[place], ends[place], causes[place] = time, end, node.cause
        lists[part, 1] += 1
        events += 1 + (end <= horizon)
    return events


@inline
def _list_outages(
    state: State, streams: Streams, work: IntervalLists, part: int, key: np.uint64, horizon: float, free: int
) -> int:
    """Write at `free` the intervals of a part that waits for no crew, and give their number, or -1 without room."""
    starts, ends, causes, clock = work.starts, work.ends, work.causes, state.calendar.clock[0]
    cause, resolution, ties = state.nodes[part].cause, clock.resolution, clock.ties
    time, carry, size = next_time(streams, LIVES, part, key), 0.0, 0
    while time <= horizon:
        if free + size + 2 > len(starts):
            return -1
        place = np.uint64(free + size)
        repair = min(resolvable(next_time(streams, REPAIR_TIMES, part, key), time, resolution), NEVER)
        end, carry = add_span(time, carry, repair, ties)
        starts[place], ends[place], causes[place] = time, end, cause
        size += 1
        if end > horizon:
            break
        life = next_time(streams, LIVES, part, key)
        time, carry = add_span(end, carry, resolvable(life, end, resolution) if ties else life, ties)
    return size


@lean
def run_intervals(state: State, streams: Streams, work: IntervalLists, stats: Statistics, call: Record) -> int:
    """Fill rows, as `calls` describes. It pauses only between trajectories, and finds TOO_MANY in a long one."""
    starts, ends, causes, lists, runs, rooms, crews, _ = work
    horizon, parts, budget = stats.terms[0].horizon * SAME, state.now[0].parts, call.budget
    starts[0] = ends[0] = np.inf
    for row in range(call.row, stats.rows.shape[1]):
        call.row, key, merged = row, trajectory_key(call, row), 0
        if budget <= 0:
            return PAUSED
        begin_streams(streams, key)
        free, events = rooms[-1], _queue_for_crews(state, streams, work, key, horizon) if len(crews) else 0
        if events < 0:
            return NO_ROOM
        for number in range(len(state.nodes)):
            node, size = state.nodes[number], 0
            if node.crew_queue >= 0:
                starts[lists[number, 0] + lists[number, 1]] = ends[lists[number, 0] + lists[number, 1]] = np.inf
                continue
            if number < parts:
                size = _list_outages(state, streams, work, number, key, horizon, free)
                if size < 0:
                    return NO_ROOM
                events += 2 * size - (ends[np.uint64(free + size - 1)] > horizon) if size else 0
            else:
                count = total = np.int64(0)
                for slot in range(node.first_slot, node.end_slot):
                    child = np.uint32(state.slots[np.uint32(slot)].child)
                    runs[count, 0], runs[count, 1] = lists[child, 0], lists[child, 1]
                    count, total = count + (lists[child, 1] > 0), total + lists[child, 1]
                if count > node.slack:
                    merged += total
                    if merged > _MOST_MERGED:
                        return TOO_MANY
                    if free + 2 * (total + count) > len(starts):
                        return NO_ROOM
                    size = _gate(work, count, total, node.slack + 1, free, state.calendar.clock[0].resolution)
            lists[number, 0], lists[number, 1] = free if size else 0, size
            if size:
                starts[free + size] = ends[free + size] = np.inf
                free += size + 1
        open_row(stats, row)
        top = lists[state.now[0].top]
        for i in range(top[0], top[0] + top[1]):
            add_outage(stats, row, key, starts[i], ends[i], causes[i])
        for part in range(parts if stats.terms[0].by_device else 0):
            for i in range(lists[part, 0], lists[part, 0] + lists[part, 1]):
                add_device_loss(stats, row, key + state.nodes[part].salt, starts[i], ends[i])
        close_row(stats, row, events)
        budget -= events + merged + len(state.slots) + len(streams.times)
    return FILLED
