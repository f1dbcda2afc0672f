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
from .branches import maximum, minimum, rarely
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
STREAM = record("", "law first end next ahead", "drawn")
"""A stream hands out `times[next:end]`, and then draws more, into the end of `times[first:end]`.

So many are drawn `ahead`, as each trajectory begins: all of those, or none.
"""
VECTOR = 8
"""So many times are drawn as quickly as one."""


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


@lean
def _gamma(counter: np.uint64, shape: float) -> float:
    """By Marsaglia and Tsang (2000), on a stream of its own."""
    counter = mix(counter)
    d = shape + (shape < 1) - 1 / 3
    boost = exp(log(uniform(counter)) / shape) if shape < 1 else 1.0
    while True:
        x, u = normal(counter + GAMMA), uniform(counter + GAMMA + GAMMA)
        counter += GAMMA + GAMMA
        v = 1 + x / math.sqrt(9 * d)
        v *= v * v
        if v > 1e-300 and (u < 1 - 0.0331 * (x * x * (x * x)) or log(u) < x * x / 2 + d * (1 - v + log(v))):
            return d * v * boost


@lean
def sample(streams: Streams, law: Record, first: int, end: int, back: int, key: np.uint64) -> None:
    """Fill `times[first:end]` from one law. Each has the salt that lies so many places `back`."""
    form, a, b, out, salts, values = law.form, law.a, law.b, streams.times, streams.salts, streams.values
    # Several short loops run faster than one long one, whose chain of dependent steps would outrun the processor.
    if form <= POWER or form == TABLE:
        for i in range(first, end):
            out[i] = -log(uniform(salts[i - back] + key)) * (a if form == EXPONENTIAL else 1.0)
        for i in range(first, first if form == EXPONENTIAL else end):
            out[i] = (a if form == POWER else -a * b) + b * log(out[i])
        for i in range(first, end if form == TABLE else first):
            place = minimum(maximum(out[i], 0.0), law.end_value - law.first_value - 1.001)
            low = law.first_value + int(place)
            out[i] = values[low] + (values[low + 1] - values[low]) * (place - int(place))
    elif form <= NORMAL:
        for i in range(first, end):
            out[i] = a + b * normal(salts[i - back] + key)
        for i in range(first, end if form == NORMAL else first):
            counter = salts[i - back] + key
            while out[i] <= 0:
                counter = mix(counter ^ GAMMA)
                out[i] = a + b * normal(counter)
    else:
        for i in range(first, end):
            out[i] = _other_time(law, values, salts[i - back] + key)
    if form in (POWER, EXP_NORMAL, TABLE):
        for i in range(first, end):
            out[i] = exp(out[i])
    for i in range(first, end if law.origin else first):
        out[i] += law.origin


@inline
def _other_time(law: Record, values: np.ndarray, counter: np.uint64) -> float:
    if law.form == GAMMA_VARIATE:
        return law.a * _gamma(counter, law.b)
    u, count = uniform(counter), law.end_value - law.first_value
    if rarely(law.share != 1):
        u **= 1 / law.share
    if law.form == CHOICE:
        return values[law.end_value - 1 - minimum(int(u * count), count - 1)]
    return law.b - (law.b - law.a) * u if law.form == UNIFORM else 0.0 if u > law.a else np.inf


@inline
def begin_streams(streams: Streams, key: np.uint64) -> None:
    """Draw the first times of all the streams that are likely to be used, one law at a time."""
    for number in range(len(streams.laws)):
        law = streams.laws[number]
        if law.first < law.end:
            sample(streams, law, law.first, law.end, np.int64(0), key)
    for number in range(len(streams.cursors)):
        stream = streams.cursors[number]
        stream.next, stream.drawn = stream.end - stream.ahead, np.uint64(stream.ahead)


@inline
def stream_of(streams: Streams, name: int, target: int) -> Record:
    return streams.cursors[target * len(STREAM_NAMES) + name]


@lean
def draw_more(streams: Streams, stream: Record, key: np.uint64) -> int:
    """Refill a stream that has run out, and give the place of its next time. Most need only a few more."""
    count = minimum(stream.end - stream.first, maximum(np.int64(stream.drawn) // (2 * VECTOR), 1) * VECTOR)
    first = stream.end - count
    sample(streams, streams.laws[stream.law], first, stream.end, first - stream.first, key + stream.drawn * GAMMA)
    stream.drawn += np.uint64(count)
    return first


@inline
def peek(streams: Streams, stream: Record, key: np.uint64) -> float:
    """A stream's next time, which stays its next until `stream.next` is raised."""
    if rarely(stream.next == stream.end):
        stream.next = draw_more(streams, stream, key)
    return streams.times[stream.next]


@inline
def next_time(streams: Streams, name: int, target: int, key: np.uint64) -> float:
    stream = stream_of(streams, name, target)
    time = peek(streams, stream, key)
    stream.next += 1
    return time


@inline
def rewind(streams: Streams, target: int) -> None:
    """Make a target's streams begin again, with the same times."""
    for name in range(len(STREAM_NAMES)):
        stream = stream_of(streams, name, target)
        stream.next, stream.drawn = stream.end, np.uint64(0)
