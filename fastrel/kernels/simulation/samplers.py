"""Named streams of random times, drawn in batches.

Each target, a part or a shock, has a stream of each name, which no other stream disturbs. Time i of a stream is a
function of the stream's salt, the trajectory's key and i alone. So a unit has the same lives in every design (common
random numbers), and in both the general and the interval engine, however many times are drawn at once.

A law is data here: a standard variate, a transform of it with the arguments a and b, and an origin that is added. A law
that fits none of the direct forms is drawn by inversion, from a table.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import inline, lean
from ..types import Record
from ..variates import GAMMA, exp, log, mix, normal, uniform
from .records import record

LIVES, REPAIR_TIMES = STREAM_NAMES = np.arange(2)
"""The streams of a target. The lives of a shock are the times between its arrivals."""

FORMS = ("exponential", "power", "exp_normal", "normal", "gamma", "uniform", "choice", "table", "now_or_never")
EXPONENTIAL, POWER, EXP_NORMAL, NORMAL, GAMMA_VARIATE, UNIFORM, CHOICE, TABLE, NOW_OR_NEVER = range(len(FORMS))
"""With E a standard exponential variate, Z a normal one and U a uniform one, the forms are:

    exponential    a · E
    power          exp(a) · E^b
    exp_normal     exp(a + b · Z)
    normal         a + b · Z, drawn again until it is positive
    gamma          a times a gamma variate of shape b
    uniform        between a and b
    choice         one of the law's values, which are sorted and equally likely
    table          exp of the law's values, interpolated at log E, where value i is at a + i / b
    now_or_never   infinite with the chance a, and otherwise 0
"""

LAW = record("a b origin share", "form first_value end_value first end")
"""The uniform and the choice take U^(1 / share) for U, which leaves them that `share` of their hazard.

`times[first:end]` are drawn from this law as each trajectory begins.
"""
STREAM = record("", "law first end next", "drawn")
"""A stream hands out `times[first:end]`, of which `next` is the next, and then draws them afresh."""


class Streams(NamedTuple):
    """`cursors` has a STREAM for each target and name, the name changing fastest, and `values` those of all the laws.

    `salts[i]` is the counter from which `times[i]` is first drawn, but for the trajectory's key.
    """

    laws: np.ndarray
    values: np.ndarray
    cursors: np.ndarray
    salts: np.ndarray
    times: np.ndarray


@inline
def trajectory_key(call: Record, row: int) -> np.uint64:
    return mix(mix(call.seed + GAMMA) + (call.first + np.uint64(row + 1)) * GAMMA)


@inline
def _gamma(counter: np.uint64, shape: float) -> float:
    """By Marsaglia and Tsang (2000), on a stream of its own."""
    counter = mix(counter)
    d = shape + (shape < 1) - 1 / 3
    boost = exp(log(uniform(counter)) / shape) if shape < 1 else 1.0
    while True:
        x, u = normal(counter + GAMMA), uniform(counter + GAMMA + GAMMA)
        counter += GAMMA + GAMMA
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 1e-300 and (u < 1 - 0.0331 * x**4 or log(u) < x * x / 2 + d * (1 - v + log(v))):
            return d * v * boost


@lean
def sample(law: Record, values: np.ndarray, salts: np.ndarray, key: np.uint64, out: np.ndarray) -> None:
    """Fill `out` with times of one law, each from its own salt."""
    form, a, b, size = law.form, law.a, law.b, len(out)
    # Several short loops run faster than one long one, whose chain of dependent steps would outrun the processor.
    if form <= POWER or form == TABLE:
        for i in range(size):
            out[i] = -log(uniform(salts[i] + key))
        if form == EXPONENTIAL:
            for i in range(size):
                out[i] *= a
        elif form == POWER:
            for i in range(size):
                out[i] = a + b * log(out[i])
        else:
            for i in range(size):
                place = min(max((log(out[i]) - a) * b, 0.0), law.end_value - law.first_value - 1.001)
                low = law.first_value + int(place)
                out[i] = values[low] + (values[low + 1] - values[low]) * (place - int(place))
    elif form <= NORMAL:
        for i in range(size):
            out[i] = a + b * normal(salts[i] + key)
        for i in range(size if form == NORMAL else 0):
            counter = salts[i] + key
            while out[i] <= 0:
                counter = mix(counter ^ GAMMA)
                out[i] = a + b * normal(counter)
    elif form == GAMMA_VARIATE:
        for i in range(size):
            out[i] = a * _gamma(salts[i] + key, b)
    else:
        for i in range(size):
            out[i] = uniform(salts[i] + key)
        for i in range(size if law.share != 1 else 0):
            out[i] = out[i] ** (1 / law.share)
        count = law.end_value - law.first_value
        for i in range(size):
            if form == CHOICE:
                out[i] = values[law.end_value - 1 - min(int(out[i] * count), count - 1)]
            else:
                out[i] = b - (b - a) * out[i] if form == UNIFORM else 0.0 if out[i] > a else np.inf
    if form in (POWER, EXP_NORMAL, TABLE):
        for i in range(size):
            out[i] = exp(out[i])
    if law.origin:
        for i in range(size):
            out[i] += law.origin


@inline
def begin_streams(streams: Streams, key: np.uint64) -> None:
    """Draw the first times of all the streams that are likely to be used, one law at a time."""
    for law in streams.laws:
        if law.first < law.end:
            sample(law, streams.values, streams.salts[law.first : law.end], key, streams.times[law.first : law.end])
    for stream in streams.cursors:
        ready = stream.first < streams.laws[np.uint32(stream.law)].end
        stream.next, stream.drawn = stream.first if ready else stream.end, stream.end - stream.first if ready else 0


@inline
def next_time(streams: Streams, name: int, target: int, key: np.uint64) -> float:
    stream = streams.cursors[np.uint64(target * len(STREAM_NAMES) + name)]
    if stream.next == stream.end:
        first, end, offset = stream.first, stream.end, key + stream.drawn * GAMMA
        sample(streams.laws[stream.law], streams.values, streams.salts[first:end], offset, streams.times[first:end])
        stream.next, stream.drawn = first, stream.drawn + np.uint64(end - first)
    stream.next += 1
    return streams.times[np.uint32(stream.next - 1)]
