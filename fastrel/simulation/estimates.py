"""Estimates and their 95% intervals, from sums over trajectories."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import NoMethodError
from ..kernels.books import DOWN_AT_END, DOWNTIME, FAILED, FIRST_FAILURE, LOSS, OUTAGES
from ..model.metrics import METRICS, amounts, find_metrics
from ..model.system import System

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
_TAIL = 0.025

COUNT, MEAN, SQUARES, MOST = range(4)
"""The rows of the moments. SQUARES are about the mean."""


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def complement(self) -> "Estimate":
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)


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


def moments_of(rows: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        mean = rows.mean(axis=1)
        squares = np.square(rows - mean[:, None]).sum(axis=1)
    return np.array([np.full(len(rows), rows.shape[1]), mean, squares, rows.max(axis=1)])


def join_moments(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    count = first[COUNT] + second[COUNT]
    with np.errstate(invalid="ignore"):
        squares = (second[MEAN] - first[MEAN]) ** 2 * first[COUNT] * second[COUNT] / count
    mean = (first[MEAN] * first[COUNT] + second[MEAN] * second[COUNT]) / count
    return np.array([count, mean, first[SQUARES] + second[SQUARES] + squares, np.maximum(first[MOST], second[MOST])])


def estimate(name: str, moments: np.ndarray, terms: np.void, cost: float, weighted: bool) -> Estimate:
    """`terms` are the engine's. The trajectories of a run that is `weighted` are not simply failed or sound."""
    column, horizon = _COLUMN[name], float(terms["horizon"])
    count, mean, squares, most = moments[:, column].tolist()
    if column in (FAILED, DOWN_AT_END) and not weighted:
        failed = round(mean * count)
        return _proportion(int(count) - failed if METRICS[name].more_is_better else failed, int(count))
    hourly = terms["per_hour"] + terms["production"]
    worst = {DOWNTIME: horizon, LOSS: float(horizon * hourly + terms["per_outage"])}.get(column, 1.0)
    found = _mean(count, mean, squares, most, 0.0 if weighted and mean else worst)
    if METRICS[name].complement:
        found = Estimate(*(min(value / worst, 1.0) for value in found))
        return found.complement() if METRICS[name].more_is_better else found
    if name == "total_cost":
        return Estimate(*(value + cost for value in found))
    return found._replace(high=min(found.high, horizon)) if column == DOWNTIME else found


def relative_half_width(name: str, found: Estimate) -> float:
    """Against the value itself, or for a chance of working, against the smaller tail."""
    scale = (
        min(found.value, 1 - found.value) if METRICS[name].complement and METRICS[name].more_is_better else found.value
    )
    return 0.0 if found.low == found.high else (found.high - found.low) / 2 / scale if scale else np.inf


def effective_count(count: float, mean: float, squares: float) -> float:
    """How many values carry a mean that is above zero. If they are all 0 or 1, it is the number of ones."""
    return count / (1 + squares / mean / mean / count)


def _proportion(seen: int, count: int) -> Estimate:
    """The exact interval of Clopper and Pearson."""
    from scipy.special import betaincinv

    low = betaincinv(seen, count - seen + 1, _TAIL) if seen else 0.0
    high = betaincinv(seen + 1, count - seen, 1 - _TAIL) if seen < count else 1.0
    return Estimate(seen / count, float(low), float(high))


def _mean(count: float, mean: float, squares: float, most: float, worst: float) -> Estimate:
    """The gamma interval of Fay and Feuer (1997), which allows for one more large value.

    With many values it is the usual normal interval. Unlike that, it holds when all but a few are zero.
    """
    from scipy.special import gammaincinv

    if not (most or worst) or mean == np.inf:
        return Estimate(mean, mean, mean)
    variance = squares / count / (count - 1) if count > 1 else mean * mean
    # The largest of only a few values says little of how large they get, and that of one or none says nothing.
    seen = effective_count(count, mean, squares) if mean else 1.0
    more = max(most * (1 + 8 / seen), worst / seen**6) / count

    def quantile(centre: float, spread: float, level: float) -> float:
        return float(gammaincinv(centre * (centre / spread), level) * (spread / centre)) if spread else centre

    return Estimate(
        mean, min(quantile(mean, variance, _TAIL), mean), quantile(mean + more, variance + more**2, 1 - _TAIL)
    )
