"""Goals with metrics that are integrals over the mission, such as the total cost, as blends of sums and integrals."""

from collections.abc import Iterator

import numpy as np

from ..analysis import losses, terms
from ..analysis.pause import Paused
from ..analysis.solver import POINT, View, members_of
from ..model.system import dims_of
from ..sweeps.keys import limits_of
from .chords import Blend, Chords
from .goal import Found, Goal
from .stages import Column, Staging, column_of

_INTEGRALS = ("downtime", "mission_unavailability", "mission_availability", "outages", "expected_loss", "total_cost")
_OPTIONS = 2**14


class Mission:
    """`cases` is infinite unless there is one objective, and every integral is wanted low."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.cases, evaluator = goal, np.inf, goal.evaluator
        system, (objective, *others) = evaluator.system, goal.objectives
        timed = [each for each in goal.conditions if each.tested.name in _INTEGRALS]
        wanted = [
            (
                each.tested,
                each.low if each.tested.more_is_better else each.high,
                each.high if each.tested.more_is_better else -each.low,
            )
            for each in timed
        ]
        own = objective.metric.name in _INTEGRALS
        if others or not (timed or own) or any(side < np.inf for *_, side in wanted):
            return
        if own and objective.maximize != objective.metric.more_is_better:
            return
        self.blends = [
            self._blend(objective.metric.name, np.inf) if own else Blend(column_of(objective.key(evaluator)[0]), [], [])
        ]
        self.blends += [
            self._blend(metric.name, 1 - limit if metric.more_is_better else limit) for metric, limit, _ in wanted
        ]
        rest = limits_of(evaluator, [each for each in goal.conditions if each not in timed])
        self.blends += [Blend(column_of(*each), [], []) for each in rest.items()]
        if not any(blend.hourly or blend.each for blend in self.blends):
            return
        self.flux = system.repairable and any(blend.each for blend in self.blends)
        solver = evaluator.solver(View(POINT, self.flux, curve=True))
        self.paused = isinstance(solver, Paused)
        self.members = solver.children if self.paused else members_of(solver, "series")
        hubs = dims_of(system.mission_time).union(
            *(terms.dims_in([*blend.hourly, *blend.each]) for blend in self.blends)
        )
        ties = [
            *(term.dims for blend in self.blends for term in blend.column.terms),
            *(each.dims for each in self.members),
        ]
        self.staging = Staging(system, ties, hubs, most=_OPTIONS)
        self.cases = self.staging.cases

    def _blend(self, name: str, limit: float) -> Blend:
        evaluator, one = self.goal.evaluator, terms.constant(1.0)
        system, time = evaluator.system, evaluator.system.mission_time
        if name not in ("expected_loss", "total_cost"):
            hourly = terms.term(lambda box: 1 / box(time), time) if name.startswith("mission") else one
            return Blend(Column((), 1.0, limit), *(([], one) if name == "outages" else (hourly, [])))

        def devices() -> list[terms.Term]:
            return losses.device_downtime(evaluator.planner(View(POINT, curve=True)), lambda solver: solver)

        additive = losses.expected_loss(system, list, list, devices)
        additive += evaluator.ledger.amount("cost") if name == "total_cost" else []
        hourly, each = (
            losses.expected_loss(system, lambda: one, list, list),
            losses.expected_loss(system, list, lambda: one, list),
        )
        return Blend(Column(additive, 1.0, limit), hourly, each)

    def search(self) -> Iterator[Found]:
        for case in self.staging.each_case(self.goal.clock):
            search = Chords(case, self.blends, self.members, self.paused, self.flux, self.goal.clock)
            bound = search.run()
            yield Found(search.winner, self.blends[0].column.key(bound))
