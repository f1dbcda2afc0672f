"""Independent items in series and in parallel.

For two items in series, with w the failure frequency,

    p = p₁ · p₂,   q = q₂ + p₂ · q₁,   w = p₂ · w₁ + p₁ · w₂.

Nothing is subtracted, so both tails keep their precision. A parallel is the dual of a series: the same with p and q
exchanged. The members' arrays may have any shapes that broadcast together.
"""

from collections.abc import Sequence

from fastrel.laws.tails import Tails
from fastrel.space.terms import inner_first


def dual(tails: Tails) -> Tails:
    """The item with working and failing exchanged."""
    return Tails(tails.q, tails.p, tails.frequency)


def series(members: Sequence[Tails]) -> Tails:
    (p, q, frequency), *others = sorted(members, key=lambda member: inner_first(member.q))
    for other in others:
        if frequency is not None:
            frequency = other.p * frequency + other.frequency * p
        p, q = other.p * p, other.p * q
        if getattr(other.p, "shape", 0) == getattr(
            other.q, "shape", 1
        ):  # so the sum has the shape of the product, and can replace it
            q += other.q
        else:
            q = q + other.q
    return Tails(p, q, frequency)


def parallel(members: Sequence[Tails]) -> Tails:
    return dual(series([dual(member) for member in members]))
