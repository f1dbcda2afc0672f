import math
from fractions import Fraction
from random import Random

import numba
import numpy as np
import pytest

from fastrel.kernels.simulation import calendar as fast
from fastrel.kernels.simulation import resources
from fastrel.kernels.simulation.calendar import FAILURE, KINDS, empty_calendar
from fastrel.kernels.simulation.state import NODE
from tests.reference.calendar import PlainCalendar, PlainResource

schedule = numba.njit(lambda calendar, kind, target, span: fast.schedule(calendar, kind, target, span))
cancel = numba.njit(lambda calendar, kind, target: fast.cancel(calendar, kind, target))
acquire = numba.njit(lambda queues, parts, queue, part: resources.acquire(queues, parts, queue, part))
release = numba.njit(lambda queues, parts, queue: resources.release(queues, parts, queue))


@numba.njit
def step(calendar, paused):
    if fast.instant_is_over(calendar):
        time = fast.next_instant(calendar, paused)
        if time == math.inf:
            return time, -1, -1
        fast.advance(calendar, time, paused)
    kind, target = fast.take(calendar)
    if kind == FAILURE:
        fast.cancel(calendar, kind, target)
    return calendar.clock.time, kind, target


@pytest.mark.parametrize("seed", range(36))
def test_entries_leave_by_time_then_kind_then_target(seed):
    """With ties, spans are multiples of 1.1 h, zero among them, whose sums coincide only but for rounding."""
    random, targets, ties, pause = Random(seed), [1, 5, 40][seed % 3], seed % 4 > 0, seed % 5 < 2
    calendar, plain = empty_calendar(targets, pause, ties), PlainCalendar(FAILURE)
    for _ in range(1500):
        action, kind, target = random.random(), random.choice(KINDS), random.randrange(targets)
        if action < 0.65:
            cancel(calendar, kind, target)
            plain.left.pop((kind, target), None)
        if action < 0.5:
            span = Fraction(11 * random.randrange(6), 10) if ties else Fraction(random.uniform(0.1, 9))
            schedule(calendar, kind, target, float(span))
            plain.left[kind, target] = span
        elif action >= 0.65:
            paused = pause and random.random() < 0.4
            time, *entry = plain.step(paused) or (math.inf, -1, -1)
            assert step(calendar, paused) == (pytest.approx(float(time), rel=1e-12, abs=0), *entry)


@pytest.mark.parametrize("seed", range(12))
def test_a_resource_serves_by_priority_and_then_first_come(seed):
    """Units are released at any time, as deliveries to a stock are, and a resource may begin with none."""
    random, rows, plain = Random(seed), [], {}
    for priorities in (1, 3, 2):
        first, free = len(rows), random.randrange(3)
        rows += [(-1, 0, first, first + priorities, free)] * priorities
        plain[first] = PlainResource(free)
    queues, parts, waiting = np.array(rows, resources.QUEUE), np.zeros(20, NODE), set()
    for _ in range(1500):
        queue, part = random.randrange(len(queues)), random.randrange(len(parts))
        twin = plain[queues[queue]["first"]]
        if part in waiting or random.random() < 0.25:
            served = twin.release()
            assert release(queues, parts, queue) == served
            waiting.discard(served)
        else:
            granted = twin.acquire(queue, part)
            assert acquire(queues, parts, queue, part) == granted
            waiting |= set() if granted else {part}
