"""The hours that a Markov chain spends in each state, and its shares of the long run, without subtraction.

The communicating classes are solved one at a time, in an order in which each leads only to later ones. With e the
chances of entering a class at each of its states, and Q the generator within it, the mean hours h there satisfy

    h · (−Q) = e.

What leaves the class enters later ones. A class that is never left has π · Q = 0 instead, and shares out the chance of
reaching it. Elimination takes each pivot as a sum of the other rates, so even the smallest results keep their relative
precision. Gauss-Seidel sweeps serve a class that is too large for it.

Sources: Grassmann, Taksar and Heyman (1985), "Regenerative analysis and steady state distributions for Markov chains";
Tarjan (1972), "Depth-first search and linear graph algorithms", for the classes.
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel
from .uniformisation import Chain


class Classes(NamedTuple):
    """Class c is `order[bounds[c]:bounds[c + 1]]`, and leads only to later ones. `place` inverts `order`."""

    order: np.ndarray
    place: np.ndarray
    bounds: np.ndarray


ENTRIES, HOURS, SHARE = range(3)
"""The rows of `sums[3, place in the order]`: the chance of entering the state's class there; the mean hours there, if
the class is left in the end; and its share of the long run, if not."""


@kernel
def label_classes(starts: np.ndarray, targets: np.ndarray, labels: np.ndarray) -> None:
    """Tarjan's search from state 0. Labels begin as 0 and end negative; a class leads only to higher labels."""
    size = len(labels)
    seen, low, edge = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    path, unlabelled = np.zeros(size, np.int64), np.zeros(size, np.int64)
    depth = waiting = visits = label = 0
    while depth >= 0:
        state = path[depth]
        if seen[state] == 0:
            visits += 1
            seen[state], low[state], edge[state], unlabelled[waiting] = visits, visits, starts[state], state
            waiting += 1
        if edge[state] < starts[state + 1]:
            target = targets[edge[state]]
            if seen[target] == 0:
                depth += 1
                path[depth] = target
                continue
            if labels[target] == 0:
                low[state] = min(low[state], low[target])
            edge[state] += 1
        else:
            if low[state] == seen[state]:
                label -= 1
                while labels[state] == 0:
                    waiting -= 1
                    labels[unlabelled[waiting]] = label
            depth -= 1


@kernel
def bandwidth(chain: Chain, classes: Classes, number: int) -> int:
    """The bandwidth of a class: its longest move within itself, in places."""
    starts, targets = chain.starts, chain.targets
    order, place, bounds = classes
    band = 0
    for i in range(bounds[number], bounds[number + 1]):
        for j in range(starts[order[i]], starts[order[i] + 1]):
            if place[targets[j]] < bounds[number + 1]:
                band = max(band, abs(place[targets[j]] - i))
    return band


@kernel
def record_class(chain: Chain, classes: Classes, number: int, weights: np.ndarray, sums: np.ndarray) -> None:
    """Scale `weights`, which is in proportion to the hours in a class, and pass on what leaves the class."""
    starts, targets, rates = chain.starts, chain.targets, chain.rates
    order, place, bounds = classes
    first, end = bounds[number], bounds[number + 1]
    entering = leaving = total = 0.0
    closed = True
    for i in range(first, end):
        entering += sums[ENTRIES, i]
        total += weights[i - first]
        for j in range(starts[order[i]], starts[order[i] + 1]):
            if place[targets[j]] >= end:
                leaving += weights[i - first] * rates[j]
                closed = False
    for i in range(first, end if entering > 0 else first):
        if closed or leaving < 1e-305 * total:
            sums[SHARE, i] = entering * weights[i - first] / total
            continue
        sums[HOURS, i] = entering * (weights[i - first] / leaving)
        for j in range(starts[order[i]], starts[order[i] + 1]):
            if place[targets[j]] >= end:
                sums[ENTRIES, place[targets[j]]] += sums[HOURS, i] * rates[j]


@kernel
def eliminate(chain: Chain, classes: Classes, number: int, band: int, sums: np.ndarray) -> None:
    """Solve a class by the elimination of Grassmann, Taksar and Heyman, from its last state to its first."""
    starts, targets, rates = chain.starts, chain.targets, chain.rates
    order, place, bounds = classes
    first, size = bounds[number], bounds[number + 1] - bounds[number]
    # The rate from i to j is at i * stride + j: rows overlap where the band leaves them empty.
    stride = min(2 * band, size)
    matrix = np.zeros(size * (stride + 1))
    exits, entries, totals, weights = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        entries[i] = sums[ENTRIES, first + i]
        for j in range(starts[order[first + i]], starts[order[first + i] + 1]):
            if place[targets[j]] < first + size:
                matrix[i * stride + place[targets[j]] - first] += rates[j]
            else:
                exits[i] += rates[j]
    for k in range(size - 1, 0, -1):
        low = max(k - band, 0)
        row = matrix[k * stride + low : k * stride + k]
        total = exits[k]
        for j in range(len(row)):
            total += row[j]
        totals[k] = total = max(total, 1e-200)
        for j in range(len(row)):
            row[j] /= total
            entries[low + j] += entries[k] * row[j]
        for i in range(low, k):
            rate = matrix[i * stride + k]
            if rate > 0:
                exits[i] += rate * (exits[k] / total)
                into = matrix[i * stride + low : i * stride + k]
                for j in range(len(row)):
                    into[j] += rate * row[j]
    # In proportion to the hours, but finite even where the class is never left.
    scale = exits[0] / entries[0] if entries[0] > 0 else 0.0
    weights[0] = 1.0
    for k in range(1, size):
        arriving = entries[k] * scale
        for i in range(max(k - band, 0), k):
            arriving += weights[i] * matrix[i * stride + k]
        weights[k] = arriving / totals[k]
        if weights[k] > 1e50:
            shrink = 1 / weights[k]
            scale *= shrink
            for i in range(k + 1):
                weights[i] *= shrink
    record_class(chain, classes, number, weights, sums)


@kernel
def eliminate_small(chain: Chain, classes: Classes, number: int, work: int, sums: np.ndarray) -> int:
    """Solve classes from this one on within about `work` operations, and give the first that is left."""
    while number < len(classes.bounds) - 1:
        band = bandwidth(chain, classes, number)
        work -= (classes.bounds[number + 1] - classes.bounds[number]) * (band + 1) ** 2
        if work < 0:
            break
        eliminate(chain, classes, number, band, sums)
        number += 1
    return number


@kernel
def gauss_seidel(chain: Chain, classes: Classes, number: int, sweeps: int, vectors: np.ndarray) -> None:
    """Gauss-Seidel sweeps over a class that starts afresh whenever it is left.

    The rows of `vectors[3, state of the class]` are the shares in which the class is entered, the flow that waits at
    each state, and the hours that result.
    """
    starts, targets, rates = chain.starts, chain.targets, chain.rates
    order, place, bounds = classes
    first, size = bounds[number], bounds[number + 1] - bounds[number]
    entries, waiting, weights = vectors[0], vectors[1], vectors[2]
    for _ in range(sweeps):
        left = 0.0
        for i in range(size):
            state = order[first + i]
            total = 0.0
            for j in range(starts[state], starts[state + 1]):
                total += rates[j]
            # Some flow stays behind, so that the sweeps cannot cycle.
            hours = 0.9 * waiting[i] / total if waiting[i] > 1e-280 else 0.0
            weights[i] = hours
            waiting[i] = 0.1 * waiting[i] if hours > 0 else 0.0
            for j in range(starts[state], starts[state + 1]):
                target = place[targets[j]] - first
                if target < size:
                    waiting[target] += hours * rates[j]
                else:
                    left += hours * rates[j]
        for i in range(size):
            waiting[i] += left * entries[i]
