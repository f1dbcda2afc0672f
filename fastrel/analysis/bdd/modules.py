"""A layout as a tree of independent modules, each a k-out-of-n vote or a decision diagram.

The layout becomes a Boolean formula over independent variables: its parts, its unexpanded items, and its common-cause
shocks. The formula is simplified and its modules are found (see `simplification`). Each module is then built by itself,
with those beneath it as variables, so that the sizes of their diagrams add and do not multiply.
"""

from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from fastrel.errors import NoMethodError
from fastrel.graphs import reachable
from fastrel.model.layout import Gate, Layout, Net, Part, Shock, StandbyGroup, Whole
from fastrel.model.sizing import group_size
from fastrel.model.system import GroupSpec, ItemSpec, System

from ..largest_design import largest_group
from ..network.reduction import add_network
from .builder import NODES, TooLarge, check_vote, vote_table
from .formula import AND, FALSE, TRUE, VOTE, Formula, FormulaGate, Gates
from .module_diagram import build_module
from .simplification import simplify

Variable: TypeAlias = Part | Whole | Shock


class Module(NamedTuple):
    """A part of a structure that shares no variable with the rest. `table` is its diagram, as `builder` describes it.

    The variable of a level is that `inputs[level]` works. A constant has one row, and may have no inputs. One that
    `is_vote` works when at least some number of its inputs do.
    """

    inputs: tuple[int, ...]
    table: np.ndarray
    is_vote: bool = False


class ModuleTree(NamedTuple):
    """A structure as a tree of modules over independent variables.

    A module's input is the number of a variable or, counting on from those, of an earlier module.
    Nothing is the input of two modules. The last module is the whole; each of the others works when all its inputs do.
    """

    variables: tuple[Variable, ...]
    modules: tuple[Module, ...]


@contextmanager
def within_limit(name: str, purpose: str, advice: str) -> Iterator[None]:
    """Turn a diagram that outgrows the limit, or the memory, into a refusal."""
    try:
        yield
    except (TooLarge, MemoryError) as error:
        reason = "the memory" if isinstance(error, MemoryError) else f"the limit of {NODES:,} nodes"
        raise NoMethodError(f"{name}: the decision diagram for {purpose} would outgrow {reason}. {advice}") from None


def check_votes(system: System, blocks: Iterable[ItemSpec]) -> None:
    """Raise TooLarge if one of these blocks is a group whose vote alone is too large for a decision diagram."""
    for group in (block for block in blocks if isinstance(block, GroupSpec)):
        one = largest_group(system, group, lambda size, _: size.need * (size.units - size.need + 1.0))
        size = group_size(group, one)
        check_vote(size.need, size.units)


def decompose(layout: Layout) -> ModuleTree:
    """Simplify the layout, find its modules, and build each. Raises TooLarge."""
    variables = (*(node for node in layout.nodes if isinstance(node, (Part, Whole))), *layout.shocks)
    formula, top, independent = simplify(*_formula(layout, len(variables)))
    modules: list[Module] = []
    number = {node: node - 1 for node in range(1, len(variables) + 1)}
    negated: set[int] = set()  # the gates that are false when everything works, whose modules are their negations
    for root in sorted(independent):
        gates = _gates_beneath(formula, root, number)
        vote = _as_vote(gates[root], number, negated) if len(gates) == 1 else None
        module, reverse = vote or _as_diagram(gates, number, negated)
        if reverse:
            negated.add(root)
        number[root] = len(variables) + len(modules)
        modules.append(module)
    sign = (top & 1) ^ (top >> 1 in negated)
    if top <= TRUE:
        modules.append(Module((), np.array([[0, top, top]], np.int32)))
    elif sign or not modules:
        modules.append(Module((number[top >> 1],), np.array([[0, TRUE ^ sign, FALSE ^ sign]], np.int32)))
    return ModuleTree(variables, tuple(modules))


def flat_diagram(layout: Layout) -> tuple[list[Variable], np.ndarray]:
    """One diagram of a whole layout without shocks: the variable of each level, and its table. Raises TooLarge."""
    variables = [node for node in layout.nodes if isinstance(node, (Part, Whole))]
    formula, top = _formula(layout, len(variables))
    if top <= TRUE:
        return [], np.array([[0, top, top]], np.int32)
    if top >> 1 <= len(variables):
        order, table = [top >> 1], np.array([[0, TRUE, FALSE]], np.int32)
    else:
        order, table = build_module(_gates_beneath(formula, top >> 1, range(len(variables) + 1)), set())
    table[:, 1:] ^= (table[:, 1:] <= TRUE) & top
    return [variables[leaf - 1] for leaf in order], table


def _formula(layout: Layout, variables: int) -> tuple[Formula, int]:
    """The layout's formula, and the literal of its top. A part works when it and all the shocks that strike it do."""
    formula = Formula(variables)
    struck: dict[int, list[int]] = {}
    for number, shock in enumerate(layout.shocks, variables - len(layout.shocks) + 1):
        for part in shock.parts:
            struck.setdefault(part, []).append(2 * number)
    literals: list[int] = []
    own = 0
    for index, node in enumerate(layout.nodes):
        if isinstance(node, (Part, Whole)):
            own += 2
            literals.append(formula.all_of([own, *struck[index]]) if index in struck else own)
        elif isinstance(node, Gate):
            literals.append(formula.vote(node.need, [literals[child] for child in node.inputs]))
        elif isinstance(node, Net):
            literals.append(add_network(formula, node, literals))
        elif isinstance(node, StandbyGroup):
            raise NoMethodError(
                f"{node.name or 'a group'}: its standby units depend on things outside them, so no decision diagram "
                "describes it. Use simulate."
            )
        else:
            literals.append(reduce(formula.xor, [literals[child] ^ 1 for child in node.inputs], FALSE) ^ (not node.odd))
    return formula, literals[layout.top]


def _gates_beneath(formula: Formula, root: int, leaves: Container[int]) -> dict[int, FormulaGate]:
    """The gates from `root` down to the `leaves`, inputs first."""

    def inner(node: int) -> list[int]:
        return [literal >> 1 for literal in formula.gates[node].inputs if literal > TRUE and literal >> 1 not in leaves]

    return {node: formula.gates[node] for node in sorted(reachable([root], inner))}


def _as_vote(gate: FormulaGate, number: dict[int, int], negated: set[int]) -> tuple[Module, bool] | None:
    """A lone gate as a vote, if its inputs are distinct and all of one sign, and whether that is its negation."""
    if gate.kind not in (AND, VOTE):
        return None
    inputs = tuple(number[literal >> 1] for literal in gate.inputs)
    signs = {bool(literal & 1) ^ (literal >> 1 in negated) for literal in gate.inputs}
    if len(signs) > 1 or len(set(inputs)) < len(inputs):
        return None
    need, reverse = gate.need or len(inputs), signs.pop()
    return Module(inputs, vote_table(len(inputs) - need + 1 if reverse else need, len(inputs)), is_vote=True), reverse


def _as_diagram(gates: Gates, number: dict[int, int], negated: set[int]) -> tuple[Module, bool]:
    """Any gates as a module that works when all its inputs do, and whether that is their negation."""
    order, table = build_module(gates, negated)
    node = len(table) + 1
    while node > TRUE:  # from the root, with every variable true
        node = table[node - 2, 1]
    if node == FALSE:
        table[:, 1:] ^= table[:, 1:] <= TRUE
    return Module(tuple(number[leaf] for leaf in order), table), node == FALSE
