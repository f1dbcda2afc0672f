"""A solver for the first failure, from a hazard rate that is given on a grid of times.

The reliability is exp(−H), where H is the integral of the hazard. Between two times the hazard is taken as a power of
time, and after the last as constant. The grid's times are fixed powers of two, with more where a life calls for them.
So a design has the same value whatever other designs, and whatever other times, are asked for with it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fastrel.arrays import Numbers
from fastrel.errors import LimitError
from fastrel.laws.tails import Tails, from_hazard
from fastrel.model.laws import distribution
from fastrel.model.system import ComponentSpec, Dimension, Time, Varied, dims_of, span
from fastrel.space.box import Box

from ..cache import Cache
from ..method import Plans
from ..renewal.quadrature import as_dimension
from ..solver import Solver, with_time
from .doubts import subject
from .parts import longest_repair
from .wear import settling_time, waves_of, wears

CERTAIN = 1e6
"""The hazard, times the time, of an item that cannot work."""

_EARLY = 2.0**-10  # of the shortest time that matters, where the grid begins
_ENTRIES = 2**15  # designs × times at once
_GRADES = 2.0 ** -np.arange(3, 20, 0.25)  # of a corner's time, at which times lie before and after it
_MOST_WAVE_TIMES = 20_000
_ROOM = 32 * 2**20  # bytes, for the tables of one block whose mean life is integrated


class Hazard(NamedTuple):
    """Failures per hour. `doubts` guesses the relative error from each way in which the assumption can be poor."""

    rate: Numbers
    doubts: Callable[[], Mapping[str, Numbers]]


Hazards = Callable[[Box, Varied[float]], Hazard]


class _Table(NamedTuple):
    """At each of the `logs` of time, along a last axis: H, ln(t · hazard), and the slope of that up to the next."""

    logs: np.ndarray
    totals: np.ndarray
    levels: np.ndarray
    slopes: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, rate: np.ndarray) -> "_Table":
        logs, levels = np.log(times), np.log(np.maximum(rate * times, 1e-300))
        last = np.where(rate[..., -1:] > 0, 1.0, 0.0)
        slopes = np.concatenate([np.diff(levels) / np.diff(logs), last], axis=-1)
        first = np.exp(levels[..., :1]) / np.maximum(slopes[..., :1], 0.05)
        cells = np.diff(logs) * np.exp(log_mean(levels[..., :-1], levels[..., 1:]))
        return cls(logs, np.cumsum(np.concatenate([first, cells], axis=-1), axis=-1), levels, slopes)

    @np.errstate(over="ignore", invalid="ignore")
    def at(self, times: Numbers, shape: tuple[int, ...]) -> np.ndarray:
        """H at times that broadcast with the designs, once those are given this shape."""
        logs = np.log(np.maximum(times, 1e-300))
        cell = np.maximum(np.searchsorted(self.logs, logs, side="right") - 1, 0)
        places = np.arange(0, self.totals.size, len(self.logs)).reshape(shape) + cell
        (total, level, slope), past = (table.take(places) for table in self[1:]), logs - self.logs[cell]
        total = np.where(
            past < 0,
            total * np.exp(np.maximum(slope, 0.05) * past),
            total + past * np.exp(log_mean(level, level + slope * past)),
        )
        return np.where(total > 1e-280, total, 0.0)


def log_mean(first: Numbers, last: Numbers) -> np.ndarray:
    """The logarithm of the mean of e^x, as x goes evenly from the first to the last."""
    gap = np.maximum(np.abs(last - first), 1e-300)
    return np.maximum(first, last) + np.log(-np.expm1(-gap) / gap)


def pinned_dims(parts: Sequence[ComponentSpec]) -> frozenset[Dimension]:
    """The dimensions that choose a kind of law, or that change a life which needs a grid of its own."""
    laws = [law for part in parts for law in (part.life, part.repair) if law]
    return dims_of(*[law.kind for law in laws], *[part.life for part in parts if wears(part)])


def hazard_solver(
    plans: Plans, name: str, parts: Sequence[ComponentSpec], hazards: Hazards, dims: frozenset[Dimension], width: float
) -> Solver:
    """`hazards` works on `width` numbers for each design and time, and is called with the `pinned_dims` fixed."""
    mission, forever = plans.system.mission_time, plans.view.curve
    shortest, longest = span(mission)
    kept = Cache[_Table](_ROOM * forever, lambda table: 1000 + 3 * table.totals.nbytes)
    repairs = dims_of(*[part.repair for part in parts])

    def grid(one: Box) -> np.ndarray:
        return _grid(parts, one, shortest, np.inf if forever else longest)

    def own(box: Box) -> Box:
        return Box({dim: box.ranges[dim] for dim in dims}, [dim for dim in box.live if dim in dims], box.tick)

    def tabulated(one: Box, times: np.ndarray) -> tuple[_Table, Hazard]:
        wide = one.along((t := as_dimension(times.tobytes())).dim)
        wide.solved = {}
        found = hazards(wide, t)
        return _Table.of(times, np.broadcast_to(found.rate, wide.shape())), found

    def in_pieces(box: Box, t: Time, tables: Callable[[Box, np.ndarray], Sequence[Numbers]]) -> Sequence[Numbers]:
        """Tables for as many designs at once as stay within the processor's cache."""
        box.tick()
        times = grid(one := own(box))
        if one.size() == 1 or one.size() * len(times) * (1 + width / 16) <= _ENTRIES:
            return tables(box, times)
        # A law of repair is the slowest to tabulate, so it is cut first, and each piece has values of its own.
        dim = max(one.live, key=lambda dim: (dim in repairs and len(box.ranges[dim]) > 1, len(box.ranges[dim])))
        whole, half = box.ranges[dim], len(box.ranges[dim]) // 2
        halves = [Box({**box.ranges, dim: each}, box.live, box.tick) for each in (whole[:half], whole[half:])]
        found = [
            [np.broadcast_to(table, each.shape(with_time(dims, t))) for table in in_pieces(each, t, tables)]
            for each in halves
        ]
        return [np.concatenate(pair, box.live.index(dim)) for pair in zip(*found, strict=True)]

    def solve(box: Box, t: Time) -> Tails:
        def totals(piece: Box, times: np.ndarray) -> list[Numbers]:
            one = own(piece)
            key = one.live, frozenset(one.ranges.items())
            return [kept.get(key, lambda: tabulated(one, times)[0]).at(piece(t), piece.shape(dims))[()]]

        return from_hazard(in_pieces(box, t, totals)[0])

    def doubts(box: Box) -> dict[str, Numbers]:
        """Each as its mean over the times at which the first failure may come."""
        reasons: list[str] = []

        def means(piece: Box, times: np.ndarray) -> list[Numbers]:
            table, found = tabulated(own(piece), times)
            shape = (*piece.shape(dims), len(times))
            end = np.inf if forever else table.at(piece(mission), shape[:-1])[..., None]
            failed = -np.expm1(-np.minimum(table.totals.reshape(shape), end))
            chances = np.diff(failed, prepend=0.0)
            chances[..., -1:] += np.maximum(-np.expm1(-end) - failed[..., -1:], 0.0)
            chances /= np.maximum(chances.sum(axis=-1, keepdims=True), 1e-300)
            reasons[:] = (named := found.doubts())
            each = (np.broadcast_to(doubt, table.totals.shape).reshape(shape) for doubt in named.values())
            return [(chances * np.minimum(doubt, 1e6)).sum(axis=-1) for doubt in each]

        t = None if forever else mission
        found = box.by_design(with_time(dims, t), pinned, lambda one: in_pieces(one, t, means))
        return dict(zip(reasons, found, strict=True))

    pinned = pinned_dims(parts) & dims
    solver = Solver(solve, dims, accuracy="approximate", effort=60, setup=4e3 * width, pinned=pinned)
    solver.doubts = subject(name, plans.view), doubts
    return solver


@np.errstate(divide="ignore")
def _grid(parts: Sequence[ComponentSpec], one: Box, shortest: float, longest: float) -> np.ndarray:
    """Times from well before anything happens, until the hazard has settled or is no longer wanted."""
    first, last, per_octave, more = shortest, 0.0, 4, []
    for part in parts:
        life, repair = distribution(part.life, one), part.repair and distribution(part.repair, one)
        early = [life.inverse_hazard(np.full((), 0.1))] + ([longest_repair(repair, 0.1)] if repair else [])
        first = min(first, *(np.min(times, where=np.greater(times, 0), initial=np.inf) for times in early))
        # A block with a queue settles later than its parts, and one with spares outlasts them.
        late = 4 * settling_time(life, repair) if repair else 256 * life.inverse_hazard(np.full((), 30.0))
        last = max(last, np.max(late, where=np.less(late, np.inf), initial=0.0))
        per_octave = per_octave if repair and life.memoryless else 16
        if not life.memoryless:
            if longest == np.inf == life.mean() and repair:
                raise LimitError(
                    f'"{part.name}" has a life with no mean, so outages never settle. Ask for reliability.'
                )
            median, spread, cycles, *_ = waves_of(life)
            step, end = min(spread, median) / 8, (cycles if repair else 4) * median
            start = max(median - 40 * spread, 16 * step)
            more.append(start + step * np.arange(min((end - start) / step, _MOST_WAVE_TIMES)))
            more += [corner * np.concatenate([1 - _GRADES, [1], 1 + _GRADES]) for corner in life.corners() if corner]
    low = math.floor(math.log2(max(first * _EARLY, 1e-200)))
    high = max(math.ceil(math.log2(min(max(last, first), longest, 1e150))), low + 1)
    times = np.unique(np.concatenate([2 ** (np.arange(low * per_octave, high * per_octave + 1) / per_octave), *more]))
    times = times[: np.searchsorted(times, min(longest, 2.0**high)) + 1]
    return times[np.diff(times, prepend=0.0) > 1e-9 * times]
