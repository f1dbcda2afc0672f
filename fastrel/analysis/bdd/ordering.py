"""Orders of a module's variables, on which the size of its decision diagram depends.

No heuristic is good for every structure, so several are offered. Each lists the leaves as a depth-first search meets
them, and they differ in which input of a gate is searched first: the largest, the most shared, the first written, or
the smallest. A network's inputs keep the order of the frontier method.
"""

from collections import Counter
from collections.abc import Callable, Iterator

from .formula import NETWORK, TRUE, Gates


def orders(gates: Gates) -> Iterator[list[int]]:
    """Distinct orders of the leaves, the most promising first."""
    inputs = {node: [literal >> 1 for literal in gate.inputs if literal > TRUE] for node, gate in gates.items()}
    uses = Counter(child for children in inputs.values() for child in children)
    size: dict[int, float] = {}
    for node, children in inputs.items():
        size[node] = min(1e300, sum([size.get(child, 1.0) for child in children]))
    keys: list[Callable[[int], object]] = [
        lambda node: -size.get(node, 1.0),
        lambda node: (-uses[node], size.get(node, 1.0)),
        lambda node: 0,
        lambda node: size.get(node, 1.0),
    ]
    seen = []
    for key in keys:
        order = _depth_first(gates, inputs, key)
        if order not in seen:
            seen.append(order)
            yield order


def _depth_first(gates: Gates, inputs: dict[int, list[int]], key: Callable) -> list[int]:
    met: dict[int, None] = {}
    pending = [next(reversed(inputs))]
    while pending:
        node = pending.pop()
        if node not in met:
            met[node] = None
            if node in inputs:
                pending += reversed(inputs[node] if gates[node].kind == NETWORK else sorted(inputs[node], key=key))
    return [node for node in met if node not in inputs]
