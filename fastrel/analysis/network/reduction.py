"""A network as a formula: what can be reduced becomes plain gates, and the frontier method takes the rest.

Every vertex and link has a literal that says that it works. These reductions keep the condition that the terminals are
connected, and are repeated until none applies:

- links in parallel become one link, with the OR of their literals;
- a vertex in series with its links becomes one link, with the AND;
- a terminal with one link gives way to its neighbour, and that link and neighbour are required;
- perfect vertices with a perfect link between them are contracted;
- twins, which have the same links to the same neighbours, become one vertex, with the OR.

They act on literals and not on probabilities, so they hold even where several elements fail with the same item.
"""

from collections.abc import Sequence

from fastrel.graphs import reachable
from fastrel.model.layout import Net

from ..bdd.formula import FALSE, NETWORK, TRUE, Formula, FormulaGate
from .frontier import plan_frontier


def add_network(formula: Formula, net: Net, literals: Sequence[int]) -> int:
    """The literal that says that the network works, given the literal of each of the layout's nodes."""
    terminals = list(dict.fromkeys(net.terminals))
    vertices = {vertex: TRUE if node < 0 else literals[node] for vertex, node in enumerate(net.vertices)}
    required = [vertices[terminal] for terminal in terminals]
    graph = _Graph(formula, vertices | dict.fromkeys(terminals, TRUE), terminals, net.directed)
    for start, end, node in net.links:
        graph.link(start, end, TRUE if node < 0 else literals[node])
    if not graph.keep_useful():
        return FALSE
    graph.reduce()
    while graph.merge_twins():
        graph.reduce()
    required += graph.required
    if len(graph.terminals) > 1:
        links = [(start, end) for start, ends in graph.out.items() for end in ends if net.directed or start < end]
        elements, steps = plan_frontier(links, list(graph.terminals), net.directed)
        inputs = [graph.vertices[start] if start == end else graph.out[start][end] for start, end in elements]
        required.append(formula.add(FormulaGate(NETWORK, (), steps=tuple(steps)), inputs))
    return formula.all_of(required)


class _Graph:
    """A network being reduced. `out[a][b]` and `into[b][a]` are the literal of the link from a to b.

    Terminals are perfect here, and `required` collects the literals that must hold besides. Each reduction of a vertex
    gives the vertices that may have become reducible.
    """

    def __init__(self, formula: Formula, vertices: dict[int, int], terminals: list[int], directed: bool) -> None:
        self.formula, self.vertices, self.directed = formula, vertices, directed
        self.terminals, self.source = dict.fromkeys(terminals), terminals[0] if directed else -1
        self.out: dict[int, dict[int, int]] = {vertex: {} for vertex in vertices}
        self.into: dict[int, dict[int, int]] = {vertex: {} for vertex in vertices} if directed else self.out
        self.required: list[int] = []

    def link(self, start: int, end: int, literal: int) -> None:
        """Add a link, in parallel with any that is there."""
        if start != end and end != self.source and literal != FALSE:
            either = self.formula.any_of([self.out[start].get(end, FALSE), literal])
            self.out[start][end] = self.into[end][start] = either

    def remove(self, vertex: int) -> list[int]:
        """Take out a vertex with its links, and give its neighbours."""
        neighbours = list(self.out[vertex] | self.into[vertex])
        for other in neighbours:
            self.out[other].pop(vertex, None)
            self.into[other].pop(vertex, None)
        for table in (self.vertices, self.out, self.into, self.terminals):
            table.pop(vertex, None)
        return neighbours

    def keep_useful(self) -> bool:
        """Keep the vertices on some way from the first terminal to a terminal. False if one cannot be reached."""
        reached = set(reachable([next(iter(self.terminals))], self.out.__getitem__))
        if not reached.issuperset(self.terminals):
            return False
        useful = reached.intersection(reachable(self.terminals, self.into.__getitem__))
        for vertex in sorted(set(self.vertices) - useful):
            self.remove(vertex)
        return True

    def reduce(self) -> None:
        pending = list(self.vertices)
        while pending and len(self.terminals) > 1:
            vertex = pending.pop()
            if vertex in self.terminals:
                pending += self.reduce_pendant(vertex)
            elif vertex in self.vertices:
                pending += self.reduce_series(vertex) or self.contract(vertex)

    def reduce_pendant(self, terminal: int) -> list[int]:
        """A terminal with one link needs that link, and its neighbour becomes the terminal."""
        links = self.out[terminal] if terminal == self.source else self.into[terminal]
        if len(links) != 1 or (self.directed and terminal != self.source and self.out[terminal]):
            return []
        [(neighbour, literal)] = links.items()
        self.required += [literal, self.vertices[neighbour]]
        self.vertices[neighbour] = TRUE
        self.remove(terminal)
        self.terminals[neighbour] = None
        if terminal != self.source:
            return [neighbour]
        self.source, self.terminals = neighbour, {neighbour: None} | self.terminals
        feeders = list(self.into[neighbour])
        for other in feeders:
            del self.out[other][neighbour], self.into[neighbour][other]
        return [*feeders, neighbour]

    def reduce_series(self, vertex: int) -> list[int]:
        """A vertex with at most one way through it, in each direction, is in series with its links."""
        into, out, literal = self.into[vertex], self.out[vertex], self.vertices[vertex]
        if len(into) * len(out) > (1 if self.directed else 4):
            return []
        neighbours = self.remove(vertex)
        for start in into:
            for end in out:
                if self.directed or start < end:
                    self.link(start, end, self.formula.all_of([into[start], literal, out[end]]))
        return neighbours

    def contract(self, vertex: int) -> list[int]:
        """Two perfect vertices with a perfect two-way link are one."""
        if self.directed or self.vertices[vertex] != TRUE:
            return []
        links = self.out[vertex]
        for other, literal in links.items():
            if literal == TRUE and self.vertices[other] == TRUE:
                neighbours = self.remove(vertex)
                for end in links:
                    self.link(other, end, links[end])
                return neighbours
        return []

    def merge_twins(self) -> bool:
        """Vertices with the same links to the same neighbours, as in a fully meshed layer, are in parallel."""
        twins: dict[object, list[int]] = {}
        for vertex in self.vertices:
            if vertex not in self.terminals:
                key = frozenset(self.out[vertex].items()), frozenset(self.into[vertex].items())
                twins.setdefault(key, []).append(vertex)
        for first, *others in twins.values():
            self.vertices[first] = self.formula.any_of([self.vertices[vertex] for vertex in (first, *others)])
            for vertex in others:
                self.remove(vertex)
        return len(self.terminals) > 1 and any(len(group) > 1 for group in twins.values())
