"""Branch and bound over a decision diagram whose variables each have options, under additive limits.

The bound lets every later choice depend on the states of the earlier variables, which can only help. That relaxed
problem is solved for all budgets at once, by dynamic programming over the diagram and a grid of what is left to spend.
It is tight near the leaves. Nearer the root, `tangents` gives a dearer and much better one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from .tangent_bound import Tangent, Tree, tighten

UNREACHABLE = 1e30

_ROUNDS, _FIRST_ROUNDS = 6, 25


class Search(NamedTuple):
    """`limits` are on the amounts and, last, on the value. The one at `objective` falls as better designs are found.

    `best` has the best design's objective and then its amounts, and `winner` its number. `depth[0]` is -1 once the
    search has ended.
    """

    limits: np.ndarray
    objective: int
    offset: float  # what the objective lacks of its true size, for the tolerance
    tolerance: float
    best: np.ndarray
    winner: np.ndarray
    depth: np.ndarray
    reach: np.ndarray  # the chance of each node; then of each if the last variable works, and if it fails
    used: np.ndarray  # level, amount
    number: np.ndarray  # level, limb
    queue: np.ndarray  # each level's options that are yet to be tried, the most promising last
    promise: np.ndarray
    waiting: np.ndarray
    left: np.ndarray


@lean
def bound_level(tree: Tree, level: int, table: np.ndarray) -> None:
    """Fill `table[node, x, y, z]` for one level from the next."""
    cells, steps, below = tree.cells, tree.steps, tree.nodes[level + 1]
    for node in range(tree.nodes[level], below):
        high, low = table[below + tree.branches[node, 0]], table[below + tree.branches[node, 1]]
        for option in range(tree.options[level], tree.options[level + 1]):
            p, q, spent = tree.chances[option, 0], tree.chances[option, 1], tree.amounts[option]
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
def _cell(tree: Tree, search: Search, level: int, option: int) -> int:
    """The cell of what is left after an option, or -1 if it is over a limit."""
    cell = 0
    for amount in range(tree.amounts.shape[1] - 1, -1, -1):
        left = search.limits[amount] - search.used[level, amount] - tree.amounts[option, amount]
        if left < 0:
            return -1
        if amount < 3:
            cell = cell * tree.cells[amount] + int(min(left / tree.steps[amount] + 1e-9, tree.cells[amount] - 1))
    return cell


@inline
def _inherit(tree: Tree, search: Search, tangent: Tangent, level: int) -> bool:
    """Take over the tangent and the affordable options of the depth above, and say whether each level has one."""
    above = max(level - 1, 0)
    for amount in range(len(search.left)):
        search.left[amount] = search.limits[amount] - search.used[level, amount]
        tangent.prices[level, amount] = tangent.prices[above, amount]
    for later in range(level, len(tree.options) - 1):
        first, count = tree.options[later], 0
        for place in range(first, first + tangent.counts[above, later]):
            option, fits = tangent.open[above, place], True
            for amount in range(len(search.left)):
                fits &= tree.amounts[option, amount] <= search.left[amount]
            tangent.open[level, first + count] = option
            count += fits
        tangent.counts[level, later] = count
        for side in range(2):
            tangent.points[level, later, side] = tangent.points[above, later, side]
        if not count:
            return False
    return True


@inline
def _expand(tree: Tree, search: Search, tangent: Tangent, level: int) -> None:
    # Where the value is the chance of working, negated, there are no tangents.
    depth = min(level, len(tangent.counts) - 1)
    tangential = depth == level and len(tangent.floors) > 0
    search.waiting[level] = 0
    if tangential:
        if not _inherit(tree, search, tangent, level):
            return
        ceiling, rounds = math.log(max(search.limits[-1], 1e-280)), _ROUNDS if level else _FIRST_ROUNDS
        bound = tighten(tree, tangent, level, search.reach[0], search.left, ceiling, rounds)
        if bound > ceiling:
            return
    below, end, reach = tree.nodes[level + 1], tree.nodes[level + 2], search.reach
    for node in range(below, end):
        reach[1, node] = reach[2, node] = 0.0
    for node in range(tree.nodes[level], below):
        reach[1, below + tree.branches[node, 0]] += reach[0, node]
        reach[2, below + tree.branches[node, 1]] += reach[0, node]
    first, count, high, low = tree.options[level], 0, reach[1, below:end], reach[2, below:end]
    for option in tangent.open[depth, first : first + tangent.counts[depth, level]]:
        cell = _cell(tree, search, level, option)
        if cell < 0:
            continue
        up, down, bounds = 0.0, 0.0, tree.bounds[cell, below:end]
        for node in range(len(bounds)):
            up, down = up + high[node] * bounds[node], down + low[node] * bounds[node]
        bound, place = tree.chances[option, 0] * up + tree.chances[option, 1] * down, first + count
        if tangential and tangent.floors[option] > -600:
            bound = max(bound, math.exp(tangent.floors[option]))
        if bound <= search.limits[-1]:
            while place > first and search.promise[place - 1] <= bound:
                search.queue[place], search.promise[place] = search.queue[place - 1], search.promise[place - 1]
                place -= 1
            search.queue[place], search.promise[place], count = option, bound, count + 1
    search.waiting[level] = count


@inline
def _offer(search: Search, score: float, number: np.ndarray, used: np.ndarray) -> None:
    margin, limb = search.tolerance * abs(score + search.offset), 0
    while limb < len(number) - 1 and number[limb] == search.winner[limb]:
        limb += 1
    if score < search.best[0] - margin or number[limb] < search.winner[limb]:
        for limb in range(len(number)):
            search.winner[limb] = number[limb]
        for amount in range(len(used)):
            search.best[1 + amount] = used[amount]
    search.best[0] = min(search.best[0], score)
    search.limits[search.objective] = min(search.limits[search.objective], score + margin)


@lean
def branch(tree: Tree, search: Search, tangent: Tangent, steps: int) -> None:
    """Go on for so many expansions. A level whose `waiting` is -1 is yet to be expanded."""
    level, levels, amounts = search.depth[0], len(tree.options) - 1, tree.amounts.shape[1]
    while level >= 0 and steps > 0:
        if search.waiting[level] < 0:
            _expand(tree, search, tangent, level)
            steps -= 1 + 15 * (level < len(tangent.counts))
        search.waiting[level] -= 1
        place = tree.options[level] + search.waiting[level]
        if search.waiting[level] < 0 or search.promise[place] > search.limits[-1]:
            search.waiting[level], level = -1, level - 1
            continue
        option = search.queue[place]
        if _cell(tree, search, level, option) < 0:
            continue
        for amount in range(amounts):
            search.used[level + 1, amount] = search.used[level, amount] + tree.amounts[option, amount]
        for limb in range(tree.numbers.shape[1]):
            search.number[level + 1, limb] = search.number[level, limb] + tree.numbers[option, limb]
        if level + 1 == levels:
            score = search.promise[place] if search.objective == amounts else search.used[levels, search.objective]
            _offer(search, score, search.number[levels], search.used[levels])
            continue
        p, q = tree.chances[option, 0], tree.chances[option, 1]
        for node in range(tree.nodes[level + 1], tree.nodes[level + 2]):
            search.reach[0, node] = p * search.reach[1, node] + q * search.reach[2, node]
        level += 1
    search.depth[0] = level
