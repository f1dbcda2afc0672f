"""Cumulative hazards of any law of life, read from a table: the hazard over a span of age, and the span for a hazard.

A continuous law's hazard rate is a straight line within each cell. A discrete law has no rate, and an atom where each
cell begins. The hazard of a short span is worked out within its cell, so that it keeps its digits at any age.
"""

import math

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .records import record

CELL = record("start hazard rate slope", "")
"""From the age `start`, by which the cumulative hazard is `hazard`, the rate is `rate + slope · (age − start)`.

Ages are measured from the law's origin, so that a life which cannot end at once begins at a negative age. A table ends
with a cell that is never reached.
"""

LIFE = record(
    "share boost frequency repair age saved_age pace hazard chance follows survived",
    "first_cell end_cell discrete falls repaired cell saved_cell at_risk drawn",
)
"""The life of a part, or the time between two shocks, which has `share` of the hazard in its cells.

falls                  whether its hazard rate falls with age
boost                  the factor on its hazard in the nominal trajectory
frequency              roughly how often it fails in an hour
repaired, repair       whether it is, and how many hours a long repair takes
age, cell              the present ones, and those that were saved. Its cell's atom is one that it has survived.
at_risk, pace          whether it can fail in the present step, and how fast it ages
hazard, survived       its hazard until the step must end, and until it did end
chance, follows        its shares of the forced failures, and of the failures that a forced one comes ahead of
drawn                  only of a repair: whether the one under way has been drawn again
"""


@inline
def renew(cells: np.ndarray, life: Record) -> None:
    life.age, life.cell = cells[life.first_cell].start, life.first_cell


@inline
def cell_at(cells: np.ndarray, life: Record, age: float) -> int:
    """The last cell that begins by this age, from the present one on."""
    low = life.cell
    high = low + 1 if cells[low + 1].start > age else life.end_cell - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if cells[middle].start <= age else (low, middle)
    return low


@inline
def _cell_after(cells: np.ndarray, life: Record, first: int, hazard: float) -> int:
    """The last cell that begins within so much hazard of the start of the `first`."""
    low, high = first, life.end_cell - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if cells[middle].hazard - cells[first].hazard <= hazard else (low, middle)
    return low


@inline
def _rest_of_cell(cells: np.ndarray, life: Record) -> tuple[float, float, float]:
    """The present rate, and the span and the hazard until the next cell."""
    own = cells[life.cell]
    rate = max(own.rate + own.slope * (life.age - own.start), 0.0)
    room = max(cells[life.cell + 1].start - life.age, 0.0)
    return rate, room, room * (rate + own.slope * room / 2)


@lean
def hazard_over(cells: np.ndarray, life: Record, span: float) -> tuple[float, float, int]:
    """Of a continuous law: the hazard over a span from the present age, and the rate and the cell at its end."""
    (rate, room, hazard), cell = _rest_of_cell(cells, life), life.cell
    if span < room:
        hazard = 0.0
    else:
        cell = max(cell_at(cells, life, life.age + span), cell + 1)
        hazard += cells[cell].hazard - cells[life.cell + 1].hazard
        span, rate = max(life.age + span - cells[cell].start, 0.0), cells[cell].rate
    slope = cells[cell].slope
    return hazard + span * (rate + slope * span / 2), max(rate + slope * span, 0.0), cell


@lean
def span_for(cells: np.ndarray, life: Record, hazard: float) -> tuple[float, float]:
    """The span from the present age over which there is so much hazard, and the rate at its end."""
    if life.discrete:
        return cells[_cell_after(cells, life, life.cell, hazard) + 1].start - life.age, 0.0
    (rate, _, within), cell, span = _rest_of_cell(cells, life), life.cell, 0.0
    if hazard >= within and cell + 2 < life.end_cell:
        cell = _cell_after(cells, life, life.cell + 1, hazard - within)
        hazard = hazard - within - (cells[cell].hazard - cells[life.cell + 1].hazard)
        span, rate = max(cells[cell].start - life.age, 0.0), cells[cell].rate
    if not rate:
        return span, 0.0
    # The root of a quadratic, in a form that neither cancels nor squares a tiny rate.
    growth = math.sqrt(max(1 + 2 * (cells[cell].slope / rate) * (hazard / rate), 0.0))
    return span + 2 * (hazard / rate) / (1 + growth), rate * growth
