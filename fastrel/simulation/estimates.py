"""Estimates and their 95% intervals, from the moments of the trajectories."""

import math
from collections.abc import Iterable

import numpy as np

from ..errors import NoMethodError
from ..kernels.simulation.statistics import DOWN_AT_END, DOWNTIME, EVENTS, FAILED, FIRST_FAILURE, LOSS, OUTAGES
from ..model.metrics import METRICS, amounts, find_metrics
from ..model.system import System
from .confidence import Estimate, bounded_mean, proportion
from .moments import COUNT, LEAST, MEAN, MOST, SQUARES, effective_count, effective_count_of_variance
from .simulator import Engine, Mode

_COLUMN = {
    **dict.fromkeys(["reliability", "unreliability"], FAILED),
    **dict.fromkeys(["point_availability", "point_unavailability"], DOWN_AT_END),
    **dict.fromkeys(["mission_availability", "mission_unavailability"], DOWNTIME),
    "outages": OUTAGES,
    "downtime": DOWNTIME,
    "expected_loss": LOSS,
    "total_cost": LOSS,
    "mttf": FIRST_FAILURE,
}
IN_PLACE_OF = {
    "availability": "mission_availability",
    "unavailability": "mission_unavailability",
    "downtime_per_year": "downtime",
    "outages_per_year": "outages",
}
_FEW = 30  # trajectories that carry an estimate
_FEW_FOR_VARIANCE = 10
_FEW_FOR_DEPTH = 10  # times the greatest of its terms, in a sum
_UNDERRATED = 5  # how many times too small a sum of so few terms may well be
_LONG_TAIL = 4  # times the mean
_TICKS = 20  # of the clock, that a time must span to be simulated truly


def is_simulated(name: str) -> bool:
    return name in _COLUMN


def simulated_metrics(system: System, names: str | Iterable[str] | None, rare: bool = False) -> list[str]:
    """The metrics that were asked for, or else all that a mission shows. Costs and resources are among them."""
    steady = next((part.name for part in system.components if part.long_run), None)
    timed = [name for name, column in _COLUMN.items() if steady and column in (FAILED, OUTAGES, FIRST_FAILURE)]
    if names is None:
        unwanted = ["mttf", *timed, *([] if system.loss else ["expected_loss", "total_cost"])]
        unwanted += ["point_availability", "point_unavailability"] if rare else []
        return [*(name for name in _COLUMN if name not in unwanted), *amounts(system)]
    wanted = [metric.name for metric in find_metrics(names, system.resources)]
    for name in wanted:
        if name in IN_PLACE_OF:
            raise NoMethodError(
                f"{name} is of the long run, and simulate follows one mission. Ask for {IN_PLACE_OF[name]}, with a "
                "mission_time of many lives, or use evaluate."
            )
        if name in timed:
            raise NoMethodError(
                f'{name} cannot be simulated: "{steady}" has a fixed availability, which does not say how often it '
                "fails. Add its mttr."
            )
        if name == "mttf" and rare:
            raise NoMethodError("--rare follows one mission, and so does not give mttf. Use evaluate.")
    return wanted


def mode_for(names: Iterable[str], rare: bool = False, log: bool = False, spreads: bool = True) -> Mode:
    """How trajectories must be run to give these metrics."""
    columns = {_COLUMN.get(name) for name in names}
    return Mode(rare, log, FIRST_FAILURE in columns, spreads, rare and DOWN_AT_END in columns)


class Estimator:
    """The estimates of one design, which has this `cost`, in a run of at most `count` trajectories."""

    def __init__(self, engine: Engine, cost: float, count: int) -> None:
        self.engine, self.cost, self.weighted = engine, cost, engine.mode.rare
        terms, horizon, spells = engine.terms[0], engine.horizon, engine.long_spells(count)
        hourly, each = float(terms["per_hour"] + terms["production"]), float(terms["per_outage"])
        most_outages = np.inf if engine.repaired or terms["judged_at_end"] else 1.0
        parts = len(engine.blueprint.parts) if terms["by_device"] else 1
        most_loss = horizon * hourly * parts + (each and each * most_outages)
        share = 1.0 if terms["whole_output"] else min(float(terms["price_spread"] + terms["output_spread"]), 1.0)
        idle = engine.longest_repair() if terms["by_device"] else spells.hours
        loss = spells.hours * terms["per_hour"] + idle * terms["production"] * share + spells.outages * each
        self._up = spells.up
        # Of each column: what no mission can pass, what one that was not seen may add, and what to fear if none was.
        self._bound = {FAILED: 1.0, DOWN_AT_END: 1.0, OUTAGES: most_outages, DOWNTIME: horizon, LOSS: most_loss}
        self._unseen = {OUTAGES: spells.outages, DOWNTIME: spells.hours, LOSS: float(loss), FIRST_FAILURE: spells.up}
        self._worst = {DOWNTIME: horizon, LOSS: horizon * hourly + each, FIRST_FAILURE: 0.0}

    def estimate(self, name: str, moments: np.ndarray) -> Estimate:
        found = self._tail(name, moments)
        value, low, high = found
        if METRICS[name].complement and METRICS[name].more_is_better:
            if self._is_proportion(name):
                count = int(moments[COUNT, 0])
                return proportion(count - round(value * count), count)
            value, low, high = 1 - value, 1 - high, 1 - low
        elif name == "total_cost":
            value, low, high = (end + self.cost for end in found)
        if low == high and found.low < found.high:  # rounding has closed it
            low, high = math.nextafter(low, 0), math.nextafter(high, np.inf if name == "total_cost" else 1)
        return Estimate(value, low, high)

    def half_width(self, name: str, moments: np.ndarray) -> float:
        """Against the value itself, or for a chance of working, against the smaller tail."""
        value, low, high = self._tail(name, moments)
        if METRICS[name].complement and METRICS[name].more_is_better:
            value = min(value, 1 - value)
        value += self.cost * (name == "total_cost")
        return 0.0 if low == high else (high - low) / 2 / value if value else np.inf

    def doubtful(self, names: Iterable[str], moments: np.ndarray) -> dict[str, float]:
        """The metrics whose intervals cannot be trusted, and how many trajectories each rests on.

        No bound is known on a weight or on a time to failure, so their intervals need the largest to be many.
        """
        found = {}
        for name in filter(is_simulated, names):
            column = moments[:, _COLUMN[name]]
            if (self.weighted or name == "mttf") and 0 < column[MEAN] < np.inf:
                for_mean, for_variance = effective_count(column), effective_count_of_variance(column)
                if for_mean < _FEW or (column[MOST] > _LONG_TAIL * column[MEAN] and for_variance < _FEW_FOR_VARIANCE):
                    found[name] = max(min(for_mean, for_variance), 1.0)
        return found

    def masked(
        self, names: Iterable[str], moments: np.ndarray, sums: np.ndarray, peaks: np.ndarray
    ) -> dict[str, float]:
        """Those that cannot be trusted because steady weights from easy outages hide wild ones from hard outages.

        `sums` and `peaks` are the books' `depths`. A depth is thin if a few terms make its sum. That sum may be far too
        small, and so may that of the outages beyond a thin depth at which the system still worked.
        """
        if not self.weighted:
            return {}
        horizon, longest = self.engine.horizon, self.engine.longest_repair()
        counts = sums / np.maximum(peaks, 1e-320)
        thin = counts < _FEW_FOR_DEPTH
        sums = sums.copy()
        sums[DOWN_AT_END] = np.maximum(sums[DOWN_AT_END], sums[DOWNTIME] / horizon)  # also at depths that it never saw
        unexplored, hidden = sums[EVENTS, thin[EVENTS]].sum(), {}
        for column, each in {OUTAGES: 1.0, DOWNTIME: longest, DOWN_AT_END: longest / horizon}.items():
            own, doubts = moments[:, column], sums[column] * thin[column]
            error = own[MOST] * (math.sqrt(own[SQUARES]) + 1)  # of the sum over all trajectories
            if _UNDERRATED * doubts.sum() + unexplored * each > error > 0:
                hidden[column] = max(float(counts[column, doubts.argmax()] * doubts.any()), 1.0)
        found = {}
        for name in filter(is_simulated, names):
            columns = {FAILED: [OUTAGES], LOSS: [OUTAGES, DOWNTIME]}.get(_COLUMN[name], [_COLUMN[name]])
            if few := [hidden[column] for column in columns if column in hidden]:
                found[name] = min(few)
        return found

    def too_brief(self, moments: np.ndarray) -> str | None:
        """A component whose lives or repairs are too short for the clock, at the times that the run reached."""
        engine, latest = self.engine, self.engine.horizon
        if self.weighted:  # each cycle has its own clock
            return None
        if engine.mode.until_failure and moments[MEAN, FIRST_FAILURE] < np.inf:
            latest = max(latest, moments[MEAN, FIRST_FAILURE])
        name, hours = engine.briefest()
        return name if hours < _TICKS * 2 * engine.blueprint.resolution * latest else None

    def _is_proportion(self, name: str) -> bool:
        return _COLUMN[name] in (FAILED, DOWN_AT_END) and not self.weighted

    def _tail(self, name: str, moments: np.ndarray) -> Estimate:
        """The estimate of a metric's column. For a probability, that is the chance of being failed."""
        number = _COLUMN[name]
        column, bound = moments[:, number], self._bound.get(number, np.inf)
        count, mean = int(column[COUNT]), float(column[MEAN])
        if self._is_proportion(name):
            return proportion(round(mean * count), count)
        if mean == np.inf:
            return Estimate(mean, mean, mean)
        value, low, high = bounded_mean(column, self._floor(number, column), self._ceiling(number, column))
        # Weights can carry a mean past the bound. The interval then moves back with it, and keeps its width.
        found = min(value, bound), max(low - max(value - bound, 0.0), 0.0), min(high, bound)
        return Estimate(*(end / bound if METRICS[name].complement else end for end in found))

    def _ceiling(self, number: int, column: np.ndarray) -> float:
        """How large one more value might be. The largest of a few says little of that, and of none says nothing."""
        most, seen = float(column[MOST]), max(effective_count(column), 1.0)
        if self.weighted and most:
            return most * (2 + 8 / seen)
        unseen = max(self._unseen.get(number, 0.0), 8 * most / seen, self._worst.get(number, 1.0) / seen**6)
        return min(most + unseen, self._bound.get(number, np.inf))

    def _floor(self, number: int, column: np.ndarray) -> float:
        """Zero, save for the downtime of a system that cannot work for long."""
        if number != DOWNTIME or self.weighted:
            return 0.0
        horizon, least = self.engine.horizon, float(column[LEAST])
        seen = max(effective_count(column, horizon), 1.0)
        return max(least - max(self._up, 8 * (horizon - least) / seen, horizon / seen**6), 0.0)
