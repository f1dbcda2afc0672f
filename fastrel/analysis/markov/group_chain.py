"""A group of identical exponential units, as a Markov chain over the number that have failed.

It covers cold and warm spares, an imperfect switch, limited crews and a common cause, with at most one state more than
the group has units. `kernels/markov/group_chain.py` describes the transitions.
"""

import math
from functools import cached_property

import numpy as np

from fastrel.errors import NoMethodError
from fastrel.kernels.markov.group_chain import GroupRates, fill_transitions, long_run, mean_life
from fastrel.kernels.markov.uniformisation import Chain
from fastrel.laws.tails import Tails

from .transient import MarkovModel, Transient

MOST_TRANSITIONS = 20_000_000


class GroupChain(MarkovModel):
    """A group that works while `need` of `units` do. Up to `active` run, and the rest age at `dormancy` times the rate.

    `crews` of None is as many as needed. Either rate may be 0. A spare takes over with the chance `switch`, and is lost
    with the chance `switch_fails`. `common_cause` is the share of the failure rate that fails all the units at once.
    """

    def __init__(
        self,
        need: int,
        active: int,
        units: int,
        failure_rate: float,
        repair_rate: float,
        crews: int | None,
        dormancy: float,
        switch: float,
        switch_fails: float,
        common_cause: float,
    ) -> None:
        counts = int(need), int(active), int(units), int(units if crews is None else min(crews, units))
        rates = float(failure_rate * (1 - common_cause)), float(failure_rate * common_cause), float(repair_rate)
        self._group = GroupRates(*counts, *rates, float(dormancy), float(switch), float(switch_fails))

    def steady(self) -> Tails:
        group = self._group
        if group.own_rate + group.shock_rate == 0:
            return Tails(1.0, 0.0, 0.0)
        return Tails(*long_run(group)) if group.repair_rate * group.crews > 0 else Tails(0.0, 1.0, 0.0)

    @cached_property
    def point(self) -> Transient:
        return self._whole if self._group.repair_rate > 0 else self.first_failure  # which has fewer states

    def mttf(self) -> float:
        return mean_life(*self.explore(absorbing=True)[:3])

    def size(self, absorbing: bool) -> tuple[int, int]:
        """The states, and at most how many transitions. Raises NoMethodError if those are too many."""
        group = self._group
        spares = group.units - group.need
        states = spares + 2 if absorbing else group.units + 1
        transitions = 3 * states
        if group.switch_fails > 0:
            # A run of failed takeovers ends with the spares, or when its chance is below 1e-200.
            idle = max(group.units - group.active, 0)
            transitions += idle * min(idle, int(461 / max(-math.log(group.switch_fails), 1e-9)) + 2)
        if transitions > MOST_TRANSITIONS:
            raise NoMethodError(
                f"a group with {spares:,} spares and an imperfect switch makes a Markov chain of more than "
                f"{MOST_TRANSITIONS:,} transitions. Use simulate."
            )
        return states, transitions

    def explore(self, absorbing: bool) -> Chain:
        group, (states, most) = self._group, self.size(absorbing)
        starts, targets, rates = np.empty(states + 1, np.int64), np.empty(most, np.uint32), np.empty(most)
        fill_transitions(group, absorbing, starts, targets, rates)
        failed, count = np.arange(float(states)), starts[-1]
        return Chain(starts, targets[:count], rates[:count], failed <= group.units - group.need, failed, absorbing)
