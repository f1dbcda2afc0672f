"""Working out the formulas of a workbook that was saved without their values.

Only arithmetic on numbers and on cells of the same sheet is known. Anything more is left to a spreadsheet.
"""

import math
import operator
import re
from collections import deque
from collections.abc import Callable, Mapping

_TOKEN = re.compile(r"[A-Z]{1,3}\d+|(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?|\S")
# From the loosest to the tightest. Unlike Python's, a spreadsheet's powers go from left to right, and -2^2 is 4.
_LEVELS: tuple[dict[str, Callable[[float, float], float]], ...] = (
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
    {"^": math.pow},
)


class Calculator:
    """Works out formulas on demand, by recursive descent.

    `values` are the numbers that the file gives, and `formulas` the cells that it leaves open, both by names such as
    "B2".
    """

    def __init__(self, values: Mapping[str, float], formulas: Mapping[str, str]) -> None:
        self.values: dict[str, float | None] = dict(values)
        self.pending = dict(formulas)

    def value(self, name: str) -> float | None:
        """The number in a cell, or None if it cannot be known."""
        if name in self.pending:
            # Until it is worked out it has no value, which ends any circle of references.
            tokens = deque(_TOKEN.findall(self.pending.pop(name).upper().replace("$", "").removeprefix("=")))
            self.values[name] = None
            try:
                number = self._expression(tokens)
                self.values[name] = number if math.isfinite(number) and not tokens else None
            except (ValueError, IndexError, ArithmeticError, RecursionError):
                return None
        return self.values.get(name)

    def _expression(self, tokens: deque[str], level: int = 0) -> float:
        if level == len(_LEVELS):
            return self._operand(tokens)
        number = self._expression(tokens, level + 1)
        while tokens and tokens[0] in _LEVELS[level]:
            number = _LEVELS[level][tokens.popleft()](number, self._expression(tokens, level + 1))
        return number

    def _operand(self, tokens: deque[str]) -> float:
        token = tokens.popleft()
        if token in ("+", "-"):
            return self._operand(tokens) * (-1 if token == "-" else 1)
        number = self._expression(tokens) if token == "(" else self.value(token) if token[0].isalpha() else float(token)
        if number is None or (token == "(" and tokens.popleft() != ")"):
            raise ValueError(token)
        if tokens and tokens[0] == "%":
            tokens.popleft()
            return number / 100
        return number
