"""The minimal cut sets of one module, held as a zero-suppressed decision diagram (ZDD) and never listed in full.

The kernel in `kernels/bdd/zdd.py` makes the ZDD, and names its sources. A node splits a family of sets into those that
have its variable and those that lack it. So a sum over all the sets takes one pass over the nodes,

    total(node) = weight(variable) · total(having) + total(lacking),

and so does the least score of any set, which then guides a best-first search for the likeliest few.
"""

import heapq
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from fastrel.kernels.bdd import nodes as bdd
from fastrel.kernels.bdd.conditioning import condition
from fastrel.kernels.bdd.nodes import COUNT, ROW
from fastrel.kernels.bdd.zdd import ZddStore, find_minimal, mark_reached

from ..progress import Progress
from .builder import NODES, SLICE, BddBuilder, TooLarge
from .formula import FALSE, TRUE

Weight = TypeVar("Weight", int, float)
Ranked = list[tuple[int, tuple[int, ...]]]
"""Sets of variables, each after its score, the least first. A set's score is the sum of its members'."""


class Zdd:
    """The minimal cut sets of a module's `table`. Raises TooLarge.

    `rows` [node, 3] are (level, the sets that have that variable, those that lack it). There, and in `root`, 0 is no
    sets, 1 is the empty set alone, and i + 2 is row i.
    """

    def __init__(self, table: np.ndarray, levels: int) -> None:
        roots, state, nodes = np.zeros(len(table) + 2, np.int32), np.array([2, 0]), np.zeros((2, 4), np.int32)
        roots[0], stack, room = 1, np.empty((levels + 2, 3), np.int32), False
        progress = Progress("Finding the minimal cut sets", "nodes")
        while state[ROW] < len(table):
            progress(state[COUNT], NODES)
            if not room:
                if len(nodes) >= NODES:
                    raise TooLarge
                size = min(max(4 * len(nodes), 4 << (len(table) + len(stack)).bit_length()), NODES)
                nodes, buckets = np.resize(nodes, (size, 4)), np.zeros(size, np.int32)
                bdd.fill_buckets(nodes, buckets, int(state[COUNT]))
                store = ZddStore(nodes, buckets, np.zeros((size // 2, 3), np.int32), stack, roots, state)
            room = find_minimal(table, store, SLICE)
        reached = np.zeros(max(roots[-1] + 1, 2), bool)
        reached[[0, 1, roots[-1]]] = True
        mark_reached(nodes, reached)
        number = np.cumsum(reached, dtype=np.int32) - 1
        self.rows, self.root = nodes[: len(reached)][reached][2:, :3].copy(), int(number[roots[-1]])
        self.rows[:, 1:] = number[self.rows[:, 1:]]

    def total(self, weights: Sequence[Weight]) -> Weight:
        """The sum over the sets of the product of their members' weights."""
        sums: list[Weight] = [0, 1]
        for level, having, lacking in self.rows.tolist():
            sums.append(weights[level] * sums[having] + sums[lacking])
        return sums[self.root]

    def best(self, members: Sequence[Ranked], count: int) -> Ranked:
        """The sets of least score, where each variable stands for any of its own ranked sets."""
        rows = self.rows.tolist()
        least = [np.inf, 0]
        for level, having, lacking in rows:
            least.append(min(members[level][0][0] + least[having] if members[level] else np.inf, least[lacking]))
        found: Ranked = []
        # Each entry is the best score within reach, a tie-break, a node, and the score and members chosen so far.
        # Among equals the latest goes first, so that ties are searched depth first.
        pending: list[tuple[float, int, int, int, tuple[int, ...]]] = [(least[self.root], 0, self.root, 0, ())]
        made = 0
        while pending and len(found) < count and pending[0][0] < np.inf:
            _, _, node, score, chosen = heapq.heappop(pending)
            if node == 1:
                found.append((score, chosen))
                continue
            level, having, lacking = rows[node - 2]
            for child, more, own in [(lacking, 0, ()), *((having, *each) for each in reversed(members[level]))]:
                made -= 1
                heapq.heappush(pending, (score + more + least[child], made, child, score + more, chosen + own))
        return found

    def completions(self, p: np.ndarray, q: np.ndarray, steps: int) -> np.ndarray | None:
        """For each variable, the chance that all the others of some set that holds it have failed.

        It is None if that would take more than so many steps.
        """
        levels, rows = len(p), self.rows.tolist()
        if levels * len(rows) > steps // 20:
            return None
        program: list[tuple[int, int, int]] = []

        def either(level: int, having: int, lacking: int) -> int:
            """An operand that is true when some set has failed, of those with this variable or those without."""
            if having == FALSE:
                return lacking
            program.extend([(having, TRUE, lacking), (2 * level + 2, lacking, 2 * (levels + 1 + len(program)))])
            return 2 * (levels + len(program))

        whole, results = [FALSE, TRUE], []
        for level, having, lacking in rows:
            whole.append(either(level, whole[having], whole[lacking]))
        for variable in range(levels):
            rest = [FALSE, FALSE]
            for level, having, lacking in rows:
                rest.append(whole[having] if level == variable else either(level, rest[having], rest[lacking]))
            results.append(rest[self.root])
        # Using each result once more, at the end, keeps it from being collected.
        builder = BddBuilder(levels, np.array([*program, *((TRUE, result, FALSE) for result in results)], np.int32))
        if not builder.run(steps):
            return None
        last = 2 * (levels + 1 + len(program))
        return np.array([condition(builder.table(last + 2 * i), p, q, np.zeros((levels, 5)))[0] for i in range(levels)])
