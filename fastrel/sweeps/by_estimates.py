"""Keeping simulated designs by their estimates, and marking those whose intervals leave that in doubt."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..model.conditions import Condition
from .keys import Objective
from .selection import odds, select

Intervals = Mapping[str, np.ndarray]
"""For each metric, an array of the designs' values, and of the low and the high ends of their intervals."""


class Kept(NamedTuple):
    """The `places` of the kept designs, in order.

    Each is `borderline` if an interval of it straddles a condition, and is `tied` with so many other designs, kept or
    not. So many designs that were left out are `rivals`: within the intervals, they might have been kept.
    """

    places: np.ndarray
    borderline: np.ndarray
    tied: np.ndarray
    rivals: int


def scores_of(found: Intervals, objective: Objective) -> np.ndarray:
    """[value, best, worst; design], of which less is better."""
    if objective.tails:
        small, large = (found[name] for name in objective.tails)
        return odds(small, large[[0, 2, 1]])
    return -found[objective.metric.name][[0, 2, 1]] if objective.maximize else found[objective.metric.name]


def keep(
    found: Intervals,
    conditions: Sequence[Condition],
    objectives: Sequence[Objective],
    top: int | None,
    order: np.ndarray,
) -> Kept:
    """Among designs with equal estimates, the one that is least in `order` wins."""
    meets, surely, perhaps = np.ones((3, len(order)), bool)
    for condition in conditions:
        value, low, high = found[condition.tested.name]
        meets &= condition.holds(value)
        surely &= condition.holds(low) & condition.holds(high)
        perhaps &= (low <= condition.high) & (high >= condition.low)
    places = np.flatnonzero(meets)
    if not (objectives and len(places)):
        return Kept(places, ~surely[places], np.zeros(len(places), np.int64), int((perhaps & ~meets).sum()))
    scores = np.array([scores_of(found, objective) for objective in objectives])
    places = places[select(np.ascontiguousarray(scores[:, 0, places]), order[places], top)]
    others, sure = np.flatnonzero(perhaps), np.flatnonzero(surely)
    best, worst = scores[:, 1, others], scores[:, 2, others]
    tied, beaten = np.empty(len(places), np.int64), np.zeros(len(others), np.int64)
    for row, place in enumerate(places.tolist()):
        own_best, own_worst = scores[:, 1, place, None], scores[:, 2, place, None]
        may_lead = (best <= own_worst).all(axis=0) & ~(worst <= own_best).all(axis=0)
        may_trail = (own_best <= worst).all(axis=0) & ~(own_worst <= best).all(axis=0)
        tied[row] = np.count_nonzero((may_lead | may_trail) & (others != place))
    # A design has no chance if enough others surely meet the conditions, and at their worst beat it at its best.
    for place in sure[select(np.ascontiguousarray(scores[:, 2, sure]), order[sure], top)] if len(sure) else ():
        beaten += (scores[:, 2, place, None] <= best).all(axis=0) & (others != place)
    rivals = (beaten < (top or 1)) & ~np.isin(others, places)
    return Kept(places, ~surely[places], tied, int(rivals.sum()))
