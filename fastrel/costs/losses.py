"""The expected loss over a mission: a rate times the expected downtime, or number of outages, for each charge."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Numbers
from ..model.sizing import Lookup
from ..model.system import ProductionSpec, System, options, span
from ..space.terms import Term, add, as_constant, term, times, value


def production_rate(production: ProductionSpec, lookup: Lookup) -> Numbers:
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


def _lost(spread: Numbers) -> Numbers:
    """E[1 − K] = E[min(1, |δ|)], for δ normal with this deviation."""
    from scipy.special import erfc

    with np.errstate(divide="ignore", over="ignore"):
        reach = np.divide(1.0, spread * np.sqrt(2))
        return spread * np.sqrt(2 / np.pi) * -np.expm1(-(reach**2)) + erfc(reach)


class LossRates(NamedTuple):
    """The loss for each hour that the system is down, for each outage, and for each hour that a part is down."""

    hourly: list[Term]
    per_outage: list[Term]
    by_device: list[Term]

    def expected(self, *expectations: Callable[[], list[Term]]) -> list[Term]:
        """Each rate times the expectation of what it is charged on, which is asked for only if there is such a rate."""
        return add(*(times(rate, mean()) for rate, mean in zip(self, expectations, strict=True) if rate))

    def as_constants(self) -> tuple[float, float] | None:
        """The first two rates, if they are the only ones, and are both charged alike in every design."""
        hourly, per_outage = as_constant(self.hourly), as_constant(self.per_outage)
        return (hourly, per_outage) if hourly and per_outage and not self.by_device else None


def loss_rates(system: System) -> LossRates:
    if (loss := system.loss) is None:
        return LossRates([], [], [])
    production = loss.production

    def rate(charge: str) -> list[Term]:
        if production is None or charge not in options(production.charge):
            return []
        return term(lambda box: production_rate(production, box) * (box(production.charge) == charge), production)

    per_outage = value(loss.per_outage) if span(loss.per_outage)[1] else []
    return LossRates(add(value(loss.per_hour), rate("system")), per_outage, rate("device"))
