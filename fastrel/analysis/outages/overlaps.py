"""How long several like units stay down together, for any law of repair. Times are in mean repairs.

When a repair begins while i − 1 others are under way, the first of them ends after more than u with the chance

    Sᵢ(u) = P(R > u) · D(u)ⁱ⁻¹,   where D(u) = ∫ P(R > v) dv, over v > u.

Its mean is 1 / i whatever the law, so the *pace* at which such a spell ends is i. Units that wait for one of c crews
are taken to queue for one server whose times have the tail S_c, which is exact for one crew or for exponential repairs.
"""

import functools
import itertools

import numpy as np

from fastrel.arrays import Numbers

from .parts import Repairs

_HEAVIEST = 4.0  # failures in the time that the crews take for one repair, past which the queue only grows
_gauss = functools.cache(np.polynomial.legendre.leggauss)


class Overlaps:
    """A rule for integrals over u, whose nodes lie along a first axis."""

    def __init__(self, repairs: Repairs) -> None:
        hours = repairs.hours / repairs.mean
        nodes, rule = (each.reshape(-1, *[1] * hours.ndim) for each in _gauss(max(2, 12 // len(hours))))
        widths, lasting = np.diff(hours, axis=0, prepend=0.0), np.cumsum(repairs.chances[::-1], axis=0)[::-1]
        later, rest = np.cumsum((lasting * widths)[::-1], axis=0)[::-1] - lasting * widths, widths * (1 - nodes) / 2
        self._times, self._weights, self._others = (
            each.reshape(-1, *hours.shape[1:])
            for each in (hours - rest, rule / 2 * widths * lasting, np.maximum(later + lasting * rest, 1e-300))
        )

    def variations(self, most: int) -> list[Numbers]:
        """For 0 to `most` repairs under way, the square of the spell's coefficient of variation."""
        found: list[Numbers] = [1.0]
        weights = self._weights
        for _ in range(most):
            mean = np.maximum(weights.sum(axis=0), 1e-100)
            found.append(2 * (weights * self._times).sum(axis=0) / mean**2 - 1)
            weights = weights * self._others
        return found

    @np.errstate(over="ignore")
    def queued_paces(self, crews: int, most: int, load: Numbers) -> list[Numbers]:
        """For `crews` to `most` failed units, the paces that give a birth-death process the law of that queue.

        `load` is the rate a of failures. With aᵏ⁺¹ Bₖ the chance of more than k in one spell, and aᵏ pₖ the weight of
        c − 1 + k failed units, as many steps cross each level upwards as downwards:

            (1 − a B₀) pₖ₊₁ = Bₖ + a Σ pⱼ Bₖ₊₁₋ⱼ, over 1 ≤ j ≤ k.
        """
        load = np.minimum(load, _HEAVIEST * crews)
        term = self._weights * self._others ** (crews - 1) * np.exp(-load * self._times)
        more, weights = list[np.ndarray](), [np.ones(())]
        for k in range(most - crews + 1):
            more.append(np.clip((term := term * (self._times / k) if k else term).sum(axis=0), 1e-140, 1e140))
            crossing = more[k] + load * sum(weights[j] * more[k + 1 - j] for j in range(1, k + 1))
            weights.append(np.minimum(crossing / np.maximum(1 - load * more[0], 1e-2), 1e150))
        return [fewer / one_more for fewer, one_more in itertools.pairwise(weights)]
