"""Cold spares of any law, without repair. Each place in service uses up units one after another."""

import functools
import math
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastrel.errors import LimitError
from fastrel.kernels.renewal.chebyshev import Panels
from fastrel.laws import distribution as lifetimes
from fastrel.laws.tails import Tails
from fastrel.model.laws import Distribution

from ..progress import Progress
from .tabulation import tabulate, values_at

_FLOOR = 1e-200
_MOST_ATOMS = 20_000_000


class ColdStandby:
    """`need` places in service, and `spares` that each take over with the chance `switch`."""

    def __init__(self, life: Distribution, need: int, spares: int, switch: float, switch_fails: float) -> None:
        self._life, self._need, self._spares, self._sums = life, need, spares, _sums_of(life)
        self._good = np.ones(1)  # the chance of each number of spares that would take over
        for _ in range(spares):
            self._good = np.convolve(self._good, [switch_fails, switch])

    @functools.cached_property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate([self._sums.knots(count) for count in self._lives()]))

    def _lives(self) -> Iterator[int]:
        return Progress("Adding up the lives of cold spares", "lives").counting(self._spares + 1)

    def mttf(self) -> float:
        """Of one place in service."""
        return float(lifetimes.mean(self._life) * (self._good @ np.arange(1, self._spares + 2)))

    def at(self, times: np.ndarray) -> Tails:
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


def _convolved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.array([(first[: count + 1] * second[count::-1]).sum(axis=0) for count in range(len(first))])


@functools.lru_cache(maxsize=64)
def _sums_of(life: Distribution) -> "_Sums":
    return _Sums(life)


class _Sums:
    """The sums of 1, 2, … lives. Each is made from the one before, when it is first needed."""

    def __init__(self, life: Distribution) -> None:
        self._life, self._lock = life, threading.Lock()
        self._made: list[Any] = [(np.zeros(1), np.ones(1))]

    def knots(self, count: int) -> np.ndarray:
        life = self._life
        if life.kind in lifetimes.DISCRETE:
            return self._sum(count)[0]
        if life.kind == "uniform":
            return count * life.a + (life.b - life.a) * np.arange(count + 1)
        return count * lifetimes.knots(life)

    def at(self, count: int, times: np.ndarray) -> np.ndarray:
        """Rows: the chance that life number `count` is in progress, that it has ended, and the density of its end."""
        life = self._life
        if life.kind in lifetimes.DISCRETE:
            return _between(self._steps(count - 1, times), self._steps(count, times))
        if count == 1:
            return np.array([*lifetimes.survival(life, times)[:2], lifetimes.density(life, times)])
        if life.kind == "uniform":
            return _between(_uniform_sum(life, count - 1, times), _uniform_sum(life, count, times))
        density, ended, running = _unlogged(self._sum(count), np.log(times), 3)
        return np.array([running, ended, density / times])

    def _steps(self, count: int, times: np.ndarray) -> Tails:
        values, chances = self._sum(count)
        places = np.searchsorted(values, lifetimes.just_after(times), side="right")
        lasting, ended = np.append(np.cumsum(chances[::-1])[::-1], 0), np.append(0, np.cumsum(chances))
        return Tails(lasting[places], ended[places], 0 * times)

    def _sum(self, count: int) -> Any:
        with self._lock:
            while len(self._made) <= count:
                if self._life.kind in lifetimes.DISCRETE:
                    self._made.append(lifetimes.add_atoms(self._made[-1], lifetimes.atoms(self._life), _MOST_ATOMS))
                else:
                    self._made.append(self._tabulated(len(self._made)) if len(self._made) > 1 else None)
            return self._made[count]

    def _tabulated(self, count: int) -> Panels:
        life = self._life
        first, *quartiles = np.log(lifetimes.time_by(life, np.array([1e-14, 0.25, 0.5, 0.75])))
        last = math.log(lifetimes.time_by(life, _FLOOR / 1e10, late=True))
        width, reach = quartiles[2] - quartiles[0], 33 + last - first
        if reach > 450:
            raise LimitError("a life is spread over too many powers of ten to convolve. Use simulate.")
        start = max(math.log(lifetimes.time_by(life, _FLOOR / 1e10)), quartiles[1] - 240)
        centre, narrow = quartiles[1] + math.log(count), min(width, 1.0)
        marks = np.append(centre + narrow * np.sinh(np.arange(-9.0, 10)), quartiles[1] + math.log(count - 1))
        edges = np.unique(np.append(marks, [-np.inf, np.inf]).clip(start, last + math.log(count)))

        def integrands(times: np.ndarray, z: np.ndarray) -> np.ndarray:
            # The earlier lives take the share 1 / (1 + e^−z) of the time.
            share, rest = 1 / (1 + np.exp(-z)), 1 / (1 + np.exp(z))
            earlier, own = np.maximum(times[:, None] * share, 1e-300), np.maximum(times[:, None] * rest, 1e-300)
            if count == 2:
                before = earlier * lifetimes.density(life, earlier)
            else:
                before = _unlogged(self._made[count - 1], np.log(earlier), 1)[0]
            lasting, ended, _ = lifetimes.survival(life, own)
            return before * np.array([own * lifetimes.density(life, own), ended * rest, lasting * rest])

        def integrals(times: np.ndarray) -> np.ndarray:
            # The trapezoid rule converges faster than any power on a stretched axis, so halving bounds its error.
            span, step, sums = math.asinh(reach / narrow), 0.1, np.zeros((3, len(times)))
            places, pending = np.arange(-span, span, step), np.arange(len(times))
            grid = places
            while len(pending):
                if len(grid) > 2**17:
                    raise LimitError("a convolution did not converge. Use simulate.")
                z, weights = math.log(count - 1) + narrow * np.sinh(places), step * narrow * np.cosh(places)
                pieces = np.array_split(times[pending], len(pending) * len(z) // 2**16 + 1)
                before = sums[:, pending]
                sums[:, pending] = before / 2 + np.hstack([integrands(piece, z) @ weights for piece in pieces])
                if len(grid) > 100 * span:
                    pending = pending[(np.abs(sums[:, pending] - before) > 1e-7 * before + _FLOOR / 1e3).any(axis=0)]
                step /= 2
                places = grid + step
                grid = np.append(grid, places)
            return sums

        return tabulate(integrals, edges, _FLOOR)


def _between(earlier: Tails, later: Tails) -> np.ndarray:
    running = np.where(earlier.q < 0.5, earlier.q - later.q, later.p - earlier.p)
    return np.array([np.maximum(running, 0), later.q, later.frequency])


def _unlogged(table: Panels, logs: np.ndarray, functions: int) -> np.ndarray:
    """Before the table's start, each function goes on as the power of time that it is there."""
    values, start = values_at(table, logs, functions), table.edges[0]
    step = (table.edges[1] - start) / 4
    slopes = np.diff(values_at(table, np.array([start, start + step]), functions)).ravel() / step
    return np.exp(values + np.multiply.outer(slopes, np.minimum(logs - start, 0)))


def _uniform_sum(life: Distribution, count: int, times: np.ndarray) -> Tails:
    """Both tails and the density, by the recursion of B-splines, which adds only positive terms."""
    width = life.b - life.a
    x = (times - count * life.a) / width - np.arange(count + 1)[:, None]
    tails = np.array([x < 0, x >= 0], float)
    for order in range(1, count + 1):
        density = np.where(tails[1, 0] < 0.5, tails[1, 0] - tails[1, 1], tails[0, 1] - tails[0, 0]) / width
        share = np.clip(x[: count + 1 - order] / order, 0, 1)
        tails = share * tails[:, :-1] + (1 - share) * tails[:, 1:]
    return Tails(tails[0, 0], tails[1, 0], density)
