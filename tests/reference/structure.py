"""Slow twins of the decision diagrams: every state of a layout enumerated, in exact fractions."""

from fractions import Fraction
from itertools import product
from math import prod

from fastrel.model.layout import Gate, Layout, Net, Parity, Part, Shock, Whole
from fastrel.model.system import ComponentSpec


def variables(layout):
    return [node for node in layout.nodes if isinstance(node, (Part, Whole))] + list(layout.shocks)


def works(layout, failed):
    """Whether the layout works when the variables with these numbers have failed."""
    first_shock = len(variables(layout)) - len(layout.shocks)
    struck = {part for i, shock in enumerate(layout.shocks) if first_shock + i in failed for part in shock.parts}
    up, number = [], 0
    for index, node in enumerate(layout.nodes):
        if isinstance(node, (Part, Whole)):
            up.append(number not in failed and index not in struck)
            number += 1
        elif isinstance(node, Gate):
            up.append(sum(up[child] for child in node.inputs) >= node.need)
        elif isinstance(node, Parity):
            up.append(sum(not up[child] for child in node.inputs) % 2 == node.odd)
        else:
            up.append(_connected(node, [*up, True]))
    return up[layout.top]


def _connected(net, up):
    arcs = [(a, b) for a, b, node in net.links if up[node] and up[net.vertices[a]] and up[net.vertices[b]]]
    arcs += [] if net.directed else [(b, a) for a, b in arcs]
    reached = {net.terminals[0]} if up[net.vertices[net.terminals[0]]] else set()
    while fresh := {b for a, b in arcs if a in reached} - reached:
        reached |= fresh
    return reached >= set(net.terminals)


def failures(layout):
    """Every set of failed variables with which the layout fails."""
    size = len(variables(layout))
    states = (frozenset(i for i in range(size) if bits[i]) for bits in product((0, 1), repeat=size))
    return [failed for failed in states if not works(layout, failed)]


def chance(states, q):
    """The probability of being in one of these states, where variable i has failed with probability q[i]."""
    q = [Fraction(x) for x in q]
    # Whole numbers over one denominator are much quicker than a sum of fractions.
    weights = [(x.denominator - x.numerator, x.numerator) for x in q]
    total = sum(prod(pair[i in failed] for i, pair in enumerate(weights)) for failed in states)
    return Fraction(total, prod(x.denominator for x in q))


def given(states, q, variable, failed):
    return chance(states, [failed if i == variable else x for i, x in enumerate(q)])


def minimal(states):
    sets = []
    for failed in sorted(states, key=len):
        if not any(other <= failed for other in sets):
            sets.append(failed)
    return sets


def random_net(random, nodes, most_vertices=6, most_links=10):
    """A network whose vertices and links are perfect, or fail with one of these nodes."""
    size = random.randint(2, most_vertices)
    unused = random.sample(nodes, len(nodes))

    def carrier(perfect):
        return -1 if random.random() < perfect else unused.pop() if unused else random.choice(nodes)

    perfect = random.choice([0, 0.2, 0.9])
    links = tuple((*random.sample(range(size), 2), carrier(perfect)) for _ in range(random.randint(size, most_links)))
    vertices = tuple(carrier(1 - perfect) for _ in range(size))
    terminals = tuple(random.sample(range(size), random.choice([2, 2, random.randint(2, size)])))
    return Net("net", vertices, links, terminals, random.random() < 0.5)


def random_layout(random, coherent=False):
    """A few parts, shared at will among gates, networks and shocks."""
    parts = random.randint(1, 7)
    nodes = [Part(f"x{i}", ComponentSpec(name=f"x{i}")) for i in range(parts)]
    for _ in range(random.randint(0, 10)):
        recent = range(max(0, len(nodes) - random.choice([3, 8, 20])), len(nodes))
        inputs = tuple(random.choices(recent, k=random.randint(1, 4)))
        kind = random.random()
        if kind < 0.1:
            nodes.append(random_net(random, list(recent)))
        elif kind < 0.3 and not coherent:
            nodes.append(Parity("parity", random.random() < 0.5, inputs[:2]))
        else:
            nodes.append(Gate("gate", random.choice([1, len(inputs), random.randint(1, len(inputs))]), inputs))
    used = {child for node in nodes[parts:] for child in node.inputs}
    loose = tuple(index for index in range(len(nodes)) if index not in used)
    nodes.append(Gate("top", random.randint(1, len(loose)), loose))
    shocks = tuple(
        Shock(f"shock{i}", nodes[0].component, 0.1, tuple(random.sample(range(parts), random.randint(1, parts))))
        for i in range(random.choice([0, 0, 1, 2]))
    )
    return Layout(tuple(nodes), len(nodes) - 1, (), shocks)
