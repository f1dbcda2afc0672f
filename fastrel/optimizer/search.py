"""The table of searches, and the winners among what the chosen one finds. What no search takes goes to the sweep."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..analysis.evaluate import measure
from ..analysis.evaluator import Evaluator
from ..errors import InfeasibleError, NoMethodError, SolverError
from ..model.conditions import Condition
from ..model.features import BLOCKS, LOSSES, MODES, PARTS, Method, features_of
from ..model.system import count_designs
from ..runs.job import RunOptions
from ..sweeps.infeasibility import explain
from ..sweeps.keys import Objective
from ..sweeps.selection import select
from . import mission, network, series
from .decomposition import MOST_SUBPROBLEMS, SearchPlan, StagedSpace
from .design_list import DesignList, Numbering
from .goal import Clock, Found, Goal
from .separable import LARGEST, PrecisionLost

if TYPE_CHECKING:
    from .exhaustive import ExhaustiveSearch

_TIMES = 5e5, 100  # roughly the least nanoseconds of a subproblem, and of each of its options
_INTEGRATED_TIMES = 1e7, 2e4  # the same where an option is a curve over time, which every node goes through
_GUESS = 1e9  # nanoseconds
_PATIENCE = 1e8  # nanoseconds of searching, below which no sweep is planned


@dataclass(frozen=True)
class SearchMethod(Method):
    """`plan` gives None for a goal that it cannot take. Between plans of equal size, the lower `rank` wins."""

    plan: Callable[[Goal], SearchPlan | None]
    rank: int


KNAPSACK = SearchMethod("the knapsack search", PARTS | BLOCKS | MODES | LOSSES, series.plan, 2)
SECANTS = SearchMethod("branch and bound by secants", PARTS | BLOCKS | MODES | LOSSES, mission.plan, 1)
DIAGRAM = SearchMethod("branch and bound on a diagram", PARTS | BLOCKS | MODES | LOSSES, network.plan, 3)
SEARCHES = KNAPSACK, SECANTS, DIAGRAM
"""The first that needs only one subproblem is used, and failing that the one that needs fewest."""


class Winners(NamedTuple):
    """The best design, or the front."""

    designs: DesignList
    optimal: bool
    gap: float = 0.0
    """The share of the first design's first objective that might still be gained."""
    key: float | None = None
    """The one objective's key as the search had it, if it kept that."""


def find(goal: Goal, run: RunOptions) -> Winners | None:
    """None if no design was found."""
    plan = choose_plan(goal)
    time = _least_time(goal, plan.space) if plan else 0.0
    sweep = _sweep_for(goal) if time >= _PATIENCE else None
    if plan and not (sweep and sweep.takes_less_than(time)):
        with contextlib.suppress(PrecisionLost):
            found = (each for subproblem in plan.space.subproblems(goal.clock) for each in plan.solve(subproblem))
            winners = _winners(goal, found, bounded=plan.space.count == 1)
            if not (winners and plan.space.clipped and _is_past_the_largest(goal, winners.designs)):
                return winners
    return _winners(goal, (sweep or _sweep_for(goal)).search(run), bounded=False)


def quick_guess(goal: Goal, run: RunOptions) -> list[int]:
    """The number of the best design by formulas of any accuracy, if there is one and a search would soon find it."""
    with contextlib.suppress(NoMethodError, SolverError):
        if (plan := choose_plan(goal)) and _least_time(goal, plan.space) < _GUESS and (found := find(goal, run)):
            return [goal.evaluator.system.number(found.designs.design())]
    return []


def why_infeasible(evaluator: Evaluator, conditions: Sequence[Condition], run: RunOptions) -> InfeasibleError:
    """The error for conditions that no design meets, with the nearest values that brief searches find."""

    def best(objective: Objective, others: Sequence[Condition], names: list[str]) -> dict[str, float] | None:
        found = find(Goal(evaluator, [objective], others, Clock(10.0)), run)
        return None if found is None else measure(evaluator, found.designs.design(), names)

    return explain(conditions, best)


def choose_plan(goal: Goal) -> SearchPlan | None:
    features, plans = features_of(goal.evaluator.system), {}
    for search in SEARCHES if all(metric.bounded for metric in goal.metrics) else ():
        if search.covers(features) and (plan := search.plan(goal)) and plan.space.count <= MOST_SUBPROBLEMS:
            plans[plan.space.count, search.rank] = plan
            if plan.space.count == 1:
                break
    return plans[min(plans)] if plans else None


def _least_time(goal: Goal, space: StagedSpace) -> float:
    """Roughly the nanoseconds of a search. A space that hardly decomposes has tables as large as itself."""
    integrated = any(goal.evaluator.metric(metric.name).integrated for metric in goal.metrics)
    own, each = _INTEGRATED_TIMES if integrated else _TIMES
    return space.count * (own + each * sum(count_designs(dims) for dims in space.stages))


def _sweep_for(goal: Goal) -> "ExhaustiveSearch":
    from .exhaustive import ExhaustiveSearch

    return ExhaustiveSearch(goal)


def _winners(goal: Goal, search: Iterable[Found], bounded: bool) -> Winners | None:
    """The best among all that a search gives. If it is `bounded`, its first bound holds for the whole space."""
    found, single = list[Found](), len(goal.objectives) == 1
    with goal.clock.stoppable():
        for each in search:
            found.append(each)
            if goal.clock.stopped:
                break
    if not (keys := [each.best if single else None for each in found for _ in each.numbers]):
        return None
    numbers = np.concatenate([each.numbers for each in found])
    designs, chosen = Numbering(goal.evaluator.system.dims).designs(numbers), np.zeros(1, np.int64)
    if designs.size > 1:
        scores = np.array([designs.scores(goal.evaluator, each) for each in goal.objectives])
        chosen = select(scores, np.argsort(np.lexsort(numbers.T[::-1])), 1 if single else None)
    designs, bound = designs.take(chosen), found[0].bound if bounded and single else -np.inf
    gap = _gap(goal, designs, bound) if goal.clock.stopped else 0.0
    return Winners(designs, not goal.clock.stopped, gap, keys[chosen[0]])


def _is_past_the_largest(goal: Goal, designs: DesignList) -> bool:
    """Whether scores that were cut down to one size may have decided."""
    keys = (objective.key(goal.evaluator)[0] for objective in goal.objectives)
    return any(designs.factored_values(key.factored).max() >= LARGEST for key in keys)


def _gap(goal: Goal, designs: DesignList, bound: float) -> float:
    """For a probability it is on the tail that should be small. With no bound, it is 1."""
    objective = goal.objectives[0]
    name = objective.tails[0] if objective.tails else objective.metric.name
    value = float(designs.take(np.arange(1)).values(goal.evaluator, name)[0])
    if not (value and np.isfinite(bound)):
        return 1.0 if value else 0.0
    reachable = goal.evaluator.metric(name).value(max(bound * objective.key(goal.evaluator)[0].sign, 0.0))
    larger = objective.maximize and not objective.tails
    return max(float(reachable - value if larger else value - reachable) / value, 0.0)
