"""The modules that the general engine must follow, so that the interval engine can take the rest of a system.

A *module* is a node with all that is beneath it, if nothing outside uses any of that, or shares a crew or a common
cause with it. Its outages then depend on nothing else. A layout lists each node straight after what only it holds, so a
module is a run of the layout's nodes.
"""

from bisect import bisect_left

import numpy as np

from ..kernels.simulation.calendar import leaves_for
from ..kernels.simulation.state import MODULE
from ..model.layout import Part, StandbyGroup
from .initial_state import InitialState


def coupled_runs(initial: InitialState) -> list[range]:
    """The smallest modules that hold every standby group, common cause and pool with priorities, as runs of indices."""
    layout = initial.layout
    inputs = [getattr(node, "inputs", ()) for node in layout.nodes]
    # A node is tied to those from `back` to `ahead`, and is used for the last time by `last_use`.
    back, last_use = [min(own, default=index) for index, own in enumerate(inputs)], list(range(len(inputs)))
    ahead, coupled = last_use.copy(), [isinstance(node, StandbyGroup) for node in layout.nodes]
    for index, own in enumerate(inputs):
        for child in own:
            last_use[child] = index
    for parts, needs_events in _couplings(initial):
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


def _couplings(initial: InitialState) -> list[tuple[tuple[int, ...], bool]]:
    """The parts of each common cause and of each pool that can run out, and whether only events can follow them."""
    found, pools, first = list[tuple[tuple[int, ...], bool]](), dict[int, list[int]](), len(initial.nodes)
    for shock in reversed(initial.layout.shocks):
        first = min(first, *shock.parts)  # with those of later shocks, so that a module's shocks are consecutive
        found.append(((first, *shock.parts), True))
    queues, pool_of = initial.nodes["crew_queue"].tolist(), initial.queues["first"].tolist()
    for index, number in enumerate(initial.numbers):
        if queues[number] >= 0:
            pools.setdefault(pool_of[queues[number]], []).append(index)
    return found + [(tuple(parts), bool(initial.queues["end"][pool] > pool + 1)) for pool, parts in pools.items()]


def module_records(initial: InitialState, runs: list[range]) -> np.ndarray:
    """The MODULEs of these runs of the layout's nodes."""
    parts = [index for index, node in enumerate(initial.layout.nodes) if isinstance(node, Part)]
    starts, shocks, rows = [run.start for run in runs], [0] * len(runs), []
    for shock in initial.layout.shocks:  # which are in the order of their modules
        shocks[bisect_left(starts, shock.parts[0] + 1) - 1] += 1
    first_shock = len(parts)
    for run, count in zip(runs, shocks, strict=True):
        first, end = bisect_left(parts, run.start), bisect_left(parts, run.stop)
        top = initial.numbers[run[-1]]
        rows.append((top, first, end, first_shock, first_shock + count, leaves_for(end - first + count)))
        first_shock += count
    return np.array(rows, MODULE)
