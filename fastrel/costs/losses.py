"""The expected loss over a mission: a rate times the expected downtime, or number of outages, for each charge."""

from collections.abc import Callable

import numpy as np

from ..arrays import Numbers
from ..model.sizing import Lookup
from ..model.system import ProductionSpec, System, options, span
from ..space.terms import Term, add, term, times, value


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


def loss_rates(system: System) -> tuple[list[Term], list[Term], list[Term]]:
    """The loss for each hour that the system is down, for each outage, and for each hour that a part is down."""
    if (loss := system.loss) is None:
        return [], [], []
    production = loss.production

    def rate(charge: str) -> list[Term]:
        if production is None or charge not in options(production.charge):
            return []
        return term(lambda box: production_rate(production, box) * (box(production.charge) == charge), production)

    per_outage = value(loss.per_outage) if span(loss.per_outage)[1] else []
    return add(value(loss.per_hour), rate("system")), per_outage, rate("device")


def expected_loss(system: System, *expectations: Callable[[], list[Term]]) -> list[Term]:
    """Each of the three `loss_rates` times the expectation of what it is charged on, which is asked for only then."""
    return add(*(times(rate, mean()) for rate, mean in zip(loss_rates(system), expectations, strict=True) if rate))
