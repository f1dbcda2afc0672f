"""A Markov chain at any times: its chances of being up and down, its failure frequency, and its failed parts.

These four are the rewards: sums over the states, weighted by their chances. They come from uniformisation (see
`kernels/markov/uniformisation.py`), whose number of steps grows with the fastest rate times the time. A chain that has
not settled within a budget of steps is stiff, and its later times are left to `squaring`.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastrel.errors import NoMethodError
from fastrel.kernels.markov import uniformisation
from fastrel.kernels.markov.uniformisation import CLOSED_FROM, DOWN, FAILED, FREQUENCY, RATE, UP, Chain
from fastrel.laws.tails import Tails

from ..progress import Progress
from .squaring import DENSE_STATES, Squaring

MOST_STEPS = 2_000_000
MOST_WORK = 2e10
"""Steps times transitions, for a chain that is too large to square."""

_FEWEST_STEPS = 8192
_WORK_PER_CALL = 10**8


class _Iterates(NamedTuple):
    """The steps made so far: `series[step, reward]`, and the `vectors` and `status` from which the kernel goes on."""

    series: np.ndarray
    vectors: np.ndarray
    status: np.ndarray
    reach: float  # the latest time that the series can answer


class Transient:
    """A chain's rewards as functions of time. Steps are made when a time first needs them.

    A longer series of steps replaces a shorter one whole and repeats its values, so threads need no lock and no value
    depends on what was asked before.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        states = len(chain.up)
        vectors, status = np.zeros((4, states)), np.zeros(uniformisation.STATUS_SIZE)
        uniformisation.begin(chain, vectors, status)
        self._iterates = _Iterates(np.empty((0, 4)), vectors, status, -1.0)
        self._rate = float(status[RATE])
        self._step_work = len(chain.rates) + 2 * states
        # Make steps for about as long as squaring would take.
        work = states**2 * (states + 512) if states <= DENSE_STATES else MOST_WORK
        self._budget = min(max(work / self._step_work, _FEWEST_STEPS), MOST_STEPS)
        self._squaring: Squaring | None = None

    def at(self, times: np.ndarray) -> Tails:
        rewards = self.rewards(times)
        return Tails(rewards[UP], rewards[DOWN], rewards[FREQUENCY])

    def rewards(self, times: np.ndarray) -> np.ndarray:
        """An array [reward, time], whose rows are UP, DOWN, FREQUENCY and FAILED."""
        times = np.ascontiguousarray(times, dtype=float)
        latest = float(times.max()) if len(times) else 0.0
        iterates = self._iterates
        if latest > iterates.reach and (iterates.reach * self._rate < self._budget):
            iterates = self._iterates = self._extended(iterates, min(latest * self._rate, self._budget))
        if latest <= iterates.reach:
            return self._mixed(iterates, times)
        late = times > iterates.reach
        rewards = self._mixed(iterates, np.where(late, 0.0, times))
        rewards[:, late] = self._squared(iterates).rewards(times[late])
        return rewards

    def _mixed(self, iterates: _Iterates, times: np.ndarray) -> np.ndarray:
        """The rewards at times within reach, as Poisson mixtures of those of the steps."""
        batch = max(10**8 // len(iterates.series), 2000)
        if len(times) > batch:
            return np.hstack([self._mixed(iterates, times[i : i + batch]) for i in range(0, len(times), batch)])
        rewards = np.empty((4, len(times)))
        uniformisation.mix_steps(iterates.series, iterates.status, times, rewards)
        return rewards

    def _extended(self, iterates: _Iterates, mean: float) -> _Iterates:
        """Steps that answer up to this mean count of them, or for ever if the chain settles on the way."""
        vectors, status = iterates.vectors.copy(), iterates.status.copy()
        pieces, made = [iterates.series], len(iterates.series)
        mean += 1  # so that rounding cannot leave the time that was asked for out of reach
        # Whether it settles within the budget must not depend on how the steps were cut up, so the last goal is fixed.
        mean = self._budget + 1 if mean > self._budget else mean
        goal = int(uniformisation.steps_needed(mean)) + 2
        progress = Progress("Following a Markov chain over time", "steps")
        while made < goal or status[CLOSED_FROM] < np.inf:
            size = max(made, 4000) if made >= goal else min(goal - made, max(made, 4000))
            series = np.empty((min(size, _WORK_PER_CALL // self._step_work + 1), 4))
            count = uniformisation.iterate(self._chain, vectors, status, series)
            pieces.append(series[:count])
            made += count
            progress(made, max(goal, made))
            if count < len(series):
                return _Iterates(np.concatenate(pieces), vectors, status, np.inf)
        return _Iterates(np.concatenate(pieces), vectors, status, mean / self._rate)

    def _squared(self, iterates: _Iterates) -> Squaring:
        states = len(self._chain.up)
        if states > DENSE_STATES:
            raise NoMethodError(
                f"a Markov chain of {states:,} states with rates this far apart can be followed for only "
                f"{iterates.reach:.3g} hours (for any time, with up to {DENSE_STATES:,} states). Use simulate."
            )
        if self._squaring is None:
            self._squaring = Squaring(self._chain, iterates.vectors, self._rate)
        return self._squaring


class MarkovModel(ABC):
    """An item that a Markov chain describes, and the measures that follow from the chain."""

    @abstractmethod
    def explore(self, absorbing: bool) -> Chain:
        """The chain, which if `absorbing` ends at the first failure. Raises NoMethodError if it is too large."""

    @abstractmethod
    def steady(self) -> Tails:
        """Availability and failure frequency in the long run."""

    @abstractmethod
    def mttf(self) -> float:
        """The mean time to the first failure."""

    @cached_property
    def first_failure(self) -> Transient:
        """Reliability over time."""
        return Transient(self.explore(absorbing=True))

    @cached_property
    def point(self) -> Transient:
        """Availability over time."""
        return self._whole

    def parts_down(self, times: np.ndarray) -> np.ndarray:
        """The expected number of failed parts at each time."""
        return self._whole.rewards(times)[FAILED]

    @cached_property
    def _whole(self) -> Transient:
        return Transient(self.explore(absorbing=False))
