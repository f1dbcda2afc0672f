"""Simulated time, in which rounding decides nothing.

Times within the clock's *resolution* of one another, relatively, are one instant. Two rules keep that true to the
model: sums of fixed times carry their rounding errors along, so that a million fixed cycles end where they should, and
a life or a repair that is too short for the clock still ends at a later instant than it began.
"""

import numpy as np

from ..jit import inline
from .branches import rarely

COARSE, FINE = 1e-12, 2.0**-50
"""The resolution where fixed times can add up to one instant, and where events never coincide."""
SAME = 1 + COARSE
"""The mission's last instant lasts until its time is multiplied by this."""
NEVER = 1e300
"""No clock runs this far. It is finite, and so sorts before infinity."""


@inline
def resolvable(span: float, time: float, resolution: float) -> float:
    """A span that begins at `time`, made long enough for the clock to tell its ends apart."""
    least = time * (2 * resolution)
    return least if rarely(span < least) else span


@inline
def add_span(time: float, carry: float, span: float) -> tuple[float, float]:
    """Add a span to a time, whose true value is `time + carry`, by Kahan's compensated summation."""
    step = span + carry
    total = time + step
    return total, step - (total - time) if total < np.inf else 0.0


@inline
def span_of(life: float, pace: float) -> float:
    """How long a life takes at a pace. One that is spent ends at once, even in a part that does not age."""
    if not rarely(pace != 1) or rarely(life <= 0):  # branches, lest every life wait for a division
        return life
    return life / pace if rarely(pace > 0) else np.inf
