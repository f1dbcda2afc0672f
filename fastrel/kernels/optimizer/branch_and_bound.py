"""Depth-first branch and bound over a decision diagram whose variables each have options, under additive limits.

One bound lets every later choice depend on the states of the earlier variables, which can only help. That relaxed
problem is solved for all budgets b at once, by dynamic programming over the diagram and a grid of what is left:

    V(node, b) = the least, over options with amounts a ≤ b, of p · V(high, b − a) + q · V(low, b − a).

It is tight near the leaves. Nearer the root, `tangent_bound` gives a dearer and much better one.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from .tangent_bound import LayeredDiagram, TangentBound, chance_bound, domain_at, tighten

UNREACHABLE = 1e30


class DepthFirstState(NamedTuple):
    """All that the search needs to go on where it stopped: its limits, its incumbent, and its path from the root."""

    limits: np.ndarray  # on each amount and, last, on the diagram's value
    objective: int  # the place of the limit that falls as better designs are found
    offset: float  # what the objective lacks of its true size, for the tolerance
    tolerance: float
    best: np.ndarray  # one number: the least objective so far
    best_amounts: np.ndarray
    best_number: np.ndarray
    depth: np.ndarray  # one number: the level in hand, or -1 once the search has ended
    reach: np.ndarray  # the chance of each node; then of each if the last variable works, and if it fails
    used: np.ndarray  # level, amount: what the levels above have spent
    number: np.ndarray  # level, limb: what they add to the design's number
    queue: np.ndarray  # each level's options that are yet to be tried, the least bound last
    queue_bounds: np.ndarray
    waiting: np.ndarray  # level: the length of its queue, or -1 if it is yet to be expanded
    left: np.ndarray  # amount: scratch


@lean
def bound_level(diagram: LayeredDiagram, level: int, table: np.ndarray) -> None:
    """Fill V, as `table[node, x, y, z]`, for one level from the next."""
    cells, steps, below = diagram.cells, diagram.steps, diagram.nodes[level + 1]
    for node in range(diagram.nodes[level], below):
        high, low = table[below + diagram.branches[node, 0]], table[below + diagram.branches[node, 1]]
        for option in range(diagram.options[level], diagram.options[level + 1]):
            p, q, spent = diagram.chances[option, 0], diagram.chances[option, 1], diagram.amounts[option]
            # An option far beyond the grid must not overflow an integer.
            dx, dy = int(min(spent[2] / steps[2], cells[2])), int(min(spent[1] / steps[1], cells[1]))
            dz = int(min(spent[0] / steps[0], cells[0]))
            for x in range(dx, cells[2]):
                for y in range(dy, cells[1]):
                    own, up, down = table[node, x, y, dz:], high[x - dx, y - dy], low[x - dx, y - dy]
                    for z in range(len(own)):
                        value = p * up[z] + q * down[z]
                        own[z] = value if value < own[z] else own[z]


@inline
def _cell(diagram: LayeredDiagram, state: DepthFirstState, level: int, option: int) -> int:
    """The cell of what is left after an option, or -1 if it is over a limit."""
    cell = 0
    for amount in range(diagram.amounts.shape[1] - 1, -1, -1):
        left = state.limits[amount] - state.used[level, amount] - diagram.amounts[option, amount]
        if left < 0:
            return -1
        if amount < 3:
            cell = cell * diagram.cells[amount] + int(
                min(left / diagram.steps[amount] + 1e-9, diagram.cells[amount] - 1)
            )
    return cell


@inline
def _inherit(diagram: LayeredDiagram, state: DepthFirstState, tangent: TangentBound, level: int) -> bool:
    """Take over the domain of the depth above, less what is now too dear. Say whether each level has an option."""
    above, own = domain_at(tangent, max(level - 1, 0)), domain_at(tangent, level)
    for amount in range(len(state.left)):
        state.left[amount] = state.limits[amount] - state.used[level, amount]
        own.multipliers[amount] = above.multipliers[amount]
    for later in range(level, len(diagram.options) - 1):
        first, count = diagram.options[later], 0
        for place in range(first, first + above.counts[later]):
            option, fits = above.open[place], True
            for amount in range(len(state.left)):
                fits &= diagram.amounts[option, amount] <= state.left[amount]
            own.open[first + count] = option
            count += fits
        own.counts[later] = count
        own.points[later, 0], own.points[later, 1] = above.points[later, 0], above.points[later, 1]
        if not count:
            return False
    return True


@inline
def _expand(diagram: LayeredDiagram, state: DepthFirstState, tangent: TangentBound, level: int) -> None:
    """Queue the options of a level that neither bound rules out."""
    # Where the value is the chance of working, negated, there are no tangents.
    depth = min(level, len(tangent.domains.counts) - 1)
    tangential = depth == level and len(tangent.option_bounds) > 0
    state.waiting[level] = 0
    if tangential:
        if not _inherit(diagram, state, tangent, level):
            return
        if tighten(diagram, tangent, level, state.reach[0], state.left, state.limits[-1]) == np.inf:
            return
    below, end, reach = diagram.nodes[level + 1], diagram.nodes[level + 2], state.reach
    for node in range(below, end):
        reach[1, node] = reach[2, node] = 0.0
    for node in range(diagram.nodes[level], below):
        reach[1, below + diagram.branches[node, 0]] += reach[0, node]
        reach[2, below + diagram.branches[node, 1]] += reach[0, node]
    first, count, high, low = diagram.options[level], 0, reach[1, below:end], reach[2, below:end]
    for option in tangent.domains.open[depth, first : first + tangent.domains.counts[depth, level]]:
        cell = _cell(diagram, state, level, option)
        if cell < 0:
            continue
        up, down, bounds = 0.0, 0.0, diagram.bounds[cell, below:end]
        for node in range(len(bounds)):
            up, down = up + high[node] * bounds[node], down + low[node] * bounds[node]
        bound, place = diagram.chances[option, 0] * up + diagram.chances[option, 1] * down, first + count
        if tangential:
            bound = max(bound, chance_bound(tangent.option_bounds[option]))
        if bound <= state.limits[-1]:
            while place > first and state.queue_bounds[place - 1] <= bound:
                state.queue[place], state.queue_bounds[place] = state.queue[place - 1], state.queue_bounds[place - 1]
                place -= 1
            state.queue[place], state.queue_bounds[place], count = option, bound, count + 1
    state.waiting[level] = count


@inline
def _offer(state: DepthFirstState, score: float, number: np.ndarray, used: np.ndarray) -> None:
    """A design within the limits becomes the incumbent if it is better, or if it ties and has a lower number."""
    margin, limb = state.tolerance * abs(score + state.offset), 0
    while limb < len(number) - 1 and number[limb] == state.best_number[limb]:
        limb += 1
    if score < state.best[0] - margin or number[limb] < state.best_number[limb]:
        for limb in range(len(number)):
            state.best_number[limb] = number[limb]
        for amount in range(len(used)):
            state.best_amounts[amount] = used[amount]
    state.best[0] = min(state.best[0], score)
    state.limits[state.objective] = min(state.limits[state.objective], score + margin)


@lean
def branch(diagram: LayeredDiagram, state: DepthFirstState, tangent: TangentBound, steps: int) -> None:
    """Go on for so many expansions."""
    level, levels, amounts = state.depth[0], len(diagram.options) - 1, diagram.amounts.shape[1]
    while level >= 0 and steps > 0:
        if state.waiting[level] < 0:
            _expand(diagram, state, tangent, level)
            steps -= 1 + 15 * (level < len(tangent.domains.counts))
        state.waiting[level] -= 1
        place = diagram.options[level] + state.waiting[level]
        if state.waiting[level] < 0 or state.queue_bounds[place] > state.limits[-1]:
            state.waiting[level], level = -1, level - 1
            continue
        option = state.queue[place]
        if _cell(diagram, state, level, option) < 0:
            continue
        for amount in range(amounts):
            state.used[level + 1, amount] = state.used[level, amount] + diagram.amounts[option, amount]
        for limb in range(diagram.numbers.shape[1]):
            state.number[level + 1, limb] = state.number[level, limb] + diagram.numbers[option, limb]
        if level + 1 == levels:
            score = state.queue_bounds[place] if state.objective == amounts else state.used[levels, state.objective]
            _offer(state, score, state.number[levels], state.used[levels])
            continue
        p, q = diagram.chances[option, 0], diagram.chances[option, 1]
        for node in range(diagram.nodes[level + 1], diagram.nodes[level + 2]):
            state.reach[0, node] = p * state.reach[1, node] + q * state.reach[2, node]
        level += 1
    state.depth[0] = level
