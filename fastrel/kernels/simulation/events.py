"""Trajectories of any system, one event at a time.

At one instant, repairs come before failures, each in the order of the structure, and the system's state is judged once
all of them have happened.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from .calls import FILLED, PAUSED, TOO_MANY
from .clock import NEVER, SAME, later
from .priority_queues import first_due_by, hold_tournament, order_due_by
from .samplers import Draws, begin_draws, next_time, trajectory_key
from .state import World, copy_memory, record, restore, span_of, strike
from .statistics import FIRST_FAILURE, Books, book_device, book_outage, close_row, open_row

PLACE = record("began", "cause events logged")
"""Where a paused trajectory stands: the start and the cause of its outage, and its events once its mission is over."""


class Course(NamedTuple):
    """`fresh` is the memory of a new world. With `until_failure`, a trajectory that has not failed goes on until it
    does.

    If `log` has room, it gets the events of each call, and `place[0].logged` counts them. It must hold a call's budget
    and a last strike.
    """

    fresh: np.ndarray
    most_events: int
    until_failure: bool
    log: np.ndarray
    place: np.ndarray


@inline
def _begin(world: World, draws: Draws, key: Any) -> None:
    now, clocks = world.now[0], world.failures
    now.key, leaves = key, len(clocks) >> 1
    begin_draws(draws, key)
    for number in range(now.parts):
        part = world.nodes[number]
        part.life = next_time(draws, 2 * number, key)
        clocks[leaves + number].due = span_of(part.life, part.pace)
    for shock in range(len(world.shocks)):
        clocks[leaves + now.parts + shock].due = next_time(draws, 2 * now.parts + shock, key)
    hold_tournament(clocks)
    now.steps = (len(world.memory) >> 2) + len(draws.times)


@inline
def _advance(world: World, to_repair: bool, paused: bool) -> None:
    """Move the clocks on to the next repair, or else to the next failure."""
    now, event = world.now[0], world.repairs[0] if to_repair else world.failures[1]
    due, carry = event.due, world.carries[np.uint32(event.who)]
    if not now.pause:
        now.time, now.time_carry, now.age, now.age_carry = due, carry, due, carry
    elif to_repair:
        if not paused:
            now.age, now.age_carry = later(now.age, now.age_carry, (due - now.time) + (carry - now.time_carry), True)
        now.time, now.time_carry = due, carry
    else:
        now.time, now.time_carry = later(now.time, now.time_carry, (due - now.age) + (carry - now.age_carry), True)
        now.age, now.age_carry = due, carry
    if now.jumps:
        order_due_by(world.repairs, np.int64(now.repairs), now.time * (1 + now.resolution), world.stacks[1])


@inline
def _log(world: World, course: Course, row: int, time: float, count: int, repaired: bool) -> None:
    place = course.place[0]
    for part in world.stacks[3, :count]:
        entry = course.log[place.logged]
        entry.time, entry.row, entry.part, entry.up = time, row, part, repaired
        entry.system_up = world.nodes[world.now[0].top].up
        place.logged += 1


@lean
def run_events(world: World, draws: Draws, course: Course, books: Books, call: Any) -> int:
    """Fill rows, as `calls` describes."""
    now, terms, place, budget = world.now[0], books.terms[0], course.place[0], call.budget
    top, horizon, same = world.nodes[now.top], terms.horizon * SAME, 1 + now.resolution
    now.steps = place.logged = 0
    for row in range(call.row, books.rows.shape[1]):
        call.row, key = row, trajectory_key(call.seed, call.first + row)
        began, cause, events = place.began, np.int64(place.cause), np.int64(place.events)
        if not call.begun:
            copy_memory(course.fresh, world.memory)
            _begin(world, draws, key)
            open_row(books, row)
            call.begun, began, cause, events = 1, -1.0, 0, -1
        while now.steps < budget:
            fails, mends = world.failures[1].due + (now.time - now.age), world.repairs[0].due
            if min(fails, mends) > now.time * same:  # this instant is over
                if not top.up and began < 0:
                    began, cause = now.time, now.cause
                elif top.up and began >= 0:
                    book_outage(books, row, key, began, now.time, cause)
                    began = -1.0
                paused = now.pause != 0 and not top.up
                time = mends if paused else min(fails, mends)
                if time > horizon:
                    if events < 0:  # the mission is over
                        events = now.events
                        if began >= 0:
                            book_outage(books, row, key, began, np.inf, cause)
                        for part in world.nodes[: now.parts if terms.by_device else 0]:
                            if not part.up:
                                book_device(books, row, key + part.salt, part.failed_at, np.inf)
                    if began >= 0:
                        books.rows[FIRST_FAILURE, row] = min(books.rows[FIRST_FAILURE, row], began)
                    if not course.until_failure or books.rows[FIRST_FAILURE, row] < np.inf or time > NEVER:
                        call.begun = 0
                        break
                _advance(world, time == mends, paused)
            repaired = mends <= now.time * same
            if repaired:
                world.stacks[3, 0], count = restore(world, draws), 1
                if terms.by_device and events < 0:
                    part = world.nodes[world.stacks[3, 0]]
                    book_device(books, row, key + part.salt, part.failed_at, now.time)
            else:
                who = np.int64(world.failures[1].who)
                if now.jumps:
                    who = first_due_by(world.failures, now.age + now.time * now.resolution)
                count = strike(world, draws, who)
            if len(course.log) and events < 0:
                _log(world, course, row, min(now.time, terms.horizon), count, repaired)
        if now.events + now.misses > course.most_events:
            return TOO_MANY
        if call.begun:
            place.began, place.cause, place.events = began, cause, events
            return PAUSED
        close_row(books, row, events)
        budget -= now.steps
    return FILLED
