"""Building one binary decision diagram from a program of if-then-else rows, a little at a time and within a limit.

The kernel in `kernels/bdd/nodes.py` does the work. Between its calls, this collects garbage, enlarges the tables and
reports progress. The diagram of a k-out-of-n vote is known beforehand, and is written down directly.

A finished diagram is a table [row, 3] of (level, where to go if that variable is true, where if it is false), with the
root last. 0 is false, 1 is true, and i + 2 is row i.
"""

import numpy as np

from fastrel.kernels.bdd import nodes as bdd
from fastrel.kernels.bdd.nodes import COUNT, FRAME, HIGH, LEVEL, ROW, BddStore

from ..progress import Progress

NODES = 2**25
"""The most nodes that a diagram under construction may hold."""

SLICE = 2**20
"""The steps that a kernel takes before it returns to Python."""

_MOST_CACHED = 2**23
_SMALL = 2**20  # nodes: a table with fewer grows fourfold


class TooLarge(Exception):
    """A diagram is past the limit. Whoever knows what it was for turns this into advice."""


def diagram_progress() -> Progress:
    return Progress("Building a decision diagram", "nodes")


class BddBuilder:
    """Runs the program of a `BddStore`, in which register 0 is false and register 1 + i is the variable of level i.

    `steps` is the work done so far. Builders that try different orders of one module share their `progress`.
    """

    def __init__(self, levels: int, program: np.ndarray, progress: Progress | None = None) -> None:
        self._progress = progress or diagram_progress()
        nodes = np.zeros((levels + 1, 4), np.int32)
        nodes[0, LEVEL], nodes[1:, LEVEL], nodes[1:, HIGH] = levels, np.arange(levels), 1
        registers = np.zeros(levels + 1 + len(program), np.int32)
        registers[: levels + 1] = np.arange(0, 2 * levels + 2, 2)
        stack, state = np.empty((levels + 2, FRAME), np.int32), np.array([levels + 1, 0, -1])
        self.store = BddStore(nodes, registers, nodes, stack, program, registers, state)
        self.steps = self._collected_at = 0
        self._resize(min(NODES, 1 << (4 * levels + len(program) + 256).bit_length()))

    @property
    def rows_done(self) -> int:
        return int(self.store.state[ROW])

    @property
    def capacity(self) -> int:
        return len(self.store.nodes)

    def run(self, steps: int) -> bool:
        """Take up to so many more steps. True if the program has ended."""
        end = self.steps + steps
        while self.steps < end:
            allowed = min(SLICE, end - self.steps)
            left = bdd.run_program(self.store, allowed)
            self.steps += allowed - left
            if self.rows_done == len(self.store.program):
                return True
            self._progress(self.store.state[COUNT], NODES)
            # Much work for few new nodes means that the cache is too small for it.
            if left or (self.steps - self._collected_at > 4 * self.capacity and len(self.store.cache) < _MOST_CACHED):
                self._make_room(thrashing=not left)
        return False

    def table(self, operand: int) -> np.ndarray:
        """An operand's diagram as `export` gives it. A constant gets one row, which leads to it either way."""
        edge = int(self.store.registers[operand >> 1]) ^ (operand & 1)
        return bdd.export(self.store.nodes, edge) if edge > 1 else np.array([[0, edge, edge]], np.int32)

    def _make_room(self, thrashing: bool) -> None:
        """Collect garbage, and grow if the tables are small, are still a third full, or have too small a cache."""
        bdd.collect_garbage(self.store)
        live, capacity = self.store.state[COUNT] + len(self.store.stack), self.capacity
        if live > 0.8 * NODES:
            raise TooLarge
        if capacity < _SMALL:
            capacity *= 4
        elif thrashing or 3 * live > capacity:
            capacity *= 2
        self._resize(min(capacity, NODES))
        self._collected_at = self.steps

    def _resize(self, capacity: int) -> None:
        nodes, count = self.store.nodes, int(self.store.state[COUNT])
        self.store = self.store._replace(buckets=nodes[:0, 0], cache=nodes[:0])  # free these before taking more
        if capacity != len(nodes):
            nodes = np.empty((capacity, 4), np.int32)
            nodes[:count] = self.store.nodes[:count]
        buckets, cache = np.zeros(capacity, np.int32), np.zeros((min(capacity // 2, _MOST_CACHED), 4), np.int32)
        self.store = self.store._replace(nodes=nodes, buckets=buckets, cache=cache)
        bdd.fill_buckets(nodes, buckets, count)


def check_vote(need: int, size: int) -> None:
    """Raise TooLarge if the diagram of "at least `need` of `size`" would be past the limit."""
    if need * (size - need + 1) > NODES // 2:
        raise TooLarge


def vote_table(need: int, size: int) -> np.ndarray:
    """The diagram of "at least `need` of `size` variables", in the form that `export` gives."""
    check_vote(need, size)
    spare = size - need
    if size < 16 and not (spare and need > 1):  # a short series or parallel, for which a list is quicker
        chain = [(size - 1 - row, *((1, row and row + 1) if spare else (row + 1, 0))) for row in range(size)]
        return np.array(chain, np.int32)
    # A node is a number of working and of failed variables so far, neither of which has yet decided the vote.
    levels = np.arange(size - 1, -1, -1, dtype=np.int32)
    fewest = np.maximum(levels - spare, 0)
    counts = np.minimum(levels, need - 1) - fewest + 1
    origins = np.cumsum(counts, dtype=np.int32) - counts - fewest + 2
    table = np.empty((need * (spare + 1), 3), np.int32)
    table[:, 0] = np.repeat(levels, counts)
    working = np.arange(2, len(table) + 2, dtype=np.int32) - np.repeat(origins, counts)
    beneath = np.repeat(np.roll(origins, 1), counts) + working
    table[:, 1] = np.where(working == need - 1, 1, beneath + 1)
    table[:, 2] = np.where(table[:, 0] - working == spare, 0, beneath)
    return table
