"""Whether an item's chain up to its first failure is within the limits, by a count where that can tell.

Every set of failed parts with which the item works is a state, since the parts can fail in any order. Interchangeable
inputs count as a multiset. Shared items, networks and standby groups are held working, so the count is a lower bound.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from fastrel.errors import NoMethodError
from fastrel.model.layout import Gate, Part, lay_out
from fastrel.model.system import ItemSpec

from ..method import Plans
from .lumping import Lumping, inputs_of
from .solvers import SURELY_SMALL, is_possible, most_parts

if TYPE_CHECKING:
    from .state_space import Pattern

_ENOUGH = 1e9  # states, past which they are not counted
_FEW_INDEPENDENT = 14  # parts, whose states are within the limits if none waits for another


def has_room_for_chain(plans: Plans, item: ItemSpec) -> bool:
    """It is judged by the largest design. A dry planner goes by the count alone."""
    from . import state_space

    largest, count = most_parts(plans.system, item)
    if count > state_space.MOST_PARTS:
        return False
    layout = lay_out(plans.system, largest.first(largest.ranges), item)
    parts = sum(isinstance(node, Part) for node in layout.nodes)
    coupled = any(map(plans.sharing.couples, plans.sharing.beneath(item)))
    if parts <= (SURELY_SMALL if coupled else _FEW_INDEPENDENT) or not is_possible(layout):
        return True
    pattern, rates = state_space.pattern_of(layout)
    if parts > state_space.MOST_PARTS or fewest_states(pattern) > state_space.most_states(parts):
        return False
    try:
        if not plans.dry:
            state_space.chain_of(pattern, rates, pause=False, absorbing=True)
    except NoMethodError:
        return False
    return True


def fewest_states(pattern: "Pattern") -> float:
    """The chain has at least so many states in which the item works."""
    lumping, counts = Lumping(pattern.layout, pattern.parts, pattern.shock_rates), list[tuple[float, float]]()
    for number, node in enumerate(pattern.layout.nodes):
        if not isinstance(node, Gate):
            counts.append((1, isinstance(node, Part) and pattern.parts[number].life >= 0))
            continue
        ways = np.ones(1)  # for each number of failed inputs
        for alike in lumping.classes(number):
            if lumping.owned[child := inputs_of(node)[alike[0]]]:
                (up, down), size = counts[child], len(alike)
                own = [_multisets(up, size - failed) * _multisets(down, failed) for failed in range(size + 1)]
                ways = np.minimum(np.convolve(ways, own), _ENOUGH)
        spares = max(len(node.inputs) - node.need + 1, 0)
        counts.append((min(ways[:spares].sum(), _ENOUGH), min(ways[spares:].sum(), _ENOUGH)))
    return counts[pattern.layout.top][0]


def _multisets(states: float, copies: int) -> float:
    """The ways in which so many interchangeable copies can be in so many states."""
    if not (states and copies):
        return float(not copies)
    return _ENOUGH if min(states - 1, copies) > 20 else min(math.comb(int(states) + copies - 1, copies), _ENOUGH)
