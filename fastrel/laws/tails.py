"""The pair of probabilities that every law and every solver gives, and its cumulative hazard."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Numbers


class Tails(NamedTuple):
    """Arrays that broadcast together: the chance of working and of not, each to full relative precision.

    `frequency` is the expected number of failures per hour, where it was asked for.
    """

    p: Numbers
    q: Numbers
    frequency: Numbers | Any = None  # None for a whole computation or for none of it, which no type can say


def from_hazard(hazard: Numbers) -> Tails:
    """Both tails from a cumulative hazard."""
    return Tails(np.exp(-hazard), -np.expm1(-hazard))


def hazard_of(p: Numbers, q: Numbers) -> Numbers:
    """The cumulative hazard −ln p, from whichever tail holds the precision."""
    with np.errstate(divide="ignore"):
        return np.where(q < 0.5, -np.log1p(-np.minimum(q, 0.5)), -np.log(p))[()]


def hazard_share(unit: Tails, share: Numbers) -> Tails:
    """What a unit would be with only this share of its hazard, as under the beta-factor model of common causes."""
    with np.errstate(invalid="ignore", divide="ignore"):
        p, q, _ = from_hazard(np.where(np.greater(share, 0), share * hazard_of(unit.p, unit.q), 0.0))
    return Tails(p, q, None if unit.frequency is None else share * p * hazard_rate(unit))


def hazard_rate(unit: Tails) -> Numbers:
    """Failures per hour of working, and 0 where the unit never works."""
    return unit.frequency / np.where(np.greater(unit.p, 0), unit.p, 1.0)
