"""The rate at which a repaired group of like components first fails, with any laws.

Let i units be down. The next failure comes at the rate aᵢ, and the spell lasts until one of their repairs ends. With ℓᵢ
the chance that the group fails within such a spell, failures that lead to an outage come in it at the rate

    Kᵢ = aᵢ ℓᵢ₊₁,   where ℓ is 1 past the last spare.

ℓᵢ is then the chance of such a failure in a spell of that mean and variance. The hazard is K₀, times the share of the
time that all the units work. Where outages are rare, that is Vesely's rate w / A. Otherwise it leaves out the outages
that follow another before all is repaired. A failed takeover goes straight on to the next spell.
"""

from typing import NamedTuple

import numpy as np

from fastrel.arrays import Numbers
from fastrel.errors import LimitError
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails, from_hazard, hazard_of, hazard_rate, hazard_share
from fastrel.model.laws import distribution
from fastrel.model.sizing import group_size, idle_pace
from fastrel.model.system import ComponentSpec, GroupSpec, Time, Value, Varied, behaviour_dims, dims_of, options, span
from fastrel.space.box import Box

from ..closed_form.birth_death import copies
from ..largest_design import largest_group
from ..method import Plans, refusal
from ..sharing import has_common_cause
from ..solver import Solver, gate
from . import doubts
from .hazard_table import Hazard, hazard_solver, pinned_dims
from .parts import ROUGH, Repairs, from_odds, struck_within
from .wear import regularity, wears, with_regularity

MOST_SPARES = 1000
_DEEP = 600.0  # a cumulative hazard whose tail still has its digits


class _Spells(NamedTuple):
    """The group's `hazard`, the mean `outage` in hours, and the most that a spell with the last spare is `struck`.

    `fresh` is the share of that chance which is due to spares that have just taken over.
    """

    hazard: Numbers
    outage: Numbers
    struck: Numbers
    fresh: Numbers


class _Group:
    def __init__(self, plans: Plans, group: GroupSpec) -> None:
        part = plans.system.items[str(group.unit)]
        assert isinstance(part, ComponentSpec)
        self.group, self.part, self.unit = group, part, plans.seen(ROUGH).item(group.unit)
        self.crews = _crews(plans, group, part)
        self.dims = behaviour_dims(group, part) | dims_of(self.crews)
        self.starts_new = wears(part) and options(group.standby) != ["hot"]
        size = group_size(group, largest_group(plans.system, group, lambda size, _: size.units - size.need))
        self.spares = int(size.units - size.need)
        if self.spares > MOST_SPARES:
            raise LimitError(f'"{group.name}" has over {MOST_SPARES:,} spares and is repaired. Use simulate.')
        if wears(part) and self.spares > 0:
            self._check_ages(plans)

    def _check_ages(self, plans: Plans) -> None:
        """The age of a spare that takes over must be known, and an outage must not hang on a run of such spares."""
        group, life = self.group, f'"{self.part.name}" has a life that is not exponential'
        if span(group.dormancy)[1] > 0 and "warm" in options(group.standby):
            raise refusal(group.name, f"has warm spares that are repaired, and {life}")
        if not self.starts_new:
            if span(group.switch.q)[1] > 0:
                raise refusal(group.name, f"has a switch on hot spares that are repaired, and {life}")
            return
        one = largest_group(plans.system, group, lambda size, _: size.units - size.need - np.maximum(size.need, 2))
        need, _, units, _ = group_size(group, one)
        if units - need >= max(need, 2):
            raise refusal(group.name, f"has as many repaired cold spares as units in service, and {life}")

    def hazard(self, box: Box, t: Varied[float]) -> Hazard:
        group, repairs = self.group, self._repairs(box, t)
        need, active, units, _ = group_size(group, box)
        unit, spares, fails = self.unit.solve(box, t), units - need, box(group.switch.q)
        found, life = self.spells(box, t, repairs, fails), distribution(self.part.life, box)
        regular: Numbers = 0.0
        if worn := not life.memoryless:
            ageing = active if self.starts_new else units
            involved = np.minimum(spares + 1, ageing)
            chance = involved * found.hazard / np.maximum(ageing * hazard_rate(unit), 1e-300)
            regular = regularity(life, t.values, involved, chance)

        def guesses() -> dict[str, Numbers]:
            crews, odd = self._crews(box), np.minimum(np.abs(repairs.variation - 1), 2)
            load = units * unit.q / crews
            guess = {
                doubts.CLUSTERED: doubts.of_repeats(found.struck, repairs.variation, worn),
                doubts.QUEUED: np.maximum(spares - crews, 0) * load * odd / 2,
            }
            guess[doubts.TOGETHER] = 0.0
            if np.any(fails):
                apart = self.spells(box, t, repairs, 0.0).hazard + active * hazard_rate(unit) * fails**spares
                guess[doubts.TOGETHER] = (spares > 1) * odd / 2 * (1 - apart / np.maximum(found.hazard, 1e-300))
            guess[doubts.YOUNG] = worn * doubts.of_young_parts(life, repairs, spares) + (spares > 1) * found.fresh
            guess[doubts.REGULAR] = doubts.of_regularity(regular)
            return {reason: doubt * (spares > 0) for reason, doubt in guess.items()}

        return Hazard(with_regularity(found.hazard, regular) if worn else found.hazard, guesses)

    def tails(self, box: Box, t: Time) -> Tails:
        """The group as one item that fails and is restored."""
        need, _, units, _ = group_size(self.group, box)
        found = self.spells(box, t, self._repairs(box, t), box(self.group.switch.q))
        return from_odds(np.where(units < need, 1e200, found.hazard * found.outage), found.hazard)

    def _repairs(self, box: Box, t: Time) -> Repairs:
        return Repairs.by(distribution(self.part.repair, box), box(t), len(box.live))

    def _crews(self, box: Box) -> Numbers:
        return np.inf if self.crews is None else box(self.crews)

    def _paces(self, box: Box, repairs: Repairs, most: int) -> np.ndarray:
        """`Repairs.paces` along a first axis, for every number of crews in the box."""
        crews = np.minimum(self._crews(box), most)
        paces: Numbers = 0.0
        for count in np.unique(crews).tolist():
            own = np.array(np.broadcast_arrays(*repairs.paces(int(count), most), np.ones([1] * len(box.live)))[:-1])
            paces = paces + own * (crews == count)
        return np.asarray(paces)

    @np.errstate(over="ignore")
    def spells(self, box: Box, t: Time, repairs: Repairs, fails: Numbers) -> _Spells:
        group, unit, share = self.group, self.unit.solve(box, t), 1 - box(self.group.common_cause)
        need, active, units, _ = group_size(group, box)
        spares, idle = np.maximum(units - need, 0), idle_pace(group, box)
        odds, variation = share * unit.q / np.maximum(unit.p, 1e-100), repairs.variation
        life, paces = distribution(self.part.life, box), self._paces(box, repairs, int(np.max(spares)) + 1)

        def pace(failed: Numbers) -> np.ndarray:
            return np.take_along_axis(paces, np.array(failed, int, ndmin=paces.ndim), axis=0)[0]

        # From the last spare back to the first. `lost` is ℓ, and `vacant` the same before a spare is switched in.
        lost, vacant, weight, struck, fresh = map(np.asarray, (1.0, 1.0, 0.0, 0.0, 0.0))
        running = active * odds
        for left in range(int(np.max(spares))):
            failed, on = np.maximum(spares - left, 1), left < spares
            serving, waiting, quicker = (
                np.minimum(need + left, active),
                np.maximum(need + left - active, 0),
                pace(failed),
            )
            served = serving * odds / quicker
            if self.starts_new and not life.memoryless:
                new = life.tails(repairs.hours / quicker).q
                young = np.minimum(failed, serving) * share * (repairs.chances * new).sum(axis=0)
                served = np.maximum(serving - failed, 0) * odds / quicker + young
                fresh = np.maximum(fresh, on * young / np.maximum(served, 1e-300))
                # A place fails at its mean rate over all time, so what it spares within repairs, it makes up between.
                running = np.where(on, served * quicker, running)
            aged = waiting * idle * odds / quicker
            now = struck_within(served * vacant + aged * lost, 1 + (variation - 1) * 2 / (failed + 1))
            # `weight` is the time from here until a repair, in mean repairs, as far as that brings no outage.
            weight = np.where(on, np.square(1 - now) * (1 / quicker + (served + aged) * weight), weight)
            vacant = np.where(on, now + fails * (need + left >= active) * (1 - now) * vacant, vacant)
            lost, struck = np.where(on, now, lost), struck if left else np.asarray(now)
        aged = np.maximum(units - active, 0) * idle
        rate = share * hazard_rate(unit) * (active * vacant + aged * lost) / (1 + (running + aged * odds) * weight)
        return _Spells(rate, repairs.mean / pace(spares + 1), struck, fresh)


def _crews(plans: Plans, group: GroupSpec, part: ComponentSpec) -> Value[int] | None:
    """The crews of the nearest item that names any. A pool that only this group uses is as good as its own."""
    pool = part.crew if part.crew is not None or group.crews is not None else group.crew
    return group.crews if pool is None else plans.system.pools[str(pool)].size


def suits(plans: Plans, group: GroupSpec) -> bool:
    """Whether the group is one kind of private component, and any pool of crews serves nothing else."""
    parts = [plans.system.items[name] for name in options(group.unit)]
    pools = [item.crew for item in (group, *parts) if item.crew is not None]
    if dims_of(group.unit, group.standby, group.scheme, *pools) or parts[0].shared:
        return False
    return group.voter is None or not (pools or any(map(plans.sharing.ties_of_use, options(group.voter))))


def first_failure(plans: Plans, spec: GroupSpec) -> Solver:
    """One path, in series with the shock of any common cause. A design with no spare is exact."""
    group, alone = _Group(plans, spec), plans.item(spec.unit)
    spared = hazard_solver(plans, spec.name, [group.part], group.hazard, group.dims, 1.0)
    spared.setup *= 1 + group.spares
    spared.children = [doubts.resting_on([group.unit])]
    spared.methods |= group.unit.methods

    def compute(box: Box, t: Time) -> Tails:
        need, _, units, _ = group_size(spec, box)
        if np.all(units > need):
            return spared.solve(box, t)
        bare = copies(hazard_share(alone.solve(box, t), 1 - box(spec.common_cause)), need, np.minimum(units, need))
        if np.all(units <= need):
            return bare
        return Tails(*(np.where(units > need, *pair) for pair in zip(spared.solve(box, t)[:2], bare[:2], strict=True)))

    def shock(box: Box, t: Time) -> Tails:
        share = box(spec.common_cause)
        total = _cumulative_hazard(distribution(group.part.life, box), box(t))
        return from_hazard(share * np.where(np.greater(share, 0), total, 0.0))

    own = Solver(compute, children=[spared, alone], note=doubts.assumption(spec.name))
    if not has_common_cause(spec):
        return own
    return gate(
        2, [own, Solver(shock, dims_of(spec.common_cause), [alone], effort=60, pinned=pinned_dims([group.part]))]
    )


@np.errstate(all="ignore")
def _cumulative_hazard(life: Distribution, times: Numbers) -> Numbers:
    """A repaired group outlasts a unit by far. Where the unit's tail underflows, this goes on as a power of time."""
    if life.memoryless:
        return times / life.mean()
    half, last = np.ravel(life.inverse_hazard(np.array([_DEEP / 2, _DEEP])))
    beyond = _DEEP * np.exp2(np.log(times / last) / np.log(last / half))
    return np.where(times > last, beyond, hazard_of(*life.tails(times)[:2]))


def as_one_item(plans: Plans, spec: GroupSpec) -> Solver:
    """One path as a member of a larger block whose first failure is wanted."""
    group = _Group(plans, spec)
    pinned = pinned_dims([group.part])
    return Solver(group.tails, group.dims, [group.unit], "approximate", effort=60 * (1 + group.spares), pinned=pinned)
