"""The rate at which a repaired group of like components first fails, with any laws.

Let i units be down. The next failure comes at the rate aᵢ, and the spell lasts until one of their repairs ends. With ℓᵢ
the chance that the group fails within such a spell, failures that lead to an outage come in it at the rate

    Kᵢ = aᵢ ℓᵢ₊₁,   where ℓ is 1 past the last spare.

ℓᵢ is then the chance of such a failure in a spell of that mean and variance. The hazard is K₀, times the share of the
time that all the units work. Where outages are rare, that is Vesely's rate w / A. Otherwise it leaves out the outages
that follow another before all is repaired. A failed takeover goes straight on to the next spell.
"""

from collections.abc import Sequence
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
from .overlaps import Overlaps
from .parts import ROUGH, Repairs, from_odds, spared_share, struck_within
from .wear import regularity, wears, with_regularity

MOST_SPARES, MOST_WAITING = 1000, 40
_DEEP = 600.0  # a cumulative hazard whose tail still has its digits


class _Spells(NamedTuple):
    """The group's `hazard`, and its mean `outage` in hours.

    `repeats` is the share of the outages from a spell with the last spare that follow another in it, and `variation`
    is that spell's. `fresh` is the largest share of a spell's failures that is due to spares that have just taken over.
    `slowness` is the time that the group takes to settle, as a share of its mean life.
    """

    hazard: Numbers
    outage: Numbers
    repeats: Numbers
    variation: Numbers
    fresh: Numbers
    slowness: Numbers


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
        if self.crews is not None and self.spares - span(self.crews)[0] > MOST_WAITING:
            raise LimitError(f'"{group.name}" has over {MOST_WAITING} spares more than it has crews. Use simulate.')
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
            crews, odd = self._crews(box), np.abs(repairs.variation - 1)
            load = units * unit.q / crews
            guess = {
                doubts.CLUSTERED: doubts.of_repeats(found.repeats, found.variation, worn) + 2 * found.slowness,
                doubts.QUEUED: (spares > crews) * load * (0.1 + 0.7 * odd),
            }
            guess[doubts.TOGETHER] = 0.0
            if np.any(fails):
                apart = self.spells(box, t, repairs, 0.0).hazard + active * hazard_rate(unit) * fails**spares
                guess[doubts.TOGETHER] = (
                    (spares > 1) * np.minimum(odd / 2, 1) * (1 - apart / np.maximum(found.hazard, 1e-300))
                )
            guess[doubts.YOUNG] = worn * doubts.of_young_parts(life, repairs, spares) + (spares > 1) * found.fresh
            guess[doubts.IN_PHASE] = doubts.of_phases(life, repairs, t.values)
            guess[doubts.REGULAR] = doubts.of_regularity(regular, [life])
            queued = (repairs.hours / repairs.hours[-1]) ** np.maximum(spares + 1 - crews, 1)
            whole = Repairs.by(distribution(self.part.repair, box), np.inf, len(box.live))
            lags = (spares > crews) * (1.0 if worn else np.minimum(np.abs(whole.variation - 1), 1.0))
            guess[doubts.LAGGING] = lags * doubts.of_lag(life, repairs, queued, t.values, spares)
            if worn and self.starts_new:
                young = doubts.of_lag(life, repairs, life.tails(repairs.hours).q, t.values, 2)
                guess[doubts.LAGGING] = guess[doubts.LAGGING] + found.fresh * young
            return {reason: doubt * (spares > 0) for reason, doubt in guess.items()}

        return Hazard(with_regularity(found.hazard, regular) if worn else found.hazard, guesses)

    def tails(self, box: Box, t: Time) -> Tails:
        """The group as one item that fails and is restored."""
        (need, active, units, _), repairs, fails = (
            group_size(self.group, box),
            self._repairs(box, t),
            box(self.group.switch.q),
        )
        found = self.spells(box, t, repairs, fails)
        odds = found.hazard * found.outage
        if np.any(fails):  # where every takeover fails, the repairs begin together, and none is part done
            spares = np.maximum(units - need, 0)
            at_once = np.minimum(active * hazard_rate(self.unit.solve(box, t)) * fails**spares, found.hazard) * (
                spares > 0
            )
            odds = odds + at_once * (repairs.first_of(np.minimum(spares + 1, self._crews(box))) - found.outage)
        return from_odds(np.where(units < need, 1e200, odds), found.hazard)

    def _repairs(self, box: Box, t: Time) -> Repairs:
        return Repairs.by(distribution(self.part.repair, box), box(t), len(box.live))

    def _crews(self, box: Box) -> Numbers:
        return np.inf if self.crews is None else box(self.crews)

    def _spell_laws(self, box: Box, repairs: Repairs, odds: Numbers) -> tuple[np.ndarray, np.ndarray]:
        """The pace and the variation of a spell, for each number of failed units along a first axis."""
        need, active, units, _ = group_size(self.group, box)
        overlaps, most = Overlaps(repairs), int(np.max(np.maximum(units - need, 0))) + 1
        failed = np.arange(most + 1.0).reshape(-1, *[1] * len(box.live))
        paces, variations = failed, _stacked(overlaps.variations(most), len(box.live))
        for crews in np.unique(self._crews(box)).tolist():
            if crews < most:
                working = (need + np.maximum(units - crews, need)) / 2  # midway through the queue
                ageing = np.minimum(working, active) + idle_pace(self.group, box) * np.maximum(working - active, 0)
                queued = _stacked([*range(crews), *overlaps.queued_paces(crews, most, ageing * odds)], len(box.live))
                waits = (self._crews(box) == crews) & (failed >= crews + (units - need <= crews))
                own = 1 + (np.minimum(variations[crews], 1) - 1) * 2 / (np.maximum(failed - crews, 0) + 2)
                paces, variations = np.where(waits, queued, paces), np.where(waits, own, variations)
        return paces, variations

    @np.errstate(over="ignore", invalid="ignore")
    def spells(self, box: Box, t: Time, repairs: Repairs, fails: Numbers) -> _Spells:
        group, unit, share = self.group, self.unit.solve(box, t), 1 - box(self.group.common_cause)
        need, active, units, _ = group_size(group, box)
        spares, idle = np.maximum(units - need, 0), idle_pace(group, box)
        odds, life = share * unit.q / np.maximum(unit.p, 1e-100), distribution(self.part.life, box)
        paces, variations = self._spell_laws(box, repairs, odds)

        def at(table: np.ndarray, failed: Numbers) -> np.ndarray:
            return np.take_along_axis(table, np.array(failed, int, ndmin=table.ndim), axis=0)[0]

        # From the last spare back to the first. `lost` is ℓ, and `vacant` the same before a spare is switched in.
        # `length` is the time until one unit fewer is down or the group has failed, in mean repairs.
        lost, vacant, length, repeats, fresh, settling = map(np.asarray, (1.0, 1.0, 0.0, 0.0, 0.0, 0.0))
        running, resting = active * odds, np.maximum(units - active, 0) * idle
        for left in range(int(np.max(spares))):
            failed, on = np.maximum(spares - left, 1), left < spares
            serving, pace = np.minimum(need + left, active), at(paces, failed)
            served, aged = serving * odds / pace, np.maximum(need + left - active, 0) * idle * odds / pace
            if self.starts_new and not life.memoryless:
                new = life.tails(repairs.hours / pace).q
                young = np.minimum(failed, serving) * share * (repairs.chances * new).sum(axis=0)
                served = np.maximum(serving - failed, 0) * odds / pace + young
                fresh = np.maximum(fresh, on * young / np.maximum(served, 1e-300))
                # A place fails at its mean rate over all time, so what it spares within repairs, it makes up between.
                running = np.where(on, served * pace, running)
            now = struck_within(expected := served * vacant + aged * lost, at(variations, failed))
            spared = spared_share(expected, now)
            length = np.where(on, np.minimum(spared * (1 / pace + (served + aged) * length), 1e300), length)
            vacant = np.where(on, now + fails * (need + left >= active) * (1 - now) * vacant, vacant)
            lost, repeats = np.where(on, now, lost), repeats if left else np.asarray(1 - spared)
            settling = settling + on / (failed + (active + resting) * odds)
        rate = (
            share * hazard_rate(unit) * (active * vacant + resting * lost) / (1 + (running + resting * odds) * length)
        )
        # That is one over the mean life when new, which includes the time to settle. The hazard's rise has that too.
        slowness = np.minimum(rate * repairs.mean * settling, 0.7)
        outage = repairs.mean / at(paces, spares + 1)
        return _Spells(rate / (1 - slowness), outage, repeats, at(variations, spares), fresh, slowness)


def _stacked(tables: Sequence[Numbers], ndim: int) -> np.ndarray:
    return np.array(np.broadcast_arrays(*tables, np.ones([1] * ndim))[:-1])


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
    spared = hazard_solver(plans, spec.name, [group.part], group.hazard, group.dims, 1 if group.crews is None else 50)
    spared.setup = (3e3 if group.crews is None else 2e4) * (1 + group.spares)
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
