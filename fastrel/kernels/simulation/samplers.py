"""Times drawn in batches. Each unit has a stream of lives and one of repairs, which no other unit disturbs."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from ..variates import GAMMA, exp, log, mix, normal, uniform

KINDS = ("exponential", "weibull", "lognormal", "normal", "gamma", "uniform", "empirical", "table", "now_or_never")
EXPONENTIAL, WEIBULL, LOGNORMAL, NORMAL, GAMMA_LAW, UNIFORM, EMPIRICAL, TABLE, NOW_OR_NEVER = range(len(KINDS))

LAW = np.dtype(
    [
        ("kind", "i8"),
        ("a", "f8"),
        ("b", "f8"),
        ("origin", "f8"),  # is added to every time
        ("share", "f8"),  # of the hazard, for the uniform and the empirical law
        ("first_value", "i8"),
        ("end_value", "i8"),
        ("first", "i8"),  # the places in the buffer that are drawn as each trajectory begins
        ("end", "i8"),
    ]
)
"""exponential: a = mean. weibull: a = log scale, b = 1 / shape. A table holds log times at log hazards a + i / b."""

STREAM = np.dtype([("law", "i4"), ("first", "i4"), ("end", "i4"), ("next", "i4"), ("drawn", "u8")])


class Draws(NamedTuple):
    """Stream s hands out `times[first:end]`, and then draws them afresh.

    `salts` has each place's state but for the key.
    """

    laws: np.ndarray
    values: np.ndarray
    streams: np.ndarray
    salts: np.ndarray
    times: np.ndarray


@inline
def trajectory_key(seed: Any, trajectory: int) -> Any:
    return mix(mix(seed + GAMMA) + np.uint64(trajectory + 1) * GAMMA)


@inline
def _gamma(state: Any, shape: float) -> float:
    """By Marsaglia and Tsang (2000), on a stream of its own."""
    state = mix(state)
    d = shape + (shape < 1) - 1 / 3
    boost = exp(log(uniform(state)) / shape) if shape < 1 else 1.0
    while True:
        x, u = normal(state + GAMMA), uniform(state + GAMMA + GAMMA)
        state += GAMMA + GAMMA
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 1e-300 and (u < 1 - 0.0331 * x**4 or log(u) < x * x / 2 + d * (1 - v + log(v))):
            return d * v * boost


@lean
def sample(law: Any, values: np.ndarray, salts: np.ndarray, key: Any, out: np.ndarray) -> None:
    kind, a, b, size = law.kind, law.a, law.b, len(out)
    # Several short loops run faster than one long one, whose chain of dependent steps would outrun the processor.
    if kind <= WEIBULL or kind == TABLE:
        for i in range(size):
            out[i] = -log(uniform(salts[i] + key))
        if kind == EXPONENTIAL:
            for i in range(size):
                out[i] *= a
        elif kind == WEIBULL:
            for i in range(size):
                out[i] = a + b * log(out[i])
        else:
            for i in range(size):
                place = min(max((log(out[i]) - a) * b, 0.0), law.end_value - law.first_value - 1.001)
                low = law.first_value + int(place)
                out[i] = values[low] + (values[low + 1] - values[low]) * (place - int(place))
    elif kind <= NORMAL:
        for i in range(size):
            out[i] = a + b * normal(salts[i] + key)
        for i in range(size if kind == NORMAL else 0):
            state = salts[i] + key
            while out[i] <= 0:
                state = mix(state ^ GAMMA)
                out[i] = a + b * normal(state)
    elif kind == GAMMA_LAW:
        for i in range(size):
            out[i] = a * _gamma(salts[i] + key, b)
    else:
        for i in range(size):
            out[i] = uniform(salts[i] + key)
        for i in range(size if law.share != 1 else 0):
            out[i] = out[i] ** (1 / law.share)
        count = law.end_value - law.first_value
        for i in range(size):
            if kind == EMPIRICAL:
                out[i] = values[law.end_value - 1 - min(int(out[i] * count), count - 1)]
            else:
                out[i] = b - (b - a) * out[i] if kind == UNIFORM else 0.0 if out[i] > a else np.inf
    if kind in (WEIBULL, LOGNORMAL, TABLE):
        for i in range(size):
            out[i] = exp(out[i])
    if law.origin:
        for i in range(size):
            out[i] += law.origin


@inline
def begin_draws(draws: Draws, key: Any) -> None:
    """Draw the first times of all the streams that are likely to be used, one law at a time."""
    for law in draws.laws:
        if law.first < law.end:
            sample(law, draws.values, draws.salts[law.first : law.end], key, draws.times[law.first : law.end])
    for stream in draws.streams:
        ready = stream.first < draws.laws[np.uint32(stream.law)].end
        stream.next, stream.drawn = stream.first if ready else stream.end, stream.end - stream.first if ready else 0


@inline
def next_time(draws: Draws, number: int, key: Any) -> float:
    stream = draws.streams[np.uint64(number)]
    if stream.next == stream.end:
        first, end = stream.first, stream.end
        later = key + stream.drawn * GAMMA
        sample(draws.laws[stream.law], draws.values, draws.salts[first:end], later, draws.times[first:end])
        stream.next, stream.drawn = first, stream.drawn + np.uint64(end - first)
    stream.next += 1
    return draws.times[np.uint32(stream.next - 1)]
