"""The reliability improvement factor of a design: the chance of failure with no spares, over that with them."""

from dataclasses import replace
from typing import Any

from ..analysis.evaluate import measure
from ..analysis.evaluator import Evaluator
from ..costs.purchases import needed_units, purchases_of
from ..errors import NoMethodError, SolverError
from ..graphs import reachable
from ..model.metrics import METRICS
from ..model.structure import used_names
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
    """A mix keeps its cheapest units. A block that has one price keeps the spares within it.

    The kinds of unit that are left with no copy are dropped, so that they need no solver.
    """
    items, held, costs = dict(system.items), {system.top}, purchases_of(system).costs
    for name, item in reversed(system.items.items()):  # containers first
        if name not in held or item.cost is not None:
            continue
        held.update([box(child) for child, _ in item.uses()])
        if isinstance(item, GroupSpec):
            items[name] = replace(item, unit=box(item.unit), spares=0, units=None, scheme=None)
        elif isinstance(item, MixSpec):
            needed = needed_units(item, [terms.total(costs.private(kind), box) for kind in item.kinds], box)
            kept = {kind: int(count) for kind, count in zip(item.kinds, needed, strict=True) if count}
            kept = kept or {item.kinds[0]: 0}  # it is impossible, and the design holds no copy of it
            items[name] = replace(item, kinds=tuple(kept), counts=tuple(kept.values()), units=None, spares=None)
    used = reachable([system.top], lambda name: dict(used_names(items[name])))
    bare = replace(system, items={name: item for name, item in items.items() if name in used})
    # Whether there is a long run at all is asked of every part that the model offers.
    return bare if bare.repairable == system.repairable else replace(system, items=items)
