"""Two priority queues of (time, kind, target) entries, in arrays that are allocated beforehand.

A *tournament* (Knuth, The Art of Computer Programming, volume 3, section 5.4.1) holds one time for each of a fixed set
of targets, and changes any of them in O(log n). Its array has twice as many entries as it has leaves, a power of two:
the leaves are the second half, entry i is the earlier of entries 2i and 2i + 1, and so the earliest of all is at 1.

A binary *heap* holds entries that come and go, and is the quicker while they are few. The earliest is at 0. The caller
keeps the heap's size, and the top of an empty heap has an infinite time.
"""

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .records import record

ENTRY = record("time", "target kind")


@inline
def leaf(tournament: np.ndarray, target: int) -> Record:
    """A target's entry. After writing to such entries, call `play_all`."""
    return tournament[np.uint64((len(tournament) >> 1) + target)]


@inline
def play_all(tournament: np.ndarray) -> None:
    for place in range((len(tournament) >> 1) - 1, 0, -1):
        tournament[place] = tournament[2 * place + (tournament[2 * place + 1].time < tournament[2 * place].time)]


@inline
def set_time(tournament: np.ndarray, target: int, time: float) -> None:
    """Times are compared by their bits, and chosen by masks: who wins a match is too random for a branch."""
    place, one, bits = np.uint64((len(tournament) >> 1) + target), np.uint64(1), np.float64(time).view(np.int64)
    while place > one:
        tournament[place].time, tournament[place].target = np.int64(bits).view(np.float64), target
        rival = tournament[place ^ one]
        gap = np.float64(rival.time).view(np.int64) - bits
        beaten = (gap - np.int64(place & one)) >> 63  # a tie goes to the lower target
        bits, target, place = bits + (gap & beaten), target + ((rival.target - target) & beaten), place >> one
    tournament[1].time, tournament[1].target = np.int64(bits).view(np.float64), target


@lean
def first_due_by(tournament: np.ndarray, limit: float) -> int:
    """The lowest target that is due by `limit`, or at the earliest time if that is later."""
    place, limit = 1, max(limit, tournament[1].time)
    while place < len(tournament) >> 1:
        place = 2 * place + (tournament[2 * place].time > limit)
    return place - (len(tournament) >> 1)


@inline
def push(heap: np.ndarray, place: int, time: float, kind: int, target: int) -> None:
    """Put an entry at `place`, and let it rise. To add one to a heap, that place is the heap's size."""
    place = np.int64(place)
    while place and heap[(place - 1) >> 1].time > time:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    heap[place].time, heap[place].kind, heap[place].target = time, kind, target


@inline
def make_way(heap: np.ndarray, size: int, time: float) -> int:
    """Drop the earliest entry, and give the place that is left for one at `time`, among the first size − 1.

    The entries may be of any type that has a `time`.
    """
    place = 0
    while 2 * place + 2 < size:
        child = 2 * place + 1 + (heap[np.uint64(2 * place + 2)].time < heap[np.uint64(2 * place + 1)].time)
        if heap[np.uint64(child)].time >= time:
            break
        heap[np.uint64(place)], place = heap[np.uint64(child)], child
    return np.uint64(place)


@inline
def pop(heap: np.ndarray, size: int) -> tuple[int, int]:
    """Remove the earliest entry, and give its kind and target."""
    kind, target, last = np.int64(heap[0].kind), np.int64(heap[0].target), heap[np.uint32(size - 1)]
    heap[make_way(heap, np.int64(size), last.time)] = last
    last.time = np.inf
    return kind, target
