"""Choosing the search that suits a goal, and the winners among what it finds."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import NoMethodError
from ..runs.job import RunOptions
from ..sweeps.keys import Objective
from ..sweeps.request import Request
from ..sweeps.selection import odds, select
from .additive import Additive
from .goal import STOPS, Found, Goal, Numbering, in_order
from .scattered import Positions, values_of

_LONGEST_SWEEP = 3600e9  # nanoseconds, by the plan's own estimate


class Winners(NamedTuple):
    """`gap` is how much better the first objective could be than the first design's, as a share of that."""

    positions: Positions
    size: int
    optimal: bool
    gap: float

    def design(self, place: int = 0) -> dict[Any, int]:
        return {dim: int(own[place]) for dim, own in self.positions.items()}


def find(goal: Goal, run: RunOptions) -> Winners | None:
    """The best design or the front, or None if no design was found."""
    engine, numbering = _engine(goal), Numbering(goal.evaluator.system.dims)
    found: list[Found] = []
    try:
        for each in _by_sweep(goal, run) if engine is None else engine.search():
            found.append(each)
            if goal.clock.stopped:
                break
    except STOPS as reason:
        goal.clock.stop(reason)
    numbers = np.concatenate([np.empty((0, numbering.limbs), np.int64), *(each.numbers for each in found)])
    if not len(numbers):
        return None
    if len(numbers) > 1:
        scores = np.array(
            [scores_of(goal, each, numbering.positions(numbers), len(numbers)) for each in goal.objectives]
        )
        numbers = numbers[select(scores, in_order(numbers), 1 if len(goal.objectives) == 1 else None)]
    winners = Winners(numbering.positions(numbers), len(numbers), not goal.clock.stopped, 0.0)
    if winners.optimal:
        return winners
    whole = engine is not None and engine.cases == 1 and len(goal.objectives) == 1
    return winners._replace(gap=_gap(goal, winners, found[0].bound if whole else -np.inf))


def _engine(goal: Goal) -> Any:
    """The search with the fewest cases, or None if only a sweep will do."""
    best: Any = Additive(goal)
    if best.cases > 1:
        from .mission import Mission
        from .network import Network

        best = min((Mission(goal), best, Network(goal)), key=lambda engine: engine.cases)
    return best if best.cases < np.inf else None


def _by_sweep(goal: Goal, run: RunOptions) -> Any:
    from ..runs.execute import execute
    from ..sweeps.job import NothingKept
    from ..sweeps.ranking import Ranking

    class Watched(Ranking):
        """Keeps what the shards so far have found, in case it is stopped."""

        total: Any = None

        def enough(self, total: Any) -> bool:
            self.total = total
            return False

    system, single = goal.evaluator.system, len(goal.objectives) == 1
    request = Request(
        (goal.objectives[0].metric.name,), tuple(goal.conditions), tuple(goal.objectives), 1 if single else None
    )
    job = Watched(system, request, {}) if system.size <= limits.SWEEP_DESIGNS else None
    if job is None or (job.plan.total > _LONGEST_SWEEP and not goal.clock.limited):
        raise NoMethodError(
            f"{', '.join(request.names)}: on this model only a sweep can search these, and the space is too large for "
            "one. Fix some axes with --set, use one probability with costs and resources, or give a --time-limit."
        )

    def progress(done: int, work: int) -> None:
        if run.progress:
            run.progress(done, work)
        if job.total is not None and done < work:
            goal.clock.tick()

    try:
        execute(job, replace(run, progress=progress))
        numbers = job.numbers
    except NothingKept:
        return
    except STOPS as reason:
        goal.clock.stop(reason)
        numbers = job.total["numbers"] if job.total else np.empty(0, np.int64)
    yield Found(numbers[:, None])


def scores_of(goal: Goal, objective: Objective, positions: Positions, count: int) -> np.ndarray:
    if objective.tails:
        return odds(*(values_of(goal.evaluator, name, positions, count) for name in objective.tails))
    return values_of(goal.evaluator, objective.metric.name, positions, count) * (-1 if objective.maximize else 1)


def _gap(goal: Goal, winners: Winners, bound: float) -> float:
    """For a probability it is on the tail that should be small. With no bound, it is 1."""
    objective = goal.objectives[0]
    name = objective.tails[0] if objective.tails else objective.metric.name
    value = float(values_of(goal.evaluator, name, winners.positions, 1)[0])
    if not np.isfinite(bound):
        return 1.0 if value else 0.0
    reachable = goal.evaluator.reading(name).value(max(bound * objective.key(goal.evaluator)[0].sign, 0.0))
    larger = objective.maximize and not objective.tails
    return max(float(reachable - value if larger else value - reachable) / value, 0.0) if value else 0.0
