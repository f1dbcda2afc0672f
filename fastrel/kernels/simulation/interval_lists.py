"""Lists of the intervals in which nodes are down, and how a block's list is made from those of its inputs.

Sort all the starts of a gate's inputs, and apart from them all the ends: then at least m inputs are down from start
i + m − 1 to end i. A network goes through the same two sorted lists side by side, and looks up each state.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .branches import bits_of, choose, rarely
from .networks import connected
from .records import record
from .state import State

MOST_STEPS = 10**7
"""In one trajectory, which cannot be paused."""

LIST = record("", "first size slot")
"""So many intervals from the place `first` on, and then an infinity. A run fills the `slot` of a block."""
_CAUSE = 2**32 - 1


class Intervals(NamedTuple):
    """All the lists. No interval ends after NEVER. `runs` has the LISTs that are being merged.

    A start has its cause in `start_tags`. In a network, the upper half of that tag is its slot, as is an end's tag.
    """

    starts: np.ndarray
    ends: np.ndarray
    start_tags: np.ndarray
    end_tags: np.ndarray
    runs: np.ndarray


@inline
def _merge(spells: Intervals, left: int, right: int, size: int, out: int, tie: int, with_slots: bool) -> None:
    """Merge the lists at `left` and `right` into one of `size` intervals at `out`.

    Starts whose bits are within `tie` are one instant, and keep the order of the structure.
    """
    starts, ends, start_tags, end_tags = spells.starts, spells.ends, spells.start_tags, spells.end_tags
    i = k = left
    j = m = right
    for place in range(out, out + size):
        second = bits_of(starts[j]) + tie < bits_of(starts[i])
        source = choose(second, j, i)
        starts[place], start_tags[place] = starts[source], start_tags[source]
        i, j = i + 1 - second, j + second
        second = bits_of(ends[m]) < bits_of(ends[k])
        source = choose(second, m, k)
        ends[place] = ends[source]
        if with_slots:
            end_tags[place] = end_tags[source]
        k, m = k + 1 - second, m + second
    starts[out + size] = ends[out + size] = np.inf


@inline
def merge_runs(spells: Intervals, count: int, total: int, free: int, resolution: float, with_slots: bool) -> int:
    """Sort the starts and the ends of the first `count` runs, which have `total` intervals, and say where they are.

    The runs are merged in pairs, between two halves of the room from `free` on.
    """
    runs, room, side, tie = spells.runs, total + count, 1, int(resolution * 2.0**52)
    while count > 1:
        out, runs[count].first, runs[count].size = free + side * room, 0, 0  # place 0 is an empty list
        for pair in range((count + 1) >> 1):
            left, right = runs[2 * pair], runs[2 * pair + 1]
            first, size = left.first, left.size + right.size
            if right.size or first >= free:  # an odd run need not move, unless it is in the way
                _merge(spells, first, right.first, size, out, tie, with_slots)
                first, out = out, out + size + 1
            runs[pair].first, runs[pair].size = first, size
        count, side = (count + 1) >> 1, 1 - side
    return runs[0].first


@inline
def _append(spells: Intervals, first: int, size: int, start: float, end: float, tag: int, same: float) -> int:
    """Add an interval to the list at `first`, and give its new size. Two intervals that touch are one."""
    if not size or start > spells.ends[first + size - 1] * same:
        spells.starts[first + size], spells.start_tags[first + size] = start, tag & _CAUSE
        size += 1
    spells.ends[first + size - 1] = end
    return size


@inline
def gate_intervals(spells: Intervals, first: int, total: int, fatal: int, out: int, same: float) -> int:
    """Write at `out` the intervals in which at least `fatal` of those merged at `first` overlap, and count them."""
    size = np.int64(0)
    for i in range(first, first + total - fatal + 1):
        start, end = spells.starts[i + fatal - 1], spells.ends[i]
        if start * same < end:
            size = _append(spells, out, size, start, end, spells.start_tags[i + fatal - 1], same)
    return size


@lean
def network_intervals(state: State, spells: Intervals, net: Record, first: int, total: int, out: int) -> int:
    """Write at `out` the intervals in which a network is down, and count them. Gives -1 after too many steps.

    Its inputs' intervals are merged at `first`. Within an instant, their ends come before their starts.
    """
    starts, ends, slots, resolution = spells.starts, spells.ends, state.slots, state.calendar.clock.resolution
    i = j = first
    size, key, up, start, tag, tie = np.int64(0), net.salt, np.bool_(True), 0.0, np.int64(0), int(resolution * 2.0**52)
    for _ in range(2 * total):
        fails = bits_of(starts[i]) + tie < bits_of(ends[j])
        slot = slots[choose(fails, spells.start_tags[i] >> 32, spells.end_tags[j])]
        slot.down, key = slot.down ^ 1, key ^ slot.key
        works, steps = connected(state.networks, slots, net.cause, key)
        if rarely(steps != 0):
            state.now.steps += steps
            if state.now.steps > MOST_STEPS:
                return -1
        if rarely(works != up):
            up, time = works, starts[i] if fails else ends[j]
            if not works:
                start, tag = time, spells.start_tags[i]
            elif start * (1 + resolution) < time:
                size = _append(spells, out, size, start, time, tag, 1 + resolution)
        i, j = i + fails, j + 1 - fails
    return size
