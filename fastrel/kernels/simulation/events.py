"""The general engine: trajectories of any system, by next-event simulation.

It takes the entries of one instant from the calendar and applies each, and only then judges whether the system is up.
So an outage of no length is none, and two that touch are one. The loop knows nothing of the kinds of event, which are
in `transitions`.

It follows the state's modules one after the other, each from time 0. Either the one module is the whole system, whose
outages go to the statistics, or the outages of each are listed for the interval engine to merge.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .branches import minimum
from .calendar import advance, instant_is_over, next_instant, restart, take
from .calls import FILLED, PAUSED, TOO_MANY
from .clock import NEVER, SAME, span_of
from .lone_failures import pass_lone_failures
from .priority_queues import play_all
from .records import by_reference, copy_row, record
from .samplers import LIVES, Streams, begin_streams, next_time, trajectory_key
from .state import CURRENT, INITIAL, State
from .statistics import EVENTS, FIRST_FAILURE, Statistics, add_device_loss, add_outage, close_row, open_row
from .transitions import apply_event

LOGGED = record("time", "row part up system_up")
"""One part's change."""
OUTAGE = record("start end", "row node cause")
"""An outage of the module whose top is `node`."""


class Logs(NamedTuple):
    """At most one of these is not empty. It has room for a budget and one more event."""

    changes: np.ndarray
    outages: np.ndarray


@inline
def _begin_module(state: State, streams: Streams, module: Record) -> None:
    """Enter the first events of a module in which everything is new."""
    now, calendar = state.now, state.calendar
    now.top, now.down, now.outage_start, now.mission_events = module.top, 0, -1.0, -1
    restart(calendar, module.leaves)
    parts = module.end_part - module.first_part
    for place in range(parts + module.end_shock - module.first_shock):
        target = module.first_part + place if place < parts else module.first_shock + place - parts
        first, time = calendar.failures[module.leaves + place], next_time(streams, LIVES, target, now.key)
        if place < parts:
            state.nodes[target].life, time = time, span_of(time, state.nodes[target].pace)
        first.time, first.target = time, target
    play_all(calendar.failures, module.leaves)


@lean
def _end_outage(now: Record, end: float, logs: Logs, stats: Statistics, call: Record) -> None:
    if len(logs.outages):
        entry, call.logged = logs.outages[call.logged], call.logged + 1
        entry.start, entry.end, entry.row, entry.node = now.outage_start, end, call.row, now.top
        entry.cause = now.outage_cause
    else:
        add_outage(stats, call.row, now.key, now.outage_start, end, now.outage_cause)


@inline
def _pass_mission_end(state: State, logs: Logs, stats: Statistics, call: Record) -> None:
    """Count what is under way as the mission ends. In an instant after that, only a first failure counts."""
    now = state.now
    if now.mission_events < 0:
        now.mission_events = now.events
        if now.outage_start >= 0:
            _end_outage(now, NEVER, logs, stats, call)
        for number in range(now.parts if stats.terms.by_device else 0):
            part = state.nodes[number]
            if not part.up:
                add_device_loss(stats, call.row, now.key + part.salt, part.failed_at, NEVER)
    if call.until_failure and now.outage_start >= 0:
        stats.rows[FIRST_FAILURE, call.row] = minimum(stats.rows[FIRST_FAILURE, call.row], now.outage_start)


@lean
def _record_changes(state: State, count: int, log: np.ndarray, stats: Statistics, call: Record) -> None:
    """Log the parts that an event has changed, and charge for each that is back in service."""
    now, time = state.now, state.calendar.clock.time
    for place in range(count):
        part = state.nodes[state.changed_parts[place]]
        if stats.terms.by_device and part.up:
            add_device_loss(stats, call.row, now.key + part.salt, part.failed_at, time)
        if len(log):
            entry, call.logged = log[call.logged], call.logged + 1
            entry.time, entry.row, entry.part = minimum(time, stats.terms.horizon), call.row, state.changed_parts[place]
            entry.up, entry.system_up = part.up, state.nodes[now.top].up


@inline
def _follow(state: State, streams: Streams, logs: Logs, stats: Statistics, call: Record) -> bool:
    """Go on with the present module, and say whether it came to its end within the budget."""
    calendar, now, horizon = state.calendar, state.now, stats.terms.horizon * SAME
    clock, top, logged = calendar.clock, state.nodes[now.top], len(logs.changes) > 0
    while now.steps < call.budget:
        if instant_is_over(calendar):
            if not top.up and now.outage_start < 0:
                now.outage_start, now.outage_cause = clock.time, now.cause
            elif top.up and now.outage_start >= 0:
                _end_outage(now, clock.time, logs, stats, call)
                now.outage_start = -1.0
            until = horizon if now.mission_events < 0 else NEVER
            if not (now.down or logged) and pass_lone_failures(state, streams, stats, call, until):
                break
            paused = clock.pause != 0 and not top.up
            time = next_instant(calendar, paused)
            if time > horizon:
                _pass_mission_end(state, logs, stats, call)
                if not call.until_failure or stats.rows[FIRST_FAILURE, call.row] < np.inf or time > NEVER:
                    return True
            advance(calendar, time, paused)
        kind, target = take(calendar)
        count = apply_event(state, streams, kind, target)
        if (logged or stats.terms.by_device) and now.mission_events < 0:
            _record_changes(state, count, logs.changes, stats, call)
    return False


@inline
def _fill_rows(state: State, streams: Streams, logs: Logs, stats: Statistics, call: Record) -> int:
    now = state.now
    now.steps = call.logged = 0
    while call.row < call.rows:
        ended = not call.begun
        if ended:
            steps, key = now.steps + len(state.nodes) * 3 + len(streams.times), trajectory_key(call, call.row)
            copy_row(state.memory, INITIAL, CURRENT)
            begin_streams(streams, key)
            open_row(stats, call.row)
            now.key, now.steps, now.module, call.begun = key, steps, -1, 1
        while not ended or now.module + 1 < len(state.modules):
            if ended:
                now.module += 1
                _begin_module(state, streams, state.modules[now.module])
            ended = _follow(state, streams, logs, stats, call)
            if now.events + now.misses > call.most_events:
                return TOO_MANY
            if not ended:
                return PAUSED
        stats.rows[EVENTS, call.row] = now.mission_events
        if not len(logs.outages):
            close_row(stats, call.row)
        call.row, call.begun = call.row + 1, 0
    return FILLED


@lean
def run_events(state: State, streams: Streams, logs: Logs, stats: Statistics, call: Record) -> int:
    """Fill rows, as `calls` describes. If it lists the outages of modules, a row gets only its events."""
    return _fill_rows(
        by_reference(state), by_reference(streams), by_reference(logs), by_reference(stats), by_reference(call)
    )
