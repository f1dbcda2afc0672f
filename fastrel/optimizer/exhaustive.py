"""The search of last resort: a sweep of every design, which the clock can stop."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import limits
from ..runs.execute import execute
from ..runs.job import RunOptions, Summary
from ..sweeps.job import NothingKept
from ..sweeps.ranking import Ranking
from ..sweeps.request import Request
from .goal import Found, Goal, TooLargeToSweep

_LONGEST = 3600e9  # nanoseconds, by the plan's own estimate


class _StoppableRanking(Ranking):
    """Has the `numbers` that the shards so far have chosen. It is not stopped before one has."""

    numbers, begun = np.empty(0, np.int64), False

    def enough(self, total: Summary) -> bool:
        self.numbers, self.begun = total["numbers"], True
        return False


class ExhaustiveSearch:
    """A planned sweep for a goal."""

    def __init__(self, goal: Goal) -> None:
        system, top = goal.evaluator.system, 1 if len(goal.objectives) == 1 else None
        self._clock = goal.clock
        self._request = Request((goal.objectives[0].metric.name,), tuple(goal.conditions), tuple(goal.objectives), top)
        self._job = _StoppableRanking(system, self._request, {}) if system.size <= limits.SWEEP_DESIGNS else None

    def takes_less_than(self, nanoseconds: float) -> bool:
        return self._job is not None and self._job.plan.total < min(nanoseconds, _LONGEST)

    def search(self, run: RunOptions) -> Iterator[Found]:
        job, clock, names = self._job, self._clock, ", ".join(self._request.names)
        if job is None or (job.plan.total > _LONGEST and not clock.limited):
            raise TooLargeToSweep(
                f"{names}: on this model only a sweep can search these, and the space is too large for one. "
                "Fix some axes with --set, use one probability with costs and resources, or give a --time-limit."
            )

        def progress(done: int, work: int) -> None:
            if run.progress:
                run.progress(done, work)
            if job.begun and done < work:
                clock.tick()

        with clock.stoppable(), contextlib.suppress(NothingKept):
            execute(job, replace(run, progress=progress))
        yield Found(job.numbers[:, None])
