"""Importance sampling with splitting, for parts with exponential lives.

A mission is a chain of cycles, each from a failure in a sound system until it is sound again. The trajectory follows
the true laws. As each cycle begins, a copy splits off and runs that one cycle with failures made likely, and only the
copies' outages count, each times its likelihood ratio. So no ratio spans more than one cycle, however long the mission
is (Goyal, Shahabuddin, Heidelberger, Nicola and Glynn, 1992).

Where repairs are short, hardly any cycle is under way as the mission ends. So the state at the end has one more copy,
the probe, whose cycle is made to begin shortly before. The two ways of drawing a cycle share its weight in proportion
to their densities, which is the balance heuristic of Veach and Guibas (1995).

Each cycle has its own clock, from 0, so that a repair keeps its digits however late it comes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .biasing import Hazards, bias_for, choose_failure, early, failure_chance, total_rate
from .books import DOWN_AT_END, EVENTS, FAILED, Books, book_hours, open_row
from .calls import FILLED, PAUSED, TOO_MANY
from .jit import inline, lean
from .samplers import Draws, begin_draws, trajectory_key
from .variates import GAMMA, mix, uniform
from .world import World, copy_memory, record, restore, strike

COPY, TRUNK, LEAD_IN, PROBE, OVER = range(5)
"""Who runs a cycle. The trunk is the trajectory itself. The lead-in is a second, which ends at the probe's start."""

CYCLE = record("left lead forced base share total began", "role cause fails failed sound events", "key state")
"""The cycle under way, which has `left` hours until its trajectory ends. The probe begins `lead` hours before the end.

The trunk has the weight `forced`. A copy's weight is `base` times that of its world, and it has `share` of that for the
state at the end. A cycle has `failed` once it has had an outage, and the trunk is `sound` until one of its own has. The
next event is a failure if `fails`, among rates that add up to `total`.
"""

_MATTERS = 1e-3  # a weight below which a second outage in a cycle is not sought
_AFTERWARDS = 0.3  # the most bias in seeking it


class Splitting(NamedTuple):
    """`saved` holds the trunk while a copy runs. An outage needs at least `order` failures, save by a common cause.

    The probe's lead is between `leads[i]` and `leads[i + 1]` with the chance `chances[i + 1] - chances[i]`. If these
    are empty, there is no probe.
    """

    fresh: np.ndarray
    saved: np.ndarray
    most_events: int
    order: int
    hazards: Hazards
    leads: np.ndarray
    chances: np.ndarray
    cycle: np.ndarray


@inline
def _uniform(cycle: Any) -> float:
    cycle.state += GAMMA
    return uniform(cycle.state)


@inline
def _stretch_of(edges: np.ndarray, value: float) -> int:
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if edges[middle] <= value else (low, middle)
    return low


@inline
def _lead_density(work: Splitting, lead: float) -> float:
    if not len(work.leads):
        return 0.0
    i = _stretch_of(work.leads, lead)
    return (work.chances[i + 1] - work.chances[i]) / (work.leads[i + 1] - work.leads[i])


@lean
def _open_cycle(world: World, work: Splitting, role: int) -> None:
    """Begin a cycle in a sound world, with a failure at its time 0."""
    now, cycle = world.now[0], work.cycle[0]
    if role == COPY:
        copy_memory(world.memory, work.saved)
    cycle.role, cycle.began, cycle.fails, cycle.failed = role, -1.0, 1, 0
    cycle.total = total_rate(world, work.hazards.rates)
    now.time, now.weight, now.bias = 0.0, 1.0, role in (COPY, PROBE)
    now.key = cycle.key + GAMMA * mix(cycle.state)  # takeovers are keyed by their count, which a saved world rewinds
    if now.bias:
        by_trunk, by_probe = cycle.total / cycle.forced, _lead_density(work, cycle.left)
        cycle.base, cycle.share = cycle.forced, by_trunk / (by_trunk + by_probe)


@lean
def _next_cycle(world: World, work: Splitting, horizon: float) -> None:
    """Follow a cycle that has ended with the next, or set the role to OVER."""
    now, cycle = world.now[0], work.cycle[0]
    role = np.int64(cycle.role)
    if role == COPY:
        copy_memory(work.saved, world.memory)
        _open_cycle(world, work, TRUNK)
        return
    cycle.role, cycle.left = OVER, cycle.left - now.time
    if role == TRUNK:
        if cycle.left >= 0:
            cycle.left += math.log(_uniform(cycle)) / total_rate(world, work.hazards.rates)
        if cycle.left >= 0:
            _open_cycle(world, work, COPY)
        elif len(work.leads):
            copy_memory(work.fresh, world.memory)
            i = _stretch_of(work.chances, _uniform(cycle))
            cycle.lead = work.leads[i] + _uniform(cycle) * (work.leads[i + 1] - work.leads[i])
            role, cycle.left = LEAD_IN, max(horizon - cycle.lead, 0.0)
    if role == LEAD_IN and cycle.left >= 0:  # there is no probe if the lead-in ends in the middle of a cycle
        cycle.left += math.log(_uniform(cycle)) / total_rate(world, work.hazards.rates)
        if cycle.left < 0:
            role, cycle.left = PROBE, cycle.lead
        _open_cycle(world, work, role)


@inline
def _judge(world: World, cycle: Any, books: Books, row: int) -> None:
    """Note the start or the end of an outage. Nothing is biased in between, so the weight is the same at both."""
    now = world.now[0]
    up, over, weight = world.nodes[now.top].up, now.time > cycle.left, cycle.base * now.weight
    if not up and cycle.began < 0:
        if cycle.role == COPY and cycle.sound and not cycle.failed:
            books.rows[FAILED, row] += weight
        cycle.began, cycle.cause, cycle.failed = now.time, now.cause, 1
        cycle.sound &= cycle.role != TRUNK
    elif (up or over) and cycle.began >= 0:
        if cycle.role == COPY:
            book_hours(books, row, now.key, cycle.began, min(now.time, cycle.left) - cycle.began, cycle.cause, weight)
        if over and cycle.role in (COPY, PROBE):
            books.rows[DOWN_AT_END, row] += weight * cycle.share
        cycle.began = -1.0


@inline
def _draw_next_event(world: World, work: Splitting) -> None:
    """Set the clock to the next event, and say in the cycle whether it is a failure."""
    now, cycle, mends = world.now[0], work.cycle[0], world.repairs[0].due
    total = cycle.total = total_rate(world, work.hazards.rates)
    natural = chance = -math.expm1(-total * (min(mends, cycle.left) - now.time))
    now.bias = 0.0
    if cycle.role in (COPY, PROBE) and cycle.began < 0 and natural > 0 and (not cycle.failed or now.weight > _MATTERS):
        now.bias = min(bias_for(world, total, cycle.left, now.weight), _AFTERWARDS if cycle.failed else 1.0)
        last = not cycle.failed and (now.down == 1 or mends > cycle.left)  # nothing else can lead to an outage
        chance = 1.0 if last else failure_chance(natural, now.bias, now.weight)
    u = _uniform(cycle)
    cycle.fails = u < chance
    if cycle.fails:
        place, density = early(u / chance, work.order - now.down, now.bias * (1 - natural))
        now.weight *= natural / chance / density
        now.time -= math.log1p(-place * natural) / total
    else:
        now.weight *= (1 - natural) / (1 - chance)
        now.time = mends


@inline
def _begin(world: World, draws: Draws, work: Splitting, key: Any, horizon: float) -> None:
    """The first failure is forced into the mission, since a mission without one adds nothing."""
    cycle = work.cycle[0]
    copy_memory(work.fresh, world.memory)
    begin_draws(draws, key)
    cycle.key, cycle.state, cycle.events, cycle.sound, cycle.role = key, mix(key), 0, 1, OVER
    total = total_rate(world, work.hazards.rates)
    cycle.forced = -math.expm1(-total * horizon)
    if cycle.forced:
        cycle.left = max(horizon + math.log1p(-_uniform(cycle) * cycle.forced) / total, 0.0)
        _open_cycle(world, work, COPY)


@lean
def run_rare(world: World, draws: Draws, work: Splitting, books: Books, call: Any) -> int:
    """Fill rows with weighted sums, as `calls` describes."""
    now, cycle, horizon, budget = world.now[0], work.cycle[0], books.terms[0].horizon, call.budget
    sweep = 8 + len(world.nodes) + len(world.slots)  # the steps that it takes to look at every rate and block
    for row in range(call.row, books.rows.shape[1]):
        call.row = row
        if not call.begun:
            _begin(world, draws, work, trajectory_key(call.seed, call.first + row), horizon)
            open_row(books, row)
            call.begun, budget = 1, budget - sweep
        while cycle.role != OVER and budget > 0:
            now.steps = 0
            if cycle.fails:
                cycle.events += strike(world, draws, choose_failure(world, work.hazards, cycle.total, _uniform(cycle)))
            else:
                cycle.events += restore(world, draws) >= 0
            budget -= sweep + now.steps
            _judge(world, cycle, books, row)
            if now.down:
                _draw_next_event(world, work)
            if now.time > cycle.left and cycle.began >= 0:
                _judge(world, cycle, books, row)
            if now.time > cycle.left or not now.down:
                _next_cycle(world, work, horizon)
        if cycle.events > work.most_events:
            return TOO_MANY
        if budget <= 0:
            return PAUSED
        call.begun, books.rows[EVENTS, row] = 0, cycle.events
    return FILLED
