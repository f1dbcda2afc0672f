"""What the samples so far prove of the designs: bounds on each, and on how much better than the leader it may be.

A design's *score* is its objective, with the sign for which less is better. A wrong decision needs a wrong bound either
on the truly best design, or on the one that is chosen. Each of those has half the risk, shared by Bonferroni's
inequality among its bounds and the sizes at which a sample is looked at. Any design might be chosen, so the second half
is also shared among all the designs. Nothing here supposes that two designs' trajectories are independent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.conditions import Condition
from ...model.metrics import METRICS, Metric
from ...simulation.confidence import Estimate, end_of_interval
from ...simulation.moments import moments_of_batches
from ...sweeps.keys import Objective
from .sampling import EDGES, Replications

CONFIDENCE = 0.95
FIRST, LOOKS = 32, 32
"""A sample has `FIRST` trajectories, and is doubled until it has been looked at so many times."""

_FEWEST_WEIGHTS = 4096
_DISTRUST, _AMPLE = 4, 2**16
"""An end that cannot be trusted is moved so many times as far out, if the sample is so large, and is else no bound."""


class Score(NamedTuple):
    """The metric whose value, times a sign, is the score. Of a probability it is the tail that should be small."""

    metric: Metric
    sign: float

    @classmethod
    def of(cls, objective: Objective) -> "Score":
        if objective.tails:
            return cls(METRICS[objective.tails[0]], 1.0)
        return cls(objective.metric, -1.0 if objective.maximize else 1.0)

    def size_within(self, scores: Estimate) -> float:
        """The least that the tolerance may be a share of. For a probability, that is the smaller tail."""
        least, most = sorted((abs(scores.low), abs(scores.high)))
        return min(least, 1 - most) if self.metric.complement else least


class Comparison:
    """The bounds for a `score`, which is simulated unless it is `known`, and for conditions that are simulated."""

    def __init__(self, score: Score, known: bool, conditions: Sequence[Condition], designs: float) -> None:
        self.score, self.known, self.conditions = score, known, conditions
        sides = sum(int(each.low > -np.inf) + int(each.high < np.inf) for each in conditions)
        risk = (1 - CONFIDENCE) / 2 / LOOKS
        self.rival_tail = risk / max(sides + (not known), 1)
        # The leader's score has both its ends, and one more bound on its difference from the best design's.
        self.leader_tail = risk / designs / max(sides + 3 * (not known), 1)

    def scores(self, sample: Replications, tail: float) -> Estimate:
        value, *ends = (self.score.sign * each for each in _interval(sample, self.score.metric, tail))
        return Estimate(value, *sorted(ends))

    def tested(self, sample: Replications, tail: float) -> list[Estimate]:
        """The interval of what each condition tests."""
        return [_interval(sample, condition.tested, tail) for condition in self.conditions]

    def shortfall(self, sample: Replications, tail: float) -> float:
        """The greatest share by which a design may miss a condition."""
        pairs = zip(self.conditions, self.tested(sample, tail), strict=True)
        return max((missed_by(condition, end) for condition, found in pairs for end in found[1:]), default=0.0)

    def misses(self, rival: Replications, margin: float) -> tuple[bool, float]:
        """Whether a design is shown to miss a condition, and by what share it seems to, if by over the margin."""
        surely, share = False, 0.0
        for condition, (value, low, high) in zip(self.conditions, self.tested(rival, self.rival_tail), strict=True):
            surely |= low > condition.high or high < condition.low
            share += own if (own := missed_by(condition, value)) > margin else 0.0
        return surely, share

    def advantage(self, rival: Replications, leader: Replications) -> float:
        """By how much the rival's score may be below the leader's, from their differences on common trajectories.

        The bound allows for one more trajectory, in which the leader does its worst and the rival its best.
        """
        metric, sign, batches = self.score.metric, self.score.sign, min(len(rival.sums), len(leader.sums))
        if not (_is_trusted(rival, metric) and _is_trusted(leader, metric)):
            return np.inf
        slopes = [sign * each.estimator.slope(metric) for each in (leader, rival)]
        own, other = (
            [slope * end for end in each.estimator.extremes(metric, each.moments)]
            for slope, each in zip(slopes, (leader, rival), strict=True)
        )
        if not np.isfinite(extreme := max(own) - min(other)):
            return np.inf
        sums = slopes[0] * leader.sums[:batches] - slopes[1] * rival.sums[:batches]
        moments = moments_of_batches(sums, np.diff(EDGES[: batches + 1]))
        dearer = sign * (leader.estimator.cost - rival.estimator.cost) * metric.with_cost
        return dearer + end_of_interval(moments, extreme, self.leader_tail, True)


def missed_by(condition: Condition, value: float) -> float:
    """The share of its limit by which a value misses a condition. Of a limit of 0 or infinity, any miss is over 1."""
    if condition.holds(value):
        return 0.0
    return (
        abs(value / condition.target - 1)
        if 0 < condition.target < np.inf
        else 1 + min(value, 1e300) * (not condition.target)
    )


def _interval(sample: Replications, metric: Metric, tail: float) -> Estimate:
    """No statistic is negative, so only the end at which it is large can be in doubt."""
    value, low, high = sample.estimator.estimate(metric, sample.moments, tail)
    if _is_trusted(sample, metric):
        return Estimate(value, low, high)
    falls = sample.estimator.slope(metric) < 0
    reach = _DISTRUST * (value - low if falls else high - value) if sample.size >= _AMPLE and value < np.inf else np.inf
    if falls:
        return Estimate(value, max(value - reach, 0.0), high)
    return Estimate(value, low, min(value + reach, metric.certainty or np.inf))


def _is_trusted(sample: Replications, metric: Metric) -> bool:
    """Steady weights from one way of failing say nothing of another that a small sample has not met."""
    return not ((sample.estimator.weighted and sample.size < _FEWEST_WEIGHTS) or sample.doubtful([metric]))
