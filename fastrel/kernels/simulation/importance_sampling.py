"""Importance sampling with splitting, for parts with exponential lives.

A mission is a chain of cycles, each from a failure in a sound system until it is sound again. The trajectory follows
the true laws. As each cycle begins, a copy splits off and runs that one cycle with failures made likely, and only the
copies' outages count, each times its likelihood ratio. So no ratio spans more than one cycle, however long the mission
is (Goyal, Shahabuddin, Heidelberger, Nicola and Glynn, 1992).

Where repairs are short, hardly any cycle is under way as the mission ends. So the state at the end has one more copy,
the probe, whose cycle is made to begin shortly before. The two ways of drawing a cycle share its weight in proportion
to their densities, which is the balance heuristic of Veach and Guibas (1995).

Repairs in a copy are biased to be long, so that no weight hangs on the luck of a rare long one.

Each cycle has its own clock, from 0, so that a repair keeps its digits however late it comes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from ..variates import GAMMA, mix, uniform
from .biasing import Hazards, bias_for, choose_failure, early_share, failure_chance, failures_needed, total_rate
from .calls import FILLED, PAUSED, TOO_MANY
from .samplers import Draws, begin_draws, trajectory_key
from .state import World, copy_memory, record, restore, strike
from .statistics import DOWN_AT_END, DOWNTIME, EVENTS, FAILED, OUTAGES, Books, book_depth, book_hours, open_row

COPY, TRUNK, LEAD_IN, PROBE, OVER = range(5)
"""Who runs a cycle. The trunk is the trajectory itself. The lead-in is a second, which ends at the probe's start."""

CYCLE = record(
    "left lead forced base share total began count", "role cause depth needed fails failed sound events", "key state"
)
"""The cycle under way, which has `left` hours until its trajectory ends. The probe begins `lead` hours before the end.

The trunk has the weight `forced`. A copy's weight is `base` times that of its world, and it has `share` of that for the
state at the end. A cycle has `failed` once it has had an outage, and the trunk is `sound` until one of its own has. The
next event is a failure if `fails`, among rates that add up to `total`, and so many are `needed` for an outage. One
`began` with `depth` parts down, and has the weight `count`, which does not depend on the repairs that began with it.
"""

_MATTERS = 1e-3  # a weight below which a second outage in a cycle is not sought
_AFTERWARDS = 0.3  # the most bias in seeking it
_LATE = 0.3  # with a probe, the share of the last forced failures that come a lead before the end


class Splitting(NamedTuple):
    """`saved` holds the trunk while a copy runs.

    The probe's lead is between `leads[i]` and `leads[i + 1]` with the chance `chances[i + 1] - chances[i]`. If these
    are empty, there is no probe.
    """

    fresh: np.ndarray
    saved: np.ndarray
    most_events: int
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


@inline
def _interpolate(points: np.ndarray, values: np.ndarray, point: float) -> float:
    i = _stretch_of(points, point)
    return values[i] + (values[i + 1] - values[i]) * (point - points[i]) / (points[i + 1] - points[i])


@lean
def _open_cycle(world: World, work: Splitting, role: int) -> None:
    """Begin a cycle in a sound world, with a failure at its time 0."""
    now, cycle = world.now[0], work.cycle[0]
    if role == COPY:
        copy_memory(world.memory, work.saved)
    cycle.role, cycle.began, cycle.fails, cycle.failed, cycle.needed = role, -1.0, 1, 0, 0
    cycle.total = total_rate(world, work.hazards.rates)
    now.time, now.weight, now.bias, now.reach = 0.0, 1.0, role in (COPY, PROBE), cycle.left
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
            cycle.lead = _interpolate(work.chances, work.leads, _uniform(cycle))
            role, cycle.left = LEAD_IN, max(horizon - cycle.lead, 0.0)
    if role == LEAD_IN and cycle.left >= 0:  # there is no probe if the lead-in ends in the middle of a cycle
        cycle.left += math.log(_uniform(cycle)) / total_rate(world, work.hazards.rates)
        if cycle.left < 0:
            role, cycle.left = PROBE, cycle.lead
        _open_cycle(world, work, role)


@inline
def _judge(world: World, cycle: Any, books: Books, row: int) -> None:
    """Note the start or the end of an outage. Nothing is biased in between."""
    now = world.now[0]
    up, over, weight = world.nodes[now.top].up, now.time > cycle.left, cycle.base * now.weight
    if not up and cycle.began < 0:
        if cycle.role == COPY and cycle.sound and not cycle.failed:
            books.rows[FAILED, row] += weight
        cycle.began, cycle.cause, cycle.depth, cycle.count, cycle.failed = now.time, now.cause, now.down, weight, 1
        cycle.sound &= cycle.role != TRUNK
    elif (up or over) and cycle.began >= 0:
        if cycle.role == COPY:
            hours = min(now.time, cycle.left) - cycle.began
            book_hours(books, row, now.key, cycle.began, hours, cycle.cause, cycle.count, weight)
            book_depth(books, OUTAGES, cycle.depth, cycle.count)
            book_depth(books, DOWNTIME, cycle.depth, weight * hours)
        if over and cycle.role in (COPY, PROBE):
            books.rows[DOWN_AT_END, row] += weight * cycle.share
            book_depth(books, DOWN_AT_END, cycle.depth, weight * cycle.share)
        cycle.began = -1.0


@inline
def _draw_wait(world: World, work: Splitting, u: float, natural: float, late: float) -> tuple[float, float]:
    """The hours until a failure that comes within its window, and the density of that choice over the true one.

    The share `late` of them come a lead before the end, so that a short repair can end after a long one has begun.
    """
    now, cycle = world.now[0], work.cycle[0]
    needed, total = cycle.needed, cycle.total
    window = min(world.repairs[0].due, cycle.left) - now.time
    early = (1 - late) * early_share(needed, total * window, now.bias)
    within = _interpolate(work.leads, work.chances, window) if late else 1.0
    if u < late:
        wait = max(window - _interpolate(work.chances, work.leads, u / late * within), 0.0)
    elif u < late + early:
        wait = -window * math.expm1(math.log1p(-(u - late) / early) / needed)
    else:
        wait = min(-math.log1p(-(u - late - early) / (1 - late - early) * natural) / total, window)
    biased = early * needed / window * (1 - wait / window) ** (needed - 1) if early else 0.0
    biased += late * _lead_density(work, window - wait) / within if late else 0.0
    density = 1 - late - early + (biased * natural / total * math.exp(total * wait) if biased else 0.0)
    return wait, density


@inline
def _draw_next_event(world: World, work: Splitting) -> None:
    """Set the clock to the next event, and say in the cycle whether it is a failure."""
    now, cycle, mends = world.now[0], work.cycle[0], world.repairs[0].due
    total = cycle.total = total_rate(world, work.hazards.rates)
    natural = chance = -math.expm1(-total * (min(mends, cycle.left) - now.time))
    now.bias = 0.0
    if cycle.role in (COPY, PROBE) and cycle.began < 0 and natural > 0 and (not cycle.failed or now.weight > _MATTERS):
        cycle.needed = failures_needed(world)
        now.bias = bias_for(world, total, cycle.left, now.weight, cycle.needed)
        now.bias = min(now.bias, _AFTERWARDS if cycle.failed else 1.0)
        last = not cycle.failed and (now.down == 1 or mends > cycle.left)  # nothing else can lead to an outage
        chance = 1.0 if last else failure_chance(natural, now.bias, now.weight, cycle.needed)
    u = _uniform(cycle)
    cycle.fails = u < chance
    if cycle.fails:
        late = _LATE if now.bias and mends > cycle.left and len(work.leads) else 0.0
        wait, density = _draw_wait(world, work, u / chance, natural, late)
        now.weight *= natural / chance / density
        now.time += wait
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
            now.steps, now.stretch = 0, 1.0
            if cycle.fails:
                who = choose_failure(world, work.hazards, cycle.total, cycle.needed, _uniform(cycle))
                cycle.events += strike(world, draws, who)
                if cycle.role == COPY and world.nodes[now.top].up:
                    book_depth(books, EVENTS, now.down, cycle.base * now.weight)
            else:
                cycle.events += restore(world, draws) >= 0
            budget -= sweep + now.steps
            _judge(world, cycle, books, row)
            now.weight *= now.stretch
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
