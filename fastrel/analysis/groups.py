"""Which method solves a group or a mix whose units have nothing in common but the group itself."""

import functools
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..errors import LimitError
from ..laws.tails import Tails, hazard_of, hazard_rate, hazard_share
from ..model.laws import distribution, is_exponential, rate_of
from ..model.metrics import FIRST_FAILURE, LONG_RUN
from ..model.sizing import group_size, idle_pace, largest_size
from ..model.system import ComponentSpec, GroupSpec, MixSpec, System, behaviour_dims, dims_of, options, span
from ..space import terms
from ..space.box import Box
from ..space.tally import Tally
from .closed_form.birth_death import copies
from .closed_form.k_of_n import mixed_group, voted_outputs
from .components import refusal
from .largest_design import largest_group
from .markov import solvers as markov
from .sharing import Sharing, has_common_cause, has_standby, needs_all
from .solver import Solver, View, gate, on_curve, with_time

MOST_COLD_SPARES = 200


class Plans(Protocol):
    """What these methods need of the planner."""

    system: System
    sharing: Sharing
    view: View

    def item(self, name: Any) -> Solver: ...

    def entangled(self, item: Any) -> Solver: ...


def mix_solver(plans: Plans, mix: MixSpec) -> Solver:
    kinds = [plans.item(kind) for kind in mix.kinds]
    need_dims = dims_of(mix.need)

    def compute(box: Box, t: Any) -> list[Any]:
        def solve(one: Box) -> Tails:
            return mixed_group(one(mix.need), [kind.solve(one, t) for kind in kinds], [one(n) for n in mix.counts])

        return box.by_design(with_time(solver.dims, t), need_dims, solve)

    solver = Solver(compute, need_dims | dims_of(mix.counts), kinds, effort=30 * len(kinds) * span(mix.need)[1] ** 2)
    return solver


def group_solver(plans: Plans, group: GroupSpec) -> Solver:
    """The group's unit, scheme and standby must not be axes."""
    units = _units(plans, group)
    if units is None:
        return plans.entangled(group)
    return units if group.voter is None else gate(2, [units, plans.item(group.voter)])


def _units(plans: Plans, group: GroupSpec) -> Solver | None:
    """The group without its voter, or None if only a diagram or a chain of the whole can solve it."""
    sharing, view = plans.sharing, plans.view
    unit = plans.system.items[str(group.unit)]
    repaired = sharing.is_repaired(unit) or group.output_unit in sharing.repaired
    members = sharing.beneath(unit)
    if not repaired:
        if any(getattr(part, "long_run", None) for part in members) and (
            has_standby(group) or sharing.lacks_crews(group)
        ):
            raise refusal(
                group.name, "has standby or crews, but units with only a fixed availability", "Add their mttr."
            )
        plain = sharing.is_rigid(unit) and not any(map(has_common_cause, members))
        if has_common_cause(group) and not plain:
            return None
        if has_standby(group) and view.measure != LONG_RUN:
            return _standby(plans, group, unit, plain)
        return _independent(plans, group)
    if not sharing.couples(group) and (view.measure != FIRST_FAILURE or needs_all(group)):
        return _independent(plans, group)
    paths = largest_size(group).paths
    apart = view.measure != FIRST_FAILURE and not sharing.lacks_crews(group) and not has_common_cause(group)
    if group.output_unit is not None or (paths > 1 and not apart):
        return None
    birth_death = span(group.switch.q)[1] == 0 and not has_common_cause(group)
    if isinstance(unit, ComponentSpec) and is_exponential(unit):
        if view.measure == LONG_RUN and birth_death:
            return _either_path(group, weights_solver(plans, group))
        return _either_path(group, markov.repaired_group_solver(plans.system, group, unit, view))
    parts = [part for part in members if isinstance(part, ComponentSpec)]
    if view.measure == FIRST_FAILURE or not birth_death or all(map(is_exponential, parts)):
        return None
    note = (
        f'"{group.name}" has standby or limited crews with laws that are not exponential. It is treated as a '
        "birth-death process in its steady state, which is approximate. Check the result with simulate."
    )
    return _either_path(group, weights_solver(plans, group, note))


def _size_dims(group: GroupSpec) -> frozenset[Any]:
    return dims_of(group.need, group.vote, group.spares, group.units, group.outputs, group.common_cause)


def _effort(group: GroupSpec) -> float:
    return 5 + min(largest_size(group).units, 500)


def _independent(plans: Plans, group: GroupSpec) -> Solver:
    unit = plans.item(group.unit)
    stages = [] if group.output_unit is None else [plans.item(group.output_unit)]

    def own(box: Box, t: Any) -> Tails:
        need, _, units, _ = group_size(group, box)
        each = unit.solve(box, t)
        if has_common_cause(group):
            each = hazard_share(each, 1 - box(group.common_cause))
        if stages:
            return voted_outputs(each, stages[0].solve(box, t), need, units, box(group.outputs))
        return copies(each, need, units)

    effort = _effort(group) ** (2 if stages else 1)
    return _with_shock(group, unit, _either_path(group, Solver(own, _size_dims(group), [unit, *stages], effort=effort)))


def weights_solver(plans: Plans, group: GroupSpec, note: str | None = None, paused: bool = False) -> Solver:
    """One path, by the birth-death weights on the availability of one unit alone."""
    unit = plans.item(group.unit)

    def compute(box: Box, t: Any) -> Tails:
        need, active, units, _ = group_size(group, box)
        crews = np.inf if group.crews is None else box(group.crews)
        return copies(unit.solve(box, t), need, units, active, crews, idle_pace(group, box), paused)

    dims = _size_dims(group) | dims_of(group.crews, group.dormancy)
    return Solver(compute, dims, [unit], "approximate" if note else "exact", note, _effort(group))


def _either_path(group: GroupSpec, path: Solver) -> Solver:
    return gate(1, [path] * largest_size(group).paths)


def _with_shock(group: GroupSpec, unit: Solver, own: Solver) -> Solver:
    if not has_common_cause(group):
        return own

    def shock(box: Box, t: Any) -> Tails:
        return hazard_share(unit.solve(box, t), box(group.common_cause))

    return gate(2, [own, Solver(shock, dims_of(group.common_cause), [unit], effort=40)])


def _standby(plans: Plans, group: GroupSpec, unit: Any, plain: bool) -> Solver | None:
    """Idle or switched spares that are never repaired."""
    frequency = plans.view.frequency
    alone = plans.item(unit.name)
    parts = [part for part in plans.sharing.beneath(unit) if isinstance(part, ComponentSpec)]
    exponential = plain and all(map(is_exponential, parts))
    if exponential or group.standby == "hot":
        markov.check_group_chain(plans.system, group)
    if exponential:
        rate = Tally(plans.system, _failure_rate).own(unit.name)
        solver = _on_hazard(
            group, alone, frequency, lambda box, t: (terms.total(rate, box) * box(t), terms.total(rate, box))
        )
        if not has_common_cause(group):
            solver.mean = functools.partial(_mean_of_chain, group, rate)
    elif group.standby == "hot":

        def hazard(box: Box, t: Any) -> tuple[Any, Any]:
            each = alone.solve(box, t)
            return hazard_of(each.p, each.q), hazard_rate(each) if frequency else None

        solver = _on_hazard(group, alone, frequency, hazard)
    elif group.standby == "cold" and getattr(unit, "life", None) and group.vote is None and not has_common_cause(group):
        size = group_size(group, largest_group(plans.system, group, lambda size, _: size.units - size.need))
        if size.units - size.need > MOST_COLD_SPARES:
            raise LimitError(f'"{group.name}" has over {MOST_COLD_SPARES} cold spares to convolve. Use simulate.')
        solver = _convolved(group, unit, alone, frequency)
    else:
        return None
    return _with_shock(group, alone, _either_path(group, solver))


def _failure_rate(item: Any) -> list[terms.Term] | None:
    return terms.term(lambda box: rate_of(item.life, box), item.life) if isinstance(item, ComponentSpec) else None


def _chain_dims(group: GroupSpec) -> frozenset[Any]:
    return dims_of(group.need, group.vote, group.spares, group.units, group.dormancy, group.switch)


def _on_hazard(
    group: GroupSpec, unit: Solver, frequency: bool, hazard: Callable[[Box, Any], tuple[Any, Any]]
) -> Solver:
    """Without repair, time matters only through a unit's cumulative hazard, so one chain serves every rate and time."""

    def solve(one: Box, t: Any) -> Tails:
        chain = markov.group_chain(group, one, 1.0, 0.0, 0.0)
        if chain is None:
            return Tails(0.0, 1.0, 0.0 if frequency else None)
        (total, rate), share = hazard(one, t), 1 - one(group.common_cause)
        total = np.minimum(total, 1e200) * share
        p, q, density = on_curve(chain.first_failure, np.maximum(total, 1e-300), frequency)
        return Tails(p, q * (total > 0), density * rate * share if frequency else None)

    def compute(box: Box, t: Any) -> list[Any]:
        return box.by_design(with_time(solver.dims, t), _chain_dims(group), lambda one: solve(one, t))

    solver = Solver(compute, _chain_dims(group) | dims_of(group.common_cause), [unit], effort=500)
    return solver


def _mean_of_chain(group: GroupSpec, rate: list[terms.Term], box: Box) -> Any:
    def lives(one: Box) -> list[float]:
        return [1.0 if (chain := markov.group_chain(group, one, 1.0, 0.0, 0.0)) is None else chain.mttf()]

    with np.errstate(divide="ignore"):
        return np.divide(box.by_design(_chain_dims(group), _chain_dims(group), lives)[0], terms.total(rate, box))


def _convolved(group: GroupSpec, unit: ComponentSpec, alone: Solver, frequency: bool) -> Solver:
    dims = _chain_dims(group) | behaviour_dims(unit)

    def curve(one: Box) -> Any:
        need, _, units, _ = group_size(group, one)
        takeover = one(group.switch.p), one(group.switch.q)
        return _cold_standby(distribution(unit.life, one), need, max(units - need, 0), *takeover)

    def compute(box: Box, t: Any) -> list[Any]:
        return box.by_design(with_time(dims, t), dims, lambda one: on_curve(curve(one), one(t), frequency))

    solver = Solver(compute, dims, [alone], "numerical", effort=500, setup=1e8)
    solver.knots = lambda box: [curve(one).knots for one in box.designs(dims)]
    if options(group.need) == [1]:
        solver.mean = lambda box: box.by_design(dims, dims, lambda one: [curve(one).mttf()])[0]
    return solver


@functools.lru_cache(maxsize=256)
def _cold_standby(*parameters: Any) -> Any:
    from .renewal.convolution import ColdStandby

    return ColdStandby(*parameters)
