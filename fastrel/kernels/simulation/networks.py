"""Whether a network connects its terminals, with as few searches as can be.

The state of a network has a *key*: that of its shape, xor the keys of the slots that are down. Answers are kept in a
table by that key, which networks of one shape share. In a small network each slot's key is one bit, and so every state
has its own place. In a large one they are random (Zobrist hashing), and two states agree by a chance of 2⁻⁶³.

A state that is not in the table is tried on the last 64 paths that searches found, one of which is usually intact.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .branches import rarely
from .records import record

ANSWERS = 2**15
"""The size of the table. Keys are even, and an entry is a key plus 1 if the network works."""

NETWORK = record("", "source terminals first_slot end_slot found", "searches known")
"""A search begins at the vertex `source`. `known` has a bit for each kept path, and the next goes to `found`."""
VERTEX = record("", "slot terminal first_arc end_arc parent link", "seen needed")
"""It fails with `slot`, unless that is -1. A search marks it as `seen`, coming from `parent` over the slot `link`."""
ARC = record("", "vertex slot")
"""It leads to `vertex`, and fails with `slot`, unless that is -1."""


class Networks(NamedTuple):
    """`paths[slot]` has a bit for each path that needs the slot. What these arrays learn serves every trajectory."""

    networks: np.ndarray
    vertices: np.ndarray
    arcs: np.ndarray
    answers: np.ndarray
    paths: np.ndarray
    queue: np.ndarray


@inline
def connected(graphs: Networks, slots: np.ndarray, number: int, key: np.uint64) -> tuple[bool, int]:
    """Whether this network works in the state that has this key, and the steps that it took to find out."""
    place = np.int64(key) >> 1 & (ANSWERS - 1)
    answer = np.int64(graphs.answers[place] ^ key)
    if rarely(answer >> 1 != 0):
        works, steps = _solve(graphs, slots, graphs.networks[number])
        graphs.answers[place] = key | np.uint64(works)
        return works, steps
    return answer != 0, 0


@lean
def _solve(graphs: Networks, slots: np.ndarray, net: Record) -> tuple[bool, int]:
    """Try the known paths, and then search breadth first, so that the new path is short."""
    vertices, queue, paths, intact = graphs.vertices, graphs.queue, graphs.paths, net.known
    for slot in range(net.first_slot, net.end_slot):
        intact &= ~(paths[slot] * np.uint64(slots[slot].down))
    steps = (net.end_slot - net.first_slot) >> 2
    if intact:
        return True, steps
    net.searches += np.uint64(1)
    queue[0], done, size, missing, mark = net.source, 0, 1, net.terminals, net.searches
    vertices[net.source].seen = mark
    while done < size and missing:
        vertex = vertices[queue[done]]
        if vertex.slot < 0 or not slots[vertex.slot].down:
            missing -= vertex.terminal
            steps += vertex.end_arc - vertex.first_arc
            for place in range(vertex.first_arc, vertex.end_arc):
                arc = graphs.arcs[place]
                onward = vertices[arc.vertex]
                if onward.seen != mark and (arc.slot < 0 or not slots[arc.slot].down):
                    onward.seen, onward.parent, onward.link, queue[size] = mark, queue[done], arc.slot, arc.vertex
                    size += 1
        done += 1
    if missing:
        return False, steps
    bit = np.uint64(1) << np.uint64(net.found)
    net.known, net.found = net.known | bit, (net.found + 1) & 63
    for slot in range(net.first_slot, net.end_slot):
        paths[slot] &= ~bit
    while done:  # back from the terminals, each vertex after those that it led to
        done -= 1
        vertex = vertices[queue[done]]
        if vertex.terminal or vertex.needed == mark:
            if vertex.slot >= 0:
                paths[vertex.slot] |= bit
            if done:
                vertices[vertex.parent].needed = mark
                if vertex.link >= 0:
                    paths[vertex.link] |= bit
    return True, 2 * steps
