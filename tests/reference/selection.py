"""Slow twins of a sweep's choices, over a plain list of rows."""

import math
import operator

from fastrel.model.metrics import METRICS

OPERATORS = {"<=": operator.le, ">=": operator.ge}


def same(first, second):
    return math.isclose(first, second, rel_tol=1e-12)


def meeting(rows, conditions):
    """A condition is (metric, operator, value)."""
    return [
        row
        for row in rows
        if all(OPERATORS[sign](row[name], value) or same(row[name], value) for name, sign, value in conditions)
    ]


def score(row, name):
    """Less is better, and a probability is judged on its smaller tail."""
    known = METRICS.get(name)
    if known and known.complement:
        up, down = (name, known.complement) if known.more_is_better else (known.complement, name)
        return row[down] / row[up] if row[up] else math.inf
    return -row[name] if known and known.more_is_better else row[name]


def top(rows, name, count):
    rows, best = list(rows), []
    while rows and len(best) < count:
        least = min(score(row, name) for row in rows)
        best.append(rows.pop(next(i for i, row in enumerate(rows) if same(score(row, name), least))))
    return best


def front(rows, names):
    scores = [[score(row, name) for name in names] for row in rows]

    def beats(i, j):
        pairs = list(zip(scores[i], scores[j], strict=True))
        return all(a < b or same(a, b) for a, b in pairs) and (i < j or not all(same(a, b) for a, b in pairs))

    return [row for j, row in enumerate(rows) if not any(beats(i, j) for i in range(len(rows)) if i != j)]
