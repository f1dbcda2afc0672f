"""A lower bound on a diagram's chance of failure Q that is a sum over its variables.

Q is a sum over paths of products of p and q, so ln Q is convex in x = (ln p, ln q), and lies above its tangent plane at
any point x₀. With Lagrange multipliers λ ≥ 0 on the budgets b, every design within them has

    ln Q ≥ ln Q(x₀) − ∇·x₀ + Σ over the levels of the least (∇·x + λ·amounts) among their options − λ·b.

The point and the multipliers are improved together, over a smoothed choice of options. Any of them gives a true bound,
so they need not converge. An option whose reduced cost takes the bound past the limit is closed.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..variates import exp

_ROUNDS, _ROOT_ROUNDS = 6, 25
_SMOOTHING = 0.03
_PACE = 0.3
# Options' chances are floored at 1e-300 before their logarithms are taken, which raises the bound. So near that floor
# a limit closes nothing, and a bound counts as 0.
_LEAST_LIMIT, _LEAST_LOG = 1e-280, -600


class LayeredDiagram(NamedTuple):
    """Level k has the options from `options[k]`, and the nodes from `nodes[k]`. The last level's nodes are constants.

    `bounds` has the least value that a node can have with the budget of a cell, in a grid over the first three amounts.
    """

    options: np.ndarray
    nodes: np.ndarray
    branches: np.ndarray  # node, (if it works, if it fails): places within the next level
    chances: np.ndarray  # option, (p, q, ln p, ln q)
    amounts: np.ndarray  # option, amount
    numbers: np.ndarray  # option, limb
    bounds: np.ndarray = np.empty((0, 0))  # cell, node
    cells: np.ndarray = np.empty(0, np.int64)  # the grid's shape
    steps: np.ndarray = np.empty(0)  # the size of a cell


class Domain(NamedTuple):
    """The options that are still open, with the point and the multipliers that gave their bound."""

    open: np.ndarray  # place: each level's open options, from its first place on
    counts: np.ndarray  # level
    points: np.ndarray  # level, (ln p, ln q)
    multipliers: np.ndarray  # amount


class TangentBound(NamedTuple):
    """Each array of `domains` has one more axis in front, for the depth of the search. The last four are scratch."""

    domains: Domain
    option_bounds: np.ndarray  # option: the bound on ln Q for a design that has it. Empty if tangents are not used
    slopes: np.ndarray  # level, (along ln p, along ln q, the least cost of an option)
    flows: np.ndarray  # (value, chance of being reached), node
    costs: np.ndarray  # place
    moments: np.ndarray  # the amounts' covariances under the smoothed choice; a row of their means; and a spare row


@inline
def domain_at(tangent: TangentBound, depth: int) -> Domain:
    stack = tangent.domains
    return Domain(stack.open[depth], stack.counts[depth], stack.points[depth], stack.multipliers[depth])


@inline
def chance_bound(log_bound: float) -> float:
    return math.exp(log_bound) if log_bound > _LEAST_LOG else 0.0


@inline
def _slopes(diagram: LayeredDiagram, tangent: TangentBound, depth: int, reach: np.ndarray) -> float:
    """Set ∇, by a pass up the diagram and one down, and give ln Q(x₀) − ∇·x₀."""
    nodes, point, levels = diagram.nodes, tangent.domains.points[depth], len(diagram.options) - 1
    value, flow = tangent.flows[0], tangent.flows[1]
    for node in range(nodes[levels], nodes[levels + 1]):
        value[node] = diagram.bounds[0, node]
    for level in range(levels - 1, depth - 1, -1):
        p, q, below = exp(point[level, 0]), exp(point[level, 1]), nodes[level + 1]
        for node in range(nodes[level], below):
            high, low = np.uint64(below + diagram.branches[node, 0]), np.uint64(below + diagram.branches[node, 1])
            value[node], flow[high], flow[low] = value[high] if high == low else p * value[high] + q * value[low], 0, 0
    total = 1e-300
    for node in range(nodes[depth], nodes[depth + 1]):
        flow[node], total = reach[node], total + reach[node] * value[node]
    height = math.log(total)
    for level in range(depth, levels):
        p, q, below, working, failed = exp(point[level, 0]), exp(point[level, 1]), nodes[level + 1], 0.0, 0.0
        for node in range(nodes[level], below):
            high, low = np.uint64(below + diagram.branches[node, 0]), np.uint64(below + diagram.branches[node, 1])
            if high == low:
                flow[high] += flow[node]
            else:
                flow[high], flow[low] = flow[high] + p * flow[node], flow[low] + q * flow[node]
                working, failed = working + flow[node] * value[high], failed + flow[node] * value[low]
        tangent.slopes[level, 0], tangent.slopes[level, 1] = p * working / total, q * failed / total
        height -= tangent.slopes[level, 0] * point[level, 0] + tangent.slopes[level, 1] * point[level, 1]
    return height


@inline
def _set_costs(diagram: LayeredDiagram, tangent: TangentBound, domain: Domain, level: int) -> float:
    """Set the cost ∇·x + λ·amounts of each open option of a level, and give the least."""
    least, slopes = np.inf, tangent.slopes[level]
    for place in range(diagram.options[level], diagram.options[level] + domain.counts[level]):
        option = np.uint64(domain.open[np.uint64(place)])
        cost = slopes[0] * diagram.chances[option, 2] + slopes[1] * diagram.chances[option, 3]
        for amount in range(len(domain.multipliers)):
            cost += domain.multipliers[amount] * diagram.amounts[option, amount]
        tangent.costs[np.uint64(place)], least = cost, min(least, cost)
    return least


@inline
def _close_and_move(
    diagram: LayeredDiagram, tangent: TangentBound, domain: Domain, level: int, bound: float, ceiling: float
) -> None:
    """Close the options whose bound is past the ceiling, and move towards a soft choice among the rest."""
    moments, size, first, chances = tangent.moments, diagram.amounts.shape[1], diagram.options[level], diagram.chances
    least, count, total, working, failed, means = tangent.slopes[level, 2], 0, 0.0, 0.0, 0.0, moments[size + 1]
    for amount in range(size):
        means[amount] = 0.0
    for place in range(first, first + domain.counts[level]):
        option, reduced_cost = np.uint64(domain.open[np.uint64(place)]), tangent.costs[np.uint64(place)] - least
        if bound + reduced_cost <= ceiling:
            tangent.option_bounds[option], kept = bound + reduced_cost, np.uint64(first + count)
            weight = exp(-reduced_cost / _SMOOTHING) if reduced_cost < 6 * _SMOOTHING else 0.0
            domain.open[kept], tangent.costs[kept], count = option, weight, count + 1
            if weight:
                total += weight
                working, failed = working + weight * chances[option, 2], failed + weight * chances[option, 3]
                for amount in range(size):
                    means[amount] += weight * diagram.amounts[option, amount]
    domain.counts[level], point = count, domain.points[level]
    point[0], point[1] = point[0] + _PACE * (working / total - point[0]), point[1] + _PACE * (failed / total - point[1])
    for amount in range(size):
        means[amount] /= total
        moments[size, amount] += means[amount]
    for place in range(first, first + count):
        weight, spent = tangent.costs[np.uint64(place)] / total, diagram.amounts[np.uint64(domain.open[place])]
        for i in range(size if weight else 0):
            for j in range(size):
                moments[i, j] += weight * (spent[i] - means[i]) * (spent[j] - means[j])


@lean
def tighten(
    diagram: LayeredDiagram, tangent: TangentBound, depth: int, reach: np.ndarray, budgets: np.ndarray, limit: float
) -> float:
    """A bound on Q, given the chance to `reach` each node at this depth. It is infinite if Q must pass the `limit`."""
    domain, ceiling, best = domain_at(tangent, depth), math.log(max(limit, _LEAST_LIMIT)), -np.inf
    levels, size, moments = len(diagram.options) - 1, len(budgets), tangent.moments
    multipliers, step = domain.multipliers, moments[size + 1]
    for _ in range(_ROUNDS if depth else _ROOT_ROUNDS):
        bound = _slopes(diagram, tangent, depth, reach) - 1e-9
        for level in range(depth, levels):
            tangent.slopes[level, 2] = _set_costs(diagram, tangent, domain, level)
            bound += tangent.slopes[level, 2]
        for amount in range(size):
            bound -= multipliers[amount] * budgets[amount]
        if bound > ceiling:
            return np.inf
        best = max(best, bound)
        moments[:] = 0.0
        for level in range(depth, levels):
            _close_and_move(diagram, tangent, domain, level, bound, ceiling)
        # A Newton step on the multipliers, damped by the curvature that options just out of reach would add.
        scale = 0.05
        for amount in range(size):
            step[amount], scale = 0.0, scale + multipliers[amount] * budgets[amount]
        for _ in range(3):
            for i in range(size):
                excess = _SMOOTHING * (moments[size, i] - budgets[i])
                for j in range(size):
                    excess -= moments[i, j] * step[j] * (j != i)
                curvature = moments[i, i] + 2 * _SMOOTHING * budgets[i] ** 2 / scale
                step[i] = max(excess / curvature, -multipliers[i]) if curvature > 0 else 0.0
        for amount in range(size):
            multipliers[amount] += step[amount]
    return chance_bound(best)
