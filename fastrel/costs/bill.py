"""The bill of materials of one design."""

from typing import Any

from ..model.features import features_of
from ..model.sizing import copies_held
from ..model.system import ComponentSpec, Design, RedundancySpec, System
from ..space import terms
from ..space.box import Box
from .purchases import PURCHASES, purchases_of


def bill_of(system: System, design: Design) -> list[dict[str, Any]]:
    """A line for each kind of thing in each block. The lines' costs add up to the design's."""
    PURCHASES.require(features_of(system))
    box, lines = Box.single(design), list[tuple[str, str, float, float]]()  # item, block, count, price of each
    held = {system.top: {"": 1}}  # for each item, how many each block holds
    for name, item in reversed(list(system.items.items())):
        if not (places := held.get(name)):
            continue
        places = {next(iter(places)): 1} if item.shared else places
        total = sum(places.values())
        if isinstance(item, RedundancySpec) and item.crews is not None:
            lines.append(("repair crew", name, total * box(item.crews), box(item.crew_cost)))
        if isinstance(item, ComponentSpec) or item.cost is not None:
            lines += [(name, block, count, box(item.cost) or 0.0) for block, count in places.items()]
            continue
        for child, copies in copies_held(item, box):
            if copies:
                own = held.setdefault(box(child), {})
                own[name] = own.get(name, 0) + copies * total
    order = {name: place for place, name in enumerate(system.items)}
    lines.sort(key=lambda line: (order.get(line[1], -1), order.get(line[0], len(order))))
    for name, pool in system.pools.items():
        if terms.total(purchases_of(system).hired[name], box):
            lines.append(("repair crew", name, box(pool.size), box(pool.cost)))
    return [
        {"item": name, "block": block, "count": round(count), "each": float(each), "cost": float(count * each)}
        for name, block, count, each in lines
    ]
