"""The reliability of a group with cold spares of any law, without repair.

Each of the k places in service uses up units one after another, and so is a renewal process of its own. With Sⱼ the
sum of j lives, a place has had just j failures by t with the chance uⱼ(t) = P(Sⱼ ≤ t < Sⱼ₊₁). The places are
independent, so the failures of all k have the k-fold discrete convolution of u. The number of spares that would take
over is binomial in the switch, and the group works while there are no more failures than that.

Arrays have a row for each number of failures, from 0 to the spares, and a column for each time.
"""

import functools
from collections.abc import Iterator

import numpy as np

from fastrel.errors import LimitError
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails

from ..progress import Progress
from .atoms import FEW_SAMPLES, NO_TIME, add_atoms
from .sampled_sums import SampledSums
from .sums import Sums, sums_of

_ENTRIES = 2**20  # lives × times at once
_FEW_TERMS = 30_000  # in the list of the longest sum


class ColdStandby:
    """`need` places in service, and `spares` that each take over with the chance `switch`.

    A curve that is only for integrals has the shortest and longest `missions`, and may blur an empirical life's steps.
    """

    def __init__(
        self,
        life: Distribution,
        need: int,
        spares: int,
        switch: float,
        switch_fails: float,
        missions: tuple[float, float] | None = None,
    ) -> None:
        self._life, self._need, self._spares, self._missions = life, need, spares, missions
        self._good = np.ones(1)  # the chance of each number of spares that would take over
        for _ in range(spares):
            self._good = np.convolve(self._good, [switch_fails, switch])

    @functools.cached_property
    def _sums(self) -> Sums:
        if len(self._life.samples()) > 1 and not _can_list(self._life, self._spares + 1):
            return _sampled_sums(self._life, self._missions)
        return sums_of(self._life)

    @functools.cached_property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate([self._sums.knots(count) for count in self._lives()]))

    def _lives(self) -> Iterator[int]:
        return Progress("Adding up the lives of cold spares", "lives").counting(self._spares + 1)

    def mttf(self) -> float:
        """Of one place in service."""
        return float(self._life.mean() * (self._good @ np.arange(1, self._spares + 2)))

    def at(self, times: np.ndarray) -> Tails:
        if len(times) > (batch := _ENTRIES // (self._spares + 1)):
            return Tails(*np.hstack([np.array(self.at(times[i : i + batch])) for i in range(0, len(times), batch)]))
        # used[j] is the chance of just j failures in one place, and rate[j] the density of one more.
        used, ended, rate = np.stack([self._sums.at(count, times) for count in self._lives()], axis=1)
        total, beyond, frequency = np.eye(self._spares + 1, 1) * np.ones(len(times)), np.zeros(len(times)), rate
        for place in range(self._need):
            if place == self._need - 1:
                frequency = self._need * _convolved(total, rate)
            beyond += (total * ended[::-1]).sum(axis=0)
            total = _convolved(total, used)
        enough, too_few = np.cumsum(self._good[::-1])[::-1], np.append(0, np.cumsum(self._good)[:-1])
        p, q = enough @ total, too_few @ total + beyond
        return Tails(p / (p + q), q / (p + q), self._good @ frequency)


_sampled_sums = functools.lru_cache(maxsize=8)(SampledSums)


def _can_list(life: Distribution, count: int) -> bool:
    """Whether a sum of so many lives has few values. With few samples, they never blur."""
    sums, atoms = NO_TIME, life.atoms()
    try:
        for _ in range(count * (len(atoms[0]) > FEW_SAMPLES)):
            sums = add_atoms(sums, atoms, _FEW_TERMS)
    except LimitError:
        return False
    return True


def _convolved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.array([(first[: count + 1] * second[count::-1]).sum(axis=0) for count in range(len(first))])
