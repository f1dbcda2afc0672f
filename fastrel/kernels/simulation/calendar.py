"""The event calendar: what will happen, to which target, and when.

An entry is (time, kind, target), and a target has at most one entry of each kind. Entries leave in order of time. Those
of one instant (see `clock`) leave in the order of their kinds, and then of their targets. That order is kept where the
clock has `ties`; in any other model, events coincide only by accident.

There are two time scales. A failure is due at an *age* of the system, which stands still while the system is paused.
Every other kind is due at a *time*, which always runs. Failures are kept in a tournament, since nearly every part has
one and standby moves them often. The other kinds share a heap.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from .clock import COARSE, FINE, add_span
from .priority_queues import ENTRY, first_due_by, leaf, pop, push, set_time
from .records import record

REPAIR, FAILURE = KINDS = np.arange(2)
"""The kinds of event, in their order within an instant. FAILURE stays the last.

A REPAIR is the end of a part's repair. The target of a FAILURE is a part, or a shock, which is numbered after them.
"""

CLOCK = record("time time_carry age age_carry instant_end resolution", "pause ties pending")
"""The carries are the rounding errors of the time and the age. The present instant lasts until `instant_end`, and
`pending` is the size of the heap.
"""


class Calendar(NamedTuple):
    """`clock` is one record. `carries[kind, target]` is an entry's rounding error, and `tied` is room to work in."""

    clock: np.ndarray
    failures: np.ndarray
    heap: np.ndarray
    carries: np.ndarray
    tied: np.ndarray


def empty_calendar(targets: int, pause: bool, ties: bool) -> Calendar:
    """A calendar at time 0. With `pause`, the system does not age while it is down."""
    clock = np.array([(0, 0, 0, 0, 0, COARSE if ties else FINE, pause, ties, 0)], CLOCK)
    size = 1 << (targets - 1).bit_length()
    failures, heap = np.zeros(2 * size, ENTRY), np.zeros(FAILURE * targets + 1, ENTRY)
    failures["time"], failures["target"][size:], heap["time"] = np.inf, np.arange(size), np.inf
    failures["kind"] = FAILURE
    return Calendar(clock, failures, heap, np.zeros((len(KINDS), targets)), np.zeros_like(heap))


@inline
def _add(calendar: Calendar, time: float, kind: int, target: int) -> None:
    """Add to the heap. An entry of the present instant gets a negative time, which ranks it by kind and target."""
    clock = calendar.clock[0]
    if clock.ties and time <= clock.instant_end:
        time = (kind - FAILURE) * 2.0**32 + target
    push(calendar.heap, clock.pending, time, kind, target)
    clock.pending += 1


@inline
def schedule(calendar: Calendar, kind: int, target: int, span: float) -> None:
    """Enter an event `span` hours from now. A failure replaces the target's last. Cancel any other kind first."""
    clock = calendar.clock[0]
    start, carry = (clock.age, clock.age_carry) if kind == FAILURE else (clock.time, clock.time_carry)
    due = start + span
    if clock.ties:
        due, calendar.carries[kind, target] = add_span(start, carry, span, True)
    if kind == FAILURE:
        set_time(calendar.failures, target, due)
    else:
        _add(calendar, due, kind, target)


@inline
def cancel(calendar: Calendar, kind: int, target: int) -> None:
    """Remove the target's entry of this kind, if it has one. The heap has no index, and is searched."""
    if kind == FAILURE:
        set_time(calendar.failures, target, np.inf)
        return
    for place in range(calendar.clock[0].pending):
        if calendar.heap[place].kind == kind and calendar.heap[place].target == target:
            push(calendar.heap, place, -np.inf, kind, target)
            take_from_heap(calendar)
            return


@inline
def until_failure(calendar: Calendar, target: int) -> float:
    """How much the system must age before the target's failure, which is 0 for one of the present instant."""
    clock = calendar.clock[0]
    left = leaf(calendar.failures, target).time - clock.age + (calendar.carries[FAILURE, target] - clock.age_carry)
    return left if left > clock.time * clock.resolution else 0.0


@inline
def next_instant(calendar: Calendar, paused: bool) -> float:
    """The time of the earliest entry. No failure comes while the system is `paused`."""
    clock, time = calendar.clock[0], calendar.heap[0].time
    return time if paused else min(calendar.failures[1].time + (clock.time - clock.age), time)


@inline
def instant_is_over(calendar: Calendar) -> bool:
    return next_instant(calendar, np.bool_(False)) > calendar.clock[0].instant_end


@inline
def advance(calendar: Calendar, time: float, paused: bool) -> None:
    """Move the clock on to the `next_instant`, which is at `time`."""
    clock, first, failure, carry = calendar.clock[0], calendar.heap[0], calendar.failures[1], 0.0
    if clock.ties:
        entry = first if time == first.time else failure
        carry = calendar.carries[entry.kind, entry.target]
    if not clock.pause:
        clock.time, clock.time_carry, clock.age, clock.age_carry = time, carry, time, carry
    elif time == first.time:
        if not paused:
            span = (time - clock.time) + (carry - clock.time_carry)
            clock.age, clock.age_carry = add_span(clock.age, clock.age_carry, span, True)
        clock.time, clock.time_carry = time, carry
    else:
        span = (failure.time - clock.age) + (carry - clock.age_carry)
        clock.time, clock.time_carry = add_span(clock.time, clock.time_carry, span, True)
        clock.age, clock.age_carry = failure.time, carry
    clock.instant_end = clock.time * (1 + clock.resolution)
    if clock.ties:
        _rank_ties(calendar)


@lean
def _rank_ties(calendar: Calendar) -> None:
    count = 0
    while calendar.heap[0].time <= calendar.clock[0].instant_end:
        calendar.tied[count].kind, calendar.tied[count].target = take_from_heap(calendar)
        count += 1
    for entry in calendar.tied[:count]:
        _add(calendar, 0.0, np.int64(entry.kind), np.int64(entry.target))


@inline
def take_from_heap(calendar: Calendar) -> tuple[int, int]:
    """Remove the earliest entry that is no failure, and give its kind and target."""
    calendar.clock[0].pending -= 1
    return pop(calendar.heap, calendar.clock[0].pending + 1)


@inline
def take(calendar: Calendar) -> tuple[int, int]:
    """The kind and target of the present instant's next entry.

    A failure is left for its handler to cancel or to schedule anew, which spares a pass through the tournament.
    """
    clock = calendar.clock[0]
    if calendar.heap[0].time <= clock.instant_end:
        return take_from_heap(calendar)
    if clock.ties:
        return FAILURE, first_due_by(calendar.failures, clock.age + clock.time * clock.resolution)
    return FAILURE, np.int64(calendar.failures[1].target)
