"""Making every call of a kernel twice, interpreted and compiled, and comparing all that the two leave behind."""

import collections
import threading

import numpy as np

from fastrel.kernels.jit import dispatch, interpreter


def arrays_in(values):
    for value in values:
        if isinstance(value, tuple):
            yield from arrays_in(value)
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            yield value


def same(first, second):
    """Bit for bit, except that NaNs are all alike."""
    if isinstance(first, tuple):
        return len(first) == len(second) and all(map(same, first, second))
    first, second = np.asarray(first), np.asarray(second)
    return first.tobytes() == second.tobytes() or np.array_equal(first, second, equal_nan=first.dtype.kind == "f")


def compare_calls(monkeypatch, seconds=0.05, calls=20):
    """From now on, compare up to so many calls of each kernel. Gives the count of those that were compared."""
    call, compared, tried, lock = (
        dispatch.Kernel.__call__,
        collections.Counter(),
        collections.Counter(),
        threading.Lock(),
    )

    def twice(kernel, *arguments, **named):
        if named or kernel._contracted or tried[kernel.name] >= calls:
            return call(kernel, *arguments, **named)
        with lock:
            tried[kernel.name] += 1
            arrays = list(arrays_in(arguments))
            before = [array.copy() for array in arrays]
            finished, interpreted, _ = interpreter.attempt(kernel, kernel._typed(arguments), seconds)
            after = tuple(array.copy() for array in arrays)
            assert finished or same(after, tuple(before)), f"{kernel.name} was not undone"
            for array, old in zip(arrays, before, strict=True):
                array[...] = old
            result = call(kernel, *arguments)
            if finished:
                assert same(interpreted, result) and same(after, tuple(arrays)), f"{kernel.name} differs"
                compared[kernel.name] += 1
            return result

    monkeypatch.setattr(dispatch.Kernel, "__call__", twice)
    return compared
