"""The laws of a layout's parts and shocks, as streams of random times for the kernels.

A law reaches the kernels only through its `Distribution`: as an origin and the `Sampler` of the excess, or as a table
of its `inverse_hazard`.
"""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Numbers
from ..kernels.simulation.samplers import FORMS, LAW, STREAM, VECTOR, Streams
from ..kernels.variates import GAMMA
from ..laws.distribution import Distribution, Sampler
from ..laws.exponential import NEVER, Exponential
from ..laws.tails import Tails, hazard_of
from ..model.laws import distribution
from ..model.system import ComponentSpec

_TABLE_POINTS = 2**14
_MOST_AHEAD = 64


@dataclass(frozen=True)
class NowOrNever(Distribution):
    """The life of a part with a fixed availability: endless with the chance p, and otherwise of no length."""

    p: float
    q: float
    discrete = True

    def tails(self, t: Numbers) -> Tails:
        return Tails(self.p + 0 * t, self.q + 0 * t)

    def density(self, t: Numbers) -> Numbers:
        return 0 * t

    def mean(self) -> float:
        return np.inf if self.p else 0.0

    def inverse_hazard(self, hazard: Numbers) -> Numbers:
        return np.where(hazard > hazard_of(self.p, self.q), np.inf, 0.0)

    def corners(self) -> Sequence[Numbers]:
        return (0.0,)

    def sampler(self, share: float) -> Sampler:
        return Sampler("now_or_never", self.p)


class HazardShare(NamedTuple):
    """A law with only `share` of its hazard, as a part has beside a common cause."""

    law: Distribution
    share: float = 1.0


def life_of(part: ComponentSpec, horizon: float) -> Distribution:
    """A fixed probability is a constant hazard over the mission. A fixed availability is drawn once, for all of it."""
    if part.mission is not None:
        return Exponential(float(hazard_of(*part.mission.pair)) / horizon)
    if part.long_run is not None:
        return NowOrNever(*part.long_run.pair)
    return distribution(part.life)


def repair_of(part: ComponentSpec) -> Distribution:
    return distribution(part.repair)


def can_tie(part: ComponentSpec, shocks: bool) -> bool:
    """Whether its fixed times can add up to the instant of another event. Repairs begin together after a shock."""
    laws = (part.life, part.repair) if shocks or part.life is None else (part.life,)
    return any(law is not None and distribution(law).discrete for law in laws)


@functools.lru_cache(maxsize=4096)
def salt_of(parent: int, position: int) -> int:
    """The 64-bit salt of a node's input, or of one of a part's streams."""
    digest = hashlib.blake2b((parent << 64 | position).to_bytes(16, "little"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


@functools.lru_cache(maxsize=4096)
def expected_failures(life: Distribution, repair: Distribution, horizon: float) -> float:
    """Roughly how often a unit fails in a mission."""
    once = float(life.tails(horizon).q)
    if repair == NEVER or not once:
        return once
    # A mean can be vast though most times are short, so take the mean of the times cut off at the horizon.
    times = horizon * np.geomspace(1e-15, 1, 300)
    cycle = sum(np.diff(times, prepend=0) @ law.tails(times * 0.944).p for law in (life, repair))
    return once * max(horizon / max(float(cycle), 1e-300), 1.0)


def make_streams(sources: Sequence[HazardShare], uses: np.ndarray, kinds: np.ndarray, salts: np.ndarray) -> Streams:
    """Stream s follows `sources[kinds[s]]`, from which a trajectory takes about `uses[s]` times.

    The `uses` decide only how many times are drawn at once.
    """
    number = {source: place for place, source in enumerate(dict.fromkeys(sources))}
    laws, values = np.zeros(len(number), LAW), [np.empty(0)]
    for source, place in number.items():
        origin, excess = source.law.from_origin()
        name, a, b, table = _sampler(excess, source.share)
        first = laws[place - 1]["end_value"] if place else 0
        laws[place] = a, b, origin, source.share, FORMS.index(name), first, first + len(table), 0, 0
        values.append(np.array(table, float))
    wanted = np.asarray(uses)
    lengths = np.ceil(wanted + 0.8 * np.sqrt(np.maximum(wanted - 1, 0)) - 0.05).clip(1, _MOST_AHEAD).astype(np.int64)
    cursors = np.zeros(len(kinds), STREAM)
    cursors["law"] = np.array([number[source] for source in sources])[kinds]
    # The streams that are drawn ahead come first, law by law. The others are drawn if they come to be needed.
    ahead = wanted > 0.15
    order = np.lexsort((cursors["law"], ~ahead))
    # The last stream of each law is lengthened to fill a vector, since the times left over would be drawn one by one.
    law_of = cursors["law"][drawn := order[: ahead.sum()]]
    last = drawn[np.diff(law_of, append=-1) != 0]
    lengths[last] += -np.bincount(law_of, lengths[drawn]).astype(np.int64)[cursors["law"][last]] % VECTOR
    cursors["end"][order] = np.cumsum(lengths[order])
    cursors["first"] = cursors["end"] - lengths
    cursors["ahead"] = lengths * ahead
    sizes = np.bincount(cursors["law"], cursors["ahead"], len(laws)).astype(np.int64)
    laws["end"] = np.cumsum(sizes)
    laws["first"] = laws["end"] - sizes
    owners = np.repeat(order, lengths[order])
    places = salts[owners] + (np.arange(len(owners)) - cursors["first"][owners] + 1).astype(np.uint64) * GAMMA
    return Streams(laws, np.concatenate(values), cursors, places, np.empty(len(places)))


@functools.lru_cache(maxsize=64)
def _sampler(law: Distribution, share: float) -> Sampler:
    """The law's own way to draw, or else a table of its log times at evenly spaced log hazards."""
    if sampler := (law.sampler(share) if share else NEVER.sampler(1.0)):
        return sampler
    logs, step = np.linspace(-38, 4, _TABLE_POINTS, retstep=True)
    return Sampler("table", logs[0], 1 / step, np.log(np.clip(law.inverse_hazard(np.exp(logs) / share), 1e-300, 1e305)))
