"""The reliability improvement factor of a design: the chance of failure with no spares, over that with them."""

from dataclasses import replace
from typing import Any

from ..analysis.evaluate import measure
from ..analysis.evaluator import Evaluator
from ..costs.purchases import needed_units, purchases_of
from ..errors import NoMethodError, SolverError
from ..model.metrics import METRICS
from ..model.system import Design, GroupSpec, MixSpec, System
from ..space import terms
from ..space.box import Box


def improvement_of(system: System, design: Design, metrics: dict[str, float]) -> dict[str, Any] | None:
    """The result's `gain`, for the first chance of failure among the design's `metrics`, if there is one."""
    known = filter(None, map(METRICS.get, metrics))
    if (metric := next((each.name for each in known if each.complement and not each.more_is_better), None)) is None:
        return None
    try:
        bare = measure(Evaluator(_without_spares(system, Box.single(design))), design, [metric, "cost"])
    except (NoMethodError, SolverError):
        return None
    factor = bare[metric] / metrics[metric] if metrics[metric] else float("inf") if bare[metric] else 1.0
    return {"metric": metric, "without_spares": bare[metric], "cost_without_spares": bare["cost"], "factor": factor}


def _without_spares(system: System, box: Box) -> System:
    """A mix keeps its cheapest units. A block that has one price keeps the spares within it."""
    items, held = dict(system.items), {system.top}
    for name, item in reversed(list(system.items.items())):  # containers first
        if name not in held or item.cost is not None:
            continue
        held.update(box(child) for child, _ in item.uses())
        if isinstance(item, GroupSpec):
            items[name] = replace(item, spares=0, units=None, scheme=None)
        elif isinstance(item, MixSpec):
            each = [terms.total(purchases_of(system).costs.private(kind), box) for kind in item.kinds]
            items[name] = replace(item, counts=tuple(map(int, needed_units(item, each, box))), units=None, spares=None)
    return replace(system, items=items)
