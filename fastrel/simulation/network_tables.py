"""The networks of a layout, as the arrays that `kernels.simulation.networks` describes."""

import functools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..graphs import reachable
from ..kernels.simulation.networks import ANSWERS, ARC, NETWORK, VERTEX, Networks
from ..model.layout import Net
from .streams import salt_of

_SMALL = ANSWERS.bit_length() - 1  # inputs, with which every state has its own place in the table


class Shape(NamedTuple):
    """A network whatever its parts are. Each vertex fails with an input, by its position, or with none if that is -1.

    `arcs[vertex]` has the vertex that each of its arcs leads to, and the input that the arc fails with.
    """

    vertices: tuple[int, ...]
    arcs: tuple[tuple[tuple[int, int], ...], ...]
    terminals: tuple[int, ...]

    def works(self, failed: Collection[int]) -> bool:
        def onward(vertex: int) -> list[int]:
            return [end for end, link in self.arcs[vertex] if link not in failed and self.vertices[end] not in failed]

        first = self.terminals[0]
        return self.vertices[first] not in failed and reachable([first], onward).keys() >= set(self.terminals)


def _shape_of(net: Net) -> Shape:
    positions = iter(range(len(net.vertices) + len(net.links)))
    vertices = tuple(next(positions) if node >= 0 else -1 for node in net.vertices)
    arcs: list[list[tuple[int, int]]] = [[] for _ in vertices]
    for start, end, carrier in net.links:
        position = next(positions) if carrier >= 0 else -1
        for source, target in ((start, end),) if net.directed else ((start, end), (end, start)):
            arcs[source].append((target, position))
    return Shape(vertices, tuple(map(tuple, arcs)), net.terminals)


@functools.lru_cache(maxsize=16)
def _slot_keys(count: int) -> np.ndarray:
    return np.array([2 << slot if count <= _SMALL else salt_of(2, slot) & ~1 for slot in range(count)], np.uint64)


class NetworkTables:
    """`shapes` has that of each network, in the order in which they were added."""

    def __init__(self) -> None:
        self.shapes, self._keys = list[Shape](), dict[Shape, int]()
        self._networks, self._vertices, self._arcs = list[tuple](), list[tuple](), list[tuple]()

    def add(self, net: Net, slots: np.ndarray, first: int, failed: list[int]) -> tuple[int, bool]:
        """Enter a network whose slots begin at `first`, and in which the inputs at the positions `failed` are down.

        Returns the key of that state, and whether the network works in it.
        """
        shape, base, own = _shape_of(net), len(self._vertices), slots[first : first + len(net.inputs)]
        self.shapes.append(shape)
        own["key"], own["down"][failed] = _slot_keys(len(own)), 1
        self._networks.append((0, 0, base + net.terminals[0], len(net.terminals), first, first + len(own), 0))
        for vertex, (position, arcs) in enumerate(zip(shape.vertices, shape.arcs, strict=True)):
            slot, ends = first + position if position >= 0 else -1, (len(self._arcs), len(self._arcs) + len(arcs))
            self._vertices.append((0, 0, slot, vertex in net.terminals, *ends, 0, 0))
            self._arcs += [(base + end, first + link if link >= 0 else -1) for end, link in arcs]
        key = self._keys.setdefault(shape, salt_of(3, len(self._keys)) & ~1)
        return key ^ int(np.bitwise_xor.reduce(own["key"][failed])), shape.works(set(failed))

    def new_arrays(self, slots: int) -> Networks:
        """For one thread, with nothing learnt yet."""
        graphs = np.array(self._networks, NETWORK), np.array(self._vertices, VERTEX), np.array(self._arcs, ARC)
        answers, paths = (np.zeros(size if self.shapes else 0, np.uint64) for size in (ANSWERS, slots))
        return Networks(*graphs, answers, paths, np.zeros(len(self._vertices), np.int32))
