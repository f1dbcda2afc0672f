"""Orders of a module's variables. None is good for every structure, so several are offered."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from .formula import NETWORK, TRUE, Rule


def orders(rules: Mapping[int, Rule]) -> Iterator[list[int]]:
    """Distinct orders of the leaves, the most promising first. `rules` has the gates, inputs first and the top last."""
    inputs = {node: [literal >> 1 for literal in rule.inputs if literal > TRUE] for node, rule in rules.items()}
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
        order = _depth_first(rules, inputs, key)
        if order not in seen:
            seen.append(order)
            yield order


def _depth_first(rules: Mapping[int, Rule], inputs: dict[int, list[int]], key: Callable) -> list[int]:
    met: dict[int, None] = {}
    pending = [next(reversed(inputs))]
    while pending:
        node = pending.pop()
        if node not in met:
            met[node] = None
            if node in inputs:
                pending += reversed(inputs[node] if rules[node].kind == NETWORK else sorted(inputs[node], key=key))
    return [node for node in met if node not in inputs]
