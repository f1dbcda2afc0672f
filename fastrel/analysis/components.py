"""The methods for one component alone.

With mean life u and mean repair d, a unit is down d / (u + d) of the long run, whatever its laws. With the rates λ and
μ of exponential laws, it is down at time t with the chance λ / (λ + μ) · (1 − e^−(λ+μ)t). Other laws need the renewal
equation.
"""

import functools
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Numbers
from ..errors import LimitError
from ..laws.distribution import Distribution
from ..laws.tails import Tails, from_hazard
from ..model.features import GENERAL_LAW
from ..model.laws import distribution, is_exponential, kinds_of, rate_of
from ..model.metrics import FIRST_FAILURE, LONG_RUN
from ..model.system import ComponentSpec, Time, behaviour_dims, dims_of, span
from ..space.box import Box
from ..space.tiling import Tiling
from .method import ItemMethod, Plans, refusal
from .outages.parts import Repairs, from_odds
from .outages.wear import settling_time
from .renewal.atoms import FEW_SAMPLES
from .renewal.periodic import Phases
from .solver import Curve, Solver, on_curve

if TYPE_CHECKING:
    from .renewal.renewal import Renewal, Steps
    from .renewal.sampled import SampledCurve

_SUDDEN = 1e-10
"""The share of a time within which a numerical method cannot tell failures apart."""
_RATED_SAMPLES = 100
"""With so many samples of a life, and a continuous law of repair, failures after the first have a smooth rate."""


def _fixed(plans: Plans, part: ComponentSpec) -> Solver:
    view, chance = plans.view, part.mission or part.long_run
    if part.mission is not None and (view.measure == LONG_RUN or view.curve or view.frequency):
        remedy = "Give it an mtbf or a life" + ("." if view.measure == LONG_RUN else ", or use simulate.")
        raise refusal(part.name, "has a fixed probability, which holds at the end of the mission only", remedy)
    if part.long_run is not None and (view.measure == FIRST_FAILURE or view.frequency):
        raise refusal(part.name, "has a fixed availability, which does not say how often it fails", "Add its mttr.")
    assert chance is not None
    return Solver(lambda box, t: Tails(box(chance.p), box(chance.q)), dims_of(chance.p), effort=0)


def _long_run(plans: Plans, part: ComponentSpec) -> Solver:
    frequency = plans.view.frequency

    def compute(box: Box, t: Time) -> Tails:
        if isinstance(t, Phases) and part.name in t.parts:
            return t.parts[part.name]
        p, q, rate = _steady_state(part, box)
        return Tails(p, q, rate if frequency else None)

    return Solver(compute, behaviour_dims(part))


@np.errstate(divide="ignore", invalid="ignore")
def _steady_state(part: ComponentSpec, box: Box) -> tuple[Numbers, Numbers, Numbers]:
    life = distribution(part.life, box)
    rate = np.float64(1) / life.mean()
    lasts = (rate == 0) & life.memoryless  # any other life ends, though its mean be infinite
    if part.repair is None:
        return lasts * 1.0, ~lasts * 1.0, 0 * rate
    odds = rate * distribution(part.repair, box).mean()
    if (odds if isinstance(odds, float) else odds.max()) < np.inf:
        return (p := 1 / (1 + odds)), odds * p, rate * p
    if np.isnan(odds := np.where(lasts, 0.0, odds)).any():
        raise LimitError(
            f'"{part.name}" has no long run: its life and its repair both have an infinite mean. '
            "Ask for mission_availability."
        )
    return (p := 1 / (1 + odds)), np.where(p > 0, odds * p, 1.0), rate * p


def _unrepaired(plans: Plans, part: ComponentSpec) -> Solver:
    frequency = _has_frequency(plans, part)

    def compute(box: Box, t: Time) -> Tails:
        life, times = distribution(part.life, box), box(t)
        return life.tails(times)._replace(frequency=life.density(times) if frequency else None)

    solver = Solver(compute, behaviour_dims(part), effort=30)
    solver.mean = lambda box: distribution(part.life, box).mean()
    solver.knots = lambda box: [distribution(part.life, box).knots()]
    return solver


def _exponential(plans: Plans, part: ComponentSpec) -> Solver:
    def compute(box: Box, t: Time) -> Tails:
        failure, repair = rate_of(part.life, box), rate_of(part.repair, box)
        new, settled, _ = from_hazard((failure + repair) * box(t))
        p = (repair + failure * new) / (failure + repair)
        return Tails(p, failure / (failure + repair) * settled, failure * p if plans.view.frequency else None)

    return Solver(compute, behaviour_dims(part), effort=30)


def _renewed(plans: Plans, part: ComponentSpec) -> Solver:
    dims, frequency = behaviour_dims(part), _has_frequency(plans, part)
    shortest, horizon = span(plans.system.mission_time)

    def laws(one: Box) -> tuple[Distribution, Distribution]:
        return distribution(part.life, one), distribution(part.repair, one)

    def curve(one: Box) -> "Renewal | Steps | SampledCurve":
        return _renewal(*laws(one), horizon, frequency, shortest)

    def solve(one: Box, t: Time) -> Tails:
        found = curve(one) if plans.view.curve or frequency else _renewal_at_points(*laws(one), horizon)
        return on_curve(found, one(t), frequency)

    # Every sum of a law's samples is a corner of the curve, unless a life has so many that they blur.
    lives, repairs = (len(law.samples) if law else 0 for law in (part.life, part.repair))
    corners = min(lives, 4) if lives > FEW_SAMPLES else max(lives, repairs)
    solver = Solver(solve, accuracy="numerical", effort=100, setup=5e7 * (1 + corners**2), pinned=dims)
    solver.knots = lambda box: [curve(one).knots for one in box.designs(dims)]
    return solver


def _roughly(plans: Plans, part: ComponentSpec) -> Solver | None:
    """See `outages.parts`."""
    if not plans.view.rough:
        return None

    def at_a_constant_rate(box: Box, t: Time) -> Tails:
        rate, repairs = rate_of(part.life, box), Repairs.by(distribution(part.repair, box), box(t), len(box.live))
        return from_odds(rate * repairs.mean, rate)

    def renewed(one: Box, t: Time) -> Tails:
        life, repair, times = distribution(part.life, one), distribution(part.repair, one), one(t)
        horizon = min(float(np.max(times)), settled := float(settling_time(life, repair)))
        early = on_curve(_renewal(life, repair, horizon, True, horizon), np.minimum(times, horizon), True)
        return Tails(*(np.where(times > settled, *pair) for pair in zip(_steady_state(part, one), early, strict=True)))

    if kinds_of(part.life)[0].memoryless:
        return Solver(at_a_constant_rate, behaviour_dims(part), accuracy="approximate", effort=30)
    _has_frequency(plans, part)
    solver = Solver(renewed, accuracy="numerical", effort=100, setup=5e7, pinned=behaviour_dims(part))
    solver.methods.add("renewal equation")
    return solver


@functools.lru_cache(maxsize=256)
def _renewal(
    life: Distribution, repair: Distribution, horizon: float, frequency: bool, shortest: float
) -> "Renewal | Steps | SampledCurve":
    from .renewal.renewal import renewal

    return renewal(life, repair, horizon, frequency, shortest)


@functools.lru_cache(maxsize=256)
def _renewal_at_points(life: Distribution, repair: Distribution, horizon: float) -> Curve:
    from .renewal.renewal import renewal_at_points

    return renewal_at_points(life, repair, horizon)


def _has_frequency(plans: Plans, part: ComponentSpec) -> bool:
    """Whether the failure frequency is wanted. It is refused where failures crowd into an instant."""
    if not plans.view.frequency or is_exponential(part):
        return plans.view.frequency
    if (kind := kinds_of(part.life)[0]).discrete:
        assert part.life
        smooth = part.repair and not kinds_of(part.repair)[0].discrete
        if len(part.life.samples) >= _RATED_SAMPLES and smooth and not plans.view.rough:
            return True
        raise refusal(part.name, f"has a {kind.name} life, so its failures have no rate to integrate")
    end = span(plans.system.mission_time)[1]
    for box in Tiling(list(dims_of(part.life)), 2**20):
        origin, excess = distribution(part.life, box).from_origin()
        if not np.any(origin):  # times near zero keep their digits
            continue
        sudden, total = (excess.tails(np.maximum(hours, 0.0)).q for hours in (origin * _SUDDEN, end - origin))
        if np.any((total > 0) & (sudden > 1e-5 * total)):
            raise refusal(part.name, "fails so often just as its life can first end that the rate cannot be integrated")
    return True


_LIFE = frozenset({"life"})
METHODS = (
    ItemMethod("closed form", frozenset({"mission", "long_run", GENERAL_LAW}), ComponentSpec, _fixed),
    ItemMethod("closed form", _LIFE | {"repair", GENERAL_LAW}, ComponentSpec, _long_run, measures=(LONG_RUN,)),
    ItemMethod("closed form", _LIFE | {GENERAL_LAW}, ComponentSpec, _unrepaired),
    ItemMethod("closed form", _LIFE | {"repair"}, ComponentSpec, _exponential),
    ItemMethod("closed form", _LIFE | {"repair", GENERAL_LAW}, ComponentSpec, _roughly),
    ItemMethod("renewal equation", _LIFE | {"repair", GENERAL_LAW}, ComponentSpec, _renewed),
)
