"""Choosing the search that suits a goal, and the winners among what it finds."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import NoMethodError
from ..runs.job import RunOptions
from ..sweeps.keys import Objective
from ..sweeps.request import Request
from ..sweeps.selection import odds, select
from .design_list import Positions, factored_values, values_of
from .goal import STOPS, Found, Goal, Numbering, in_order
from .separable import LARGEST, Unresolved
from .series import Additive

_LONGEST_SWEEP = 3600e9  # nanoseconds, by the plan's own estimate


class Winners(NamedTuple):
    """`gap` is how much better the first objective could be than the first design's, as a share of that.

    `key` is the one objective's key as the search had it, if it kept that.
    """

    positions: Positions
    size: int
    optimal: bool
    gap: float
    key: float | None = None

    def design(self, place: int = 0) -> dict[Any, int]:
        return {dim: int(own[place]) for dim, own in self.positions.items()}


def find(goal: Goal, run: RunOptions) -> Winners | None:
    """The best design or the front, or None if no design was found."""
    if (engine := _engine(goal)) is not None:
        with contextlib.suppress(Unresolved):
            winners = _winners(goal, engine.search(), bounded=engine.cases == 1)
            if not (winners and engine.staging.clipped and _is_past_the_largest(goal, winners)):
                return winners
    return _winners(goal, _by_sweep(goal, run), bounded=False)


def _winners(goal: Goal, search: Iterator[Found], bounded: bool) -> Winners | None:
    """The best among all that a search gives. If it is `bounded`, its first bound holds for the whole space."""
    numbering, single = Numbering(goal.evaluator.system.dims), len(goal.objectives) == 1
    found: list[Found] = []
    try:
        for each in search:
            found.append(each)
            if goal.clock.stopped:
                break
    except STOPS as reason:
        goal.clock.stop(reason)
    numbers = np.concatenate([np.empty((0, numbering.limbs), np.int64), *(each.numbers for each in found)])
    if not len(numbers):
        return None
    chosen = np.zeros(1, np.int64)
    if len(numbers) > 1:
        positions = numbering.positions(numbers)
        scores = np.array([scores_of(goal, each, positions, len(numbers)) for each in goal.objectives])
        chosen = select(scores, in_order(numbers), 1 if single else None)
    key = [each.key for each in found for _ in each.numbers][chosen[0]] if single else None
    winners = Winners(numbering.positions(numbers[chosen]), len(chosen), not goal.clock.stopped, 0.0, key)
    if winners.optimal:
        return winners
    return winners._replace(gap=_gap(goal, winners, found[0].bound if bounded and single else -np.inf))


def _is_past_the_largest(goal: Goal, winners: Winners) -> bool:
    """Whether scores that were cut down to one size may have decided."""
    factorings = (objective.key(goal.evaluator)[0].factored for objective in goal.objectives)
    return any(factored_values(factored, winners.positions, winners.size).max() >= LARGEST for factored in factorings)


def _engine(goal: Goal) -> Any:
    """The search with the fewest cases, or None if only a sweep will do."""
    best: Any = Additive(goal)
    if best.cases > 1:
        from .mission import Mission
        from .network import Network

        best = min((Mission(goal), best, Network(goal)), key=lambda engine: engine.cases)
    return best if best.cases < np.inf else None


def _by_sweep(goal: Goal, run: RunOptions) -> Iterator[Found]:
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
    reachable = goal.evaluator.metric(name).value(max(bound * objective.key(goal.evaluator)[0].sign, 0.0))
    larger = objective.maximize and not objective.tails
    return max(float(reachable - value if larger else value - reachable) / value, 0.0) if value else 0.0
