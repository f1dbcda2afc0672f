"""Solvers that build a continuous-time Markov chain for each design.

The long run is the chain's stationary law. Availability over time is its transient law, and reliability that of the
chain whose failed states absorb.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fastrel.arrays import Numbers
from fastrel.laws.tails import Tails
from fastrel.model.laws import is_exponential, rate_of
from fastrel.model.layout import Gate, Layout, lay_out
from fastrel.model.metrics import FIRST_FAILURE, LONG_RUN
from fastrel.model.sizing import group_size, idle_pace
from fastrel.model.system import (
    ComponentSpec,
    Dimension,
    GroupSpec,
    ItemSpec,
    RedundancySpec,
    System,
    Time,
    TreeSpec,
    behaviour_dims,
    dims_of,
    options,
    span,
)
from fastrel.space import terms
from fastrel.space.box import Box
from fastrel.space.feasibility import feasibility_of
from fastrel.space.tally import Tally, holdings

from ..cache import ChainCache
from ..largest_design import largest_group, peak
from ..method import Plans, refusal
from ..sharing import Sharing, has_common_cause, has_standby
from ..solver import Solver, View, on_curve

if TYPE_CHECKING:
    from .group_chain import GroupChain
    from .transient import MarkovModel

SURELY_SMALL = 8  # parts, which make a chain within the limits even if they are unlike and share one crew
_LAYOUT_CHAINS = ChainCache["MarkovModel | None"](96 * 2**20, lambda chain: chain.nbytes if chain else 0)

Chains = Callable[[Box], "MarkovModel | None"]
"""The chain of any one design, or None if that design is impossible."""


def group_chain(
    group: GroupSpec, one: Box, failure: Numbers = 1.0, repair: Numbers = 0.0, common_cause: float = 0.0
) -> "GroupChain | None":
    """The chain of one path of a group in one design. By default, its time is a unit's cumulative hazard."""
    need, active, units, _ = group_size(group, one)
    if units < active:
        return None
    crews = units if group.crews is None or not repair else min(one(group.crews), units)
    takeover = one(group.switch.p), one(group.switch.q)
    return _group_chain(
        need, active, units, float(failure), float(repair), crews, idle_pace(group, one), *takeover, common_cause
    )


@functools.lru_cache(maxsize=2048)
def _group_chain(*parameters: Any) -> "GroupChain":
    from .group_chain import GroupChain

    return GroupChain(*parameters)


def check_group_chain(plans: Plans, group: GroupSpec) -> None:
    """Refuse a group whose chain over time has too many transitions in some design. Only failed takeovers make many."""
    if span(group.switch.q)[1] > 0 and not plans.dry:
        one = largest_group(
            plans.system, group, lambda size, box: (size.units - size.active) * box(group.switch.q), group.switch
        )
        if chain := group_chain(group, one):
            chain.size(absorbing=True)


def unit_of(plans: Plans, group: GroupSpec) -> ComponentSpec:
    """The unit of a group whose method supports no blocks as units."""
    unit = plans.system.items[str(group.unit)]
    assert isinstance(unit, ComponentSpec)
    return unit


def group_solver(plans: Plans, group: GroupSpec) -> Solver:
    """One path of exponential components that are repaired."""
    if plans.view.measure != LONG_RUN:
        check_group_chain(plans, group)
    unit = unit_of(plans, group)

    def chain(one: Box) -> "GroupChain | None":
        return group_chain(group, one, rate_of(unit.life, one), rate_of(unit.repair, one), one(group.common_cause))

    return _chain_solver(chain, behaviour_dims(group, unit), plans.view, setup=3e5)


def layout_solver(plans: Plans, item: ItemSpec) -> Solver:
    """Any item of exponential components, whatever ties its parts together."""
    chain, dims, setup = layout_chains(plans, item)
    return _chain_solver(chain, dims, plans.view, setup)


def check_exponential(plans: Plans, item: ItemSpec) -> None:
    """Refuse an item that needs a chain and can have none, and say why it needs one."""
    members = plans.sharing.beneath(item)
    for member in members:
        if isinstance(member, TreeSpec):
            raise refusal(item.name, "is a fault tree with repair, which has no analytic reliability")
        if isinstance(member, ComponentSpec) and not is_exponential(member):
            why = _why_a_chain(plans.sharing, members, plans.view)
            reason = f'has {why}, which needs exponential laws, and "{member.name}" has'
            if member.life is None:
                remedy = "Add its mttr." if member.long_run else "Give it an mtbf, or use simulate."
                raise refusal(item.name, f"{reason} only a fixed probability", remedy)
            raise refusal(item.name, f"{reason} another")


def layout_chains(plans: Plans, item: ItemSpec) -> tuple[Chains, frozenset[Dimension], float]:
    """The item's chains, the dimensions that they follow, and a guess at the nanoseconds of each."""
    check_exponential(plans, item)
    system, members = plans.system, plans.sharing.beneath(item)
    pools = [system.pools[name].size for member in members if member.crew is not None for name in options(member.crew)]
    dims = behaviour_dims(*members) | dims_of(*pools)

    def built(positions: frozenset[tuple[Dimension, int]]) -> "MarkovModel | None":
        from .layout_chain import LayoutChain

        layout = lay_out(system, dict(positions), item)
        return LayoutChain(layout) if is_possible(layout) else None

    largest, count = most_parts(system, item)

    def chain(one: Box) -> "MarkovModel | None":
        positions = frozenset(one.first(dims).items())
        return _LAYOUT_CHAINS.get((built, positions), lambda: built(positions))

    if count > SURELY_SMALL and not plans.dry and not terms.total(feasibility_of(system).faults, largest):
        from .state_space import check_parts

        check_parts(item.name, count)
        # The largest chain is tried first, lest it be refused only after all the others have been solved.
        if Box.whole(dims).size() > 1 and (found := chain(largest)):
            found.explore(absorbing=plans.view.measure == FIRST_FAILURE)
    return chain, dims, 1e7 + 1e5 * 2 ** min(count, 14)


def most_parts(system: System, item: ItemSpec) -> tuple[Box, float]:
    """The design in which an item has the most private parts, and their number."""
    parts = Tally(system, lambda member: terms.constant(1) if isinstance(member, ComponentSpec) else None)
    held = terms.add(*(terms.times(count, parts.private(name)) for name, count in holdings(item)))
    largest = peak(system, held)
    return largest, float(terms.total(held, largest))


def is_possible(layout: Layout) -> bool:
    return not any(isinstance(node, Gate) and node.need > len(node.inputs) for node in layout.nodes)


def _why_a_chain(sharing: Sharing, members: list[ItemSpec], view: View) -> str:
    features = {
        "standby": any(isinstance(member, RedundancySpec) and has_standby(member) for member in members),
        "a pool of crews": any(member.crew is not None and sharing.is_repaired(member) for member in members),
        "limited crews": any(sharing.lacks_crews(member) and sharing.is_repaired(member) for member in members),
        "a common cause": any(map(has_common_cause, members)),
        "redundancy with repair": view.measure == FIRST_FAILURE and sharing.is_repaired(members[0]),
    }
    return " and ".join(feature for feature, present in features.items() if present)


def _chain_solver(chain: Chains, dims: frozenset[Dimension], view: View, setup: float) -> Solver:
    def solve(one: Box, t: Time) -> Tails:
        found = chain(one)
        if found is None:
            return Tails(0.0, 1.0, 0.0 if view.frequency else None)
        if view.measure == LONG_RUN:
            return found.steady() if view.frequency else found.steady()._replace(frequency=None)
        if view.measure == FIRST_FAILURE:
            return on_curve(found.first_failure if view.curve else found.first_failure_at_end, one(t), view.frequency)
        return on_curve(found.point if view.curve else found.point_at_end, one(t), view.frequency)

    def mean(one: Box) -> list[float]:
        return [0.0 if (found := chain(one)) is None else found.mttf()]

    accuracy = "exact" if view.measure == LONG_RUN else "numerical"
    solver = Solver(solve, accuracy=accuracy, effort=500, setup=setup, pinned=dims)
    solver.mean = lambda box: box.by_design(dims, dims, mean)[0]
    return solver
