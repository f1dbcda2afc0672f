"""Searching a series of independent blocks, where every objective and condition is a sum over them."""

from collections.abc import Iterator

import numpy as np

from ..rounding import TOLERANCE
from ..space.box import Box
from ..sweeps.keys import limits_of
from .decomposition import MOST_OPTIONS, Staging
from .goal import Found, Goal
from .knapsack import Options, best_sum, first_of_equals, front_of_sums
from .separable import limit_column, objective_column


class Additive:
    def __init__(self, goal: Goal) -> None:
        self.goal, limits = goal, limits_of(goal.evaluator, goal.conditions)
        self.columns = [objective_column(goal.evaluator, objective, limits) for objective in goal.objectives]
        self.columns += [limit_column(key, limit) for key, limit in limits.items()]
        terms, one = (
            [term for column in self.columns for term in column.terms],
            Box.single(goal.evaluator.system.design(0)),
        )
        costly = any(term.work(one) > 2000 for term in terms)  # an integral, whose table needs memory for many times
        self.staging = Staging(
            goal.evaluator.system, (term.dims for term in terms), most=2**12 if costly else MOST_OPTIONS
        )
        self.cases = self.staging.cases

    def search(self) -> Iterator[Found]:
        """What each case gives. A bound is on the first objective's key."""
        goal, first = self.goal, self.columns[0]
        limits = np.array([column.limit for column in self.columns])
        scales = [column.scale for column in self.columns[: len(goal.objectives)]]
        for case in self.staging.each_case(goal.clock):
            stages = list(map(Options, case.tables(self.columns), case.numbers))
            if len(goal.objectives) > 1:
                if found := front_of_sums(stages, limits, scales, goal.clock):
                    yield found
            elif best := best_sum(stages, limits, first.scale, goal.clock):
                limits[0] = min(limits[0], best[1] + TOLERANCE * min(abs(best[1]), first.scale))
                numbers = best[0].numbers
                if len(numbers):
                    numbers = first_of_equals(stages, case.rows_of(numbers[0]), limits)
                yield Found(numbers, first.key(best[0].bound), first.key(best[1]))
