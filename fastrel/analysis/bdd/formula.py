"""A structure as a Boolean formula that is true when it works.

The formula is a graph in which equal gates are one node, and constants are folded as gates are added. A literal is
twice a node's number, plus one if negated. So `literal >> 1` is its node, and `literal ^ 1` its negation. Node 0 is the
constant, the variables follow it, and a gate comes after its inputs. There is no OR gate: by De Morgan's law, it is a
negated AND of negated inputs.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from fastrel.kernels.network.frontier import FrontierStep

FALSE, TRUE = 0, 1
LEAF, AND, VOTE, XOR, NETWORK = range(5)


class FormulaGate(NamedTuple):
    """A gate over literals. A VOTE has the `need`, and a NETWORK has the frontier method's step for each input."""

    kind: int
    inputs: tuple[int, ...]
    need: int = 0
    steps: tuple[FrontierStep, ...] = ()


Gates: TypeAlias = Mapping[int, FormulaGate]
"""The gates of one module by their nodes, inputs first and the top last."""


class Formula:
    """A growing list of `gates`, by node, that starts with leaves. Each method that adds a gate gives its literal."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self.gates = [FormulaGate(LEAF, ())] * (variables + 1)
        self._known: dict[Hashable, int] = {}

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literals)
        inputs.pop(TRUE, None)
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        if FALSE in inputs or len({literal >> 1 for literal in inputs}) < len(inputs):
            return FALSE
        return self._node(frozenset(inputs), FormulaGate(AND, tuple(inputs)))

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
        return self._node((VOTE, need, *sorted(inputs)), FormulaGate(VOTE, inputs, need))

    def xor(self, first: int, second: int) -> int:
        sign = (first ^ second) & 1
        first, second = sorted((first & ~1, second & ~1))
        if first in (FALSE, second):
            return first ^ second ^ sign
        return self._node((XOR, first, second), FormulaGate(XOR, (first, second))) ^ sign

    def add(self, gate: FormulaGate, inputs: Sequence[int]) -> int:
        """A gate like `gate`, over these inputs."""
        if gate.kind == AND:
            return self.all_of(inputs)
        if gate.kind == VOTE:
            return self.vote(gate.need, inputs)
        if gate.kind == XOR:
            return self.xor(*inputs)
        return self._node((NETWORK, gate.steps, *inputs), gate._replace(inputs=tuple(inputs)))

    def parents(self, top: int) -> dict[int, list[int]]:
        """The gates that use each node at or beneath the literal `top`, once for each use."""
        parents: dict[int, list[int]] = {top >> 1: []}
        for node in range(top >> 1, self.variables, -1):
            if node in parents:
                for literal in self.gates[node].inputs:
                    parents.setdefault(literal >> 1, []).append(node)
        return parents

    def gates_among(self, nodes: Iterable[int]) -> list[int]:
        """The gates among these nodes, inputs first."""
        return sorted(node for node in nodes if node > self.variables)

    def _node(self, key: Hashable, gate: FormulaGate) -> int:
        literal = self._known.setdefault(key, 2 * len(self.gates))
        if literal == 2 * len(self.gates):
            self.gates.append(gate)
        return literal
