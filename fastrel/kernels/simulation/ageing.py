"""The engine of `--rare` for lives of any law: importance sampling with splitting, in which every part has an age.

As in `importance_sampling`, a nominal trajectory goes from cycle to cycle, and only the outages of its copies count.
Here the time at which a cycle begins decides the hazards in it. So a copy splits off as soon as the system is sound,
draws its own first failure by `forcing`, and runs until it is sound again. Its mean is what the next cycle adds.

A system is *sound* when it works and no repair is under way, though parts that are never repaired may be down. A
failure changes the ages and may leave such a part down, and so it matters to the later cycles. The nominal trajectory
therefore has the hazards of rare failures boosted by fixed factors, and a weight of its own, which its copies inherit.
In a model with no repairs, the first copy runs the whole mission.
"""

import math

import numpy as np

from ..jit import inline, lean
from ..types import Record
from ..variates import GAMMA, mix
from .biasing import bias_for, failure_chance, failures_needed
from .calendar import FAILURE, take_from_heap
from .calls import FILLED, PAUSED, TOO_MANY
from .clock import add_span
from .competing_risks import Lives, grow_older, open_window, race
from .cycles import AFTERWARDS, COPY, MATTERS, NOMINAL, OVER, Splitting, judge
from .forcing import biased_step
from .hazard_tables import renew
from .long_repairs import lengthen_repairs
from .records import by_reference, copy_row
from .samplers import Streams, begin_streams, trajectory_key
from .state import CURRENT, INITIAL, SAVED, State
from .statistics import EVENTS, Statistics, add_depth, open_row
from .transitions import apply_event

_ALWAYS_FORCED = 0.25  # the least share of a biased step, since a failure that is sure to come may hide a rare one


@inline
def _set_clock_back(state: State, cycle: Record, step: Record, horizon: float) -> None:
    """Make the present time 0, so that a repair keeps its digits however late it comes. None may be under way."""
    clock = state.calendar.clock
    step.start, step.carry = add_span(step.start, step.carry, clock.time)
    clock.time, cycle.left = 0.0, max(horizon - step.start - step.carry, 0.0)


@lean
def _switch_to(state: State, lives: Lives, cycle: Record, role: int, horizon: float) -> None:
    """In a sound state, split off a copy, or go back to where the last one split off."""
    now, step = state.now, lives.step[0]
    if role == COPY:
        _set_clock_back(state, cycle, step, horizon)
        copy_row(state.memory, CURRENT, SAVED)
        step.saved_start, step.saved_carry, step.saved_touching = step.start, step.carry, step.touching
        cycle.base, now.weight = now.weight, 1.0
    else:
        copy_row(state.memory, SAVED, CURRENT)
        step.start, step.carry, step.touching = step.saved_start, step.saved_carry, step.saved_touching
        _set_clock_back(state, cycle, step, horizon)
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        if role == COPY:
            life.saved_age, life.saved_cell = life.age, life.cell
        else:
            life.age, life.cell = life.saved_age, life.saved_cell
    for i in range(len(lives.repairs) if step.fresh_spares else 0):
        lives.repairs[i].drawn = 0
    cycle.role, cycle.began, cycle.failed, step.opening = role, -1.0, 0, 1
    now.key = cycle.key + GAMMA * mix(cycle.counter)  # takeovers are keyed by their count, which a saved state rewinds


@inline
def _nominal_ratio(lives: Lives) -> float:
    """The likelihood ratio of a step of the nominal trajectory."""
    step, ratio, excess = lives.step[0], 1.0, 0.0
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        if life.boost != 1:
            excess += (life.boost - 1) * (step.threshold if i == step.target else life.survived)
            ratio = 1 / life.boost if i == step.target else ratio
    return ratio * math.exp(excess)


@inline
def _draw_step(state: State, work: Splitting, lives: Lives) -> float:
    """Enter the next event in the step, and age the targets until it. Returns the likelihood ratio."""
    now, cycle, step = state.now, work.cycle[0], lives.step[0]
    natural, frequency, awaiting = open_window(state, lives, cycle.left)
    now.bias = 0.0
    if cycle.role == COPY and cycle.began < 0 and natural > 0 and (now.weight > MATTERS or not cycle.failed):
        needed = cycle.needed = failures_needed(state)
        bias = 1.0 if step.opening else bias_for(state, frequency, cycle.left, 1.0, needed)
        # Failures that are sure to come leave the weight high, and a rare one must still be sought after them.
        now.bias = min(bias, 1 / now.weight, AFTERWARDS if cycle.failed else 1.0)
        raced = 1.0
        if natural < 1 and not cycle.failed and (step.to_end or awaiting == 1):
            # There is no other way to an outage. The race serves only if a forced failure would seldom be the first.
            raced = -math.expm1(-((math.log1p(-natural) / max(needed, 1)) ** 2))
        elif natural < 1:
            raced = (1 - failure_chance(natural, now.bias, now.weight, needed)) / (1 - natural)
        raced = min(raced, 1 - _ALWAYS_FORCED * now.bias)
        return biased_step(state, work, lives, natural, raced, frequency * step.window)
    race(state, lives, cycle, cycle.role == NOMINAL)
    grow_older(state, lives, work.hazards.rates)
    return _nominal_ratio(lives) if cycle.role == NOMINAL else 1.0


@inline
def _take_step(state: State, streams: Streams, work: Splitting, lives: Lives, stats: Statistics, row: int) -> bool:
    """Draw the next event and apply it. Returns whether the trajectory goes on."""
    now, clock, cycle, step = state.now, state.calendar.clock, work.cycle[0], lives.step[0]
    ratio = _draw_step(state, work, lives)
    if step.opening and cycle.role == COPY:
        cycle.base *= ratio
    else:
        now.weight *= ratio
    if not (now.weight and ratio):
        return False
    if step.target < 0 and step.to_end:
        clock.time = np.inf
        judge(state, cycle, stats, row)
        return False
    step.touching &= step.wait <= step.instant
    if step.target < 0:
        clock.time = min(max(state.calendar.heap[0].time, clock.time), cycle.left)
        kind, target = take_from_heap(state.calendar)
    else:
        clock.time, kind, target = min(clock.time + step.wait, cycle.left), FAILURE, step.target
    if step.opening:
        _set_clock_back(state, cycle, step, stats.terms.horizon)
    step.opening, now.stretch, now.reach, was_up = 0, 1.0, cycle.left, cycle.began < 0
    changed = apply_event(state, streams, kind, target)
    cycle.events, up = cycle.events + max(changed, 1), state.nodes[now.top].up != 0
    renew(lives.cells, lives.targets[target])
    if kind == FAILURE and cycle.role == COPY and up:
        add_depth(stats, EVENTS, now.down, cycle.base * now.weight)
    judge(state, cycle, stats, row)
    if was_up and not up and step.touching:  # two outages that touch are one
        cycle.count = 0.0
    step.touching |= up and not was_up
    if step.fresh_spares and cycle.role == COPY:
        if kind != FAILURE:
            lives.repairs[target].drawn = 0
        now.stretch *= lengthen_repairs(state, lives, cycle, now.bias * up)
    now.weight *= now.stretch
    return True


@inline
def _begin(state: State, streams: Streams, lives: Lives, cycle: Record, key: np.uint64, horizon: float) -> None:
    step = lives.step[0]
    copy_row(state.memory, INITIAL, CURRENT)
    begin_streams(streams, key)
    for i in range(len(lives.targets)):
        renew(lives.cells, lives.targets[i])
    cycle.key, cycle.counter, cycle.events, cycle.sound, cycle.share = key, mix(key), 0, 1, 1.0
    step.start, step.carry, step.touching = 0.0, 0.0, 0
    _switch_to(state, lives, cycle, np.int64(COPY), horizon)


@lean
def run_ageing(state: State, streams: Streams, work: Splitting, lives: Lives, stats: Statistics, call: Record) -> int:
    """Fill rows with weighted sums, as `calls` describes."""
    return _fill_rows(
        by_reference(state), by_reference(streams), work, by_reference(lives), by_reference(stats), by_reference(call)
    )


@inline
def _fill_rows(state: State, streams: Streams, work: Splitting, lives: Lives, stats: Statistics, call: Record) -> int:
    now, cycle, step = state.now, work.cycle[0], lives.step[0]
    horizon, budget = stats.terms.horizon, call.budget
    scan = 8 + len(state.nodes) + len(state.slots) + 8 * len(lives.targets)  # the steps to look at every life and block
    for row in range(call.row, call.rows):
        call.row = row
        if not call.begun:
            _begin(state, streams, lives, cycle, trajectory_key(call, row), horizon)
            open_row(stats, row)
            call.begun, budget = 1, budget - scan
        while cycle.role != OVER and budget > 0:
            now.steps = 0
            goes_on = _take_step(state, streams, work, lives, stats, row)
            budget -= scan + now.steps
            sound = step.repairs != 0 and state.calendar.heap[0].time == np.inf and cycle.began < 0
            if not (goes_on or (cycle.role == COPY and step.repairs)):
                cycle.role = OVER
            elif sound or not goes_on:
                _switch_to(state, lives, cycle, np.int64(NOMINAL if cycle.role == COPY else COPY), horizon)
        if cycle.events > call.most_events:
            return TOO_MANY
        if budget <= 0:
            return PAUSED
        call.begun, stats.rows[EVENTS, row] = 0, cycle.events
    return FILLED
