"""Independent items in series and in parallel."""

from collections.abc import Sequence

from fastrel.laws.tails import Tails
from fastrel.space.terms import inner_first


def flipped(tails: Tails) -> Tails:
    return Tails(tails.q, tails.p, tails.frequency)


def series(members: Sequence[Tails]) -> Tails:
    (p, q, frequency), *others = sorted(members, key=lambda member: inner_first(member.q))
    for other in others:
        if frequency is not None:
            frequency = other.p * frequency + other.frequency * p
        p, q = other.p * p, other.p * q + other.q
    return Tails(p, q, frequency)


def parallel(members: Sequence[Tails]) -> Tails:
    return flipped(series([flipped(member) for member in members]))
