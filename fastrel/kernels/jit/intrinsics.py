"""What a module needs to write Numba intrinsics, in forms that import Numba and llvmlite only when first used.

An intrinsic is a function of the *types* of its arguments, after a typing context that the caller leaves out. It gives
its signature, and a function that emits the LLVM instructions. Only kernels can call it.
"""

import functools
import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .undo import STORES


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        return getattr(importlib.import_module(self._name), attribute)


ir: Any = _LazyModule("llvmlite.ir")
types: Any = _LazyModule("numba.types")
cgutils: Any = _LazyModule("numba.core.cgutils")
extending: Any = _LazyModule("numba.extending")


class Intrinsic:
    """`in_python` gives the same bits from values, for the interpreter. Without it, a call makes its kernel compile."""

    def __init__(self, definition: Callable[..., Any], in_python: Callable[..., Any] | None) -> None:
        self.definition, self.in_python = definition, in_python

    @functools.cached_property
    def _numba_type_(self) -> object:
        """Numba asks for this when it meets the object in a kernel."""
        from numba.core.registry import cpu_target

        self._registered = extending.intrinsic(self.definition)
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(self._registered)


def intrinsic(definition: Callable[..., Any], in_python: Callable[..., Any] | None = None) -> Any:
    return Intrinsic(definition, in_python)


def intrinsic_like(in_python: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """The decorator of an intrinsic that does what this function does."""
    return lambda definition: Intrinsic(definition, in_python)


def logged_store(array: np.ndarray, index: int | slice, value: Any) -> None:
    """How an intrinsic's `in_python` must write, so that it can be undone."""
    STORES[array, index] = value


def multiply_add(factor: float, values: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """factor · values + totals, rounded once if the processor can do that, as by `llvm.fmuladd`."""
    features = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    if features["SSE2"] and not features["FMA3"]:
        return factor * values + totals
    pairs = list(zip(values.tolist(), totals.tolist(), strict=True))
    results = {pair: _fused(float(factor), *pair) for pair in set(pairs)}  # most lanes of a small job are padding
    return np.array([results[pair] for pair in pairs])


def _fused(first: float, second: float, total: float) -> float:
    if not (first and second and math.isfinite(first * second + total)):
        return first * second + total
    (a, b), (c, d), (e, f) = first.as_integer_ratio(), second.as_integer_ratio(), total.as_integer_ratio()
    return (a * c * f + e * b * d) / (b * d * f)
