"""The Markov chain of a group of identical exponential units, whose state is the number that have failed.

The count falls by one when a repair ends. It rises by one when a unit fails, by more when spares then fail to take
over, and to the top when a common cause strikes. Since it never falls by more than one, the steady state and the mean
life each follow from one pass over the counts, with no matrix and no subtraction.

Transitions are listed in the arrays `starts`, `targets` and `rates` of a `Chain`.
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel


class GroupRates(NamedTuple):
    """A group works while `need` of its `units` do. Up to `active` run, and the rest age at `dormancy` times the rate.

    `own_rate` is a running unit's rate of failing alone, and `shock_rate` that of all failing together. A spare takes
    over with the chance `switch`, and otherwise is lost.
    """

    need: int
    active: int
    units: int
    crews: int
    own_rate: float
    shock_rate: float
    repair_rate: float
    dormancy: float
    switch: float
    switch_fails: float


@kernel
def _rates(group: GroupRates, failed: int) -> tuple[float, float, float]:
    """The rates at which running units fail, idle units fail, and repairs end."""
    running = min(group.active, group.units - failed)
    idle = group.units - failed - running
    repairing = min(failed, group.crews)
    return running * group.own_rate, idle * group.dormancy * group.own_rate, repairing * group.repair_rate


@kernel
def fill_transitions(group: GroupRates, ends: bool, starts: np.ndarray, targets: np.ndarray, rates: np.ndarray) -> None:
    """List the transitions among `len(starts) - 1` states.

    The last state stands for all higher counts, and if it `ends` the chain, is never left.
    """
    last = len(starts) - 2
    count = 0
    for failed in range(last + 1):
        starts[failed] = count
        running, idle, repair = _rates(group, failed)
        if failed < last:
            target = failed + 1
            while True:
                # A spare is left to try as long as the units that have not failed can fill every place.
                tried = target <= group.units - group.active and target < last
                targets[count] = target
                rates[count] = (running * group.switch if tried else running) + (idle if target == failed + 1 else 0.0)
                count += 1
                running *= group.switch_fails
                target += 1
                if not tried or running <= 1e-200 * group.own_rate:
                    break
            if group.shock_rate > 0:
                targets[count], rates[count] = last, group.shock_rate
                count += 1
        if repair > 0 and (failed < last or not ends):
            targets[count], rates[count] = failed - 1, repair
            count += 1
    starts[last + 1] = count


@kernel
def long_run(group: GroupRates) -> tuple[float, float, float]:
    """The shares of time up and down, and the failures per hour, of a group that is repaired.

    In the steady state, the flow up across the cut above each count equals the one flow down across it, which gives the
    next count's weight. `passing` is the flow that failed takeovers carry past a count.
    """
    weight, up, down, frequency, passing = 1.0, 0.0, 0.0, 0.0, 0.0
    for failed in range(group.units + 1):
        if failed <= group.units - group.need:
            up += weight
        else:
            down += weight
        running, idle, _ = _rates(group, failed)
        rising = weight * (running + idle) + passing + (up + down) * group.shock_rate
        if failed == group.units - group.need:
            frequency = rising
        passing = (passing + weight * running) * group.switch_fails if failed < group.units - group.active else 0.0
        weight = rising / _rates(group, min(failed + 1, group.units))[2]
        if weight > 1e100:
            weight, up, down, frequency, passing = 1.0, up / weight, down / weight, frequency / weight, passing / weight
    return up / (up + down), down / (up + down), frequency / (up + down)


@kernel
def mean_life(starts: np.ndarray, targets: np.ndarray, rates: np.ndarray) -> float:
    """The mean time from the first state to the last, which absorbs, by eliminating states from the top down.

    Each state is left with the chance that it falls back by one before the end, the chance that it does not, and the
    mean time until either.
    """
    last = len(starts) - 2
    falls, ends, hours = np.zeros(last), np.zeros(last), np.zeros(last)
    for state in range(last - 1, -1, -1):
        repair = ending = arriving = 0.0
        spent = 1.0
        # Targets short of the last state are consecutive, so in reverse each passes what falls back to the next.
        for j in range(starts[state + 1] - 1, starts[state] - 1, -1):
            target = targets[j]
            if target < state:
                repair = rates[j]
            elif target == last:
                ending += rates[j]
            else:
                arriving += rates[j]
                ending += arriving * ends[target]
                spent += arriving * hours[target] if arriving > 0 else 0.0
                arriving *= falls[target]
        if repair + ending == 0:
            hours[state] = np.inf
        else:
            falls[state], ends[state] = repair / (repair + ending), ending / (repair + ending)
            hours[state] = spent / (repair + ending)
    return hours[0]
