"""The decision diagram of a network's connectivity, by the frontier method.

The vertices and links are decided one by one, as working or failed. The frontier is the vertices that have both decided
and undecided links. All that matters of the decisions so far is how they connect the frontier and the terminals, so
outcomes that agree in this are merged into one state. Each state becomes a node of the diagram.

The work grows exponentially with the width of the frontier, and only linearly with the rest. So several orders of the
links are tried, and the one with the fewest states by a rough guess is used.

Source, for two-way networks: Hardy, Lucet and Limnios (2007), "K-terminal network reliability measures with binary
decision diagrams".
"""

import heapq
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from fastrel.kernels.network.frontier import FrontierStep, advance

from ..bdd.builder import NODES, TooLarge, diagram_progress
from ..bdd.formula import FALSE, TRUE

_PLACES = 62  # the widest frontier whose sets fit in a mask
_CHUNK = 2**18  # states in one call of the kernel
_STATE_WORDS = 2**26  # the most masks in all the states of one step
_SEARCH = 20_000
"""About how many links may be visited in the search for an order."""

Link = tuple[int, int]
Layers = list[np.ndarray]
"""For each step, an array [state, outcome] of where each state leads if the element works and if it fails."""


def plan_frontier(links: list[Link], terminals: list[int], directed: bool) -> tuple[list[Link], list[FrontierStep]]:
    """The elements in the order in which they are decided, with vertex v written (v, v), and the step for each.

    In a one-way network the first terminal is the source. Raises TooLarge if the frontier is too wide.
    """
    elements: list[Link] = []
    seen: set[int] = set()
    for link in _best_order(links, terminals):
        elements += [(vertex, vertex) for vertex in link if vertex not in seen]
        elements.append(link)
        seen.update(link)
    arcs = links if directed else links + [(end, start) for start, end in links]
    sends, receives = Counter(start for start, _ in arcs), Counter(end for _, end in arcs)
    place: dict[int, int] = {}
    absent, steps = set(terminals), []
    senders = receivers = 0
    for start, end in elements:
        if start == end:
            taken = senders | receivers
            place[start] = (~taken & (taken + 1)).bit_length() - 1
            if place[start] >= _PLACES:
                raise TooLarge
        else:
            for sender, receiver in [(start, end)] if directed else [(start, end), (end, start)]:
                sends[sender] -= 1
                receives[receiver] -= 1
        before = senders | receivers
        for vertex in (start, end):
            bit = 1 << place[vertex]
            senders = senders | bit if sends[vertex] else senders & ~bit
            receivers = receivers | bit if receives[vertex] else receivers & ~bit
        terminal = start == end and start in absent
        absent.discard(start)
        source, started = directed and terminal and start == terminals[0], directed and terminals[0] not in absent
        places = (before | senders | receivers).bit_length()
        flags = directed, source, terminal, started, not absent
        steps.append(FrontierStep(place[start], place[end], places, senders, receivers, *flags))
    places = max(step.places for step in steps)
    return elements, [step._replace(places=places) for step in steps]


def _best_order(links: list[Link], terminals: list[int]) -> list[Link]:
    """The links in the best of several orders, which start from the terminals and from the edges of the network."""
    neighbours: dict[int, dict[int, None]] = {}
    for start, end in links:
        neighbours.setdefault(start, {})[end] = neighbours.setdefault(end, {})[start] = None
    far = _vertex_order(neighbours, terminals[0], False)[-1]
    starts = dict.fromkeys([terminals[0], terminals[-1], far, *sorted(neighbours, key=lambda v: len(neighbours[v]))])
    best, least, spent = links, math.inf, 0
    for start in starts:
        for greedy in (True, False):
            position = {vertex: place for place, vertex in enumerate(_vertex_order(neighbours, start, greedy))}
            order = sorted(links, key=lambda link: sorted((position[link[0]], position[link[1]]), reverse=True))
            if (cost := _states_guess(order)) < least:
                best, least = order, cost
        spent += 2 * len(links)
        # Stop when looking further would take longer than building with the order in hand.
        if least < 100 * spent or spent > max(_SEARCH, 6 * len(links)):
            break
    return best


def _vertex_order(neighbours: dict[int, dict[int, None]], start: int, greedy: bool) -> list[int]:
    """The vertices breadth first or, if `greedy`, taking next the one that widens the frontier least."""
    outside = {vertex: len(others) for vertex, others in neighbours.items()}
    closes = dict.fromkeys(neighbours, 0)  # how many of the frontier's vertices wait for this one alone
    met, order = {start: 0}, dict[int, None]()

    def rank(vertex: int) -> tuple[int, int, int, int]:
        if not greedy:
            return 0, 0, met[vertex], vertex
        return (outside[vertex] > 0) - closes[vertex], outside[vertex] - len(neighbours[vertex]), met[vertex], vertex

    heap = [rank(start)]
    while heap:
        vertex = heapq.heappop(heap)[-1]
        if vertex in order:
            continue
        order[vertex] = None
        touched = [other for other in neighbours[vertex] if other not in order]
        for other in neighbours[vertex]:
            outside[other] -= 1
            met.setdefault(other, len(met))
        for inner in (vertex, *neighbours[vertex]):
            if inner in order and outside[inner] == 1:
                touched.append(next(other for other in neighbours[inner] if other not in order))
                closes[touched[-1]] += 1
        for other in touched:
            heapq.heappush(heap, rank(other))
    return list(order)


def _states_guess(order: list[Link]) -> int:
    """A guess at the number of states, which about triples with each vertex on the frontier."""
    last = {vertex: place for place, link in enumerate(order) for vertex in link}
    frontier: set[int] = set()
    cost = 0
    for place, link in enumerate(order):
        frontier.update(link)
        frontier.difference_update([vertex for vertex in link if last[vertex] == place])
        cost += 3 ** min(len(frontier), 2 * _PLACES)
    return cost


def explore(steps: Sequence[FrontierStep], inputs: Sequence[int]) -> Layers:
    """All the states of every step, with the targets that `advance` gives. Raises TooLarge.

    An element whose input is TRUE has only the first outcome.
    """
    first = 1 + steps[0].places
    widths = np.array([(step.senders | step.receivers).bit_count() for step in steps])
    states = np.zeros((1, first), np.int64)
    layers, total, progress = [], 0, diagram_progress()
    for number, (step, literal) in enumerate(zip(steps, inputs, strict=True)):
        targets = np.empty((len(states), 1 if literal == TRUE else 2), np.int32)
        words = states.shape[1] + int(step.terminal and (states.shape[1] == first or states[:, -1].any()))
        total += len(states) * (literal != TRUE)
        # Later steps with as wide a frontier have about as many states, so a hopeless case shows early.
        ahead = np.count_nonzero(widths[number:] >= widths[number - 1]) if len(states) > 10_000 else 0
        if total + len(states) * ahead // 4 > NODES // 2 or targets.size * words > _STATE_WORDS:
            raise TooLarge
        found = np.empty((targets.size, words), np.int64)
        buckets = np.zeros(2 << targets.size.bit_length(), np.int32)
        count = 0
        for start in range(0, len(states), _CHUNK):
            progress(total, NODES // 2)
            chunk = slice(start, start + _CHUNK)
            count = advance(step, states[chunk], found, count, buckets, targets[chunk])
        layers.append(targets)
        states = found[:count]
    return layers


def network_rows(layers: Layers, operands: Sequence[int], register: int) -> tuple[list[np.ndarray], int]:
    """If-then-else rows for the explored states, with results from `register` on, and the operand of the whole."""
    blocks = []
    constants = np.array([FALSE, TRUE], np.int32)
    later = constants
    for targets, operand in zip(reversed(layers), reversed(operands), strict=True):
        if targets.shape[1] == 1:
            results = later[targets[:, 0]]
        else:
            rows = np.empty((len(targets), 3), np.int32)
            rows[:, 0], rows[:, 1:] = operand, later[targets]
            blocks.append(rows)
            results = np.arange(2 * register, 2 * (register + len(rows)), 2, dtype=np.int32)
            register += len(rows)
        later = np.concatenate([constants, results])
    return blocks, int(later[2])
