"""A structure as a Boolean formula that is true when it works, in which equal gates are one node.

A literal is twice a node's number, plus one if negated. Node 0 is the constant, and the variables follow it.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

FALSE, TRUE = 0, 1
ALL, VOTE, XOR, NETWORK = range(4)


class Rule(NamedTuple):
    """A gate over literals. `detail` is the number that a VOTE needs, or the frontier's steps for a NETWORK."""

    kind: int
    inputs: tuple[int, ...]
    detail: Any = None


class Formula:
    """`rules[node]` is None for the constant and the variables. A gate comes after its inputs."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self.rules: list[Any] = [None] * (variables + 1)
        self._known: dict[Any, int] = {}

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literals)
        inputs.pop(TRUE, None)
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        if FALSE in inputs or len({literal >> 1 for literal in inputs}) < len(inputs):
            return FALSE
        return self._node(frozenset(inputs), Rule(ALL, tuple(inputs)))

    def any_of(self, literals: Iterable[int]) -> int:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def vote(self, need: int, literals: Sequence[int]) -> int:
        """At least `need` of the literals, where one that stands twice counts twice."""
        inputs = tuple(literal for literal in literals if literal > TRUE)
        need -= literals.count(TRUE)
        if not 0 < need <= len(inputs):
            return TRUE if need <= 0 else FALSE
        if need in (1, len(inputs)):
            return self.any_of(inputs) if need == 1 else self.all_of(inputs)
        return self._node((VOTE, need, *sorted(inputs)), Rule(VOTE, inputs, need))

    def xor(self, first: int, second: int) -> int:
        sign = (first ^ second) & 1
        first, second = sorted((first & ~1, second & ~1))
        if first in (FALSE, second):
            return first ^ second ^ sign
        return self._node((XOR, first, second), Rule(XOR, (first, second))) ^ sign

    def add(self, rule: Rule, inputs: Sequence[int]) -> int:
        """A gate like `rule`, over these inputs."""
        if rule.kind == ALL:
            return self.all_of(inputs)
        if rule.kind == VOTE:
            return self.vote(rule.detail, inputs)
        if rule.kind == XOR:
            return self.xor(*inputs)
        return self._node((NETWORK, rule.detail, *inputs), Rule(NETWORK, tuple(inputs), rule.detail))

    def users(self, top: int) -> dict[int, list[int]]:
        """The gates that use each node at or beneath the literal `top`, once for each use."""
        users: dict[int, list[int]] = {top >> 1: []}
        for node in range(top >> 1, self.variables, -1):
            if node in users:
                for literal in self.rules[node].inputs:
                    users.setdefault(literal >> 1, []).append(node)
        return users

    def gates(self, nodes: Iterable[int]) -> list[int]:
        """The gates among these nodes, inputs first."""
        return sorted(node for node in nodes if node > self.variables)

    def _node(self, key: Any, rule: Rule) -> int:
        literal = self._known.setdefault(key, 2 * len(self.rules))
        if literal == 2 * len(self.rules):
            self.rules.append(rule)
        return literal
