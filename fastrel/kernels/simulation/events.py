"""The general engine: trajectories of any system, by next-event simulation.

It takes the entries of one instant from the calendar and applies each, and only then judges whether the system is up.
So an outage of no length is none, and two that touch are one. The loop knows nothing of the kinds of event, which are
in `transitions`.
"""

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .calendar import advance, instant_is_over, next_instant, take
from .calls import FILLED, PAUSED, TOO_MANY
from .clock import NEVER, SAME
from .priority_queues import leaf, play_all
from .records import record
from .samplers import LIVES, Streams, begin_streams, next_time, trajectory_key
from .state import CHANGED_PARTS, CURRENT, INITIAL, State, copy_state
from .statistics import FIRST_FAILURE, Statistics, add_device_loss, add_outage, close_row, open_row
from .transitions import apply_event, span_of

LOGGED = record("time", "row part up system_up")
"""An entry of the log: one part's change."""


@inline
def _begin(state: State, streams: Streams, key: np.uint64) -> None:
    """Make everything new, and enter the first events."""
    copy_state(state.memory, INITIAL, CURRENT)
    begin_streams(streams, key)
    now, failures = state.now[0], state.calendar.failures
    now.key, now.steps = key, (state.memory.shape[1] >> 2) + len(streams.times)
    for number in range(now.parts):
        part = state.nodes[number]
        part.life = next_time(streams, LIVES, number, key)
        leaf(failures, number).time = span_of(part.life, part.pace)
    for shock in range(now.parts, now.parts + len(state.shocks)):
        leaf(failures, shock).time = next_time(streams, LIVES, shock, key)
    play_all(state.calendar.failures)


@inline
def _pass_mission_end(state: State, stats: Statistics, row: int) -> None:
    """Count what is under way as the mission ends. In an instant after that, only a first failure counts."""
    now = state.now[0]
    if now.mission_events < 0:
        now.mission_events = now.events
        if now.outage_start >= 0:
            add_outage(stats, row, now.key, now.outage_start, np.inf, now.outage_cause)
        for part in state.nodes[: now.parts if stats.terms[0].by_device else 0]:
            if not part.up:
                add_device_loss(stats, row, now.key + part.salt, part.failed_at, np.inf)
    if now.outage_start >= 0:
        stats.rows[FIRST_FAILURE, row] = min(stats.rows[FIRST_FAILURE, row], now.outage_start)


@inline
def _record_changes(state: State, count: int, log: np.ndarray, stats: Statistics, call: Record) -> None:
    """Log the parts that an event has changed, and charge for each that is back in service."""
    now, time, terms = state.now[0], state.calendar.clock[0].time, stats.terms[0]
    for number in state.stacks[CHANGED_PARTS, :count]:
        part = state.nodes[number]
        if terms.by_device and part.up:
            add_device_loss(stats, np.int64(call.row), now.key + part.salt, part.failed_at, time)
        if len(log):
            entry, call.logged = log[call.logged], call.logged + 1
            entry.time, entry.row, entry.part = min(time, terms.horizon), call.row, number
            entry.up, entry.system_up = part.up, state.nodes[now.top].up


@lean
def run_events(state: State, streams: Streams, log: np.ndarray, stats: Statistics, call: Record) -> int:
    """Fill rows, as `calls` describes. A `log` that is not empty must have room for a budget and one more event."""
    calendar, now, terms, budget = state.calendar, state.now[0], stats.terms[0], call.budget
    clock, top, horizon = calendar.clock[0], state.nodes[now.top], terms.horizon * SAME
    by_part = terms.by_device != 0 or len(log) > 0
    now.steps = call.logged = 0
    for row in range(call.row, stats.rows.shape[1]):
        if not call.begun:
            _begin(state, streams, trajectory_key(call, row))
            open_row(stats, row)
            call.row, call.begun = row, 1
        while now.steps < budget:
            if instant_is_over(calendar):
                if not top.up and now.outage_start < 0:
                    now.outage_start, now.outage_cause = clock.time, now.cause
                elif top.up and now.outage_start >= 0:
                    add_outage(stats, row, now.key, now.outage_start, clock.time, now.outage_cause)
                    now.outage_start = -1.0
                paused = clock.pause != 0 and not top.up
                time = next_instant(calendar, paused)
                if time > horizon:
                    _pass_mission_end(state, stats, row)
                    if not call.until_failure or stats.rows[FIRST_FAILURE, row] < np.inf or time > NEVER:
                        call.begun = 0
                        break
                advance(calendar, time, paused)
            kind, target = take(calendar)
            count = apply_event(state, streams, kind, target)
            if by_part and now.mission_events < 0:
                _record_changes(state, count, log, stats, call)
        if now.events + now.misses > call.most_events:
            return TOO_MANY
        if call.begun:
            return PAUSED
        close_row(stats, row, now.mission_events)
        budget -= now.steps
    return FILLED
