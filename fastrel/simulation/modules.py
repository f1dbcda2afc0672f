"""The modules that the general engine must follow, so that the interval engine can take the rest of a system.

A *module* is a node with all that is beneath it, if nothing outside uses any of that, or shares a crew or a common
cause with it. Its outages then depend on nothing else. A layout lists each node straight after what only it holds, so a
module is a run of the layout's nodes.
"""

from bisect import bisect_left, bisect_right
from collections import Counter

import numpy as np

from ..kernels.simulation.calendar import leaves_for
from ..kernels.simulation.standby_lists import MOST_UNITS
from ..kernels.simulation.state import MODULE
from ..model.layout import Part, StandbyGroup
from .initial_state import InitialState
from .streams import can_tie


def coupled_runs(initial: InitialState) -> list[range]:
    """The smallest modules, as runs of indices, that hold all that the interval engine cannot list.

    That is every pool with priorities, and every standby group and common cause that is not plain.
    """
    layout, strikes = initial.layout, Counter(part for shock in initial.layout.shocks for part in shock.parts)
    inputs = [getattr(node, "inputs", ()) for node in layout.nodes]
    # A node is tied to those from `back` to `ahead`, and is used for the last time by `last_use`.
    back, last_use = [min(own, default=index) for index, own in enumerate(inputs)], list(range(len(inputs)))
    queues = initial.nodes["crew_queue"][initial.numbers].tolist()
    users = Counter(queues)
    ahead = last_use.copy()
    coupled = [
        isinstance(node, StandbyGroup) and not _is_plain(node, initial, strikes, queues, users) for node in layout.nodes
    ]
    for index, own in enumerate(inputs):
        for child in own:
            last_use[child] = index
    for parts, needs_events in _couplings(initial, strikes, queues):
        first, last = min(parts), max(parts)
        ahead[first], back[last] = max(ahead[first], last), min(back[last], first)
        coupled[last] |= needs_events
    runs, stack = (
        list[range](),
        list[tuple[int, int, bool]](),
    )  # a run's start, how far it is tied, whether it is coupled
    for index in range(len(inputs)):
        start, reach, needs_events = index, ahead[index], coupled[index]
        while start > back[index]:
            start, further, also = stack.pop()
            reach, needs_events = max(reach, further), needs_events or also
        if needs_events and reach <= index:
            while runs and runs[-1].start >= start:
                runs.pop()
            runs.append(range(start, index + 1))
            needs_events = False
        stack.append((start, max(reach, last_use[index]), needs_events))
    if any(needs_events for _, _, needs_events in stack):
        return [range(len(inputs))]
    return runs


def _is_plain(
    group: StandbyGroup, initial: InitialState, strikes: Counter[int], queues: list[int], users: Counter[int]
) -> bool:
    """Whether `standby_lists` can take it. A failed takeover begins two repairs together, as a shock does."""
    units, queue = group.inputs, queues[group.inputs[0]]
    if len(units) > MOST_UNITS or (queue >= 0 and (users[queue] != len(units) or not initial.queues["free"][queue])):
        return False
    return all(
        isinstance(part := initial.layout.nodes[unit], Part)
        and (unit, members, queues[unit], strikes[unit]) == (units[0] + place, (unit,), queue, 0)
        and not can_tie(part.component, group.switch_fails > 0)
        for place, (unit, members) in enumerate(zip(units, group.members, strict=True))
    )


def _couplings(initial: InitialState, strikes: Counter[int], queues: list[int]) -> list[tuple[tuple[int, ...], bool]]:
    """The parts of each common cause and of each pool that can run out, and whether only events can follow them."""
    found, pools, first = list[tuple[tuple[int, ...], bool]](), dict[int, list[int]](), len(initial.nodes)
    for shock in reversed(initial.layout.shocks):
        first = min(first, *shock.parts)  # with those of later shocks, so that a module's shocks are consecutive
        mingled = any(strikes[part] > 1 or queues[part] >= 0 for part in shock.parts)
        found.append(((first, *shock.parts), mingled or can_tie(shock.component, True)))
    pool_of = initial.queues["first"].tolist()
    for index, queue in enumerate(queues):
        if queue >= 0:
            pools.setdefault(pool_of[queue], []).append(index)
    return found + [(tuple(parts), bool(initial.queues["end"][pool] > pool + 1)) for pool, parts in pools.items()]


def module_records(initial: InitialState, runs: list[range]) -> np.ndarray:
    """The MODULEs of these runs of the layout's nodes."""
    parts = [index for index, node in enumerate(initial.layout.nodes) if isinstance(node, Part)]
    starts, shocks, rows = [run.start for run in runs], [list[int]() for _ in runs], []
    for target, shock in enumerate(initial.layout.shocks, len(parts)):
        if shock.parts[0] in runs[place := bisect_right(starts, shock.parts[0]) - 1]:
            shocks[place].append(target)
    for run, own in zip(runs, shocks, strict=True):
        first, end, first_shock = bisect_left(parts, run.start), bisect_left(parts, run.stop), min(own, default=0)
        top, leaves = initial.numbers[run[-1]], leaves_for(end - first + len(own))
        rows.append((top, first, end, first_shock, first_shock + len(own), leaves))
    return np.array(rows, MODULE)
