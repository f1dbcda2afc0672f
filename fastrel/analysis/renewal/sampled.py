"""The availability over time of a repaired unit whose life has so many samples that their sums cannot be listed.

With F the law of life and G that of repair, the unit is in its k-th repair with the chance

    qₖ = Fᵏ ∗ Gᵏ⁻¹ ∗ (1 − G),   and   q = q₁ + q₂ + ….

The first few terms jump or bend at each sum of samples, and are added up directly. In the later ones those sums are so
many that they blur, and together they are a geometric series of transforms on a `Lattice`.

Time is cut into spans, each of which ends eight times as late as the one before, and has a lattice of its own. A value
depends only on its time, and not on what else was asked.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from fastrel.arrays import Numbers
from fastrel.errors import LimitError
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails
from fastrel.rounding import just_after

from ..solver import Curve
from .atoms import NO_TIME, Atoms, add_atoms, chance_by, common_step, running_sums
from .lattice import ROUGHEST, TABLES, Lattice, keeps_integrals
from .sums import sums_of

_FLOOR = 1e-8  # of the chance of failing in the mission: below it, errors are absolute
_FEWEST_POINTS, _MOST_POINTS = 2**15, 3 * 2**19
_MOST_TICKS = 2**17  # in an integral, each of which is a panel
_MOST_TERMS = 2_100_000  # in one list of sums
_FEW_TERMS = 65_000  # in the lists for an integral, after the first
_MOST_LISTED = 12  # repairs that are added up directly
_SPAN = 8
_FADE = 96  # steps
_BLOCK = 128  # steps in a first panel of an integral
_RAMP = 1e-8  # the share of its time over which a first failure is spread, so that it has a rate
_TOO_SHARP = "the mission has too many short repairs for an empirical life. Use simulate, or fit a law to it."


class _Sampled:
    """What both curves share: the spans of time, and the lattices to try in each."""

    def __init__(self, life: Distribution, repair: Distribution, horizon: float) -> None:
        self._life, self._repair, self._horizon = life, repair, float(just_after(horizon))
        self._lives, self._cycle = life.atoms(), float(life.mean() + repair.mean())
        self._floor = _FLOOR * float(life.tails(horizon).q)
        self._tick = common_step(np.append(self._lives[0], repair.atoms()[0])) if repair.discrete else 0.0
        early, median = repair.time_by(np.array([0.1, 0.5])).tolist()
        self._spread = 0.0 if repair.discrete else median - early
        self._usual = float(repair.mean() if repair.discrete else median)
        self._coarsest = self._usual / 64  # enough for a repair with no spread
        self._ends = [self._horizon]
        while self._ends[0] > _SPAN * max(_FEWEST_POINTS * max(self._spread / 12, self._coarsest), self._lives[0][0]):
            self._ends.insert(0, self._ends[0] / _SPAN)

    def _spans(self, times: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each span that has any of the times from the first sample on, and the places of those."""
        spans = np.searchsorted(self._ends[:-1], times)
        spans[times * (1 + 2 * _RAMP) < self._lives[0][0]] = -1
        return ((span, np.flatnonzero(spans == span)) for span in np.unique(spans[spans >= 0]).tolist())

    def _steps(self, span: int, most_ticks: int) -> list[float]:
        """Ever finer steps. The first resolves the scatter of the repairs so far, lest a ripple pass between points."""
        end = self._ends[span]
        if end < most_ticks * self._tick:
            return [self._tick]
        step = min(max(self._scatter(span) / 12, self._coarsest), end / _FEWEST_POINTS)
        finest = end / _MOST_POINTS
        return [step / 3**i for i in range(5) if step / 3**i > 1.5 * finest] + [finest] * (
            finest < 2 * step or finest < 8 * self._coarsest
        )

    def _scatter(self, span: int) -> float:
        """Roughly that of the total of the repairs before a span."""
        return self._spread * math.sqrt(max(self._ends[span - 1] / self._cycle if span else 0.0, 1.0))

    def _hidden_ripple(self, span: int, step: float, repairs: int) -> float:
        """Relatively, the ripple at the lives' own common step that is left after so many repairs that are off it."""
        (values, chances), harmonics = self._repair.atoms(), np.arange(1, 9)
        period = common_step(self._lives[0])
        if step == self._tick or step <= self._scatter(span) / 6 or not self._tick < period < 8 * step:
            return 0.0
        if self._repair.discrete:
            left = np.abs(np.exp(2j * np.pi * np.outer(harmonics, values / period)) @ chances)
        else:
            left = np.minimum(period / harmonics / self._spread / np.pi, 1.0)
        return float((left**repairs / harmonics).sum() / np.pi * period / self._repair.mean())

    def _repairs(self, lattice: Lattice, listed: int) -> tuple[np.ndarray, np.ndarray]:
        """The transforms of the failures after those that are listed, and of the chance that a repair lasts."""
        masses, before = lattice.masses(lattice.atoms_of(self._repair)), lattice.points < 0
        failures, cycle = lattice.transform(lattice.masses(self._lives)), lattice.transform(masses)
        cycle *= failures
        for _ in range(listed):  # in place, since these are the largest arrays
            failures *= cycle
        failures /= np.subtract(1, cycle, out=cycle)
        del cycle
        lasting = np.cumsum(masses[::-1])[::-1] - masses + self._repair.tails(lattice.last).p
        lasting[before] = -np.cumsum(masses[before])
        return failures, lattice.transform(lattice.as_tail(lasting))


class SampledPoints(_Sampled):
    """The curve at a few times, each to the full tolerance. `otherwise` is for the times at which it is too rough."""

    def __init__(
        self, life: Distribution, repair: Distribution, horizon: float, otherwise: Callable[[], Curve]
    ) -> None:
        super().__init__(life, repair, horizon)
        self._otherwise = functools.cache(otherwise)
        self._known: dict[float, float] = {}

    def at(self, times: np.ndarray) -> Tails:
        new = np.array([t for t in np.unique(times).tolist() if t not in self._known])
        self._known |= dict(zip(new.tolist(), self._solved(new).tolist(), strict=True))
        q = np.array([self._known[t] for t in times.tolist()])
        p = 1 - q
        if (rough := np.isnan(q)).any():
            p[rough], q[rough], _ = self._otherwise().at(times[rough])
        return Tails(p, q, 0 * q)

    def _solved(self, times: np.ndarray) -> np.ndarray:
        """The chances of being down, or NaN. The lists and lattices are large, and so are not kept."""
        q = np.zeros(len(times))
        for span, places in self._spans(times):
            q[places], own = np.nan, times[places]
            listed, count = self._first_repairs(own, self._ends[span])
            if (count + 1) * self._lives[0][0] > self._ends[span]:
                q[places] = listed
                continue
            for step in self._steps(span, _MOST_POINTS):
                later, error = self._later(own, Lattice(step, self._ends[span], step == self._tick), count)
                total = listed + later
                error += np.abs(later) * self._hidden_ripple(span, step, count)
                good = np.isnan(q[places]) & (error <= ROUGHEST * (np.minimum(total, 1 - total) + self._floor))
                q[places[good]] = total[good]
                if not np.isnan(q[places]).any():
                    break
        return np.where(q < 1e-5 * self._floor, 0.0, np.minimum(q, 1.0))

    def _first_repairs(self, times: np.ndarray, end: float) -> tuple[np.ndarray, int]:
        """The chance of being in one of the first repairs, as many as can be added up directly, and their number."""
        total, count = np.zeros(len(times)), 0
        terms = (self._discrete_terms if self._repair.discrete else self._continuous_terms)(
            np.asarray(just_after(times)), end
        )
        try:
            while count < _MOST_LISTED and (count + 1) * self._lives[0][0] <= end:
                total, count = total + next(terms), count + 1
        except LimitError:
            pass
        return total, count

    def _continuous_terms(self, times: np.ndarray, end: float) -> Iterator[np.ndarray]:
        repairs, lives, reach = sums_of(self._repair), NO_TIME, float(self._repair.time_by(1e-18, late=True))
        for count in range(1, _MOST_LISTED + 1):
            values, chances = lives = add_atoms(lives, self._lives, _MOST_TERMS, end)
            term = np.zeros(len(times))
            for i, t in enumerate(times.tolist()):
                if len(since := t - values[near := slice(*np.searchsorted(values, [t - count * reach, t]))]):
                    term[i] = (repairs.at(count, since)[0] * chances[near]).sum()
            yield term

    def _discrete_terms(self, times: np.ndarray, end: float) -> Iterator[np.ndarray]:
        repairs = self._repair.atoms()

        @functools.cache
        def listed(ups: int, downs: int) -> Atoms:
            if downs:
                return add_atoms(listed(ups, downs - 1), repairs, _MOST_TERMS, end)
            return add_atoms(listed(ups - 1, 0), self._lives, _MOST_TERMS, end) if ups else NO_TIME

        def ended(ups: int, downs: int) -> np.ndarray:
            """The chance that so many lives and repairs have ended, from two lists of about the same length."""
            sizes, halves = np.array([len(self._lives[0]), len(repairs[0])], float), np.zeros((2, 2), int)
            for side in [0] * ups + [1] * downs:
                halves[np.argmin(halves @ np.log(sizes)), side] += 1
            return chance_by(listed(*halves[0].tolist()), listed(*halves[1].tolist()), times)

        try:
            for count in range(1, _MOST_LISTED + 1):
                yield ended(count, count - 1) - ended(count, count)
        finally:
            listed.cache_clear()

    def _later(self, times: np.ndarray, lattice: Lattice, listed: int) -> tuple[np.ndarray, np.ndarray]:
        """The chance of being in any later repair, and its error."""
        with lattice.room():
            down = lattice.invert(np.multiply(*self._repairs(lattice, listed)))
        if lattice.exact:
            return lattice.at(down, np.asarray(just_after(times))), 0 * times
        error = lattice.error_at(lattice.roughness(down), times) * np.maximum(times / self._cycle / 100, 1)
        if self._repair.discrete:
            # A blurred staircase is right halfway along each stair.
            times = (np.floor(just_after(times) / self._tick) + 0.5) * self._tick
        return lattice.at(down, times), error


class SampledCurve(_Sampled):
    """The curve for integrals that end from the `shortest` time on. Detail too fine to matter in one is blurred.

    With `frequency`, each first failure is spread over an instant, within which the chance of being down rises evenly.
    A system's rate of outages then integrates to its jump there, however many of its parts fail together.
    """

    def __init__(self, life: Distribution, repair: Distribution, shortest: float, horizon: float, frequency: bool):
        super().__init__(life, repair, horizon)
        while self._ends[0] > _SPAN * max(shortest, self._lives[0][0]):
            self._ends.insert(0, self._ends[0] / _SPAN)
        self._shortest, self._frequency, self._last_corner = shortest, frequency, repair.knots().max(initial=0.0)
        self._stairs: Atoms | None
        self._stairs, self._listed = self._staircase() if repair.discrete else (None, 1)
        if self._stairs:
            marks = self._stairs[0] if len(self._stairs[0]) < 3 * _FEW_TERMS else self._lives[0]
        else:
            marks = np.add.outer(self._lives[0], np.append(0.0, repair.knots())).ravel()
        ripples = map(self._ripples, range(len(self._ends)))
        self.knots = np.unique(np.concatenate([marks, self._lives[0] * (1 - _RAMP * frequency), *ripples]))

    def at(self, times: np.ndarray) -> Tails:
        q, rate = self._ramps(times) if self._frequency else np.zeros((2, len(times)))
        for span, places in self._spans(times):
            (lattice, down, failing), own = self._table(span), times[places]
            q[places] += lattice.at(down, own) + self._sharp(lattice, own)
            if self._frequency:
                rate[places] += lattice.at(failing, own + lattice.step / 2)
        q = np.where(q < 1e-5 * self._floor, 0.0, np.minimum(q, 1.0))
        return Tails(1 - q, q, rate)

    def _staircase(self) -> tuple[Atoms, int]:
        """The chance of being in one of the first discrete repairs, after each of some times, and their number."""
        ends, steps = NO_TIME, list[Atoms]()
        for count in range(_MOST_LISTED):
            room = _FEW_TERMS - sum(len(times) for times, _ in steps) // 2 if count else _MOST_TERMS
            try:
                starts = add_atoms(ends, self._lives, room, self._horizon)
                ends = add_atoms(starts, self._repair.atoms(), room, self._horizon)
            except LimitError:
                if not count:
                    raise
                break
            steps += [starts, (ends[0], -ends[1])]
        times, changes = map(np.concatenate, zip(*steps, strict=True))
        order = np.argsort(times, kind="stable")
        return (times[order], running_sums(changes[order])), len(steps) // 2

    def _sharp(self, lattice: Lattice, times: np.ndarray) -> np.ndarray:
        """The part of the chance of being down that is not on the lattice."""
        if self._stairs:
            return self._stairs[1][np.searchsorted(self._stairs[0], just_after(times), side="right")]
        (values, chances), total = self._lives, np.zeros(len(times))
        last = np.searchsorted(values, just_after(times), side="right") - 1
        counts = last + 1 - np.searchsorted(values, times - self._fading(lattice)[1])
        pending = np.flatnonzero(counts > 0)
        for back in range(counts.max(initial=0)):
            pending = pending[counts[pending] > back]
            sample = last[pending] - back
            total[pending] += chances[sample] * self._near(lattice, np.maximum(times[pending] - values[sample], 0))
        return total

    def _fading(self, lattice: Lattice) -> np.ndarray:
        """The times since a first failure between which the lattice takes over its repair: past the law's corners."""
        return self._last_corner + np.array([0, _FADE * lattice.step])

    def _near(self, lattice: Lattice, since: np.ndarray) -> np.ndarray:
        """The chance that a repair lasts, faded out so gently that what is left is smooth on the lattice."""
        x = np.interp(since, self._fading(lattice), [0, 1])
        return self._repair.tails(since).p * (1 - x**5 * (126 - x * (420 - x * (540 - x * (315 - 70 * x)))))

    def _ramps(self, times: np.ndarray) -> np.ndarray:
        """Rows: the chance of a first failure that is being spread over its instant, and the rate of that."""
        (values, chances), found = self._lives, np.zeros((2, len(times)))
        first, last = (np.searchsorted(values, t, side="right") for t in (just_after(times), times / (1 - _RAMP)))
        for ahead in range((last - first).max(initial=0)):
            sample = (first + ahead)[within := last - first > ahead]
            rates = chances[sample] / values[sample] / _RAMP
            found[:, within] += [rates * (times[within] - values[sample] * (1 - _RAMP)), rates]
        return found

    def _table(self, span: int) -> tuple[Lattice, np.ndarray, np.ndarray]:
        """A lattice, the chance of being down but for the sharp part, and the rate of all failures but the first."""
        step, down, failing = TABLES.get((self, span), lambda: self._tabulated(span))
        return Lattice(float(step), self._ends[span], step == self._tick), np.asarray(down), np.asarray(failing)

    def _tabulated(self, span: int) -> tuple[float, np.ndarray, Numbers]:
        for step in self._steps(span, _MOST_TICKS):
            lattice = Lattice(step, self._ends[span], step == self._tick)
            times = np.maximum(lattice.points + 0.5, 0) * step
            with lattice.room():
                failures, lasting = self._repairs(lattice, self._listed)
                lasting *= failures
                failures = lattice.invert(failures) if self._frequency else np.zeros(0)
                if not self._stairs:
                    far = lattice.transform(self._repair.tails(times).p - self._near(lattice, times))
                    lasting += np.multiply(far, lattice.transform(lattice.masses(self._lives)), out=far)
                    del far
                down = lattice.invert(lasting)
                del lasting
            if lattice.exact or self._is_smooth(lattice, times, down, failures, span):
                return step, down, failures / step
        raise LimitError(_TOO_SHARP)

    def _is_smooth(
        self, lattice: Lattice, times: np.ndarray, down: np.ndarray, failures: np.ndarray, span: int
    ) -> bool:
        """Whether any integral that may end in this span is accurate."""
        start = self._ends[span - 1] if span else 0.0
        ends = (times > max(start, self._shortest - lattice.step)) & (times <= self._ends[span] + lattice.step)
        samples = np.searchsorted(self._lives[0], times + 4 * lattice.step)
        ends &= samples > 0
        if self._stairs:
            q = down + self._sharp(lattice, times)
            areas, squares = (np.cumsum(np.minimum(q, 1 - q) ** power) for power in (1, 2))
        else:  # without the overlaps of first repairs, which only add
            near, small = self._near(lattice, times[times > 0]), np.abs(np.minimum(down, 1 - down))
            areas, squares = (
                np.cumsum(small**power) + running_sums(self._lives[1] ** power)[samples] * (near**power).sum()
                for power in (1, 2)
            )
        fine = keeps_integrals(lattice.roughness(down, 1) * (times > start), areas, squares, self._floor)
        if self._frequency:
            so_far = np.cumsum(failures) + running_sums(self._lives[1])[samples]
            fine &= lattice.roughness(failures, 1) <= ROUGHEST * so_far
        return bool(fine[ends].all()) and self._hidden_ripple(span, lattice.step, self._listed) < 1e-3

    def _ripples(self, span: int) -> np.ndarray:
        """Times that cut a span so finely that an integral cannot step over a ripple, or over the end of a repair."""
        (lattice, down, _), noise = self._table(span), 1e-5 * self._floor
        if lattice.exact:
            times = lattice.points[1:][np.abs(np.diff(down)) > 1e-9 * np.abs(down[1:]) + noise] * lattice.step
        else:
            rough = np.flatnonzero(lattice.roughness(down, 8) > 1e-7 * np.abs(down).mean() + noise)
            blocks = np.unique(np.append(rough, self._lives[0].clip(0, lattice.last) / lattice.step) // _BLOCK)
            # A rule's estimate of its error can be small by chance, so no one panel may hold noise that would matter.
            hours = np.maximum(lattice.points * lattice.step, self._shortest)
            areas = np.interp(hours, lattice.points * lattice.step, np.cumsum(np.abs(down)))
            areas += np.maximum(self._life.tails(hours).q, self._lives[1].min()) * self._usual / lattice.step
            noisy = np.unique(np.flatnonzero(lattice.roughness(down) * _BLOCK > 1e-6 * areas) // (_BLOCK // 8)) / 8
            times = np.concatenate([blocks, blocks + 1, blocks + 2, noisy]) * _BLOCK * lattice.step
        start, end = self._ends[span - 1] if span else 0.0, self._ends[span]
        return np.append(times[(times > start) & (times < end)], end)
