"""The availability over time of one unit with any laws that is repaired as new: an alternating renewal process.

With F the life's law and G the repair's, q the chance of being down when new at 0, and d that when just failed at 0:
q = d ∗ F and d = (1 − G) + q ∗ G. The chance of working and the failure rate obey the same equations with other free
terms (Cox, 1962, "Renewal Theory"). These Volterra equations are solved by collocation on Chebyshev series in ln t, a
panel at a time, and a panel is narrowed until its series have converged.

The unknowns of a panel have the shape (2, ORDER, 3): new or just failed at 0; the node; and p, q and the frequency.
"""

import contextlib
import functools
import math

import numpy as np

from fastrel.errors import LimitError
from fastrel.kernels.renewal.chebyshev import ORDER, Measure, Panels, convolve
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails
from fastrel.rounding import as_typed, just_after

from ..progress import Progress
from ..solver import Curve
from .atoms import FEW_SAMPLES, NO_TIME, add_atoms
from .sampled import SampledCurve, SampledPoints
from .tabulation import NODES, TO_SERIES, tabulate, values_at

_TOLERANCE = 3e-7
_FLOOR = 1e-25  # of the chance of failing in the mission: below it, errors are absolute
_NOISY_FLOOR = 1e-19  # the highest that it may be raised to
_SAMPLED_FLOOR = 1e-7  # the same for an empirical life, whose curve has a valley after every sample
_MOST_CORNERS = 3000
_SETTLED = 5e-7
_WIDEST = np.log(16)
_MOST_PANELS = 10_000
_MOST_WORK = 4e8  # points of quadrature
_MOST_ATOMS = 5_000_000
_FEW_ATOMS = 200_000  # which are quicker to list than to blur
_LAYER = 50  # what one more life or repair costs, in atoms
_TOO_SHARP = "the renewal equation has too many sharp cycles in the mission. Use simulate."


def renewal(
    life: Distribution, repair: Distribution, horizon: float, frequency: bool, shortest: float = 0.0
) -> "Renewal | Steps | SampledCurve":
    """The unit's curve, for integrals that end from the `shortest` time to the horizon.

    Its failure rate is accurate only if `frequency` asks for that.
    """
    if life.discrete and frequency:
        return SampledCurve(life, repair, shortest, horizon, frequency)
    if _has_many_samples(life, horizon):
        with contextlib.suppress(LimitError):
            if repair.discrete:
                return Steps(life, repair, horizon, _FEW_ATOMS)
        with contextlib.suppress(LimitError):
            return SampledCurve(life, repair, shortest, horizon, frequency)
    return _corner_by_corner(life, repair, horizon, frequency)


def renewal_at_points(life: Distribution, repair: Distribution, horizon: float) -> Curve:
    """The unit's curve, for its values at a few times up to the horizon."""
    direct = functools.partial(_corner_by_corner, life, repair, horizon, False)
    return SampledPoints(life, repair, horizon, direct) if _has_many_samples(life, horizon) else direct()


def _has_many_samples(life: Distribution, horizon: float) -> bool:
    return int(np.count_nonzero(life.atoms()[0] <= horizon)) > FEW_SAMPLES


@functools.lru_cache(maxsize=256)
def _corner_by_corner(life: Distribution, repair: Distribution, horizon: float, frequency: bool) -> "Renewal | Steps":
    if life.discrete and repair.discrete:
        return Steps(life, repair, horizon)
    return Renewal(life, repair, horizon, frequency)


class Renewal:
    def __init__(self, life: Distribution, repair: Distribution, horizon: float, frequency: bool) -> None:
        self._life, self._repair, self._checked = life, repair, 2 + frequency
        up, down = float(life.mean()), float(repair.mean())
        self._cycle = up + down
        endless = np.array([up == np.inf, up < np.inf, 0.0])
        self._steady = np.array([up, down, 1.0]) / self._cycle if self._cycle < np.inf else endless
        self._once = float(life.tails(horizon).q)
        self._jumps = life.atoms()
        horizon *= 1 + 1e-9  # so that a jump at the very end is a corner too
        self.knots = _corners(life, repair, horizon)
        self._floor = _SAMPLED_FLOOR if len(life.samples()) > 1 else _FLOOR
        self._start = self._end = np.inf
        self._work = 0
        if self._once > 1e-270:
            self._start = min(
                horizon / 2, 1e-3 * up, 1e-3 * down or np.inf, _onset(life, self._once), _onset(repair, 1.0)
            )
            self._table, self._end = self._march(horizon)
            if _comes_in_waves(life, repair):  # which an integral over time could step over, though no panel here does
                self.knots = np.union1d(self.knots, np.exp(self._table.edges))

    def at(self, times: np.ndarray) -> Tails:
        out, (jumps, chances) = np.empty((3, len(times))), self._jumps
        # Before this time, no repair has ended.
        first = self._life.from_origin()[0] * (1 + 1e-9) + max(self._start, self._repair.from_origin()[0])
        early, late, jumped = times < first, times > self._end, np.zeros(len(times))
        if len(jumps):
            # The first failure is the curve's only jump. At one, the value is that just before it, plus its chance.
            last = np.searchsorted(jumps, just_after(times), side="right") - 1
            on_jump = (last >= 0) & (times <= just_after(jumps[last])) & ~late
            early |= (last < 0) | (on_jump & (last == 0))
            jumped = np.where(on_jump & ~early, chances[last], 0.0)
            times = np.where(jumped > 0, jumps[last] * (1 - 1e-13), times)
        out[:2, early] = self._life.tails(times[early])[:2]
        out[2, early], out[:, late] = self._life.density(np.maximum(times[early], 1e-300)), self._steady[:, None]
        if (rest := ~(early | late)).any():
            values = values_at(self._table, np.log(times[rest]), 3)
            out[:, rest] = np.maximum(values + np.outer([-1, 1, 0], jumped[rest]), 0)
        return Tails(*out / (out[0] + out[1]))

    def _march(self, horizon: float) -> tuple[Panels, float]:
        """The table, and the time past which the unit is in its steady state."""
        # Just past the life's origin q rises from nothing, and keeps its relative precision only on narrow panels.
        stops = np.union1d(self.knots, self._life.from_origin()[0] * (1 + np.logspace(-9, -2, 8)))
        stops = np.log(np.append(stops[(stops > self._start) & (stops < horizon)], horizon))
        # No panel may be so wide that it could step over the next wave of failures.
        spreads = [_spread(self._life), _spread(self._repair)]
        spread = spreads[self._life.discrete]
        if self._fewest_panels(spread, math.hypot(*spreads), horizon) > _MOST_PANELS:
            raise LimitError(_TOO_SHARP)
        laws = [_measure(law, self._start, horizon, self._floor * self._once) for law in (self._life, self._repair)]
        progress = Progress("Solving the renewal equation", "hours")
        edges, series = np.empty(_MOST_PANELS + 1), np.zeros((2, _MOST_PANELS, ORDER, 3))
        edges[0], count, width, calm = np.log(self._start), 0, _WIDEST, self._start
        while edges[count] < stops[-1]:
            if count == _MOST_PANELS or self._work > _MOST_WORK:
                raise LimitError(_TOO_SHARP)
            progress(start := np.exp(edges[count]), horizon)
            width = min(width, _WIDEST, np.log1p(3 * spread * np.sqrt(1 + start / self._cycle) / start))
            edges[count + 1] = min(edges[count] + width, stops[np.searchsorted(stops, edges[count], side="right")])
            tables = [Panels(edges[: count + 2], side[: count + 1]) for side in series]
            values, error = self._solve_panel(tables, laws)
            step = edges[count + 1] - edges[count]
            if not error <= 1 and step > 1e-10:
                width = step * (max(0.8 * error ** (-1 / 10), 0.3) if error < np.inf else 0.3)
                continue
            series[:, count] = TO_SERIES @ values
            if count > 20 and edges[count] - edges[count - 20] < 1e-8 and self._floor < _NOISY_FLOOR:
                self._floor *= 2  # it crawls through the errors that earlier panels were allowed at this floor
            growth, count = min(0.85 * max(error, 1e-9) ** (-1 / 10), 2.5), count + 1
            width = max(step * growth, width * (step < width * 0.999), 1e-10)
            end = np.exp(edges[count])
            if not np.allclose(values[0, :, :2], self._steady[:2], rtol=_SETTLED, atol=0):
                calm = end
            elif end > 1.2 * calm + 3 * self._cycle:
                break
        return Panels(edges[: count + 1].copy(), series[0, :count].copy()), np.exp(edges[count])

    def _fewest_panels(self, spread: float, scatter: float, horizon: float) -> float:
        """As many as the bound on their width asks for, before the waves of failures can have died down.

        That takes three cycles at least, and so many that their `scatter` has added up to a good part of one.
        """
        if not self._cycle < np.inf:
            return 0.0
        with np.errstate(divide="ignore", over="ignore"):
            cycles = min(horizon / self._cycle, max(3.0, np.square(np.divide(0.3 * self._cycle, scatter))))
            return float(np.divide(2 * self._cycle * cycles / (np.sqrt(1 + cycles) + 1), 3 * spread))

    def _solve_panel(self, tables: list[Panels], laws: list[Measure]) -> tuple[np.ndarray, float]:
        """The values [new or failed at 0, node, (p, q, rate)] in the last panel, and its error over what is allowed."""
        start, stop = tables[0].edges[-2:]
        times = np.exp(start + (stop - start) * (1 + NODES) / 2)
        matrix, free = np.eye(2 * ORDER), np.zeros((2, ORDER, 3))
        for side, law in enumerate((self._life, self._repair)):
            known, weights = np.zeros((ORDER, 4)), np.zeros((ORDER + 1, ORDER))
            beyond = times - law.from_origin()[0]
            own = slice(np.count_nonzero(beyond <= 0), None)
            self._work += 2000 + convolve(tables[1 - side], laws[side], beyond[own], known[own], weights[own])
            lasting, ended, _ = law.tails(times)
            # The weights are scaled to their exact sum, lest a slight error grow with every cycle.
            scale = np.divide(ended, known[:, 3], out=np.zeros(ORDER), where=known[:, 3] > 1e-290)[:, None]
            free[side] = known[:, :3] * scale
            free[side, :, side] += lasting
            matrix.reshape(2, ORDER, 2, ORDER)[side, :, 1 - side] = -(weights[:ORDER] * scale) @ TO_SERIES
        free[0, :, 2] += self._life.density(times)
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            return free, np.inf
        values = (inverse @ free.reshape(-1, 3)).reshape(2, ORDER, 3)
        floor, rate = self._floor * self._once, 1e-3 * self._once / np.ptp(times)  # only the rate's integral is used
        allowed = np.abs(values).min(axis=1) + np.array(
            [[self._floor, floor, rate], [1e-3 * self._steady[0], floor, rate]]
        )
        rounding = np.ptp(values, axis=1) * 1e-14 * (1 + abs(stop)) / (stop - start)
        error = np.abs(TO_SERIES[-2:] @ values).sum(axis=1) / (_TOLERANCE * allowed + rounding + 1e-300)
        # A panel of very many cycles hardly feels the one before it, and so is not pinned down.
        return values, max(float(error[:, : self._checked].max()), (np.abs(inverse).sum(axis=1).max() / 300) ** 4)


def _corners(life: Distribution, repair: Distribution, horizon: float) -> np.ndarray:
    """Where the curve may jump or bend: at sums of the laws' own corners, as far as those are few.

    A panel that ends on a corner saves the dozens that would close in on it.
    """
    corners = np.unique(np.concatenate([[0.0], life.knots(), repair.knots()]))
    for own in [np.unique([0.0, *law.corners()]) for law in (repair, life)] * 4:
        if len(own) > 1 and len(corners) * len(own) < 10**6:
            sums = np.unique(np.add.outer(corners, own))
            sums = sums[(np.diff(sums, prepend=-1) > 1e-12 * sums) & (sums <= horizon)]
            corners = sums if len(sums) <= _MOST_CORNERS else corners
    return corners[corners > 0]


def _comes_in_waves(life: Distribution, repair: Distribution) -> bool:
    """Whether many cycles have nearly the same length."""
    early, median = np.transpose([law.time_by(np.array([0.1, 0.5])) for law in (life, repair)])
    return bool(math.hypot(*(median - early)) < 0.1 * median.sum())


def _spread(law: Distribution) -> float:
    """The width of the times that a law mostly takes."""
    if law.discrete:
        return float(np.ptp(law.atoms()[0]))
    return float(np.ptp(law.time_by(np.array([0.1, 0.9]))))


def _onset(law: Distribution, once: float) -> float:
    """A time before which hardly any has ended."""
    if law.discrete:
        values = law.atoms()[0]
        return float(values[values > 0].min(initial=np.inf)) / 2
    time = float(law.time_by(1e-9 * once))
    if time < 1e-270:
        raise LimitError("a law is spread over too many powers of ten for the renewal equation. Use simulate.")
    return time / 2


def _measure(life: Distribution, start: float, horizon: float, floor: float) -> Measure:
    """The law of the excess over the origin, as the kernel takes it, but for tails that are below the floor."""
    nothing, (origin, law) = Panels(np.empty(0), np.empty((0, ORDER, 1))), life.from_origin()
    if law.discrete:
        return Measure(nothing, *law.atoms())
    rare, (low, high) = 1e-9 * floor, law.support()
    low = max(low, (min(start, _onset(law, 1.0)) if origin else start) * 1e-4, law.time_by(rare))
    if high == np.inf:
        high = law.time_by(rare, late=True)
    elif law.density(high * (1 - 1e-12)) < law.density(high * (1 - 1e-6)) / 2:
        high *= 1 - 1e-6  # the density falls to zero, where it has no logarithm
    low, high = np.log(np.array([low, min(high, 2 * horizon)]))
    if low >= high:
        return Measure(nothing, np.empty(0), np.empty(0))
    corners = np.log(np.array([corner for corner in law.corners() if corner > 0]))
    edges = np.union1d(np.linspace(low, high, int((high - low) / _WIDEST) + 2), corners.clip(low, high))
    table = tabulate(lambda times: times[None] * law.density(times), edges, rare / 1e6, steepest=7)
    return Measure(table, np.empty(0), np.empty(0))


class Steps:
    """With fixed or empirical laws alone, the curve is a sum of steps."""

    def __init__(self, life: Distribution, repair: Distribution, horizon: float, room: int = _MOST_ATOMS) -> None:
        laws, moment = [life.atoms(), repair.atoms()], NO_TIME
        if horizon / sum(values[-1] for values, _ in laws) > _MOST_ATOMS / (2 * _LAYER + 2):
            raise LimitError("the mission has too many cycles of fixed or empirical times to list. Use simulate.")
        # Counted in a common step, the times are whole numbers, and thousands of cycles add up with no rounding.
        ticks = math.lcm(*(as_typed(time).denominator for values, _ in laws for time in values))
        if ticks < 2**52 / horizon and ticks < 2**52:
            laws = [(np.rint(values * ticks), chances) for values, chances in laws]
        else:
            ticks = 1
        times, steps = list[np.ndarray](), []
        while len(moment[0]) and moment[1].sum() > 1e-18:
            side = len(times) % 2
            terms = int(np.searchsorted(moment[0], horizon * ticks - laws[side][0]).sum())
            moment = add_atoms(moment, laws[side], room, horizon * ticks)
            room -= terms + _LAYER
            times.append(moment[0])
            steps.append(moment[1] * (1 - 2 * side))
        order = np.argsort(np.concatenate(times))
        self.knots = np.concatenate(times)[order] / ticks
        down = np.append(0.0, np.cumsum(np.concatenate(steps)[order], dtype=np.longdouble)).astype(float)
        self._down = np.where(down < 1e-14, 0.0, np.where(down > 1 - 1e-14, 1.0, down))

    def at(self, times: np.ndarray) -> Tails:
        q = self._down[np.searchsorted(self.knots, just_after(times), side="right")]
        return Tails(1 - q, q, 0 * q)
