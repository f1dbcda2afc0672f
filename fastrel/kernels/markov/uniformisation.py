"""A Markov chain over time, as a Poisson mixture of the steps of a discrete chain (Jensen's method).

Every term is positive, so small probabilities keep their relative precision.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel

UP, DOWN, FREQUENCY, FAILED = range(4)
"""The columns of a reward: working, not working, system failures per hour, and the number of failed parts."""

_FLUSH = 1e-290  # below this, products would be subnormal and slow
_NEGLIGIBLE = 1e-250
_SETTLED = 1e-11
_SLACK = 1.125  # leaves every state a chance to stay put, so that the steps cannot oscillate


class Chain(NamedTuple):
    """State i moves to `targets[j]` at `rates[j]` for j in `starts[i]:starts[i + 1]`. It begins in state 0.

    If `absorbing`, no down state is ever left.
    """

    starts: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    up: np.ndarray
    failed: np.ndarray
    absorbing: bool


PACE, STEPS, CHECK, SETTLED_AT, DECAY, CLOSED_FROM = range(6)
"""A walk's progress: steps per hour; steps made; the next step to test for a settled shape; the step that passed, or
0; the share of the working mass lost in each later step; and the mean step count past which no sum is needed."""

LEAVING, FAILING, NOW, EARLIER = range(4)
"""A walk's vectors: each state's total rate, and its rate of system failure; the chances now, and at the last test."""


@kernel
def begin_walk(chain: Chain, vectors: np.ndarray, progress: np.ndarray) -> None:
    """Fill zeroed arrays with the walk before its first step."""
    starts, targets, rates, up, _, _ = chain
    fastest = 0.0
    for i in range(len(up)):
        for j in range(starts[i], starts[i + 1]):
            vectors[LEAVING, i] += rates[j]
            if up[i] and not up[targets[j]]:
                vectors[FAILING, i] += rates[j]
        fastest = max(fastest, vectors[LEAVING, i])
    vectors[NOW, 0] = 1.0
    progress[PACE] = _SLACK * fastest if fastest > 0 else 1.0
    progress[CLOSED_FROM] = np.inf


@kernel
def steps_needed(mean: float) -> float:
    """More steps than a Poisson count of this mean reaches with a chance that a float can hold."""
    return mean + 38 * math.sqrt(mean) + 200


@kernel
def walk(chain: Chain, vectors: np.ndarray, progress: np.ndarray, series: np.ndarray) -> int:
    """Write the rewards of further steps to `series`. Gives their number, which is short if no more can be needed."""
    starts, targets, rates, up, failed, absorbing = chain
    leaving, failing, now, earlier = vectors[LEAVING], vectors[FAILING], vectors[NOW], vectors[EARLIER]
    step = 1 / progress[PACE]
    later = np.zeros(len(up))
    made = 0
    while made < len(series) and progress[SETTLED_AT] == 0:
        p = q = frequency = parts = 0.0
        for i in range(len(up)):
            mass = now[i]
            if mass > _FLUSH:
                if up[i]:
                    p += mass
                else:
                    q += mass
                frequency += mass * failing[i]
                parts += mass * failed[i]
                later[i] += mass * (1 - leaving[i] * step)
                mass *= step
                for j in range(starts[i], starts[i + 1]):
                    later[targets[j]] += mass * rates[j]
        scale = 1 / (p + q)
        series[made, UP], series[made, DOWN] = p * scale, q * scale
        series[made, FREQUENCY], series[made, FAILED] = frequency * scale, parts * scale
        made += 1
        count = progress[STEPS]
        progress[STEPS] += 1
        if count == progress[CHECK]:
            # Settled means that no state's share, however small, has moved over the last fifth of the walk.
            progress[CHECK] += max(8.0, count // 4)
            total = max(p, _FLUSH) if absorbing else p + q
            settled = count > 0
            for i in range(len(up)):
                if up[i] or not absorbing:
                    if abs(now[i] - earlier[i] * total) > _SETTLED * now[i] + _NEGLIGIBLE:
                        settled = False
                    earlier[i] = now[i] / total
            if settled:
                progress[SETTLED_AT] = count
                progress[DECAY] = frequency * step / total if absorbing else 0.0
                progress[CLOSED_FROM] = (steps_needed(count) + 600) / (1 - progress[DECAY])
                for column in range(4):
                    progress[CLOSED_FROM + 1 + column] = series[made - 1, column]
        for i in range(len(up)):
            now[i], later[i] = later[i], 0.0
    last, decay = progress[CLOSED_FROM + 1 :], progress[DECAY]
    enough = steps_needed(progress[CLOSED_FROM]) + 1
    while made < len(series) and progress[STEPS] < enough:
        lost = decay * last[UP] if last[UP] > _FLUSH else 0.0
        last[FREQUENCY] -= decay * last[FREQUENCY] if lost > 0 else 0.0
        last[UP] -= lost
        last[DOWN] += lost
        for column in range(4):
            series[made, column] = last[column]
        made += 1
        progress[STEPS] += 1
    return made


PROGRESS_SIZE = CLOSED_FROM + 5
"""The rewards of the latest step of a settled walk follow the named entries."""


@kernel
def mix_steps(series: np.ndarray, progress: np.ndarray, times: np.ndarray, rewards: np.ndarray) -> None:
    """Fill `rewards[:, i]` for `times[i]`. The series must reach as far as each time needs."""
    pace, decay, settled_at = progress[PACE], progress[DECAY], int(progress[SETTLED_AT])
    for i in range(len(times)):
        mean = pace * times[i]
        if mean > progress[CLOSED_FROM]:
            hazard = decay * mean + settled_at * math.log1p(-decay) if decay > 0 else 0.0
            kept = math.exp(-hazard)
            p, frequency = series[settled_at, UP] * kept, series[settled_at, FREQUENCY] * kept
            q = series[settled_at, DOWN] - series[settled_at, UP] * math.expm1(-hazard)
            parts = series[settled_at, FAILED]
        else:
            # Outwards from the likeliest count, until a weight is too small to move even the smallest reward.
            p = q = frequency = parts = 0.0
            mode, end = int(mean), int(steps_needed(mean))
            for way in (1, -1):
                k, weight = (mode, 1.0) if way == 1 else (mode - 1, mode / mean)
                while 0 <= k < end and weight > max(1e-15 * min(p, q, frequency / pace), _FLUSH):
                    p += weight * series[k, UP]
                    q += weight * series[k, DOWN]
                    frequency += weight * series[k, FREQUENCY]
                    parts += weight * series[k, FAILED]
                    weight *= mean / (k + 1) if way == 1 else k / mean
                    k += way
        scale = 1 / (p + q)
        rewards[UP, i], rewards[DOWN, i] = p * scale, q * scale
        rewards[FREQUENCY, i], rewards[FAILED, i] = frequency * scale, parts * scale
