"""Parts and shocks that age, as competing risks: which of them fails first within a window, by their true laws.

Each fails when its cumulative hazard from now reaches a *threshold*, which is a standard exponential variate. Having
survived is all that is known of a life, so the thresholds may be drawn afresh at every step.

Atoms of one instant come in the order of their targets. When one of them fails, the targets before it have survived
that instant, and those after it have yet to: theirs are the first atoms of the next window.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .cycles import next_uniform
from .hazard_tables import cell_at, hazard_over, span_for
from .records import record
from .state import State

STEP = record(
    "start carry instant window margin wait threshold rate saved_start saved_carry",
    "target to_end atoms opening touching saved_touching repairs fresh_spares",
)
"""The step from one event to the next.

start, carry     when the clock was last set to 0, and the rounding error of that
instant          how long the present instant lasts
window, to_end   the hours until the next repair or the end of the mission, and whether it is the end
margin           is added to the window for atoms, which come after a repair of their instant, but before the end
atoms            whether the window has any
target, wait     what fails, or -1, and after how many hours
threshold, rate  the hazard that it met until then, and its hazard rate then
opening          whether the system is sound, so that a failure opens a cycle
touching         whether an outage ended in the present instant
repairs          whether the model has any
fresh_spares     whether the model has idle spares whose hazard changes with age
"""


class Lives(NamedTuple):
    """`targets` has a LIFE for each part and then each shock, which refer to the `cells`. `step` is one record.

    `repairs` has one for each part's repair. Its share is 1 if `long_repairs` draws it, and otherwise 0.
    """

    cells: np.ndarray
    targets: np.ndarray
    repairs: np.ndarray
    step: np.ndarray


@inline
def instant_after(state: State, step: Record, wait: float) -> float:
    """How long the instant lasts that comes after this wait. Even the first has some length."""
    clock = state.calendar.clock
    return clock.ties * clock.resolution * (step.start + clock.time + wait) + 1e-300


@inline
def exposure(lives: Lives, life: Record, wait: float, margin: float) -> tuple[float, float, int]:
    """A target's hazard over a wait, and its rate per hour and its cell after that. The margin is for atoms."""
    cells, cell = lives.cells, life.cell
    if not life.discrete:
        hazard, rate, cell = hazard_over(cells, life, life.pace * wait)
        return life.share * hazard, life.share * life.pace * rate, cell
    if wait + margin >= 0:  # a life that is spent ends at once, even in a part that does not age
        cell = cell_at(cells, life, life.age + max(life.pace * (wait + margin), lives.step[0].instant))
    return life.share * (cells[cell].hazard - cells[life.cell].hazard), 0.0, cell


@inline
def wait_for(lives: Lives, life: Record, threshold: float) -> tuple[float, float]:
    """The hours until a target reaches a threshold that lies within the window, and its rate per hour then."""
    step = lives.step[0]
    span, rate = span_for(lives.cells, life, threshold / life.share)
    if life.discrete and span <= step.instant:
        return 0.0, 0.0
    return min(span / life.pace, step.window), life.share * life.pace * rate


@lean
def open_window(state: State, lives: Lives, left: float) -> tuple[float, float, int]:
    """Set the window of a mission that ends at `left`, and each target's hazard in it.

    Returns the chance of a failure in it, about how many failures come in an hour, and how many parts await a repair.
    """
    now, clock, step, repair = state.now, state.calendar.clock, lives.step[0], state.calendar.heap[0].time
    step.instant, step.window = instant_after(state, step, 0.0), max(min(repair, left) - clock.time, 0.0)
    margin = instant_after(state, step, step.window)
    step.to_end = repair > left + margin
    step.margin = margin if step.to_end else -margin
    step.atoms = 0
    running, total, frequency, awaiting = not clock.pause or state.nodes[now.top].up != 0, 0.0, 0.0, 0
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        if i < now.parts:
            life.at_risk, life.pace = state.nodes[i].up, state.nodes[i].pace * running
            awaiting += life.repaired and not life.at_risk
        else:  # a shock that finds nothing working still sets its own age back
            shock, life.at_risk, life.pace = state.shocks[i - now.parts], life.repaired, 1.0 * running
            for place in range(shock.first_member, shock.first_member if life.repaired else shock.end_member):
                life.at_risk |= state.nodes[state.lists[place]].up
        life.hazard = exposure(lives, life, step.window, step.margin)[0] if life.at_risk else 0.0
        total += life.hazard
        if life.hazard:
            usual, step.atoms = life.frequency * life.pace, step.atoms | life.discrete
            frequency += usual if life.discrete else min(life.hazard / step.window, usual + 1 / step.window)
    return -math.expm1(-total), frequency, awaiting


@lean
def race(state: State, lives: Lives, cycle: Record, boosted: bool) -> None:
    """Draw every threshold, and enter the first failure in the step."""
    step = lives.step[0]
    step.target, step.wait = -1, step.window
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        boost, u = life.boost if boosted else 1.0, next_uniform(cycle)
        if u < boost * life.hazard:  # which spares most of the logarithms
            threshold = -math.log1p(-u) / boost
            if threshold < life.hazard:
                wait, rate = wait_for(lives, life, threshold)
                ties = step.target >= 0 and life.discrete != 0 and lives.targets[step.target].discrete != 0
                if step.target < 0 or wait < step.wait - (instant_after(state, step, wait) if ties else 0.0):
                    step.target, step.wait, step.threshold, step.rate = i, wait, threshold, rate


@lean
def grow_older(state: State, lives: Lives, rates: np.ndarray) -> None:
    """Age the targets by the step's wait. Set the hazard that each has survived, and its rate."""
    step = lives.step[0]
    atom = step.target >= 0 and lives.targets[step.target].discrete != 0
    margin = step.margin if step.target < 0 else instant_after(state, step, step.wait) * atom
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        life.survived = rates[i] = 0.0
        if life.at_risk:
            own = -margin if 0 <= step.target <= i else margin
            life.survived, rates[i], life.cell = exposure(lives, life, step.wait, own)
            life.age += life.pace * step.wait
