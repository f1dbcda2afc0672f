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
from ..simd import (
    NARROW,
    SHORT,
    add_product,
    lesser,
    load_narrow,
    load_short,
    over,
    plus,
    repeat_like,
    store,
    store_columns,
    times,
    times_plus,
)

NEED, ACTIVE, UNITS, CREWS, IDLE_PACE = range(5)
UP, DOWN, RATIO = range(3)
"""The results: the two tails, and the ratio of the group's failure frequency to that of a unit alone."""

_BATCH, _BLOCK = 256, 8  # units, and groups: a block's results for one unit fill a cache line
_P, _Q, _ODDS, _WEIGHTS = range(3 * _BLOCK, 3 * _BLOCK + 4)
"""The rows of the scratch array, after a block for each result: the units' tails and odds, and a group's weights."""
SCRATCH = _WEIGHTS + 1, _BATCH + 8
_POLYNOMIAL_UNITS = 32  # the largest group that counts as small
_LONGEST_ODDS = 1e8  # whose powers cannot overflow in a small group


@inline
def _ageing(failed: float, units: float, active: float, idle_pace: float) -> float:
    """How many units age, counting an idle one as `idle_pace` of a running one."""
    running = min(active, units - failed)
    return running + idle_pace * (units - failed - running)


@inline
def _in_odds(
    scratch: np.ndarray, row: int, size: int, spare: int, last: int, leaving: float, wanted: tuple[int, int]
) -> None:
    """Fill one row of each block of results, for a small group and `size` units. `wanted` is a range of results.

    The sums of the weights are polynomials in the odds, which Horner's rule gives. `last` is the most units that can
    fail, and `leaving` is the weight of the flow out of the last working state.
    """
    weights = scratch[_WEIGHTS]
    for m in range(0, size, NARROW):
        odds = load_narrow(scratch[_ODDS], m)
        down = repeat_like(odds, weights[np.uint64(last)])
        for i in range(last - 1, spare, -1):
            down = times_plus(down, odds, weights[np.uint64(i)])
        power, up = repeat_like(odds, 1.0), repeat_like(odds, weights[np.uint64(spare)])
        for i in range(spare - 1, -1, -1):
            power, up = times(power, odds), times_plus(up, odds, weights[np.uint64(i)])
        down = times(times(down, odds), power)
        scale = over(repeat_like(odds, 1.0), plus(up, down))
        if wanted[0] == UP:
            store(scratch[UP * _BLOCK + row], m, lesser(times(up, scale), repeat_like(odds, 1.0)))
        store(scratch[DOWN * _BLOCK + row], m, lesser(times(down, scale), repeat_like(odds, 1.0)))
        if wanted[1] > RATIO:
            per_chance = times_plus(odds, repeat_like(odds, leaving), leaving)  # 1 / p is 1 + the odds
            store(scratch[RATIO * _BLOCK + row], m, times(times(power, scale), per_chance))


@inline
def _in_tails(scratch: np.ndarray, row: int, size: int, spare: int, last: int, leaving: float) -> None:
    """The same for long odds or few units. Multiplied through by p^last, the sums are polynomials in p and q."""
    weights = scratch[_WEIGHTS]
    for m in range(0, size, NARROW):
        p, q = load_narrow(scratch[_P], m), load_narrow(scratch[_Q], m)
        power = up = rest = one = repeat_like(p, 1.0)
        for i in range(1, spare + 1):
            power = times(power, q)
            up = add_product(times(up, p), weights[i], power)
        ratio = times(power, repeat_like(p, leaving))
        power = times(power, q)
        down = times(power, repeat_like(p, weights[spare + 1]))
        for i in range(spare + 2, last + 1):
            power, rest = times(power, q), times(rest, p)
            down = add_product(times(down, p), weights[i], power)
        up = times(times(up, p), rest)
        scale = over(one, plus(up, down))
        store(scratch[UP * _BLOCK + row], m, lesser(times(up, scale), one))
        store(scratch[DOWN * _BLOCK + row], m, lesser(times(down, scale), one))
        store(scratch[RATIO * _BLOCK + row], m, times(times(ratio, rest), scale))


@inline
def _transpose(block: np.ndarray, rows: int, size: int, out: np.ndarray, count: int) -> None:
    """Copy so many rows of a block to `out[unit · count + row]`."""
    whole = size - size % SHORT if rows >= 4 else 0
    for m in range(0, whole, SHORT):
        for quarter in range(0, rows, 4):
            row = min(quarter, rows - 4)
            a, b = load_short(block[row], m), load_short(block[row + 1], m)
            c, d = load_short(block[row + 2], m), load_short(block[row + 3], m)
            store_columns(out, row + m * count, count, a, b, c, d)
    for row in range(rows):
        for m in range(whole, size):
            out[np.uint64(row + m * count)] = block[row, np.uint64(m)]


@inline
def _copy_runs(block: np.ndarray, rows: int, start: int, size: int, out: np.ndarray, count: int, run: int) -> None:
    """Copy so many rows of a block, whose first unit is `start`, to `out` viewed as [unit // run, row, unit % run]."""
    m, place, left = 0, start // run * run * count + start % run, run - start % run
    while m < size:
        length = min(left, size - m)
        for row in range(rows):
            source, target = block[row], place + row * run
            if length < SHORT:
                for i in range(length):
                    out[np.uint64(target + i)] = source[np.uint64(m + i)]
            else:
                for i in range(0, length, SHORT):
                    at = min(i, length - SHORT)
                    store(out, target + at, load_short(source, m + at))
        m, place, left = m + length, place + length + (count - 1) * run, run


@lean
def solve_groups(
    p: np.ndarray,
    q: np.ndarray,
    groups: np.ndarray,
    paused: bool,
    run: int,
    first: int,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Solve each group `groups[:, g, c]` for each unit `p[g, m]`, `q[g, m]`.

    A group's rows are NEED to IDLE_PACE. If `paused`, nothing more fails once the group is down. `out[:, g]` takes as
    many results as it has room for, from the `first` on. Each is flat, in the order [m // run, c, m % run]. `scratch`
    holds ones, in the shape SCRATCH.
    """
    count = groups.shape[2]
    for g in range(p.shape[0]):
        for start in range(0, p.shape[1], _BATCH):
            works, fails = p[g, start : start + _BATCH], q[g, start : start + _BATCH]
            size, long_odds = len(works), 0
            for m in range(size):
                scratch[_P, m], scratch[_Q, m], scratch[_ODDS, m] = works[m], fails[m], fails[m] / works[m]
                long_odds += not fails[m] < _LONGEST_ODDS * works[m]
            for c in range(count):
                row = c % _BLOCK
                up, down, ratio = (
                    scratch[UP * _BLOCK + row],
                    scratch[DOWN * _BLOCK + row],
                    scratch[RATIO * _BLOCK + row],
                )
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
                        scratch[_WEIGHTS, i + 1] = weight
                    leaving = scratch[_WEIGHTS, spare + 1] * min(spare + 1, crews)
                    if long_odds or size < NARROW:
                        _in_tails(scratch, row, size, spare, last, leaving)
                    else:
                        _in_odds(scratch, row, size, spare, last, leaving, (first, first + len(out)))
                if row == _BLOCK - 1 or c == count - 1:
                    for result in range(len(out)):
                        block, rest = scratch[(first + result) * _BLOCK :], out[result, g, (c - row) * run :]
                        if run == 1:
                            _transpose(block, row + 1, size, rest[start * count :], count)
                        else:
                            _copy_runs(block, row + 1, start, size, rest, count, run)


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
