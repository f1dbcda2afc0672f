"""What a design buys, and what it gains over the same system with no spares."""

from collections import Counter
from dataclasses import replace
from typing import Any

from ..analysis.evaluate import measure
from ..analysis.evaluator import Evaluator
from ..errors import NoMethodError, SolverError
from ..model.system import BankSpec, ComponentSpec, Design, GroupSpec, MixSpec, System
from ..space import terms
from ..space.box import Box
from .purchases import holdings, ledger_of


def bill_of(system: System, design: Design) -> list[dict[str, Any]]:
    """A line for each kind of thing in each block. The lines' costs add up to the design's."""
    box, lines = Box.single(design), list[dict[str, Any]]()
    held: dict[str, Counter[str]] = {system.top: Counter({"": 1})}

    def enter(item: str, block: str, count: float, each: float) -> None:
        lines.append(
            {"item": item, "block": block, "count": round(count), "each": float(each), "cost": float(count * each)}
        )

    for name, item in reversed(list(system.items.items())):
        places = held.get(name, Counter())
        places = Counter({next(iter(places)): 1}) if places and item.shared else places
        if not places:
            continue
        if isinstance(item, BankSpec) and item.crews is not None:
            enter("repair crew", name, places.total() * box(item.crews), box(item.crew_cost))
        if isinstance(item, ComponentSpec) or item.cost is not None:
            for block, count in places.items():
                enter(name, block, count, box(item.cost) or 0.0)
            continue
        for child, copies in holdings(item):
            if count := round(terms.total(copies, box)) * places.total():
                held.setdefault(box(child), Counter())[name] += count
    order = {name: place for place, name in enumerate(system.items)}
    lines.sort(key=lambda line: (order.get(line["block"], -1), order.get(line["item"], len(order))))
    for name, pool in system.pools.items():
        if terms.total(ledger_of(system).hired[name], box):
            enter("repair crew", name, box(pool.size), box(pool.cost))
    return lines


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
            costs, left = ledger_of(system).costs, box(item.need)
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
