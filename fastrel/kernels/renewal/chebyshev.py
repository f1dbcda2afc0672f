"""Functions of time held as piecewise Chebyshev series in log t, and their convolution with a law.

The axis of log t is cut into panels. Within one, mapped onto −1 ≤ x ≤ 1, a function is Σ cₖ · Tₖ(x) for k below ORDER.
The convolution

    ∫ φ(t − x) dF(x), over 0 ≤ x < t,

is a sum over the law's atoms, and a Gauss-Legendre rule for its density on each piece that lies within one panel of
both φ and the density. It is linear in the terms of φ. So the share of a panel that is not yet known is given as a
weight for each term, from which the renewal equation solves for that panel.

Source, for summing a series: Clenshaw (1955), "A note on the summation of Chebyshev series".
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import inline, lean

ORDER = 12
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(10)


class Panels(NamedTuple):
    """`series[i, k, f]` is term k of function f, between the logarithms `edges[i]` and `edges[i + 1]`."""

    edges: np.ndarray
    series: np.ndarray


class Measure(NamedTuple):
    """A law, as what it integrates by: a table of ln(t · density), and the times and `masses` of its `atoms`."""

    density: Panels
    atoms: np.ndarray
    masses: np.ndarray


@inline
def _panel_of(edges: np.ndarray, at: float) -> int:
    low, high = 0, len(edges) - 2
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if edges[middle] <= at else (low, middle - 1)
    return low


@inline
def _within(edges: np.ndarray, panel: int, at: float) -> float:
    """A logarithm of time as a place in its panel, from −1 to 1."""
    return min(max(2 * (at - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1, -1.0), 1.0)


@inline
def _value(table: Panels, panel: int, function: int, at: float) -> float:
    """One function at one logarithm of time, by Clenshaw's recurrence."""
    x, later, last = _within(table.edges, panel, at), 0.0, 0.0
    for k in range(ORDER - 1, 0, -1):
        later, last = table.series[panel, k, function] + 2 * x * later - last, later
    return table.series[panel, 0, function] + x * later - last


@lean
def evaluate_panels(table: Panels, logs: np.ndarray, out: np.ndarray) -> None:
    """Fill `out[function, i]` at `logs[i]`, for as many functions as it has rows. They are constant beyond the ends."""
    for i in range(len(logs)):
        panel = _panel_of(table.edges, logs[i])
        for function in range(len(out)):
            out[function, i] = _value(table, panel, function, logs[i])


@inline
def _add_terms(sums: np.ndarray, x: float, weight: float) -> None:
    """Add weight · Tₖ(x) to each `sums[k]`."""
    term, before = weight, weight * x
    for k in range(ORDER):
        sums[k] += term
        term, before = 2 * x * term - before, term


@lean
def convolve(table: Panels, law: Measure, times: np.ndarray, known: np.ndarray, weights: np.ndarray) -> int:
    """∫ φ(t − x) dF(x) at each time, for each function φ of a table whose last panel is not yet known.

    The other panels add to `known[i, function]`, whose extra last column gets the law's whole weight. `weights[i, k]`
    gets what term k of the last panel would add, and has one more row to work in. The result is the number of points
    that were looked at, as a measure of the work.
    """
    edges, own, last, sums = table.edges, law.density.edges, len(table.edges) - 2, weights[len(times)]
    points = len(times) * len(law.atoms)
    for i in range(len(times)):
        t = times[i]
        for atom in range(len(law.atoms)):
            if law.atoms[atom] < t:
                at = math.log(t - law.atoms[atom])
                panel = _panel_of(edges, at)
                known[i, -1] += law.masses[atom]
                if panel == last:
                    _add_terms(weights[i], _within(edges, panel, at), law.masses[atom])
                for function in range(table.series.shape[2] if panel < last else 0):
                    known[i, function] += law.masses[atom] * _value(table, panel, function, at)
        # Each half runs over the logarithm of its smaller time, x and then t − x, and is cut at the edges of both.
        for half in range(1 + (own[-1] > math.log(t / 2)) if len(own) else 0):
            near, far = (edges, own) if half else (own, edges)
            low, end = (edges[0] - 14 if half else own[0]), math.log(t / 2)
            inner, outer = -1 if half else 0, len(far) - 2
            while low < end and inner < len(near) - 1 and outer >= -1:
                turn = math.log(max(t - math.exp(far[outer]), 1e-320)) if outer >= 0 else np.inf
                high = min(near[inner + 1], turn, end)
                panel, piece = (max(inner, 0), outer) if half else (max(outer, 0), inner)
                if high > low and piece >= 0:
                    if half and outer == len(own) - 2:  # the law may end before t
                        low = min(max(low, math.log(max(t - math.exp(own[-1]), 1e-320))), high)
                    sums[:] = 0.0
                    for node in range(len(_GAUSS_NODES) if high > low else 0):
                        small = low + (high - low) * (1 + _GAUSS_NODES[node]) / 2
                        ratio = math.exp(small) / (t - math.exp(small))
                        large = small - math.log(ratio)
                        weight = math.exp(_value(law.density, piece, 0, large if half else small))
                        weight *= _GAUSS_WEIGHTS[node] * (high - low) / 2 * (ratio if half else 1.0)
                        _add_terms(sums, _within(edges, panel, small if half else large), weight)
                    known[i, -1], points = known[i, -1] + sums[0], points + len(_GAUSS_NODES)
                    for k in range(ORDER):
                        weights[i, k] += sums[k] * (panel == last)
                        for function in range(table.series.shape[2] if panel < last else 0):
                            known[i, function] += sums[k] * table.series[panel, k, function]
                low = max(low, high)
                if near[inner + 1] <= turn:
                    inner += 1
                else:
                    outer -= 1
    return points
