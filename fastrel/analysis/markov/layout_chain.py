"""Any layout of exponential parts, as a sparse Markov chain in which identical units and blocks are lumped.

With π the long-run share of each state, the availability is the sum of π over the up states, and the failure frequency
is Σ πᵢ · qᵢⱼ over the transitions from an up state to a down one. The mean life is the sum of the hours spent in the up
states of the chain that ends at the first failure.
"""

import math

import numpy as np

from fastrel.kernels.markov.uniformisation import Chain
from fastrel.laws.tails import Tails
from fastrel.model.layout import Layout

from .state_space import chain_of, pattern_of
from .steady_state import steady_state
from .transient import MarkovModel


class LayoutChain(MarkovModel):
    """A layout's chains, each built or refused when it is first used. With `pause`, nothing fails while it is down."""

    def __init__(self, layout: Layout, pause: bool = False) -> None:
        self._pattern, self._rates = pattern_of(layout)
        self._pause = pause

    def steady(self) -> Tails:
        chain = self.explore(absorbing=False)
        _, shares = steady_state(chain, self._pattern.name)
        sources = np.repeat(np.arange(len(shares)), np.diff(chain.starts))
        failing = chain.up[sources] & ~chain.up[chain.targets]
        p, q = float(shares[chain.up].sum()), float(shares[~chain.up].sum())
        return Tails(p / (p + q), q / (p + q), float((shares[sources[failing]] * chain.rates[failing]).sum()) / (p + q))

    def mttf(self) -> float:
        chain = self.explore(absorbing=True)
        hours, shares = steady_state(chain, self._pattern.name)
        return math.inf if shares[chain.up].any() else float(hours[chain.up].sum())

    def explore(self, absorbing: bool) -> Chain:
        return chain_of(self._pattern, self._rates, self._pause, absorbing)
