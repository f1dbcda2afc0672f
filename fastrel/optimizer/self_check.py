"""The optimiser's check on itself: what a search found is evaluated again, apart from the search's tables."""

from collections.abc import Sequence

import numpy as np

from ..analysis.agreement import agree, allowance, failed_check
from ..analysis.evaluate import measure
from ..arrays import Numbers
from ..model.conditions import Condition
from ..rounding import TOLERANCE
from ..space import terms
from ..space.box import Box
from .design_list import DesignList
from .goal import Goal
from .search import Winners


def checked_metrics(goal: Goal, winners: Winners, names: Sequence[str]) -> dict[str, float]:
    """These metrics of the first winner, which is solved by itself, as `evaluate` would."""
    values = measure(goal.evaluator, winners.designs.design(), names)
    _check_winner(goal, winners, values)
    return values


def _check_winner(goal: Goal, winners: Winners, known: dict[str, float]) -> None:
    """It must be possible, meet every condition, and have the objective that the search gave it."""
    evaluator, design, objective = goal.evaluator, winners.designs.design(), goal.objectives[0]
    ranked = objective.tails or (objective.metric.name,)
    needed = dict.fromkeys([*ranked, *(condition.tested.name for condition in goal.conditions)])
    values = known | measure(evaluator, design, [name for name in needed if name not in known])
    solution, described = evaluator.metric(ranked[0]), evaluator.system.describe(design)
    if (faults := evaluator.feasibility.faults) and terms.total(faults, Box.single(design)):
        raise failed_check(described, "the search chose it, and it is impossible")
    for condition in goal.conditions:
        _check_condition(goal, condition, winners.designs, values[condition.tested.name])
    claimed = None if winners.key is None else solution.value(abs(winners.key))
    if claimed is not None and not agree(claimed, value := values[ranked[0]], solution.accuracy):
        raise failed_check(described, f"the search has {ranked[0]} {claimed}, and that design gives {value}")
    if objective.tails and not agree(total := sum(values[name] for name in ranked), 1.0, solution.accuracy):
        raise failed_check(described, f"{' and '.join(ranked)} add up to {total}, and not to 1")


def check_front(goal: Goal, front: DesignList) -> None:
    """Every design of a front must meet every condition."""
    for condition in goal.conditions:
        _check_condition(goal, condition, front, front.values(goal.evaluator, condition.tested.name))


def _check_condition(goal: Goal, condition: Condition, designs: DesignList, values: Numbers) -> None:
    # For an exact metric the margin is below the tolerance, so that a design on target still fails < and >.
    accuracy = goal.evaluator.metric(condition.tested.name).accuracy
    meets = condition.holds(values, TOLERANCE / 2 if accuracy == "exact" else allowance(accuracy))
    for place in np.flatnonzero(np.logical_not(meets)).tolist():
        finding = f"{condition.tested.name} is {np.ravel(values)[place]}, which fails {condition.text}"
        raise failed_check(goal.evaluator.system.describe(designs.design(place)), finding)
