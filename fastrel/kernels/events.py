"""Trajectories of any system, one event at a time.

At one instant, repairs come before failures, and the system's state is judged once all of them have happened.
"""

from typing import Any, NamedTuple

import numpy as np

from .books import FIRST_FAILURE, LOSS, Books, book_outage, close_row, lost_production, open_row
from .jit import inline, lean
from .samplers import Draws, begin_draws, next_time, trajectory_key
from .world import World, copy_memory, due_age, hold_tournament, restore, strike

TOO_MANY = -1


class Course(NamedTuple):
    """`fresh` is the memory of a new world. With `until_failure`, a trajectory that has not failed goes on until it
    does.

    If `log` has room, it gets every event, and `logged[0]` counts them. It must hold `most_events` and a last strike.
    """

    fresh: np.ndarray
    most_events: int
    until_failure: bool
    log: np.ndarray
    logged: np.ndarray


@inline
def _begin(world: World, draws: Draws, key: Any) -> None:
    now, clocks = world.now[0], world.failures
    now.key, leaves = key, len(clocks) >> 1
    begin_draws(draws, key)
    for number in range(now.parts):
        part = world.nodes[number]
        part.life = next_time(draws, 2 * number, key)
        clocks[leaves + number].due = due_age(0.0, part.life, part.pace)
    for shock in range(len(world.shocks)):
        clocks[leaves + now.parts + shock].due = next_time(draws, 2 * now.parts + shock, key)
    hold_tournament(clocks)


@lean
def run_events(world: World, draws: Draws, course: Course, books: Books, seed: Any, first: int, done: int) -> int:
    """Fill the rows from `done` on, and give how many are filled, or TOO_MANY. It stops short if the log could fill."""
    now, terms = world.now[0], books.terms[0]
    for row in range(done, books.rows.shape[1]):
        if len(course.log) and course.logged[0] + course.most_events + now.parts > len(course.log):
            return row
        key = trajectory_key(seed, first + row)
        copy_memory(course.fresh, world.memory)
        _begin(world, draws, key)
        open_row(books, row)
        top, began, cause, events = world.nodes[now.top], -1.0, 0, -1
        while True:
            paused, soonest = now.pause and not top.up, world.failures[1]
            fails = now.time if soonest.due <= now.age else np.inf if paused else max(soonest.due + now.lag, now.time)
            time = min(fails, world.repairs[0].due)
            if time > now.time:
                if not top.up and began < 0:
                    began, cause = now.time, now.cause
                elif top.up and began >= 0:
                    book_outage(books, row, key, began, now.time, cause, 1.0)
                    began = -1.0
                if time > terms.horizon:
                    if events < 0:  # the mission is over
                        events = now.events
                        if began >= 0:
                            book_outage(books, row, key, began, np.inf, cause, 1.0)
                        for part in world.nodes[: now.parts if terms.by_device else 0]:
                            if not part.up:
                                books.rows[LOSS, row] += lost_production(books, key + part.salt, part.failed_at, np.inf)
                    if began >= 0:
                        books.rows[FIRST_FAILURE, row] = min(books.rows[FIRST_FAILURE, row], began)
                    if not course.until_failure or books.rows[FIRST_FAILURE, row] < np.inf or time == np.inf:
                        break
                now.time = time
                if paused:
                    now.lag = time - now.age
                else:
                    now.age = soonest.due if time == fails else time - now.lag
            if now.events > course.most_events:
                return TOO_MANY
            repaired = world.repairs[0].due <= fails
            if repaired:
                world.stacks[3, 0], count = restore(world, draws), 1
                if terms.by_device and events < 0:
                    part = world.nodes[world.stacks[3, 0]]
                    books.rows[LOSS, row] += lost_production(books, key + part.salt, part.failed_at, time)
            else:
                count = strike(world, draws, np.int64(soonest.who))
            for i in range(count if len(course.log) and events < 0 else 0):
                entry = course.log[course.logged[0]]
                entry.time, entry.row, entry.part, entry.up, entry.system_up = (
                    time,
                    row,
                    world.stacks[3, i],
                    repaired,
                    top.up,
                )
                course.logged[0] += 1
        close_row(books, row, events)
    return books.rows.shape[1]
