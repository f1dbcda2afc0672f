"""Survival, density and mean of each law, over arrays of parameters and times."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import LimitError
from ..model.laws import Distribution
from ..model.metrics import TOLERANCE
from .tails import Tails, from_hazard

DISCRETE = ("fixed", "empirical")
_MILLISECONDS = 3_600_000


def just_after(t: Any) -> Any:
    """The latest time that is the same instant as t. A jump at an instant counts, however its time was rounded."""
    return t * (1 + TOLERANCE)


def as_typed(hours: float) -> Fraction:
    """The exact time that a number of hours was rounded from, if that was a decimal in any unit of time."""
    return Fraction(f"{hours * _MILLISECONDS:.15g}") / _MILLISECONDS


def survival(law: Distribution, t: Any) -> Tails:
    """The chance of lasting beyond t, and of failing by then."""
    kind, a, b, samples = law
    with np.errstate(over="ignore", divide="ignore"):
        if kind == "exponential":
            return from_hazard(a * t)
        if kind == "weibull":
            return from_hazard(np.power(t / a, b))
        if kind == "uniform":
            return Tails(np.clip((b - t) / (b - a), 0, 1), np.clip((t - a) / (b - a), 0, 1))
        if kind == "fixed":
            return Tails(np.less(just_after(t), a) * 1.0, np.greater_equal(just_after(t), a) * 1.0)
        if kind == "empirical":
            failed = np.searchsorted(samples, just_after(t), side="right")
            return Tails((len(samples) - failed) / len(samples), failed / len(samples))
        from scipy import special

        if kind == "gamma":
            return Tails(special.gammaincc(b, t / a), special.gammainc(b, t / a))
        if kind == "lognormal":
            z = (np.log(t) - a) / b
            return Tails(special.ndtr(-z), special.ndtr(z))
        kept = special.ndtr(a / b)
        return Tails(special.ndtr((a - t) / b) / kept, np.minimum(_normal_mass(-a / b, t / b) / kept, 1))


def _normal_mass(start: Any, width: Any) -> Any:
    """The standard normal's mass from `start`, which is negative, over `width`."""
    from scipy.special import ndtr

    # Over a short stretch the difference of two values of the distribution function cancels, so integrate instead.
    short = np.minimum(width, 0.5 / (1 - start))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    integral = sum(w * np.exp(-((start + short * (x + 1) / 2) ** 2) / 2) for x, w in zip(nodes, weights, strict=True))
    return np.where(width == short, integral * short / np.sqrt(8 * np.pi), ndtr(start + width) - ndtr(start))


def density(law: Distribution, t: Any) -> Any:
    """The density at t > 0. The fixed and empirical laws have none."""
    kind, a, b, _ = law
    with np.errstate(over="ignore", divide="ignore"):
        if kind == "exponential":
            return a * np.exp(-a * t)
        if kind == "weibull":
            power = b * np.log(t / a)
            return b / t * np.exp(power - np.exp(power))
        if kind == "uniform":
            return (np.less_equal(a, t) & np.less(t, b)) / (b - a)
        if kind == "lognormal":
            return np.exp(-(((np.log(t) - a) / b) ** 2) / 2) / (t * b * np.sqrt(2 * np.pi))
        from scipy import special

        if kind == "gamma":
            return np.exp(special.xlogy(b - 1, t / a) - t / a - special.gammaln(b)) / a
        assert kind == "normal"
        return np.exp(-(((t - a) / b) ** 2) / 2) / (b * np.sqrt(2 * np.pi) * special.ndtr(a / b))


def mean(law: Distribution) -> Any:
    kind, a, b, samples = law
    with np.errstate(over="ignore", divide="ignore"):
        if kind == "exponential":
            return np.divide(1.0, a)
        if kind == "gamma":
            return a * b
        if kind == "lognormal":
            return np.exp(a + b * b / 2)
        if kind == "uniform":
            return (a + b) / 2
        if kind == "fixed":
            return a
        if kind == "empirical":
            return np.mean(samples)
        from scipy import special

        if kind == "weibull":
            return a * special.gamma(1 + 1 / b)
        return a + b * np.exp(-((a / b) ** 2) / 2) / (np.sqrt(2 * np.pi) * special.ndtr(a / b))


def knots(law: Distribution) -> np.ndarray:
    """The times at which the law jumps, bends, or changes so fast that a quadrature could step over it."""
    kind, a, b, samples = law
    if kind == "empirical":
        return np.unique(samples)
    if kind == "fixed":
        return np.unique(a)
    if kind == "uniform":
        return np.unique(np.concatenate([np.ravel(a), np.ravel(b)]))
    if kind == "exponential":
        return np.empty(0)
    spread = {"normal": lambda: b / a, "lognormal": lambda: b, "weibull": lambda: 1 / b, "gamma": lambda: b**-0.5}
    centre, width = np.broadcast_arrays(mean(law), spread[kind]())
    narrow = width < 0.02
    return np.unique(centre[narrow, None] * np.exp(width[narrow, None] * np.array([-30, -6, 0, 6])))


def atoms(law: Distribution) -> tuple[np.ndarray, np.ndarray]:
    """The values of a fixed or an empirical law, and their chances. Other laws have none."""
    values, counts = np.unique(np.array([law.a] if law.kind == "fixed" else law.samples, float), return_counts=True)
    return values, counts / max(counts.sum(), 1)


def add_atoms(first: Any, second: Any, most: int, until: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """The atoms of a sum, up to a time. Sums that differ only by rounding are one."""
    if len(first[0]) * len(second[0]) > most:
        raise LimitError("sums of empirical times take too many values to list. Use simulate, or fit a law to them.")
    values, chances = np.add.outer(first[0], second[0]).ravel(), np.multiply.outer(first[1], second[1]).ravel()
    order = np.argsort(values)
    order = order[: np.searchsorted(values[order], just_after(until), side="right")]
    starts = np.flatnonzero(np.diff(values[order], prepend=-1) > 1e-13 * values[order])
    return values[order][starts], np.add.reduceat(chances[order], starts) if len(starts) else chances[:0]


def time_by(law: Distribution, chances: Any, late: bool = False) -> np.ndarray:
    """The times by which a unit has failed with these chances, or if `late`, beyond which it lasts with them."""
    low, high = np.full(np.shape(chances), -650.0), np.full(np.shape(chances), 650.0)
    for _ in range(45):
        middle = (low + high) / 2
        p, q, _ = survival(law, np.exp(middle))
        early = p > chances if late else q < chances
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.exp(high)
