"""Any layout of exponential parts, as a sparse Markov chain in which identical units and blocks are merged."""

import math
from functools import cached_property

import numpy as np

from fastrel.kernels.markov.uniformisation import Chain
from fastrel.laws.tails import Tails
from fastrel.model.layout import Layout

from .state_space import pattern_of, transitions
from .steady_state import occupancy
from .transient import PartsDown, Transient


class LayoutChain:
    """With `pause`, nothing fails while the layout is down. Each chain is built, or refused, when it is first used."""

    def __init__(self, layout: Layout, pause: bool = False) -> None:
        self._pattern, self._rates = pattern_of(layout)
        self._pause = pause

    def steady(self) -> Tails:
        """Availability in the long run."""
        chain = self.explore(absorbing=False)
        shares = occupancy(chain, self._pattern.name).shares
        sources = np.repeat(np.arange(len(shares)), np.diff(chain.starts))
        failing = chain.up[sources] & ~chain.up[chain.targets]
        p, q = float(shares[chain.up].sum()), float(shares[~chain.up].sum())
        return Tails(p / (p + q), q / (p + q), float((shares[sources[failing]] * chain.rates[failing]).sum()) / (p + q))

    @cached_property
    def point(self) -> Transient:
        """Availability over time."""
        return Transient(self.explore(absorbing=False))

    @cached_property
    def first_failure(self) -> Transient:
        """Reliability over time."""
        return Transient(self.explore(absorbing=True))

    @property
    def parts_down(self) -> PartsDown:
        return PartsDown(self.point)

    def mttf(self) -> float:
        chain = self.explore(absorbing=True)
        hours, shares = occupancy(chain, self._pattern.name)
        return math.inf if shares[chain.up].any() else float(hours[chain.up].sum())

    def explore(self, absorbing: bool) -> Chain:
        """The chain, which if `absorbing` ends at the first failure."""
        return transitions(self._pattern, self._pause, absorbing).with_rates(self._rates)
