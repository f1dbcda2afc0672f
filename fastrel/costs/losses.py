"""The expected loss over a mission."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..analysis.components import refusal
from ..analysis.markov import solvers as chains
from ..analysis.planner import Planner
from ..analysis.renewal import quadrature
from ..analysis.solver import Solver, with_time
from ..model.sizing import Lookup
from ..model.system import ComponentSpec, ProductionSpec, System, options, span
from ..space import terms
from ..space.box import Box
from ..space.terms import Term, add, term, times, value
from .purchases import Tally


def production_rate(production: ProductionSpec, lookup: Lookup) -> Any:
    """The expected loss for each hour of an outage.

    Price and output are shifted independently. Where the model gives no deviation for either, all the output is lost.
    """
    price, output = lookup(production.price), lookup(production.throughput)
    worth = price * output * lookup(production.plant_availability)
    if production.whole_output:
        return worth
    quality, quantity = _lost(lookup(production.price_sd) / price), _lost(lookup(production.throughput_sd) / output)
    both = quality * quantity
    share = np.where(lookup(production.formula) == "product", both, quality + quantity - both)
    return share * worth


def _lost(spread: Any) -> Any:
    """E[1 − K] = E[min(1, |δ|)], for δ normal with this deviation."""
    from scipy.special import erfc

    with np.errstate(divide="ignore", over="ignore"):
        reach = np.divide(1.0, spread * np.sqrt(2))
        return spread * np.sqrt(2 / np.pi) * -np.expm1(-(reach**2)) + erfc(reach)


def expected_loss(
    system: System,
    downtime: Callable[[], list[Term]],
    outages: Callable[[], list[Term]],
    device_downtime: Callable[[], list[Term]],
) -> list[Term]:
    """Each of the three expectations is asked for only if something is charged on it."""
    if (loss := system.loss) is None:
        return []
    hourly, by_device = value(loss.per_hour), []
    if (production := loss.production) is not None:

        def rate(charge: str) -> list[Term]:
            if charge not in options(production.charge):
                return []
            return term(lambda box: production_rate(production, box) * (box(production.charge) == charge), production)

        hourly, by_device = add(hourly, rate("system")), rate("device")
    return add(
        times(hourly, downtime()) if hourly else [],
        times(value(loss.per_outage), outages()) if span(loss.per_outage)[1] else [],
        times(by_device, device_downtime()) if by_device else [],
    )


def device_downtime(planner: Planner, used: Callable[[Solver], Solver]) -> list[Term]:
    """The hours that all the parts spend failed, added up. `planner` has the view of availability over time."""
    system, sharing = planner.system, planner.sharing
    if "pause" in options(system.while_down):
        raise refusal(system.top, 'is charged by device under while_down = "pause", which has no analytic method')

    def price(item: Any) -> list[Term] | None:
        if isinstance(item, ComponentSpec):
            solver = planner.plan(item)
        elif not sharing.loose_ends(item.name) and planner.needs_chain(item):
            solver = _parts_down(planner, item)
        else:
            return None
        used(solver)
        return [mission_term(solver, lambda box, t: [solver.solve(box, t).q], system.mission_time)]

    return Tally(system, price).total()


def _parts_down(planner: Planner, item: Any) -> Solver:
    """A solver whose q is the expected number of failed parts in an item that needs a chain."""
    if any(member.shared for member in planner.sharing.beneath(item)[1:]):
        raise refusal(item.name, "is charged by device and has both shared parts and standby or crews")
    chain, dims, setup = chains.layout_chains(planner.system, planner.sharing, item, planner.view)

    def solve(one: Box, t: Any) -> list[Any]:
        found, moments = chain(one), np.array(one(t), dtype=float)
        return [0.0, 0.0 if found is None else found.parts_down.at(moments.ravel()).reshape(moments.shape)]

    def compute(box: Box, t: Any) -> list[Any]:
        return box.by_design(with_time(dims, t), dims, lambda one: solve(one, t))

    return Solver(compute, dims, effort=500, setup=setup)


def mission_term(solver: Solver, curve: quadrature.Curves, mission_time: Any) -> Term:
    """The integral of one curve over the mission."""
    return terms.Term(
        with_time(solver.dims, mission_time),
        lambda box: quadrature.over_mission(solver, curve, box, mission_time)[0],
        lambda box: solver.work(box, mission_time, quadrature.NODES),
    )
