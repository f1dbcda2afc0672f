"""The methods for a group or a mix whose units have nothing in common but the group itself.

Each solves one path of k out of n units. Two paths are in parallel, and a voter is in series. Under the beta-factor
model (Fleming, 1975), a unit fails alone with the share 1 − β of its hazard, and a shock with the share β is in series
with the group.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Numbers
from ..errors import LimitError
from ..laws.distribution import Distribution
from ..laws.tails import Tails, hazard_of, hazard_rate, hazard_share
from ..model.features import GENERAL_LAW, IDLE_SPARES, PARTS, STANDBY, Features
from ..model.laws import distribution, kinds_of, rate_of
from ..model.metrics import FIRST_FAILURE, LONG_RUN, MEASURES, POINT
from ..model.sizing import group_size, idle_pace, largest_size
from ..model.system import (
    ComponentSpec,
    Dimension,
    GroupSpec,
    ItemSpec,
    MixSpec,
    Time,
    behaviour_dims,
    dims_of,
    options,
    span,
)
from ..space import terms
from ..space.box import Box
from ..space.tally import Tally
from .closed_form.birth_death import Group, copies
from .closed_form.k_of_n import voted_outputs
from .closed_form.mix import mixed_group
from .item_features import AVERTED, BLOCK_UNIT, GENERAL, REDUNDANT_UNIT, REPAIRED_CAUSE, SHARED
from .largest_design import largest_group
from .markov import solvers as markov
from .method import ItemMethod, Plans, refusal
from .outages import group as outages
from .outages.doubts import RATE_OF_OUTAGES
from .sharing import has_common_cause, has_standby
from .solver import Compute, Independent, Solver, View, gate, members_of, on_curve, share_of

if TYPE_CHECKING:
    from .renewal.convolution import ColdStandby

MOST_COLD_SPARES = 200
MOST_WARM_SPARES = 50
_MOST_WARM_ATOMS = 2_000_000
_MOST_OPENED = 64  # units of a group that is written as a gate
_NEVER = Solver(lambda box, t: Tails(0.0, 1.0)), Solver(lambda box, t: Tails(0.0, 1.0, 0.0))
"""A group with too few units: without its failure frequency, and with it."""

OnePath = Callable[[Plans, GroupSpec], Solver]


def _mix(plans: Plans, mix: MixSpec) -> Solver:
    kinds = [plans.item(kind) for kind in mix.kinds]

    def solve(one: Box, t: Time) -> Tails:
        counts = [one(count) for count in mix.counts]
        held = [i for i, count in enumerate(counts) if isinstance(count, np.ndarray) or count] or [0]
        return mixed_group(one(mix.need), [kinds[i].solve(one, t) for i in held], [counts[i] for i in held])

    effort = 30 * len(kinds) * span(mix.need)[1] ** 2
    return Solver(solve, dims_of(mix.counts), kinds, effort=effort, pinned=dims_of(mix.need))


def _whole_group(path: OnePath, shock_apart: bool, plans: Plans, group: GroupSpec) -> Solver:
    """The group from a method for one path, which leaves out the shock of a common cause if `shock_apart`."""
    sharing = plans.sharing
    if sharing.contents[options(group.unit)[0]] & {"long_run", "repair"} == {"long_run"} and (
        has_standby(group) or sharing.lacks_crews(group)
    ):
        raise refusal(group.name, "has standby or crews, but units with only a fixed availability", "Add their mttr.")

    def shock(box: Box, t: Time) -> Tails:
        return hazard_share(plans.item(group.unit).solve(box, t), box(group.common_cause))

    solver = gate(1, [path(plans, group)] * largest_size(group).paths)
    if shock_apart and has_common_cause(group):
        unit, dims = plans.item(group.unit), dims_of(group.common_cause)
        struck = Solver(shock, dims, [unit], effort=40)
        struck.opening_dims, struck.opened = dims, lambda one: _series_with_share(unit, one(group.common_cause))
        alone = Group(1, 1)
        struck.independent = Independent(lambda _: alone, lambda box: box(group.common_cause), dims, dims, range(1, 2))
        solver = gate(2, [solver, struck])
    return solver if group.voter is None else gate(2, [solver, plans.item(group.voter)])


def _series_with_share(unit: Solver, share: float) -> Solver | None:
    """The hazards of a series add up, so a share of its hazard is that share of each member's."""
    if share == 1:
        return unit
    members = members_of(unit, "series")
    return gate(len(members), [share_of(member, share) for member in members]) if len(members) > 1 else None


def _size_dims(group: GroupSpec) -> frozenset[Dimension]:
    return dims_of(group.need, group.vote, group.spares, group.units, group.outputs, group.common_cause)


def _chain_dims(group: GroupSpec) -> frozenset[Dimension]:
    return dims_of(group.need, group.vote, group.spares, group.units, group.dormancy, group.switch)


def _effort(group: GroupSpec) -> float:
    units = largest_size(group).units
    return 1 + units / 4 if units <= 32 else min(units, 500)


def _independent(plans: Plans, group: GroupSpec) -> Solver:
    unit = plans.item(group.unit)
    stages = [] if group.output_unit is None else [plans.item(group.output_unit)]

    def own(box: Box, t: Time) -> Tails:
        need, _, units, _ = group_size(group, box)
        each = unit.solve(box, t)
        if has_common_cause(group):
            each = hazard_share(each, 1 - box(group.common_cause))
        if stages:
            return voted_outputs(each, stages[0].solve(box, t), need, units, box(group.outputs))
        return copies(each, need, units)

    def counts(box: Box) -> Group:
        return Group((size := group_size(group, box)).need, size.units)

    def opened(one: Box) -> Solver | None:
        need, _, units, _ = group_size(group, one)
        each = _series_with_share(unit, 1 - one(group.common_cause)) if units <= _MOST_OPENED else None
        return None if each is None else gate(need, [each] * units) if units >= need else _NEVER[plans.view.frequency]

    solver = Solver(
        own, _size_dims(group), [unit, *stages], effort=(5 * _effort(group)) ** 2 if stages else _effort(group)
    )
    if unit.children and not stages:
        solver.opening_dims, solver.opened = _size_dims(group), opened
        enough = range(group_size(group, lambda value: span(value)[0]).need, largest_size(group).units + 1)
        dims = _size_dims(group), dims_of(group.need, group.vote, group.common_cause)
        solver.independent = Independent(counts, lambda box: 1 - box(group.common_cause), *dims, enough)
    if not (stages or has_common_cause(group)):
        solver.group = counts
    return solver


def birth_death_solver(plans: Plans, group: GroupSpec, note: str | None = None, paused: bool = False) -> Solver:
    """By the weights of a birth-death process on the availability of one unit alone. A `note` makes it approximate."""
    unit = plans.item(group.unit)

    def counts(box: Box) -> Group:
        need, active, units, _ = group_size(group, box)
        crews = np.inf if group.crews is None else box(group.crews)
        return Group(need, units, active, crews, idle_pace(group, box), paused)

    def compute(box: Box, t: Time) -> Tails:
        return copies(unit.solve(box, t), *counts(box))

    dims = _size_dims(group) | dims_of(group.crews, group.dormancy)
    solver = Solver(compute, dims, [unit], "approximate" if note else "exact", note, _effort(group))
    solver.group = counts
    return solver


def _as_birth_death(plans: Plans, group: GroupSpec) -> Solver:
    if plans.view.rough:  # the weights can be far out, and nothing would tell
        raise refusal(group.name, "has standby or limited crews with laws that are not exponential, within redundancy")
    note = (
        f'"{group.name}" has standby or limited crews with laws that are not exponential. It is treated as a '
        "birth-death process in its steady state, which is approximate. Check the result with simulate."
    )
    return birth_death_solver(plans, group, note)


def _exponential_standby(plans: Plans, group: GroupSpec) -> Solver:
    def failure_rate(item: ItemSpec) -> list[terms.Term] | None:
        return terms.term(lambda box: rate_of(item.life, box), item.life) if isinstance(item, ComponentSpec) else None

    def lives(one: Box) -> list[float]:
        return [1.0 if (chain := markov.group_chain(group, one)) is None else chain.mttf()]

    @np.errstate(divide="ignore")
    def mean(box: Box) -> Numbers:
        return np.divide(box.by_design(_chain_dims(group), _chain_dims(group), lives)[0], terms.total(rate, box))

    rate = Tally(plans.system, failure_rate).own(str(group.unit))
    solver = _on_hazard(plans, group, lambda box, t: (terms.total(rate, box) * box(t), terms.total(rate, box)))
    solver.mean = None if has_common_cause(group) else mean
    return solver


def _switched_hot_spares(plans: Plans, group: GroupSpec) -> Solver:
    def hazard(box: Box, t: Time) -> list[Numbers]:
        each = plans.item(group.unit).solve(box, t)
        return [hazard_of(each.p, each.q), hazard_rate(each) if plans.view.frequency else 0.0]

    return _on_hazard(plans, group, hazard)


def _on_hazard(plans: Plans, group: GroupSpec, hazard: Compute) -> Solver:
    """Without repair, time matters only through a unit's cumulative hazard, so one chain serves every rate and time.

    `hazard` gives that and its rate.
    """
    frequency, unit = plans.view.frequency, plans.item(group.unit)
    markov.check_group_chain(plans, group)

    def solve(one: Box, t: Time) -> Tails:
        if (chain := markov.group_chain(group, one)) is None:
            return Tails(0.0, 1.0, 0.0 if frequency else None)
        (total, rate), share = hazard(one, t), 1 - one(group.common_cause)
        total = np.minimum(total, 1e200) * share
        p, q, density = on_curve(chain.first_failure, np.maximum(total, 1e-300), frequency)
        return Tails(p, q * (total > 0), density * rate * share if frequency else None)

    return Solver(solve, dims_of(group.common_cause), [unit], effort=500, pinned=_chain_dims(group))


def _convolved(plans: Plans, group: GroupSpec) -> Solver:
    unit, alone = markov.unit_of(plans, group), plans.item(group.unit)
    dims = _chain_dims(group) | behaviour_dims(unit)
    size = group_size(group, largest_group(plans.system, group, lambda size, _: size.units - size.need))
    if size.units - size.need > MOST_COLD_SPARES:
        raise LimitError(f'"{group.name}" has over {MOST_COLD_SPARES} cold spares to convolve. Use simulate.')
    if warm := options(group.standby) == ["warm"] and span(group.dormancy)[1] > 0:
        _check_warm_spares(group, unit, size.units - size.need)

    missions = span(plans.system.mission_time) if plans.view.curve else None

    def curve(one: Box) -> "ColdStandby":
        need, _, units, _ = group_size(group, one)
        counts, takeover = (need, max(units - need, 0)), (one(group.switch.p), one(group.switch.q))
        if warm and (pace := one(group.dormancy)):
            return _warm_standby(distribution(unit.life, one), pace, *counts, *takeover, plans.view)
        return _cold_standby(distribution(unit.life, one), *counts, *takeover, missions)

    def solve(one: Box, t: Time) -> Tails:
        return on_curve(curve(one), one(t), plans.view.frequency)

    solver = Solver(solve, children=[alone], accuracy="numerical", effort=500, setup=1e8, pinned=dims)
    solver.knots = lambda box: [curve(one).knots for one in box.designs(dims)]
    if warm and unit.life and unit.life.samples:  # each way in which they combine is a step of the curve
        solver.setup += 3e3 * len(set(unit.life.samples)) ** (size.units - size.need + 1) * plans.view.curve
    stepped = all(kind.discrete for kind in kinds_of(unit.life)) and span(group.dormancy)[0] > 0
    if stepped if warm else options(group.need) == [1]:
        solver.mean = lambda box: box.by_design(dims, dims, lambda one: [curve(one).mttf()])[0]
    return solver


@functools.lru_cache(maxsize=256)
def _cold_standby(
    life: Distribution, need: int, spares: int, switch: float, fails: float, missions: tuple[float, float] | None
) -> "ColdStandby":
    from .renewal.convolution import ColdStandby

    return ColdStandby(life, need, spares, switch, fails, missions)


def _check_warm_spares(group: GroupSpec, unit: ComponentSpec, spares: int) -> None:
    if spares > MOST_WARM_SPARES:
        raise LimitError(f'"{group.name}" has over {MOST_WARM_SPARES} warm spares to convolve. Use simulate.')
    if unit.life and len(set(unit.life.samples)) ** (int(spares) + 1) > _MOST_WARM_ATOMS:
        raise LimitError(
            f'"{group.name}" has warm spares whose samples combine in over {_MOST_WARM_ATOMS:,} ways. '
            "Fit a law to them, or use simulate."
        )


@functools.lru_cache(maxsize=256)
def _warm_standby(
    life: Distribution, dormancy: float, need: int, spares: int, switch: float, fails: float, view: View
) -> "ColdStandby":
    from .renewal.warm_standby import WarmStandby

    return WarmStandby(life, dormancy, need, spares, switch, fails, view)


def _by_outages(plans: Plans, group: GroupSpec) -> Solver | None:
    return _whole_group(outages.first_failure, False, plans, group) if outages.suits(plans, group) else None


def _within_outages(plans: Plans, group: GroupSpec) -> Solver | None:
    rough = plans.view.rough and outages.suits(plans, group)
    return _whole_group(outages.as_one_item, False, plans, group) if rough else None


def _method(
    name: str, path: OnePath, supports: Features, measures: tuple[str, ...] = MEASURES, *needs: str
) -> ItemMethod[GroupSpec]:
    """A method that supports a common cause with repair has the shock within its chain."""
    whole = functools.partial(_whole_group, path, REPAIRED_CAUSE not in supports)
    unit_blind = path in (_independent, birth_death_solver)
    return ItemMethod(name, supports, GroupSpec, whole, frozenset(needs), measures, unit_blind)


_ANY_UNIT, _OVER_TIME = GENERAL | {BLOCK_UNIT, REDUNDANT_UNIT, "vote"}, (FIRST_FAILURE, POINT)
_QUEUED = IDLE_SPARES | {"life", "repair", "crews", "vote"}
_CHAINED = _QUEUED | {"switch", "common_cause", REPAIRED_CAUSE, AVERTED}
_SPELLS, _AVERTED_LAW = _QUEUED | {"switch", "crew", SHARED, GENERAL_LAW}, frozenset({AVERTED, GENERAL_LAW})
METHODS = (
    ItemMethod("closed form", PARTS, MixSpec, _mix),
    _method("closed form", _independent, _ANY_UNIT | {"repair", "outputs", "common_cause"}),
    # In the long run, whatever is never repaired has failed, however it waited.
    _method("closed form", _independent, _ANY_UNIT | STANDBY | {"common_cause"}, (LONG_RUN,)),
    _method("Markov chain", _exponential_standby, STANDBY | {"life", "vote", "common_cause", BLOCK_UNIT}, _OVER_TIME),
    _method("Markov chain", _switched_hot_spares, _ANY_UNIT | {"switch", "common_cause"}, _OVER_TIME),
    _method("convolution", _convolved, STANDBY | {"life", GENERAL_LAW}, _OVER_TIME),
    _method("birth-death weights", birth_death_solver, _QUEUED, (LONG_RUN,), "repair"),
    _method("Markov chain", markov.group_solver, _CHAINED, MEASURES, "repair"),
    ItemMethod(RATE_OF_OUTAGES, _SPELLS | _CHAINED, GroupSpec, _by_outages, _AVERTED_LAW, (FIRST_FAILURE,)),
    ItemMethod(RATE_OF_OUTAGES, _SPELLS, GroupSpec, _within_outages, frozenset({"repair", GENERAL_LAW}), (POINT,)),
    _method("birth-death weights", _as_birth_death, _QUEUED | _ANY_UNIT, (POINT, LONG_RUN), "repair", GENERAL_LAW),
)
