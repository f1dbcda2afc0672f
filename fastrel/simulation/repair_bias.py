"""What importance sampling is told of the repair laws: how to find a long repair, and when its final copy begins."""

from collections.abc import Iterable

import numpy as np

from ..laws.distribution import Distribution
from .worst_case import long_time

_MOST_TRIES = 256
_STRETCHES = {1: 0.1, 2: 0.35, 4: 0.35, 8: 0.15, 32: 0.05}
"""The chance that a cycle is taken to last so many repairs."""


def tries_for(repair: Distribution, horizon: float) -> int:
    """From how many draws a long repair is chosen: the more its times vary, the more are needed to find one."""
    mean = float(repair.mean())
    variation = long_time(repair, horizon) / mean - 1 if mean else 0.0  # the variance, over the square of the mean
    return 1 if variation < 0.2 else min(round(2 + 4 * variation), _MOST_TRIES)


def leads_of(repairs: Iterable[Distribution], horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The law of how long before the end the final copy begins, as times and the chance of beginning within each.

    A cycle is under way at the end if it outlasts that lead, so the density follows each repair's survival. A tenth
    is spread over the whole mission, for cycles of many repairs.
    """
    leads = np.append(0, horizon * np.geomspace(1e-20, 1, 400))
    masses = np.zeros(len(leads) - 1)
    for law in dict.fromkeys(repairs):
        for stretch, chance in _STRETCHES.items():
            own = np.diff(leads) * law.tails(leads[:-1] / stretch + 1e-300).p
            masses += chance * own / own.sum() if own.any() else 0.0
    chances = np.append(0, np.cumsum(masses + masses.sum() / 9 * np.diff(leads) / horizon))
    return leads, chances / chances[-1]
