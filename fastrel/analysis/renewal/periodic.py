"""The long run of parts whose lives and repairs are both fixed or empirical, and which so never forget the start.

Every cycle of such a part is a multiple of one span. By the renewal theorem for arithmetic laws (Blackwell's), its
chance of being down tends to a function with that period, and not to a constant. Parts whose spans have a common
divisor keep their phases for ever, so the system's long run is the mean over those phases, and is not the structure
function of the parts' own means. The phases are a dimension of samples, whose weights are their shares of all time.
"""

import functools
import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fastrel.errors import NoMethodError, listed
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails
from fastrel.model.laws import distribution, kinds_of
from fastrel.model.sizing import copies_held
from fastrel.model.system import ComponentSpec, Role, System, Varied, along, behaviour_dims, options, span
from fastrel.rounding import TOLERANCE, as_typed
from fastrel.space.box import Box

from ..sharing import sharing_of
from ..solver import Solver

_LOOKED_AT = 4096  # designs, to see whether any has parts in phase
_MOST_STATES = 10**7  # of single parts, over one common period
_COARSEST = 0.25  # the largest share of a part's mean life or repair that a common span may be, for counts of outages
_ADVICE = "Ask for mission_unavailability over a long mission, or simulate one."


@dataclass(frozen=True, eq=False)
class Phases(Varied[float]):
    """The time at which the long run is solved. `values` are shares of all time, and `parts` their tails in each."""

    parts: dict[str, Tails]


class _Cycle(NamedTuple):
    """One part's cycles, whose lengths are multiples of `span`. `repair` is any one repair, and the rest are means."""

    span: Fraction
    repair: Fraction
    up: Fraction
    down: Fraction


class Cycles:
    """The periodic parts of a system, in all its designs.

    `in_phase` names those whose chance of being down depends on another's. `coarseness` is the largest share of a
    part's mean life or repair that it has as a span in common with another. With that chance, two events coincide.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.parts = [part for part in system.components if _is_periodic(part)]
        self.in_phase: list[str] = []
        self.coarseness, self.dims = 0.0, behaviour_dims(*self.parts)
        self._copies = _most_copies(system) if self.parts else Counter[str]()
        if sum(self._copies[part.name] for part in self.parts) < 2:
            return
        whole = Box.whole(self.dims)
        if whole.size() > _LOOKED_AT:
            self.in_phase, self.coarseness = [part.name for part in self.parts], np.inf
            return
        spans = [entry for one in whole.designs(self.dims) for entry in self._common_spans(one)]
        self.in_phase = list(dict.fromkeys(name for name, cycle, common in spans if cycle.repair % common))
        self.coarseness = max((float(common / min(cycle.up, cycle.down)) for _, cycle, common in spans), default=0.0)

    def refusal(self, what: str, advice: str = _ADVICE) -> NoMethodError:
        names = self.in_phase or [part.name for part in self.parts]
        return NoMethodError(f"the fixed cycles of {listed(names)} keep in phase, {what}. {advice}")

    def long_run(self, solver: Solver, frequency: bool) -> Solver:
        """A system's solver for the long run, from the one that takes its parts to be independent."""
        self.check_coupling()
        if frequency and self.coarseness > _COARSEST:
            raise self.refusal("so their failures coincide, and have no rates to add", "Simulate the outages.")
        if frequency and self.coarseness:
            note = (
                f"the times of {listed([part.name for part in self.parts])} are all multiples of one step, so their "
                "events can coincide. outages_per_year takes them to be apart, which is approximate."
            )
            return Solver(solver.solve, children=[solver], accuracy="approximate", note=note, effort=0)
        if not self.in_phase:
            return solver

        averaged = Solver(
            lambda one, t: self._mean_over_phases(solver, one), (), [solver], effort=100, setup=1e6, pinned=self.dims
        )
        averaged.setup_dims = self.dims
        return averaged

    def check_coupling(self) -> None:
        """The approximation for standby and crews supposes failures at random times, and these come in step."""
        if self.in_phase and self._are_coupled():
            raise self.refusal("which no method combines with standby, limited crews or a pause", "Use simulate.")

    def _are_coupled(self) -> bool:
        sharing = sharing_of(self.system)
        coupled = [item.name for item in self.system.items.values() if sharing.couples(item)]
        beneath = {item.name for item in sharing.within(coupled)}
        return "pause" in options(self.system.while_down) or not beneath.isdisjoint(self.in_phase)

    def _common_spans(self, one: Box) -> list[tuple[str, _Cycle, Fraction]]:
        """Each part's cycle, and the longest span that it shares with the others, unless that is negligible."""
        cycles = {
            part.name: _cycle(distribution(part.life, one), distribution(part.repair, one)) for part in self.parts
        }
        holders = Counter[Fraction]()
        for name, cycle in cycles.items():
            holders[cycle.span] += self._copies[name]
        common = {
            own: _lcm(*(_gcd(own, other) for other in holders if other != own or holders[own] > 1)) for own in holders
        }
        return [
            (name, cycle, common[cycle.span])
            for name, cycle in cycles.items()
            if common[cycle.span] > TOLERANCE * min(cycle.up, cycle.down)
        ]

    def _mean_over_phases(self, solver: Solver, one: Box) -> Tails:
        spans = [(name, cycle, common) for name, cycle, common in self._common_spans(one) if cycle.repair % common]
        if not spans:
            return solver.solve(one, None)
        phases = self._phases(spans)
        return Tails(*one.reduce(phases.dim, solver.dims, lambda wide: solver.solve(wide, phases)[:2]))

    def _phases(self, spans: list[tuple[str, _Cycle, Fraction]]) -> Phases:
        """Every repair ends on a multiple of the common span, so its odd rest falls late in that span."""
        rests = [cycle.repair % common for _, cycle, common in spans]
        step = _gcd(*rests, *(common for _, _, common in spans))
        periods = [int(common / step) for _, _, common in spans]
        turns = [period - int(rest / step) for period, rest in zip(periods, rests, strict=True)]
        whole = math.lcm(*periods)
        if whole >= 2**62 or sum(whole // period for period in periods) * len(periods) > _MOST_STATES:
            raise self.refusal("and come round together too seldom to list")
        changes = [np.arange(first, whole, period) for i, period in enumerate(periods) for first in (0, turns[i])]
        starts = np.unique(np.concatenate(changes))
        states, which = np.unique(starts[:, None] % periods >= turns, axis=0, return_inverse=True)
        shares = np.bincount(np.ravel(which), np.diff(starts, append=whole)) / whole
        parts = {}
        for (name, cycle, common), rest, late in zip(spans, rests, states.T, strict=True):
            down, length = [cycle.down - rest, cycle.down - rest + common], cycle.up + cycle.down
            tails = np.array([[float(1 - each / length), float(each / length)] for each in down])
            parts[name] = Tails(*tails[late.astype(int)].T)
        return Phases(along(Role.SAMPLE, shares, shares).dim, shares, parts)


cycles_of = functools.lru_cache(maxsize=8)(Cycles)


def _is_periodic(part: ComponentSpec) -> bool:
    return all(law and kinds_of(law)[0].discrete for law in (part.life, part.repair))


def _most_copies(system: System) -> Counter[str]:
    """For each item, no fewer than there are in any one design."""
    counts = Counter({system.top: 1})
    for name, item in reversed(list(system.items.items())):
        counts[name] = 1 if item.shared else counts[name]
        for held, each in copies_held(item, lambda value: span(value)[1]):
            counts.update(dict.fromkeys(options(held), counts[name] * each))
    return counts


@functools.lru_cache(maxsize=1024)
def _cycle(life: Distribution, repair: Distribution) -> _Cycle:
    ups, downs = ([as_typed(float(time)) for time in law.samples()] for law in (life, repair))
    lengths = [*(up + downs[0] for up in ups), *(ups[0] + down for down in downs)]
    return _Cycle(_gcd(*lengths), downs[0], Fraction(sum(ups), len(ups)), Fraction(sum(downs), len(downs)))


def _gcd(*values: Fraction) -> Fraction:
    return Fraction(math.gcd(*(each.numerator for each in values)), math.lcm(*(each.denominator for each in values)))


def _lcm(*values: Fraction) -> Fraction:
    return 1 / _gcd(*(1 / each for each in values))
