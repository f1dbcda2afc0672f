"""A Markov chain at any times: uniformisation, and past its budget, repeated squaring."""

from typing import NamedTuple

import numpy as np

from fastrel.errors import NoMethodError
from fastrel.kernels.markov import uniformisation as steps
from fastrel.kernels.markov.uniformisation import CLOSED_FROM, DOWN, FAILED, FREQUENCY, PACE, UP, Chain
from fastrel.laws.tails import Tails

from ..progress import Progress
from .squaring import DENSE_STATES, Squaring

MOST_STEPS = 2_000_000
MOST_WORK = 2e10
"""Steps times transitions, for a chain that is too large to square."""

_FEWEST_STEPS = 8192
_WORK_PER_CALL = 10**8


class _Walk(NamedTuple):
    series: np.ndarray
    vectors: np.ndarray
    progress: np.ndarray
    reach: float  # the latest time that the series can answer


class Transient:
    """The curve of a chain.

    A longer walk replaces a shorter one whole and repeats its values, so threads need no lock and no value depends on
    what was asked before.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        states = len(chain.up)
        vectors, progress = np.zeros((4, states)), np.zeros(steps.PROGRESS_SIZE)
        steps.begin_walk(chain, vectors, progress)
        self._walk = _Walk(np.empty((0, 4)), vectors, progress, -1.0)
        self._pace = float(progress[PACE])
        self._step_work = len(chain.rates) + 2 * states
        # Walk for about as long as squaring would take.
        work = states**2 * (states + 512) if states <= DENSE_STATES else MOST_WORK
        self._budget = min(max(work / self._step_work, _FEWEST_STEPS), MOST_STEPS)
        self._squaring: Squaring | None = None

    def at(self, times: np.ndarray) -> Tails:
        rewards = self.rewards(times)
        return Tails(rewards[UP], rewards[DOWN], rewards[FREQUENCY])

    def rewards(self, times: np.ndarray) -> np.ndarray:
        """A row for each column of a reward, and a column for each time."""
        times = np.ascontiguousarray(times, dtype=float)
        latest = float(times.max()) if len(times) else 0.0
        walk = self._walk
        if latest > walk.reach and (walk.reach * self._pace < self._budget):
            walk = self._walk = self._extended(walk, min(latest * self._pace, self._budget))
        if latest <= walk.reach:
            return self._mixed(walk, times)
        late = times > walk.reach
        rewards = self._mixed(walk, np.where(late, 0.0, times))
        rewards[:, late] = self._squared(walk).rewards(times[late])
        return rewards

    def _mixed(self, walk: _Walk, times: np.ndarray) -> np.ndarray:
        rewards = np.empty((4, len(times)))
        batch = max(10**8 // len(walk.series), 2000)
        if len(times) > batch:
            return np.hstack([self._mixed(walk, times[i : i + batch]) for i in range(0, len(times), batch)])
        steps.mix_steps(walk.series, walk.progress, times, rewards)
        return rewards

    def _extended(self, walk: _Walk, mean: float) -> _Walk:
        """A walk that answers up to this mean count of steps, or for ever if it settles on the way."""
        vectors, progress = walk.vectors.copy(), walk.progress.copy()
        pieces, made = [walk.series], len(walk.series)
        mean += 1  # so that rounding cannot leave the time that was asked for out of reach
        # Whether it settles within the budget must not depend on how the walk was cut up, so the last goal is fixed.
        mean = self._budget + 1 if mean > self._budget else mean
        goal = int(steps.steps_needed(mean)) + 2
        notice = Progress("Following a Markov chain over time", "steps")
        while made < goal or progress[CLOSED_FROM] < np.inf:
            size = max(made, 4000) if made >= goal else min(goal - made, max(made, 4000))
            series = np.empty((min(size, _WORK_PER_CALL // self._step_work + 1), 4))
            count = steps.walk(self._chain, vectors, progress, series)
            pieces.append(series[:count])
            made += count
            notice(made, max(goal, made))
            if count < len(series):
                return _Walk(np.concatenate(pieces), vectors, progress, np.inf)
        return _Walk(np.concatenate(pieces), vectors, progress, mean / self._pace)

    def _squared(self, walk: _Walk) -> Squaring:
        states = len(self._chain.up)
        if states > DENSE_STATES:
            raise NoMethodError(
                f"a Markov chain of {states:,} states with rates this far apart can be followed for only "
                f"{walk.reach:.3g} hours (for any time, with up to {DENSE_STATES:,} states). Use simulate."
            )
        if self._squaring is None:
            self._squaring = Squaring(self._chain, walk.vectors, self._pace)
        return self._squaring


class PartsDown(NamedTuple):
    """The expected number of failed parts over time."""

    curve: Transient

    def at(self, times: np.ndarray) -> np.ndarray:
        return self.curve.rewards(times)[FAILED]
