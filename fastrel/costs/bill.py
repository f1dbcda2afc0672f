"""What a design buys, and what it gains over the same system with no spares."""

from collections import Counter
from typing import Any

from ..model.system import ComponentSpec, Design, RedundancySpec, System
from ..space import terms
from ..space.box import Box
from ..space.tally import holdings
from .purchases import purchases_of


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
        if isinstance(item, RedundancySpec) and item.crews is not None:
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
        if terms.total(purchases_of(system).hired[name], box):
            enter("repair crew", name, box(pool.size), box(pool.cost))
    return lines
