"""A group of identical units, from the weights of its numbers of failed units.

With ρ = q / p for one unit, w₀ = 1 and wᵢ₊₁ = wᵢ · ρ · rᵢ / min(i + 1, crews), where rᵢ is how many units are ageing
while i have failed. For hot spares and ample crews these are the binomial terms; otherwise they are the long run of
the birth-death chain. Only positive terms are added, so both tails keep their precision.
"""

import numpy as np

from .jit import inline, kernel

NEED, ACTIVE, UNITS, CREWS, IDLE_PACE = range(5)

_TILE = 256
_POLYNOMIAL_UNITS = 32


@inline
def _ageing(failed: float, units: float, active: float, idle_pace: float) -> float:
    running = min(active, units - failed)
    return running + idle_pace * (units - failed - running)


@kernel
def weigh_groups(p: np.ndarray, q: np.ndarray, groups: np.ndarray, paused: bool, out: np.ndarray) -> None:
    """Solve each group `groups[:, g, c]` for each unit `p[g, m]`, `q[g, m]`, into `out[:, g, m, c]`.

    The results are the two tails and, if `out` has room, the group's failures for each failure of a unit alone.
    If `paused`, nothing more fails once the group is down.
    """
    scratch = np.empty((4, _TILE))
    power, up, down, edge = scratch[0], scratch[1], scratch[2], scratch[3]
    columns = np.uint64(groups.shape[2])
    for g in range(p.shape[0]):
        for start in range(0, p.shape[1], _TILE):
            works, fails = p[g, start : start + _TILE], q[g, start : start + _TILE]
            size = len(works)
            for c in range(groups.shape[2]):
                active, units = groups[ACTIVE, g, c], groups[UNITS, g, c]
                crews, pace = groups[CREWS, g, c], groups[IDLE_PACE, g, c]
                spare = int(units - groups[NEED, g, c])
                last = spare + 1 if paused else int(units)
                if spare < 0:
                    for m in range(size):
                        up[m], down[m], edge[m] = 0.0, 1.0, 0.0
                elif units > _POLYNOMIAL_UNITS:
                    for m in range(size):
                        up[m], down[m], edge[m] = _walk(works[m], fails[m], spare, last, units, active, crews, pace)
                else:
                    # Multiplied through by p^last, the sums are polynomials in p and q. Horner's rule runs over a
                    # tile of units at a time, so that it vectorises.
                    weight = 1.0
                    for m in range(size):
                        power[m], up[m] = 1.0, 1.0
                    for i in range(spare):
                        weight *= _ageing(i, units, active, pace) / min(i + 1, crews)
                        for m in range(size):
                            power[m] *= fails[m]
                            up[m] = up[m] * works[m] + weight * power[m]
                    leaving = weight * _ageing(spare, units, active, pace)
                    weight = leaving / min(spare + 1, crews)
                    for m in range(size):
                        edge[m] = leaving * power[m]
                        power[m] *= fails[m]
                        up[m] *= works[m]
                        down[m] = weight * power[m]
                    for i in range(spare + 1, last):
                        weight *= _ageing(i, units, active, pace) / min(i + 1, crews)
                        for m in range(size):
                            power[m] *= fails[m]
                            up[m] *= works[m]
                            edge[m] *= works[m]
                            down[m] = down[m] * works[m] + weight * power[m]
                    for m in range(size):
                        scale = 1.0 / (up[m] + down[m])
                        up[m], down[m], edge[m] = min(up[m] * scale, 1.0), min(down[m] * scale, 1.0), edge[m] * scale
                for result in range(out.shape[0]):
                    source, target = scratch[result + 1], out[result, g].reshape(-1)[start * groups.shape[2] + c :]
                    for m in range(size):
                        target[np.uint64(m) * columns] = source[m]


@kernel
def _walk(
    p: float, q: float, spare: int, last: int, units: float, active: float, crews: float, pace: float
) -> tuple[float, float, float]:
    """Sum outwards from the last working state, each way until the terms vanish or dwarf the other side."""
    if p == 0:
        return 0.0, 1.0, 0.0
    odds = q / p
    up, weight = 1.0, 1.0
    for i in range(spare, 0, -1):
        weight *= min(i, crews) / (odds * _ageing(i - 1, units, active, pace))
        up += weight
        if up > 1e305:
            return 1.0, 0.0, 0.0
        if weight < 1e-20 * up:
            break
    down, weight = 0.0, 1.0
    for i in range(spare, last):
        weight *= odds * _ageing(i, units, active, pace) / min(i + 1, crews)
        down += weight
        if down > 1e305:
            return 0.0, 1.0, 0.0
        if weight <= 1e-20 * down:
            break
    return up / (up + down), down / (up + down), _ageing(spare, units, active, pace) / (up + down) / p
