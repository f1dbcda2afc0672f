"""The rule that rounding decides nothing: when two values, or two times, count as the same."""

from fractions import Fraction

from .arrays import Numbers

TOLERANCE = 1e-12
"""Values this close, relative to the smaller tail for probabilities, are equal."""

_MILLISECONDS = 3_600_000


def just_after(t: Numbers) -> Numbers:
    """The latest time that is the same instant as t. A jump at an instant counts, however its time was rounded."""
    return t * (1 + TOLERANCE)


def as_typed(hours: float) -> Fraction:
    """The exact time that a number of hours was rounded from, if that was a decimal in any unit of time."""
    return Fraction(f"{hours * _MILLISECONDS:.15g}") / _MILLISECONDS
