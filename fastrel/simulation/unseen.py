"""How much a mission might hold that a run has not seen, judged roughly from the laws and the structure.

A run of short outages says nothing of a rare part whose repair takes a month. An interval allows for one such mission.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..analysis import lifetimes
from ..model.laws import Distribution
from ..model.layout import Bank, Gate, Layout, Part
from .streams import life_of, repair_of

_GRID = np.geomspace(1e-15, 1, 300)


class Spells(NamedTuple):
    """Of one node: its long spells `up` and `down`, in hours, and at most how many `failures` it has in a mission.

    While one input is down for long, another may cause a burst of so many `outages`, of so many `hours` in all.
    """

    up: float
    down: float
    failures: float
    outages: float
    hours: float


def long_spells(layout: Layout, horizon: float, failures: Mapping[str, float], count: int, until: float) -> Spells:
    """Those of the system, for a run of `count` missions, which follows lives `until` so many hours.

    `failures` has those of one unit of each component. A part that will hardly fail in the whole run counts for less.
    """
    spells: list[Spells] = []
    known: dict[str, Spells] = {}
    units = np.unique([node.component.name for node in layout.nodes if isinstance(node, Part)], return_counts=True)
    shares = {name: min(1.0, count * failures[name] * copies) for name, copies in zip(*units, strict=True)}
    waits: dict[int, float] = {}
    for part in (node for node in layout.nodes if isinstance(node, Part)):
        if (name := part.component.name) not in known:
            down = long_time(repair_of(part.component), horizon) * shares[name]
            known[name] = Spells(long_time(life_of(part.component, horizon), until), down, failures[name], 1.0, down)
        if part.pool >= 0 and part.component.repair:
            waits[part.pool] = max(waits.get(part.pool, 0.0), known[name].down)
    for node in layout.nodes:
        if not isinstance(node, Part):
            spells.append(_of_block(node, [spells[child] for child in getattr(node, "inputs", ())], horizon))
        elif (own := known[node.component.name]).failures and own.down < waits.get(node.pool, 0.0):
            spells.append(own._replace(down=waits[node.pool], hours=waits[node.pool]))
        else:
            spells.append(own)
    return spells[layout.top]


@functools.lru_cache(maxsize=4096)
def long_time(law: Distribution, limit: float) -> float:
    """The mean length of the spell that a random hour falls in, with each spell cut off at a limit."""
    if law.kind == "either":
        return limit * bool(law.a)
    grid = _GRID if limit < 1e9 else np.geomspace(1e-15 / limit, 1, 1000)
    weights = np.diff(grid, prepend=0) * lifetimes.survival(law, limit * np.append(0, grid[:-1]) + 1e-300).p
    return limit * min(2 * float(weights @ grid / weights.sum()), 1.0) if weights.any() else 0.0


def _of_block(block: object, inputs: list[Spells], horizon: float) -> Spells:
    if not inputs:
        return Spells(0.0, 0.0, 0.0, 1.0, 0.0)
    ups, downs, failures, outages, hours = (sorted(each, reverse=True) for each in zip(*inputs, strict=True))
    if isinstance(block, (Gate, Bank)) and 0 < block.need <= len(inputs):
        # An outage ends with the first of its inputs' repairs, and a spell of work with the first that it cannot lose.
        spare = len(inputs) - block.need
        up, down = ups[block.need - 1] * (1 + spare * isinstance(block, Bank)), downs[spare]
    else:
        spare, up, down = 1, max((each.up for each in inputs if each.failures), default=ups[0]), downs[0]
    if not spare:
        return Spells(up, down, sum(failures), outages[0], hours[0])
    again = downs[0] / horizon * max(failures[0] - 1, 0.0)
    burst = max(outages[0], 1 + again)
    return Spells(up, down, sum(failures), burst, min(down * burst, horizon))
