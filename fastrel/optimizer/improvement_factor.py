"""What a design gains over the same system with no spares."""

from dataclasses import replace
from typing import Any

from ..analysis.evaluate import measure
from ..analysis.evaluator import Evaluator
from ..costs.purchases import purchases_of
from ..errors import NoMethodError, SolverError
from ..model.system import Design, GroupSpec, MixSpec, System
from ..space import terms
from ..space.box import Box


def gain_of(system: System, design: Design, metric: str, metrics: dict[str, float]) -> dict[str, Any] | None:
    """`metric` is a chance of failure. Groups lose their spares, unless they are within a block that has one price."""
    box, items, pending = Box.single(design), dict(system.items), [system.top]
    seen = set()
    while pending:
        if (name := pending.pop()) in seen or (item := items[name]).cost is not None:
            continue
        seen.add(name)
        pending += [box(child) for child, _ in item.uses()]
        if isinstance(item, GroupSpec):
            items[name] = replace(item, spares=0, units=None, scheme=None)
        elif isinstance(item, MixSpec):
            costs, left = purchases_of(system).costs, box(item.need)
            counts = [0] * len(item.kinds)
            for place in sorted(range(len(counts)), key=lambda i: terms.total(costs.private(item.kinds[i]), box)):
                counts[place] = min(left, box(item.counts[place]))
                left -= counts[place]
            items[name] = replace(item, counts=tuple(counts), units=None, spares=None)
    try:
        bare = measure(Evaluator(replace(system, items=items)), design, [metric, "cost"])
    except (NoMethodError, SolverError):
        return None
    factor = bare[metric] / metrics[metric] if metrics[metric] else float("inf") if bare[metric] else 1.0
    return {"metric": metric, "without_spares": bare[metric], "cost_without_spares": bare["cost"], "factor": factor}
