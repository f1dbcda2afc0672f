"""The minimal cut sets of a design: how many there are, the likeliest, and the sum of their probabilities.

Each module's cut sets are held in a ZDD. Modules share no variables, so the cut sets of the whole come from putting a
module's own cut sets in place of its variable. Counts, sums and the best few are therefore carried up the tree of
modules, and no list of them all is made. The sum is the rare-event approximation, and bounds the chance of failure from
above.
"""

import math
from collections import Counter
from typing import NamedTuple

from fastrel.errors import NoMethodError, listed
from fastrel.model.layout import Parity, Whole, lay_out

from ..basic_events import BasicEvents, label
from .modules import check_votes, decompose, within_limit
from .zdd import Ranked, Zdd


class CutSets(NamedTuple):
    """The `number` of cut sets, the `likeliest` with their "items" and "probability", and the sum over all of them."""

    number: int
    likeliest: list[dict[str, list[str] | float]]
    bound: float
    warnings: list[str]


def find_cut_sets(events: BasicEvents, shown: int) -> CutSets:
    """The cut sets of the top item, with the `shown` likeliest. A block with dependent parts counts as one event."""
    system = events.system
    if events.is_coupled(system.top):
        raise NoMethodError(
            f'--cut-sets needs independent parts, and those of "{system.top}" depend on one another through standby, '
            "crews or a common cause with repair. Use simulate for each item's share of the downtime."
        )
    with within_limit(system.top, "its cut sets", "Leave out --cut-sets."):
        check_votes(system, (item for item in system.items.values() if not events.planner.sharing.couples(item)))
        layout = lay_out(system, events.design, whole=lambda name: events.is_closed(name) and events.is_coupled(name))
        if any(isinstance(node, Parity) for node in layout.nodes):
            raise NoMethodError(
                f'"{system.top}" has not or xor gates, and so has no minimal cut sets. Use --importance.'
            )
        tree = decompose(layout)
        chances = [events.tails(variable)[1] for variable in tree.variables]
        counts, sums = [1] * len(chances), list(chances)
        # A score is −ln q, rounded to a whole number of tiny units so that equal products tie exactly.
        best: list[Ranked] = [[(round(-(2**40) * (math.log(q) if q else -800)), (i,))] for i, q in enumerate(chances)]
        for module in tree.modules:
            zdd = Zdd(module.table, len(module.inputs))
            counts.append(zdd.total([counts[i] for i in module.inputs]))
            sums.append(zdd.total([sums[i] for i in module.inputs]))
            best.append(zdd.best([best[i] for i in module.inputs], shown))
    names = [label(variable) for variable in tree.variables]
    copies, seen = Counter(names), Counter[str]()
    for place, name in enumerate(names):
        seen[name] += 1
        names[place] = f"{name}[{seen[name]}]" if copies[name] > 1 else name
    likeliest: list[dict[str, list[str] | float]] = [
        {"items": [names[i] for i in sorted(members)], "probability": math.prod(chances[i] for i in members)}
        for _, members in best[-1]
    ]
    wholes = list(dict.fromkeys(each.name for each in tree.variables if isinstance(each, Whole)))
    warnings = [f"in cut sets, a block whose parts depend on one another counts as one item: {listed(wholes)}."]
    return CutSets(counts[-1], likeliest, float(sums[-1]), warnings if wholes else [])
