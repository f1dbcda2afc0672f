"""Building reduced, ordered binary decision diagrams (BDDs) with complement edges.

Every operation is if-then-else, ite(f, g, h) = f·g + ¬f·h. With v the first variable that any of the three tests,

    ite(f, g, h) = the node (v, ite(f₁, g₁, h₁), ite(f₀, g₀, h₀)),

where f₁ and f₀ are the cofactors of f: what it becomes when v is true and when it is false. A unique table makes equal
functions the same node, and a cache remembers recent calls. The recursion runs on a stack of its own, so that it can
return to Python at any step.

A variable is known by its level, which is its place in the order. An edge is twice a node's number, plus one if
complemented. Node 0 is the constant, so edge 0 is false and edge 1 is true. A node comes after its children, and its
low edge is never complemented.

Source: Brace, Rudell and Bryant (1990), "Efficient implementation of a BDD package".
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, kernel, lean

LEVEL, HIGH, LOW, NEXT = 0, 1, 2, 3
COUNT, ROW, DEPTH = 0, 1, 2
FRAME = 10
_EDGES, _LEVEL, _FLIP, _WAITING = 7, 7, 8, 9
"""A frame of the stack begins with seven edges: a call's three operands, their low cofactors, and its high result.
Then come its level, whether its result is to be complemented, and whether it still waits for the high result."""


class BddStore(NamedTuple):
    """Nodes, and a computation on them that can stop at any step and go on later.

    Row i of `program` is if-then-else on three operands, and its result goes to the i-th of the last `len(program)`
    `registers`. An operand is twice a register's number, plus one if complemented. The lengths of `buckets` and `cache`
    are powers of two.
    """

    nodes: np.ndarray  # [node, 4]: LEVEL, the HIGH and LOW edges, and the NEXT node in its bucket
    buckets: np.ndarray  # the unique table: the first node of each bucket, or 0
    cache: np.ndarray  # [slot, 4]: f, g, h and ite(f, g, h)
    stack: np.ndarray  # [depth, FRAME]
    program: np.ndarray  # [row, 3]
    registers: np.ndarray  # an edge in each
    state: np.ndarray  # the COUNT of nodes, the current ROW, and the stack's DEPTH (-1 between rows)


@inline
def hash_slot(a: int, b: int, c: int, size: int) -> np.uint64:
    """A place for three numbers in a table whose size is a power of two."""
    mixed = np.uint64(a * 0x2545F4914F6CDD1D + b * 0x1B03738712FAD5C9 + c * 0x5851F42D4C957F2D)
    return (mixed >> np.uint64(36)) & np.uint64(size - 1)


@inline
def find_node(nodes: np.ndarray, buckets: np.ndarray, count: int, level: int, high: int, low: int) -> int:
    """The number of this node, which is `count` if it had to be made."""
    bucket = hash_slot(level, high, low, len(buckets))
    node = np.uint32(buckets[bucket])
    while node and (nodes[node, HIGH] != high or nodes[node, LOW] != low or nodes[node, LEVEL] != level):
        node = np.uint32(nodes[node, NEXT])
    if not node:
        node = np.uint32(count)
        nodes[node, LEVEL], nodes[node, HIGH], nodes[node, LOW], nodes[node, NEXT] = level, high, low, buckets[bucket]
        buckets[bucket] = node
    return np.int64(node)


@inline
def _cofactors(nodes: np.ndarray, edge: int, level: int) -> tuple[int, int]:
    """The function of an edge when the variable at this level is true, and when it is false."""
    node = np.uint32(edge >> 1)
    split = nodes[node, LEVEL] == level
    return (nodes[node, HIGH] ^ (edge & 1) if split else edge), (nodes[node, LOW] ^ (edge & 1) if split else edge)


@kernel
def run_program(store: BddStore, steps: int) -> int:
    """Go on until the program ends, the nodes run out, or so many steps are taken. Gives the steps left."""
    nodes, buckets, cache, stack, program, registers, state = store
    count, row, depth = state[COUNT], state[ROW], state[DEPTH]
    room = len(nodes) - len(stack)  # every open call may make a node before the next check
    f = g = h = result = 0
    if depth >= 0:
        f, g, h = stack[depth, 0], stack[depth, 1], stack[depth, 2]
    while row < len(program):
        if depth < 0:
            f = registers[program[row, 0] >> 1] ^ (program[row, 0] & 1)
            g = registers[program[row, 1] >> 1] ^ (program[row, 1] & 1)
            h = registers[program[row, 2] >> 1] ^ (program[row, 2] & 1)
            depth = 0
        top = np.uint32(depth)
        if steps <= 0 or count >= room:
            stack[top, 0], stack[top, 1], stack[top, 2] = f, g, h
            break
        if g >> 1 == f >> 1:
            g = g ^ f ^ 1
        if h >> 1 == f >> 1:
            h = h ^ f
        if f < 2 or g == h:
            result = g if f else h
        elif g < 2 and h < 2:
            result = f ^ h
        else:
            # One form for equivalent calls, so that they meet in the cache: "and" and "or" both become (f, g, 0).
            if g < 2:
                f, g, h = f ^ 1, h, g
            flip = h & 1
            g, h = g ^ flip, h ^ flip
            if h == 0:
                f, g = min(f, g), max(f, g)
            slot = hash_slot(f, g, h, len(cache))
            if cache[slot, 0] != f or cache[slot, 1] != g or cache[slot, 2] != h:
                level = min(nodes[np.uint32(f >> 1), LEVEL], nodes[np.uint32(g >> 1), LEVEL])
                level = min(level, nodes[np.uint32(h >> 1), LEVEL])
                stack[top, 0], stack[top, 1], stack[top, 2] = f, g, h
                stack[top, _LEVEL], stack[top, _FLIP], stack[top, _WAITING] = level, flip, 1
                f, stack[top, 3] = _cofactors(nodes, f, level)
                g, stack[top, 4] = _cofactors(nodes, g, level)
                h, stack[top, 5] = _cofactors(nodes, h, level)
                stack[top, 6] = 0
                depth += 1
                steps -= 1
                continue
            result = cache[slot, 3] ^ flip
        depth -= 1
        while depth >= 0:
            top = np.uint32(depth)
            if stack[top, _WAITING]:
                stack[top, 6], stack[top, _WAITING] = result, 0
                f, g, h = stack[top, 3], stack[top, 4], stack[top, 5]
                depth += 1
                break
            if stack[top, 6] != result:
                sign = result & 1
                node = find_node(nodes, buckets, count, stack[top, _LEVEL], stack[top, 6] ^ sign, result ^ sign)
                count += node == count
                result = 2 * node + sign
            f, g, h = stack[top, 0], stack[top, 1], stack[top, 2]
            slot = hash_slot(f, g, h, len(cache))
            cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
            result ^= stack[top, _FLIP]
            depth -= 1
        if depth < 0:
            registers[len(registers) - len(program) + row] = result
            row += 1
    state[COUNT], state[ROW], state[DEPTH] = count, row, depth
    return steps


@kernel
def collect_garbage(store: BddStore) -> None:
    """Drop the nodes that neither the open calls nor the rest of the program need, and close the gaps.

    This leaves the buckets and the cache stale.
    """
    nodes, _, _, stack, program, registers, state = store
    count, depth = state[COUNT], state[DEPTH]
    for node in range(count):  # NEXT serves as the mark of a node that is needed directly
        nodes[node, NEXT] = 0
    for row in range(state[ROW], len(program)):
        for operand in range(3):
            nodes[registers[program[row, operand] >> 1] >> 1, NEXT] = 1
    for frame in range(depth + 1):
        for column in range(_EDGES if frame < depth else 3):
            nodes[stack[frame, column] >> 1, NEXT] = 1
    moved = np.zeros(count, np.int32)
    for node in range(count - 1, 0, -1):
        if nodes[node, NEXT] or moved[node]:
            moved[node] = moved[nodes[node, HIGH] >> 1] = moved[nodes[node, LOW] >> 1] = 1
    moved[0], live = 0, 1
    for node in range(1, count):
        if moved[node]:
            high, low = nodes[node, HIGH], nodes[node, LOW]
            nodes[live, LEVEL] = nodes[node, LEVEL]
            nodes[live, HIGH], nodes[live, LOW] = moved[high >> 1] | (high & 1), moved[low >> 1]
            moved[node] = 2 * live
            live += 1
    for register in range(len(registers)):
        registers[register] = moved[registers[register] >> 1] | (registers[register] & 1)
    for frame in range(depth + 1):
        for column in range(_EDGES if frame < depth else 3):
            stack[frame, column] = moved[stack[frame, column] >> 1] | (stack[frame, column] & 1)
    state[COUNT] = live


@kernel
def fill_buckets(nodes: np.ndarray, buckets: np.ndarray, count: int) -> None:
    """Enter the nodes in empty buckets."""
    for node in range(1, count):
        bucket = hash_slot(nodes[node, LEVEL], nodes[node, HIGH], nodes[node, LOW], len(buckets))
        nodes[node, NEXT] = buckets[bucket]
        buckets[bucket] = node


def export(nodes: np.ndarray, root: int) -> np.ndarray:
    """The diagram beneath an edge that is not constant, as a table without complements: rows of (level, high, low).

    In `high` and `low`, 0 is false, 1 is true, and i + 2 is row i. The deepest level comes first, and the root last.
    """
    number, starts = np.zeros(root + 1, np.int32), np.zeros(nodes[0, LEVEL] + 1, np.int32)
    table = np.empty((_mark_edges(nodes, root, number, starts), 3), np.int32)
    _fill_table(nodes, root, number, starts, table)
    return table


@lean
def _mark_edges(nodes: np.ndarray, root: int, number: np.ndarray, starts: np.ndarray) -> int:
    """Mark the edges beneath the root in `number`, set each level's first row in `starts`, and count the rows."""
    number[root] = 1
    for edge in range(root, 1, -1):
        if number[edge]:
            number[nodes[edge >> 1, HIGH] ^ (edge & 1)] = number[nodes[edge >> 1, LOW] ^ (edge & 1)] = 1
            starts[nodes[edge >> 1, LEVEL]] += 1
    size = 0
    for level in range(len(starts) - 1, -1, -1):
        starts[level], size = size, size + starts[level]
    return size


@lean
def _fill_table(nodes: np.ndarray, root: int, number: np.ndarray, starts: np.ndarray, table: np.ndarray) -> None:
    number[0], number[1] = 0, 1
    for edge in range(2, root + 1):
        if number[edge]:
            level = nodes[edge >> 1, LEVEL]
            row = starts[level]
            starts[level] += 1
            table[row, LEVEL] = level
            table[row, HIGH] = number[nodes[edge >> 1, HIGH] ^ (edge & 1)]
            table[row, LOW] = number[nodes[edge >> 1, LOW] ^ (edge & 1)]
            number[edge] = row + 2
