"""The methods for blocks of unlike items: a formula where those are independent, and else a diagram or a chain."""

import functools
from dataclasses import replace

from ..graphs import clusters
from ..laws.tails import Tails
from ..model.features import BLOCKS, GENERAL_LAW, LOGIC, NEGATION, PARTS, keys_in_force
from ..model.layout import Layout, Whole, lay_out
from ..model.metrics import FIRST_FAILURE
from ..model.system import Dimension, GateSpec, ItemSpec, Time, Varied, behaviour_dims
from ..space.box import Box
from .item_features import AVERTED, BLOCK_UNIT, COMBINATIONS, NESTED_CAUSE, REDUNDANT_UNIT, SHARED
from .markov.solvers import layout_solver
from .method import ItemMethod, Plans, refusal
from .outages.doubts import RATE_OF_OUTAGES
from .outages.structure import first_failure
from .solver import Solver, Structure, gate, share_of


def _gate(plans: Plans, item: GateSpec) -> Solver | None:
    """Members of a series or a parallel that share something are solved together, and apart from the rest."""
    need, count = item.need, len(item.items)
    parties = clusters((name, plans.sharing.ties_of_use(name)) for name in item.items)
    if isinstance(need, Varied) or (len(parties) < count and (len(parties) == 1 or need not in (1, count))):
        return None
    if need < count and plans.view.measure == FIRST_FAILURE and plans.sharing.is_repaired(item):
        return None
    members = [
        plans.item(names[0])
        if len(names) == 1
        else plans.plan(replace(item, items=tuple(names), need=len(names) if need > 1 else 1))
        for names in parties
    ]
    return gate(len(members) if need == count else need, members)


def _diagram(plans: Plans, item: ItemSpec) -> Solver | None:
    """A diagram for each combination of the axes that change the structure. Its variables have solvers of their own."""
    if plans.needs_chain(item):  # an inner block that must be opened may couple its parts
        return None
    view, (blocks, leaves) = plans.view, plans.sharing.interior(item)
    if NEGATION in keys_in_force(item) and (view.frequency or (view.curve and view.measure == FIRST_FAILURE)):
        raise refusal(item.name, "has not or xor gates, so a failure of a part can mend it", "Ask for unreliability.")

    @functools.lru_cache(maxsize=1024)
    def compiled(positions: frozenset[tuple[Dimension, int]]) -> Solver:
        layout = lay_out(plans.system, dict(positions), item, lambda name: not plans.sharing.loose_ends(name))
        return _compiled(plans, layout)

    def solve(one: Box, t: Time) -> Tails:
        return compiled(frozenset(one.first(dims).items())).solve(one, t)

    dims = behaviour_dims(*blocks)
    if not plans.dry:
        from .bdd.modules import check_votes, within_limit

        with within_limit(item.name, "an exact answer", "Use simulate."):
            check_votes(plans.system, blocks)
        if not dims:
            return compiled(frozenset())
    solver = Solver(solve, children=list(map(plans.item, leaves)), effort=20 * len(leaves), setup=2e6, pinned=dims)
    solver.setup_dims, solver.opened = dims, lambda one: compiled(frozenset(one.first(dims).items()))
    return solver


def _compiled(plans: Plans, layout: Layout) -> Solver:
    from .bdd.diagram import compile_diagram

    diagram = compile_diagram(layout)
    inputs = [
        plans.item(each.name) if isinstance(each, Whole) else share_of(plans.item(each.component.name), each.share)
        for each in diagram.variables
    ]
    return Structure(diagram.solve, inputs, "other", 2 * len(layout.nodes))


_STATIC = LOGIC | {"common_cause", SHARED, BLOCK_UNIT, REDUNDANT_UNIT, NESTED_CAUSE}
_INDEPENDENT = COMBINATIONS | {"life", "repair", GENERAL_LAW, "vote", "outputs"}
MARKOV_CHAIN = ItemMethod("Markov chain", BLOCKS | COMBINATIONS | {"life", "repair"}, ItemSpec, layout_solver)
METHODS = (
    ItemMethod("closed form", PARTS | {SHARED, AVERTED}, GateSpec, _gate),
    ItemMethod("decision diagram", PARTS | _STATIC, ItemSpec, _diagram),
    ItemMethod(RATE_OF_OUTAGES, _INDEPENDENT, ItemSpec, first_failure, frozenset({"repair"}), (FIRST_FAILURE,)),
    MARKOV_CHAIN,
)
