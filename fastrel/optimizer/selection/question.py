"""What a choice by simulation is asked, and which parts of that formulas can decide."""

import math

from ...model.conditions import Condition
from ...model.metrics import METRICS, PRECISE, Metric, headline
from ...simulation.methods import estimated_among, simulated_metrics
from ...space.box import Box
from ...sweeps.request import Names
from ..goal import Goal
from .comparison import Score
from .sampling import Replications

_QUICK = 5e9  # nanoseconds, in which a formula must decide a condition for all the designs


class Question:
    """The objective's `score` is simulated, unless only a formula gives it: it is then `known`.

    An approximation decides nothing. A condition is decided `by_formula` if one is precise and quick, and otherwise
    `by_simulation`, as it is where nothing else would be simulated. `names` are the metrics to show, and `simulated`
    are all that are estimated, the score's first.
    """

    def __init__(self, goal: Goal, metrics: Names, tolerance: float, seed: int, rare: bool) -> None:
        self.goal, self.evaluator, self.tolerance, self.seed, self.rare = goal, goal.evaluator, tolerance, seed, rare
        system, self.score = goal.evaluator.system, Score.of(goal.objectives[0])
        usual = ["mission_availability", "mission_unavailability"] if system.repairable else headline(system)
        self.known, self.names = not self.score.metric.estimated, goal.shown(metrics, (), lambda: usual)
        self.by_simulation = [
            each for each in goal.conditions if each.tested.estimated and not self._is_quick(each.tested)
        ]
        if self.known and not self.by_simulation:
            self.do_without_formulas()
        # What is of the long run is refused, unless a precise formula gives it.
        refusable = [each.name for each in goal.metrics if not (each.estimated or self._is_precise(each))]
        refusable += [
            name for name in self.names if not (estimated_among(system, [name]) or self.evaluator.accuracy(name))
        ]
        simulated_metrics(system, [*refusable, *(each.name for each in self.simulated)], rare)

    @property
    def by_formula(self) -> list[Condition]:
        return [each for each in self.goal.conditions if each not in self.by_simulation]

    @property
    def simulated(self) -> list[Metric]:
        names = [self.score.metric.name, *(each.tested.name for each in self.by_simulation), *self.names]
        return estimated_among(self.evaluator.system, dict.fromkeys(names)) or [METRICS["downtime"]]

    def do_without_formulas(self) -> bool:
        """Simulate every condition that can be, and say whether that is any more than before."""
        before, self.by_simulation = (
            self.by_simulation,
            [each for each in self.goal.conditions if each.tested.estimated],
        )
        return before != self.by_simulation

    def _is_precise(self, metric: Metric) -> bool:
        return self.evaluator.accuracy(metric.name) in PRECISE

    def _is_quick(self, metric: Metric) -> bool:
        if not self._is_precise(metric):
            return False
        return (
            self.evaluator.metric(metric.name).factored.work(Box.whole(self.evaluator.system.dims), frozenset())
            < _QUICK
        )

    def half_width(self, sample: Replications) -> float:
        """Of the objective's 95% interval, as a share of the score, or of a probability's smaller tail."""
        metric = self.score.metric  # the estimator takes the smaller tail of a chance of working
        working = METRICS[metric.complement] if metric.complement and not metric.more_is_better else metric
        return sample.estimator.half_width(working, sample.moments)

    def size_needed(self, sample: Replications) -> int:
        """About how many trajectories make that half the tolerance. It is the sample's own size if that is enough."""
        excess = self.half_width(sample) / (self.tolerance / 2) * (2 if sample.doubtful([self.score.metric]) else 1)
        return int(sample.size * min(1.05 * excess**2, 16)) if excess > 1 or excess < 0.95 else sample.size

    def excess(self, sample: Replications) -> float:
        """How many times too wide its intervals are to settle the objective, or to show a condition met."""
        excess = 0.0 if self.known else self.half_width(sample) / self.tolerance
        for condition in self.by_simulation:
            value, _, high = sample.estimator.estimate(condition.tested, sample.moments)
            if high > (most := condition.high * (1 + self.tolerance)) >= value:
                excess = max(excess, (high - value) / (most - value) if most > value else math.inf)
        return excess
