"""How much a mission might hold that a run has not seen, judged roughly from the laws and the structure.

A run of short outages says nothing of a rare part whose repair takes a month. An interval allows for one such mission.
"""

import functools
import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..laws.distribution import Distribution
from ..model.layout import Gate, Layout, Part, StandbyGroup
from .streams import NowOrNever, life_of, repair_of

_GRID = np.geomspace(1e-15, 1, 300)


class Spells(NamedTuple):
    """Of one node: its long spells `up` and `down`, in hours, and at most how many `failures` it has in a mission.

    While one input is down for long, another may cause a burst of so many `outages`, of so many `hours` in all. It has
    at most this `chance` of ever being down. It is `tied` if what it holds can fail together with something else.
    """

    up: float
    down: float
    failures: float
    outages: float
    hours: float
    chance: float
    tied: bool


def long_spells(layout: Layout, horizon: float, failures: Mapping[str, float], count: int, until: float) -> Spells:
    """Those of the system, for a run of `count` missions, which follows lives `until` so many hours.

    `failures` has those of one unit of each component. What is unlikely to fail in the whole run counts for less.
    """
    parts = [node for node in layout.nodes if isinstance(node, Part)]
    copies = Counter(node.name for node in layout.nodes)
    uses = Counter(child for node in layout.nodes for child in getattr(node, "inputs", ()))
    known: dict[str, Spells] = {}
    waits: dict[int, float] = {}  # the longest repair that a part in each pool may have to wait for
    for part in parts:
        if (name := part.component.name) not in known:
            up, own = long_time(life_of(part.component, horizon), until), failures[name]
            down = long_time(repair_of(part.component), horizon) * min(1.0, count * own * copies[part.name])
            known[name] = Spells(up, down, own, 1.0, down, min(own, 1.0), False)
        if part.pool >= 0 and part.component.repair:
            waits[part.pool] = max(waits.get(part.pool, 0.0), known[name].down)
    spells: list[Spells] = []
    for index, node in enumerate(layout.nodes):
        if isinstance(node, Part):
            found = known[node.component.name]
            if found.failures and found.down < (wait := waits.get(node.pool, 0.0)):
                found = found._replace(down=wait, hours=wait)
        else:
            inputs = [spells[child] for child in getattr(node, "inputs", ())]
            found = _of_block(node, inputs, horizon, count * copies[node.name])
        spells.append(found._replace(tied=True) if uses[index] > 1 or getattr(node, "share", 1) < 1 else found)
    return spells[layout.top]


@functools.lru_cache(maxsize=4096)
def long_time(law: Distribution, limit: float) -> float:
    """The mean length of the spell that a random hour falls in, with each spell cut off at a limit."""
    if isinstance(law, NowOrNever):
        return limit * bool(law.p)
    grid = _GRID if limit < 1e9 else np.geomspace(1e-15 / limit, 1, 1000)
    weights = np.diff(grid, prepend=0) * law.tails(limit * np.append(0, grid[:-1]) + 1e-300).p
    return limit * min(2 * float(weights @ grid / weights.sum()), 1.0) if weights.any() else 0.0


def _of_block(block: object, inputs: list[Spells], horizon: float, count: int) -> Spells:
    """`count` is of the missions, times the copies of the block."""
    if not inputs:
        return Spells(0.0, 0.0, 0.0, 1.0, 0.0, 1.0, False)
    ups, downs, failures, outages, hours, chances, ties = (
        sorted(each, reverse=True) for each in zip(*inputs, strict=True)
    )
    if isinstance(block, (Gate, StandbyGroup)) and 0 < block.need <= len(inputs):
        # An outage ends with the first of its inputs' repairs, and a spell of work with the first that it cannot lose.
        spare, chance = len(inputs) - block.need, min(sum(chances), 1.0)
        up, down = ups[block.need - 1] * (1 + spare * isinstance(block, StandbyGroup)), downs[spare]
        if chance < 1 and not (ties[0] or getattr(block, "switch_fails", 0)):
            chance = math.exp(-math.lgamma(spare + 2)) * chance ** (spare + 1)
    else:
        spare, chance, down = 1, 1.0, downs[0]
        up = max((each.up for each in inputs if each.failures), default=ups[0])
    if not spare:
        return Spells(up, down, sum(failures), outages[0], hours[0], chance, ties[0])
    burst = max(outages[0], 1 + downs[0] / horizon * max(failures[0] - 1, 0.0))
    most = horizon * min(count * chance, 1.0)
    return Spells(up, min(down, most), sum(failures), burst, min(down * burst, most), chance, ties[0])
