"""What the two engines of `--rare` share: the cycle under way, the weighted count of its outages, and the leads."""

from typing import NamedTuple

import numpy as np

from ..jit import inline
from ..types import Record
from ..variates import GAMMA, uniform
from .biasing import Hazards
from .records import record
from .state import State
from .statistics import DOWN_AT_END, DOWNTIME, FAILED, OUTAGES, Statistics, add_depth, add_hours

COPY, NOMINAL, LEAD_IN, FINAL, OVER = range(5)
"""Who runs a cycle. Only `importance_sampling` has a lead-in and a final copy.

The lead-in is a second nominal trajectory, which ends where the final copy begins.
"""

CYCLE = record(
    "left lead forced base share total began count", "role cause depth needed fails failed sound events", "key counter"
)
"""The cycle under way, which has `left` hours until its trajectory ends.

lead                 how many hours before the end the final copy begins
forced               the nominal trajectory's weight, which is the chance of its forced first failure
base, share          a copy's weight is `base` times `now.weight`, and it has `share` of that for the state at the end
failed, sound        whether this cycle has had an outage, and whether the nominal trajectory has had none
fails, total         whether the next event is a failure, and the sum of the rates that it is chosen from
needed               how many more failures an outage needs
began, cause, depth  when the present outage began, or -1; its cause; and how many parts were down then
count                that outage's weight, which does not depend on the repairs that began with it
key, counter         the trajectory's key, and the counter of the engine's own random numbers
"""

MATTERS = 1e-3  # a weight below which a second outage in a cycle is not sought
AFTERWARDS = 0.3  # the most bias in seeking it


class Splitting(NamedTuple):
    """The engine's own arrays. `cycle` is one record.

    The final copy's lead is between `leads[i]` and `leads[i + 1]` with the chance `chances[i + 1] - chances[i]`. If
    these are empty, there is no final copy. With ageing, the leads are those of the failures that are forced late.
    """

    hazards: Hazards
    leads: np.ndarray
    chances: np.ndarray
    cycle: np.ndarray


@inline
def next_uniform(cycle: Record) -> float:
    cycle.counter += GAMMA
    return uniform(cycle.counter)


@inline
def lead_density(work: Splitting, lead: float) -> float:
    if not len(work.leads):
        return 0.0
    i = np.searchsorted(work.leads[1:-1], lead, side="right")
    return (work.chances[i + 1] - work.chances[i]) / (work.leads[i + 1] - work.leads[i])


@inline
def interpolate(points: np.ndarray, values: np.ndarray, point: float) -> float:
    i = np.searchsorted(points[1:-1], point, side="right")
    return values[i] + (values[i + 1] - values[i]) * (point - points[i]) / (points[i + 1] - points[i])


@inline
def judge(state: State, cycle: Record, stats: Statistics, row: int) -> None:
    """Note the start or the end of an outage. Nothing is biased in between."""
    now, clock = state.now, state.calendar.clock
    up, over, weight = state.nodes[now.top].up, clock.time > cycle.left, cycle.base * now.weight
    if not up and cycle.began < 0:
        if cycle.role == COPY and cycle.sound and not cycle.failed:
            stats.rows[FAILED, row] += weight
        cycle.began, cycle.cause, cycle.depth, cycle.count, cycle.failed = clock.time, now.cause, now.down, weight, 1
        cycle.sound &= cycle.role != NOMINAL
    elif (up or over) and cycle.began >= 0:
        if cycle.role == COPY:
            hours = min(clock.time, cycle.left) - cycle.began
            add_hours(stats, row, now.key, cycle.began, hours, cycle.cause, cycle.count, weight)
            add_depth(stats, OUTAGES, cycle.depth, cycle.count)
            add_depth(stats, DOWNTIME, cycle.depth, weight * hours)
        if over and cycle.role in (COPY, FINAL):
            stats.rows[DOWN_AT_END, row] += weight * cycle.share
            add_depth(stats, DOWN_AT_END, cycle.depth, weight * cycle.share)
        cycle.began = -1.0
