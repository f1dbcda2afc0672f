"""Goals with metrics that are integrals over the mission, such as the total cost, as blends of sums and integrals."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.closed_form.pause import Paused
from ..analysis.mission import device_downtime
from ..analysis.solver import Solver, View, members_of
from ..costs import losses
from ..model.metrics import LONG_RUN, POINT
from ..model.quantities.kinds import HOURS_PER_YEAR
from ..model.system import dims_of
from ..rounding import TOLERANCE
from ..space import terms
from ..sweeps.keys import limits_of
from .decomposition import Staging
from .goal import Found, Goal
from .secant_bound import Blend, Chords, Series
from .separable import Column, Unresolved, limit_column, objective_column

_INTEGRALS = (
    "downtime",
    "mission_unavailability",
    "mission_availability",
    "outages",
    "expected_loss",
    "total_cost",
    "outages_per_year",
)
_OPTIONS = 2**14
_LEAST_SHARE = 1e-3  # of the mission that is up. The search adds up the hours down, so less than this has no digits


class Mission:
    """`cases` is infinite unless every integral is wanted low, and there are at most two objectives."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.cases, evaluator, system = goal, np.inf, goal.evaluator, goal.evaluator.system
        self.blends: list[Blend] = []
        # A front is found from its dearest end, by limiting the second objective ever more tightly.
        self.objectives = sorted(goal.objectives, key=lambda each: each.metric.name not in _INTEGRALS)
        for objective in self.objectives:
            if objective.metric.name not in _INTEGRALS:
                self.blends.append(Blend(objective_column(evaluator, objective, {})))
            elif objective.maximize == objective.metric.more_is_better:
                self.blends.append(self._blend(objective.metric.name, np.inf))
        timed = [each for each in goal.conditions if each.tested.name in _INTEGRALS]
        if not len(self.blends) == len(goal.objectives) <= 2:
            return
        for each in timed:
            if (each.high < np.inf or each.low < _LEAST_SHARE) if each.tested.more_is_better else each.low > -np.inf:
                return
            self.blends.append(self._blend(each.tested.name, 1 - each.low if each.tested.more_is_better else each.high))
        rest = limits_of(evaluator, [each for each in goal.conditions if each not in timed])
        self.blends += [Blend(limit_column(*each)) for each in rest.items()]
        frequency = system.repairable and any(blend.each for blend in self.blends)
        views = View(POINT, frequency, curve=True), View(LONG_RUN, frequency=True)
        needed = any(blend.hourly or blend.each for blend in self.blends), any(blend.steady for blend in self.blends)
        solvers = [evaluator.solver(view) if wanted else None for view, wanted in zip(views, needed, strict=True)]
        if not any(needed):
            return
        over_time, steady = (_members(solver) for solver in solvers)
        self.series = Series(over_time, steady, any(isinstance(solver, Paused) for solver in solvers), frequency)
        factors = [term for blend in self.blends for term in (*blend.hourly, *blend.each)]
        ties = [term.dims for blend in self.blends for term in blend.column.terms]
        ties += [member.dims for member in (*over_time, *steady)]
        self.staging = Staging(system, ties, dims_of(system.mission_time) | terms.dims_in(factors), most=_OPTIONS)
        self.cases = self.staging.cases

    def _blend(self, name: str, limit: float) -> Blend:
        evaluator, one = self.goal.evaluator, terms.constant(1.0)
        system, time = evaluator.system, evaluator.system.mission_time
        if name == "outages_per_year":
            column = Column((), 1.0, limit, key=lambda score: score / HOURS_PER_YEAR)
            return Blend(column, steady=terms.constant(HOURS_PER_YEAR))
        if name not in ("expected_loss", "total_cost"):
            hourly = terms.term(lambda box: 1 / box(time), time) if name.startswith("mission") else one
            return Blend(Column((), 1.0, limit), *(([], one) if name == "outages" else (hourly, [])))

        def devices() -> list[terms.Term]:
            return device_downtime(evaluator.planner(View(POINT, curve=True)), lambda solver: solver)

        additive = losses.expected_loss(system, list, list, devices)
        additive += evaluator.purchases.amount("cost") if name == "total_cost" else []
        hourly, each = (
            losses.expected_loss(system, lambda: one, list, list),
            losses.expected_loss(system, list, lambda: one, list),
        )
        return Blend(Column(additive, 1.0, limit), hourly, each)

    def search(self) -> Iterator[Found]:
        clock = self.goal.clock
        for case in self.staging.each_case(clock):
            search = Chords(case, self.blends, self.series, clock)
            limits = np.array([blend.column.limit for blend in self.blends])
            while True:
                bound, key = search.run(limits), self.blends[0].column.key
                for objective, scores in zip(self.objectives, search.scores.T, strict=False):
                    if objective.tails and objective.metric.name in _INTEGRALS and any(scores > 1 - _LEAST_SHARE):
                        raise Unresolved
                yield Found(search.winner, key(bound), key(search.best))
                if len(self.goal.objectives) == 1 or not len(search.winner) or clock.stopped:
                    break
                limits[1] = search.scores[0, 1] - TOLERANCE * abs(search.scores[0, 1]) - 5e-324


def _members(solver: Solver | None) -> Sequence[Solver]:
    return () if solver is None else solver.children if isinstance(solver, Paused) else members_of(solver, "series")
