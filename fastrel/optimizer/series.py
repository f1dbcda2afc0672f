"""The search of a series of independent blocks, in which every objective and condition is a sum over the blocks.

That is a multiple-choice knapsack problem. A parallel of blocks is one too, and so is any space that is small enough
to be tabulated whole.
"""

from collections.abc import Iterator

import numpy as np

from ..space.box import Box
from ..sweeps.keys import limits_of
from .decomposition import MOST_OPTIONS, SearchPlan, StagedSpace, Subproblem
from .goal import Found, Goal
from .knapsack import Stages, best_sum, first_of_equals, front_of_sums
from .separable import scores_of


def plan(goal: Goal) -> SearchPlan:
    system = goal.evaluator.system
    scores = scores_of(goal.evaluator, goal.objectives, limits_of(goal.evaluator, goal.conditions))
    first, limits = scores[0], np.array([score.limit for score in scores])
    scales = [score.scale for score in scores[: len(goal.objectives)]]

    def solve(subproblem: Subproblem) -> Iterator[Found]:
        stages = Stages(subproblem.tables(scores), subproblem.numbers)
        if len(goal.objectives) > 1:
            yield Found(front_of_sums(stages, limits, scales, goal.clock))
        elif found := best_sum(stages, limits, first.scale, goal.clock):
            numbers, best = found.best.numbers, found.score
            limits[0] = min(limits[0], best + found.margin(best))  # for later subproblems
            if len(numbers):
                numbers = first_of_equals(stages, numbers, subproblem.rows_of(numbers[0]), limits)
            yield Found(numbers, first.key(found.bound), first.key(best))

    terms, one = [term for score in scores for term in score.terms], Box.single(system.design(0))
    costly = any(term.work(one) > 2000 for term in terms)  # an integral, whose table needs memory for many times
    most = 2**12 if costly else MOST_OPTIONS
    return SearchPlan(StagedSpace(system, (term.dims for term in terms), most=most), solve)
