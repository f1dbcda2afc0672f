"""A Markov chain at any times: its chances of being up and down, its failure frequency, and its failed parts.

These four are the rewards: sums over the states, weighted by their chances. They come from uniformisation (see
`kernels/markov/uniformisation.py`), whose number of steps grows with the fastest rate times the time. A chain that has
not settled within a budget of steps is stiff, and its later times are left to `resolvent`, or else to `squaring`.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastrel.errors import NoMethodError
from fastrel.kernels.markov import uniformisation
from fastrel.kernels.markov.uniformisation import CLOSED_FROM, DOWN, FAILED, FAILING, FREQUENCY, NOW, RATE, UP, Chain
from fastrel.laws.tails import Tails

from ..progress import Progress
from .resolvent import Resolvent
from .squaring import DENSE_STATES, Squaring

MOST_STEPS = 2_000_000
MOST_WORK = 2e10
"""Steps times transitions, for a chain that is too large to square."""

_FEW_STEPS = 512  # the least budget
_FEWEST_STEPS = 8192  # the least before squaring
_WORK_PER_CALL = 10**8
_FEW_STATES = 32  # which are quicker to square than to factor
_MISSION_OCTAVES = 12  # of time, that an integral over the mission is likely to need of a stiff chain


class _Iterates(NamedTuple):
    """The steps made so far: `series[step, reward]`, and the `vectors` and `status` from which the kernel goes on."""

    series: np.ndarray
    vectors: np.ndarray
    status: np.ndarray
    reach: float  # the latest time that the series can answer


class Transient:
    """A chain's rewards as functions of time. Steps are made when a time first needs them.

    A longer series of steps replaces a shorter one whole and repeats its values, so threads need no lock and no value
    depends on what was asked before. The resolvent costs the same for each octave of time that is asked for, and
    `octaves` is a guess at their number. With none, it is not used.
    """

    def __init__(self, chain: Chain, octaves: int = 0) -> None:
        self._chain = chain
        states = len(chain.up)
        vectors, status = np.zeros((4, states)), np.zeros(uniformisation.STATUS_SIZE)
        uniformisation.begin(chain, vectors, status)
        self._iterates = _Iterates(np.empty((0, 4)), vectors, status, -1.0)
        self._rate = float(status[RATE])
        self._step_work = len(chain.rates) + 2 * states
        self._octaves = octaves * (states > _FEW_STATES)

    @property
    def nbytes(self) -> int:
        """The memory that it holds so far."""
        methods = map(vars(self).get, ("_resolvent", "_squaring", "_without_resolvent"))
        arrays = (self._chain.rates, self._chain.targets, self._iterates.series, self._iterates.vectors)
        return sum(each.nbytes for each in (*arrays, *filter(None, methods)))

    def at(self, times: np.ndarray) -> Tails:
        rewards = self.rewards(times)
        return Tails(rewards[UP], rewards[DOWN], rewards[FREQUENCY])

    def rewards(self, times: np.ndarray) -> np.ndarray:
        """An array [reward, time], whose rows are UP, DOWN, FREQUENCY and FAILED."""
        times = np.ascontiguousarray(times, dtype=float)
        latest = float(times.max()) if len(times) else 0.0
        # One more step, so that rounding cannot leave the time that was asked for out of reach.
        iterates, mean = self._iterates, latest * self._rate + 1
        if latest > iterates.reach and mean < _FEW_STEPS:
            # Unless a reward is tiny, it needs far fewer steps than the most that any could.
            goal = int(mean + 13 * mean**0.5 + 30)
            iterates = self._iterates = self._extended(iterates, goal, iterates.reach)
            if not np.isnan(rewards := self._mixed(iterates, times)).any():
                return rewards
        if latest > iterates.reach and (mean < _FEW_STEPS or iterates.reach * self._rate < self._budget):
            if mean > self._budget and len(self._chain.up) > DENSE_STATES and not self._resolvent:
                iterates = self._while_it_may_settle(iterates)
            # Whether it settles within the budget must not depend on how the steps were cut up: the last goal is fixed.
            mean = mean if mean < _FEW_STEPS or mean < self._budget else self._budget + 1
            goal = int(uniformisation.steps_needed(mean)) + 2
            iterates = self._iterates = self._extended(iterates, goal, mean / self._rate)
        if latest <= iterates.reach:
            return self._mixed(iterates, times)
        late = times > iterates.reach
        rewards = self._mixed(iterates, np.where(late, 0.0, times))
        rewards[:, late] = self._late(times[late])
        return rewards

    @cached_property
    def _resolvent(self) -> Resolvent | None:
        resolvent = Resolvent(self._chain, self._iterates.vectors[FAILING]) if self._octaves else None
        return resolvent if resolvent and resolvent.cost < np.inf else None

    @cached_property
    def _budget(self) -> float:
        """The mean count of steps that are made, which take about as long as the method for later times would."""
        if self._resolvent:
            return min(max(self._octaves * self._resolvent.cost / self._step_work, _FEW_STEPS), MOST_STEPS)
        states = len(self._chain.up)
        work = states**2 * (states + 512) if states <= DENSE_STATES else MOST_WORK
        return min(max(work / self._step_work, _FEWEST_STEPS), MOST_STEPS)

    def _mixed(self, iterates: _Iterates, times: np.ndarray) -> np.ndarray:
        """The rewards as Poisson mixtures of those of the steps, or NaN where there are too few of those."""
        batch = max(10**8 // len(iterates.series), 2000)
        if len(times) > batch:
            return np.hstack([self._mixed(iterates, times[i : i + batch]) for i in range(0, len(times), batch)])
        rewards = np.empty((4, len(times)))
        uniformisation.mix_steps(iterates.series, iterates.status, times, rewards)
        return rewards

    def _extended(self, iterates: _Iterates, goal: int, reach: float) -> _Iterates:
        """So many steps, which have this reach, or as many as answer for ever if the chain settles on the way."""
        vectors, status = iterates.vectors.copy(), iterates.status.copy()
        pieces, made = [iterates.series], len(iterates.series)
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
        return _Iterates(np.concatenate(pieces), vectors, status, reach)

    def _while_it_may_settle(self, iterates: _Iterates) -> _Iterates:
        """Up to half the budget of steps, for a chain that has no other method. Raises once it plainly cannot settle.

        When the change in each step falls at a steady rate, that is the rate of the slowest modes that show, and any
        that show later are slower still.
        """
        counted = self._chain.up | (not self._chain.absorbing)
        changes, decays = list[float](), [np.nan]
        for steps in (self._budget / 2.0 ** np.arange(7, 0, -1)).astype(int).tolist():
            if steps < len(iterates.series):
                continue
            before = self._extended(iterates, steps, iterates.reach)
            iterates = self._extended(before, steps + 1, before.reach)
            first, second = (each.vectors[NOW, counted] for each in (before, iterates))
            if iterates.reach == np.inf or not second.any():
                break
            changes.append(np.abs(second / second.sum() - first / first.sum()).sum() + 1e-300)
            if len(changes) > 1:
                decays.append(np.log(changes[-2] / changes[-1]) / (steps / 2))
                steady = -1 / self._budget < decays[-2] - decays[-1] < 0.2 * decays[-2] + 1 / self._budget
                left = np.log(changes[-1]) - decays[-1] * (0.8 * self._budget - steps)
                # It has settled only if the last fifth of the steps changes it by less than 1e-11.
                if steady and changes[-1] > 1e-13 and left - np.log(max(decays[-1], 5 / self._budget)) > np.log(1e-9):
                    raise self._too_stiff()
        return iterates

    def _late(self, times: np.ndarray) -> np.ndarray:
        """The rewards at times past the budget."""
        if not self._resolvent:
            return self._squaring.rewards(times)
        rewards = self._resolvent.rewards(times)
        if (sharp := np.isnan(rewards).any(axis=0)).any():
            rewards[:, sharp] = self._without_resolvent.rewards(times[sharp])
        return rewards

    @cached_property
    def _without_resolvent(self) -> "Transient":
        return Transient(self._chain)

    @cached_property
    def _squaring(self) -> Squaring:
        if len(self._chain.up) > DENSE_STATES:
            raise self._too_stiff()
        return Squaring(self._chain, self._iterates.vectors, self._rate)

    def _too_stiff(self) -> NoMethodError:
        return NoMethodError(
            f"a Markov chain of {len(self._chain.up):,} states with rates this far apart can be followed for only "
            f"{self._budget / self._rate:.3g} hours (for any time, with up to {DENSE_STATES:,} states). Use simulate."
        )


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

    @property
    def nbytes(self) -> int:
        """The memory that its curves hold so far."""
        return sum(
            curve.nbytes for curve in {kept for kept in vars(self).copy().values() if isinstance(kept, Transient)}
        )

    @cached_property
    def first_failure(self) -> Transient:
        """Reliability over time. Its integral may span any number of octaves, which suits squaring."""
        chain = self.explore(absorbing=True)
        return Transient(chain, _MISSION_OCTAVES * (len(chain.up) > DENSE_STATES))

    @cached_property
    def point(self) -> Transient:
        """Availability over time."""
        return self._whole

    @cached_property
    def first_failure_at_end(self) -> Transient:
        """Reliability at a few times, such as the end of the mission."""
        return Transient(self.explore(absorbing=True), 1)

    @cached_property
    def point_at_end(self) -> Transient:
        """Availability at a few times."""
        return Transient(self.explore(absorbing=False), 1)

    def parts_down(self, times: np.ndarray) -> np.ndarray:
        """The expected number of failed parts at each time."""
        return self._whole.rewards(times)[FAILED]

    @cached_property
    def _whole(self) -> Transient:
        return Transient(self.explore(absorbing=False), _MISSION_OCTAVES)
