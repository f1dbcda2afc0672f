"""The solver of one component alone."""

import functools
from typing import Any

import numpy as np

from ..errors import NoMethodError
from ..laws.distribution import Distribution
from ..laws.tails import Tails, from_hazard
from ..model.laws import distribution, is_exponential, kinds_of, rate_of
from ..model.metrics import FIRST_FAILURE, LONG_RUN
from ..model.system import ComponentSpec, Varied, at, behaviour_dims, span
from ..space.box import Box
from .solver import Solver, View, choice, on_curve, with_time


def refusal(name: str, reason: str, remedy: str = "Use simulate.") -> NoMethodError:
    return NoMethodError(f'"{name}" {reason}. {remedy}')


def component_solver(part: ComponentSpec, view: View, mission_time: Any) -> Solver:
    if part.life is None:
        return _fixed(part, view)
    for law in (part.life, part.repair):
        if law is not None and isinstance(law.kind, Varied):
            dim = law.kind.dim
            return choice(dim, [component_solver(at(part, {dim: i}), view, mission_time) for i in range(dim.size)])
    if view.measure == LONG_RUN:
        return Solver(functools.partial(_long_run, part, view.frequency), behaviour_dims(part))
    if view.frequency and kinds_of(part.life)[0].discrete:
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
        life, times = distribution(part.life, box), box(t)
        return life.tails(times)._replace(frequency=life.density(times) if frequency else None)

    solver = Solver(compute, behaviour_dims(part), effort=30)
    solver.mean = lambda box: distribution(part.life, box).mean()
    solver.knots = lambda box: [distribution(part.life, box).knots()]
    return solver


def _long_run(part: ComponentSpec, frequency: bool, box: Box, phases: Any) -> Tails:
    """The mean over all time; or, for a part that is among the `periodic.Phases`, its tails in each of them."""
    if phases is not None and part.name in phases.parts:
        return phases.parts[part.name]
    with np.errstate(divide="ignore"):
        rate = np.divide(1.0, distribution(part.life, box).mean())
    if part.repair is None:
        lasts = np.equal(rate, 0) * kinds_of(part.life)[0].memoryless  # a life with an infinite mean still ends
        return Tails(lasts * 1.0, ~lasts * 1.0, 0 * rate if frequency else None)
    odds = rate * distribution(part.repair, box).mean()
    p = 1 / (1 + odds)
    return Tails(p, odds * p, rate * p if frequency else None)


def _exponential(part: ComponentSpec, frequency: bool, box: Box, t: Any) -> Tails:
    failure, repair = rate_of(part.life, box), rate_of(part.repair, box)
    new, settled, _ = from_hazard((failure + repair) * box(t))
    p = (repair + failure * new) / (failure + repair)
    return Tails(p, failure / (failure + repair) * settled, failure * p if frequency else None)


def _renewed(part: ComponentSpec, frequency: bool, horizon: float) -> Solver:
    dims = behaviour_dims(part)

    def curve(one: Box) -> Any:
        return _renewal(distribution(part.life, one), distribution(part.repair, one), horizon, frequency)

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
