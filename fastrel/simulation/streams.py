"""The laws of a layout's parts and shocks, as streams of times for the kernels."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.simulation import samplers
from ..kernels.simulation.samplers import LAW, STREAM, Draws
from ..kernels.variates import GAMMA
from ..laws import distribution as lifetimes
from ..laws.tails import hazard_of
from ..model.laws import Distribution, distribution
from ..model.system import ComponentSpec

NEVER = Distribution("exponential", 0.0)

_TABLE_POINTS = 2**14
_MOST_AHEAD = 64


class Source(NamedTuple):
    """A law with only `share` of its hazard. The kind "either" is 0 with chance b, and otherwise never."""

    law: Distribution
    share: float = 1.0


def life_of(part: ComponentSpec, horizon: float) -> Distribution:
    """A fixed probability is a constant hazard over the mission. A fixed availability is drawn once, for all of it."""
    if part.mission is not None:
        return Distribution("exponential", float(hazard_of(part.mission.p, part.mission.q)) / horizon)
    if part.long_run is not None:
        return Distribution("either", part.long_run.p, part.long_run.q)
    assert part.life is not None
    return distribution(part.life)


def repair_of(part: ComponentSpec) -> Distribution:
    return NEVER if part.repair is None else distribution(part.repair)


def has_jumps(part: ComponentSpec, shocks: bool) -> bool:
    """Whether its fixed times can add up to the instant of another event. Repairs begin together after a shock."""
    laws = (part.life, part.repair) if shocks or part.life is None else (part.life,)
    return any(law is not None and distribution(law).kind in lifetimes.DISCRETE for law in laws)


def expected_failures(life: Distribution, repair: Distribution, horizon: float) -> float:
    """Roughly how often a unit fails in a mission."""
    if life.kind == "either":
        return float(life.b)
    once = float(lifetimes.survival(life, horizon).q)
    if repair == NEVER or not once:
        return once
    # A mean can be vast though most times are short, so take the mean of the times cut off at the horizon.
    times = horizon * np.geomspace(1e-15, 1, 300)
    cycle = sum(np.diff(times, prepend=0) @ lifetimes.survival(law, times * 0.944).p for law in (life, repair))
    return once * max(horizon / max(float(cycle), 1e-300), 1.0)


def make_draws(sources: Sequence[Source], uses: Sequence[float], kinds: np.ndarray, salts: np.ndarray) -> Draws:
    """Stream s follows `sources[kinds[s]]`, from which a trajectory takes about `uses[kinds[s]]` times."""
    number = {source: place for place, source in enumerate(dict.fromkeys(sources))}
    laws, values = np.zeros(len(number), LAW), [np.empty(0)]
    for source, place in number.items():
        kind, a, b, table = _lowered(source)
        first = laws[place - 1]["end_value"] if place else 0
        laws[place] = kind, a, b, source.share, first, first + len(table), 0, 0
        values.append(table)
    wanted = np.array(uses)[kinds]
    lengths = np.clip(np.ceil(wanted + 0.8 * np.sqrt(np.maximum(wanted - 1, 0)) - 0.05), 1, _MOST_AHEAD).astype(
        np.int64
    )
    streams = np.zeros(len(kinds), STREAM)
    streams["law"] = np.array([number[source] for source in sources])[kinds]
    # The streams that are drawn ahead come first, law by law. The others are drawn if they come to be needed.
    ahead = wanted > 0.15
    order = np.lexsort((streams["law"], ~ahead))
    streams["end"][order] = np.cumsum(lengths[order])
    streams["first"] = streams["end"] - lengths
    sizes = np.bincount(streams["law"], lengths * ahead, len(laws)).astype(np.int64)
    laws["end"] = np.cumsum(sizes)
    laws["first"] = laws["end"] - sizes
    owners = np.repeat(order, lengths[order])
    places = salts[owners] + (np.arange(len(owners)) - streams["first"][owners] + 1).astype(np.uint64) * GAMMA
    return Draws(laws, np.concatenate(values), streams, places, np.empty(len(places)))


def _lowered(source: Source) -> tuple[int, float, float, np.ndarray]:
    (kind, a, b, samples), share, nothing = source.law, source.share, np.empty(0)
    if kind == "either" or not share or (kind == "exponential" and not a):
        return samplers.NOW_OR_NEVER, a if kind == "either" and share else 1.0, 0.0, nothing
    if kind == "exponential":
        return samplers.EXPONENTIAL, 1 / a / share, 0.0, nothing
    if kind == "weibull":
        return samplers.WEIBULL, math.log(a) - math.log(share) / b, 1 / b, nothing
    if kind in ("uniform", "fixed"):
        return samplers.UNIFORM, a, a if kind == "fixed" else b, nothing
    if kind == "empirical":
        return samplers.EMPIRICAL, 0.0, 0.0, np.array(samples, float)
    if share == 1:
        return (
            {"lognormal": samplers.LOGNORMAL, "normal": samplers.NORMAL, "gamma": samplers.GAMMA_LAW}[kind],
            a,
            b,
            nothing,
        )
    logs, step = np.linspace(-38, 4, _TABLE_POINTS, retstep=True)
    return samplers.TABLE, logs[0], 1 / step, np.log(np.maximum(_time_at(source.law, np.exp(logs) / share), 1e-300))


def _time_at(law: Distribution, hazard: np.ndarray) -> Any:
    """The time by which the cumulative hazard is this much."""
    from scipy import special

    kind, a, b, _ = law
    if kind == "lognormal":
        return np.exp(np.minimum(a - b * special.ndtri_exp(-hazard), 700))
    if kind == "normal":
        return a - b * special.ndtri_exp(special.log_ndtr(a / b) - hazard)
    far = special.gammainccinv(b, np.exp(-np.minimum(hazard, 700)))
    far += np.maximum(hazard - 700, 0) / np.maximum(1 - (b - 1) / np.maximum(far, 700), 1e-9)
    return a * np.where(hazard < 1, special.gammaincinv(b, -np.expm1(-hazard)), far)
