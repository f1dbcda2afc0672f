"""Numba's numbers and functions in Python, for the interpreter. They give the same bits, or raise an error.

Numba widens every integer to 64 bits before it works on it. Here a signed one is an `int`, an unsigned one is an
`Unsigned`, and a double is a `float`. A NumPy scalar would keep its narrow type, and so never leaves an array as it is.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

_WORD = 2**64


class NotInterpretedError(Exception):
    """The interpreter lacks something, or has run out of time."""


def refuse(*_: object, **__: object) -> Any:
    raise NotInterpretedError


def wrap(number: int) -> int:
    """The signed 64-bit integer with the same low bits."""
    return (number + _WORD // 2) % _WORD - _WORD // 2


class Unsigned(int):
    def __neg__(self) -> Any:
        return refuse()

    __invert__ = __neg__


def _unsigned_operator(name: str, reflected: bool) -> Callable[[Unsigned, Any], Any]:
    operate, shifts = getattr(operator, f"__{name}__"), name.endswith("shift")

    def method(self: Unsigned, other: Any) -> Any:
        if not isinstance(other, int):
            return NotImplemented
        result = operate(int(other), int(self)) if reflected else operate(int(self), int(other))
        if type(other) is Unsigned or (shifts and not reflected):
            return Unsigned(result % _WORD)
        return wrap(result) if self < 2**53 else refuse()  # Numba would go by way of a float

    return method


for _name in ("add", "sub", "mul", "floordiv", "mod", "and", "or", "xor", "lshift", "rshift"):
    setattr(Unsigned, f"__{_name}__", _unsigned_operator(_name, reflected=False))
    setattr(Unsigned, f"__r{_name}__", _unsigned_operator(_name, reflected=True))

_WIDENED: dict[type, Callable[[Any], Any]] = {
    **{np.dtype(code).type: int for code in np.typecodes["Integer"]},
    **{np.dtype(code).type: Unsigned for code in np.typecodes["UnsignedInteger"]},
    np.bool_: bool,
    np.float64: float,
    np.float32: refuse,
}


def widen(value: Any) -> Any:
    kind = _WIDENED.get(type(value))
    return value if kind is None else kind(value)


def each(values: Iterable[Any]) -> Iterable[Any]:
    return values if type(values) is range else map(widen, values)


def divide(first: Any, second: Any) -> Any:
    try:
        return first / second
    except ZeroDivisionError:
        return float(np.float64(first) / np.float64(second))


def invert(value: Any) -> Any:
    return not value if type(value) is bool else ~value


def power(base: Any, exponent: Any) -> Any:
    """A whole power is found by squaring, as Numba does."""
    if type(base) not in (int, float) or type(exponent) is not int or abs(exponent) > 2**16:
        return _pow(base, exponent)
    result: Any = type(base)(1)
    for place in range(abs(exponent).bit_length()):
        result = result * base if abs(exponent) >> place & 1 else result
        base = wrap(base * base) if type(base) is int else base * base
    if type(result) is int:
        return wrap(result) if exponent >= 0 else refuse()
    return result if exponent >= 0 else 1.0 / result


_SAFE_ATTRIBUTES = {"shape", "size", "ndim", "dtype", "T", "copy", "reshape", "ravel"}
"""Those of an array that change nothing, and round nothing."""


def attribute(owner: Any, name: str) -> Any:
    if isinstance(owner, tuple):
        return widen(getattr(owner, name))
    if type(owner) is np.void:
        return widen(owner[name])
    if name == "view" and type(owner) in (int, float, Unsigned):
        number: Any = np.array(owner, {int: "i8", float: "f8", Unsigned: "u8"}[type(owner)])[()]
        return lambda kind: widen(number.view(kind)) if kind.dtype.itemsize == 8 else refuse()
    return getattr(owner, name) if type(owner) is np.ndarray and name in _SAFE_ATTRIBUTES else refuse()


class _Cast:
    """A NumPy type, as a conversion and as the `dtype` of an array."""

    def __init__(self, kind: type) -> None:
        self.dtype: np.dtype = np.dtype(kind)
        self._size, self._signed = 2 ** (8 * self.dtype.itemsize), self.dtype.kind == "i"

    def __call__(self, value: Any) -> Any:
        if self.dtype.kind not in "iu":
            return widen(self.dtype.type(value))
        whole, least = int(value), -self._size // 2 * self._signed
        if not least <= whole < least + self._size:
            whole = refuse() if isinstance(value, float) else (whole - least) % self._size + least
        return whole if self._signed else Unsigned(whole)


def _of_the_c_library(plain: Callable[..., float], at_the_edges: Callable[..., Any]) -> Callable[..., float]:
    """Python and Numba both call the C library, where NumPy rounds in its own way. It gives the infinities and NaNs."""

    def function(*numbers: float) -> float:
        if not all(type(number) in (float, int, Unsigned) for number in numbers):
            refuse()
        try:
            return plain(*numbers)
        except (ValueError, OverflowError):
            return float(at_the_edges(*map(float, numbers)))

    return function


def _widened(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *numbers: widen(function(*numbers)) if len(numbers) <= getattr(function, "nin", 1) else refuse()


def _whole(function: Callable[[Any], int]) -> Callable[[Any], int]:
    def convert(number: Any) -> int:
        whole = number if type(number) is Unsigned else function(number)
        return whole if -_WORD // 2 <= whole < _WORD // 2 else refuse()

    return convert


def _extreme(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: widen(function(*values))


_pow = _of_the_c_library(math.pow, np.power)
_ELEMENTARY = "sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "sin", "cos"
_EXACT = np.sign, np.abs, np.floor, np.ceil, np.minimum, np.maximum, np.isnan, np.isinf, np.isfinite
_SAME = (
    *(range, len, abs, float, bool, enumerate, zip),
    *(math.isnan, math.isinf, math.isfinite, math.copysign, math.fabs, math.frexp, math.ldexp, math.erf, math.erfc),
    *(np.zeros, np.ones, np.empty, np.full, np.zeros_like, np.empty_like),
)
FUNCTIONS: dict[object, Callable[..., Any]] = {
    **{function: function for function in _SAME},
    **{function: _widened(function) for function in _EXACT},
    **{function: _whole(function) for function in (int, math.floor, math.ceil, round)},
    **{kind: _Cast(kind) for kind in _WIDENED},
    **{
        getattr(library, name): _of_the_c_library(getattr(math, name), getattr(np, name))
        for name in _ELEMENTARY
        for library in (math, np)
    },
    **{function: _extreme(function) for function in (min, max)},
    math.pow: _pow,
}
"""What the interpreter calls in place of each function that it knows."""
