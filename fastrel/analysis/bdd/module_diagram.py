"""The decision diagram of one module, from a race between orders of its variables."""

from collections.abc import Mapping

import numpy as np

from ..network.frontier import explore, network_rows
from .builder import NODES, Builder, diagram_progress, vote_table
from .formula import ALL, FALSE, NETWORK, TRUE, VOTE, Rule
from .ordering import orders

_HEAD_START = 50_000


def build_module(rules: Mapping[int, Rule], negated: set[int]) -> tuple[list[int], np.ndarray]:
    """The leaves in the winning order, and the table of the last of the `rules`. `negated` leaves stand reversed."""
    networks = {node: explore(rule.detail, rule.inputs) for node, rule in rules.items() if rule.kind == NETWORK}
    runners, progress = [], diagram_progress()
    for order in orders(rules):
        program = _Program(rules, order, negated, networks)
        builder = Builder(len(order), program.rows(), progress)
        if builder.run(_HEAD_START + 2 * len(builder.store.program)):
            return order, builder.table(program.result)
        runners.append((order, program.result, builder))
    while True:
        for order, result, builder in runners:
            if builder.run(builder.steps // 2):
                return order, builder.table(result)
        # The race must not take more memory than one diagram may, so the hindmost drop out.
        runners.sort(key=lambda runner: -runner[2].rows_done)
        while len(runners) > 1 and sum(builder.capacity for _, _, builder in runners) > NODES // 2:
            runners.pop()


class _Program:
    """A module's gates as if-then-else rows for a `Builder`. `result` is the operand of its top gate."""

    def __init__(
        self, rules: Mapping[int, Rule], order: list[int], negated: set[int], networks: Mapping[int, list[np.ndarray]]
    ) -> None:
        self.blocks: list[np.ndarray] = []
        self.loose: list[int] = []
        self.register = len(order) + 1
        operand = {0: FALSE} | {leaf: 2 * level + 2 + (leaf in negated) for level, leaf in enumerate(order)}
        top = {0: len(order)} | {leaf: level for level, leaf in enumerate(order)}
        for node, rule in rules.items():
            # Joining from the deepest input up leaves what is already built untouched beneath the next input.
            inputs = rule.inputs if rule.kind == NETWORK else sorted(rule.inputs, key=lambda x: top[x >> 1])
            operands = [operand[literal >> 1] ^ (literal & 1) for literal in inputs]
            top[node] = min([top[literal >> 1] for literal in inputs])
            if rule.kind == ALL:
                self.result = operands.pop()
                while operands:
                    self.choose(operands.pop(), self.result, FALSE)
            elif rule.kind == VOTE:
                self.vote(rule.detail, operands)
            elif rule.kind == NETWORK:
                blocks, result = network_rows(networks[node], operands, self.register)
                self.extend(blocks)
                self.result = result
            else:
                self.choose(operands[0], operands[1] ^ 1, operands[1])
            operand[node] = self.result
        self.choose(TRUE, self.result, FALSE)  # the last row's result is never collected

    def choose(self, test: int, high: int, low: int) -> None:
        self.loose += (test, high, low)
        self.result = 2 * self.register
        self.register += 1

    def vote(self, need: int, operands: list[int]) -> None:
        rows = vote_table(need, len(operands))
        rows[:, 0] = np.array(operands, np.int32)[rows[:, 0]]
        rows[:, 1:] = np.where(rows[:, 1:] > TRUE, 2 * (rows[:, 1:] - 2 + self.register), rows[:, 1:])
        self.extend([rows])
        self.result = 2 * self.register - 2

    def extend(self, blocks: list[np.ndarray]) -> None:
        self.blocks += [np.array(self.loose, np.int32).reshape(-1, 3), *blocks]
        self.loose = []
        self.register += sum(map(len, blocks))

    def rows(self) -> np.ndarray:
        self.extend([])
        rows, self.blocks = np.concatenate(self.blocks), []
        return rows
