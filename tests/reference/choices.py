"""A slow judge of what a sweep or a search chose, from the full table of a model."""

import math
from decimal import Decimal, localcontext

import numpy as np

from fastrel import InfeasibleError, sweep
from fastrel.model.metrics import METRICS

TINY = 1e-280


class Table:
    def __init__(self, model, names):
        swept = sweep(model, metrics=names)
        self.model, self.axes = model, model.axes
        self.values = {name: swept.table[name].to_numpy() for name in names}
        self.slack = {name: 1e-11 if swept.methods[name] == "exact" else 1e-6 for name in names}
        self.size = swept.rows

    def numbers(self, table):
        """The places of these rows in the full table. The model must have no mix and no impossible design."""
        places = [(table[name].to_numpy()[:, None] == values).argmax(axis=1) for name, values in self.axes.items()]
        return np.ravel_multi_index(places, [len(values) for values in self.axes.values()])

    def condition(self, random, name):
        """One that is on, or just beside, some design's value: its text, the rows that surely meet it, and that may."""
        row, sign = random.randrange(self.size), random.choice(["<=", ">=", "<", ">", "<", ">", "=="])
        other = METRICS[name].complement if name in METRICS else None
        values = self.values[other if other and self.values[name][row] > 0.5 else name]
        target = float(values[row]) * (
            1 if sign == "==" else random.choice([1, 1, 1, 1 + 1e-9, 0.5, 0.5 if values[row] == math.inf else 0])
        )
        target = 0.0 if target < TINY else min(target, 0.49) if other else target
        text = f"{name}{sign}{target!r}"
        if values is not self.values[name]:
            with localcontext(prec=400):
                text = (
                    f"{other}{sign}{target!r}"
                    if target < 1e-60
                    else f"{name}{sign.translate({60: 62, 62: 60})}{1 - Decimal(target):.100f}"
                )
        with np.errstate(invalid="ignore", over="ignore"):
            apart = np.where(values == target, 0, abs(values - target) / (target if 0 < target < math.inf else TINY))
        equal = apart <= 1e-13 * (target > 0)
        unsure = (apart <= (self.slack[name] if target else 1)) & ~(
            equal & (self.slack[name] < 1e-9 or not 0 < target < math.inf)
        )
        meets = np.where(equal, "=" in sign, (values < target) if "<" in sign else (values > target) & (">" in sign))
        return text, meets & ~unsure, meets | unsure

    def score(self, name, maximize):
        """Less is better. A probability is judged by its odds."""
        if (other := METRICS[name].complement if name in METRICS else None) is None:
            return self.values[name] * (-1 if maximize else 1)
        small, large = (self.values[each] for each in ((other, name) if maximize else (name, other)))
        with np.errstate(divide="ignore", over="ignore"):
            return np.clip(small / large, TINY, 1 / TINY)

    def judge(self, command, conditions, goals, **options):
        """Run a command. `goals` are (name, maximize): none for a filter, one for the best `top`, or a front's."""
        sure, maybe = (np.all([np.ones(self.size, bool), *(c[i] for c in conditions)], axis=0) for i in (1, 2))
        said = options | {"where": [each[0] for each in conditions], "metrics": "cost"}
        try:
            kept = self.numbers(command(self.model, **said).table)
        except InfeasibleError:
            kept = np.empty(0, int)
        assert maybe[kept].all() and len(set(kept)) == len(kept), said
        left = np.setdiff1d(np.flatnonzero(sure), kept)
        if not goals or len(kept) < options.get("top", 1):
            assert not len(left), said
            return
        scores = [(self.score(*goal), self.slack[goal[0]]) for goal in goals]
        matched = np.zeros(len(left), bool)
        for n in kept if len(goals) > 1 else kept[-1:]:
            matched |= np.all([_at_most(score[n], score[left], slack) for score, slack in scores], axis=0)
        assert matched.all(), said
        for n in kept[:100] if len(goals) > 1 else ():
            plainly_better = [~_at_most(score[n], score[sure], slack) for score, slack in scores]
            assert not np.all(plainly_better, axis=0).any(), said


def _at_most(first, second, slack):
    with np.errstate(invalid="ignore"):
        return (first <= second) | (np.isfinite(second) & (first <= second + slack * abs(second)))
