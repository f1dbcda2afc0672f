"""The minimal cut sets of a monotone decision diagram, as a zero-suppressed diagram (ZDD).

A ZDD stands for a family of sets. It is 0 for no sets, 1 for the empty set alone, and otherwise a node: its HIGH sets
with its level's variable added, and its LOW sets. For a node of the decision diagram that tests x,

    cuts(node) = cuts(x works) ∪ {{x} ∪ c : c in cuts(x has failed), and c does not fail the branch where x works}.

The table is as `nodes.export` makes it. Its rows are taken in order, so that both branches are always known.

Sources: Rauzy (1993), "New algorithms for fault trees analysis"; Minato (1993), "Zero-suppressed BDDs for set
manipulation in combinatorial problems".
"""

from typing import NamedTuple

import numpy as np

from ..jit import lean
from .nodes import COUNT, HIGH, LEVEL, LOW, ROW, find_node, hash_slot

_FAMILY, _TEST, _FOUND = range(3)


class ZddStore(NamedTuple):
    """The nodes of the ZDDs, and a computation on them that can stop between rows and go on later."""

    nodes: np.ndarray  # these two are as in a BddStore, but hold node numbers in place of edges
    buckets: np.ndarray
    cache: np.ndarray  # [slot, 3]: a family, a branch to test it on, and those of its sets that do not fail the branch
    stack: np.ndarray  # [depth, 3]: the same, with the high result last, or -1 until that is known
    roots: np.ndarray  # the cut sets of the two constants, and then of each row that is done
    state: np.ndarray  # the COUNT of nodes, and the next ROW


@lean
def find_minimal(table: np.ndarray, store: ZddStore, steps: int) -> bool:
    """Go on for about so many steps, and say whether there was room. A row that lacked room is begun again.

    The inner loop is the recursion that keeps those sets of `family` that do not fail the branch `test`.
    """
    nodes, buckets, cache, stack, roots, state = store
    while state[ROW] < len(table) and steps > 0:
        row, depth = state[ROW], 0
        family, test, result = np.int64(roots[table[row, 2]]), np.int64(table[row, 1]), 0
        while depth >= 0:
            if state[COUNT] + len(stack) >= len(nodes):
                return False
            while family > 1 and test > 1 and table[test - 2, 0] < nodes[family, LEVEL]:
                test = np.int64(table[test - 2, 1])
            slot = hash_slot(family, test, 0, len(cache))
            if family <= 1 or test <= 1:
                result = family if test else 0
            elif cache[slot, _FAMILY] == family and cache[slot, _TEST] == test:
                result = np.int64(cache[slot, _FOUND])
            else:
                stack[depth, _FAMILY], stack[depth, _TEST], stack[depth, _FOUND] = family, test, -1
                test = np.int64(table[test - 2, 2]) if table[test - 2, 0] == nodes[family, LEVEL] else test
                family, depth, steps = np.int64(nodes[family, HIGH]), depth + 1, steps - 1
                continue
            depth -= 1
            while depth >= 0:
                family, test = np.int64(stack[depth, _FAMILY]), np.int64(stack[depth, _TEST])
                high = stack[depth, _FOUND]
                if high < 0:
                    stack[depth, _FOUND] = result
                    test = np.int64(table[test - 2, 1]) if table[test - 2, 0] == nodes[family, LEVEL] else test
                    family, depth = np.int64(nodes[family, LOW]), depth + 1
                    break
                if high:
                    result = find_node(nodes, buckets, state[COUNT], nodes[family, LEVEL], high, result)
                    state[COUNT] += result == state[COUNT]
                slot = hash_slot(family, test, 0, len(cache))
                cache[slot, _FAMILY], cache[slot, _TEST], cache[slot, _FOUND] = family, test, result
                depth -= 1
        roots[row + 2] = roots[table[row, 1]]
        if result:
            roots[row + 2] = find_node(nodes, buckets, state[COUNT], table[row, 0], result, roots[row + 2])
            state[COUNT] += roots[row + 2] == state[COUNT]
        state[ROW], steps = row + 1, steps - 1
    return True


@lean
def mark_reached(nodes: np.ndarray, reached: np.ndarray) -> None:
    """Mark every node that lies beneath a marked one."""
    for node in range(len(reached) - 1, 1, -1):
        if reached[node]:
            reached[nodes[node, HIGH]] = reached[nodes[node, LOW]] = True
