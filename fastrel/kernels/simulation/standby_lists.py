"""The down intervals of a small standby group whose inputs are single parts, and which nothing else affects.

Such a group needs no calendar: the next event is the earliest of a few times, and the state is two bit masks. It draws
the same times, and follows the same rules, as the handlers of `transitions`. No two of its events may coincide, except
for failures at time 0.
"""

import numpy as np

from ..jit import inline, lean
from ..simd import lowest_bit
from ..types import Record
from ..variates import GAMMA, uniform
from .branches import bits_of, choose, maximum, minimum, rarely, time_of
from .calls import NO_ROOM, TOO_MANY
from .clock import NEVER, resolvable, span_of
from .interval_lists import MOST_STEPS, Intervals
from .records import record
from .samplers import LIVES, REPAIR_TIMES, Streams, next_time
from .state import State

MOST_UNITS = 16
UNIT = record("due life crew_free", "")
"""A unit's failure or the end of its repair is `due`. If the group has so many crews, one is free from `crew_free`."""


@inline
def _end_of_repair(units: np.ndarray, crews: int, time: float, span: float) -> float:
    """The first to come is served first, by the crew that is free first."""
    crew = 0
    for other in range(1, crews):
        crew = choose(units[other].crew_free < units[crew].crew_free, other, crew)
    units[crew].crew_free = maximum(time, units[crew].crew_free) + span
    return units[crew].crew_free


@lean
def standby_intervals(
    state: State, streams: Streams, spells: Intervals, units: np.ndarray, group: Record, out: int, until: float
) -> int:
    """Write the group's intervals at `out`, and add to `now.events`. Gives their number, or minus a status."""
    key, resolution, pace, salt = state.now.key, state.calendar.clock.resolution, group.pace, group.salt
    first, count, active = state.slots[group.first_slot].child, group.end_slot - group.first_slot, group.first_idle
    queue, active = state.nodes[first].crew_queue, active - group.first_slot
    crews, slack, place, events = state.queues[queue].free if queue >= 0 else 0, group.slack, out, 0
    idle, down, vacant, failed = (1 << count) - (1 << active), 0, 0, -1
    for u in range(count):
        life = next_time(streams, LIVES, first + u, key)
        units[u].due, units[u].life, units[u].crew_free = life if u < active else span_of(life, pace), life, 0.0
    while events < MOST_STEPS:
        u, earliest = 0, bits_of(units[0].due)
        for other in range(1, count):
            due = bits_of(units[other].due)
            u, earliest = choose(due < earliest, other, u), minimum(due, earliest)
        # A failure is usually followed by its own repair. The processor guesses so, and need not wait for the search.
        time = time_of(earliest)
        if failed >= 0 and not rarely(bits_of(units[failed].due) > earliest):
            u, time = failed, units[failed].due
        failed = -1
        if time > until:
            state.now.events += events
            return place - out
        if down >> u & 1:
            life = units[u].life = resolvable(next_time(streams, LIVES, first + u, key), time, resolution)
            down, slack, events = down ^ 1 << u, slack + 1, events + 1
            if rarely(vacant != 0):
                units[u].due, vacant = time + life, vacant - 1
            else:
                units[u].due, idle = time + span_of(life, pace), idle | 1 << u
            if rarely(slack == 0):
                spells.ends[place - 1] = time
            continue
        failed = u
        while True:  # unit u fails, and so does each spare whose takeover fails
            span = resolvable(next_time(streams, REPAIR_TIMES, first + u, key), time, resolution)
            units[u].due = _end_of_repair(units, crews, time, span) if queue >= 0 else time + span
            vacant, idle, down = vacant + (~idle >> u & 1), idle & ~(1 << u), down | 1 << u
            slack, events = slack - 1, events + 1
            if rarely(slack == -1):
                if place + 2 > len(spells.starts):
                    return -NO_ROOM
                spells.starts[place], spells.ends[place] = time, NEVER
                spells.start_tags[place], place = state.nodes[first + u].cause, place + 1
            if not (vacant and idle):
                break
            u, salt = lowest_bit(idle), salt + GAMMA
            if not (group.switch_fails > 0 and uniform(salt + key) < group.switch_fails):
                units[u].due = time + (units[u].life if pace == 0 else (units[u].due - time) * pace)
                idle, vacant = idle ^ 1 << u, vacant - 1
                break
    return -TOO_MANY
