"""The expected loss over a mission."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..model.sizing import Lookup
from ..model.system import ProductionSpec, System, options, span
from ..space.terms import Term, add, term, times, value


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
