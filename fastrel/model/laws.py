"""The laws of life and repair: which parameters each takes, and the one form that the engines use."""

from typing import Any, NamedTuple

import numpy as np

from ..laws.tails import hazard_of
from .sizing import Lookup
from .system import LawSpec

_MOMENTS = ("mean", "sd")
FORMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "exponential": (("mean",),),
    "weibull": (("scale", "shape"), _MOMENTS),
    "gamma": (("shape", "scale"), _MOMENTS),
    "lognormal": (("mu", "sigma"), _MOMENTS),
    "normal": (_MOMENTS,),
    "rayleigh": (("mean",),),
    "uniform": (("low", "high"), _MOMENTS),
    "fixed": (("value",),),
    "empirical": (("samples",),),
}


class Distribution(NamedTuple):
    """A law in its one form. `a` and `b` are numbers, or arrays over designs.

    exponential: a = rate (0 never fails). weibull (rayleigh too) and gamma: a = scale, b = shape. lognormal: a = mu,
    b = sigma. normal: a = mean, b = sd, before it is conditioned on being positive. uniform: a = low, b = high.
    fixed: a = value. empirical: each of the sorted `samples` is equally likely.
    """

    kind: str
    a: Any = 0.0
    b: Any = 0.0
    samples: tuple[float, ...] = ()

    @property
    def constant_rate(self) -> Any:
        return self.a if self.kind == "exponential" else None


def distribution(law: LawSpec, lookup: Lookup = lambda value: value) -> Distribution:
    """Bring a law to its one form. `lookup` gives the number or array of each value, and one string for the kind."""
    kind = lookup(law.kind)
    given = {key: lookup(value) for key, value in law.given.items()}
    if kind == "exponential":
        return Distribution(kind, _rate(given))
    if kind == "rayleigh":
        return Distribution("weibull", given["mean"] * 2 / np.sqrt(np.pi), 2.0)
    if kind == "fixed":
        return Distribution(kind, given["value"])
    if kind == "empirical":
        return Distribution(kind, samples=law.samples)
    if kind == "normal":
        return Distribution(kind, given["mean"], given["sd"])
    if "mean" in given:
        return Distribution(kind, *_from_moments(kind, given["mean"], given["sd"]))
    first, second = ("scale", "shape") if "shape" in given else FORMS[kind][0]
    return Distribution(kind, given[first], given[second])


def is_improper(law: Distribution) -> Any:
    """Where the parameters, each valid alone, make no law together."""
    return (law.a < 0) | (law.a >= law.b) if law.kind == "uniform" else False


def _rate(given: dict[str, Any]) -> Any:
    if "rate" in given:
        return given["rate"]
    if "mean" in given:
        return 1 / given["mean"]
    if "mission_time" in given:  # a fixed probability on a unit that is repaired
        return hazard_of(given["p"], given["q"]) / given["mission_time"]
    return given["q"] / (given["p"] * given["mttr"])  # a fixed availability with its repair time


def _from_moments(kind: str, mean: Any, sd: Any) -> tuple[Any, Any]:
    spread = (sd / mean) ** 2
    if kind == "gamma":
        return mean * spread, 1 / spread
    if kind == "lognormal":
        return np.log(mean) - np.log1p(spread) / 2, np.sqrt(np.log1p(spread))
    if kind == "uniform":
        return mean - np.sqrt(3) * sd, mean + np.sqrt(3) * sd
    from scipy.special import gammaln

    # The Weibull's spread falls as its shape grows, so bisect on the logarithm of 1 / shape.
    low, high = np.full(np.shape(spread), -20.0), np.full(np.shape(spread), 5.0)
    for _ in range(60):
        middle = (low + high) / 2
        wide = gammaln(1 + 2 * np.exp(middle)) - 2 * gammaln(1 + np.exp(middle)) > np.log1p(spread)
        low, high = np.where(wide, low, middle), np.where(wide, middle, high)
    return mean * np.exp(-gammaln(1 + np.exp(low))), np.exp(-low)
