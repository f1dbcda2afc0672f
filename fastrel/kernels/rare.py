"""Importance sampling with splitting, for parts with exponential lives.

A mission is a chain of cycles, each from a failure in a sound system until it is sound again. The trajectory follows
the true laws. As each cycle begins, a copy splits off and runs that one cycle with failures made likely, and only the
copies' outages count, each times its likelihood ratio. So no ratio spans more than one cycle, however long the mission
is (Goyal, Shahabuddin, Heidelberger, Nicola and Glynn, 1992).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .books import EVENTS, FAILED, Books, book_outage, open_row
from .events import TOO_MANY
from .jit import inline, lean
from .samplers import Draws, begin_draws, trajectory_key
from .variates import GAMMA, mix, uniform
from .world import World, copy_memory, restore, strike

_FORCED = 0.7  # the chance that a rare failure is given of coming before the next repair
_RARE = 0.003
_BY_RATE, _EVENLY = 0.2, 0.2  # shares of the choice of a part. The rest goes to those whose block is already damaged


class Splitting(NamedTuple):
    """`saved` holds the trajectory while a copy runs. `rates` and `exposed` are room to work in."""

    fresh: np.ndarray
    saved: np.ndarray
    most_events: int
    rates: np.ndarray
    exposed: np.ndarray


@inline
def _rates(world: World, rates: np.ndarray) -> float:
    now, total = world.now[0], 0.0
    for i in range(len(rates)):
        if i < now.parts:
            rates[i] = world.nodes[i].rate * world.nodes[i].pace * world.nodes[i].up
        else:
            rates[i] = world.shocks[i - now.parts].rate
        total += rates[i]
    return 0.0 if now.pause and not world.nodes[now.top].up else total


@inline
def _expose(world: World, exposed: np.ndarray) -> None:
    """Mark what lies beneath a block that works with an input down. Shocks follow the nodes."""
    nodes = world.nodes
    exposed[:] = False
    for number in range(len(nodes) - 1, world.now[0].parts - 1, -1):
        slots, damaged = world.slots[nodes[number].first_slot : nodes[number].end_slot], exposed[number]
        for slot in slots:
            damaged |= not nodes[slot.child].up
        for slot in slots:
            exposed[slot.child] |= damaged and nodes[number].up != 0
    for shock in range(len(world.shocks)):
        exposed[len(nodes) + shock] = exposed[world.lists[world.shocks[shock].first_member]]


@inline
def _choose(world: World, work: Splitting, total: float, u: float) -> int:
    """What fails next. A biased choice is paid for in the weight."""
    now, rates = world.now[0], work.rates
    skip, live, near = len(world.nodes) - now.parts, 0, 0
    if now.biased:
        _expose(world, work.exposed)
        for i in range(len(rates)):
            live += rates[i] > 0
            near += rates[i] > 0 and work.exposed[i + skip * (i >= now.parts)]
    by_rate = 1.0 if not now.biased else _BY_RATE if near else 0.5
    evenly = _EVENLY if near else 1 - by_rate
    chosen, chance = 0, 1.0
    for i in range(len(rates)):
        if rates[i] > 0:
            chosen, chance = i, by_rate * rates[i] / total + evenly / max(live, 1)
            if near and work.exposed[i + skip * (i >= now.parts)]:
                chance += (1 - by_rate - evenly) / near
            u -= chance
            if u < 0:
                break
    if now.biased:
        now.weight *= rates[chosen] / total / chance
    return chosen


@lean
def run_rare(world: World, draws: Draws, work: Splitting, books: Books, seed: Any, first: int, done: int) -> int:
    """Fill the rows from `done` on with weighted sums, and give how many are filled, or TOO_MANY."""
    now, horizon = world.now[0], books.terms[0].horizon
    for row in range(done, books.rows.shape[1]):
        key = trajectory_key(seed, first + row)
        copy_memory(work.fresh, world.memory)
        begin_draws(draws, key)
        open_row(books, row)
        now.key, state, top, events, sound = key, mix(key), world.nodes[now.top], 0, True
        # The first failure is forced into the mission, since a mission without one adds nothing.
        total = _rates(world, work.rates)
        forced = now.weight = -math.expm1(-total * horizon)
        now.time = -math.log1p(-uniform(state) * forced) / total if total else np.inf
        while now.time <= horizon:
            copy_memory(world.memory, work.saved)
            for copy in (True, False):
                if not copy:
                    copy_memory(work.saved, world.memory)
                began, cause, counted, fails = -1.0, 0, not (copy and sound), True
                now.biased, total = copy, _rates(world, work.rates)
                # Takeovers are keyed by their count, which the saved world rewinds.
                now.key = key + GAMMA * mix(state)
                while True:
                    state += GAMMA
                    if fails:
                        events += strike(world, draws, _choose(world, work, total, uniform(state)))
                    else:
                        events += restore(world, draws) >= 0
                    if events > work.most_events:
                        return TOO_MANY
                    if not top.up and began < 0:
                        # From here on nothing is biased, so the weight is final.
                        began, cause, now.biased, sound = now.time, now.cause, 0, sound and copy
                        books.rows[FAILED, row] += 0.0 if counted else now.weight
                        counted = True
                    elif top.up and began >= 0:
                        if copy:
                            book_outage(books, row, now.key, began, now.time, cause, now.weight)
                        began = -1.0
                    if not now.down:
                        break
                    total, until = _rates(world, work.rates), min(world.repairs[0].due, horizon)
                    natural = chance = -math.expm1(-total * (until - now.time))
                    if now.biased and natural > 0:
                        last = now.down == 1 or world.repairs[0].due > horizon  # nothing else can lead to an outage
                        # Where failures are common anyway, a long cycle could pile up weight without end.
                        boost = _FORCED if natural < _RARE else _FORCED / max(2 * now.weight / forced, 1.3)
                        chance = 1.0 if last else max(natural, boost)
                    state += GAMMA
                    u = uniform(state)
                    fails = u < chance
                    if chance != natural:
                        now.weight *= natural / chance if fails else (1 - natural) / (1 - chance)
                    now.time = now.time - math.log1p(-u / chance * natural) / total if fails else world.repairs[0].due
                    if now.time > horizon:
                        if copy and began >= 0:
                            book_outage(books, row, now.key, began, np.inf, cause, now.weight)
                        break
            state += GAMMA
            now.time -= math.log(uniform(state)) / _rates(world, work.rates)
        books.rows[EVENTS, row] = events
    return books.rows.shape[1]
