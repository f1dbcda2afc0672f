"""The reliability improvement factor of a design: the chance of failure with no spares, over that with them.

Without its spares a mix keeps its cheapest units, and a block that has one price keeps the spares within it.
"""

from dataclasses import replace
from typing import Any

from ..analysis.evaluate import measure
from ..analysis.evaluator import Evaluator
from ..costs.purchases import needed_units, purchases_of
from ..errors import NoMethodError, SolverError
from ..graphs import reachable
from ..model.features import keys_of_items
from ..model.metrics import METRICS
from ..model.structure import used_names
from ..model.system import Design, GroupSpec, MixSpec, System, Value, Varied
from ..space import terms
from ..space.box import Box


def improvement_of(evaluator: Evaluator, design: Design, metrics: dict[str, float]) -> dict[str, Any] | None:
    """The result's `gain`, for the first chance of failure among the design's `metrics`, if there is one."""
    known = filter(None, map(METRICS.get, metrics))
    if (metric := next((each.name for each in known if each.complement and not each.more_is_better), None)) is None:
        return None
    system, box = evaluator.system, Box.single(design)
    needed = _needed(system, box)
    try:
        if (listed := _design_without_spares(system, design, needed)) is not None:
            bare = measure(evaluator, listed, [metric, "cost"])
        else:
            bare = measure(Evaluator(_system_without_spares(system, box, needed)), design, [metric, "cost"])
    except (NoMethodError, SolverError):
        return None
    factor = bare[metric] / metrics[metric] if metrics[metric] else float("inf") if bare[metric] else 1.0
    return {"metric": metric, "without_spares": bare[metric], "cost_without_spares": bare["cost"], "factor": factor}


def _needed(system: System, box: Box) -> dict[str, list[int]]:
    """For each group or mix that is to lose its spares, how many units of each kind it keeps."""
    needed, held, costs = dict[str, list[int]](), {system.top}, purchases_of(system).costs
    for name, item in reversed(list(system.items.items())):  # containers first
        if name not in held or item.cost is not None:
            continue
        held.update([box(child) for child, _ in item.uses()])
        if isinstance(item, GroupSpec):
            needed[name] = [box(item.need if item.vote is None else item.vote)]
        elif isinstance(item, MixSpec):
            prices = costs.fixed(item.kinds) or [float(terms.total(costs.private(kind), box)) for kind in item.kinds]
            needed[name] = list(map(int, needed_units(item, prices, box)))
    return needed


def _design_without_spares(system: System, design: Design, needed: dict[str, list[int]]) -> Design | None:
    """That design, if the space has it, so that the solvers in hand will do."""
    bare, parameters = dict(design), system.document.get("parameters", {})
    for name, counts in needed.items():
        item = system.items[name]
        sizes: tuple[Value[int], ...] = item.counts if isinstance(item, MixSpec) else ()
        if isinstance(item, GroupSpec):
            if item.scheme is not None or keys_of_items(system)[name]:  # without spares it may have a better method
                return None
            sizes, counts = ((item.spares,), [0]) if item.units is None else ((item.units,), counts)
        matches: Any = True
        for size, count in zip(sizes, counts, strict=True):
            matches = ((size.values if isinstance(size, Varied) else size) == count) & matches
        if isinstance(first := sizes[0], Varied):
            bare[first.dim] = int(matches.argmax())
            matches = matches[bare[first.dim]] and first.dim.axes[0].name not in parameters  # others may follow one
        if not matches:
            return None
    return bare


def _system_without_spares(system: System, box: Box, needed: dict[str, list[int]]) -> System:
    """The kinds of unit that are left with no copy are dropped, so that they need no solver."""
    items = dict(system.items)
    for name, counts in needed.items():
        if isinstance(item := items[name], GroupSpec):
            items[name] = replace(item, unit=box(item.unit), spares=0, units=None, scheme=None)
        elif isinstance(item, MixSpec) and any(counts):  # an impossible mix may lie where the design has no copy of it
            kept = {kind: count for kind, count in zip(item.kinds, counts, strict=True) if count}
            items[name] = replace(item, kinds=tuple(kept), counts=tuple(kept.values()), units=None, spares=None)
    used = reachable([system.top], lambda name: dict(used_names(items[name])))
    bare = replace(system, items={name: item for name, item in items.items() if name in used})
    # Whether there is a long run at all is asked of every part that the model offers.
    return bare if bare.repairable == system.repairable else replace(system, items=items)
