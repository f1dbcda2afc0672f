"""The pair of probabilities that every solver gives."""

from typing import Any, NamedTuple


class Tails(NamedTuple):
    """Arrays that broadcast together: the chance of working and of not, each to full relative precision.

    `flux` is the expected number of failures per hour, where it was asked for.
    """

    p: Any
    q: Any
    flux: Any = None
