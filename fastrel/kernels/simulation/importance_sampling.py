"""The engine of `--rare`: importance sampling with splitting, for parts with exponential lives.

A mission is a chain of cycles, each from a failure in a sound system until it is sound again. The *nominal* trajectory
follows the true laws. As each cycle begins, a *copy* splits off and runs that one cycle with failures made likely, and
only the copies' outages count, each times its likelihood ratio. So no ratio spans more than one cycle, however long the
mission is (Goyal, Shahabuddin, Heidelberger, Nicola and Glynn, 1992).

Where repairs are short, hardly any cycle is under way as the mission ends. So the state at the end has one more copy,
the *final* one, whose cycle is made to begin a short lead before. The two ways of drawing a cycle share its weight in
proportion to their densities, which is the balance heuristic of Veach and Guibas (1995).

Repairs in a copy are biased to be long, so that no weight depends on a rare long one being drawn.

The calendar gives the repairs, and `biasing` chooses the failures from their rates. Each cycle sets the clock back to
0, so that a repair keeps its digits however late it comes.
"""

import math

import numpy as np

from ..jit import inline, lean
from ..types import Record
from ..variates import GAMMA, mix
from .biasing import bias_for, choose_failure, early_share, failure_chance, failures_needed, total_rate
from .calendar import FAILURE, take_from_heap
from .calls import FILLED, PAUSED, TOO_MANY
from .cycles import (
    AFTERWARDS,
    COPY,
    FINAL,
    LEAD_IN,
    MATTERS,
    NOMINAL,
    OVER,
    Splitting,
    interpolate,
    judge,
    lead_density,
    next_uniform,
)
from .records import by_reference, copy_row
from .samplers import Streams, begin_streams, trajectory_key
from .state import CURRENT, INITIAL, SAVED, State
from .statistics import EVENTS, Statistics, add_depth, open_row
from .transitions import apply_event

_LATE = 0.3  # with a final copy, the share of the last forced failures that come a lead before the end


@lean
def _open_cycle(state: State, work: Splitting, role: int) -> None:
    """Begin a cycle in a sound state, with a failure at its time 0."""
    now, clock, cycle = state.now, state.calendar.clock, work.cycle[0]
    if role == COPY:
        copy_row(state.memory, CURRENT, SAVED)
    cycle.role, cycle.began, cycle.fails, cycle.failed, cycle.needed = role, -1.0, 1, 0, 0
    cycle.total = total_rate(state, work.hazards.rates)
    clock.time, now.weight, now.bias, now.reach = 0.0, 1.0, role in (COPY, FINAL), cycle.left
    now.key = cycle.key + GAMMA * mix(cycle.counter)  # takeovers are keyed by their count, which a saved state rewinds
    if now.bias:
        by_nominal, by_final = cycle.total / cycle.forced, lead_density(work, cycle.left)
        cycle.base, cycle.share = cycle.forced, by_nominal / (by_nominal + by_final)


@lean
def _next_cycle(state: State, work: Splitting, horizon: float) -> None:
    """Follow a cycle that has ended with the next, or set the role to OVER."""
    clock, cycle = state.calendar.clock, work.cycle[0]
    role = np.int64(cycle.role)
    if role == COPY:
        copy_row(state.memory, SAVED, CURRENT)
        _open_cycle(state, work, NOMINAL)
        return
    cycle.role, cycle.left = OVER, cycle.left - clock.time
    if role == NOMINAL:
        if cycle.left >= 0:
            cycle.left += math.log(next_uniform(cycle)) / total_rate(state, work.hazards.rates)
        if cycle.left >= 0:
            _open_cycle(state, work, COPY)
        elif len(work.leads):
            copy_row(state.memory, INITIAL, CURRENT)
            cycle.lead = interpolate(work.chances, work.leads, next_uniform(cycle))
            role, cycle.left = LEAD_IN, max(horizon - cycle.lead, 0.0)
    if role == LEAD_IN and cycle.left >= 0:  # there is no final copy if the lead-in ends in the middle of a cycle
        cycle.left += math.log(next_uniform(cycle)) / total_rate(state, work.hazards.rates)
        if cycle.left < 0:
            role, cycle.left = FINAL, cycle.lead
        _open_cycle(state, work, role)


@inline
def _draw_wait(state: State, work: Splitting, u: float, natural: float, late: float) -> tuple[float, float]:
    """The hours until a failure that comes within its window, and the density of that choice over the true one.

    The share `late` of them come a lead before the end, so that a short repair can end after a long one has begun.
    """
    now, clock, cycle = state.now, state.calendar.clock, work.cycle[0]
    needed, total = cycle.needed, cycle.total
    window = min(state.calendar.heap[0].time, cycle.left) - clock.time
    early = (1 - late) * early_share(needed, total * window, now.bias)
    within = interpolate(work.leads, work.chances, window) if late else 1.0
    if u < late:
        wait = max(window - interpolate(work.chances, work.leads, u / late * within), 0.0)
    elif u < late + early:
        wait = -window * math.expm1(math.log1p(-(u - late) / early) / needed)
    else:
        wait = min(-math.log1p(-(u - late - early) / (1 - late - early) * natural) / total, window)
    biased = early * needed / window * (1 - wait / window) ** (needed - 1) if early else 0.0
    biased += late * lead_density(work, window - wait) / within if late else 0.0
    density = 1 - late - early + (biased * natural / total * math.exp(total * wait) if biased else 0.0)
    return wait, density


@inline
def _draw_next_event(state: State, work: Splitting) -> None:
    """Set the clock to the next event, and say in the cycle whether it is a failure."""
    now, clock, cycle, repair = state.now, state.calendar.clock, work.cycle[0], state.calendar.heap[0]
    total = cycle.total = total_rate(state, work.hazards.rates)
    natural = chance = -math.expm1(-total * (min(repair.time, cycle.left) - clock.time))
    now.bias = 0.0
    least = MATTERS if cycle.failed else 0.0  # a copy whose weight has underflowed can add nothing
    if cycle.role in (COPY, FINAL) and cycle.began < 0 and natural > 0 and now.weight > least:
        cycle.needed = failures_needed(state)
        now.bias = bias_for(state, total, cycle.left, now.weight, cycle.needed)
        now.bias = min(now.bias, AFTERWARDS if cycle.failed else 1.0)
        last = not cycle.failed and (now.down == 1 or repair.time > cycle.left)  # no other way to an outage
        chance = 1.0 if last else failure_chance(natural, now.bias, now.weight, cycle.needed)
    u = next_uniform(cycle)
    cycle.fails = u < chance
    if cycle.fails:
        late = _LATE if now.bias and repair.time > cycle.left and len(work.leads) else 0.0
        wait, density = _draw_wait(state, work, u / chance, natural, late)
        now.weight *= natural / chance / density
        clock.time += wait
    else:
        now.weight *= (1 - natural) / (1 - chance)
        clock.time = repair.time


@inline
def _begin(state: State, streams: Streams, work: Splitting, key: np.uint64, horizon: float) -> None:
    """The first failure is forced into the mission, since a mission without one adds nothing."""
    cycle = work.cycle[0]
    copy_row(state.memory, INITIAL, CURRENT)
    begin_streams(streams, key)
    cycle.key, cycle.counter, cycle.events, cycle.sound, cycle.role = key, mix(key), 0, 1, OVER
    total = total_rate(state, work.hazards.rates)
    cycle.forced = -math.expm1(-total * horizon)
    if cycle.forced:
        cycle.left = max(horizon + math.log1p(-next_uniform(cycle) * cycle.forced) / total, 0.0)
        _open_cycle(state, work, COPY)


@lean
def run_rare(state: State, streams: Streams, work: Splitting, stats: Statistics, call: Record) -> int:
    """Fill rows with weighted sums, as `calls` describes."""
    return _fill_rows(by_reference(state), by_reference(streams), work, by_reference(stats), by_reference(call))


@inline
def _fill_rows(state: State, streams: Streams, work: Splitting, stats: Statistics, call: Record) -> int:
    now, clock, cycle = state.now, state.calendar.clock, work.cycle[0]
    horizon, budget = stats.terms.horizon, call.budget
    scan = 8 + len(state.nodes) + len(state.slots)  # the steps that it takes to look at every rate and block
    for row in range(call.row, call.rows):
        call.row = row
        if not call.begun:
            _begin(state, streams, work, trajectory_key(call, row), horizon)
            open_row(stats, row)
            call.begun, budget = 1, budget - scan
        while cycle.role != OVER and budget > 0:
            now.steps, now.stretch = 0, 1.0
            if cycle.fails:
                u = next_uniform(cycle)
                kind, target = FAILURE, choose_failure(state, work.hazards, cycle.total, cycle.needed, u)
            else:
                kind, target = take_from_heap(state.calendar)
            cycle.events += apply_event(state, streams, kind, target)
            if kind == FAILURE and cycle.role == COPY and state.nodes[now.top].up:
                add_depth(stats, EVENTS, now.down, cycle.base * now.weight)
            budget -= scan + now.steps
            judge(state, cycle, stats, row)
            now.weight *= now.stretch
            if now.down:
                _draw_next_event(state, work)
            if clock.time > cycle.left and cycle.began >= 0:
                judge(state, cycle, stats, row)
            if clock.time > cycle.left or not now.down:
                _next_cycle(state, work, horizon)
        if cycle.events > call.most_events:
            return TOO_MANY
        if budget <= 0:
            return PAUSED
        call.begun, stats.rows[EVENTS, row] = 0, cycle.events
    return FILLED
