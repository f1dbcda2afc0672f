"""What a life that is not exponential does to the rate of outages.

Its failures come in waves, which a grid of times must follow. They are also more regular than a Poisson process, or
less. Let each life of a part be in an outage with the chance π, and have the coefficient of variation c. In the long
run, each then adds (c² − 1) π² to the variance of the number N of outages, and −ln P(N = 0) is about E N − (Var N − E
N) / 2.
"""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastrel.arrays import Numbers
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails, hazard_rate
from fastrel.model.laws import kinds_of
from fastrel.model.system import ComponentSpec

from .parts import Repairs, longest_repair

if TYPE_CHECKING:
    from ..bdd.diagram import Diagram

MOST_VARIATION = 4.0
"""The greatest c² that the correction allows for."""

_NUDGE = 1e-3


class Waves(NamedTuple):
    """How the failures of a life come at first: about its `median`, with this `spread`, for so many `cycles`.

    They come at a steady rate after the `end`. `variation` is c².
    """

    median: float
    spread: float
    cycles: float
    end: float
    variation: float


def wears(part: ComponentSpec) -> bool:
    return not all(kind.memoryless for kind in kinds_of(part.life))


@functools.lru_cache(maxsize=1024)
def waves_of(life: Distribution) -> Waves:
    low, median, high, longest = np.ravel(life.inverse_hazard(-np.log([0.84, 0.5, 0.16, 1e-6]))).tolist()
    spread = max((high - low) / 2, 1e-4 * median)
    cycles = min(max(0.3 * (median / spread) ** 2, 6), 256)  # the nth wave has the height exp(−2π² n c²)
    end = max(cycles * median, min(2 * longest, 1e6 * median))
    return Waves(median, spread, cycles, end, float(Repairs.by(life, end, 0).variation))


def settling_time(life: Distribution, repair: Distribution) -> Numbers:
    """When a repaired part is taken to be in its steady state."""
    if life.memoryless:
        return longest_repair(repair)
    waves = waves_of(life)
    repairs = longest_repair(repair, 14.0) + waves.cycles * longest_repair(repair, 1.0)
    return waves.end + np.minimum(repairs, 1e3 * waves.end)


def regularity(life: Distribution, times: Numbers, involved: Numbers, chance: Numbers) -> Numbers:
    """The share of the hazard that is due to it, where so many such parts are `involved` in an outage, on average.

    `chance` is π. The effect builds up as the first lives end.
    """
    built_up = np.minimum(2 * life.tails(times).q, 1.0)
    return involved * np.clip(chance, 0.0, 1.0) * built_up * (1 - min(waves_of(life).variation, MOST_VARIATION)) / 2


def with_regularity(rate: Numbers, share: Numbers) -> Numbers:
    return rate / (1 - np.clip(share, -1.0, 0.45))


def regularity_in(
    diagram: "Diagram", inputs: Sequence[Tails], lives: Sequence[tuple[Distribution, list[int]]], times: Numbers
) -> Numbers:
    """The same for a structure, where each of the `lives` is that of some variables.

    The outages in which those are involved are what the rate gains when they fail a little more often.
    """
    total: Numbers = 0.0
    rate = hazard_rate(diagram.solve(inputs)) if lives else 0.0
    for life, variables in lives:
        nudged, own = list(inputs), inputs[variables[0]]
        more = Tails(
            *(each / (1 + _NUDGE * own.q) for each in (own.p, (1 + _NUDGE) * own.q, (1 + _NUDGE) * own.frequency))
        )
        for variable in variables:
            nudged[variable] = more
        gain = (hazard_rate(diagram.solve(nudged)) - rate) / _NUDGE
        involved, chance = (gain / np.maximum(each, 1e-300) for each in (rate, len(variables) * hazard_rate(own)))
        total = total + regularity(life, times, involved, chance)
    return total
