"""The states that a layout can reach and the transitions between them, by a breadth-first search.

A state is a row of slots. A part's slot is WORKING, FAILED (in repair, or never to be), or NEXT plus the number of
parts ahead of it in its queue. Each input of a standby group has a slot that is 1 while it is in service.

The events of a state are each part's failure or repair, and each shock. A failure branches at every takeover that may
fail. Interchangeable copies are kept in sorted order, which lumps the states that differ only in their order. Of copies
in the same state only one has events, and its rates are multiplied by their number.
"""

from typing import NamedTuple

import numpy as np

from ..hashing import number_state
from ..jit import kernel, lean

PART, GATE, STANDBY, NET, PARITY = range(5)
WORKING, FAILED, NEXT = range(3)

NODE = np.dtype(
    [(name, np.int32) for name in ("kind", "first", "last", "need", "active", "slot", "life", "repair", "pool")]
    + [("queue", np.int32), ("priority", np.int64)]
    + [(name, np.float64) for name in ("dormancy", "switch", "switch_fails")],
    align=True,
)
"""`first:last` are its rows of inputs. `life` and `repair` index the rates, or are -1 for a rate of 0. A part that can
wait has a `pool` and a `queue`: counters, past the end of the state, of the crews that are free and of those waiting.
A network's first `need` inputs are its vertices, terminals first, of which there are `active`; one-way links follow.
"""

INPUT = np.dtype([(name, np.int32) for name in ("node", "slot", "first", "last")], align=True)
"""In a standby group, `first:last` are the input's members. In a link, they are the vertices at its two ends."""


class LayoutArrays(NamedTuple):
    """A layout as arrays, without its rates. `nodes` are of the type NODE, and `inputs` of the type INPUT.

    `members` lists parts, in runs that inputs and shocks refer to. A row of `shocks` is (rate, first member, last
    member). A row of `copies` is (first slot, slots in each, number of copies), with inner ones first. `initial` is the
    first state, followed by the counters. With `pause`, nothing fails while the system is down.
    """

    nodes: np.ndarray
    inputs: np.ndarray
    members: np.ndarray
    shocks: np.ndarray
    copies: np.ndarray
    initial: np.ndarray
    top: int
    pause: bool
    absorbing: bool


class StateSpace(NamedTuple):
    """The states[state, slot] that have been found, and the arrays of their `Chain`.

    A transition's rate is its `factors` times the rate that its `causes` indexes. `counts` has the states FOUND, those
    EXPANDED, and the TRANSITIONS.
    """

    states: np.ndarray
    lookup: np.ndarray  # the buckets of `number_state`
    up: np.ndarray
    failed: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    causes: np.ndarray
    factors: np.ndarray
    counts: np.ndarray


FOUND, EXPANDED, TRANSITIONS = range(3)
MORE, DONE, FULL, UNFAILABLE = range(4)
"""How a call ends: with more to do, with none, with no room, or at a failed takeover that has no part to fail."""


@lean
def _connected(node: np.void, inputs: np.ndarray, works: np.ndarray, reached: np.ndarray) -> bool:
    """Whether all of a network's terminals are reached from the first."""
    # `works[-1]` is always true, for what is perfect.
    for vertex in range(node["need"]):
        reached[vertex] = vertex == 0 and works[inputs[node["first"]]["node"]]
    growing = True
    while growing:
        growing = False
        for j in range(node["first"] + node["need"], node["last"]):
            link = inputs[j]
            end = link["last"]
            usable = works[link["node"]] and works[inputs[node["first"] + end]["node"]]
            if usable and reached[link["first"]] and not reached[end]:
                reached[end] = growing = True
    count = 0
    for vertex in range(node["active"]):
        count += reached[vertex]
    return count == node["active"]


@lean
def _evaluate(
    nodes: np.ndarray, inputs: np.ndarray, state: np.ndarray, works: np.ndarray, reached: np.ndarray, failure: bool
) -> tuple[int, int]:
    """Fill `works` and put inputs in service. Stops at a takeover that may fail, and gives its group and input."""
    for n in range(len(nodes)):
        node = nodes[n]
        if node["kind"] == PART:
            works[n] = state[node["slot"]] == WORKING
        elif node["kind"] == NET:
            works[n] = _connected(node, inputs, works, reached)
        else:
            working = 0
            for j in range(node["first"], node["last"]):
                working += works[inputs[j]["node"]]
            works[n] = working >= node["need"]
            if node["kind"] == PARITY:
                works[n] = (node["last"] - node["first"] - working) % 2 == node["need"]
            elif node["kind"] == STANDBY:
                places = node["active"]
                for j in range(node["first"], node["last"]):
                    state[inputs[j]["slot"]] *= works[inputs[j]["node"]]
                    places -= state[inputs[j]["slot"]]
                for j in range(node["first"], node["last"]):
                    if places > 0 and works[inputs[j]["node"]] and state[inputs[j]["slot"]] == 0:
                        if failure and node["switch_fails"] > 0:
                            return n, j
                        state[inputs[j]["slot"]] = 1
                        places -= 1
    return -1, -1


@lean
def _fail(part: np.void, state: np.ndarray) -> int:
    """Fail a part if it works, and count it."""
    if state[part["slot"]] != WORKING:
        return 0
    state[part["slot"]] = FAILED
    if part["pool"] >= 0:
        if state[part["pool"]] > 0:
            state[part["pool"]] -= 1
        else:
            state[part["slot"]] = NEXT + state[part["queue"]]
            state[part["queue"]] += 1
    return 1


@lean
def _restore(nodes: np.ndarray, part: np.void, state: np.ndarray) -> None:
    """End a repair, and send the crew to the head of its most urgent queue. Nothing fails, so no counter is kept."""
    state[part["slot"]] = WORKING
    if part["pool"] < 0:
        return
    queue, priority = -1, 0
    for n in range(len(nodes)):
        other = nodes[n]
        next_in_pool = other["pool"] == part["pool"] and state[other["slot"]] == NEXT
        if next_in_pool and (queue < 0 or other["priority"] > priority):
            queue, priority = other["queue"], other["priority"]
    for n in range(len(nodes)):
        if queue >= 0 and nodes[n]["queue"] == queue and state[nodes[n]["slot"]] >= NEXT:
            state[nodes[n]["slot"]] -= 1


@lean
def _compare(state: np.ndarray, start: int, size: int) -> int:
    """Positive if the copy at `start` sorts after the one that follows it, and 0 if they are alike."""
    for slot in range(start, start + size):
        if state[slot] != state[slot + size]:
            return state[slot] - state[slot + size]
    return 0


@lean
def _state_number(state: np.ndarray, copies: np.ndarray, states: np.ndarray, lookup: np.ndarray, found: int) -> int:
    """Sort the copies in a state and give its number. A new state is entered as number `found`."""
    for row in range(len(copies)):
        first, size = copies[row, 0], copies[row, 1]
        for copy in range(copies[row, 2] - 1):
            start = first + copy * size
            while start >= first and _compare(state, start, size) > 0:
                for slot in range(start, start + size):
                    state[slot], state[slot + size] = state[slot + size], state[slot]
                start -= size
    return number_state(state, states, lookup, found)


@lean
def _prepare(layout: LayoutArrays, state: np.ndarray, works: np.ndarray, weights: np.ndarray, paces: np.ndarray) -> int:
    """Set the counters, each part's pace of ageing, and how many slots each slot stands for.

    It gives the number of failed parts.
    """
    nodes, inputs, copies = layout.nodes, layout.inputs, layout.copies
    for slot in range(len(weights)):
        weights[slot] = 1.0
    for row in range(len(copies)):
        size, alike = copies[row, 1], 0
        for copy in range(copies[row, 2]):
            start = copies[row, 0] + copy * size
            alike += 1
            last = copy == copies[row, 2] - 1 or _compare(state, start, size) != 0
            for slot in range(start, start + size):
                weights[slot] *= alike * last
            alike *= not last
    failed = 0
    for n in range(len(nodes)):
        node = nodes[n]
        paces[n] = 1.0
        if node["kind"] == PART and state[node["slot"]] != WORKING:
            failed += 1
            if node["pool"] >= 0 and state[node["slot"]] == FAILED:
                state[node["pool"]] -= 1
            elif node["pool"] >= 0:
                state[node["queue"]] += 1
        elif node["kind"] == STANDBY:
            for j in range(node["first"], node["last"]):
                if works[inputs[j]["node"]] and state[inputs[j]["slot"]] == 0:
                    for member in range(inputs[j]["first"], inputs[j]["last"]):
                        paces[layout.members[member]] *= node["dormancy"]
    return failed


@kernel
def explore(layout: LayoutArrays, space: StateSpace, pending: np.ndarray, work: int) -> int:
    """Expand states for about `work` transitions, and say how the call ended.

    `pending` is a stack of states, with a row for each takeover that can be undecided at once.
    """
    nodes, inputs, members, shocks, copies, initial, top, pause, absorbing = layout
    states, lookup, up, failed, starts, targets, causes, factors, counts = space
    slots = states.shape[1]
    works, reached = np.empty(len(nodes) + 1, np.bool_), np.empty(len(inputs) + 1, np.bool_)
    weights, paces, chances = np.empty(slots), np.empty(len(nodes)), np.empty(len(pending))
    state = pending[-1]
    works[-1] = True
    found, count = counts[FOUND], counts[TRANSITIONS]
    for number in range(counts[EXPANDED], len(states)):
        if number == max(found, 1) or count - counts[TRANSITIONS] > work:
            counts[FOUND], counts[EXPANDED], counts[TRANSITIONS] = found, number, count
            return DONE if number == found else MORE
        for slot in range(len(initial)):
            state[slot] = states[number, slot] if number > 0 and slot < slots else initial[slot]
        up[number], failed[number] = False, 0
        if state[0] >= 0:  # in an absorbing chain, one state of all -1 stands for every down state
            _evaluate(nodes, inputs, state, works, reached, number < 0)
            up[number] = works[top]
            if number == 0:
                found = _state_number(state, copies, states, lookup, found) + 1
                _evaluate(nodes, inputs, state, works, reached, number < 0)
            failed[number] = _prepare(layout, state, works, weights, paces)
        for event in range(len(nodes) + len(shocks) if up[number] or not absorbing else 0):
            failure, chance = True, 1.0
            if event < len(nodes):
                part = nodes[event]
                if part["kind"] != PART or state[part["slot"]] >= NEXT:
                    continue
                failure = state[part["slot"]] == WORKING
                cause = part["life"] if failure else part["repair"]
                chance = weights[part["slot"]] * (paces[event] if failure else 1.0)
            else:
                cause = shocks[event - len(nodes), 0]
            if cause < 0 or chance == 0 or (pause and failure and not up[number]):
                continue
            for slot in range(len(initial)):
                pending[0, slot] = state[slot]
            if event >= len(nodes):
                for member in range(shocks[event - len(nodes), 1], shocks[event - len(nodes), 2]):
                    _fail(nodes[members[member]], pending[0])
            elif failure:
                _fail(nodes[event], pending[0])
            else:
                _restore(nodes, nodes[event], pending[0])
            depth, chances[0] = np.int64(0), chance
            while depth >= 0:
                outcome = pending[depth]
                group, j = _evaluate(nodes, inputs, outcome, works, reached, failure)
                if group >= 0 and chances[depth] > 1e-200:
                    for slot in range(len(initial)):
                        pending[depth + 1, slot] = outcome[slot]
                    pending[depth + 1, inputs[j]["slot"]] = 1
                    chances[depth + 1] = chances[depth] * nodes[group]["switch"]
                    chances[depth] *= nodes[group]["switch_fails"]
                    lost = 0
                    for member in range(inputs[j]["first"], inputs[j]["last"]):
                        lost += _fail(nodes[members[member]], outcome)
                    if lost == 0:
                        return UNFAILABLE
                    depth += chances[depth + 1] > 0
                    continue
                if group < 0 and chances[depth] > 0:
                    if found == len(states) or count == len(targets):
                        return FULL
                    for slot in range(slots if absorbing and not works[top] else 0):
                        outcome[slot] = -1
                    target = _state_number(outcome, copies, states, lookup, found)
                    found = max(found, target + 1)
                    if target != number:
                        targets[count], causes[count], factors[count] = target, cause, chances[depth]
                        count += 1
                depth -= 1
        starts[number + 1] = count
    return FULL
