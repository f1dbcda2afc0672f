"""The decorators of kernels. They import nothing of Numba, which only compiling needs: see `dispatch.py`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .dispatch import Kernel

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """A function that is compiled when that is worth the wait, runs without the GIL, and is kept on disk."""
    return cast(F, Kernel(function))


def lean(function: F) -> F:
    """A kernel that allocates nothing, and so is spared counting references to its arrays at every call."""
    return cast(F, Kernel(function, _nrt=False))


def inline(function: F) -> F:
    """A piece of other kernels that allocates nothing. It is pasted into them, so that their loops can vectorise."""
    return cast(F, Kernel(function, _nrt=False, forceinline=True))


def with_stand_in(stand_in: Callable[..., Any]) -> Callable[[F], F]:
    """For a kernel with too much work for the interpreter: a function of whole arrays that is run in its place."""

    def attach(function: F) -> F:
        cast(Kernel, function).stand_in = stand_in
        return function

    return attach
