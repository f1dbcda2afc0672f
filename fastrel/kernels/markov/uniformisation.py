"""A Markov chain over time, as a Poisson mixture of the steps of a discrete chain (uniformisation).

With Q the generator and Λ a rate above that of leaving any state, P = I + Q / Λ is a matrix of probabilities, and

    π(t) = Σₖ e^(−Λt) · (Λt)ᵏ / k! · π(0) · Pᵏ.

Every term is positive, so small probabilities keep their relative precision. Only four sums over the states, the
rewards, are kept of each step, in an array [step, 4].

The chain has settled when the states' shares stop changing; in an absorbing chain, their shares of what still works.
From then on each step loses the same share of that, so later steps need no matrix, and late times have a closed form.

Source: Jensen (1953), "Markoff chains as an aid in the study of Markoff processes".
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
    """State i moves to `targets[j]` at `rates[j]`, for j in `starts[i]:starts[i + 1]`. The chain begins in state 0.

    `up[i]` says that the system works in state i, and `failed[i]` is its number of failed parts. If `absorbing`, no
    down state is ever left.
    """

    starts: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    up: np.ndarray
    failed: np.ndarray
    absorbing: bool


RATE, STEPS, CHECK, SETTLED_AT, DECAY, CLOSED_FROM = range(6)
"""The entries of `status`: Λ; the steps made; the next step at which to test for having settled; the step that passed,
or 0; the share of the working mass lost in each later step; and the mean count of steps past which no sum is needed."""
STATUS_SIZE = CLOSED_FROM + 5
"""Once the chain has settled, the rewards of the latest step follow those entries."""

LEAVING, FAILING, NOW, EARLIER = range(4)
"""The rows of `vectors[4, state]`: the total rate, the rate of system failure, the chance now, and that last tested."""


@kernel
def begin(chain: Chain, vectors: np.ndarray, status: np.ndarray) -> None:
    """Fill zeroed arrays with what holds before the first step."""
    starts, targets, rates, up, _, _ = chain
    fastest = 0.0
    for i in range(len(up)):
        for j in range(starts[i], starts[i + 1]):
            vectors[LEAVING, i] += rates[j]
            if up[i] and not up[targets[j]]:
                vectors[FAILING, i] += rates[j]
        fastest = max(fastest, vectors[LEAVING, i])
    vectors[NOW, 0] = 1.0
    status[RATE] = _SLACK * fastest if fastest > 0 else 1.0
    status[CLOSED_FROM] = np.inf


@kernel
def steps_needed(mean: float) -> float:
    """More steps than a Poisson count of this mean reaches with a chance that a float can hold."""
    return mean + 38 * math.sqrt(mean) + 200


@kernel
def iterate(chain: Chain, vectors: np.ndarray, status: np.ndarray, series: np.ndarray) -> int:
    """Write the rewards of further steps to `series`. Gives their number, which is short if no more can be needed."""
    starts, targets, rates, up, failed, absorbing = chain
    leaving, failing, now, earlier = vectors[LEAVING], vectors[FAILING], vectors[NOW], vectors[EARLIER]
    step = 1 / status[RATE]
    later = np.zeros(len(up))
    made = 0
    while made < len(series) and status[SETTLED_AT] == 0:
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
                for j in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):  # unsigned, so as to need no wrapping
                    later[targets[j]] += mass * rates[j]
        scale = 1 / (p + q)
        series[made, UP], series[made, DOWN] = p * scale, q * scale
        series[made, FREQUENCY], series[made, FAILED] = frequency * scale, parts * scale
        made += 1
        count = status[STEPS]
        status[STEPS] += 1
        if count == status[CHECK]:
            # Settled means that no state's share, however small, has moved over the last fifth of the steps.
            status[CHECK] += max(8.0, count // 4)
            total = max(p, _FLUSH) if absorbing else p + q
            settled = count > 0
            for i in range(len(up)):
                if up[i] or not absorbing:
                    if abs(now[i] - earlier[i] * total) > _SETTLED * now[i] + _NEGLIGIBLE:
                        settled = False
                    earlier[i] = now[i] / total
            if settled:
                status[SETTLED_AT] = count
                status[DECAY] = frequency * step / total if absorbing else 0.0
                status[CLOSED_FROM] = (steps_needed(count) + 600) / (1 - status[DECAY])
                for column in range(4):
                    status[CLOSED_FROM + 1 + column] = series[made - 1, column]
        for i in range(len(up)):
            now[i], later[i] = later[i], 0.0
    last, decay = status[CLOSED_FROM + 1 :], status[DECAY]
    enough = steps_needed(status[CLOSED_FROM]) + 1
    while made < len(series) and status[STEPS] < enough:
        lost = decay * last[UP] if last[UP] > _FLUSH else 0.0
        last[FREQUENCY] -= decay * last[FREQUENCY] if lost > 0 else 0.0
        last[UP] -= lost
        last[DOWN] += lost
        for column in range(4):
            series[made, column] = last[column]
        made += 1
        status[STEPS] += 1
    return made


@kernel
def mix_steps(series: np.ndarray, status: np.ndarray, times: np.ndarray, rewards: np.ndarray) -> None:
    """Fill `rewards[:, i]` for `times[i]`. They are NaN if the series passes the mean count, but is too short."""
    rate, decay, settled_at = status[RATE], status[DECAY], int(status[SETTLED_AT])
    for i in range(len(times)):
        mean = rate * times[i]
        if mean > status[CLOSED_FROM]:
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
                while 0 <= k < end and weight > max(1e-15 * min(p, q, frequency / rate), _FLUSH):
                    if k == len(series):
                        p = np.nan
                        break
                    p += weight * series[k, UP]
                    q += weight * series[k, DOWN]
                    frequency += weight * series[k, FREQUENCY]
                    parts += weight * series[k, FAILED]
                    weight *= mean / (k + 1) if way == 1 else k / mean
                    k += way
        scale = 1 / (p + q)
        rewards[UP, i], rewards[DOWN, i] = p * scale, q * scale
        rewards[FREQUENCY, i], rewards[FAILED, i] = frequency * scale, parts * scale
