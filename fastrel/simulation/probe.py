"""What importance sampling is told of a model: how many failures an outage needs, and how long a cycle lasts."""

from collections.abc import Iterable

import numpy as np

from ..analysis import lifetimes
from ..model.laws import Distribution
from ..model.layout import Bank, Gate, Layout, Part

_STRETCHES = {1: 0.1, 2: 0.35, 4: 0.35, 8: 0.15, 32: 0.05}
"""The chance that a cycle is taken to last so many repairs."""


def least_failures(layout: Layout) -> int:
    """Roughly, the order of the smallest cut set. A wrong one costs time, and brings no bias."""
    orders: list[int] = []
    for node in layout.nodes:
        inputs = sorted(orders[child] for child in getattr(node, "inputs", ()))
        fatal = len(inputs) - node.need + 1 if isinstance(node, (Gate, Bank)) else 1
        orders.append(1 if isinstance(node, Part) else min(sum(inputs[:fatal]), len(layout.nodes)))
    return orders[layout.top]


def leads_of(repairs: Iterable[Distribution], horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The law of how long before the end the probe begins, as times and the chance of beginning within each.

    A cycle is under way at the end if it outlasts that lead, so the density follows each repair's survival.
    """
    leads = np.append(0, horizon * np.geomspace(1e-20, 1, 400))
    masses = np.zeros(len(leads) - 1)
    for law in dict.fromkeys(repairs):
        for stretch, chance in _STRETCHES.items():
            own = np.diff(leads) * lifetimes.survival(law, leads[:-1] / stretch + 1e-300).p
            masses += chance * own / own.sum() if own.any() else 0.0
    chances = np.append(0, np.cumsum(masses))
    return leads, chances / chances[-1]
