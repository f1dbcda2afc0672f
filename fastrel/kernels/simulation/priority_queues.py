"""Two priority queues of (time, kind, target) entries, in arrays that are allocated beforehand.

A *tournament* (Knuth, The Art of Computer Programming, volume 3, section 5.4.1) holds one time for each of a fixed set
of targets, and changes any of them in O(log n). With n leaves, a power of two, these are entries n to 2n − 1 of its
array. Entry i is the earlier of entries 2i and 2i + 1, and so the earliest of all is at 1. A tie goes to the lower
leaf.

A binary *heap* holds entries that come and go, and is the quicker while they are few. The earliest is at 0. The caller
keeps the heap's size, and the top of an empty heap has an infinite time.
"""

import numpy as np

from ..jit import inline
from .branches import bits_of, choose, maximum, minimum, time_of
from .records import record

ENTRY = record("time", "target kind")


@inline
def play_all(tournament: np.ndarray, leaves: int) -> None:
    """Work out the other entries from the leaves."""
    place = leaves - 1
    while place:
        tournament[place] = tournament[2 * place + (tournament[2 * place + 1].time < tournament[2 * place].time)]
        place -= 1


@inline
def set_time(tournament: np.ndarray, leaf: int, target: int, time: float) -> None:
    place, bits = leaf, bits_of(time)
    while place > 1:
        own, rival = tournament[place], tournament[place ^ 1]
        own.time, own.target = time_of(bits), target
        beaten = bits_of(rival.time) - (place & 1) < bits
        bits, target, place = (
            choose(beaten, bits_of(rival.time), bits),
            choose(beaten, rival.target, target),
            place >> 1,
        )
    tournament[1].time, tournament[1].target = time_of(bits), target


@inline
def earliest_other(tournament: np.ndarray, leaf: int) -> float:
    """The earliest time of all the other leaves."""
    time = np.inf
    while leaf > 1:
        time, leaf = minimum(tournament[leaf ^ 1].time, time), leaf >> 1
    return time


@inline
def first_due_by(tournament: np.ndarray, leaves: int, limit: float) -> int:
    """The target of the lowest leaf that is due by `limit`, or at the earliest time if that is later."""
    place = 1
    while place < leaves:
        place = 2 * place + (tournament[2 * place].time > maximum(limit, tournament[1].time))
    return tournament[place].target


@inline
def push(heap: np.ndarray, place: int, time: float, kind: int, target: int) -> None:
    """Put an entry at `place`, and let it rise. To add one to a heap, that place is the heap's size."""
    while place and heap[(place - 1) >> 1].time > time:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    entry = heap[place]
    entry.time, entry.kind, entry.target = time, kind, target


@inline
def make_way(heap: np.ndarray, top: int, size: int, time: float) -> int:
    """Drop the earliest entry of a heap that begins at `top`, and give the place that is left for one at `time`.

    That place is among the heap's first size − 1.
    """
    place = 0
    while 2 * place + 2 < size:
        child = 2 * place + 1 + (heap[top + 2 * place + 2].time < heap[top + 2 * place + 1].time)
        if heap[top + child].time >= time:
            break
        heap[top + place], place = heap[top + child], child
    return top + place


@inline
def pop(heap: np.ndarray, size: int) -> tuple[int, int]:
    """Remove the earliest entry, and give its kind and target."""
    kind, target, last = heap[0].kind, heap[0].target, heap[size - 1]
    heap[make_way(heap, np.int64(0), size, last.time)] = last
    last.time = np.inf
    return kind, target
