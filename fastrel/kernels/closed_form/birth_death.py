"""A k-out-of-n group of identical units, from the distribution of its number of failed units.

With ρ = q / p for one unit, the chance that i units have failed is in proportion to the weight wᵢ, where

    w₀ = 1,   wᵢ₊₁ = wᵢ · ρ · rᵢ / min(i + 1, crews),

and rᵢ is how many units are ageing while i have failed. For hot spares and ample crews these are the binomial terms.
Otherwise they are the steady state of the birth-death chain. The group works while i is at most its number of spares,
and fails from that last state alone, which gives its failure frequency. Only positive terms are added, so both tails
keep their precision.

Small groups are solved for many units at once, on explicit vectors. Large ones are summed one by one, over only the
terms that matter.
"""

import numpy as np

from ..jit import inline, lean
from ..simd import NARROW, add_product, lesser, load_narrow, over, plus, repeat_like, store, times

NEED, ACTIVE, UNITS, CREWS, IDLE_PACE = range(5)

_BATCH, _BLOCK = 256, 8  # units, and groups: a block's results for one unit fill a cache line
_UP, _DOWN, _RATIO, _P, _Q, _WEIGHTS = 0, _BLOCK, 2 * _BLOCK, 3 * _BLOCK, 3 * _BLOCK + 1, 3 * _BLOCK + 2
"""The rows of the scratch array: three blocks of results, the units' tails, and one group's weights."""
SCRATCH = _WEIGHTS + 1, _BATCH + 8
_POLYNOMIAL_UNITS = 32  # the largest group that counts as small


@inline
def _ageing(failed: float, units: float, active: float, idle_pace: float) -> float:
    """How many units age, counting an idle one as `idle_pace` of a running one."""
    running = min(active, units - failed)
    return running + idle_pace * (units - failed - running)


@inline
def _small(scratch: np.ndarray, row: int, size: int, spare: int, last: int, leaving: float) -> None:
    """Fill one row of each block of results, for a small group and `size` units.

    Multiplied through by p^last, the sums of the weights are polynomials in p and q, which Horner's rule gives. `last`
    is the most units that can fail, and `leaving` is the weight of the flow out of the last working state.
    """
    weights = scratch[_WEIGHTS]
    for m in range(0, size, NARROW):
        p, q = load_narrow(scratch[_P], m), load_narrow(scratch[_Q], m)
        power = up = rest = one = repeat_like(p, 1.0)
        for i in range(spare):
            power = times(power, q)
            up = add_product(times(up, p), weights[i], power)
        store(scratch[_RATIO + row], m, times(power, repeat_like(p, leaving)))
        power = times(power, q)
        down = times(power, repeat_like(p, weights[spare]))
        for i in range(spare + 1, last):
            power, rest = times(power, q), times(rest, p)
            down = add_product(times(down, p), weights[i], power)
        up = times(times(up, p), rest)
        scale = over(one, plus(up, down))
        store(scratch[_UP + row], m, lesser(times(up, scale), one))
        store(scratch[_DOWN + row], m, lesser(times(down, scale), one))
        store(scratch[_RATIO + row], m, times(times(load_narrow(scratch[_RATIO + row], m), rest), scale))


@inline
def _transpose(block: np.ndarray, rows: int, size: int, out: np.ndarray, first: int) -> None:
    """Copy rows into columns. The inner loops have fixed lengths, so that they cost nothing to start."""
    row = 0
    while row + 4 <= rows:
        for m in range(size):
            for i in range(4):
                out[m, np.uint64(first + row + i)] = block[np.uint64(row + i), m]
        row += 4
    for last in range(row, rows):
        for m in range(size):
            out[m, np.uint64(first + last)] = block[np.uint64(last), m]


@lean
def solve_groups(
    p: np.ndarray, q: np.ndarray, groups: np.ndarray, paused: bool, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Solve each group `groups[:, g, c]` for each unit `p[g, m]`, `q[g, m]`, into `out[:, g, m, c]`.

    A group's rows are NEED to IDLE_PACE. The results are the two tails and, if `out` has room, the ratio of the group's
    failure frequency to that of a unit alone. If `paused`, nothing more fails once the group is down. `scratch` holds
    ones, in the shape SCRATCH.
    """
    for g in range(p.shape[0]):
        for start in range(0, p.shape[1], _BATCH):
            works, fails = p[g, start : start + _BATCH], q[g, start : start + _BATCH]
            size = len(works)
            for m in range(size):
                scratch[_P, m], scratch[_Q, m] = works[m], fails[m]
            for c in range(groups.shape[2]):
                row = c % _BLOCK
                up, down, ratio = scratch[_UP + row], scratch[_DOWN + row], scratch[_RATIO + row]
                active, units = groups[ACTIVE, g, c], groups[UNITS, g, c]
                crews, pace = groups[CREWS, g, c], groups[IDLE_PACE, g, c]
                spare = int(units - groups[NEED, g, c])
                last = spare + 1 if paused else int(units)
                if spare < 0:
                    for m in range(size):
                        up[m], down[m], ratio[m] = 0.0, 1.0, 0.0
                elif units > _POLYNOMIAL_UNITS:
                    for m in range(size):
                        up[m], down[m], ratio[m] = _large(works[m], fails[m], spare, last, units, active, crews, pace)
                else:
                    weight = 1.0
                    for i in range(last):
                        weight *= _ageing(i, units, active, pace) / min(i + 1, crews)
                        scratch[_WEIGHTS, i] = weight
                    _small(scratch, row, size, spare, last, scratch[_WEIGHTS, spare] * min(spare + 1, crews))
                if row == _BLOCK - 1 or c == groups.shape[2] - 1:
                    for result in range(out.shape[0]):
                        _transpose(scratch[result * _BLOCK :], row + 1, size, out[result, g, start:], c - row)


@lean
def _large(
    p: float, q: float, spare: int, last: int, units: float, active: float, crews: float, pace: float
) -> tuple[float, float, float]:
    """A large group's three results. The weights are summed outwards from the last working state, and relative to it.

    Each sum stops when its terms vanish, or when it dwarfs the other.
    """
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
