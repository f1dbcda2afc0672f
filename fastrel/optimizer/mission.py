"""The search of a series whose goal has integrals over the mission, such as the total cost, or a rate of outages.

These are no sums over the blocks. Each is written as a `MissionScore`, which `secant_bound` can bound from below.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.closed_form.pause import Paused
from ..analysis.evaluator import Evaluator
from ..analysis.mission import device_downtime
from ..analysis.solver import Solver, View, members_of
from ..costs.losses import loss_rates
from ..model.metrics import LONG_RUN, POINT, Accrual, Frequency, Metric
from ..model.system import dims_of
from ..space import terms
from ..sweeps.keys import limits_of
from .decomposition import SearchPlan, StagedSpace, Subproblem
from .goal import Found, Goal, just_below
from .secant_bound import MissionScore, SecantSearch, SeriesMembers
from .separable import PrecisionLost, SeparableScore, scores_of

_MOST_OPTIONS = 2**14
_LEAST_SHARE = 1e-3  # of the mission that is up. The search adds up the hours down, so less than this has no digits


def plan(goal: Goal) -> SearchPlan | None:
    """None unless there are at most two objectives, and the goal wants every integral of outages to be low."""
    evaluator, system = goal.evaluator, goal.evaluator.system
    integrals = [each for each in goal.objectives if each.metric.bounded == "secants"]
    limited = [each for each in goal.conditions if each.tested.bounded == "secants"]
    if len(goal.objectives) > 2 or any(each.maximize != each.metric.more_is_better for each in integrals):
        return None
    if any((c.high < np.inf or c.low < _LEAST_SHARE) if c.tested.more_is_better else c.low > -np.inf for c in limited):
        return None
    # An integral comes first, since a front is traced by minimising the first score under a limit on the second.
    scores = [_score(evaluator, each.metric, np.inf) for each in integrals]
    scores += map(MissionScore, scores_of(evaluator, [each for each in goal.objectives if each not in integrals], {}))
    scores += (_score(evaluator, c.tested, 1 - c.low if c.tested.more_is_better else c.high) for c in limited)
    other_limits = limits_of(evaluator, [each for each in goal.conditions if each not in limited])
    scores += map(MissionScore, scores_of(evaluator, [], other_limits))
    factors = [term for score in scores for term in (*score.hourly, *score.per_outage)]
    frequency = system.repairable and any(score.per_outage for score in scores)
    timed = evaluator.solver(View(POINT, frequency, curve=True)) if factors else None
    steady = evaluator.solver(View(LONG_RUN, frequency=True)) if any(score.steady for score in scores) else None
    if not (timed or steady):
        return None
    series = SeriesMembers(_members(timed), _members(steady), isinstance(timed or steady, Paused), frequency)

    def solve(subproblem: Subproblem) -> Iterator[Found]:
        search, key = SecantSearch(subproblem, scores, series), scores[0].separable.key
        limits = np.array([score.separable.limit for score in scores])
        while True:
            incumbent, bound = search.run(limits)
            values, numbers = incumbent.best
            if any(each.tails and any(values[:, i] > 1 - _LEAST_SHARE) for i, each in enumerate(integrals)):
                raise PrecisionLost
            yield Found(numbers, key(bound), key(incumbent.score))
            if len(goal.objectives) == 1 or not len(numbers):
                return
            limits[1] = just_below(values[0, 1])

    ties = [term.dims for score in scores for term in score.separable.terms]
    ties += [member.dims for member in (*series.timed, *series.steady)]
    linking = dims_of(system.mission_time) | terms.dims_in(factors)
    return SearchPlan(StagedSpace(system, ties, linking, most=_MOST_OPTIONS), solve)


def _score(evaluator: Evaluator, metric: Metric, limit: float) -> MissionScore:
    """The score of a metric, or for a share of the mission that is up, of its complement."""
    solved, time, one = metric.solved, evaluator.system.mission_time, terms.constant(1.0)
    if isinstance(solved, Frequency):
        nothing = SeparableScore((), 1.0, limit, key=lambda score: score / solved.scale)
        return MissionScore(nothing, steady=terms.constant(solved.scale))
    assert isinstance(solved, Accrual)
    rates = {"hours": (one, [], []), "outages": ([], one, []), "loss": loss_rates(evaluator.system)}[solved.of]
    per_hour = terms.term(lambda box: 1 / box(time), time)
    hourly, per_outage, separable = (terms.times(per_hour, rate) if solved.mean else rate for rate in rates)
    if separable:  # it is charged on each device's own downtime
        hours = device_downtime(evaluator.planner(View(POINT, curve=True)), lambda solver: solver)
        separable = terms.times(separable, hours)
    cost = evaluator.purchases.amount("cost") if metric.with_cost else []
    return MissionScore(SeparableScore(separable + cost, 1.0, limit), hourly, per_outage)


def _members(solver: Solver | None) -> Sequence[Solver]:
    return () if solver is None else solver.children if isinstance(solver, Paused) else members_of(solver, "series")
