"""The chance that a structure works or fails, given the state of each of its variables in turn.

A pass from the leaves up finds each node's chance of leading to success and to failure. A pass from the root down finds
the chance of reaching it. Then, for the variable x at one level,

    P(works | x works) = Σ reach(n) · works(high(n)) + P(works by a path that skips that level),

over the nodes n of the level; and likewise for the other three cases. All terms are positive, so small chances keep
their precision. Birnbaum's importance is Σ reach(n) · (works(high(n)) − works(low(n))).

`p` and `q` are [level], and `given` is [level, 5], with the columns that are named below.
"""

import numpy as np

from ..jit import inline, kernel

WORKS_IF_UP, FAILS_IF_UP, WORKS_IF_DOWN, FAILS_IF_DOWN, BIRNBAUM = range(5)


@inline
def _add_between(tree: np.ndarray, first: int, end: int, works: float, fails: float) -> None:
    """Add to the levels from `first` to `end`, in a segment tree whose leaves are the levels."""
    first, end = first + len(tree) // 2, end + len(tree) // 2
    while first < end:
        for place in (first if first & 1 else 0, end - 1 if end & 1 else 0):  # place 0 is spare
            tree[place, 0] += works
            tree[place, 1] += fails
        first, end = (first + 1) >> 1, end >> 1


@kernel
def condition(table: np.ndarray, p: np.ndarray, q: np.ndarray, given: np.ndarray) -> tuple[float, float]:
    """Add to `given[level]`, and give the diagram's own tails. `table` is as `nodes.export` makes it."""
    levels, rows = len(p), len(table)
    works, fails, reach = np.zeros(rows + 2), np.zeros(rows + 2), np.zeros(rows + 2)
    works[1] = fails[0] = reach[rows + 1] = 1.0
    for row in range(rows):
        level, high, low = table[row, 0], table[row, 1], table[row, 2]
        works[row + 2] = p[level] * works[high] + q[level] * works[low]
        fails[row + 2] = p[level] * fails[high] + q[level] * fails[low]
    # A path that passes a level by counts the same whichever state that variable is in.
    passing = np.zeros((2 * levels, 2))
    _add_between(passing, np.int64(0), np.int64(table[rows - 1, 0]), works[rows + 1], fails[rows + 1])
    for row in range(rows - 1, -1, -1):
        level, high, low, here = table[row, 0], table[row, 1], table[row, 2], reach[row + 2]
        for side in range(2):
            child, chance = table[row, 1 + side], here * (q[level] if side else p[level])
            reach[child] += chance
            given[level, 2 * side] += here * works[child]
            given[level, 2 * side + 1] += here * fails[child]
            end = np.int64(table[child - 2, 0] if child > 1 else levels)
            _add_between(passing, level + 1, end, chance * works[child], chance * fails[child])
        given[level, BIRNBAUM] += here * (
            works[high] - works[low] if works[high] < fails[low] else fails[low] - fails[high]
        )
    for level in range(levels):
        place = level + levels
        while place:
            for column in range(4):
                given[level, column] += passing[place, column & 1]
            place >>= 1
    return works[rows + 1], fails[rows + 1]
