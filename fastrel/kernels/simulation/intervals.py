"""Trajectories of hot units under gates, found as intervals of downtime and never as a state of the whole.

Each unit's life is a list of intervals in which it is down. Sort all the starts of a gate's inputs, and apart from them
all the ends: then at least m inputs are down from start i + m − 1 to end i.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from .calls import FILLED, NO_ROOM, PAUSED, TOO_MANY
from .clock import NEVER, SAME, lasting, later
from .priority_queues import first_due_by, hold_tournament, set_due
from .samplers import Draws, begin_draws, next_time, trajectory_key
from .state import World
from .statistics import Books, book_device, book_outage, close_row, open_row

_MOST_MERGED = 10**7  # intervals, in one trajectory, which cannot be paused


class Arena(NamedTuple):
    """Node n's list is at `lists[n]`, as (first, length). `runs` has room for the lists that one gate merges.

    A part that waits for a crew has its list from `rooms[part]` on. Pool p's heap of the times at which its crews are
    free is in `crews`, from `pools[p]` on.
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
def _merge(arena: Arena, left: int, right: int, size: int, out: int, tie: int) -> None:
    """Starts whose bits are within `tie` are one instant, and keep the order of the structure."""
    starts, ends, causes, one = arena.starts, arena.ends, arena.causes, np.uint64(1)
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
def _gate(arena: Arena, count: int, total: int, fatal: int, free: int, resolution: float) -> int:
    """Write at `free` the intervals in which `fatal` of the runs are down, and give their number."""
    starts, ends, runs, room, side = arena.starts, arena.ends, arena.runs, total + count, 1
    while count > 1:
        out, runs[count, 0], runs[count, 1] = free + side * room, 0, 0  # place 0 is an empty list
        for pair in range((count + 1) >> 1):
            size = runs[2 * pair, 1] + runs[2 * pair + 1, 1]
            _merge(arena, runs[2 * pair, 0], runs[2 * pair + 1, 0], size, out, np.int64(resolution * 2.0**52))
            runs[pair, 0], runs[pair, 1] = out, size
            out += size + 1
        count, side = (count + 1) >> 1, 1 - side
    out, lag = np.uint64(free), np.uint64(fatal - 1)
    last, same = -1.0, 1 + resolution
    for i in range(np.uint64(runs[0, 0]), np.uint64(runs[0, 0] + total - fatal + 1)):
        start, end = starts[np.uint64(i) + lag], ends[i]
        if start * same < end:
            if start > last * same:
                starts[out], arena.causes[out] = start, arena.causes[np.uint64(i) + lag]
                out += np.uint64(1)
            ends[out - np.uint64(1)] = last = end
    return np.int64(out) - free


@inline
def _hold_crew(heap: np.ndarray, until: float) -> None:
    """The crew that is free first is busy until then. The heap ends in an infinity."""
    place = 0
    while 2 * place + 2 < len(heap):
        child = 2 * place + 1 + (heap[np.uint64(2 * place + 2)] < heap[np.uint64(2 * place + 1)])
        if heap[np.uint64(child)] >= until:
            break
        heap[np.uint64(place)], place = heap[np.uint64(child)], child
    heap[np.uint64(place)] = until


@lean
def _queue_for_crews(world: World, draws: Draws, arena: Arena, key: Any, horizon: float) -> int:
    """List the intervals of the parts that share crews, and give their events, or -1 if a list has no room.

    Where the first to come is served first, a repair's end is known as soon as its part fails. So only failures are
    put in order.
    """
    starts, ends, causes, lists, _, rooms, crews, pools = arena
    clocks, events, resolution = world.failures, 0, world.now[0].resolution
    for pool in range(len(pools) - 1):
        crews[pools[pool] : pools[pool + 1] - 1] = 0.0
    for part in range(world.now[0].parts):
        pooled = world.nodes[part].pool >= 0
        clocks[(len(clocks) >> 1) + part].due = next_time(draws, 2 * part, key) if pooled else np.inf
        lists[part, 0], lists[part, 1] = rooms[part], 0
    hold_tournament(clocks)
    while clocks[1].due <= horizon:
        time = clocks[1].due
        part = np.uint32(first_due_by(clocks, time * (1 + resolution)) if world.now[0].jumps else clocks[1].who)
        node, place = world.nodes[part], np.uint64(lists[part, 0] + lists[part, 1])
        if place + 2 > rooms[part + 1]:
            return -1
        heap = crews[pools[np.uint32(node.pool)] : pools[np.uint32(node.pool + 1)]]
        start = max(time, heap[0])
        end = min(start + lasting(next_time(draws, 2 * np.int64(part) + 1, key), start, resolution), NEVER)
        set_due(clocks, np.int64(part), end + lasting(next_time(draws, 2 * np.int64(part), key), end, resolution))
        _hold_crew(heap, end)
        starts[place], ends[place], causes[place] = time, end, node.cause
        lists[part, 1] += 1
        events += 1 + (end <= horizon)
    return events


@inline
def _list_outages(world: World, draws: Draws, arena: Arena, part: int, key: Any, horizon: float, free: int) -> int:
    """Write at `free` the intervals of a part that waits for no crew, and give their number, or -1 without room."""
    starts, ends, causes = arena.starts, arena.ends, arena.causes
    cause, resolution, jumps = world.nodes[part].cause, world.now[0].resolution, world.now[0].jumps
    time, carry, size = next_time(draws, 2 * part, key), 0.0, 0
    while time <= horizon:
        if free + size + 2 > len(starts):
            return -1
        place = np.uint64(free + size)
        repair = min(lasting(next_time(draws, 2 * part + 1, key), time, resolution), NEVER)
        end, carry = later(time, carry, repair, jumps)
        starts[place], ends[place], causes[place] = time, end, cause
        size += 1
        if end > horizon:
            break
        life = next_time(draws, 2 * part, key)
        time, carry = later(end, carry, lasting(life, end, resolution) if jumps else life, jumps)
    return size


@lean
def run_intervals(world: World, draws: Draws, arena: Arena, books: Books, call: Any) -> int:
    """Fill rows, as `calls` describes. It pauses only between trajectories, and finds TOO_MANY in a long one."""
    starts, ends, causes, lists, runs, rooms, crews, _ = arena
    horizon, parts, budget = books.terms[0].horizon * SAME, world.now[0].parts, call.budget
    starts[0] = ends[0] = np.inf
    for row in range(call.row, books.rows.shape[1]):
        call.row, key, merged = row, trajectory_key(call.seed, call.first + row), 0
        if budget <= 0:
            return PAUSED
        begin_draws(draws, key)
        free, events = rooms[-1], _queue_for_crews(world, draws, arena, key, horizon) if len(crews) else 0
        if events < 0:
            return NO_ROOM
        for number in range(len(world.nodes)):
            node, size = world.nodes[number], 0
            if node.pool >= 0:
                starts[lists[number, 0] + lists[number, 1]] = ends[lists[number, 0] + lists[number, 1]] = np.inf
                continue
            if number < parts:
                size = _list_outages(world, draws, arena, number, key, horizon, free)
                if size < 0:
                    return NO_ROOM
                events += 2 * size - (ends[np.uint64(free + size - 1)] > horizon) if size else 0
            else:
                count = total = 0
                for slot in range(node.first_slot, node.end_slot):
                    child = np.uint32(world.slots[np.uint32(slot)].child)
                    runs[count, 0], runs[count, 1] = lists[child, 0], lists[child, 1]
                    count, total = count + (lists[child, 1] > 0), total + lists[child, 1]
                if count > node.slack:
                    merged += total
                    if merged > _MOST_MERGED:
                        return TOO_MANY
                    if free + 2 * (total + count) > len(starts):
                        return NO_ROOM
                    size = _gate(arena, count, total, node.slack + 1, free, world.now[0].resolution)
            lists[number, 0], lists[number, 1] = free if size else 0, size
            if size:
                starts[free + size] = ends[free + size] = np.inf
                free += size + 1
        open_row(books, row)
        top = lists[world.now[0].top]
        for i in range(top[0], top[0] + top[1]):
            book_outage(books, row, key, starts[i], ends[i], causes[i])
        for part in range(parts if books.terms[0].by_device else 0):
            for i in range(lists[part, 0], lists[part, 0] + lists[part, 1]):
                book_device(books, row, key + world.nodes[part].salt, starts[i], ends[i])
        close_row(books, row, events)
        budget -= events + merged + len(world.slots) + len(draws.times)
    return FILLED
