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
from ..types import Record
from .branches import minimum
from .clock import COARSE, FINE, add_span
from .priority_queues import ENTRY, first_due_by, pop, push, set_time
from .records import record

REPAIR, FAILURE = KINDS = np.arange(2)
"""The kinds of event, in their order within an instant. FAILURE stays the last.

A REPAIR is the end of a part's repair. The target of a FAILURE is a part, or a shock, which is numbered after them.
"""

CLOCK = record("time time_carry age age_carry instant_end resolution", "pause ties pending leaves")
"""The carries are the rounding errors of the time and the age. The present instant lasts until `instant_end`. `pending`
is the size of the heap, and `leaves` that of the tournament.
"""


class Calendar(NamedTuple):
    """`carries[kind, target]` is an entry's rounding error, and `leaves[target]` its place among the `failures`.

    `tied` is room to work in.
    """

    clock: Record
    failures: np.ndarray
    heap: np.ndarray
    carries: np.ndarray
    leaves: np.ndarray
    tied: np.ndarray


def leaves_for(targets: int) -> int:
    """The size of a tournament that holds so many targets."""
    return 1 << max(targets - 1, 0).bit_length()


def empty_calendar(targets: int, pause: bool, ties: bool) -> Calendar:
    """A calendar at time 0. With `pause`, the system does not age while it is down."""
    size = leaves_for(targets)
    clock = np.array([(0, 0, 0, 0, 0, COARSE if ties else FINE, pause, ties, 0, size)], CLOCK)[0]
    failures, heap = np.zeros(2 * size, ENTRY), np.zeros(FAILURE * targets + 1, ENTRY)
    failures["time"], failures["target"][size:], heap["time"] = np.inf, np.arange(size), np.inf
    leaves = np.arange(size, size + targets, dtype=np.int32)
    return Calendar(clock, failures, heap, np.zeros((len(KINDS), targets)), leaves, np.zeros_like(heap))


@inline
def restart(calendar: Calendar, leaves: int) -> None:
    """Go back to time 0, with no entries. The caller then enters the first failures, and plays the tournament."""
    clock = calendar.clock
    clock.time = clock.time_carry = clock.age = clock.age_carry = clock.instant_end = 0.0
    clock.pending, clock.leaves, calendar.heap[0].time = 0, leaves, np.inf
    for leaf in range(leaves, 2 * leaves):
        calendar.failures[leaf].time = np.inf


@inline
def _add(calendar: Calendar, time: float, kind: int, target: int) -> None:
    """Add to the heap. An entry of the present instant gets a negative time, which ranks it by kind and target."""
    clock = calendar.clock
    if clock.ties and time <= clock.instant_end:
        time = (kind - FAILURE) * 2.0**32 + target
    push(calendar.heap, clock.pending, time, kind, target)
    clock.pending += 1


@inline
def schedule(calendar: Calendar, kind: int, target: int, span: float) -> None:
    """Enter an event `span` hours from now. A failure replaces the target's last. Cancel any other kind first."""
    clock = calendar.clock
    start, carry = (clock.age, clock.age_carry) if kind == FAILURE else (clock.time, clock.time_carry)
    due = start + span
    if clock.ties:
        due, calendar.carries[kind, target] = add_span(start, carry, span)
    if kind == FAILURE:
        set_time(calendar.failures, calendar.leaves[target], target, due)
    else:
        _add(calendar, due, kind, target)


@inline
def cancel(calendar: Calendar, kind: int, target: int) -> None:
    """Remove the target's entry of this kind, if it has one. The heap has no index, and is searched."""
    if kind == FAILURE:
        set_time(calendar.failures, calendar.leaves[target], target, np.inf)
        return
    for place in range(calendar.clock.pending):
        if calendar.heap[place].kind == kind and calendar.heap[place].target == target:
            push(calendar.heap, place, -np.inf, kind, target)
            take_from_heap(calendar)
            return


@inline
def until_failure(calendar: Calendar, target: int) -> float:
    """How much the system must age before the target's failure, which is 0 for one of the present instant."""
    clock = calendar.clock
    left = calendar.failures[calendar.leaves[target]].time - clock.age
    left += calendar.carries[FAILURE, target] - clock.age_carry
    return left if left > clock.time * clock.resolution else 0.0


@inline
def next_instant(calendar: Calendar, paused: bool) -> float:
    """The time of the earliest entry. No failure comes while the system is `paused`."""
    clock, time = calendar.clock, calendar.heap[0].time
    return time if paused else minimum(calendar.failures[1].time + (clock.time - clock.age), time)


@inline
def instant_is_over(calendar: Calendar) -> bool:
    return next_instant(calendar, np.bool_(False)) > calendar.clock.instant_end


@inline
def advance(calendar: Calendar, time: float, paused: bool) -> None:
    """Move the clock on to the `next_instant`, which is at `time`."""
    clock, first = calendar.clock, calendar.heap[0]
    if time == first.time:
        carry = calendar.carries[first.kind, first.target] if clock.ties else 0.0
        if not clock.pause:
            clock.age, clock.age_carry = time, carry
        elif not paused:
            span = (time - clock.time) + (carry - clock.time_carry)
            clock.age, clock.age_carry = add_span(clock.age, clock.age_carry, span)
        clock.time, clock.time_carry = time, carry
    else:
        advance_to_failure(calendar)
    clock.instant_end = clock.time * (1 + clock.resolution)
    if clock.ties:
        _rank_ties(calendar)


@inline
def advance_to_failure(calendar: Calendar) -> None:
    """Set the time and the age to those of the earliest failure."""
    clock, failure = calendar.clock, calendar.failures[1]
    age, carry = failure.time, calendar.carries[FAILURE, failure.target] if clock.ties else 0.0
    if clock.pause:
        span = (age - clock.age) + (carry - clock.age_carry)
        clock.time, clock.time_carry = add_span(clock.time, clock.time_carry, span)
    else:
        clock.time, clock.time_carry = age, carry
    clock.age, clock.age_carry = age, carry


@inline
def advance_by(calendar: Calendar, span: float) -> None:
    """Let a span go by in a working system. No entry may be due in it, or in the instant at its end."""
    clock = calendar.clock
    if clock.ties:
        clock.time, clock.time_carry = add_span(clock.time, clock.time_carry, span)
        clock.age, clock.age_carry = add_span(clock.age, clock.age_carry, span)
    else:
        clock.time, clock.age = clock.time + span, clock.age + span
    clock.instant_end = clock.time * (1 + clock.resolution)


@lean
def _rank_ties(calendar: Calendar) -> None:
    count, tied = 0, calendar.tied
    while calendar.heap[0].time <= calendar.clock.instant_end:
        tied[count].kind, tied[count].target = take_from_heap(calendar)
        count += 1
    for place in range(count):
        _add(calendar, 0.0, tied[place].kind, tied[place].target)


@inline
def take_from_heap(calendar: Calendar) -> tuple[int, int]:
    """Remove the earliest entry that is no failure, and give its kind and target."""
    calendar.clock.pending -= 1
    return pop(calendar.heap, calendar.clock.pending + 1)


@inline
def take(calendar: Calendar) -> tuple[int, int]:
    """The kind and target of the present instant's next entry.

    A failure is left for its handler to cancel or to schedule anew, which spares a pass through the tournament.
    """
    clock = calendar.clock
    if calendar.heap[0].time <= clock.instant_end:
        return take_from_heap(calendar)
    if clock.ties:
        return FAILURE, first_due_by(calendar.failures, clock.leaves, clock.age + clock.time * clock.resolution)
    return FAILURE, calendar.failures[1].target
