"""A lower bound on a diagram's chance of failure that is a sum over its variables, and so can be priced.

That chance is a sum over paths of products of p and q, so its logarithm is convex in ln p and ln q, and lies above
every tangent. The tangent and the prices of the limits are improved together, over a smoothed choice of options. Any of
them gives a true bound, so they need not converge.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..variates import exp

_SMOOTHING = 0.03
_PACE = 0.3


class Tree(NamedTuple):
    """Level k has the options from `options[k]`, and the nodes from `nodes[k]`. The last level's nodes are constants.

    `branches[node]` are places within the next level. `bounds[cell, node]` is the least value that the node can have
    with the budget of that cell, and `cells` is the grid's shape over the first three amounts, in steps of `steps`.
    """

    options: np.ndarray
    nodes: np.ndarray
    branches: np.ndarray
    chances: np.ndarray  # option, (p, q, ln p, ln q)
    amounts: np.ndarray  # option, amount
    numbers: np.ndarray  # option, limb
    bounds: np.ndarray
    cells: np.ndarray
    steps: np.ndarray


class Tangent(NamedTuple):
    """What each depth of the search hands on to the next: its point, its prices, and the options still open."""

    points: np.ndarray  # depth, level, (ln p, ln q)
    prices: np.ndarray  # depth, amount
    open: np.ndarray  # depth, place: each level's open options, from its first place on
    counts: np.ndarray  # depth, level
    floors: np.ndarray  # option: the least logarithm of the chance, for a design that has it
    # Room to work in.
    slopes: np.ndarray
    flows: np.ndarray
    costs: np.ndarray
    moments: np.ndarray


@inline
def _slopes(tree: Tree, tangent: Tangent, depth: int, reach: np.ndarray) -> float:
    """Set the tangent's slopes, and give its height where every logarithm is 0."""
    nodes, point, levels = tree.nodes, tangent.points[depth], len(tree.options) - 1
    value, flow = tangent.flows[0], tangent.flows[1]
    for node in range(nodes[levels], nodes[levels + 1]):
        value[node] = tree.bounds[0, node]
    for level in range(levels - 1, depth - 1, -1):
        p, q, below = exp(point[level, 0]), exp(point[level, 1]), nodes[level + 1]
        for node in range(nodes[level], below):
            high, low = np.uint64(below + tree.branches[node, 0]), np.uint64(below + tree.branches[node, 1])
            value[node], flow[high], flow[low] = value[high] if high == low else p * value[high] + q * value[low], 0, 0
    total = 1e-300
    for node in range(nodes[depth], nodes[depth + 1]):
        flow[node], total = reach[node], total + reach[node] * value[node]
    height = math.log(total)
    for level in range(depth, levels):
        p, q, below, working, failed = exp(point[level, 0]), exp(point[level, 1]), nodes[level + 1], 0.0, 0.0
        for node in range(nodes[level], below):
            high, low = np.uint64(below + tree.branches[node, 0]), np.uint64(below + tree.branches[node, 1])
            if high == low:
                flow[high] += flow[node]
            else:
                flow[high], flow[low] = flow[high] + p * flow[node], flow[low] + q * flow[node]
                working, failed = working + flow[node] * value[high], failed + flow[node] * value[low]
        tangent.slopes[level, 0], tangent.slopes[level, 1] = p * working / total, q * failed / total
        height -= tangent.slopes[level, 0] * point[level, 0] + tangent.slopes[level, 1] * point[level, 1]
    return height


@inline
def _price(tree: Tree, tangent: Tangent, depth: int, level: int) -> float:
    """Set the cost of each open option of a level, and give the least."""
    least, prices = np.inf, tangent.prices[depth]
    for place in range(tree.options[level], tree.options[level] + tangent.counts[depth, level]):
        option = np.uint64(tangent.open[depth, np.uint64(place)])
        cost = tangent.slopes[level, 0] * tree.chances[option, 2] + tangent.slopes[level, 1] * tree.chances[option, 3]
        for amount in range(len(prices)):
            cost += prices[amount] * tree.amounts[option, amount]
        tangent.costs[np.uint64(place)], least = cost, min(least, cost)
    return least


@inline
def _close_and_move(tree: Tree, tangent: Tangent, depth: int, level: int, bound: float, ceiling: float) -> None:
    """Close the options whose bound is past the ceiling, and move towards a soft choice among the rest."""
    moments, size, first = tangent.moments, tree.amounts.shape[1], tree.options[level]
    least, count, total, working, failed, means = tangent.slopes[level, 2], 0, 0.0, 0.0, 0.0, moments[size + 1]
    for amount in range(size):
        means[amount] = 0.0
    for place in range(first, first + tangent.counts[depth, level]):
        option, regret = np.uint64(tangent.open[depth, np.uint64(place)]), tangent.costs[np.uint64(place)] - least
        if bound + regret <= ceiling:
            tangent.floors[option], kept = bound + regret, np.uint64(first + count)
            weight = exp(-regret / _SMOOTHING) if regret < 6 * _SMOOTHING else 0.0
            tangent.open[depth, kept], tangent.costs[kept], count = option, weight, count + 1
            if weight:
                total += weight
                working, failed = working + weight * tree.chances[option, 2], failed + weight * tree.chances[option, 3]
                for amount in range(size):
                    means[amount] += weight * tree.amounts[option, amount]
    tangent.counts[depth, level], point = count, tangent.points[depth, level]
    point[0], point[1] = point[0] + _PACE * (working / total - point[0]), point[1] + _PACE * (failed / total - point[1])
    for amount in range(size):
        means[amount] /= total
        moments[size, amount] += means[amount]
    for place in range(first, first + count):
        weight, spent = tangent.costs[np.uint64(place)] / total, tree.amounts[np.uint64(tangent.open[depth, place])]
        for i in range(size if weight else 0):
            for j in range(size):
                moments[i, j] += weight * (spent[i] - means[i]) * (spent[j] - means[j])


@lean
def tighten(
    tree: Tree, tangent: Tangent, depth: int, reach: np.ndarray, budgets: np.ndarray, ceiling: float, rounds: int
) -> float:
    """A bound on the logarithm of the chance, from this depth on.

    Options that cannot come under the ceiling are closed.
    """
    levels, size, moments, best = len(tree.options) - 1, len(budgets), tangent.moments, -np.inf
    prices, step = tangent.prices[depth], moments[size + 1]
    for _ in range(rounds):
        bound = _slopes(tree, tangent, depth, reach) - 1e-9
        for level in range(depth, levels):
            tangent.slopes[level, 2] = _price(tree, tangent, depth, level)
            bound += tangent.slopes[level, 2]
        for amount in range(size):
            bound -= prices[amount] * budgets[amount]
        best = max(best, bound)
        if bound > ceiling:
            break
        moments[:] = 0.0
        for level in range(depth, levels):
            _close_and_move(tree, tangent, depth, level, bound, ceiling)
        # A Newton step on the prices, damped by the curvature that options just out of reach would add.
        scale = 0.05
        for amount in range(size):
            step[amount], scale = 0.0, scale + prices[amount] * budgets[amount]
        for _ in range(3):
            for i in range(size):
                excess = _SMOOTHING * (moments[size, i] - budgets[i])
                for j in range(size):
                    excess -= moments[i, j] * step[j] * (j != i)
                curvature = moments[i, i] + 2 * _SMOOTHING * budgets[i] ** 2 / scale
                step[i] = max(excess / curvature, -prices[i]) if curvature > 0 else 0.0
        for amount in range(size):
            prices[amount] += step[amount]
    return best
