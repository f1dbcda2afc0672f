"""The hours that single parts spend failed in the mission, as terms that are tabulated over their own dimensions."""

from collections.abc import Callable

import numpy as np

from ..arrays import Numbers
from ..model.system import ComponentSpec, ItemSpec, Time, options
from ..space.box import Box
from ..space.tally import Tally
from ..space.terms import Term
from .integrals.integral import Integral
from .item_features import GENERAL, item_features
from .markov import solvers as markov
from .method import refusal
from .planner import Planner
from .solver import Solver
from .structures import MARKOV_CHAIN


def device_downtime(planner: Planner, used: Callable[[Solver], object]) -> list[Term]:
    """The hours that all the parts spend failed, added up.

    `planner` has the view of availability over time, and `used` is told of each solver that the sum rests on.
    """
    system, sharing = planner.system, planner.sharing
    if "pause" in options(system.while_down):
        raise refusal(system.top, 'is charged by device under while_down = "pause", which has no analytic method')

    def price(item: ItemSpec) -> list[Term] | None:
        if isinstance(item, ComponentSpec):
            solver = planner.plan(item)
        elif not sharing.loose_ends(item.name) and planner.needs_chain(item):
            solver = _parts_down(planner, item)
        else:
            return None
        used(solver)
        return [Integral(system, solver, "q", system.mission_time, planner.memo).term]

    return Tally(system, price).total()


def _parts_down(planner: Planner, item: ItemSpec) -> Solver:
    """A solver whose q is the expected number of failed parts in an item that needs a chain."""
    if any(member.shared for member in planner.sharing.beneath(item)[1:]):
        raise refusal(item.name, "is charged by device and has both shared parts and standby or crews")
    MARKOV_CHAIN.require(item_features(planner.sharing, item, planner.view.measure) - GENERAL)
    chain, dims, setup = markov.layout_chains(planner, item)

    def solve(one: Box, t: Time) -> list[Numbers]:
        found, moments = chain(one), np.array(one(t), dtype=float)
        return [0.0, 0.0 if found is None else found.parts_down(moments.ravel()).reshape(moments.shape)]

    solver = Solver(solve, effort=500, setup=setup, pinned=dims)
    solver.methods.add(MARKOV_CHAIN.name)
    return solver
