"""Objectives and conditions as separable scores: sums of terms, each of which follows a few axes. Less is better.

A cost is such a sum as it stands. The chance that a series works is a product over its members, so the score is the
cumulative hazard, −ln P = Σ −ln pᵢ. For a parallel it is the same with the chances of failure.

Scores follow the rule by which a sweep compares designs: relatively, and for a probability on its smaller tail. Where a
search cannot keep to that rule, it raises `PrecisionLost`, and the sweep answers in its place.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.evaluator import Evaluator
from ..analysis.factoring import Factored, FactoredSum, FactoredTail
from ..analysis.solver import Solver, Structure, members_of, with_time
from ..arrays import Numbers
from ..laws.tails import hazard_of
from ..model.system import Time
from ..space import terms
from ..space.box import Box
from ..space.terms import Term
from ..sweeps.keys import Key, Objective

CERTAIN = 2000.0
"""Stands for an infinite hazard."""
LARGEST = 1e200
"""Larger scores are cut down to this, so that a search can add them and multiply them."""

_VANISHING = 745.2  # the hazard past which a double holds the chance of survival as 0


class PrecisionLost(Exception):
    """A search's arithmetic cannot tell apart the designs that matter here."""


class SeparableScore(NamedTuple):
    """`sign` times a sum of terms, none of which is negative. `limit` is the most that it may be.

    Two scores are equal within the tolerance times the lesser of their size and `scale`. `key` turns a score back into
    the sweep's key.
    """

    terms: Sequence[Term]
    sign: float
    limit: float = np.inf
    scale: float = np.inf
    key: Callable[[float], float] = lambda score: score


def scores_of(evaluator: Evaluator, objectives: Sequence[Objective], limits: dict[Key, float]) -> list[SeparableScore]:
    """A score for each objective, and then one for each limit that no objective's score could carry."""
    left = dict(limits)
    scores = [_objective_score(evaluator, objective, left) for objective in objectives]
    return scores + [_limit_score(key, limit) for key, limit in left.items()]


def _objective_score(evaluator: Evaluator, objective: Objective, limits: dict[Key, float]) -> SeparableScore:
    """The score that ranks designs. If it can carry the limit on its own key, that is taken out of `limits`."""
    key, _ = objective.key(evaluator)
    if objective.tails and isinstance(key.factored, FactoredSum) and not evaluator.metric(objective.tails[0]).odds:
        return _hazard_of_integrals(key.factored, evaluator.metric(objective.tails[1]).factored)
    score = score_of(key, limits.get(key, np.inf))
    if score.sign < 0 or LARGEST <= score.limit < np.inf:
        return score._replace(limit=np.inf)
    limits.pop(key, None)
    return score


def _limit_score(key: Key, limit: float) -> SeparableScore:
    """A score that is only limited, rescaled so that its limit is near 1 and no term is far from that.

    A term that passes the limit by itself decides the condition, however large it is. Cutting it down keeps a search's
    sums and differences from drowning the limit in rounding, be that 1e300 or the least number above zero.
    """
    addends, sign, limit, *_ = score_of(key, limit)
    bound = sign * limit  # the sum may be at most this, or if the sign is negative, must be at least this
    if limit == np.inf or (sign < 0 and bound <= 0):
        return SeparableScore((), 1.0)
    if bound < 0:
        return SeparableScore((), 1.0, -1.0)
    mantissa, exponent = math.frexp(bound) if 0 < bound < np.inf else (0.5, 0)
    cap = bound if sign < 0 else math.ldexp(1.0, exponent - 1) * 4

    def rescaled(term: Term) -> Term:
        def at(box: Box) -> Numbers:
            if not 0 < bound < np.inf:
                return np.greater(term.at(box), 0) * 2.0 if sign > 0 else np.isinf(term.at(box)) * mantissa
            return np.ldexp(np.minimum(term.at(box), cap), -exponent)

        return Term(term.dims, at, term.work)

    return SeparableScore([rescaled(term) for term in addends], sign, sign * mantissa)


def score_of(key: Key, limit: float = np.inf) -> SeparableScore:
    """A probability adds up as the logarithm of the tail that its members multiply."""
    factored, sign = key
    if isinstance(factored, FactoredSum):
        return SeparableScore(factored.terms, sign, limit)
    assert isinstance(factored, FactoredTail)
    parallel = isinstance(factored.solver, Structure) and factored.solver.kind == "parallel"
    members = members_of(factored.solver, "parallel" if parallel else "series")
    multiplied, edge = factored.down == parallel, min(max(sign * limit, 0.0), 1.0)
    with np.errstate(divide="ignore"):
        hazard = min(float(-np.log(edge) if multiplied else -np.log1p(-edge)), _VANISHING)
    direction = -sign if multiplied else sign
    # Every probability may be within the limit, or none.
    bound = np.inf if limit >= max(sign, 0) else -np.inf if limit < min(sign, 0) else direction * hazard

    def key_of(score: float) -> float:
        total = max(score * direction, 0.0)
        return sign * float(np.exp(-total) if multiplied else -np.expm1(-total))

    return SeparableScore([_hazard(member, factored.t, parallel) for member in members], direction, bound, 1.0, key_of)


def _hazard(member: Solver, t: Time, flipped: bool) -> Term:
    def at(box: Box) -> Numbers:
        p, q, _ = member.solve(box, t)
        return np.minimum(hazard_of(q, p) if flipped else hazard_of(p, q), CERTAIN)

    return Term(with_time(member.dims, t), at)


def _hazard_of_integrals(small: FactoredSum, large: Factored) -> SeparableScore:
    """A mean probability, as a hazard, which has the digits of whichever tail is the smaller."""
    assert isinstance(large, FactoredSum)

    def at(box: Box) -> Numbers:
        return np.minimum(hazard_of(terms.total(large.terms, box), terms.total(small.terms, box)), CERTAIN)

    hazard = terms.joined(at, small.terms)
    return SeparableScore([hazard], 1.0, scale=1.0, key=lambda score: -math.expm1(-max(score, 0.0)))
