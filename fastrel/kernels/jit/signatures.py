"""The types of a call's arguments, told apart as Numba would, but without it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_LAYOUT = 0x1 | 0x2 | 0x100 | 0x400  # NumPy's flags: contiguous by rows, by columns, aligned, and writable


def fingerprint(values: tuple[Any, ...]) -> tuple[object, ...]:
    """A key that is quick to make. Arguments with equal keys have the same types, but not the other way round."""
    return tuple(
        [
            (value.dtype, value.ndim, value.flags.num & _LAYOUT)
            if (kind := type(value)) is np.ndarray
            else kind
            if kind is int or kind is float
            else (kind, fingerprint(value))
            if isinstance(value, tuple)
            else describe(value)
            if kind is not np.void and isinstance(value, np.ndarray)
            else getattr(value, "dtype", kind)
            for value in values
        ]
    )


def as_annotated(values: Iterable[Any], names: Iterable[str], annotations: Mapping[str, object]) -> tuple[Any, ...]:
    """The values, with a whole number made a float where one is expected, so that 1 and 1.0 need the same code."""

    def converted(value: Any, name: str) -> Any:
        if hasattr(value, "_fields"):
            return value._make(as_annotated(value, value._fields, getattr(type(value), "__annotations__", {})))
        return float(value) if annotations.get(name) is float and isinstance(value, int | np.integer) else value

    return tuple(map(converted, values, names))


def describe(value: Any) -> str:
    """A value's type in words, which are the same in every process."""
    if isinstance(value, np.ndarray):
        layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "strided"
        marks = ", read-only" * (not value.flags.writeable) + ", unaligned" * (not value.flags.aligned)
        return f"{value.dtype}[{value.ndim}, {layout}{marks}]"
    if isinstance(value, tuple):
        name = f"{type(value).__name__}{list(value._fields)}" if hasattr(value, "_fields") else ""
        return f"{name}({', '.join(map(describe, value))})"
    if value is None:
        return "None"
    if isinstance(value, np.generic):
        return str(value.dtype)
    if isinstance(value, int) and not -(2**63) <= value < 2**63:  # Numba would compile it as another type
        raise OverflowError(f"A kernel takes {value} only as a NumPy number.")
    for kind, name in ((bool, "bool"), (int, "int64"), (float, "float64")):
        if isinstance(value, kind):
            return name
    raise TypeError(f"A kernel takes numbers, arrays, records, None and tuples of them, and not {type(value)}.")
