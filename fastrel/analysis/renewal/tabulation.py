"""The logarithms of positive functions of time, as piecewise Chebyshev series in ln t.

An absolute error in a logarithm is a relative one in the function, so a far tail keeps its digits. A panel is halved
until the last two terms of its series are negligible (Trefethen, 2013, "Approximation Theory and Approximation
Practice"). A table's series have the shape (panel, ORDER, function).
"""

from collections.abc import Callable

import numpy as np

from fastrel.errors import LimitError
from fastrel.kernels.renewal.chebyshev import ORDER, Panels, evaluate_panels

NODES = -np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)
TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(NODES, ORDER - 1))
"""Turns the values at the nodes into a series."""

_TOLERANCE = 1e-8
_MOST_PANELS = 5000


def tabulate(
    functions: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, floor: float, steepest: float = np.inf
) -> Panels:
    """Split panels until each is accurate wherever a function is above the floor, and spans no more than `steepest`.

    `functions(times)` has a row for each function. `edges` are the logarithms of times at which to begin.
    """
    starts, stops = edges[:-1], edges[1:]
    done: list[tuple[np.ndarray, np.ndarray]] = []
    while len(starts):
        if len(starts) > _MOST_PANELS or len(done) > 60:
            raise LimitError("a law is too sharp to tabulate. Use simulate.")
        times = np.exp(starts[:, None] + (stops - starts)[:, None] * (1 + NODES) / 2)
        logs = np.log(np.maximum(functions(times.ravel()), 1e-305)).T.reshape(len(starts), ORDER, -1)
        series = TO_SERIES @ logs
        allowed = _TOLERANCE + 100 * floor / np.exp(logs.max(axis=1))  # what was dropped below the floor is noise
        rough = (np.abs(series[:, -2:]).sum(axis=1) > allowed) | (np.ptp(logs, axis=1) > steepest)
        nothing = logs.max(axis=1) < np.log(floor)
        poor = (rough & ~nothing).any(axis=1)
        series = np.where(nothing[:, None], -800 * np.eye(ORDER, 1), series)
        done.append((starts[~poor], series[~poor]))
        middles = (starts[poor] + stops[poor]) / 2
        starts, stops = np.concatenate([starts[poor], middles]), np.concatenate([middles, stops[poor]])
    starts, series = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(starts)
    return Panels(np.append(starts[order], edges[-1]), series[order])


def values_at(table: Panels, logs: np.ndarray, functions: int) -> np.ndarray:
    """The first few functions, at the times with these logarithms."""
    out = np.empty((functions, logs.size))
    evaluate_panels(table, np.ascontiguousarray(logs).ravel(), out)
    return out.reshape(functions, *logs.shape)
