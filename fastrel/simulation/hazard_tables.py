"""A law of life as a table of its cumulative hazard, for importance sampling. The kernels' `CELL` describes it."""

import functools

import numpy as np

from ..kernels.simulation.clock import NEVER
from ..kernels.simulation.hazard_tables import CELL
from ..laws.distribution import Distribution
from ..laws.tails import hazard_of

_TOLERANCE = 1e-5  # of the hazard in a quarter of a cell, relatively
_SLIGHT, _LOOSELY = 1e-30, 1e-4  # a share of the hazard in a mission, and the tolerance below it
_OCTAVES = 120  # below the mission time, where the first cell ends
_NARROWEST = 1e-11  # cell, relative to its age
_LEAST, _MOST = 1e-280, 600.0  # cumulative hazards, between which the tails keep their digits
_QUARTERS = np.linspace(0, 1, 5)[:, None]


@functools.lru_cache(maxsize=128)
def hazard_table(law: Distribution, horizon: float) -> np.ndarray:
    """The cells of the ages that a mission can reach. The array is shared, and must not be changed."""
    origin, excess = law.from_origin()
    if law.discrete:
        starts = np.unique(np.array(law.corners(), float))
        columns = np.array([starts, cumulative_hazard(law, starts), 0 * starts, 0 * starts])
    elif law.constant_rate is not None:
        columns = np.array([[0.0], [0.0], [law.constant_rate], [0.0]])
    else:
        columns = _continuous(excess, horizon)
    columns = np.column_stack([[-origin, 0, 0, 0], columns, [NEVER, np.inf, 0, 0]])
    return np.ascontiguousarray(columns.T).view(CELL).ravel()


def cumulative_hazard(law: Distribution, ages: np.ndarray) -> np.ndarray:
    return np.asarray(hazard_of(*law.tails(ages)[:2]))


def _continuous(law: Distribution, horizon: float) -> np.ndarray:
    """Halve each cell until a straight line fits its rate. Every cell then has its exact hazard."""
    edges = np.unique(np.concatenate([[0.0], horizon * 2.0 ** np.arange(-_OCTAVES, 2), law.knots()]))
    edges = edges[edges <= 2 * horizon]
    starts, ends, done = edges[:-1], edges[1:], []
    slight = _SLIGHT * min(float(cumulative_hazard(law, np.array(horizon))), 1.0)
    while len(starts):
        ages = starts + (ends - starts) * _QUARTERS
        ages[-1] = ends
        hazards = np.minimum(cumulative_hazard(law, ages), 2 * _MOST)
        first, last = hazards[0], hazards[-1]
        allowed = np.where(last < slight, _LOOSELY, _TOLERANCE) * (last - first) / 4 + 1e-13 * last
        fits = (np.abs(np.diff(hazards, 3, axis=0)).max(axis=0) <= allowed) & (last <= _MOST)
        kept = (fits | (last < _LEAST) | (starts == 0) | (ends - starts <= _NARROWEST * ends)) & (first <= _MOST)
        halved = ~kept & (first <= _MOST)
        done.append(np.array([starts, ends, first, hazards[2], last])[:, kept])
        starts, ends = np.append(starts[halved], ages[2, halved]), np.append(ages[2, halved], ends[halved])
    cells = np.hstack(done)
    starts, ends, before, halfway, after = cells[:, np.argsort(cells[0])]
    widths, whole = ends - starts, np.maximum(after - before, 0.0)
    tilt = np.clip(2 * (before + after - 2 * halfway), -0.999 * whole, 0.999 * whole)  # so that no rate is negative
    rates, slopes = (whole - tilt) / widths, 2 * tilt / widths / widths
    found = np.array([starts, np.append(0, np.cumsum(whole[:-1])), rates, slopes])
    return np.hstack([found, _far_tail(law, ends[-1], float(whole.sum()), (whole[-1] + tilt[-1]) / widths[-1])])


def _far_tail(law: Distribution, age: float, hazard: float, rate: float) -> np.ndarray:
    """The cells from the age at which the tails underflow, which only a small share of the hazard lets a life reach.

    The last keeps its rate for ever. Of a law that ends, it is the only one, and is so steep that it ends the life.
    """
    ages, hazards = np.array([age]), np.array([hazard])
    if hazard > _MOST / 2:
        further = hazard * np.geomspace(1, 1e4, 2000)[1:]
        later = np.asarray(law.inverse_hazard(further))
        kept = (np.diff(later, prepend=age) > _NARROWEST * later) & (age < later) & (later < NEVER)
        ages, hazards = np.append(ages, later[kept]), np.append(hazards, further[kept])
    rates = np.append(rate, np.diff(hazards) / np.diff(ages))
    return np.array([ages, hazards, np.append(rates[1:], rates[-1]), 0 * ages])
