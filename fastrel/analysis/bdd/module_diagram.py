"""The decision diagram of one module, in whichever of several orders of its variables finishes first.

Each order in turn gets a short trial, which is enough for most modules. If none finishes, they take turns, each adding
half as many steps as it has taken so far. So the work is within a small factor of that of the best order, unless that
order is dropped for want of memory. Steps are counted and not timed, so every machine chooses the same order.
"""

from collections.abc import Mapping

import numpy as np

from ..network.frontier import Layers, explore, network_rows
from .builder import NODES, BddBuilder, diagram_progress, vote_table
from .formula import AND, FALSE, NETWORK, TRUE, VOTE, Gates
from .ordering import orders

_TRIAL_STEPS = 50_000


def build_module(gates: Gates, negated: set[int]) -> tuple[list[int], np.ndarray]:
    """The leaves in the order that was used, and the table of the last of the `gates`. Raises TooLarge.

    A leaf in `negated` is true when its level's variable is false.
    """
    networks = {node: explore(gate.steps, gate.inputs) for node, gate in gates.items() if gate.kind == NETWORK}
    attempts, progress = [], diagram_progress()
    for order in orders(gates):
        program = _IteProgram(gates, order, negated, networks)
        builder = BddBuilder(len(order), program.rows(), progress)
        if builder.run(_TRIAL_STEPS + 2 * len(builder.store.program)):
            return order, builder.table(program.result)
        attempts.append((order, program.result, builder))
    while True:
        for order, result, builder in attempts:
            if builder.run(builder.steps // 2):
                return order, builder.table(result)
        # Together they must not take more memory than one diagram may, so those that have done the least drop out.
        attempts.sort(key=lambda attempt: -attempt[2].rows_done)
        while len(attempts) > 1 and sum(builder.capacity for _, _, builder in attempts) > NODES // 2:
            attempts.pop()


class _IteProgram:
    """A module's gates as if-then-else rows for a `BddBuilder`. `result` is the operand of its top gate."""

    def __init__(self, gates: Gates, order: list[int], negated: set[int], networks: Mapping[int, Layers]) -> None:
        self.blocks: list[np.ndarray] = []
        self.pending: list[int] = []  # the rows since the last block, flattened
        self.register = len(order) + 1
        operand = {0: FALSE} | {leaf: 2 * level + 2 + (leaf in negated) for level, leaf in enumerate(order)}
        first_level = {0: len(order)} | {leaf: level for level, leaf in enumerate(order)}
        for node, gate in gates.items():
            # Joining from the deepest input up leaves what is already built untouched beneath the next input.
            inputs = gate.inputs if gate.kind == NETWORK else sorted(gate.inputs, key=lambda x: first_level[x >> 1])
            operands = [operand[literal >> 1] ^ (literal & 1) for literal in inputs]
            first_level[node] = min([first_level[literal >> 1] for literal in inputs])
            if gate.kind == AND:
                self.result = operands.pop()
                while operands:
                    self.ite(operands.pop(), self.result, FALSE)
            elif gate.kind == VOTE:
                self.vote(gate.need, operands)
            elif gate.kind == NETWORK:
                blocks, self.result = network_rows(networks[node], operands, self.register)
                self.extend(blocks)
            else:
                self.ite(operands[0], operands[1] ^ 1, operands[1])
            operand[node] = self.result
        self.ite(TRUE, self.result, FALSE)  # the last row's result is never collected

    def ite(self, test: int, high: int, low: int) -> None:
        self.pending += (test, high, low)
        self.result = 2 * self.register
        self.register += 1

    def vote(self, need: int, operands: list[int]) -> None:
        rows = vote_table(need, len(operands))
        rows[:, 0] = np.array(operands, np.int32)[rows[:, 0]]
        rows[:, 1:] = np.where(rows[:, 1:] > TRUE, 2 * (rows[:, 1:] - 2 + self.register), rows[:, 1:])
        self.extend([rows])
        self.result = 2 * self.register - 2

    def extend(self, blocks: list[np.ndarray]) -> None:
        self.blocks += [np.array(self.pending, np.int32).reshape(-1, 3), *blocks]
        self.pending = []
        self.register += sum(map(len, blocks))

    def rows(self) -> np.ndarray:
        self.extend([])
        rows, self.blocks = np.concatenate(self.blocks), []
        return rows
