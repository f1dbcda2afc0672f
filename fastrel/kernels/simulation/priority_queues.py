"""What is due next: a tournament for a fixed set of clocks, and a heap for those that come and go.

Both are arrays of records, in which `who` is `due` at some time.
"""

import numpy as np

from ..jit import inline, lean


@inline
def hold_tournament(clocks: np.ndarray) -> None:
    """Play every match, once the leaves are set. They are the second half of the array, and the winner is at 1."""
    for place in range((len(clocks) >> 1) - 1, 0, -1):
        clocks[place] = clocks[2 * place + (clocks[2 * place + 1].due < clocks[2 * place].due)]


@inline
def set_due(clocks: np.ndarray, who: int, due: float) -> None:
    """Times are compared by their bits, and chosen by masks: who wins a match is too random for a branch."""
    place, one, bits = np.uint64((len(clocks) >> 1) + who), np.uint64(1), np.float64(due).view(np.int64)
    while place > one:
        clocks[place].due, clocks[place].who = np.int64(bits).view(np.float64), who
        rival = clocks[place ^ one]
        gap = np.float64(rival.due).view(np.int64) - bits
        beaten = (gap - np.int64(place & one)) >> 63  # a tie goes to the lower number
        bits, who, place = bits + (gap & beaten), who + ((rival.who - who) & beaten), place >> one
    clocks[1].due, clocks[1].who = np.int64(bits).view(np.float64), who


@lean
def first_due_by(clocks: np.ndarray, limit: float) -> int:
    """The lowest number in a tournament that is due by `limit`, or with the winner if that is later."""
    place, limit = 1, max(limit, clocks[1].due)
    while place < len(clocks) >> 1:
        place = 2 * place + (clocks[2 * place].due > limit)
    return place - (len(clocks) >> 1)


@inline
def push(heap: np.ndarray, size: int, due: float, who: int) -> None:
    """Add to a heap of `size` entries. The caller keeps count."""
    place = np.int64(size)
    while place and heap[(place - 1) >> 1].due > due:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    heap[place].due, heap[place].who = due, who


@inline
def pop(heap: np.ndarray, size: int) -> int:
    """Take the earliest from a heap of `size` entries. The top of an empty heap is never due."""
    who, place, last = np.int64(heap[0].who), 0, heap[np.uint32(size - 1)]
    while 2 * place + 2 < size:
        child = 2 * place + 1 + (heap[2 * place + 2].due < heap[2 * place + 1].due)
        if heap[child].due >= last.due:
            break
        heap[place], place = heap[child], child
    heap[place] = last
    last.due = np.inf
    return who


@lean
def order_due_by(heap: np.ndarray, size: int, limit: float, room: np.ndarray) -> None:
    """Make those in a heap that are due by `limit` leave it by their numbers, by giving them negative times."""
    count = 0
    while heap[0].due <= limit:
        room[count] = pop(heap, size - count)
        count += 1
    for i in range(count):
        push(heap, size - count + i, room[i] - 2.0**32, room[i])
