"""Repairs from the far tail of their law, for standby groups whose spares age.

A spare that begins new may have next to no hazard during a usual repair. Its group then fails only in a repair that
hardly any draw would give. So the repair's threshold, as `competing_risks` has it, is drawn from a mixture of
exponential laws with long means.
"""

import math

from ..jit import lean
from ..types import Record
from .calendar import REPAIR, cancel, schedule
from .clock import resolvable
from .competing_risks import Lives
from .cycles import next_uniform
from .hazard_tables import span_for
from .state import State

_LONG, _VERY_LONG = 4.0, 16.0  # the means of the threshold
_LONG_SHARE, _VERY_LONG_SHARE = 0.35, 0.25


@lean
def lengthen_repairs(state: State, lives: Lives, cycle: Record, bias: float) -> float:
    """Draw again each such repair that the last event began, with this much bias. Returns the likelihood ratio."""
    calendar, ratio, place = state.calendar, 1.0, 0
    long, very_long = bias * _LONG_SHARE, bias * _VERY_LONG_SHARE
    while place < calendar.clock.pending:
        part, place = calendar.heap[place].target, place + 1
        repair = lives.repairs[part]
        if repair.share and not repair.drawn:
            repair.drawn = 1
            if bias:
                u = next_uniform(cycle)
                mean = _LONG if u < long else _VERY_LONG if u < long + very_long else 1.0
                threshold = -mean * math.log(next_uniform(cycle))
                longer = long / _LONG * math.exp(threshold * (1 - 1 / _LONG))
                longer += very_long / _VERY_LONG * math.exp(threshold * (1 - 1 / _VERY_LONG))
                ratio /= 1 - long - very_long + longer
                span = span_for(lives.cells, repair, threshold)[0]
                cancel(calendar, REPAIR, part)
                schedule(calendar, REPAIR, part, resolvable(span, calendar.clock.time, calendar.clock.resolution))
                place = 0  # since the heap has changed its order
    return ratio
