"""The solver of one component alone."""

import functools
from typing import Any

import numpy as np

from ..errors import NoMethodError
from ..laws import distribution as lifetimes
from ..laws.tails import Tails
from ..model.laws import Distribution, distribution, is_improper
from ..model.system import ComponentSpec, Varied, at, behaviour_dims, options, span
from ..space.box import Box
from .solver import FIRST_FAILURE, LONG_RUN, Solver, View, choice, on_curve, with_time


def refusal(name: str, reason: str, remedy: str = "Use simulate.") -> NoMethodError:
    return NoMethodError(f'"{name}" {reason}. {remedy}')


def is_exponential(part: ComponentSpec) -> bool:
    return part.life is not None and all(
        options(law.kind) == ["exponential"] for law in (part.life, part.repair) if law
    )


def law_on(law: Any, box: Box) -> Distribution:
    """A law's parameters over a box. Impossible designs get harmless ones, since they are left out later."""
    found = distribution(law, box)
    if found.kind == "uniform" and np.any(improper := is_improper(found)):
        return found._replace(a=np.where(improper, 0.0, found.a)[()], b=np.where(improper, 1.0, found.b)[()])
    return found


def component_solver(part: ComponentSpec, view: View, mission_time: Any) -> Solver:
    if part.life is None:
        return _fixed(part, view)
    for law in (part.life, part.repair):
        if law is not None and isinstance(law.kind, Varied):
            dim = law.kind.dim
            return choice(dim, [component_solver(at(part, {dim: i}), view, mission_time) for i in range(dim.size)])
    if view.measure == LONG_RUN:
        return Solver(functools.partial(_long_run, part, view.frequency), behaviour_dims(part))
    if view.frequency and part.life.kind in lifetimes.DISCRETE:
        raise refusal(part.name, f"has a {part.life.kind} life, so its failures have no rate to integrate")
    if view.measure == FIRST_FAILURE or part.repair is None:
        return _unrepaired(part, view.frequency)
    if is_exponential(part):
        return Solver(functools.partial(_exponential, part, view.frequency), behaviour_dims(part), effort=30)
    return _renewed(part, view.frequency, span(mission_time)[1])


def _fixed(part: ComponentSpec, view: View) -> Solver:
    if part.mission is not None and (view.measure == LONG_RUN or view.curve or view.frequency):
        remedy = "Give it an mtbf or a life" + ("." if view.measure == LONG_RUN else ", or use simulate.")
        raise refusal(part.name, "has a fixed probability, which holds at the end of the mission only", remedy)
    if part.long_run is not None and (view.measure == FIRST_FAILURE or view.frequency):
        raise refusal(part.name, "has a fixed availability, which does not say how often it fails", "Add its mttr.")
    chance = part.mission or part.long_run
    assert chance is not None
    return Solver(lambda box, t: (box(chance.p), box(chance.q), None), behaviour_dims(part), effort=0)


def _unrepaired(part: ComponentSpec, frequency: bool) -> Solver:
    def compute(box: Box, t: Any) -> Tails:
        life, times = law_on(part.life, box), box(t)
        return lifetimes.survival(life, times)._replace(frequency=lifetimes.density(life, times) if frequency else None)

    solver = Solver(compute, behaviour_dims(part), effort=30)
    solver.mean = lambda box: lifetimes.mean(law_on(part.life, box))
    solver.knots = lambda box: [lifetimes.knots(law_on(part.life, box))]
    return solver


def _long_run(part: ComponentSpec, frequency: bool, box: Box, phases: Any) -> Tails:
    """The mean over all time; or, for a part that is among the `periodic.Phases`, its tails in each of them."""
    if phases is not None and part.name in phases.parts:
        return phases.parts[part.name]
    with np.errstate(divide="ignore"):
        rate = np.divide(1.0, lifetimes.mean(law_on(part.life, box)))
    if part.repair is None:
        return Tails(np.equal(rate, 0) * 1.0, np.greater(rate, 0) * 1.0, 0 * rate if frequency else None)
    odds = rate * lifetimes.mean(law_on(part.repair, box))
    p = 1 / (1 + odds)
    return Tails(p, odds * p, rate * p if frequency else None)


def _exponential(part: ComponentSpec, frequency: bool, box: Box, t: Any) -> Tails:
    failure, repair = law_on(part.life, box).a, law_on(part.repair, box).a
    new, settled, _ = lifetimes.from_hazard((failure + repair) * box(t))
    p = (repair + failure * new) / (failure + repair)
    return Tails(p, failure / (failure + repair) * settled, failure * p if frequency else None)


def _renewed(part: ComponentSpec, frequency: bool, horizon: float) -> Solver:
    dims = behaviour_dims(part)

    def curve(one: Box) -> Any:
        return _renewal(law_on(part.life, one), law_on(part.repair, one), horizon, frequency)

    def compute(box: Box, t: Any) -> list[Any]:
        return box.by_design(with_time(dims, t), dims, lambda one: on_curve(curve(one), one(t), frequency))

    # Every sum of a law's samples is a corner of the curve.
    corners = max(len(law.samples) for law in (part.life, part.repair) if law)
    solver = Solver(compute, dims, accuracy="numerical", effort=100, setup=5e7 * (1 + corners**2))
    solver.knots = lambda box: [curve(one).knots for one in box.designs(dims)]
    return solver


@functools.lru_cache(maxsize=256)
def _renewal(life: Distribution, repair: Distribution, horizon: float, frequency: bool) -> Any:
    from .renewal.renewal import renewal

    return renewal(life, repair, horizon, frequency)
