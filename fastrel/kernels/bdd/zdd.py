"""The minimal cut sets of a monotone diagram, as a zero-suppressed diagram (Rauzy, 1993).

A family is 0 if it is empty, 1 if it holds only the empty set, and otherwise a node: its HIGH sets with its level's
variable added, and its LOW sets.
"""

from typing import NamedTuple

import numpy as np

from ..jit import lean
from .nodes import COUNT, HIGH, LEVEL, LOW, ROW, find_node, scatter

_FAMILY, _TEST, _FOUND = range(3)


class Families(NamedTuple):
    """`of[value]` is the family of each value of the table, up to `state[ROW]`."""

    nodes: np.ndarray
    buckets: np.ndarray
    cache: np.ndarray
    stack: np.ndarray
    of: np.ndarray
    state: np.ndarray


@lean
def find_minimal(table: np.ndarray, families: Families, steps: int) -> bool:
    """Go on for about so many steps, and say whether there was room. A row that lacked room is begun again.

    A row's sets are those of its working branch, and with its variable, those of its failed branch that do not fail the
    working branch.
    """
    nodes, buckets, cache, stack, of, state = families
    while state[ROW] < len(table) and steps > 0:
        row, depth = state[ROW], 0
        family, test, result = np.int64(of[table[row, 2]]), np.int64(table[row, 1]), 0
        while depth >= 0:
            if state[COUNT] + len(stack) >= len(nodes):
                return False
            while family > 1 and test > 1 and table[test - 2, 0] < nodes[family, LEVEL]:
                test = np.int64(table[test - 2, 1])
            slot = scatter(family, test, 0, len(cache))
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
                family, test, high = (
                    np.int64(stack[depth, _FAMILY]),
                    np.int64(stack[depth, _TEST]),
                    stack[depth, _FOUND],
                )
                if high < 0:
                    stack[depth, _FOUND] = result
                    test = np.int64(table[test - 2, 1]) if table[test - 2, 0] == nodes[family, LEVEL] else test
                    family, depth = np.int64(nodes[family, LOW]), depth + 1
                    break
                if high:
                    result = find_node(nodes, buckets, state[COUNT], nodes[family, LEVEL], high, result)
                    state[COUNT] += result == state[COUNT]
                slot = scatter(family, test, 0, len(cache))
                cache[slot, _FAMILY], cache[slot, _TEST], cache[slot, _FOUND] = family, test, result
                depth -= 1
        of[row + 2] = of[table[row, 1]]
        if result:
            of[row + 2] = find_node(nodes, buckets, state[COUNT], table[row, 0], result, of[row + 2])
            state[COUNT] += of[row + 2] == state[COUNT]
        state[ROW], steps = row + 1, steps - 1
    return True


@lean
def mark_reached(nodes: np.ndarray, reached: np.ndarray) -> None:
    for node in range(len(reached) - 1, 1, -1):
        if reached[node]:
            reached[nodes[node, HIGH]] = reached[nodes[node, LOW]] = True
