"""Random numbers with no state and no branch, so that a loop over them vectorises.

The generator is SplitMix64 (Steele, Lea and Flood, 2014): draw i of a stream is `mix(key + i · GAMMA)`. That sum
is the *counter* that each function here takes. Numba has no vector `exp` or `log`, so they are polynomials here.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .jit import inline
from .jit.intrinsics import cgutils, intrinsic_like, types

GAMMA = np.uint64(0x9E3779B97F4A7C15)

_LN2 = math.log(2)
_LOG_TERMS = tuple(2 / k for k in range(11, 0, -2))
_EXP_TERMS = tuple(1 / math.factorial(k) for k in range(9, -1, -1))
_SINE_TERMS = tuple((-1) ** (k // 2) * math.pi**k / math.factorial(k) for k in range(15, 0, -2))
_ONE = np.uint64(0x3FF << 52)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_ROUNDER = 1.5 * 2**52  # adding this leaves the nearest whole number in the low bits


@inline
def mix(counter: np.uint64) -> np.uint64:
    counter = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    counter = (counter ^ (counter >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return counter ^ (counter >> np.uint64(31))


@inline
def uniform(counter: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return np.uint64(mix(counter) >> np.uint64(12) | _ONE).view(np.float64) - (1 - 2.0**-53)


@intrinsic_like(lambda terms, x: functools.reduce(lambda total, term: total * x + term, terms))
def _polynomial(typing: object, terms: Any, x: Any) -> Any:
    """By Horner's rule, written out, since a loop within a loop does not vectorise."""

    def code(context: object, builder: Any, _: object, args: Sequence) -> Any:
        total, *others = cgutils.unpack_tuple(builder, args[0])
        for term in others:
            total = builder.fadd(builder.fmul(total, args[1], flags=["contract"]), term, flags=["contract"])
        return total

    return types.float64(terms, types.float64), code


@inline
def log(x: float) -> float:
    """Of a positive, normal number, to about 10 digits."""
    bits = np.float64(x).view(np.uint64)
    power = (bits + (_ONE - _ROOT_HALF)) >> np.uint64(52)
    near_one = np.uint64(bits - (power << np.uint64(52)) + _ONE).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    exponent = np.uint64(power | np.uint64(0x433 << 52)).view(np.float64) - (2.0**52 + 1023)
    return exponent * _LN2 + s * _polynomial(_LOG_TERMS, s * s)


@inline
def exp(x: float) -> float:
    """To about 10 digits, with x held within ±700."""
    x = x if x < 700.0 else 700.0
    x = x if x > -700.0 else -700.0
    rounded = x * (1 / _LN2) + _ROUNDER
    scale = np.uint64((np.float64(rounded).view(np.uint64) << np.uint64(52)) + _ONE).view(np.float64)
    return scale * _polynomial(_EXP_TERMS, x - (rounded - _ROUNDER) * _LN2)


@inline
def normal(counter: np.uint64) -> float:
    """By Box and Muller. The angle comes from the radius's own bits, mixed once more."""
    angle = uniform(mix(counter)) - 0.5
    return math.sqrt(-2 * log(uniform(counter))) * angle * _polynomial(_SINE_TERMS, angle * angle)
